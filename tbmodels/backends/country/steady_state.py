"""The population in 1970, without HIV, after a long time at a given risk of infection."""

from tbmodels.backends.country.records import (
    ASYMPTOMATIC,
    NEGATIVE,
    NEWBORN,
    RECENT,
    RECOVERED,
    REMOTE,
    SYMPTOMATIC,
    TB_STATES,
    TREATED,
    UNINFECTED,
)
from tbmodels.backends.country.tuberculosis import infectious_among
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.compiler.lanes import (
    Lanes,
    at_most,
    every_lane,
    lane_sum,
    load,
    shifted_up,
    store,
)

# A fixed number, so that the result is smooth in the parameters. Each gains about half a digit.
SWEEPS = 40


@inner
def balance(shares: Floats, entering: Lanes, arriving: Lanes, leaving: Lanes) -> Lanes:
    """Set a state's share of each band to that at which as many arrive as leave."""
    share = (shifted_up(load(shares)) * entering + arriving) / leaving
    store(shares, share)
    return share


@large_inner
def settle(setting: Record, force: float, first_step: Record, people: Floats) -> float:
    """Fill the states of people without HIV, which must be empty. Returns the infectious share."""
    size, ageing, newborn = load(first_step.people), load(first_step.ageing), load(NEWBORN)
    entering = shifted_up(size * ageing) / size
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
        uninfected = balance(people[UNINFECTED], entering, born, out + infection)
        infected = uninfected * infection + (remote + recovered) * reinfection
        recent = balance(
            people[RECENT], entering, infected * (1 - immediate), out + fast + setting.stabilising
        )
        settled = recent * setting.stabilising + recovered * setting.settling
        remote = balance(people[REMOTE], entering, settled, out + reinfection + slow)
        onsets = infected * immediate + recent * fast + remote * slow + recovered * relapse
        silent = balance(people[ASYMPTOMATIC], entering, onsets, out + symptoms)
        ill = balance(
            people[SYMPTOMATIC], entering, silent * symptoms, out + detection + self_cure + death
        )
        ending = setting.treatment_end + treatment_death
        treated = balance(people[TREATED], entering, ill * detection, out + ending)
        recovering = ill * self_cure + treated * setting.treatment_end
        leaving = out + reinfection + relapse + setting.settling
        recovered = balance(people[RECOVERED], entering, recovering, leaving)
        dying = ill * death + treated * treatment_death
    whole = uninfected + recent + remote + silent + ill + treated + recovered
    for state in range(TB_STATES):
        store(people[state], load(people[state]) * size / whole)
    contacts = lane_sum(size * load(setting.infectiousness))
    return float(lane_sum(infectious_among(setting, people)) / contacts)
