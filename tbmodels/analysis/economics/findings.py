"""The tables of `economics`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tbmodels.analysis.economics import choices
from tbmodels.analysis.economics.options import Detail, Options, Quantity, error_of_weighted_mean
from tbmodels.core.arrays import Floats
from tbmodels.messages.intervals import NONE, PARAMETERS
from tbmodels.results import appraisals as names
from tbmodels.tables.output import Table

# Steps from a threshold of 0 to the highest: for the curves, and for rows if none is given.
CURVE_STEPS, USUAL_STEPS = 100, 10
UNDEFINED = [math.nan] * 4

Row = dict[str, Any]


@dataclass(frozen=True)
class Findings:
    model: str
    options: Options
    window: range | None
    given_thresholds: Sequence[float]
    budgets: Sequence[float] | None
    """None without `--budget`."""

    @cached_property
    def standings(self) -> dict[int, choices.Standing]:
        return choices.standings(self.options)

    @cached_property
    def budget_steps(self) -> list[int]:
        """The best option at each level of spending."""
        levels = self.options.mean_costs[list(self.standings)]
        return list(dict.fromkeys(choices.best_within(self.options, level) for level in levels))

    @cached_property
    def close_choices(self) -> names.CloseChoices:
        options, contests = self.options, {}
        for amount in self.given_thresholds if options.has_chance else ():
            benefits = options.mean_benefits(amount), options.net_benefit(amount)
            contests["threshold", amount] = options.ranking, *benefits
        for amount in self.budgets or ():
            effects = options.mean_effects, options.effect
            contests["budget", amount] = options.affordable(amount), *effects
        found = {}
        for limit, (rivals, means, quantity) in contests.items():
            best, *others = sorted(rivals, key=means.__getitem__, reverse=True)
            if close := [n for n in others if options.is_within_chance(means, quantity, best, n)]:
                found[limit] = [options.names[own] for own in (best, *close)]
        return found

    def _thresholds(self, steps: int) -> list[float]:
        highest = choices.highest_threshold(self.options, self.given_thresholds)
        return [highest * step / steps for step in range(steps + 1)]

    @property
    def _ratio_unit(self) -> str:
        per = "DALY averted" if self.options.effect_unit == names.DALYS else "unit of effect"
        return f"{self.options.cost_unit} per {per}"

    def table(self, details: Iterable[Detail] = ()) -> Table:
        """Each option's rows, from the cheapest, and then those about the choice."""
        options, thresholds = self.options, self.given_thresholds or self._thresholds(USUAL_STEPS)
        rows = [
            *self._rows(names.COST, options.cost_unit, options.cost, options.mean_costs),
            *self._rows(names.EFFECT, options.effect_unit, options.effect, options.mean_effects),
            *self._ratios(),
        ]
        values = []
        for threshold in thresholds:
            benefit, choice = options.net_benefit(threshold), choices.choice_at(options, threshold)
            means = options.mean_benefits(threshold)
            rows += self._rows(
                names.BENEFIT, options.cost_unit, benefit, means, threshold=threshold
            )
            rows += [
                self._row(own, names.PROBABILITY, "proportion", numbers, threshold=threshold)
                for own, numbers in enumerate(self._over_draws(choice.wins))
            ]
            (regret,) = self._over_draws(choice.regret[np.newaxis])
            values.append(
                self._row(choice.best, names.EVPI, options.cost_unit, regret, threshold=threshold)
            )
        for measure, unit, quantity, year in details:
            years = {"first_year": year, "last_year": year} if year else {}
            rows += self._rows(measure, unit, quantity, None, **years)
        place = {options.names[own]: index for index, own in enumerate(self.standings)}
        rows.sort(key=lambda row: place[row["scenario"]])
        rows += [*values, *self._budget_rows()]
        return Table({name: [row[name] for row in rows] for name in names.COLUMNS})

    @cached_property
    def _labels(self) -> list[Row]:
        options = self.options
        verdicts = map(choices.verdict, options.mean_costs[1:], options.mean_effects[1:])
        return [
            {
                "model": self.model,
                "scenario": options.names[own],
                "versus": options.names[0],
                "status": self.standings[own].status,
                "verdict": verdict,
                "threshold": math.nan,
                "budget": math.nan,
                "first_year": self.window[0] if self.window else None,
                "last_year": self.window[-1] if self.window else None,
            }
            for own, verdict in enumerate([names.COMPARATOR, *verdicts])
        ]

    def _row(self, own: int, measure: str, unit: str, numbers: Sequence[float], **more: Any) -> Row:
        _, lower, upper, _ = numbers = [float(value) + 0.0 for value in numbers]  # never -0.0
        has_range = lower != upper and not (math.isnan(lower) and math.isnan(upper))
        labels = {"measure": measure, "unit": unit, "interval": PARAMETERS if has_range else NONE}
        return self._labels[own] | labels | dict(zip(names.NUMBERS, numbers, strict=True)) | more

    def _rows(
        self, measure: str, unit: str, quantity: Quantity, means: Floats | None, **more: Any
    ) -> list[Row]:
        summaries = enumerate(self.options.summary(quantity, means).tolist())
        return [self._row(own, measure, unit, numbers, **more) for own, numbers in summaries]

    def _ratios(self) -> Iterator[Row]:
        """Where a ratio would be negative or would mislead, `status` and `verdict` say why."""
        options, unit = self.options, self._ratio_unit
        for own, (_, previous) in self.standings.items():
            if previous is None:
                yield self._row(own, names.ICER, unit, UNDEFINED, versus="")
            else:
                numbers = choices.ratio_summary(options, own, previous)
                yield self._row(own, names.ICER, unit, numbers, versus=options.names[previous])
            gains = options.mean_effects[own] > 0 and options.mean_costs[own] >= 0
            numbers = choices.ratio_summary(options, own, 0) if gains else UNDEFINED
            yield self._row(own, names.AVERAGE_RATIO, unit, numbers)

    def _over_draws(self, values: Floats) -> list[list[float]]:
        """Means, which have no range. The draws of one parameter set count as one in the error."""
        options = self.options
        if not options.is_spread_known:
            return [UNDEFINED] * len(values)
        by_unit, weights = values, options.weights
        if options.draws_share_units:
            weights = options.unit_weights
            by_unit = values.reshape(len(values), len(weights), -1).mean(axis=-1)
        errors = error_of_weighted_mean(by_unit, weights)
        if options.has_chance and not options.draws_share_units:
            errors *= np.nan  # most of it is in the mean of the runs, which all draws share
        pairs = zip(options.mean(values), errors, strict=True)
        return [[max(mean, 0.0), math.nan, math.nan, error] for mean, error in pairs]

    def _budget_rows(self) -> Iterator[Row]:
        if self.budgets is None:
            return
        options = self.options
        costs = options.summary(options.cost, options.mean_costs)
        effects = options.summary(options.effect, options.mean_effects)
        for own in self.budget_steps:
            yield self._row(own, names.BEST_FROM, options.cost_unit, costs[own])
        for budget in self.budgets:
            own = choices.best_within(options, budget)
            yield self._row(own, names.AFFORDABLE, options.effect_unit, effects[own], budget=budget)
            is_within = options.cost.draws[[own]] <= budget + options.cost_noise[own]
            (chance,) = self._over_draws(is_within.astype(float))
            yield self._row(own, names.STAYS_WITHIN, "proportion", chance, budget=budget)

    def curves(self) -> Table:
        options, rows = self.options, list[tuple[Any, ...]]()
        known = 1.0 if options.is_spread_known else math.nan
        for threshold in sorted({*self._thresholds(CURVE_STEPS), *self.given_thresholds}):
            best, wins, regret = choices.choice_at(options, threshold)
            chances, evpi = (wins * options.weights).sum(axis=-1), float(options.mean(regret))
            benefits = options.mean_benefits(threshold)
            rows += [
                (threshold, name, benefits[own], chances[own] * known, own == best, evpi * known)
                for own, name in enumerate(options.names)
            ]
        return Table.from_rows(names.CURVE_COLUMNS, rows)

    def draws(self) -> Table:
        """In the layout that `--draws` reads."""
        options = self.options
        count, each = options.cost.draws.shape
        return Table(
            {
                "scenario": np.repeat(np.array(options.names, object), each),
                "run": np.tile(np.arange(each), count),
                "cost": options.cost.draws.ravel() + 0.0,
                "effect": options.effect.draws.ravel() + 0.0,
                "weight": np.tile(options.weights, count),
            }
        )
