"""A step's infections: at home, and between age groups in the community."""

from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.parameters import MIXING_GROUPS
from tbmodels.backends.zamstar.people import age_of, file_person, stratum_of, tally_now
from tbmodels.backends.zamstar.records import LATENT, UNINFECTED
from tbmodels.backends.zamstar.tuberculosis import become_latent
from tbmodels.core.arrays import Record
from tbmodels.core.compilation import inner
from tbmodels.core.engine.calendar import NOBODY, next_with
from tbmodels.core.engine.households import first_exposed, next_exposed
from tbmodels.core.engine.policies import infection_risk
from tbmodels.core.engine.random import next_candidate, subkey, uniform
from tbmodels.core.engine.world import EMPTY, INFECTIOUS, World
from tbmodels.core.hiv import NO_HIV

SCHOOL_AGE_BAND = 1


@inner
def expose(world: World, setting: Record, slot: int) -> None:
    """One draw for each person and step decides whether exposure takes, from whatever source."""
    person, step = world.people[slot], world.state.step
    if person.tb != UNINFECTED and (person.tb != LATENT or person.tb_since == step):
        return
    has_hiv = person.hiv != NO_HIV
    chance = infection_risk(setting.policy, person, has_hiv, step)
    if person.tb == LATENT and (setting.protection_with_hiv or not has_hiv):
        chance *= 1 - setting.protection
    if uniform(person.key, codes.IN_COMMUNITY, step) < chance:
        stratum = stratum_of(setting, person, step)
        tally_now(world, setting).infections[stratum] += 1
        world.state.child_infections += stratum[0] == SCHOOL_AGE_BAND
        become_latent(setting, person, step)
        file_person(world, slot)


@inner
def infect_at_home(world: World, setting: Record, case: Record, hazard: float) -> None:
    series, exposed = subkey(case.key, codes.AT_HOME, world.state.step), 0
    member = first_exposed(world, case.house, hazard, series)
    while member != NOBODY:
        exposed += 1
        expose(world, setting, member)
        member = next_exposed(world, member, hazard, series, exposed)


@inner
def transmit(world: World, setting: Record) -> None:
    state, step = world.state, world.state.step
    state.child_infections = 0
    for group in range(MIXING_GROUPS):
        state.infectious[group] = 0.0
    slot = next_with(world.marks, INFECTIOUS, NOBODY, state.slots)
    while slot != NOBODY:
        case = world.people[slot]
        weight = 1.0 if case.smear else setting.smear_negative_infectiousness
        state.infectious[setting.group_at[age_of(case, step)]] += weight
        infect_at_home(world, setting, case, setting.household * weight)
        slot = next_with(world.marks, INFECTIOUS, slot, state.slots)

    highest = 0.0
    for group in range(MIXING_GROUPS):
        state.force[group] = 0.0
        for other in range(MIXING_GROUPS):
            state.force[group] += (
                setting.mixing[group, other]
                * state.infectious[other]
                / max(state.in_group[other], 1)
            )
        highest = max(highest, state.force[group])
    series, number = subkey(state.key, codes.IN_COMMUNITY, step), 0
    slot, height = next_candidate(series, number, 0.0, state.slots)
    while height < highest:
        if (
            world.marks[slot] != EMPTY
            and height < state.force[setting.group_at[age_of(world.people[slot], step)]]
        ):
            expose(world, setting, slot)
        number += 1
        slot, height = next_candidate(series, number, height, state.slots)
