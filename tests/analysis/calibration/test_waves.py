"""`smc.waves` on the noisy toy, whose incidence is Poisson around one parameter."""

import numpy as np
import pytest

import tbmodels
from tbmodels.core.errors import InputError, NoFitError

WAVES = {"calibration.smc": {"waves": 4, "runs_per_wave": 100}}
# The toy's target of 300, give or take 20%, as a standard deviation.
TARGET_SD = 60 / 1.96


def calibrate(changes=None, **options):
    return tbmodels.calibrate(tbmodels.load("noisy", set=WAVES), set=changes or {}, **options)


@pytest.fixture(scope="module")
def fit():
    return calibrate(jobs=1)


def test_the_posterior_is_that_of_the_model_without_its_noise(fit):
    assert fit.estimates["best"][0] == pytest.approx(300, abs=5)
    assert fit.ensemble["incidence"].std() == pytest.approx(TARGET_SD, rel=0.15)
    assert fit["within"].all()
    assert (fit.diagnostics["waves"], fit.diagnostics["evaluations"]) == (4, 400)


@pytest.mark.thorough
def test_by_distance_the_ensemble_fills_the_targets_range():
    members = calibrate({"calibration.smc.criterion": "distance"}).ensemble["incidence"]
    assert (members.min(), members.max()) == pytest.approx((240, 360), abs=15)


@pytest.mark.thorough
def test_a_parameter_that_does_nothing_keeps_its_prior():
    members = calibrate({"priors.unused": {"lower": 0.0, "upper": 1.0}}).ensemble["unused"]
    assert (members.mean(), members.std()) == pytest.approx((0.5, 12**-0.5), abs=0.04)


@pytest.mark.thorough
def test_the_fit_is_the_same_at_any_jobs(fit):
    assert np.array_equal(calibrate(jobs=3).ensemble["incidence"], fit.ensemble["incidence"])


@pytest.mark.thorough
def test_runs_that_fail_are_counted_and_left_out():
    prior = {"priors": {"line.slope": {"lower": 0.0, "upper": 1.0}}}
    fit = calibrate(
        prior | {"nan_above": 0.8, "targets": [{"outcome": "signal", "year": 2005, "value": 3.0}]}
    )
    assert fit.diagnostics["failed_draws"] >= 20
    assert fit["fitted"][0] == pytest.approx(3.0, abs=0.05)


def test_a_wave_in_which_every_run_fails_ends_the_fit():
    with pytest.raises(NoFitError, match="ZeroDivisionError"):
        calibrate({"raise_below": 1.0})


def test_too_few_runs_for_the_regression_are_refused():
    with pytest.raises(InputError, match=r"runs_per_wave: .* 8 "):
        calibrate({"calibration.smc.runs_per_wave": 7})
