"""Making the twin's ART coverage follow `art_series`, by the rules of the individual model."""

from tbmodels.backends.vaccine.records import BLOCKS, CLASSES
from tbmodels.backends.vaccine.twin_steps import Scope, move_share
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import large_inner
from tbmodels.core.compiler.lanes import every_lane, lane_sum, load
from tbmodels.core.natural_history.art import advanced_first
from tbmodels.core.natural_history.hiv import NO_HIV, STAGED_ART

FIRST_STAGE, LAST_STAGE = NO_HIV + 1, STAGED_ART - 1
TINY = 1e-300


@large_inner
def _people_in(twin: Record, scope: Scope, hiv: int) -> float:
    total = every_lane(0.0)
    for state in range(scope.campaign_states):
        for kind in range(CLASSES):
            for tb in range(3):
                for block in range(BLOCKS):
                    total = total + load(twin.people[state, kind, hiv, tb, block])
    return lane_sum(total)


@large_inner
def _move_between(twin: Record, scope: Scope, source: int, target: int, share: float) -> None:
    for state in range(scope.campaign_states):
        for kind in range(CLASSES):
            for tb in range(3):
                people = twin.people[state, kind]
                move_share(people[source, tb], people[target, tb], share)


@large_inner
def take_over_art(setting: Record, twin: Record, scope: Scope) -> None:
    """Those already on ART are taken to have started from the stages that people start from now."""
    starts = 0.0
    for stage in range(FIRST_STAGE, STAGED_ART):
        twin.art_origins[stage] = setting.art_start[stage] * _people_in(twin, scope, stage)
        starts += twin.art_origins[stage]
    for stage in range(FIRST_STAGE, STAGED_ART):
        twin.art_origins[stage] /= max(starts, TINY)


@large_inner
def set_coverage(twin: Record, scope: Scope, coverage: float) -> None:
    """The last stage starts first. Those who stop go back to the stages that they came from."""
    treated, advanced = _people_in(twin, scope, STAGED_ART), _people_in(twin, scope, LAST_STAGE)
    others = 0.0
    for stage in range(FIRST_STAGE, LAST_STAGE):
        others += _people_in(twin, scope, stage)
    missing = coverage * (treated + advanced + others) - treated
    first, later = advanced_first(missing / max(advanced + others, TINY), advanced, others)
    left = 1.0
    for stage in range(FIRST_STAGE, STAGED_ART):
        if missing > 0:
            share = first if stage == LAST_STAGE else later
            from_stage = twin.art_origins[stage] * treated + share * _people_in(twin, scope, stage)
            twin.art_origins[stage] = from_stage / (treated + missing)
            _move_between(twin, scope, stage, STAGED_ART, share)
        elif missing < 0 and left > 0:
            stopping = -missing / treated * twin.art_origins[stage]
            _move_between(twin, scope, STAGED_ART, stage, min(stopping / left, 1.0))
            left -= stopping
