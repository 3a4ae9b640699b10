"""A month's infections: at home, in the community and in the mine."""

from tbmodels.backends.vaccine import individuals
from tbmodels.backends.vaccine import records as codes
from tbmodels.backends.vaccine.records import IN_MINE_MARK
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.individuals import prefetching
from tbmodels.core.individuals.calendar import NOBODY
from tbmodels.core.individuals.care import risk_factor
from tbmodels.core.individuals.households import first_exposed, next_exposed
from tbmodels.core.individuals.programmes import infection_risk, onset_risk
from tbmodels.core.individuals.random import Key, subkey, uniform
from tbmodels.core.individuals.world import DISEASED, EMPTY, INFECTIOUS, LATENT, UNINFECTED, World
from tbmodels.core.time_steps import MONTHS_PER_YEAR

# Counts of an exposure's draws.
TAKES, PROGRESSES, WHEN, RESTARTS = range(4)


@inner
def _expose(world: World, setting: Record, slot: int, series: Key) -> None:
    person, step = world.people[slot], world.state.step
    risk = infection_risk(setting.products, person, step)
    if person.tb == DISEASED or (risk < 1 and uniform(series, 0, TAKES) >= risk):
        return
    curve = individuals.curve_of(setting, person, step)
    unprotected = setting.reinfection if person.tb == LATENT else 1.0
    chance = curve.immediate * (setting.tb_multiplier[person.hiv] * unprotected)
    chance = min(chance, 1.0) * onset_risk(setting.products, person, step)
    chance *= risk_factor(world, person, individuals.traits_of)
    falls_ill = uniform(series, 0, PROGRESSES) < chance
    # An earlier infection protects from the stages as much as from disease at once.
    starts_stages = curve.stages > 0 and uniform(series, 0, RESTARTS) < unprotected
    if person.tb == LATENT and not (person.cured or falls_ill or starts_stages):
        return
    if person.tb == UNINFECTED:
        tally = individuals.tally_now(world, setting)
        tally.first_infections[individuals.stratum_of(person, step)] += 1
    person.cured = False
    individuals.change_state(world, person, person.hiv, LATENT)
    # At a random time in the month, so that a case is counted for its true length on average.
    now = step + uniform(series, 0, WHEN)
    if starts_stages:
        person.infected_at, person.early_draws = now, 0
    if falls_ill:
        individuals.fall_ill(world, setting, person, now)
    else:
        individuals.draw_tb_time(setting, person, now)
    individuals.file_person(world, slot)


@inner
def _infect_housemates(world: World, setting: Record) -> None:
    """Cases that began this month wait for the next."""
    step = world.state.step
    hazard = (
        setting.community_contact
        * setting.household_share
        / (setting.household_size - 1)
        / MONTHS_PER_YEAR
    )
    for position in range(prefetching.list_marked(world, INFECTIOUS)):
        case = world.people[prefetching.listed_slot(world, position)]
        series, exposed = subkey(case.key, codes.AT_HOME, step), 0
        is_new = case.onset_step == step
        member = NOBODY if is_new else first_exposed(world, case.house, hazard, series)
        while member != NOBODY:
            exposed += 1
            if world.marks[member] != IN_MINE_MARK:
                _expose(world, setting, member, subkey(series, 1, exposed))
            member = next_exposed(world, member, hazard, series, exposed)


@inner
def transmit(world: World, setting: Record) -> None:
    """Expose housemates, and then everyone at the force of the place where they are."""
    state = world.state
    contact = setting.community_contact * (1 - setting.household_share)
    community = contact * state.infectious[0] / max(state.present[0], 1) / MONTHS_PER_YEAR
    mine = setting.mine_contact * state.infectious[1] / max(state.present[1], 1) / MONTHS_PER_YEAR
    if setting.household_share > 0:
        _infect_housemates(world, setting)
    series, number = subkey(state.key, codes.EXPOSURE, state.step), 0
    slot, height = prefetching.candidate(world, series, number, 0.0)
    while height < max(community, mine):
        mark = world.marks[slot]
        if mark != EMPTY and height < (mine if mark == IN_MINE_MARK else community):
            _expose(world, setting, slot, subkey(series, 2, number))
        if height < community:
            prefetching.fetch_candidate_ahead(world, number)
        else:  # only those in the mine can be exposed, so nobody else is worth fetching
            later = prefetching.candidate_ahead(world, number)
            prefetching.prefetch(world.people, later * (world.marks[later] == IN_MINE_MARK))
        number += 1
        slot, height = prefetching.candidate(world, series, number, height)
