"""Sobol indices against closed forms."""

import re

import numpy as np
import pytest
from helpers import codes, invoke, logged, only
from toys import thorough

import tbmodels
from tbmodels.core.errors import InputError

# Ishigami and Homma's function with a = 7 and b = 0.1: the variance from each input, and from the
# first and third together.
ALONE = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
TOGETHER = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
VARIANCE = ALONE.sum() + TOGETHER
PRIORS = {f"x.{name}": {"lower": -np.pi, "upper": np.pi} for name in "abc"}


def indices(shape, changes=None, **options):
    changes = {"shape": shape, "priors": PRIORS} | (changes or {})
    return tbmodels.sensitivity(
        "shapes", set=changes, method="sobol", measure="cases_averted", **options
    )


def percent_by_chance(caplog):
    notes = [own for own in logged(caplog) if own.code == "chance-share"]
    return int(re.search(r"(\d+)%", notes[0])[1]) if notes else 0


@pytest.mark.parametrize(("noise", "within"), [(0.0, 0.01), thorough(2.0, 0.04)])
def test_the_ishigami_function_with_and_without_noise(caplog, noise, within):
    caplog.set_level("INFO", "tbmodels")
    found = indices("ishigami", {"noise": noise}, runs=4096)
    total = (ALONE + TOGETHER * np.array([1, 0, 1])) / VARIANCE
    assert found["input"].tolist() == list(PRIORS)
    assert found["estimate"] == pytest.approx(total, abs=within)
    assert found["first_order"] == pytest.approx(ALONE / VARIANCE, abs=within)
    assert np.all((found["low"] < total) & (total < found["high"]))
    assert percent_by_chance(caplog) in (range(20, 30) if noise else [0])  # 4 of 17.8


@pytest.mark.thorough
def test_replicates_lessen_chance(caplog):
    caplog.set_level("INFO", "tbmodels")
    indices("ishigami", {"noise": 2.0}, runs=512, replicates=4)
    assert percent_by_chance(caplog) in (6, 7, 8)  # 1 of 14.8


def test_parameters_that_a_constraint_ties_are_one_input():
    """The lesser of two uniform numbers has two thirds of the variance of one."""
    found = indices("correlated", {"calibration.constraints": ["x.b <= x.c"]}, runs=4096)
    assert found["input"].tolist() == ["x.a", "x.b & x.c"]
    assert found["estimate"] == pytest.approx([0.6, 0.4], abs=0.03)


@pytest.mark.parametrize("noise", [0.0, 0.5])
def test_a_single_input_has_all_the_variance(noise):
    found = indices("plane", {"priors": {"x.a": PRIORS["x.a"]}, "noise": noise}, runs=512)
    assert (only(found), only(found, "first_order")) == pytest.approx((1, 1), abs=0.06)


@pytest.mark.thorough
def test_a_constraint_on_one_parameter_narrows_its_prior():
    found = indices("correlated", {"calibration.constraints": ["x.b <= 0"]}, runs=4096)
    assert found["estimate"] == pytest.approx([0.8, 0.2, 0], abs=0.02)


@pytest.mark.parametrize(
    ("shape", "changes", "reason"),
    [
        ("holed", {}, "undefined-in-sets"),
        ("plane", {"priors": {"x.j": PRIORS["x.a"]}}, "constant-effect"),
        ("plane", {"priors": {"x.j": PRIORS["x.a"]}, "noise": 1.0}, "chance-only"),
    ],
)
def test_what_has_no_indices_is_left_empty_with_the_reason(caplog, shape, changes, reason):
    assert np.isnan(indices(shape, changes)["estimate"]).all()
    assert reason in codes(logged(caplog))


def test_a_few_draws_without_a_value_are_left_out(caplog):
    priors = {"x.a": {"lower": -1.0, "upper": 0.55}, "x.b": {"lower": -1.0, "upper": 0.55}}
    assert only(indices("holed", {"priors": priors}), input="x.a") == pytest.approx(1, abs=0.03)
    assert "undefined-in-sets" in codes(logged(caplog))


def test_an_ensemble_and_too_few_runs_are_refused():
    fit = tbmodels.calibrate("toy", method="weights", samples=20)
    with pytest.raises(InputError, match=r"sobol.*ensemble"):
        tbmodels.sensitivity(ensemble=fit, method="sobol")
    with pytest.raises(InputError, match=r"--runs.* 16 "):
        indices("plane", runs=15)


@pytest.mark.thorough
def test_the_indices_are_shown_drawn_and_reported(here):
    (here / "own.toml").write_text(
        'extends = "shapes"\nshape = "ishigami"\n[priors]\n'
        + "".join(f'"{key}" = {{ lower = -3.0, upper = 3.0 }}\n' for key in PRIORS)
    )
    words = ["sensitivity", "--params", "own.toml", "--method", "sobol"]
    assert "alone" in invoke(*words, "--format", "table", "--plot", "a.svg").stdout.lower()
    assert "With its interactions" in (here / "a.svg").read_text()
    assert invoke(*words, "--out", "found").exit_code == 0
    assert invoke("report", "found", "--out", "a.html").exit_code == 0
    assert "total index" in (here / "a.html").read_text()
