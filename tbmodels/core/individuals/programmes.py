"""Programmes, as the individual-based models carry them out.

A model calls `find_offers` and `deliver` in every step, and scales its own hazards by
`onset_risk`, `infection_risk` and `detection_speed`. `art_programmes.py` has those for ART,
`care.py` those for treatment and risk, and `contacts.py` those for households.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from tbmodels.core.arrays import Record, Records
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.individuals import policies
from tbmodels.core.individuals.calendar import NEVER
from tbmodels.core.individuals.policies import is_eligible
from tbmodels.core.individuals.random import Key, exponential, subkey, uniform
from tbmodels.core.individuals.world import DISEASED, EMPTY, LATENT, TREATED, UNINFECTED, World
from tbmodels.core.natural_history.hiv import NO_HIV
from tbmodels.core.programmes import offers as kinds
from tbmodels.core.programmes.kinds import MOST_PRODUCTS
from tbmodels.core.programmes.protection import VACCINE, protected_until
from tbmodels.core.programmes.traits import no_traits, suits

# Purposes of random numbers, clear of any model's own and of those in policies.py.
SCREEN, TEST, INTERRUPT, PART_OF_ROUND, CONTACT, TREATMENT, RISK, EXTRA_ONSET = range(1010, 1018)
# The purpose that decides who is reached, by the kind of offer.
WHO = (0, SCREEN, policies.THERAPY, policies.DOSE, policies.ART, INTERRUPT, policies.DIAGNOSIS)
# Counts of a test's draws.
POSITIVE, STARTS_TREATMENT, TAKES_THERAPY = range(3)
# What follows a test.
NOTHING, TO_TREAT, FOR_THERAPY = range(3)
# The number of a vaccine that a model gives by itself.
OWN_VACCINE = 0

# What people can hold, by its number.
PRODUCTS = np.dtype(
    [
        ("vaccines", VACCINE, (MOST_PRODUCTS + 1,)),
        ("courses", kinds.COURSE, (MOST_PRODUCTS + 1,)),
    ]
)

Change: TypeAlias = Callable[[World, Record, int], None]
Question: TypeAlias = Callable[[Record, Record, int], bool]  # of a setting, a person and a step
TraitsOf: TypeAlias = Callable[[Record], int]  # a person's bits, as in programmes/traits.py


def set_programmes(settings: Records, offers: Sequence[Records]) -> None:
    """For settings of shape (runs, arms), whose `branch_step` allows for all else."""
    for setting, own in zip(settings.T, offers, strict=True):
        for name in ("vaccine", "course") if len(own) else ():
            giving = own[own[f"{name}_number"] > 0]
            numbers, rows = np.unique(giving[f"{name}_number"], return_index=True)
            setting["products"][f"{name}s"][:, numbers] = giving[name][rows]
        setting["branch_step"] = np.minimum(setting["branch_step"], kinds.first_step(own, NEVER))


@inner
def find_offers(world: World) -> None:
    """Move on to this step's rows of `world.offers`."""
    state, offers = world.state, world.offers
    first = state.first_offer
    while first < len(offers) and offers[first].step < state.step:
        first += 1
    end = first
    while end < len(offers) and offers[end].step == state.step:
        end += 1
    state.first_offer, state.end_of_offers = first, end


@inner
def has_offers(world: World) -> bool:
    """Whether `find_offers` found any for this step."""
    return bool(world.state.first_offer < world.state.end_of_offers)


@inner
def offers_between(world: World, first_kind: int, last_kind: int) -> tuple[int, int]:
    """The first row and the end of this step's offers of these kinds."""
    first, end = world.state.first_offer, world.state.end_of_offers
    while first < end and world.offers[first].kind < first_kind:
        first += 1
    while first < end and world.offers[end - 1].kind > last_kind:
        end -= 1
    return first, end


@inner
def is_for(offer: Record, person: Record, now: float, traits_of: TraitsOf) -> bool:
    """Whether someone meets all the offer's limits."""
    if not is_eligible(offer, person, person.hiv != NO_HIV, now):
        return False
    return not (offer.required or offer.excluded) or suits(offer, traits_of(person))


@inner
def is_reached(offer: Record, person: Record, now: float, traits_of: TraitsOf = no_traits) -> bool:
    """Whether someone is eligible, is due in this part of the round, and is within its coverage."""
    if not is_for(offer, person, now, traits_of):
        return False
    if offer.parts > 1:
        when = uniform(subkey(person.key, PART_OF_ROUND, offer.kind), 0, offer.draw)
        if int(when * offer.parts) != offer.part:
            return False
    place = uniform(person.key, WHO[offer.kind], offer.draw) - offer.passed
    return bool(place + (place < 0) < offer.coverage)


@inner
def onset_risk(products: Record, person: Record, now: float) -> float:
    """The share of the hazard of disease that a course and a vaccine leave."""
    risk = products.courses[person.course].risk if now < person.therapy_until else 1.0
    if now < person.vaccine_until:
        risk *= products.vaccines[person.vaccine].disease_risk[int(person.hiv != NO_HIV)]
    return float(risk)


@inner
def infection_risk(products: Record, person: Record, now: float) -> float:
    """The share of the hazard of infection that a vaccine leaves."""
    if now < person.vaccine_until:
        return float(products.vaccines[person.vaccine].infection_risk[int(person.hiv != NO_HIV)])
    return 1.0


@inner
def detection_speed(
    world: World, person: Record, now: float, traits_of: TraitsOf = no_traits
) -> float:
    """How many times as fast as usual a case with onset now reaches treatment."""
    delay = 1.0
    for row in range(world.state.first_offer, world.state.end_of_offers):
        offer = world.offers[row]
        if offer.kind == kinds.DIAGNOSIS and is_reached(offer, person, now, traits_of):
            delay *= offer.delay_factor
    return 1 / delay


@inner
def vaccinate(person: Record, vaccine: Record, number: int, now: float, wait: float) -> None:
    """A dose that takes replaces any earlier one. `wait` is a unit exponential draw."""
    until = protected_until(vaccine, person.tb != UNINFECTED, now, wait)
    if until > now:
        person.vaccine_until, person.vaccine = until, number


@inner
def offer_course(
    offer: Record, person: Record, tally: Record, has_own_course: bool, steps_later: int = 0
) -> None:
    """Nobody starts a course if they are on another in the offer's step."""
    if person.therapy_until <= offer.step and not has_own_course:
        person.therapy_until = min(offer.step + steps_later + offer.course.steps, NEVER)
        person.course = offer.course_number
        tally.therapy_courses += 1


@inner
def take_test(
    offer: Record, person: Record, smear: int, series: Key, tally: Record, therapy_share: float
) -> int:
    """Returns what follows. Someone treated without TB is only counted."""
    is_ill = person.tb == DISEASED
    if uniform(series, 0, POSITIVE) < (
        offer.sensitivity[smear] if is_ill else 1 - offer.specificity
    ):
        is_treated = uniform(series, 0, STARTS_TREATMENT) < offer.treated_share
        tally.false_positive_treatments += is_treated and not is_ill
        return TO_TREAT if is_treated and is_ill else NOTHING
    return FOR_THERAPY if uniform(series, 0, TAKES_THERAPY) < therapy_share else NOTHING


@inner
def screen(
    offer: Record, person: Record, smear: int, tally: Record, has_own_course: bool,
    earlier_tests: int = 0,
) -> bool:  # fmt: skip
    """Returns whether a case is to be treated. `earlier_tests` are theirs in this step."""
    series = subkey(person.key, TEST, offer.since_first + earlier_tests * NEVER)
    tally.people_screened += 1
    result = take_test(offer, person, smear, series, tally, offer.therapy_share)
    if result == FOR_THERAPY:
        offer_course(offer, person, tally, has_own_course)
    return result == TO_TREAT


@inner
def is_cured(products: Record, offer: Record, person: Record) -> bool:
    """Whether someone's course ends with this offer's step, and clears their infection."""
    if person.therapy_until != offer.step or person.tb != LATENT:
        return False
    chance = uniform(person.key, policies.CURE, offer.since_first)
    return bool(chance < products.courses[person.course].cure)


@inner
def nobody(setting: Record, person: Record, step: int) -> bool:
    """For a question of `deliver` that does not arise in a model."""
    return False


@large_inner
def deliver(
    world: World, setting: Record, tally: Record, treat: Change, cure: Change,
    is_smear_positive: Question, is_joining: Question, has_own_course: Question,
    traits_of: TraitsOf = no_traits,
) -> None:  # fmt: skip
    """Screen people, and give courses and doses. Nobody is served twice in one round."""
    first, end = offers_between(world, kinds.END_OF_COURSES, kinds.VACCINATION)
    step = world.state.step
    for slot in range(world.state.slots if first < end else 0):
        if world.marks[slot] == EMPTY:
            continue
        person, served_by, tests = world.people[slot], -1, 0
        for row in range(first, end):
            offer = world.offers[row]
            if offer.kind == kinds.END_OF_COURSES and is_cured(setting.products, offer, person):
                cure(world, setting, slot)
            if served_by >= 0 and kinds.are_one_round(offer, world.offers[served_by]):
                continue
            is_open = not offer.on_joining or is_joining(setting, person, step)
            if not (is_open and is_reached(offer, person, step, traits_of)):
                continue
            served_by = row
            if offer.kind == kinds.VACCINATION:
                wait = exponential(person.key, policies.WANING, offer.since_first)
                vaccinate(person, offer.vaccine, offer.vaccine_number, step, wait)
                tally.vaccine_doses += 1
            elif offer.kind == kinds.THERAPY and person.tb <= LATENT:
                offer_course(offer, person, tally, has_own_course(setting, person, step))
            elif offer.kind == kinds.SCREENING and person.tb != TREATED:
                smear = int(is_smear_positive(setting, person, step))
                is_on_course = has_own_course(setting, person, step)
                if screen(offer, person, smear, tally, is_on_course, tests):
                    treat(world, setting, slot)
                tests += 1
