import numpy as np
import pytest
from helpers import codes, invoke, logged, only, rows_of, warned
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import tbmodels
from tbmodels.analysis.effects.trials import chance_true_ratios_exceed

OBSERVED = {
    "ratios.cases": {"outcome": "tb_cases", "year": 2005, "ratio": 0.6, "log_variance": 0.04}
}


@given(st.floats(-1, 0.5), st.floats(-2, 1))
def test_the_chance_of_exceeding_is_the_bivariate_normal_tail(first, second):
    trial = tbmodels.load("zamstar").analyses.observed_trial
    true = stats.multivariate_normal(
        -np.log([0.82, 0.45]), np.array([[0.068, 0.058], [0.058, 0.822]]) / 6
    )
    ours = chance_true_ratios_exceed(trial, np.array([first, second]))
    assert ours == pytest.approx(true.cdf([-first, -second]), abs=2e-4)


def test_a_small_effect_is_unlikely_to_exceed_zamstars():
    trial = tbmodels.load("zamstar").analyses.observed_trial
    assert chance_true_ratios_exceed(trial, np.log([0.89, 0.90])) == pytest.approx(0.0126, abs=1e-4)


@pytest.mark.thorough
def test_unpaired_communities_add_their_spread_to_the_trials(here):
    prior = {"lower": 100.0, "upper": 400.0, "distribution": "log-uniform"}
    for folder, communities in (("one", 3), ("two", 5)):
        changes = {
            "observed_trial": OBSERVED | {"communities": communities},
            "priors.incidence": prior,
        }
        tbmodels.calibrate("toy", set=changes, method="rejection", samples=4000, out=folder)
    words = ("trial", "--ensemble", "one", "--ensemble", "two", "--samples", 4000)
    estimate = float(rows_of(invoke(*words, "--plot", "a.png").stdout)[0]["estimate"])
    between_arms = 2 * np.log(4) ** 2 / 12 / 8
    assert estimate == pytest.approx(
        stats.norm.cdf(np.log(0.6 / 0.5) / np.sqrt(0.04 + between_arms)), abs=0.02
    )
    # Within a decile of incidence there is next to no spread between communities.
    table = tbmodels.trial(["one", "two"], deciles=True, samples=1000, plot="b.png", out="result")
    in_decile = only(table, measure="probability_in_top_decile", input="incidence")
    assert in_decile == pytest.approx(stats.norm.cdf(np.log(0.6 / 0.5) / 0.2), abs=0.01)


def test_too_many_bootstrap_trials_are_refused_with_the_memory_that_they_need():
    changes = {"observed_trial": OBSERVED | {"communities": 3}}
    fit = tbmodels.calibrate("toy", set=changes, method="weights", samples=20)
    with pytest.raises(tbmodels.InputError, match="58 GB"):
        tbmodels.trial(fit, samples=10**8)


def test_a_comparator_that_a_trial_cannot_use_and_collapsed_weights_are_warned_of(caplog):
    changes = {"observed_trial": OBSERVED | {"communities": 3}}
    changes["scenarios.more"] = {"efficacy": 0.8, "versus": "halve"}
    fit = tbmodels.calibrate("toy", set=changes, method="weights", samples=20)
    for command in (tbmodels.intervene, tbmodels.trial):
        caplog.clear()
        command(ensemble=fit, scenario="more", runs=20)
        assert "few-effective-sets" in codes(logged(caplog, "warning"))
    assert "more" in warned(caplog, "ignored-option")
