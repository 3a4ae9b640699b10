"""What vaccines and courses do while people hold them, and how they end."""

import numpy as np

from tbmodels.core.arrays import Flags, Floats, Integers
from tbmodels.core.compartments.flows import Factors, Transitions
from tbmodels.core.compartments.frame import AGEING, Frame
from tbmodels.core.compartments.programmes.copies import (
    NOTHING,
    Copies,
    Family,
    Holders,
    shares_to_make_up,
)
from tbmodels.core.compartments.programmes.plan import COURSES, VACCINES
from tbmodels.core.compartments.tape import Rows, Tape
from tbmodels.core.natural_history.hiv import NO_HIV


def wane_vaccines(copies: Copies, family: Family) -> None:
    """Those whose vaccine wears off hold nothing."""
    waning = 1 / np.maximum(copies.plan.holdings["vaccine"]["mean_steps"], 1.0)
    shares = copies.frame.tape.numbers(waning)[:, None, None, None]
    _release(copies, family, Holders(copies, family).by_part(shares)[1])


def _release(copies: Copies, family: Family, shares: Rows) -> None:
    chosen = family.has_part & copies.has_layer & (copies.holding != NOTHING)
    copies.people[chosen].move_to(copies.like(chosen, holding=NOTHING), shares[chosen])


def share_ending(
    tape: Tape, lengths: Integers, steps: int, left: Rows | None = None
) -> tuple[Rows, Rows]:
    """For courses of these lengths, in a run that has so many `steps` left.

    Returns the share of each one's holders who end it now, and the row to which those who start it
    must then be added. If holders are lost fast, `left` has those who remain, by course and state.
    """
    shape = lengths.shape if left is None else left.shape
    starters, ending = tape.new(shape), tape.number(0.0).spread(*shape)
    for holding in np.flatnonzero(lengths < steps):
        # Those who leave are the share of all on the course who started it its length ago.
        started = tape.remembered((lengths[holding], *shape[1:]))
        if left is not None:
            started.set(started, left[holding] / started.sum())
        ending = ending.with_rows(holding, started[-1].share_of(started.sum()))
        started[:0:-1].set(started[-2::-1])
        started[0].set(0.0)
        starters = starters.with_rows(holding, started[0])
    return ending, starters


def end_courses(copies: Copies, family: Family, steps: int) -> Rows:
    """With their cures. `steps` are those that the run has left.

    Returns, for each holding, the row to which those who start it in this step must be added.
    """
    frame, tape, courses = copies.frame, copies.frame.tape, copies.plan.holdings["course"]
    is_course = np.isin(np.arange(len(courses)), family.holdings)
    ending, starters = share_ending(tape, np.where(is_course, courses["steps"], steps), steps)
    ending = ending[:, None, None, None]
    with tape.only_if(ending.reshape(-1).sum()):
        leaving = Holders(copies, family).by_part(ending)[1]
        if courses["cure"].any():
            infected = frame.states_with("infected")
            cure = _by_cell(frame, np.multiply.outer(courses["cure"], _responds(frame)))
            of_everyone, cured = Holders(copies, family, infected).by_part(ending * cure)
            on_course = family.has_part & (copies.holding != NOTHING)
            afterwards = copies.people.with_rows(on_course, copies.like(on_course, holding=NOTHING))
            cleared = [frame.states.index(frame.structure.state_after_cure)]
            targets = copies.by_layer(copies.everyone, afterwards)[:, cleared]
            copies.layers[:, infected].move_to(targets, copies.by_layer(of_everyone, cured))
            on_course &= copies.has_layer
            uncured = leaving[on_course][:, infected] - cured[on_course]
            uncured = uncured.share_of(cured[on_course].complement())
            leaving = leaving.with_rows(np.ix_(on_course, infected), uncured)
        _release(copies, family, leaving)
    return starters


def _responds(frame: Frame) -> Flags:
    """To therapy, by cell. It has an axis of one where cells do not differ."""
    responds = frame.structure.responds_to_therapy()[:1]
    return responds[:, :1] if responds.all() else responds


def _by_cell(frame: Frame, values: Floats) -> Rows:
    """From values by holding and cell, with an axis for the states."""
    return frame.tape.numbers(values)[:, None]


def ageing_of(copies: Copies, family: Family, of_holders: Rows) -> Rows:
    """The share of each layer who reach the next band, given that for each holding of a vaccine."""
    usual, is_holder = copies.frame.tape.table(AGEING), family.has_part & (copies.holding >= 0)
    holders, schedules = copies.people[is_holder], family.schedule[is_holder]
    others = copies.everyone - holders.sum_by(schedules, family.size)
    wanted = (copies.everyone * usual).spread(*others.shape)
    tilted = of_holders[copies.holding[is_holder]][:, None]
    tilted, of_others = shares_to_make_up(wanted, holders, schedules, tilted, others)
    shares = usual.spread(*copies.people.shape)
    shares = shares.with_rows(family.has_part, of_others[family.schedule[family.has_part]])
    return copies.by_layer(usual, shares.with_rows(is_holder, tilted))


def factors_of(copies: Copies, transitions: Transitions) -> Factors:
    """What is left of the rates of infection and progression, in each layer."""
    frame, holdings = copies.frame, copies.plan.holdings
    has_hiv = (frame.structure.hiv_statuses()[: frame.cells[0]] != NO_HIV).astype(int)
    is_infection = transitions.of_kind("infection")
    is_onset = transitions.of_kind("progression") | transitions.where(lambda own: own.is_at_once)

    def left_by(code: int, risks: Floats, sources: Integers) -> list[Rows]:
        """`risks` is by holding and cell."""
        family, states = copies.families.get(code), np.unique(sources)
        if family is None or (risks[family.holdings] == 1).all():
            return []
        prevented = _by_cell(frame, 1 - risks)
        left = copies.by_layer(*Holders(copies, family, states).by_part(prevented, Rows.complement))
        return [
            frame.tape.number(1.0).spread(*copies.layers.shape).with_rows(np.s_[:, states], left)
        ]

    infected_from, ill_from = (transitions.source_state[own] for own in (is_infection, is_onset))
    of_infection, of_disease = (
        holdings["vaccine"][name][:, has_hiv, np.newaxis]
        for name in ("infection_risk", "disease_risk")
    )
    on_course = np.where(_responds(frame), holdings["course"]["risk"][:, None, None], 1.0)
    return Factors(
        left_by(VACCINES, of_infection, infected_from),
        left_by(VACCINES, of_disease, ill_from) + left_by(COURSES, on_course, ill_from),
    )
