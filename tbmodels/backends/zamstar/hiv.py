"""HIV infection, contact with care, and starting and stopping ART."""

import math

from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.people import age_of, file_person
from tbmodels.backends.zamstar.records import ADULT, AGE_15, BANDS, MOST_STEPS
from tbmodels.backends.zamstar.tuberculosis import current_cd4, draw_onset, offer_ipt
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.individuals.art_programmes import USUAL_CARE
from tbmodels.core.individuals.calendar import NOBODY
from tbmodels.core.individuals.health import set_hiv
from tbmodels.core.individuals.prefetching import CANDIDATES_AHEAD, prefetch
from tbmodels.core.individuals.random import (
    Key,
    below,
    exponential,
    poisson,
    subkey,
    uniform,
    weibull,
)
from tbmodels.core.individuals.world import EMPTY, LATENT, UNMARKED, World
from tbmodels.core.natural_history.hiv import NO_HIV, ON_ART, UNTREATED_HIV, share_of_survival_at

# If so many tries find nobody to infect, there is as good as nobody left.
MOST_TRIES = 20_000


@inner
def _first_contact_with_care(setting: Record, person: Record, step: int) -> int:
    """Worked out at infection, because it matters only with HIV. `care` is a summed hazard."""
    since_15 = setting.care[step] - setting.care[max(int(person.born) + AGE_15, 0)]
    budget = exponential(person.key, codes.CARE, 1) - since_15
    if budget <= 0 or uniform(person.key, codes.CARE, 0) < setting.in_care_at_15:
        return step
    low, high = step, MOST_STEPS
    while high - low > 1:
        middle = (low + high) // 2
        if (setting.care[middle] - setting.care[step]) * setting.care_hiv_factor < budget:
            low = middle
        else:
            high = middle
    return high


@inner
def _plan_untreated_hiv(world: World, setting: Record, person: Record) -> None:
    step = world.state.step
    set_hiv(world, person, UNTREATED_HIV)
    person.hiv_death = person.hiv_since + person.hiv_survival
    falls_below = person.hiv_since + person.hiv_survival * share_of_survival_at(
        setting.cd4, setting.art_threshold
    )
    eligible = max(falls_below, setting.art_step, step + 1.0)
    person.art_draws += 1
    budget = exponential(person.key, codes.ART_WAIT, person.art_draws)
    out_of_care = setting.art_otherwise * max(person.in_care_from - eligible, 0.0)
    if budget < out_of_care:
        person.hiv_time = eligible + budget / setting.art_otherwise
    elif setting.art_in_care > 0:
        person.hiv_time = (
            max(eligible, person.in_care_from) + (budget - out_of_care) / setting.art_in_care
        )
    else:
        person.hiv_time = math.inf
    if person.hiv_time >= setting.art_series.start:
        person.hiv_time = math.inf
    if person.tb == LATENT:
        draw_onset(setting, person, step)


@inner
def go_on_art(world: World, setting: Record, person: Record, since: float) -> None:
    """The later in their illness ART began, the sooner they die."""
    step = world.state.step
    late = math.sqrt(current_cd4(setting, person, step) / setting.cd4.without_hiv)
    set_hiv(world, person, ON_ART)
    person.art_since = since
    person.hiv_since -= step - since
    person.hiv_death = max(since + (person.natural_death - since) * late, step + 1.0)
    person.art_draws += 1
    wait = exponential(person.key, codes.ART_WAIT, person.art_draws)
    person.hiv_time = step + 1 + wait / setting.art_dropout if setting.art_dropout > 0 else math.inf
    if person.tb == LATENT:
        draw_onset(setting, person, step)


@inner
def start_art(world: World, setting: Record, person: Record) -> None:
    """A new start, which may bring IPT."""
    go_on_art(world, setting, person, float(world.state.step))
    if uniform(person.key, codes.ART_IPT, person.art_draws) < setting.art_ipt_share:
        offer_ipt(world, setting, person, codes.IPT_WITH_ART)


@inner
def stop_art(world: World, setting: Record, person: Record) -> None:
    """The fall in CD4 count resumes where it stopped, and any IPT stops too."""
    person.ipt_until, person.art_source = 0, USUAL_CARE
    person.hiv_since += world.state.step - person.art_since
    _plan_untreated_hiv(world, setting, person)


@inner
def _lives_with_hiv(world: World, person: Record) -> bool:
    member = world.houses[person.house].first_member
    while member != NOBODY:
        other = world.people[member]
        # The mark spares a read of most people's records.
        is_marked = world.marks[member] != UNMARKED
        if is_marked and other.hiv != NO_HIV and age_of(other, world.state.step) >= ADULT:
            return True
        member = world.housemates[member].next_member
    return False


@inner
def _someone_to_infect(world: World, setting: Record, series: Key) -> int:
    ratio = setting.household_hiv_ratio
    for attempt in range(CANDIDATES_AHEAD):
        prefetch(world.people, below(world.state.slots, series, 0, attempt))
    for attempt in range(MOST_TRIES):
        prefetch(world.people, below(world.state.slots, series, 0, attempt + CANDIDATES_AHEAD))
        slot = below(world.state.slots, series, 0, attempt)
        person = world.people[slot]
        if world.marks[slot] == EMPTY or person.hiv != NO_HIV:
            continue
        height = uniform(series, 1, attempt) * max(ratio, 1.0)
        weight = setting.hiv_weight[age_of(person, world.state.step)]
        if height < weight * min(ratio, 1.0):
            return slot
        if height < weight * max(ratio, 1.0) and _lives_with_hiv(world, person) == (ratio > 1):
            return slot
    return NOBODY


@inner
def spread_hiv(world: World, setting: Record) -> None:
    """Draw the step's number of HIV infections, and find whom each falls on."""
    state, step = world.state, world.state.step
    aged_15_plus = 0
    for band in range(codes.FIRST_BAND_FROM_15, BANDS):
        aged_15_plus += state.in_band[band]
    series = subkey(state.key, codes.HIV_INFECTIONS, step)
    for number in range(poisson(setting.hiv_incidence[step] * aged_15_plus, series, 0, 0)):
        slot = _someone_to_infect(world, setting, subkey(series, 1, number))
        if slot == NOBODY:
            return
        person = world.people[slot]
        survival = setting.survival_scale * weibull(
            setting.survival_shape, person.key, codes.HIV_SURVIVAL, 0
        )
        person.hiv_since, person.hiv_survival = step, min(max(survival, 1.0), MOST_STEPS)
        person.in_care_from = _first_contact_with_care(setting, person, step)
        if person.latency == codes.DORMANT:
            person.latency = codes.LIVE
        _plan_untreated_hiv(world, setting, person)
        file_person(world, slot)
