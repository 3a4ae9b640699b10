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
    ART_BY_SERIES,
    HAS_ART,
    art_covers,
    art_line,
    count_for_scale_up,
)
from tbmodels.core.engine.random import uniform
from tbmodels.core.engine.world import EMPTY, World
from tbmodels.core.hiv import NO_HIV

# A person's `art_source`: usual care, policy.art_scale_up, or an intervention of the model's own.
USUAL_CARE, SCALE_UP, OWN_INTERVENTION = 0, 1, 2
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
def surplus_of_scale_up(world: World, setting: Record, art_standing: Standing) -> float:
    """The share of those whom a scale-up has started who are no longer needed to keep its line.

    They stop, so that a series that catches up with a scale-up ends at its own coverage.
    """
    step, policy = world.state.step, setting.policy
    if step <= policy.art_scale_up.start:
        return 0.0
    eligible, treated = count_for_scale_up(world, setting, art_standing)
    started = 0
    for slot in range(world.state.slots):
        person = world.people[slot]
        if world.marks[slot] != EMPTY and person.art_source == SCALE_UP:
            started += art_covers(policy, person, step)
    return float((treated - art_line(policy, world.state) * eligible) / max(started, 1))


@large_inner
def follow_art_series(
    world: World, setting: Record, time: float, art_standing: Standing, is_advanced: IsAdvanced,
    start_art: Change, stop_art: Change,
) -> None:  # fmt: skip
    """Start or stop people, so that coverage is that of `setting.art_series` at a time in steps.

    Those with advanced HIV start first, and those who stop are chosen at random. The model calls
    this from `art_series.start` on, and sets `art_source` back to USUAL_CARE whenever ART stops.
    """
    step = world.state.step
    counted = advanced = waiting = 0
    for slot in range(world.state.slots):
        person = world.people[slot]
        if world.marks[slot] != EMPTY and person.hiv != NO_HIV:
            place = place_in_series(setting, person, step, art_standing, is_advanced)
            counted += place == COUNTED
            advanced += place == ADVANCED
            waiting += place == WAITING
    missing = series_coverage(setting.art_series, time) * (counted + advanced + waiting) - counted
    starts = advanced_first(missing / max(advanced + waiting, 1), float(advanced), float(waiting))
    chances = (-missing / max(counted, 1), starts[0], starts[1])
    surplus = surplus_of_scale_up(world, setting, art_standing)
    for slot in range(world.state.slots):
        person = world.people[slot]
        if world.marks[slot] == EMPTY or person.hiv == NO_HIV:
            continue
        place = place_in_series(setting, person, step, art_standing, is_advanced)
        height = uniform(person.key, ART_BY_SERIES, step)
        is_chosen = height < chances[place]
        if is_chosen and place != COUNTED:
            if art_standing(setting, person, step) != HAS_ART:
                start_art(world, setting, slot)
            person.art_source = USUAL_CARE
        elif is_chosen or (
            person.art_source == SCALE_UP
            and 1 - height < surplus
            and art_covers(setting.policy, person, step)
        ):
            stop_art(world, setting, slot)
