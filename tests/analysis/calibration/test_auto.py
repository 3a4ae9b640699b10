"""`auto` against the posterior by brute force, on shapes that are hard for an emulator."""

import numpy as np
import pytest
from toys import SQUARE, TOYS, WIDE, Toy, members_of, thorough, told

import tbmodels
from tbmodels.core.errors import NoFitError

QUANTILES = (0.1, 0.3, 0.7, 0.9)


def assert_is_posterior(fit, toy, values, within):
    """Each quantile of the members has about that share of the true posterior below it."""
    points, weights = toy.posterior(np.array(values))
    for share in QUANTILES:
        below = weights @ (points <= np.quantile(members_of(fit, toy), share, axis=0))
        assert below / weights.sum() == pytest.approx(share, abs=within)


@pytest.mark.parametrize(
    ("shape", "sd", "values"),
    [
        thorough("correlated", 0.1, [1, 1]),
        ("modes", 0.1, [2, 0.5]),
        thorough("signs", 0.1, [0, -1.5]),
        thorough("holed", 0.2, [0.5, 0.5]),
        thorough("steps", 0.05, [0.5, 0.5]),
    ],
)
@pytest.mark.parametrize(
    ("noise", "within"), [(0, 0.06), pytest.param(0.1, 0.12, marks=pytest.mark.slow)]
)
def test_the_members_follow_the_posterior_of_the_models_mean(shape, sd, values, noise, within):
    toy = Toy(shape, WIDE, sd, noise)
    fit = tbmodels.calibrate(toy.study(values))
    assert fit.diagnostics["method"] == "auto"
    if shape == "steps" and noise:  # a polynomial rounds the corners
        assert np.median(fit.ensemble["x.a"]) == pytest.approx(0.625, abs=0.05)
    else:
        assert_is_posterior(fit, toy, values, within)
    assert fit["within"].all()
    assert ("x.a" in told(fit).get("separate-modes", "")) == (shape == "modes")


@pytest.mark.thorough
def test_real_smc_finishes_what_the_emulator_cannot_follow():
    toy = Toy("rough", WIDE, 0.05)
    fit = tbmodels.calibrate(toy.study([0.5, 0.9]), set={"calibration.auto.waves": 2})
    assert fit.diagnostics["made_exact_by"] == "smc"
    assert_is_posterior(fit, toy, [0.5, 0.9], 0.07)


def test_a_noisy_model_that_the_emulator_cannot_follow_is_warned_of():
    fit = tbmodels.calibrate(Toy("rough", WIDE, 0.02, 0.1).study([0.5, 0.9]), samples=200)
    assert not fit.diagnostics["emulator_confirmed"]
    assert "emulator-disagrees" in told(fit)


def test_a_noisy_model_that_fails_wherever_it_would_fit_is_refused():
    with pytest.raises(NoFitError, match="every parameter set"):
        tbmodels.calibrate(Toy("holed", WIDE, 0.1, 0.1).study([1.5, 1.5]), samples=100)


@pytest.mark.thorough
@pytest.mark.parametrize("size", [200, thorough(1000)])
def test_the_ranges_carry_the_emulators_error(size):
    """Its mean has the error of 120 runs at best, which is about twice the target's."""
    waves = {"calibration.auto": {"waves": 2, "runs_per_wave": 60}}
    fit = tbmodels.calibrate(Toy("plane", SQUARE, 0.01, 0.2).study([1, 1]), set=waves, samples=size)
    assert fit.ensemble["x.a"].std() > 0.85 * np.hypot(0.01, 0.2 / np.sqrt(120))
    assert fit.diagnostics["effective_sample_size"] < 5
    assert "calibration.auto.runs_per_wave" in told(fit)["small-effective-sample"]


@pytest.mark.parametrize("noise", [0, thorough(0.1)])
def test_constraints_cut_the_posterior(noise):
    study = Toy("plane", WIDE, 0.2, noise).study([0, 0])
    members = tbmodels.calibrate(study, set={"calibration.constraints": ["x.a <= x.b"]}).ensemble
    gaps = members["x.b"] - members["x.a"]
    assert gaps.min() >= 0
    assert gaps.mean() == pytest.approx(0.2 * np.sqrt(2) * np.sqrt(2 / np.pi), rel=0.12)


@pytest.mark.parametrize("method", [pytest.param("auto", marks=pytest.mark.slow), thorough("smc")])
def test_on_a_noisy_curved_ridge_the_best_is_a_member_that_fits(method):
    toy = TOYS["noisy ridge"]._replace(noise=0.03)
    fit = tbmodels.calibrate(toy.study([1.0]), method=method, samples=400)
    members, best = members_of(fit, toy), fit.estimates["best"]
    assert abs(members.mean(axis=0).prod() - 1) > 4 * toy.sd
    assert (members == best).all(axis=1).any()
    assert abs(best.prod() - 1) < toy.sd
    assert "poor-fit" not in told(fit)


@pytest.mark.parametrize("method", ["auto", "likelihood", "melding", "smc", "weights"])
@pytest.mark.parametrize("noise", [0, thorough(0.1)])
def test_every_run_of_the_model_is_counted(monkeypatch, method, noise):
    study, runs = Toy("plane", WIDE, 0.5, noise).study([0, 0]), []
    run = type(study.backend).run
    monkeypatch.setattr(type(study.backend), "run", lambda s, b: runs.append(b.runs) or run(s, b))
    fit = tbmodels.calibrate(
        study,
        method=method,
        samples=2 if method == "likelihood" else 60,
        runs=2 if noise else None,
        set={"calibration.auto": {"waves": 2, "runs_per_wave": 40}},
    )
    assert fit.diagnostics["model_runs"] == sum(runs)


def test_a_file_that_sets_up_smc_without_naming_it_keeps_it():
    def method(changes):
        return tbmodels.load("toy", set=changes).analyses.calibration.method

    assert (method({}), method({"calibration.smc.moves": 5})) == ("auto", "smc")
