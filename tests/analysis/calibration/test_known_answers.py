"""Whether intervals and effective samples are what they claim, over many data sets and seeds."""

import numpy as np
import pytest
from toys import TOYS, measured_size

import tbmodels

pytestmark = pytest.mark.slow

DATA_SETS, SEEDS = 100, 30
QUIET = {"calibration.predictions": 0}


def covered(toy, low, high, **options):
    """For each parameter, the share of data sets whose interval holds the truth."""
    hits = []
    for seed in range(DATA_SETS):
        truth, values = toy.data_set(seed)
        found = tbmodels.calibrate(toy.study(values), set=QUIET, seed=seed, **options).estimates
        hits.append((found[low] <= truth) & (truth <= found[high]))
    return np.mean(hits, axis=0)


@pytest.mark.parametrize("name", TOYS)
def test_intervals_cover_the_truth(name):
    informed = covered(TOYS[name], "lower", "upper")[:2]
    assert 0.90 <= informed.mean() <= 0.99


def test_profiles_of_a_noisy_model_cover_the_truth():
    options = {"method": "likelihood", "samples": 2, "profile": True}
    shares = covered(TOYS["noisy"], "profile_lower", "profile_upper", **options)
    assert 0.90 <= shares.mean() <= 0.99


@pytest.mark.parametrize(
    ("name", "method"),
    [*((name, "auto") for name in TOYS), *((name, "smc") for name in list(TOYS)[:3])],
)
def test_the_effective_sample_is_that_between_seeds(name, method):
    """Warnings are not let off: the usual claim must hold with them too."""
    toy = TOYS[name]
    study = toy.study(toy.data_set(1)[1], **QUIET)
    fits = [tbmodels.calibrate(study, method=method, seed=seed) for seed in range(SEEDS)]
    claimed = np.median([fit.diagnostics["effective_sample_size"] for fit in fits])
    assert 0.5 <= claimed / measured_size(fits, toy.keys) <= 2


def test_waves_close_in_on_targets_that_the_model_cannot_all_meet():
    """With 43 parameters, and deviances in the hundreds that magnify the emulator's errors."""
    found = tbmodels.calibrate("thibela", method="auto", samples=200, set=QUIET).diagnostics
    assert found["made_exact_by"] == "weights"
    assert found["model_runs"] < 6000
