"""Before the data begin: the steady state of 1970, and the contact rate until the first year.

Both come from the country as it would be without HIV, whose risk of infection is given and changes
steadily. The contact rate is whatever brings that about. A given contact rate would make the level
of TB hang on thirty years of compound growth, and a fit would have to follow a thin, curved ridge.
"""

import numpy as np

from tbmodels.backends.country.population import grow_older, size_of
from tbmodels.backends.country.records import (
    ASYMPTOMATIC,
    BANDS,
    NEGATIVE,
    NEWBORN,
    RECENT,
    RECOVERED,
    REMOTE,
    SYMPTOMATIC,
    TALLY,
    TB_STATES,
    TREATED,
    UNINFECTED,
)
from tbmodels.backends.country.tuberculosis import Factors, growth_of, infectious_among, step_tb
from tbmodels.core.arrays import Floats, Record, fields
from tbmodels.core.compiler import lanes
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.compiler.lanes import Lanes, at_most, every_lane, lane_sum, load, store

WITHOUT_HIV = np.dtype(
    [
        ("people", np.float64, (TB_STATES, BANDS)),
        ("unread", TALLY),
        *fields(np.float64, "infectious", "growth"),
    ]
)
# A fixed number, so that the result is smooth in the parameters. Each gains about half a digit.
SWEEPS = 40


@inner
def _balance(shares: Floats, entering: Lanes, arriving: Lanes, leaving: Lanes) -> Lanes:
    """Set a state's share of each band to that at which as many arrive as leave."""
    share = (lanes.shifted_up(load(shares)) * entering + arriving) / leaving
    store(shares, share)
    return share


@large_inner
def settle(setting: Record, force: float, first_step: Record, people: Floats) -> float:
    """Fill the states of people without HIV, which must be empty. Returns the infectious share."""
    size, ageing, newborn = load(first_step.people), load(first_step.ageing), load(NEWBORN)
    entering = lanes.shifted_up(size * ageing) / size
    infection = load(setting.exposure[NEGATIVE]) * force
    reinfection = infection * setting.reinfection[NEGATIVE]
    slow = load(setting.reactivation[NEGATIVE])
    fast, relapse = load(setting.fast[NEGATIVE]) + slow, slow + setting.relapse
    immediate = at_most(load(setting.immediate[NEGATIVE]), 1.0)
    symptoms, detection = setting.symptoms[NEGATIVE], setting.detection[NEGATIVE]
    self_cure, death = setting.self_cure[NEGATIVE], setting.tb_death[NEGATIVE]
    treatment_death = setting.treatment_death[NEGATIVE]
    # Those who enter a band dilute it, and in the first band they are born.
    diluting = entering + newborn * ageing
    remote = recovered = dying = every_lane(0.0)
    for _ in range(SWEEPS):
        born = newborn * (ageing + dying)
        # The dead are made up for by everyone else, as long as that is slower than ageing.
        out = diluting - at_most(dying, diluting / 2) * (1 - newborn)
        uninfected = _balance(people[UNINFECTED], entering, born, out + infection)
        infected = uninfected * infection + (remote + recovered) * reinfection
        recent = _balance(
            people[RECENT], entering, infected * (1 - immediate), out + fast + setting.stabilising
        )
        settled = recent * setting.stabilising + recovered * setting.settling
        remote = _balance(people[REMOTE], entering, settled, out + reinfection + slow)
        onsets = infected * immediate + recent * fast + remote * slow + recovered * relapse
        silent = _balance(people[ASYMPTOMATIC], entering, onsets, out + symptoms)
        ill = _balance(
            people[SYMPTOMATIC], entering, silent * symptoms, out + detection + self_cure + death
        )
        ending = setting.treatment_end + treatment_death
        treated = _balance(people[TREATED], entering, ill * detection, out + ending)
        recovering = ill * self_cure + treated * setting.treatment_end
        leaving = out + reinfection + relapse + setting.settling
        recovered = _balance(people[RECOVERED], entering, recovering, leaving)
        dying = ill * death + treated * treatment_death
    whole = uninfected + recent + remote + silent + ill + treated + recovered
    for state in range(TB_STATES):
        store(people[state], load(people[state]) * size / whole)
    contacts = lane_sum(size * load(setting.infectiousness))
    return float(lane_sum(infectious_among(setting, people)) / contacts)


@inner
def step_without_hiv(setting: Record, trend: Record, step: Record, world: Record) -> float:
    """Returns the contact rate that gives this step's force of infection."""
    people, usual = world.people, Factors(1.0, 1.0, every_lane(1.0))
    contact_rate = trend.early_force / (world.infectious * world.growth)
    for state in range(TB_STATES):
        grow_older(people[state], load(step.ageing))
    present = size_of(people)
    births = lanes.at_least(load(step.people) - present, 0.0) * load(NEWBORN)
    scale = (load(step.people) - births) / present
    for state in range(TB_STATES):
        store(people[state], load(people[state]) * scale)
    lanes.add_to(people[UNINFECTED], births)
    step_tb(setting, trend, trend.early_force, usual, NEGATIVE, people, world.unread)
    contacts = lane_sum(size_of(people) * load(setting.infectiousness))
    infectious = lane_sum(infectious_among(setting, people)) / contacts
    world.growth, world.infectious = growth_of(infectious, world.infectious), infectious
    return float(contact_rate)
