"""Running some draws of a declared model. History runs once, and scenarios branch from it."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from tbmodels.core.arrays import Drawn, Floats, Integers
from tbmodels.core.compartments import frame, population, steps
from tbmodels.core.compartments.ages import Calendar, calendar_of
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.frame import NUMBERS, PEOPLE, Count
from tbmodels.core.compartments.programmes.scenario import Scenario, scenario_of
from tbmodels.core.compartments.recording import zero_rows
from tbmodels.core.compartments.steps import CONTACT_RATE, Played
from tbmodels.core.compartments.structure import ONSETS, Structure
from tbmodels.core.compartments.trend import Trend
from tbmodels.core.compiler.lanes import WIDTH
from tbmodels.core.natural_history.art import coverages_on
from tbmodels.core.programmes.offers import Clock
from tbmodels.core.schema import Section

# After its prevalence is known, the rate of HIV infection is its mean over this many years before.
HIV_MEAN_YEARS = 5


class Timeline(NamedTuple):
    """The steps of a run, and the periods in which they are reported."""

    clock: Clock
    calendar: Calendar
    periods: Integers
    """That of each step. Those before the first are given it, and are not counted."""
    flags: Mapping[str, Floats]
    """The tapes' tables that have one number for each step."""

    @property
    def period_count(self) -> int:
        """How many are reported."""
        return int(self.periods[-1]) + 1


def timeline_of(
    model: Declaration, reported: range, reference_year: float, is_by_step: bool
) -> Timeline:
    """From the model's start to the end of the reported years."""
    per_year = model.steps_per_year
    clock = Clock(model.start_year, per_year, reference_year)
    calendar = calendar_of(model.demography, clock, (reported.stop - model.start_year) * per_year)
    since_first = np.arange(len(calendar.dates)) - (reported.start - model.start_year) * per_year
    years, within_year = np.divmod(since_first, per_year)
    # A step's people stand for its middle, so mid-year is the mean of two steps.
    is_by_mid_year = np.abs(within_year + 0.5 - per_year / 2) < 1
    census_weight = np.ones(len(years)) if is_by_step else is_by_mid_year / 2
    is_known = calendar.dates <= model.hiv_known_until
    is_recent = is_known & (model.hiv_known_until - HIV_MEAN_YEARS < calendar.dates)
    art_coverage = coverages_on(model.art_series, calendar.dates)
    flags: dict[str, Any] = {
        frame.IS_REPORTED: years >= 0,
        frame.CENSUS_WEIGHT: census_weight * per_year,  # it multiplies a step's person-years
        population.HIV_IS_KNOWN: is_known,
        population.SETS_LATER_HIV: is_recent / (HIV_MEAN_YEARS * per_year),
        population.ART_COVERAGE: art_coverage,
        population.ART_HAS_BEGUN: art_coverage.cumsum() > 0,
    }
    return Timeline(clock, calendar, np.maximum(since_first if is_by_step else years, 0), flags)


class _Player:
    """Plays tapes one after another, each from the people whom the last one left."""

    def __init__(
        self, model: Declaration, structure: Structure, time: Timeline, draws: int
    ) -> None:
        self.model, self.structure, self.time, self.draws = model, structure, time, draws
        self.by_step: dict[Any, Floats] = {
            frame.BAND_SIZES: time.calendar.people[:, np.newaxis],
            frame.AGEING: time.calendar.ageing[:, np.newaxis],
            **{name: own[:, np.newaxis, np.newaxis] for name, own in time.flags.items()},
        }
        for position in range(len(model.formulas.series)):
            self.by_step[position] = model.formulas.series_values(position, time.calendar.dates)
        self._people = np.zeros((draws, len(structure.states) * math.prod(structure.cells), WIDTH))
        self._given = {NUMBERS: model.formulas.number_rows(draws)}
        self._held_rates: list[Floats] = []

    def play(
        self, played: Played, steps: slice | Integers, periods: Integers, counts: Floats
    ) -> None:
        """`periods` has that of each of these steps."""
        given = self._given | {PEOPLE: self._people[:, played.places]}
        self._given |= played.recording.run(
            given, self.by_step, steps, periods, counts, played.tables
        )
        if PEOPLE in self._given:
            self._people[:, played.places] = self._given.pop(PEOPLE)

    def start(self, held_until: Sequence[float]) -> None:
        """Find the steady state, and the contact rate of each force in each step."""
        first_step, dates = (
            np.zeros(steps.most_sweeps(self.structure), np.int64),
            self.time.calendar.dates,
        )
        steady, without_hiv = (
            _outside_groups(tape(self.structure.without_groups()), self.structure)
            for tape in (steps.steady_state, steps.without_hiv)
        )
        self.play(steady, first_step, first_step, zero_rows(self.draws, 1, 0))
        ends = np.maximum(np.searchsorted(dates, held_until), 1)
        rates = zero_rows(self.draws, ends.max(), len(ends))
        self.play(without_hiv, slice(ends.max()), np.arange(ends.max()), rates)
        self._held_rates = [rates[:, :end, position, 0] for position, end in enumerate(ends)]
        self.set_contact_rates(1.0)

    def set_contact_rates(self, factors: Drawn) -> None:
        """They stay level once they are no longer held, but for these factors."""
        for position, own in enumerate(self._held_rates):
            held_steps = np.minimum(np.arange(len(self.time.periods)), own.shape[1] - 1)
            self.by_step[CONTACT_RATE, position] = own[:, held_steps] * factors

    def empty_groups(self) -> None:
        """Put the people of every risk group among those who are in none."""
        by_level = self._people.reshape(self.draws, -1, len(self.structure.risk_groups) + 1, WIDTH)
        for level in range(1, by_level.shape[2]):
            by_level[:, :, 0] += by_level[:, :, level]

    def branch(self, time: Timeline | None = None) -> "_Player":
        """One that goes on from here by itself, on this timeline or another with the same start."""
        other = _Player(self.model, self.structure, time, self.draws) if time else copy(self)
        other.by_step, other._given = dict(other.by_step), dict(self._given)
        other._people, other._held_rates = self._people.copy(), self._held_rates
        other.set_contact_rates(1.0)
        return other


def _outside_groups(played: Played, structure: Structure) -> Played:
    """A tape that has no risk groups, for those of the structure's people who are in none."""
    return played._replace(places=played.places * (len(structure.risk_groups) + 1))


def _factors_for(trend: Trend, player: _Player, now: int) -> Floats:
    """Those that keep the baseline on its line. `now` must not be after its last year has begun."""
    years = range(trend.last_year, trend.until + 1)
    time = timeline_of(player.model, years, 0, False)
    end, after_data = len(time.periods), time.clock.step_of(trend.last_year + 1)
    plain = player.structure.without_groups()
    played = _outside_groups(steps.baseline(plain, (Count("events", ONSETS),)), player.structure)
    shape = player.draws, len(years), math.prod(plain.cells)
    history, known = player.branch(time), zero_rows(*shape)
    history.empty_groups()
    history.play(played, slice(now, after_data), time.periods[now:after_data], known)
    people = player.model.demography.people_on(np.add(years, 0.5)).sum(axis=1)

    def incidence_under(factors: Floats) -> Floats:
        trial, cases = history.branch(), zero_rows(*shape)
        trial.set_contact_rates(np.pad(factors, ((0, 0), (after_data, 0)), constant_values=1))
        trial.play(played, slice(after_data, end), time.periods[after_data:], cases)
        incidence: Floats = (known + cases).reshape(*shape[:2], -1).sum(axis=-1) / people
        return incidence

    found = trend.solved(incidence_under, time.calendar.dates[after_data:])
    return trend.factors(found, player.time.calendar.dates)


def _trend_within(model: Declaration, time: Timeline) -> Trend | None:
    """A run that ends with its data needs none."""
    is_needed = model.trend and model.trend.last_year + 1 < time.calendar.dates[-1]
    return model.trend if is_needed else None


def trend_factors(model: Declaration, time: Timeline) -> Floats:
    """On the contact rates of one draw, in each step."""
    if not (trend := _trend_within(model, time)):
        return np.ones((1, len(time.periods)))
    player = _Player(model, model.structure(), time, 1)
    player.start(model.forces_held_until)
    return _factors_for(trend, player, 0)


def run_scenarios(
    model: Declaration, interventions: Sequence[Section], time: Timeline, draws: int,
    counts: tuple[Count, ...],
) -> Floats:  # fmt: skip
    """Shape (scenarios, draws, periods, counts, cells, bands)."""
    structure, end = model.structure(), len(time.periods)
    player, history = _Player(model, structure, time, draws), steps.baseline(structure, counts)
    player.start(model.forces_held_until)
    scenarios = [
        scenario_of(structure, own, model.demography, time.clock, end, counts)
        for own in interventions
    ]
    shape = draws, time.period_count, len(counts) * math.prod(structure.cells)
    every = zero_rows(len(scenarios), *shape)

    def first_step(scenario: Scenario | None) -> int:
        return scenario.first_step if scenario else end

    # The scenario that branches last holds the history until its own turn comes.
    in_order, now = sorted(range(len(scenarios)), key=lambda at: first_step(scenarios[at])), 0
    shared = every[in_order[-1]]
    trend, branching = _trend_within(model, time), first_step(scenarios[in_order[0]])
    shared_until = min(branching, time.clock.step_of(trend.last_year)) if trend else branching
    if structure.risk_groups:
        now = time.clock.step_of(model.groups_form_in)
        plain = _outside_groups(steps.baseline(structure.without_groups(), ()), structure)
        player.play(plain, slice(now), time.periods[:now], zero_rows(draws, 1, 0))
    if trend:
        player.play(history, slice(now, shared_until), time.periods[now:shared_until], shared)
        now = shared_until
        player.set_contact_rates(_factors_for(trend, player, now))
    for position in in_order:
        scenario, until = scenarios[position], first_step(scenarios[position])
        if now < until:
            player.play(history, slice(now, until), time.periods[now:until], shared)
        now = until
        if position != in_order[-1]:
            every[position] = shared
        if scenario:
            player.play(scenario.played, slice(now, end), time.periods[now:], every[position])
    return every.reshape(*every.shape[:3], len(counts), math.prod(structure.cells), WIDTH)
