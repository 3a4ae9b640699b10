"""A step of TB among people of one HIV state, in all eight age bands at once.

States are solved in the order in which people pass through them, each implicitly and with what
has just come in. So none can go below 0, and the mean time in each is right whatever the step.
"""

from typing import NamedTuple

from tbmodels.backends.country.records import (
    ASYMPTOMATIC,
    CURED,
    HIV_CLASS,
    RECENT,
    RECOVERED,
    REMOTE,
    SYMPTOMATIC,
    TREATED,
    UNINFECTED,
)
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.lanes import Lanes, add_to, at_most, load, store


class Factors(NamedTuple):
    """What programmes multiply these people's rates by."""

    infection: float
    progression: float
    detection: Lanes


@inner
def infectious_among(setting: Record, people: Floats) -> Lanes:
    """The cases in each band, weighted by their infectiousness."""
    silent = load(people[ASYMPTOMATIC]) * setting.asymptomatic_infectiousness
    return (silent + load(people[SYMPTOMATIC])) * load(setting.infectiousness)


@inner
def growth_of(after: float, before: float) -> float:
    """A step's infections come from the cases at its end, which are foreseen by their last growth.

    Those at its start would add a step to every generation of cases, and so slow each change.
    """
    return after / before if before > 0 else 1.0


@inner
def step_tb(
    setting: Record, trend: Record, force: float, factors: Factors, hiv: int, people: Floats,
    tally: Record,
) -> None:  # fmt: skip
    """Update `people` in place, and tally the onsets, starts of treatment and deaths."""
    infection = load(setting.exposure[hiv]) * (force * factors.infection)
    reinfection = infection * setting.reinfection[hiv]
    risk = trend.progression * factors.progression
    slow = load(setting.reactivation[hiv]) * risk
    fast = load(setting.fast[hiv]) * risk + slow
    relapse = slow + setting.relapse * factors.progression
    immediate = at_most(load(setting.immediate[hiv]) * trend.progression, 1.0) * factors.progression
    detection = factors.detection * (setting.detection[hiv] * trend.detection)
    death = setting.tb_death[hiv] * trend.fatality
    treatment_death = setting.treatment_death[hiv] * trend.fatality

    uninfected = load(people[UNINFECTED]) / (1 + infection)
    cured = load(people[CURED]) / (1 + reinfection)
    recovered = load(people[RECOVERED]) / (1 + reinfection + relapse + setting.settling)
    remote = (load(people[REMOTE]) + recovered * setting.settling) / (1 + reinfection + slow)
    infected = uninfected * infection + (cured + recovered + remote) * reinfection
    recent = (load(people[RECENT]) + infected * (1 - immediate)) / (1 + fast + setting.stabilising)
    onsets = infected * immediate + recent * fast + remote * slow + recovered * relapse
    asymptomatic = (load(people[ASYMPTOMATIC]) + onsets) / (1 + setting.symptoms[hiv])
    symptomatic = (load(people[SYMPTOMATIC]) + asymptomatic * setting.symptoms[hiv]) / (
        1 + detection + setting.self_cure[hiv] + death
    )
    presented = symptomatic * detection
    treated = (load(people[TREATED]) + presented) / (1 + setting.treatment_end + treatment_death)
    recovering = symptomatic * setting.self_cure[hiv] + treated * setting.treatment_end

    store(people[UNINFECTED], uninfected)
    store(people[CURED], cured)
    store(people[RECOVERED], recovered + recovering)
    store(people[REMOTE], remote + recent * setting.stabilising)
    store(people[RECENT], recent)
    store(people[ASYMPTOMATIC], asymptomatic)
    store(people[SYMPTOMATIC], symptomatic)
    store(people[TREATED], treated)
    counted_as = HIV_CLASS[hiv]
    add_to(tally.onsets[counted_as], onsets)
    add_to(tally.presented[counted_as], presented)
    add_to(tally.deaths[counted_as], symptomatic * death + treated * treatment_death)
