"""The tape of a scenario, from the step of its first offer. The baseline runs beside it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbmodels.core.arrays import Floats, Records
from tbmodels.core.compartments import population
from tbmodels.core.compartments.ages import ADULT_AGE, Calendar, Demography, calendar_of
from tbmodels.core.compartments.care.services import ChangedCare
from tbmodels.core.compartments.flows import NO_FACTORS, Infection, Transitions, follow_flows
from tbmodels.core.compartments.frame import AGEING, RISE, Count, Frame
from tbmodels.core.compartments.packing import packed
from tbmodels.core.compartments.programmes import art, changes, holdings, rounds
from tbmodels.core.compartments.programmes.cohorts import tilts_of
from tbmodels.core.compartments.programmes.copies import Copies, Family
from tbmodels.core.compartments.programmes.diagnosis import DELAY_SHARES, Waits
from tbmodels.core.compartments.programmes.eligibility import Span
from tbmodels.core.compartments.programmes.levels import Levels
from tbmodels.core.compartments.programmes.offers import offers_within
from tbmodels.core.compartments.programmes.plan import COURSES, VACCINES, plan_of
from tbmodels.core.compartments.programmes.products import DoseTilts, Products
from tbmodels.core.compartments.programmes.screening import Tests
from tbmodels.core.compartments.pruning import pruned
from tbmodels.core.compartments.steps import Played, forces_of, step_baseline
from tbmodels.core.compartments.structure import IN_LUNGS, Structure
from tbmodels.core.compartments.tape import Rows
from tbmodels.core.programmes import offers as kinds
from tbmodels.core.programmes.care import ContactInvestigation
from tbmodels.core.programmes.kinds import (
    FURTHER_KINDS,
    Overlap,
    WithProgrammes,
    overlap_of,
    programmes_of,
)
from tbmodels.core.programmes.offers import Clock, first_step
from tbmodels.core.programmes.policies import EVERYONE
from tbmodels.core.programmes.programme import Programme
from tbmodels.core.schema import Section


class Scenario(NamedTuple):
    first_step: int
    played: Played


def scenario_of(
    structure: Structure, intervention: Section, demography: Demography, clock: Clock, steps: int,
    counts: tuple[Count, ...],
) -> Scenario | None:  # fmt: skip
    """None if nothing is offered within these steps."""
    programmes, overlap = tuple(programmes_of(intervention).values()), overlap_of(intervention)
    if not programmes:
        return None
    return _recorded(structure, programmes, overlap, demography, clock, steps, counts)


@lru_cache(maxsize=16)
def _recorded(
    structure: Structure, programmes: tuple[Programme, ...], overlap: Overlap,
    demography: Demography, clock: Clock, steps: int, counts: tuple[Count, ...],
) -> Scenario | None:  # fmt: skip
    """It serves every batch of a job."""
    programmes = tuple(map(_for_members, programmes))
    by_name = {str(position): own for position, own in enumerate(programmes)}
    intervention = WithProgrammes.model_construct(programmes=by_name, overlap=overlap)
    offers = offers_within(intervention, clock, steps, structure.group_names)
    further = [own for own in programmes if own.kind in FURTHER_KINDS and not own.why_idle()]
    further = [own for own in further if clock.start_of(own) < steps]
    first = min([first_step(offers, steps), *map(clock.start_of, further)])
    if first == steps:
        return None
    is_interrupted = kinds.ART_INTERRUPTION in offers["kind"]
    can_cure = bool(offers["course"]["cure"].any())
    can_cure |= any(isinstance(own, ContactInvestigation) for own in further)
    frame = Frame(structure, counts, structure.cells[0] if is_interrupted else 0, can_cure)
    step = _Step(frame, offers, first, calendar_of(demography, clock, steps))
    step.record(Levels(frame, clock, step.span, overlap, step.tables), further)
    recording = packed(pruned(frame.tape.finished(), step.tables))
    return Scenario(step.span.first, Played(recording, frame.places(), step.tables))


def _for_members(programme: Programme) -> Programme:
    """Those of a risk group are adults."""
    if programme.group == EVERYONE or programme.ages[0] >= ADULT_AGE:
        return programme
    return programme.model_copy(update={"min_age": float(ADULT_AGE)})


class _Step:
    def __init__(self, frame: Frame, offers: Records, first: int, calendar: Calendar) -> None:
        self.frame, self.structure, self.offers = frame, frame.structure, offers
        self.span = Span.since(first, frame.structure, calendar)
        self.ageing = calendar.ageing[self.span.first :]
        self.tables: dict[Any, Floats] = {}

    def _of_kind(self, kind: int) -> Records:
        return self.offers.compress(self.offers["kind"] == kind)

    def _table(self, name: str, values: NDArray[Any]) -> Rows:
        self.tables[name] = values.reshape(len(values), -1, values.shape[-1])
        return self.frame.tape.table(name, values.shape[1:-1])

    def record(self, levels: Levels, further: Sequence[Programme]) -> None:
        """Programmes act first, on the people whom the last step left."""
        frame, tape, transitions = self.frame, self.frame.tape, Transitions(self.frame)
        baseline = step_baseline(transitions, is_counted=False)
        drivers, groups = baseline.drivers, baseline.groups
        people, care = transitions.given_people(), ChangedCare(transitions, levels, further)
        in_lungs = people[0, frame.states_with(*IN_LUNGS)]
        before_rounds = in_lungs.sum() * 1.0
        ageing, copies = tape.table(AGEING), None
        if len(delivered := self.offers.compress(self.offers["kind"] <= kinds.VACCINATION)):
            copies = Copies(frame, plan_of(self.structure, delivered, self.span), people[0])
            people, ageing = copies.layers, self._hold_rounds(copies)
        screened_out = before_rounds - in_lungs.sum()
        self._change_art(people)
        ageing = ageing.spread(*people.shape)
        population.grow_older(frame, people[:1], ageing[0], is_counted=True)
        census = population.census_of(people[0])
        population.follow_drivers(frame, people[:1], drivers, is_counted=True)
        for layer in range(len(people)):
            if layer:
                population.follow_copy(frame, people[[layer]], ageing[layer], drivers)
            if groups:
                groups.move(people[layer])

        rise = tape.given(RISE, (len(self.structure.forces),))
        infection = Infection(frame, people[0], drivers.everyone_after(census), rise)
        factors = holdings.factors_of(copies, transitions) if copies else NO_FACTORS
        in_every_layer = care.risks_left(people, baseline.rates)
        factors = factors._replace(progression=[*in_every_layer, *factors.progression])
        forces, weights = forces_of(frame, infection), groups.weights if groups else None
        rates = care.changed(transitions.rates(forces, len(people), factors, weights))
        if waits := self._waits(transitions):
            rates = waits.changed(rates, people)
        years = follow_flows(transitions, people, rates, is_counted=True)
        infection.learn_from(years)
        if waits:
            waits.learn_from(years, rates)
        usual_starts = transitions.starts(baseline.years, baseline.rates)
        care.end_step(people, years, rates[:, 0], usual_starts, screened_out)

    def _hold_rounds(self, copies: Copies) -> Rows:
        """Returns the share of each layer who grow older."""
        plan, tape = copies.plan, self.frame.tape
        vaccines, courses = copies.families.get(VACCINES), copies.families.get(COURSES)
        ageing = tilts = starters = None
        if vaccines:
            ageing, *of_doses = self._tilts(copies, vaccines)
            tilts = DoseTilts(*of_doses)
            holdings.wane_vaccines(copies, vaccines)
        if courses:
            starters = holdings.end_courses(copies, courses, self.span.steps)[courses.holdings]
        self._table(rounds.OFFERED, plan.offered)
        self._table(rounds.OPENS, plan.opens[..., np.newaxis])
        self._table(rounds.SLACK, plan.slack[..., np.newaxis])
        has_rounds = np.bincount(plan.offers["step"] - self.span.first, minlength=self.span.steps)
        with tape.only_if(self._table("has rounds", has_rounds[:, np.newaxis])):
            products = _serve(rounds.Round(copies, tilts.own if tilts else None), tilts)
            if starters is not None:
                new = products[COURSES].new
                starters.add(new.reshape(len(new), -1).sum(1).of_all_ages())
        if vaccines and ageing is not None:
            return holdings.ageing_of(copies, vaccines, ageing)
        return tape.table(AGEING)

    def _tilts(self, copies: Copies, vaccines: Family) -> list[Rows]:
        """By holding and cell: the share who grow older, and then the `DoseTilts`."""
        tilts = tilts_of(self.structure, copies.plan, self.span)
        ageing = np.minimum(tilts.ageing * self.ageing[:, np.newaxis, np.newaxis], 1.0)
        positions = np.zeros(len(copies.plan.holdings), int)
        positions[vaccines.holdings] = range(len(vaccines.holdings))
        tables = {
            "holders' ageing": ageing,
            "own dose": tilts.own_dose,
            "other dose": tilts.other_dose,
            "stronger dose": tilts.stronger_dose,
        }
        sorts = tilts.sort_of_cell[: self.frame.cells[0]]
        return [self._table(name, own)[positions][:, sorts] for name, own in tables.items()]

    def _change_art(self, people: Rows) -> None:
        if not (hiv := self.structure.hiv):
            return
        if len(offers := self._of_kind(kinds.ART_SCALE_UP)):
            self.tables |= art.scale_up_art(self.frame, hiv, people, offers, self.span)
        if len(offers := self._of_kind(kinds.ART_INTERRUPTION)):
            sort_of_cell, shares = changes.interrupted_shares(self.structure, offers, self.span)
            self._table(art.INTERRUPTED, shares)
            art.interrupt_art(self.frame, hiv, people, sort_of_cell)

    def _waits(self, transitions: Transitions) -> Waits | None:
        if not len(offers := self._of_kind(kinds.DIAGNOSIS)):
            return None
        sort_of_cell, factors, shares = changes.shares_by_delay(self.structure, offers, self.span)
        if len(factors) == 1:
            return None
        self._table(DELAY_SHARES, shares)
        return Waits(transitions, sort_of_cell, factors)


def _serve(reached: rounds.Round, tilts: DoseTilts | None) -> dict[int, Products]:
    """Each schedule serves its own people, and then acts on the others' parts and on everyone."""
    copies = reached.copies
    tests = Tests(reached) if kinds.SCREENING in copies.plan.kinds else None
    products = {code: Products(reached, own) for code, own in copies.families.items()}
    reached.set_apart()
    for own in products.values():
        own.take_own()
    if tests:
        tests.treat_own()
    reached.put_back()
    for own in products.values():
        own.hand_over(tilts)
    if tests:
        tests.treat_in_other_layers()
    reached.start_cycles_again()
    return products
