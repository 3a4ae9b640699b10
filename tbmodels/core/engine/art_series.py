"""Making ART coverage follow `art_series`, person by person.

The series is the baseline's. So someone whom an intervention has started does not count towards
it, and takes nobody's place. They count once the series would have started them anyway.
"""

from collections.abc import Callable
from typing import TypeAlias

from tbmodels.core.arrays import Record
from tbmodels.core.art import advanced_first, series_coverage
from tbmodels.core.compilation import inner, large_inner
from tbmodels.core.engine.policies import (
    ABOVE_THRESHOLD,
    ART_BY_SERIES,
    END_OF_SCALE_UP,
    HAS_ART,
    art_covers,
    art_line,
)
from tbmodels.core.engine.prefetching import listed_slot
from tbmodels.core.engine.random import uniform
from tbmodels.core.engine.world import EMPTY, World
from tbmodels.core.hiv import NO_HIV

# A person's `art_source`: usual care, policy.art_scale_up, or an intervention of the model's own.
USUAL_CARE, SCALE_UP, OWN_INTERVENTION = 0, 1, 2
# Within one step, that of someone who is about to stop.
STOPPING = 3
# Where someone with HIV stands as to the series.
COUNTED, ADVANCED, WAITING = 0, 1, 2

Standing: TypeAlias = Callable[[Record, Record, int], int]
IsAdvanced: TypeAlias = Callable[[Record, Record, int], bool]
Change: TypeAlias = Callable[[World, Record, int], None]


@inner
def place_in_series(
    setting: Record, person: Record, step: int, art_standing: Standing, is_advanced: IsAdvanced
) -> int:
    if person.art_source == USUAL_CARE and art_standing(setting, person, step) == HAS_ART:
        return COUNTED
    return ADVANCED if is_advanced(setting, person, step) else WAITING


@inner
def list_with_hiv(world: World) -> int:
    count = 0
    for slot in range(world.state.slots):
        world.listed[count] = slot
        count += (world.marks[slot] != EMPTY) & (world.people[slot].hiv != NO_HIV)
    return count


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


@large_inner
def follow_art_series(
    world: World, setting: Record, time: float, art_standing: Standing, is_advanced: IsAdvanced,
    start_art: Change, stop_art: Change,
) -> None:  # fmt: skip
    """Start or stop people, so that coverage is that of `setting.art_series` at a time in steps.

    Those with advanced HIV start first, and those who stop are chosen at random. The model calls
    this from `art_series.start` on, and sets `art_source` back to USUAL_CARE whenever ART stops.
    """
    step, policy, with_hiv = world.state.step, setting.policy, list_with_hiv(world)
    chances = chances_of_change(world, setting, time, with_hiv, art_standing, is_advanced)
    scaling_up = step > policy.art_scale_up.start
    eligible = treated = by_scale_up = 0
    for position in range(with_hiv):
        slot = listed_slot(world, position)
        person = world.people[slot]
        is_covered = scaling_up and art_covers(policy, person, step)
        place = place_in_series(setting, person, step, art_standing, is_advanced)
        if uniform(person.key, ART_BY_SERIES, step) < chances[place]:
            if art_standing(setting, person, step) != HAS_ART:
                start_art(world, setting, slot)
            leaving = SCALE_UP if is_covered else STOPPING
            person.art_source = leaving if place == COUNTED else USUAL_CARE
        if is_covered:
            standing = art_standing(setting, person, step)
            eligible += standing != ABOVE_THRESHOLD
            treated += standing == HAS_ART
            by_scale_up += person.art_source == SCALE_UP
    # A scale-up keeps only as many as its line needs, so the higher of the two coverages holds.
    line = art_line(policy, world.state) if scaling_up else 0.0
    unneeded = (treated - line * eligible) / max(by_scale_up, 1)
    for position in range(with_hiv if unneeded > 0 or chances[COUNTED] > 0 else 0):
        slot = listed_slot(world, position)
        person = world.people[slot]
        may_stop = person.art_source == SCALE_UP and art_covers(policy, person, step)
        is_unneeded = may_stop and uniform(person.key, END_OF_SCALE_UP, step) < unneeded
        if is_unneeded or person.art_source == STOPPING:
            stop_art(world, setting, slot)
