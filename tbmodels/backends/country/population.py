"""Ageing, births, HIV and ART. The baseline solves for the rates that keep it on the tables.

A scenario takes those rates as they are. So the lives that it saves stay in its population, and
its HIV infections do not rise to replace the people with HIV whom it loses.
"""

from typing import NamedTuple

from tbmodels.backends.country import records as codes
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compartments.reach import part_of
from tbmodels.core.compiler import lanes
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.lanes import Lanes, add_to, lane_sum, load, store


class Drivers(NamedTuple):
    """What happens to a population at the start of a step."""

    scale: Lanes
    """Other deaths and migration, as a factor on everyone in a band."""
    births: float
    births_with_hiv: float
    hiv_infection: float
    early_art_start: float
    late_art_start: float
    art_stop: float


@inner
def size_of(people: Floats) -> Lanes:
    """The people in each band, summed over the states of TB."""
    size = lanes.every_lane(0.0)
    for state in range(codes.TB_STATES):
        size += load(people[state])
    return size


@inner
def move(source: Floats, target: Floats, share: Lanes) -> None:
    """Move a share of each band, in every state of TB."""
    for state in range(codes.TB_STATES):
        moved = load(source[state]) * share
        store(source[state], load(source[state]) - moved)
        add_to(target[state], moved)


@inner
def advance_hiv(setting: Record, people: Floats, hiv_states: int, tally: Record) -> None:
    """A step's deaths from HIV, and then the move from early HIV to late."""
    for hiv in range(codes.LATE, hiv_states):
        dying = setting.hiv_death[hiv]
        add_to(tally.hiv_deaths[codes.HIV_CLASS[hiv]], size_of(people[hiv]) * dying)
        for state in range(codes.TB_STATES):
            store(people[hiv, state], load(people[hiv, state]) * (1 - dying))
    move(people[codes.EARLY], people[codes.LATE], setting.hiv_advance)


@inner
def grow_older(row: Floats, share: Lanes) -> None:
    """Move a share of each band to the next."""
    older = load(row) * share
    store(row, load(row) - older + lanes.shifted_up(older))


@inner
def solve_drivers(setting: Record, step: Record, people: Floats, later_hiv: float) -> Drivers:
    """For the baseline, whose people are in one layer, and have no interruption of ART."""
    negative, early = size_of(people[codes.NEGATIVE]), size_of(people[codes.EARLY])
    late, on_art = size_of(people[codes.LATE]), size_of(people[codes.ART])
    present, newborn = negative + early + late + on_art, load(codes.NEWBORN)
    births = max(lane_sum((load(step.people) - present) * newborn), 0.0)
    scale = (load(step.people) - newborn * births) / present
    negative, early, late, on_art = negative * scale, early * scale, late * scale, on_art * scale

    adults = load(codes.AGED_15_49)
    size, untreated = lane_sum(load(step.people) * adults), lane_sum((early + late) * adults)
    births_with_hiv = births * setting.infected_births * untreated / size
    at_risk = negative * load(setting.hiv_infection)
    infection = later_hiv
    if step.hiv_prevalence != codes.NO_PREVALENCE:
        wanted = step.hiv_prevalence * size - untreated - lane_sum(on_art * adults)
        infection = part_of(wanted, lane_sum(at_risk * adults))
    infection = min(infection, codes.MOST_INFECTED / setting.highest_hiv_infection)

    with_early = lane_sum(early) + lane_sum(at_risk) * infection + births_with_hiv
    with_late, treated = lane_sum(late), lane_sum(on_art)
    starts = step.art_coverage * (with_early + with_late + treated) - treated
    priority = setting.late_art_priority
    late_start = part_of(starts * priority, with_early + priority * with_late)
    early_start = part_of(starts - late_start * with_late, with_early)
    return Drivers(
        scale,
        births,
        births_with_hiv,
        infection,
        early_start,
        late_start,
        part_of(-starts, treated),
    )


@inner
def follow_drivers(
    setting: Record, drivers: Drivers, people: Floats, hiv_states: int, has_births: bool,
    tally: Record,
) -> None:  # fmt: skip
    """Apply a step's other deaths and migration, HIV infections, births and changes in ART."""
    for hiv in range(hiv_states):
        tally.other_change += lane_sum(size_of(people[hiv]) * (drivers.scale - 1))
        for state in range(codes.TB_STATES):
            store(people[hiv, state], load(people[hiv, state]) * drivers.scale)
    infected = load(setting.hiv_infection) * drivers.hiv_infection
    move(people[codes.NEGATIVE], people[codes.EARLY], infected)
    if has_births:
        tally.births += drivers.births
        born_without_hiv = drivers.births - drivers.births_with_hiv
        add_to(people[codes.NEGATIVE, codes.UNINFECTED], load(codes.NEWBORN) * born_without_hiv)
        add_to(people[codes.EARLY, codes.UNINFECTED], load(codes.NEWBORN) * drivers.births_with_hiv)
    if drivers.art_stop > 0:
        to_late = drivers.art_stop * codes.LATE_SHARE
        move(people[codes.ART], people[codes.LATE], to_late)
        move(people[codes.ART], people[codes.EARLY], (drivers.art_stop - to_late) / (1 - to_late))
    elif drivers.late_art_start > 0:
        move(people[codes.EARLY], people[codes.ART], drivers.early_art_start)
        move(people[codes.LATE], people[codes.ART], drivers.late_art_start)
