"""Least squares beside the simplex, and where it hands over to it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toys import NORMAL_95, SQUARE, WIDE, Toy, thorough

import tbmodels


def best_fit(study, **options):
    return tbmodels.calibrate(study, method="likelihood", samples=3, **options)


def test_least_squares_reaches_the_simplexs_deviance_in_fewer_runs():
    squares, simplex = (
        best_fit("toy", set={"calibration.likelihood.simplex": each}).diagnostics
        for each in (False, True)
    )
    assert (squares["search"], simplex["search"]) == ("least squares", "simplex")
    assert squares["deviance"] <= simplex["deviance"] + 1e-4
    assert squares["model_runs"] < simplex["model_runs"] / 2


def test_a_parameter_without_data_does_not_slow_the_search():
    study = Toy("correlated", WIDE | {"c": (0.0, 1.0)}, 0.05).study([0, 0])
    found = best_fit(study).diagnostics
    assert (found["starts_at_optimum"], found["search"]) == (3, "least squares")
    assert found["model_runs"] < 300


@settings(max_examples=10)
@given(st.floats(-1.5, 1.5), st.floats(-1.5, 1.5))
@pytest.mark.thorough
def test_the_fit_is_the_nearest_point_that_a_constraint_allows(a, b):
    study = Toy("plane", WIDE, 0.1).study([a, b], **{"calibration.constraints": ["x.a <= x.b"]})
    nearest = [a, b] if a <= b else [(a + b) / 2] * 2
    assert best_fit(study).estimates["best"] == pytest.approx(nearest, abs=2e-3)


def test_a_best_value_on_a_bound_is_that_bound():
    fit = best_fit(Toy("plane", SQUARE, 0.1).study([-1, 3]))
    assert fit.estimates["best"].tolist() == [0, 2]


def test_a_parameter_that_acts_in_steps_is_left_to_the_simplex():
    fit = best_fit(Toy("steps", WIDE, 0.05).study([0.5, 0.5]))
    assert fit.diagnostics["search"] == "simplex"
    assert fit.diagnostics["deviance"] < 0.01


@pytest.mark.thorough
@pytest.mark.parametrize("seed", [0, thorough(1), thorough(2)])
def test_the_profile_of_a_noisy_model_is_that_of_its_mean(seed):
    """One set of random numbers would shift it by three standard deviations."""
    fit = best_fit(Toy("plane", WIDE, 0.1, 0.3).study([1, -1]), profile=True, seed=seed)
    ends = np.array([fit.estimates["profile_lower"], fit.estimates["profile_upper"]])
    assert ends == pytest.approx([1, -1] + NORMAL_95 * np.array([[-0.1], [0.1]]), abs=0.035)
