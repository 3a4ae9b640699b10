"""Each method on a straight line with unit normal errors, where the answer has a closed form."""

from functools import cache

import numpy as np
import pytest
from helpers import only
from scipy import stats
from toys import thorough, told

import tbmodels
from tbmodels.analysis.calibration.methods.weights import summed_error
from tbmodels.analysis.calibration.targets import build_targets

TIMES = np.array([0, 3, 6, 9])
DESIGN = np.column_stack([np.ones(4), TIMES])
TRUTH = np.array([2.0, 0.3])
SD = np.sqrt(np.linalg.inv(DESIGN.T @ DESIGN).diagonal())
KEYS = ["line.intercept", "line.slope"]
SAMPLES = {"likelihood": 3, "melding": 20_000, "weights": 4000, "rejection": 4000}
SAMPLES |= {"smc": 1000, "auto": 1000}


def line_targets(values):
    return [
        {"outcome": "signal", "year": 2000 + t, "value": y, "lower": y - 1.96, "upper": y + 1.96}
        for t, y in zip(TIMES.tolist(), values.tolist(), strict=True)
    ]


@cache
def fit_by(method):
    return tbmodels.calibrate("toy", method=method, samples=SAMPLES[method])


def moments(fit):
    points, weights = np.column_stack([fit.ensemble[key] for key in KEYS]), fit.ensemble["weight"]
    return weights @ points, np.sqrt(np.cov(points.T, aweights=weights).diagonal())


@pytest.mark.parametrize("method", SAMPLES)
def test_every_method_finds_the_line(method):
    fit = fit_by(method)
    assert np.all(np.abs(fit.estimates["best"] - TRUTH) < 0.3 * SD)
    assert fit["within"].all()
    assert not fit.warnings


@pytest.mark.parametrize("method", ["melding", "smc", "auto"])
def test_the_posterior_is_that_of_least_squares(method):
    mean, sd = moments(fit_by(method))
    assert np.all(np.abs(mean - TRUTH) < 0.15 * SD)
    assert sd == pytest.approx(SD, rel=0.1)


def test_smc_by_distance_gives_the_same_ensemble_as_rejection():
    by_distance = tbmodels.calibrate("toy", set={"calibration.smc.criterion": "distance"})
    by_rejection = tbmodels.calibrate("toy", method="rejection")
    assert by_distance.ensemble["score"].max() <= 1
    assert np.array(moments(by_distance)) == pytest.approx(np.array(moments(by_rejection)), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "samples"), [("melding", 6000), ("smc", 200)])
def test_bayesian_intervals_have_about_their_nominal_coverage(method, samples):
    rng, toy, covered = np.random.default_rng(1), tbmodels.load("toy"), []
    for seed in range(100):
        truth = rng.uniform([-4, -0.5], [6, 1.5])
        targets = line_targets(DESIGN @ truth + rng.normal(size=4))
        changes = {"targets": targets, "calibration.predictions": 0}
        fit = tbmodels.calibrate(toy, set=changes, method=method, samples=samples, seed=seed)
        covered.append((fit.estimates["lower"] <= truth) & (truth <= fit.estimates["upper"]))
    assert 0.90 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("method", ["smc", thorough("auto")])
def test_a_parameter_without_data_keeps_its_constrained_prior(method):
    changes = {
        "priors.unused": {"lower": 0.0, "upper": 1.0},
        "priors.prevalence": {"lower": 0.0, "upper": 1.0},
        "calibration.constraints": ["unused <= prevalence"],
    }
    members = tbmodels.calibrate("toy", set=changes, method=method, samples=2000).ensemble
    assert np.all(members["unused"] <= members["prevalence"])
    assert stats.kstest(members["unused"], stats.beta(1, 2).cdf).statistic < 0.05


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["smc", "auto"])
def test_weights_that_collapse_in_melding_are_rescued(method):
    wide = {f"priors.{key}": {"lower": -100.0, "upper": 100.0} for key in KEYS}
    assert "few-useful-draws" in told(tbmodels.calibrate("toy", set=wide, method="melding"))
    assert moments(tbmodels.calibrate("toy", set=wide, method=method))[1] == pytest.approx(
        SD, rel=0.1
    )


@pytest.mark.thorough
def test_bootstrap_and_profile_intervals_are_those_of_least_squares():
    fit = tbmodels.calibrate("toy", method="likelihood", samples=2, bootstrap=150, profile=True)
    assert fit.estimates["profile_lower"] == pytest.approx(TRUTH - 1.96 * SD, abs=0.02)
    assert fit.estimates["profile_upper"] == pytest.approx(TRUTH + 1.96 * SD, abs=0.02)
    assert moments(fit)[1] == pytest.approx(SD, rel=0.2)


def test_counts_give_the_pooled_poisson_and_binomial_estimates():
    def counted(outcome, events, denominator):
        return {"outcome": outcome, "year": 2001, "events": events, "denominator": denominator}

    changes = {
        "targets": [
            *(counted("tb_incidence", *data) for data in [(0, 500), (33, 10_500)]),
            *(counted("hiv_prevalence", *data) for data in [(9, 10), (21, 90)]),
        ],
        "priors.incidence": {"lower": 1.0, "upper": 1000.0, "distribution": "log-uniform"},
        "priors.prevalence": {"lower": 0.0, "upper": 1.0},
        "calibration.likelihood.parameters": ["incidence", "prevalence"],
    }
    fit = tbmodels.calibrate("toy", set=changes, method="likelihood", samples=3)
    assert fit.estimates["best"] == pytest.approx([300, 0.3], rel=0.005)
    log_likelihood = stats.poisson.logpmf([0, 33], [1.5, 31.5]).sum()
    log_likelihood += stats.binom.logpmf([9, 21], [10, 90], 0.3).sum()
    saturated = (
        stats.poisson.logpmf(33, 33) + stats.binom.logpmf([9, 21], [10, 90], [0.9, 21 / 90]).sum()
    )
    assert fit.diagnostics["deviance"] == pytest.approx(2 * (saturated - log_likelihood), abs=0.01)


def test_an_optimum_beyond_a_constraint_ends_on_it():
    changes = {"calibration.constraints": ["line.intercept <= 2 * line.slope"]}
    fit = tbmodels.calibrate("toy", set=changes, method="likelihood", samples=4)
    along = DESIGN @ [2, 1]
    slope = along @ (DESIGN @ TRUTH) / (along @ along)
    assert fit.estimates["best"] == pytest.approx([2 * slope, slope], abs=0.01)


def test_a_held_parameter_keeps_an_outcome_at_its_value():
    hold = {"parameter": "line.intercept", "outcome": "signal", "year": 2001, "value": 3.0}
    fit = tbmodels.calibrate(
        "toy", set={"calibration.likelihood.hold": hold}, method="likelihood", samples=2
    )
    line = fit.best.parameters.line
    assert line.intercept + line.slope == pytest.approx(3, rel=0.001)
    assert line.slope == pytest.approx(
        TIMES @ (DESIGN @ TRUTH - line.intercept) / (TIMES @ TIMES), abs=0.002
    )


@pytest.mark.parametrize("method", ["rejection", "melding"])
def test_too_few_useful_draws_are_warned_of(method):
    fit = tbmodels.calibrate("toy", method=method, samples=100)
    useful = len(fit.ensemble) if method == "rejection" else ""
    assert f"{useful} of the 100 " in told(fit)["few-useful-draws"]


def test_a_sampler_that_runs_out_of_stages_is_warned_of():
    fit = tbmodels.calibrate("toy", set={"calibration.smc.stages": 1}, samples=100)
    assert f"{fit.diagnostics['final_exponent']:.3g}" in told(fit)["sampler-stopped"]


def test_a_bound_and_a_poor_fit_are_reported():
    fit = tbmodels.calibrate(
        "toy", set={"priors.line.slope.upper": -0.4}, method="likelihood", samples=2
    )
    assert f"{(~fit['within']).sum()} of 4" in told(fit)["poor-fit"]
    assert "line.slope (-0.4)" in told(fit)["estimate-on-bound"]


def test_errors_are_scaled_by_their_medians_and_pooled():
    rows = [
        row | {"pool": "late"} if row["year"] > 2000 else row for row in line_targets(np.ones(4))
    ]
    study = tbmodels.load("toy", set={"targets": rows})
    fitted = 1 + np.array([[1, 3, 0, 0], [2, 0, 6, 0], [4, 3, 3, 3]], float)
    errors = summed_error(build_targets(study, study.analyses.targets), fitted)
    assert errors == pytest.approx([1 / 4 + 3 / 9, 1 + 12 / 9, 4 + 1])


def test_when_nothing_is_accepted_the_worst_target_is_named(here):
    targets = line_targets(np.array([2.0, 2.9, 3.8, 60.0]))
    with pytest.raises(tbmodels.RunError, match=r"most:\n  signal \(all, 2009\): missed by 100"):
        tbmodels.calibrate("toy", set={"targets": targets}, method="rejection", out="fit")
    assert not list(here.glob("fit/*"))


@pytest.mark.thorough
@pytest.mark.parametrize(
    "method", ["likelihood", "melding", "rejection", "auto", *map(thorough, ["weights", "smc"])]
)
def test_failed_draws_are_recorded_and_the_fit_goes_on(method):
    changes = {"nan_above": 0.9, "raise_below": -0.1}
    fit = tbmodels.calibrate(
        "toy", set=changes, method=method, samples=min(400, 2 * SAMPLES[method])
    )
    slopes = fit.failures["line.slope"]
    assert np.all((slopes > 0.9) | (slopes < -0.1))
    assert len(fit.failures.distinct("reason")) == 2
    assert fit.diagnostics["failed_draws"] == len(slopes)
    assert f"{len(slopes):,} " in told(fit)["failed-draws"]
    assert np.all((fit.ensemble["line.slope"] >= -0.1) & (fit.ensemble["line.slope"] <= 0.9))


@pytest.mark.parametrize("method", ["smc", thorough("auto")])
def test_a_noisy_model_is_fitted_and_checked_on_fresh_runs(method):
    fit = tbmodels.calibrate("noisy", method=method, samples=200, runs=2)
    assert only(fit.estimates, "best") == pytest.approx(300, abs=12)
    assert only(fit, "fitted") == pytest.approx(only(fit.estimates, "best"), abs=8)


def test_a_model_that_fails_while_a_value_is_held_gives_a_warning(monkeypatch):
    toy = type(tbmodels.load("toy").backend)

    def cases(self, batch, expected):
        return np.where(abs(expected - 250) < 100, np.nan, expected)

    monkeypatch.setattr(toy, "cases", cases)
    hold = {"parameter": "incidence", "outcome": "tb_incidence", "year": 2005, "value": 260.0}
    changes = {
        "calibration.likelihood.hold": hold,
        "priors.incidence": {"lower": 100.0, "upper": 400.0},
    }
    fit = tbmodels.calibrate("toy", set=changes, method="likelihood", samples=2)
    assert "260" in told(fit)["outcome-not-held"]
