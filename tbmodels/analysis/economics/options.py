"""The costs and effects of some options, from a model or from a table, and their summaries."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tbmodels.analysis.runs import INTERVAL
from tbmodels.core.arrays import Flags, Floats

# A difference within this many Monte Carlo errors may be chance.
CLEAR = 2.0


def levelled(values: Floats, noise: Floats) -> Floats:
    """Options whose values are within their noise of each other get one value, 0 if it is near.

    Both have a first axis for the options, and the values are less those of the first.
    """
    order = np.argsort(values, axis=0, kind="stable")
    ranked, limits = np.take_along_axis(values, order, axis=0), noise[order]
    starts_a_level = np.ones(values.shape, bool)
    starts_a_level[1:] = np.diff(ranked, axis=0) > np.maximum(limits[1:], limits[:-1])
    positions = np.indices(values.shape)[0]
    lowest = np.maximum.accumulate(np.where(starts_a_level, positions, 0), axis=0)
    levels = np.empty_like(values)
    np.put_along_axis(levels, order, np.take_along_axis(ranked, lowest, axis=0), axis=0)
    return np.where(levels == levels[0], 0.0, levels)


def is_highest(values: Floats, noise: Floats) -> Flags:
    """Whether no other option, along the first axis, is higher by more than rounding."""
    margin = noise.reshape(-1, *[1] * (values.ndim - 1)) / 2
    highest: Flags = values + margin >= (values - margin).max(axis=0)
    return highest


class Quantity(NamedTuple):
    """Both arrays have a first axis for the options."""

    draws: Floats
    """Its uncertainty."""
    units: Floats
    """Its value in each independent run or parameter set, for its Monte Carlo error."""


class Detail(NamedTuple):
    """A row that each option has, beside those that follow from its cost and its effect."""

    measure: str
    unit: str
    quantity: Quantity
    year: int | None = None


@dataclass(frozen=True)
class Options:
    """The first is the comparator, and costs and effects are less the comparator's."""

    names: list[str]
    cost: Quantity
    effect: Quantity
    cost_noise: Floats
    effect_noise: Floats
    """For each option, how large a difference can be and still be only rounding."""
    weights: Floats
    unit_weights: Floats
    """Each of the two sums to 1."""
    cost_unit: str
    effect_unit: str
    has_chance: bool = False
    is_spread_known: bool = True
    draws_share_units: bool = False
    """Whether each unit has the same number of draws, in a row."""

    def less_rounding(self) -> "Options":
        """Within each draw, options that differ only by rounding have the same value."""
        cost = Quantity(*(levelled(values, self.cost_noise) for values in self.cost))
        effect = Quantity(*(levelled(values, self.effect_noise) for values in self.effect))
        return replace(self, cost=cost, effect=effect)

    @cached_property
    def mean_costs(self) -> Floats:
        return levelled(self.mean(self.cost.draws), self.cost_noise)

    @cached_property
    def mean_effects(self) -> Floats:
        return levelled(self.mean(self.effect.draws), self.effect_noise)

    @cached_property
    def ranking(self) -> list[int]:
        """From the cheapest. Ties go by the draws, so that no number depends on the order given."""

        def rank(own: int) -> tuple[float, float, bool, list[float], list[float]]:
            draws = self.cost.draws[own].tolist(), self.effect.draws[own].tolist()
            return self.mean_costs[own], -self.mean_effects[own], own > 0, *draws

        return sorted(range(len(self.names)), key=rank)

    def benefit_noise(self, threshold: float) -> Floats:
        return threshold * self.effect_noise + self.cost_noise

    def mean_benefits(self, threshold: float) -> Floats:
        benefits = threshold * self.mean_effects - self.mean_costs
        return levelled(benefits, self.benefit_noise(threshold))

    def affordable(self, budget: float) -> list[int]:
        """From the cheapest."""
        is_within = self.mean_costs <= budget + self.cost_noise
        return [own for own in self.ranking if is_within[own]]

    def net_benefit(self, threshold: float) -> Quantity:
        pairs = zip(self.effect, self.cost, strict=True)
        return Quantity(*(threshold * effect - cost for effect, cost in pairs))

    def mean(self, draws: Floats) -> Floats:
        """Exact where the draws are all the same."""
        means: Floats = draws[..., 0] + ((draws - draws[..., :1]) * self.weights).sum(axis=-1)
        return means

    def ends(self, draws: Floats) -> Floats:
        """Of the 95% range, along a first axis."""
        if not self.is_spread_known:
            return np.full((2, *draws.shape[:-1]), np.nan)
        if not np.ptp(self.weights) and np.isfinite(draws).all():
            return np.quantile(draws, INTERVAL, axis=-1)
        return np.quantile(draws, INTERVAL, axis=-1, weights=self.weights, method="inverted_cdf")

    def error(self, units: Floats) -> Floats:
        if len(self.unit_weights) == 1:
            return np.full(units.shape[:-1], np.nan if self.has_chance else 0.0)
        return error_of_weighted_mean(units, self.unit_weights)

    def is_within_chance(self, means: Floats, quantity: Quantity, own: int, other: int) -> bool:
        error = self.error(quantity.units[own] - quantity.units[other])
        return self.has_chance and bool(abs(means[own] - means[other]) < CLEAR * error)

    def summary(self, quantity: Quantity, means: Floats | None = None) -> Floats:
        """For each option: the mean, the ends of the range, and the Monte Carlo error."""
        draws, units = quantity
        means = self.mean(draws) if means is None else means
        return np.column_stack([means, *self.ends(draws), self.error(units)])


def error_of_weighted_mean(values: Floats, weights: Floats) -> Floats:
    """Its standard error, along the last axis. The weights sum to 1."""
    share, values = (weights**2).sum(), values - values[..., :1]  # so that no spread gives 0
    deviations = values - (values * weights).sum(axis=-1, keepdims=True)
    variance: Floats = (deviations**2 * weights).sum(axis=-1) * share / max(1 - share, 1e-300)
    return np.sqrt(variance)
