"""A step of a model's flows, and its forces of infection.

States, and the levels within each, are solved in their declared order, each with the people who
have just come from earlier ones. Those who go back to an earlier one arrive at the end of the step.
That would matter where they can soon leave again, so such people get a second pass.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Flags, Integers
from tbmodels.core.compartments.frame import CENSUS_WEIGHT, IS_REPORTED, PEOPLE, Frame
from tbmodels.core.compartments.structure import DEAD, DISEASED, NEGATIVE_RATES, Flow, Role
from tbmodels.core.compartments.tape import Rows, joined, stacked


class Factors(NamedTuple):
    """What programmes multiply rates by, in each layer and compartment."""

    infection: Sequence[Rows] = ()
    progression: Sequence[Rows] = ()


NO_FACTORS = Factors()


class Transitions:
    """A model's flows, with one entry for each cell that each leaves."""

    def __init__(self, frame: Frame) -> None:
        self.frame, structure = frame, frame.structure
        self.flows = [own for own in structure.flows if own.source in frame.states]
        levels, self.cell_count = frame.cells[0], math.prod(frame.cells)
        leaving = np.array([structure.cells_with(own.among)[:levels] for own in self.flows])
        self.flow, self.cell = np.nonzero(leaving.reshape(len(self.flows), -1))
        after = np.array([structure.cells_after(own.into)[:levels] for own in self.flows])
        states = {DEAD: DEAD} | {own: at for at, own in enumerate(frame.states)}
        self.source_state = np.array([states[own.source] for own in self.flows])[self.flow]
        self.target_state = np.array([states[own.target] for own in self.flows])[self.flow]
        self.source = self.source_state * self.cell_count + self.cell
        self.target_cell = after[leaving]
        self.target = self.target_state * self.cell_count + self.target_cell
        self.is_back: Flags = (self.target <= self.source) & (self.target_state != DEAD)
        self.is_quick_return = self.is_back & self.where(structure.is_quick_return)

    def where(self, test: Callable[[Flow], bool]) -> Flags:
        """Those of the flows that pass a test."""
        return np.array([test(own) for own in self.flows])[self.flow]

    def of_kind(self, kind: str) -> Flags:
        """Those of the flows of one kind."""
        return self.where(lambda own: own.kind == kind)

    def values(self, value: Callable[[int], Rows], positions: list[int | None]) -> Rows:
        """For each entry, from a formula for each flow. None stands for 1."""
        one = self.frame.tape.number(1.0)
        by_flow = stacked(
            [one if own is None else value(own) for own in positions], *self.frame.cells
        )
        return by_flow.reshape(len(positions), -1)[self.flow, self.cell]

    def given_people(self) -> Rows:
        """One layer. A tape is told which compartments no flow can reach, so as to drop them."""
        frame = self.frame
        is_reached = np.zeros(frame.shape, bool)
        is_reached[frame.states_with("uninfected")[0]] = frame.has_births()
        is_alive, known = self.target_state != DEAD, 0
        while known < (known := is_reached.sum()):
            is_reached.flat[self.target[is_alive & is_reached.flat[self.source]]] = True
        return frame.tape.given(PEOPLE, (1, *frame.shape), is_reached[np.newaxis])

    def of_entries(self, by_cell: Rows, chosen: Flags) -> Rows:
        """The value in each one's cell."""
        return by_cell.spread(*self.frame.cells).reshape(-1)[self.cell[chosen]]

    def by_cell(self, values: Rows, chosen: Flags, times: Rows | None = None) -> Rows:
        """The totals of a value for each of the chosen entries."""
        return values.sum_by(self.cell[chosen], self.cell_count, times).reshape(*self.frame.cells)

    def by_source(self, rates: Rows, chosen: Flags) -> Rows:
        """For each compartment, the total rate of the chosen entries that leave it."""
        return rates[chosen].sum_by(self.source[chosen], math.prod(self.frame.shape))

    def taking(self, chosen: Flags, years: Rows, rates: Rows) -> Rows:
        """By cell, the people who take the chosen entries in these person-years."""
        return self.by_cell(years[self.source[chosen]], chosen, rates[chosen])

    def starts(self, years: Rows, rates: Rows, roles: Sequence[Role] = DISEASED) -> Rows:
        """By cell, the people with these roles who are diagnosed and start treatment."""
        has_role = np.isin(self.source_state, self.frame.states_with(*roles))
        return self.taking(self.of_kind("diagnosis") & has_role, years, rates)

    def rates(
        self, forces: Rows, layers: int = 1, factors: Factors = NO_FACTORS,
        weights: Rows | None = None,
    ) -> Rows:  # fmt: skip
        """Shape (entries, layers). Any `weights` are by entry, for infection and progression."""
        value = self.frame.values_under(forces)
        rates = self.values(value, [own.rate for own in self.flows])
        if weights is not None:
            chosen = self.of_kind("infection") | self.of_kind("progression")
            rates = rates.with_rows(chosen, rates[chosen].times_once(weights[chosen]))
        rates = rates[:, None].spread(len(rates), layers)
        for kind, own in zip(Factors._fields, factors, strict=True):
            if own:
                chosen = self.of_kind(kind)
                rates = rates.with_rows(chosen, self._times(rates[chosen], chosen, own))
        is_split = self.where(lambda own: own.at_once is not None)
        if not is_split.any():
            return rates
        is_at_once = self.where(lambda own: own.is_at_once)
        share = self.values(value, [own.at_once for own in self.flows])[is_at_once, None]
        if factors.progression:
            share = self._times(share, is_at_once, factors.progression).at_most(1.0)
        at_once = rates[is_at_once] * share
        others = is_split & ~is_at_once
        return rates.with_rows(is_at_once, at_once).with_rows(others, rates[others] - at_once)

    def _times(self, values: Rows, chosen: Flags, factors: Sequence[Rows]) -> Rows:
        for factor in factors:
            values = values.times_once(by_compartment(factor)[self.source[chosen]])
        return values


def by_compartment(people: Rows) -> Rows:
    """From the axes of people to (compartments, layers)."""
    return people.reshape(len(people), -1).moved_first(1)


def follow_flows(transitions: Transitions, people: Rows, rates: Rows, is_counted: bool) -> Rows:
    """Take people through the step. Returns the first layer's person-years, by compartment."""
    frame, stocks, sources = transitions.frame, by_compartment(people), transitions.source
    years, exposed = _follow_layer(transitions, stocks[:, 0], rates[:, 0], (sources, rates[:, 0]))
    if is_counted and frame.counts:
        with frame.tape.only_if(frame.tape.table(IS_REPORTED)):
            _count_events(transitions, years, rates[:, 0])
            _count_people(transitions, stocks[:, 0], years, rates[:, 0], exposed)
    if len(people) > 1:
        # One layer at a time stays in the processor's cache. Most of their exits are the same.
        is_shared = (rates.at[:, 1:] == rates.at[:, 1:2]).all(axis=1)
        shared = transitions.by_source(rates[:, 1], is_shared)
        leaving = np.append(np.arange(len(shared)), sources[~is_shared])
        for layer in range(1, len(people)):
            exits = leaving, joined([shared, rates[~is_shared, layer]])
            _follow_layer(transitions, stocks[:, layer], rates[:, layer], exits)
    return years


def _follow_layer(
    transitions: Transitions, stocks: Rows, rates: Rows, exits: tuple[Integers, Rows]
) -> tuple[Rows, Rows]:
    """Returns person-years: by compartment, and those that lead to each entry's late arrivals."""
    sources, targets, is_back = transitions.source, transitions.target, transitions.is_back
    is_onward, years = targets > sources, stocks.tape.new(stocks.shape)
    stocks.live(years, exits, (targets[is_onward], years[sources[is_onward]], rates[is_onward]))
    exposed = years[sources]
    if (is_quick := transitions.is_quick_return).any():
        more = _years_after_return(transitions, stocks, rates, exposed, is_quick)
        years[targets[is_quick].min() :].add(more[targets[is_quick].min() :])
        exposed = exposed.with_rows(is_quick, more[sources[is_quick]])
    stocks[targets[is_back]].add(exposed[is_back], rates[is_back])
    return years, exposed


def _years_after_return(
    transitions: Transitions, stocks: Rows, rates: Rows, exposed: Rows, is_quick: Flags
) -> Rows:
    """Take those who go back through the rest of the step, and add them to `stocks`.

    `exposed` has the person-years of each entry's source.
    """
    tape, sources, targets = stocks.tape, transitions.source, transitions.target
    first = targets[is_quick].min()  # they can reach no earlier compartment
    returned, years = tape.new(stocks[first:].shape), tape.new(stocks.shape)
    returned.set(0.0)
    leaves = sources >= first
    arrives = is_quick | (leaves & (targets > sources))
    at_risk = years[sources].with_rows(is_quick, exposed[is_quick])
    exits = sources[leaves] - first, rates[leaves]
    returned.live(
        years[first:], exits, (targets[arrives] - first, at_risk[arrives], rates[arrives])
    )
    stocks[first:].add(returned)
    return years


def _count_events(transitions: Transitions, years: Rows, rates: Rows) -> None:
    frame = transitions.frame
    for name in dict.fromkeys(name for own in transitions.flows for name, _ in own.counts):
        if frame.wants(name):
            chosen = transitions.where(lambda own, name=name: name in dict(own.counts))  # type: ignore[misc]
            weights = [dict(own.counts).get(name) for own in transitions.flows]
            counted = rates[chosen]
            if any(own is not None for own in weights):
                counted = counted * transitions.values(frame.value, weights)[chosen]
            cells = transitions.target_cell[chosen]
            frame.count(name, years[transitions.source[chosen]], counted, cells)


def _count_people(
    transitions: Transitions, stocks: Rows, years: Rows, rates: Rows, exposed: Rows
) -> None:
    """Those who arrive at the end of the step have lived half of it where they arrive.

    But those whom treatment fails have all their time as cases still to come.
    """
    frame, tape = transitions.frame, transitions.frame.tape
    state_of, cell_of = np.divmod(np.arange(len(stocks)), transitions.cell_count)
    declared = np.array(frame.states)[state_of]
    is_failure = transitions.where(lambda own: own.is_failure)
    lived_in = np.where(is_failure, transitions.source, transitions.target)

    def count_each(kind: str, weight: Rows) -> None:
        for count in (own for own in frame.counts if own.kind == kind):
            inside = np.isin(declared, count.states)
            frame.count(count, years[inside], weight, cell_of[inside])
            late = transitions.is_back & inside[lived_in]
            arriving = rates[late] * (weight * (tape.step_years / 2)) if late.any() else rates[late]
            cells = cell_of[lived_in[late]]
            frame.count(count, exposed[late], arriving, cells)

    count_each("years", tape.number(1.0))
    with tape.only_if(tape.table(CENSUS_WEIGHT)):
        count_each("people", tape.table(CENSUS_WEIGHT))
        if frame.wants(NEGATIVE_RATES):
            distinct = rates[np.unique(rates.at, return_index=True)[1]]
            frame.count(NEGATIVE_RATES, distinct.at_most(0.0).sum(), cells=np.array(0))
    for count in (own for own in frame.counts if own.kind == "people at the end"):
        inside = np.isin(declared, count.states)
        frame.count(count, stocks[inside], cells=cell_of[inside])


class Infection:
    """The infectious share of people, for each force.

    A step's infections come from its mean share. That is foreseen as the share at its start, plus
    the last step's rise. As a ratio, that would explode once a programme leaves next to no cases.
    """

    def __init__(self, frame: Frame, people: Rows, everyone: Rows, rise: Rows) -> None:
        """`people` has no axis of layers, and `everyone` is their total."""
        self._frame, self._rise, forces = frame, rise, frame.structure.forces
        self._weights = [self._weights_of(position) for position in range(len(forces))]
        contacts = stacked([frame.value(own.contacts) for own in forces], *frame.cells)
        contacts = contacts.reshape(len(forces), -1).moved_first(1)
        if (contacts.at == contacts.at[0]).all():
            self._contacts = everyone.of_all_ages(contacts[0])
        else:
            sizes = people.sum().reshape(-1, 1).spread(*contacts.shape)
            self._contacts = sizes.sum(times=contacts).of_all_ages()
        self._at_start = self._share_of(people.reshape(-1), 1.0)
        self.foreseen = (self._at_start + rise).at_least(0.0)

    def _weights_of(self, position: int) -> tuple[Integers, Rows]:
        frame, force = self._frame, self._frame.structure.forces[position]
        by_state = {at: own for at, own in force.infectiousness if at in frame.states}
        weights = stacked([frame.value(own) for own in by_state.values()], *frame.cells)
        with frame.outside_the_step(force.contacts, *by_state.values()):
            weights = weights * frame.value(force.contacts)
        compartments = np.arange(math.prod(frame.shape)).reshape(len(frame.states), -1)
        return compartments[list(map(frame.states.index, by_state))].ravel(), weights.reshape(-1)

    def _share_of(self, people: Rows, times: float) -> Rows:
        cases = stacked([people[at].sum(times=weights) for at, weights in self._weights])
        return cases.of_all_ages(times) / self._contacts

    def learn_from(self, years: Rows) -> None:
        """At the end of the step."""
        mean = self._share_of(years, self._frame.structure.steps_per_year)
        self._rise.set(mean - self._at_start)
