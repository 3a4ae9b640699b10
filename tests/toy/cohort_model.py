"""The least that the engine of individuals can run: a cohort whose members fall ill and leave."""

import numpy as np

from tbmodels.modelling import (
    EMPTY,
    OWN_FIELDS,
    STATE_FIELDS,
    Engine,
    add_person,
    exponential,
    has_room,
    kernel,
    remove_person,
    subkey,
    tally_for,
)

PEOPLE = 20_000
BIRTH, ONSET = range(2)
SETTING = np.dtype([("branch_step", np.int64), ("hazard", np.float64)])
TALLY = np.dtype([("onsets", np.int64)])


@kernel
def advance(world, setting, end_step):
    state = world.state
    while state.step < end_step:
        births = PEOPLE if state.step == 0 else 0
        if not has_room(world, births):
            return
        for birth in range(births):
            add_person(world, subkey(state.key, BIRTH, birth), 0.0)
        for slot in range(state.slots):
            is_due = exponential(world.people[slot].key, ONSET, state.step) < setting.hazard
            if is_due and world.marks[slot] != EMPTY:
                tally_for(world, 0, 1).onsets += 1
                remove_person(world, slot)
        state.step += 1


def yearly_onsets(hazards, years):
    engine = Engine(np.dtype(STATE_FIELDS), np.dtype(OWN_FIELDS), TALLY, advance)
    settings = np.array([(0, hazard) for hazard in hazards], SETTING)
    world = engine.new_world(seed=1, replicate=0, years=years, room=1000)
    return engine.run_arms(world, settings, years)["onsets"]
