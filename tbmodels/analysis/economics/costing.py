"""From the counts of a model's runs to each option's cost and DALYs, with their uncertainty."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tbmodels.analysis.economics.appraisals import Appraisal
from tbmodels.analysis.economics.charges import Price
from tbmodels.analysis.economics.counting import Counts
from tbmodels.analysis.economics.dalys import AFTER_TB, EVENTS, PARTS, discount_factors
from tbmodels.analysis.economics.options import Detail, Options, Quantity
from tbmodels.analysis.economics.prices import drawn_price, streams_of
from tbmodels.analysis.planning.idleness import ROUNDING
from tbmodels.analysis.runs import Runs
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.outcomes import divide
from tbmodels.core.programmes.services import SERVICES
from tbmodels.messages.intervals import BOTH, PARAMETERS
from tbmodels.results.appraisals import BUDGET_IMPACT, DALYS, TOTAL_COST, TOTAL_DALYS

FEWEST_DRAWS = 1000
# Chance is told from the parameters if sets that ran twice or more have this share of the weight.
ENOUGH_REPEATED = 0.9


def _sum(quantities: list[Quantity]) -> Quantity:
    return Quantity(*(np.sum(arrays, axis=0) for arrays in zip(*quantities, strict=True)))


def _less_comparator(quantity: Quantity) -> Quantity:
    return Quantity(*(values - values[:1] for values in quantity))


def _averted(quantity: Quantity) -> Quantity:
    return Quantity(*(values[:1] - values for values in quantity))


@dataclass(frozen=True)
class Replicates:
    """Runs, grouped by their parameter set. Values have shape (runs or sets, columns)."""

    sets: Integers
    """For each run, the number of its set. These count from 0, and never fall."""

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.sets)

    @cached_property
    def weights(self) -> Floats:
        return self.sizes / len(self.sets)

    @cached_property
    def _firsts(self) -> Integers:
        return np.cumsum(self.sizes) - self.sizes

    def means(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._firsts) / self.sizes[:, np.newaxis]

    def without_chance(self, values: Floats) -> Floats:
        """Each set's mean, drawn in towards the overall mean, which stays as it is.

        Two halves of a set's runs share its parameters and not its chance. So along any direction
        among the columns, their covariance over the sets is the variance due to the parameters.
        Each principal component is shrunk to that. The directions come from one half alone, since
        directions that were fitted to both would find covariance in chance.
        """
        means = self.means(values)
        centre = self.weights @ means
        scale = np.sqrt(self.weights @ (means - centre) ** 2)
        if not scale.any():
            return means
        is_odd = (np.arange(len(values)) - self._firsts[self.sets])[:, np.newaxis] % 2
        repeated = self.sizes > 1
        weights = self.weights[repeated] / self.weights[repeated].sum()
        halves = [
            divide(self.means(values * is_in), self.means(is_in))[repeated]
            for is_in in (1.0 - is_odd, 1.0 * is_odd)
        ]
        first, second = (divide(half - weights @ half, scale) for half in halves)
        directions = np.linalg.svd(first * np.sqrt(weights)[:, None], full_matrices=False)[2].T
        scores = divide(means - centre, scale) @ directions
        shared = weights @ ((first @ directions) * (second @ directions))
        kept = np.sqrt(np.clip(divide(shared, self.weights @ scores**2), 0, 1))
        shrunk: Floats = centre + (scores * kept) @ directions.T * scale
        return shrunk


@dataclass(frozen=True)
class Costing:
    """The runs of an appraisal, at its prices."""

    appraisal: Appraisal
    runs: Runs
    counts: Counts

    @property
    def has_chance(self) -> bool:
        return self.appraisal.study.is_stochastic

    @cached_property
    def has_sets(self) -> bool:
        """Whether the runs differ in their parameters."""
        return self.runs.interval_kind(self.appraisal.study) in (PARAMETERS, BOTH)

    @cached_property
    def replicates(self) -> Replicates:
        """Without an ensemble, each run is a unit of its own."""
        kept, members = self.counts.kept, self.runs.members
        labels = members[kept] if self.has_sets and members is not None else kept
        return Replicates(np.unique(labels, return_inverse=True)[1])

    @cached_property
    def is_spread_known(self) -> bool:
        if not self.has_sets:
            return True
        sizes, weights = self.replicates.sizes, self.replicates.weights
        are_repeated = bool(weights[sizes > 1].sum() >= ENOUGH_REPEATED)
        return len(sizes) > 1 and (are_repeated or not self.has_chance)

    @cached_property
    def _set_weights(self) -> Floats:
        return self.replicates.weights if self.has_sets and self.is_spread_known else np.ones(1)

    @cached_property
    def prices(self) -> list[Price]:
        """Those that any arm may pay."""
        unused = {name for name in SERVICES if not np.any(self.counts.services.get(name, 0))}
        every = {price.key: price for own in self.appraisal.charges for price in own.prices}
        return [price for key, price in every.items() if key.rpartition(".")[2] not in unused]

    @cached_property
    def unpriced(self) -> list[str]:
        """The services that no arm has a price for."""
        priced = {
            name for own in self.appraisal.charges for name in (*own.unit_prices, *own.own_prices)
        }
        return [name for name in self.counts.services if name not in priced]

    @cached_property
    def _repeats(self) -> int:
        is_uncertain = any(price.cost.is_uncertain for price in self.prices)
        return math.ceil(FEWEST_DRAWS / len(self._set_weights)) if is_uncertain else 1

    @cached_property
    def _draw_weights(self) -> Floats:
        return np.repeat(self._set_weights, self._repeats) / self._repeats

    @cached_property
    def _drawn_prices(self) -> dict[str, Floats]:
        shape = len(self._set_weights), self._repeats
        streams, seed = streams_of(self.appraisal), self.runs.seed
        return {key: drawn_price(streams[key], cost, seed, *shape) for key, cost in self.prices}

    def _spread(self, values: Floats) -> Quantity:
        """From values of shape (runs, arms). Differences from the first arm are what is shrunk."""
        first = values[:, :1]
        extra = np.where(np.isclose(values, first, ROUNDING, 0), 0.0, values - first)
        units = self.replicates.means(first) + self.replicates.means(extra)
        if len(self._set_weights) == 1:
            sets = first.mean(axis=0, keepdims=True) + extra.mean(axis=0, keepdims=True)
        elif self.has_chance:
            sets = self.replicates.without_chance(first) + self.replicates.without_chance(extra)
        else:
            sets = units
        return Quantity(np.repeat(sets.T, self._repeats, axis=1), units.T)

    def _priced(self, given: Quantity, prices: Sequence[Price | None]) -> Quantity:
        """At each arm's price."""
        unused = np.zeros(len(self._draw_weights))
        draws = given.draws * [self._drawn_prices[own.key] if own else unused for own in prices]
        means = [[own.cost.expected if own else 0.0] for own in prices]
        # A price is independent of the count, so any covariance of their draws is chance.
        draws -= ((draws - given.draws * means) * self._draw_weights).sum(axis=1, keepdims=True)
        return Quantity(draws, given.units * means)

    def _service_cost(self, name: str, factors: Floats) -> Quantity:
        """`factors` says how much each year counts."""
        counts, charges = self.counts.services[name] * factors, self.appraisal.charges
        is_own = np.array([arm.at_own_price(name, self.appraisal.window) for arm in charges])
        usual = [arm.unit_prices.get(name) for arm in charges]
        own = [arm.own_prices[name].price if name in arm.own_prices else None for arm in charges]
        has_usual = (counts * ~is_own).sum(axis=(0, 2)) > 0
        main = [
            one if has else other for one, other, has in zip(usual, own, has_usual, strict=True)
        ]
        cost = self._priced(self._spread(counts.sum(axis=-1)), main)
        # An arm with both prices pays the usual one throughout, and then the difference.
        if (repriced := (counts * is_own).sum(axis=-1) * has_usual).any():
            given = self._spread(repriced)
            refund = Quantity(*map(np.negative, self._priced(given, usual)))
            cost = _sum([cost, self._priced(given, own), refund])
        return cost

    def _fixed_costs(self, factors: Floats) -> Quantity:
        arms = len(self.appraisal.arms)
        draws = np.zeros((arms, len(self._draw_weights)))
        units = np.zeros((arms, len(self.replicates.sizes)))
        for arm, own in enumerate(self.appraisal.charges):
            for payment in own.payments:
                if times := (payment.times_paid(self.appraisal.window) * factors).sum():
                    draws[arm] += times * self._drawn_prices[payment.price.key]
                    units[arm] += times * payment.price.cost.expected
        return Quantity(draws, units)

    def _costs(self, factors: Floats) -> dict[str, Quantity]:
        services = self.counts.services.items()
        used = (name for name, counts in services if counts.any() and name not in self.unpriced)
        costs = {f"cost_of_{name}": self._service_cost(name, factors) for name in used}
        return costs | {"fixed_cost": self._fixed_costs(factors)}

    @cached_property
    def _discounted_costs(self) -> dict[str, Quantity]:
        rate = self.appraisal.costs.values.discount.costs
        return self._costs(discount_factors(len(self.appraisal.window), rate))

    @cached_property
    def _total_cost(self) -> Quantity:
        return _sum(list(self._discounted_costs.values()))

    @cached_property
    def _dalys(self) -> Quantity:
        return self._spread(np.sum([self.counts.burden[name] for name in PARTS], axis=0))

    @cached_property
    def options(self) -> Options:
        totals = self._total_cost.draws, self._dalys.draws
        sizes = (np.abs(own) @ self._draw_weights for own in totals)
        cost_noise, effect_noise = (ROUNDING * np.maximum(own, own[0]) for own in sizes)
        return Options(
            [arm.name for arm in self.appraisal.arms],
            _sum(list(map(_less_comparator, self._discounted_costs.values()))),
            _averted(self._dalys),
            cost_noise,
            effect_noise,
            self._draw_weights,
            self.replicates.weights,
            self.appraisal.costs.values.unit,
            DALYS,
            self.has_chance,
            self.is_spread_known,
            len(self._set_weights) > 1,
        ).less_rounding()

    def details(self) -> Iterator[Detail]:
        money, burden = self.appraisal.costs.values.unit, self.counts.burden
        yield Detail(TOTAL_COST, money, self._total_cost)
        for name, cost in self._discounted_costs.items():
            yield Detail(name, money, _less_comparator(cost))
        yield Detail(TOTAL_DALYS, DALYS, self._dalys)
        for name, values in burden.items():
            is_counted = (name != AFTER_TB or self.appraisal.costs.values.health.after_tb) and (
                name not in ("yll_hiv", "hiv_deaths") or self.appraisal.study.backend.has_hiv_deaths
            )
            if is_counted:
                unit = "people" if name in EVENTS else DALYS
                yield Detail(f"{name}_averted", unit, _averted(self._spread(values)))
        for year, alone in zip(
            self.appraisal.window, np.eye(len(self.appraisal.window)), strict=True
        ):
            spending = _sum(list(map(_less_comparator, self._costs(alone).values())))
            yield Detail(BUDGET_IMPACT, money, spending, year)
