"""Making ART coverage follow `art_series`, person by person.

The series is the baseline's. So someone whom an intervention has started does not count towards
it, and takes nobody's place. They count once the series would have started them anyway.
"""

from collections.abc import Callable
from typing import TypeAlias

from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.individuals.art_programmes import (
    INTERRUPTED,
    SCALE_UP,
    USUAL_CARE,
    Standing,
    art_line,
    count_for_scale_up,
    has_place_on_art,
    is_interrupted,
    list_with_hiv,
)
from tbmodels.core.individuals.calendar import NOBODY
from tbmodels.core.individuals.policies import is_eligible
from tbmodels.core.individuals.prefetching import listed_slot
from tbmodels.core.individuals.programmes import Change, offers_between
from tbmodels.core.individuals.random import uniform
from tbmodels.core.individuals.world import World
from tbmodels.core.natural_history.art import advanced_first, series_coverage
from tbmodels.core.programmes import offers as kinds

# Purposes of random numbers, after those in policies.py.
ART_BY_SERIES, END_OF_SCALE_UP = 1006, 1007
# Where someone with HIV stands as to the series.
COUNTED, ADVANCED, WAITING = 0, 1, 2

IsAdvanced: TypeAlias = Callable[[Record, Record, int], bool]


@inner
def source_of(person: Record) -> int:
    """Who gave someone their place on ART, whether or not it is interrupted."""
    return int(person.art_source & ~INTERRUPTED)


@inner
def place_in_series(
    setting: Record, person: Record, step: int, art_standing: Standing, is_advanced: IsAdvanced
) -> int:
    """COUNTED if usual care gives them ART; otherwise ADVANCED or WAITING."""
    if source_of(person) == USUAL_CARE and has_place_on_art(setting, person, step, art_standing):
        return COUNTED
    return ADVANCED if is_advanced(setting, person, step) else WAITING


@inner
def chances_of_change(
    world: World, setting: Record, time: float, with_hiv: int, art_standing: Standing,
    is_advanced: IsAdvanced,
) -> tuple[float, float, float]:  # fmt: skip
    """By place in the series: of stopping for the counted, and of starting for the others."""
    counted = advanced = 0
    for position in range(with_hiv):
        person = world.people[listed_slot(world, position)]
        place = place_in_series(setting, person, world.state.step, art_standing, is_advanced)
        counted += place == COUNTED
        advanced += place == ADVANCED
    missing, others = (
        series_coverage(setting.art_series, time) * with_hiv - counted,
        with_hiv - counted,
    )
    first, later = advanced_first(
        missing / max(others, 1), float(advanced), float(others - advanced)
    )
    return -missing / max(counted, 1), first, later


@inner
def scale_up_over(world: World, person: Record) -> int:
    """The row of the highest scale-up that is under way for someone of this age, or NOBODY."""
    first, end = offers_between(world, kinds.ART_SCALE_UP, kinds.ART_SCALE_UP)
    highest = NOBODY
    for row in range(first, end):
        offer = world.offers[row]
        covers = offer.step > offer.start and is_eligible(offer, person, True, offer.step)
        if covers and (highest == NOBODY or art_line(offer) > art_line(world.offers[highest])):
            highest = row
    return highest


@large_inner
def give_up_place(world: World, setting: Record, slot: int, stop_art: Change) -> None:
    """Take away a place on ART, even one that is interrupted."""
    if not is_interrupted(world.people[slot]):
        stop_art(world, setting, slot)
    world.people[slot].art_source = USUAL_CARE


@inner
def trim_scale_up(
    world: World, setting: Record, row: int, with_hiv: int, art_standing: Standing, stop_art: Change
) -> None:
    """A scale-up keeps only as many as its line needs, so the higher of the two coverages holds."""
    offer, own = world.offers[row], 0
    eligible, treated = count_for_scale_up(world, setting, offer, with_hiv, art_standing)
    for position in range(with_hiv):
        person = world.people[listed_slot(world, position)]
        own += source_of(person) == SCALE_UP and scale_up_over(world, person) == row
    unneeded = (treated - art_line(offer) * eligible) / max(own, 1)
    for position in range(with_hiv if unneeded > 0 else 0):
        slot = listed_slot(world, position)
        person = world.people[slot]
        is_own = source_of(person) == SCALE_UP and scale_up_over(world, person) == row
        if is_own and uniform(person.key, END_OF_SCALE_UP, offer.step) < unneeded:
            give_up_place(world, setting, slot, stop_art)


@large_inner
def follow_art_series(
    world: World, setting: Record, time: float, art_standing: Standing, is_advanced: IsAdvanced,
    start_art: Change, stop_art: Change,
) -> None:  # fmt: skip
    """Start or stop people, so that coverage is that of `setting.art_series` at a time in steps.

    Those with advanced HIV start first, and those who stop are chosen at random. The model calls
    this from `art_series.start` on, and sets `art_source` back to USUAL_CARE whenever ART stops.
    """
    step, with_hiv = world.state.step, list_with_hiv(world)
    chances = chances_of_change(world, setting, time, with_hiv, art_standing, is_advanced)
    for position in range(with_hiv):
        slot = listed_slot(world, position)
        person = world.people[slot]
        place = place_in_series(setting, person, step, art_standing, is_advanced)
        if uniform(person.key, ART_BY_SERIES, step) >= chances[place]:
            continue
        if place != COUNTED:
            if not has_place_on_art(setting, person, step, art_standing):
                start_art(world, setting, slot)
            person.art_source &= INTERRUPTED
        elif scale_up_over(world, person) == NOBODY:
            give_up_place(world, setting, slot, stop_art)
        else:
            person.art_source |= SCALE_UP
    first, end = offers_between(world, kinds.ART_SCALE_UP, kinds.ART_SCALE_UP)
    for row in range(first, end):
        trim_scale_up(world, setting, row, with_hiv, art_standing, stop_art)
