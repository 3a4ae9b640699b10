"""The tapes of a run without programmes, in the order in which they are played.

A run starts from a steady state. A model without HIV then runs on from it, to find the contact
rates that give its forces of infection the values that they are held at. A contact rate that was
given would make the level of TB hang on decades of compound growth, and a fit would have to follow
a thin, curved ridge.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.compartments import population
from tbmodels.core.compartments.ages import NEWBORN
from tbmodels.core.compartments.care.services import Care
from tbmodels.core.compartments.flows import Infection, Transitions, follow_flows
from tbmodels.core.compartments.frame import AGEING, BAND_SIZES, PEOPLE, RISE, Count, Frame
from tbmodels.core.compartments.packing import packed
from tbmodels.core.compartments.population import LATER_HIV, Drivers
from tbmodels.core.compartments.pruning import pruned
from tbmodels.core.compartments.recording import Recording
from tbmodels.core.compartments.risk_groups import RiskGroups
from tbmodels.core.compartments.structure import DEAD, NEGATIVE, Structure
from tbmodels.core.compartments.tape import AFTER, BEFORE, Rows, stacked

# The name of the series of a force's contact rate has its position too.
CONTACT_RATE = "contact rate"
# The steady state is swept until the squares of its changes add up to less than this.
SETTLED = 1e-28
# It takes under 50 sweeps, unless people go back and forth much faster than they age.
USUAL_SWEEPS, MOST_SWEEPS = 80, 5000


class Played(NamedTuple):
    recording: Recording
    places: Integers
    """Where its people lie among all the compartments of the structure."""
    tables: Mapping[Any, Floats] = {}
    """Those that it alone reads, from its first step."""


def _held_forces(frame: Frame) -> Rows:
    return stacked([frame.value(own.held_at)[0, 0] for own in frame.structure.forces])


def most_sweeps(structure: Structure) -> int:
    """The steps for which the tape of the steady state is played."""
    return MOST_SWEEPS if any(map(structure.is_quick_return, structure.flows)) else USUAL_SWEEPS


@lru_cache(maxsize=8)
def steady_state(structure: Structure) -> Played:
    """Each of its steps is a sweep."""
    frame = Frame(structure, hiv_levels=1)
    tape, transitions = frame.tape, Transitions(frame)
    shares, unsettled = tape.remembered((len(frame.states), transitions.cell_count)), tape.new(())
    with tape.section(BEFORE):
        unsettled.set(1.0)
    with tape.only_if(unsettled):
        before = shares * 1.0
        _sweep(transitions, shares)
        change = (shares - before).reshape(-1)
        unsettled.set((change.sum(times=change).of_all_ages() - SETTLED).at_least(0.0))
    sizes = tape.table(BAND_SIZES)
    with tape.section(AFTER):
        tape.keep(PEOPLE, shares * (sizes / shares.reshape(-1).sum()))
    return Played(tape.finished(), frame.places())


def _sweep(transitions: Transitions, shares: Rows) -> None:
    """Set each state's share of each band to that at which as many arrive as leave."""
    frame, tape = transitions.frame, transitions.frame.tape
    sizes, ageing, newborn = tape.table(BAND_SIZES), tape.table(AGEING), tape.by_age(NEWBORN)
    sources = shares.reshape(-1)[transitions.source]
    rates = transitions.rates(_held_forces(frame))[:, 0] * tape.step_years
    exits = rates.sum_by(transitions.source, shares.at.size).reshape(*shares.shape)
    is_death = transitions.target_state == DEAD
    dying = sources[is_death].sum(times=rates[is_death])
    entering = _from_younger(sizes * ageing) / sizes
    # Those who enter a band dilute it, and in the first band they are born.
    diluting = entering.plus(newborn, ageing)
    # The dead are made up for by everyone else, as long as that is slower than ageing.
    leaving = diluting.minus(dying.at_most(diluting * 0.5), tape.by_age(1 - NEWBORN))
    for state in range(len(frame.states)):
        coming = transitions.target_state == state
        cells = transitions.target[coming] % transitions.cell_count
        arriving = sources[coming].sum_by(cells, transitions.cell_count, rates[coming])
        if state == frame.states_with("uninfected")[0]:
            arriving = arriving.plus(newborn * (ageing + dying), frame.birth_shares()[NEGATIVE])
        arriving = arriving.plus(_from_younger(shares[state]), entering)
        shares[state].set(arriving / (leaving + exits[state]))


def _from_younger(rows: Rows) -> Rows:
    """Each band has the number of the one before it."""
    moved = rows * 1.0
    moved.grow_older(1.0)
    return moved


@lru_cache(maxsize=8)
def without_hiv(structure: Structure) -> Played:
    """It counts the contact rate of each force."""
    frame = Frame(structure, hiv_levels=1)
    tape, held = frame.tape, _held_forces(frame)
    people = tape.given(PEOPLE, (1, *frame.shape))
    people.grow_older(tape.table(AGEING))
    census = population.census_of(people[0])
    drivers = population.solve_drivers(frame, census, None)
    population.follow_drivers(frame, people, drivers, False)
    rise = tape.remembered(held.shape)
    infection = Infection(frame, people[0], drivers.everyone_after(census), rise)
    wholes = np.array([own.whole for own in structure.forces])
    contact_rates = held[wholes] / infection.foreseen[wholes]
    tape.count(np.arange(len(held)), contact_rates)
    is_part = wholes != np.arange(len(held))
    forces = held.with_rows(is_part, contact_rates[is_part] * infection.foreseen[is_part])
    transitions = Transitions(frame)
    infection.learn_from(follow_flows(transitions, people, transitions.rates(forces), False))
    return Played(tape.finished(), frame.places())


def forces_of(frame: Frame, infection: Infection) -> Rows:
    """In this step."""
    names = [(CONTACT_RATE, position) for position in range(len(frame.structure.forces))]
    return stacked([frame.tape.series(name) for name in names]) * infection.foreseen


class Baseline(NamedTuple):
    """What a scenario takes from its step."""

    drivers: Drivers
    groups: RiskGroups | None
    years: Rows
    rates: Rows


def step_baseline(transitions: Transitions, is_counted: bool) -> Baseline:
    """If it is counted, its people are kept too, for the next tape to start from."""
    frame, tape = transitions.frame, transitions.frame.tape
    people, later_hiv = transitions.given_people(), tape.given(LATER_HIV)
    rise = tape.given(RISE, (len(frame.structure.forces),))
    population.grow_older(frame, people, tape.table(AGEING), is_counted)
    census = population.census_of(people[0])
    drivers = population.solve_drivers(frame, census, later_hiv)
    population.follow_drivers(frame, people, drivers, is_counted)
    groups = RiskGroups(transitions, people) if frame.structure.risk_groups else None
    infection = Infection(frame, people[0], drivers.everyone_after(census), rise)
    rates = transitions.rates(
        forces_of(frame, infection), weights=groups.weights if groups else None
    )
    years = follow_flows(transitions, people, rates, is_counted)
    infection.learn_from(years)
    if groups:
        groups.learn_from(years, rates[:, 0])
    if is_counted:
        Care(transitions).count(people[0], years, rates[:, 0])
        kept = {PEOPLE: people, LATER_HIV: later_hiv, RISE: rise}
        for name, rows in (kept | groups.remembered if groups else kept).items():
            tape.keep(name, rows)
    return Baseline(drivers, groups, years, rates[:, 0])


@lru_cache(maxsize=32)
def baseline(structure: Structure, counts: tuple[Count, ...]) -> Played:
    """For the history that all scenarios share, and for the rest of the baseline."""
    frame = Frame(structure, counts)
    step_baseline(Transitions(frame), is_counted=True)
    recording = frame.tape.finished()
    if any(own.without_births for own in structure.strata):
        recording = packed(pruned(recording, {}))  # many compartments are then always empty
    return Played(recording, frame.places())
