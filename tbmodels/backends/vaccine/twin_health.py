"""The twin's record of health. Over a year, a cohort's mean age is its number."""

from tbmodels.backends.vaccine.records import BLOCKS, CLASSES
from tbmodels.backends.vaccine.twin_steps import Scope
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import large_inner
from tbmodels.core.compiler.lanes import WIDTH, add_to, every_lane, lane_sum, load
from tbmodels.core.health import UNTREATED_TB, WELL
from tbmodels.core.individuals.world import DISEASED
from tbmodels.core.natural_history.hiv import STAGED_STATES, UNSTAGED


@large_inner
def count_time_lived(setting: Record, twin: Record, scope: Scope, health: Record) -> None:
    """With the step's deaths from HIV, which are in proportion to it."""
    for hiv in range(scope.hiv_states):
        for tb in range(3):
            lived = every_lane(0.0)
            for block in range(BLOCKS):
                people = every_lane(0.0)
                for state in range(scope.campaign_states):
                    for kind in range(CLASSES):
                        people = people + load(twin.people[state, kind, hiv, tb, block])
                dying = people * (setting.hiv_death[hiv] * scope.years)
                add_to(health.hiv_deaths_by_age[block * WIDTH : (block + 1) * WIDTH], dying)
                lived = lived + people
            tb_state = UNTREATED_TB if tb == DISEASED else WELL
            health.person_years_by_health[tb_state, UNSTAGED[hiv]] += lane_sum(lived) * scope.years


@large_inner
def count_events_by_age(setting: Record, twin: Record, health: Record) -> None:
    fatality = setting.tb_death / max(setting.treatment + setting.tb_death, 1e-300)
    for block in range(BLOCKS):
        onsets = ended = every_lane(0.0)
        for kind in range(CLASSES):
            for hiv in range(STAGED_STATES):
                onsets = onsets + load(twin.onsets[kind, hiv, block])
                ended = ended + load(twin.episodes_ended[kind, hiv, block])
        add_to(health.onsets_by_age[block * WIDTH : (block + 1) * WIDTH], onsets)
        add_to(health.tb_deaths_by_age[block * WIDTH : (block + 1) * WIDTH], ended * fatality)
