"""Fits whose answers are known, on the model `shapes`."""

from typing import NamedTuple

import numpy as np
import pytest
from shapes_backend import SHAPES

import tbmodels

NORMAL_95 = 1.959964


class Toy(NamedTuple):
    shape: str
    bounds: dict
    sd: float
    noise: float = 0.0
    years: tuple = (2000, 2001)
    is_skewed: bool = False
    """The data then have log-normal errors, and `sd` is that of their logarithm."""

    @property
    def keys(self):
        return [f"x.{name}" for name in self.bounds]

    def study(self, values, **changes):
        half = NORMAL_95 * self.sd
        ranges = [
            v * np.exp([-half, half]) if self.is_skewed else (v - half, v + half) for v in values
        ]
        targets = [
            {"outcome": "y", "year": year, "value": float(v), "lower": float(a), "upper": float(b)}
            for year, v, (a, b) in zip(self.years, values, ranges, strict=False)
        ]
        priors = {f"x.{name}": {"lower": a, "upper": b} for name, (a, b) in self.bounds.items()}
        settings = {"shape": self.shape, "noise": self.noise, "priors": priors, "targets": targets}
        return tbmodels.load(tbmodels.load("shapes", set=settings), set=changes)

    def outputs(self, points):
        inputs = NamedTuple("Inputs", [(name, float) for name in self.bounds])(
            *np.transpose(points)
        )
        return np.stack(SHAPES[self.shape](inputs), axis=-1)[..., : len(self.years)]

    def from_prior(self, count, rng):
        return rng.uniform(*np.transpose(list(self.bounds.values())), (count, len(self.bounds)))

    def data_set(self, seed):
        """A truth from the prior, and what a survey of it found."""
        rng = np.random.default_rng([7, seed])
        (truth,) = self.from_prior(1, rng)
        errors, exact = rng.normal(0, self.sd, len(self.years)), self.outputs(truth)
        return truth, exact * np.exp(errors) if self.is_skewed else exact + errors

    def posterior(self, values, count=1_000_000):
        """By brute force: points and their weights."""
        points = self.from_prior(count, np.random.default_rng(0))
        squares = (((self.outputs(points) - values) / self.sd) ** 2).sum(axis=1)
        return points, np.nan_to_num(np.exp(-squares / 2))


SQUARE, WIDE = {"a": (0.0, 2.0), "b": (0.0, 2.0)}, {"a": (-2.0, 2.0), "b": (-2.0, 2.0)}
TOYS = {
    "correlated": Toy("correlated", WIDE, 0.05),
    "ridge": Toy("ridge", dict.fromkeys("abcdefghij", (0.1, 3.0)), 0.02, years=(2000,)),
    "two modes": Toy("modes", WIDE, 0.1),
    "noisy": Toy("correlated", WIDE, 0.1, noise=0.3),
    "noisy ridge": Toy("ridge", dict.fromkeys("ab", (0.1, 3.0)), 0.05, 0.15, years=(2000,)),
    "skewed": Toy("plane", dict.fromkeys("ab", (10.0, 400.0)), 0.354, is_skewed=True),
}


def thorough(*values):
    """A case of a test that `make test` leaves to `make test-thorough`."""
    return pytest.param(*values, marks=pytest.mark.thorough)


def told(fit):
    """The text of each of a fit's warnings and notes, by its code."""
    return {own.code: own for own in [*fit.warnings, *fit.notes]}


def members_of(fit, toy):
    return np.column_stack([fit.ensemble[key] for key in toy.keys])


def measured_size(fits, keys):
    """The worst parameter's variance, over that of its mean between the fits of several seeds."""
    weights = [fit.ensemble["weight"] for fit in fits]
    points = [np.column_stack([fit.ensemble[key] for key in keys]) for fit in fits]
    means = np.array([w @ p / w.sum() for w, p in zip(weights, points, strict=True)])
    within = np.mean(
        [w @ (p - m) ** 2 / w.sum() for w, p, m in zip(weights, points, means, strict=True)], axis=0
    )
    return (within / means.var(axis=0, ddof=1)).min()
