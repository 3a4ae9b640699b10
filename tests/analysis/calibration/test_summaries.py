"""What a fit says of itself: its predictions, narrowing, precision and warnings."""

import re

import numpy as np
import pytest
from helpers import codes, contents, invoke, only, printed_codes, stop_after
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from toys import NORMAL_95, SQUARE, TOYS, WIDE, Toy, thorough, told

import tbmodels
from tbmodels.analysis.calibration.methods.samples import (
    errors_by_descent,
    size_by_weights,
    worst_size,
)
from tbmodels.analysis.calibration.targets import build_targets

PLANE = Toy("plane", WIDE, 0.1)
OWN_TARGETS = """
[[targets]]
outcome = "hiv_prevalence"
year = 2009
value = 0.1
lower = 0.09
upper = 0.11
"""


def targets_of(*rows):
    study = tbmodels.load("toy", set={"targets": list(rows)})
    return build_targets(study, study.analyses.targets)


@given(st.floats(1, 100), st.floats(1, 20), st.floats(1, 20))
def test_both_ends_of_any_range_are_equally_likely(value, below, above):
    ends = {"lower": value - below, "upper": value + above}
    targets = targets_of({"outcome": "signal", "year": 2000, "value": value, **ends})
    fitted = np.array([[ends["lower"]], [value], [ends["upper"]]])
    assert targets.deviance(fitted) == pytest.approx([NORMAL_95**2, 0, NORMAL_95**2])
    assert targets.residuals(fitted).ravel() == pytest.approx([-NORMAL_95, 0, NORMAL_95])


def test_a_skewed_range_comes_back_from_a_fit():
    target = {"outcome": "tb_incidence", "year": 2005, "value": 100, "lower": 50, "upper": 200}
    changes = {"targets": [target], "priors": {"incidence": {"lower": 1.0, "upper": 400.0}}}
    study = tbmodels.load("toy", set=changes)
    (row,) = tbmodels.calibrate(
        study, method="likelihood", samples=2, profile=True
    ).estimates.where(parameter="incidence")
    assert (row["profile_lower"], row["profile_upper"]) == pytest.approx((50, 200), abs=0.5)
    assert row["narrowing"] == pytest.approx(1 - 150 / (0.95 * 399), abs=0.01)
    members = tbmodels.calibrate(study).ensemble["incidence"]
    assert np.mean((members > 50) & (members < 200)) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(
    ("noise", "kind", "within"), [(0, "parameters", 0.025), thorough(0.2, "parameters+chance", 0.1)]
)
def test_the_predictive_interval_has_the_parameters_and_chance(noise, kind, within):
    fit = tbmodels.calibrate(PLANE._replace(noise=noise).study([1, -1]))
    half = NORMAL_95 * np.hypot(PLANE.sd, noise)
    assert fit["predicted_lower"] == pytest.approx(fit["target"] - half, abs=within)
    assert fit["predicted_upper"] == pytest.approx(fit["target"] + half, abs=within)
    assert fit.distinct("interval") == [kind]


def test_predictions_follow_the_weights_and_equal_those_of_simulate(here):
    fit = tbmodels.calibrate("toy", method="melding", samples=3000, out="fit")
    runs = tbmodels.simulate(ensemble="fit", outcome="signal", summary=True)
    assert fit.trajectories["year"].tolist() == list(range(2000, 2010))
    for column in ("median", "lower", "upper"):
        assert fit.trajectories[f"predicted_{column}"] == pytest.approx(runs[column])
        assert fit[f"predicted_{column}"] == pytest.approx(runs[column][::3])
    line = fit.best.parameters.line
    assert fit.trajectories["fitted"] == pytest.approx(line.intercept + line.slope * np.arange(10))


def test_a_single_best_fit_claims_no_interval():
    fit = tbmodels.calibrate("toy", method="likelihood", samples=2)
    assert np.isnan(fit["predicted_lower"]).all()
    assert fit.distinct("interval") == ["none"]


def test_advice_keeps_its_codes_when_a_fit_is_resumed_or_reused(here):
    study = Toy("holed", WIDE | {"c": (0.0, 1.0)}, 0.1).study(
        [3, -1], **{"calibration.method": "smc"}
    )
    whole = tbmodels.calibrate(study, samples=200, out="whole")
    assert {"poor-fit", "failed-draws", "uninformed-parameters"} <= set(told(whole))
    with pytest.raises(KeyboardInterrupt):
        tbmodels.calibrate(study, samples=200, out="broken", progress=stop_after(5))
    for _ in ("resumed", "reused"):
        again = tbmodels.calibrate(study, samples=200, out="broken")
        assert (told(again), again.to_csv()) == (told(whole), whole.to_csv())
        assert contents("broken") == contents("whole")


@pytest.mark.thorough
@pytest.mark.parametrize("years", [(2000,), (2000, 2001)])
def test_a_fit_reads_back_whole_and_is_drawn_the_same(here, years):
    study = PLANE._replace(years=years).study([1, 1])
    made, read = (
        tbmodels.calibrate(study, samples=100, out="fit", plot=f"plots/{name}.svg")
        for name in ("made", "read")
    )
    assert (read.to_csv(), read.notes) == (made.to_csv(), made.notes)
    assert read.trajectories.to_csv() == made.trajectories.to_csv()
    drawn = contents("plots")
    assert drawn["made.svg"] == drawn["read.svg"]
    assert (b"Model, best set" in drawn["made.svg"]) == (len(years) > 1)


@pytest.mark.parametrize("method", ["auto", thorough("likelihood")])
def test_narrowing_and_the_notes_on_what_the_data_leave_open(method):
    toy = Toy("correlated", WIDE | {"c": (0.0, 1.0)}, 0.05)
    fit = tbmodels.calibrate(toy.study([0, 0]), method=method)
    slopes = np.array([[1, 1], [1, 1.3]])
    sd = toy.sd * np.sqrt(np.linalg.inv(slopes.T @ slopes).diagonal())
    expected = [*(1 - 2 * NORMAL_95 * sd / (0.95 * 4)), 0]
    assert fit.estimates["narrowing"] == pytest.approx(expected, abs=0.035)
    assert re.findall(r"x\.\w", told(fit)["uninformed-parameters"]) == ["x.c"]
    assert "x.a with x.b (-0.99)" in told(fit)["correlated-parameters"]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("values", "data_sets", "code", "keys"),
    [
        thorough([1, 1], 50, "narrow-bootstrap", ["x.c"]),
        ([1, -1], 50, "narrow-bootstrap", ["x.c", "x.b"]),
        ([1, 1], 5, "small-bootstrap", []),
    ],
)
def test_a_bootstrap_that_cannot_show_the_uncertainty_is_warned_of(values, data_sets, code, keys):
    study = Toy("plane", SQUARE | {"c": (0.0, 1.0)}, 0.1).study(values)
    fit = tbmodels.calibrate(study, method="likelihood", samples=2, bootstrap=data_sets)
    assert re.findall(r"x\.\w", told(fit)[code]) == keys


def test_the_best_set_heeds_a_normal_prior():
    """The data alone would put it at 2, and the prior is a hundred times as strong."""
    prior = {"distribution": "normal", "mean": 0.0, "sd": 0.1}
    fit = tbmodels.calibrate(Toy("plane", WIDE, 1.0).study([2, 0]), set={"priors.x.a": prior})
    assert only(fit.estimates, "best", parameter="x.a") == pytest.approx(0.02, abs=0.04)


@pytest.mark.parametrize(("ends", "is_noted"), [((0.1, 0.5), True), ((0.27, 0.33), False)])
def test_a_range_that_the_counts_overrule_is_noted(ends, is_noted):
    row = {"outcome": "hiv_prevalence", "year": 2001, "events": 300, "denominator": 1000}
    changes = {"targets": [row | {"lower": ends[0], "upper": ends[1]}]}
    changes["priors"] = {"prevalence": {"lower": 0.0, "upper": 1.0}}
    fit = tbmodels.calibrate("toy", set=changes, method="likelihood", samples=2)
    assert ("counts-overrule-range" in codes(fit.notes)) == is_noted


@pytest.mark.parametrize(
    ("noise", "is_warned"), [thorough(0.02, False), (0.1, True), thorough(0.3, True)]
)
def test_smc_says_when_chance_widens_its_ranges(noise, is_warned):
    fit = tbmodels.calibrate(PLANE._replace(noise=noise).study([1, 1]), method="smc", samples=100)
    assert ("chance-in-fit" in codes(fit.warnings)) == is_warned


@pytest.mark.parametrize(
    ("text", "is_warned"),
    [
        thorough("", False),
        (OWN_TARGETS, True),
        thorough(f'calibration.method = "auto"{OWN_TARGETS}', False),
    ],
    ids=["shipped", "inherited", "auto"],
)
def test_weights_inherited_with_targets_of_ones_own_are_warned_of(here, text, is_warned):
    (here / "own.toml").write_text(f'extends = "zamstar"\n{text}\n')
    result = invoke("validate", "own.toml")
    assert (result.exit_code, "inherited-weights" in printed_codes(result)) == (0, is_warned)


def test_families_that_share_a_value_count_once_for_that_parameter():
    rng, families = np.random.default_rng(0), np.repeat(np.arange(100), 20)
    points = rng.normal(size=(2000, 2))
    assert worst_size(errors_by_descent(points, families[np.newaxis])) > 1500
    points[:, 1] = rng.normal(size=100)[families]
    assert worst_size(errors_by_descent(points, families[np.newaxis])) == pytest.approx(
        100, rel=0.2
    )


def test_weighted_draws_are_worth_what_the_spread_between_seeds_says():
    draws = np.random.default_rng(0).normal(size=(400, 1000, 1))
    weights = stats.norm.pdf(draws[..., 0], 1.5, 0.9) / stats.norm.pdf(draws[..., 0])
    weights /= weights.sum(axis=1, keepdims=True)
    measured = 0.9**2 / (weights * draws[..., 0]).sum(axis=1).var()
    claimed = np.median(list(map(size_by_weights, draws, weights)))
    assert 0.5 < claimed / measured < 2


@pytest.mark.thorough
def test_smc_on_a_ridge_claims_few_draws_and_warns():
    toy = TOYS["ridge"]
    fit = tbmodels.calibrate(toy.study([2.0]), method="smc")
    assert fit.diagnostics["effective_sample_size"] < 450
    assert "calibration.smc.moves" in told(fit)["poor-mixing"]
    assert only(fit, "within")
