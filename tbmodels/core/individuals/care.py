"""Programmes that change a patient's treatment, or anyone's risk of disease, person by person.

A model asks `changed_treatment` at each start of treatment. It scales its hazard of disease by
`risk_factor` up to 1, and calls `cover_with_risks` in each step for whatever is above that.
"""

from collections.abc import Callable
from typing import TypeAlias

from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.individuals import programmes
from tbmodels.core.individuals.programmes import TraitsOf, has_offers, is_for, offers_between
from tbmodels.core.individuals.random import Key, subkey, uniform
from tbmodels.core.individuals.world import EMPTY, LATENT, World
from tbmodels.core.programmes import offers as kinds

# Levels that differ by less than this are the same, but for rounding.
ROUNDING = 1e-9

# Takes a world, a setting, a slot, the hazard to add as a multiple of the usual, and a random key.
ExtraRisk: TypeAlias = Callable[[World, Record, int, float, Key], None]


@inner
def _is_covered(offer: Record, series: Key, taken: float) -> bool:
    """`taken` is the sum of the coverages of the earlier offers that are for the same person."""
    place = uniform(series, 0, offer.draw)
    return bool(((place - taken) % 1 if offer.is_for_others else place) < offer.coverage)


@large_inner
def _levels_offered(
    world: World, patient: Record, is_resistant: bool, course: int, now: float, traits_of: TraitsOf
) -> tuple[float, float]:
    first, end = offers_between(world, kinds.TREATMENT, kinds.TREATMENT)
    series = subkey(patient.key, programmes.TREATMENT, course)
    success = steps = taken = 0.0
    for row in range(first, end):
        offer = world.offers[row]
        if offer.is_resistant == is_resistant and is_for(offer, patient, now, traits_of):
            if _is_covered(offer, series, taken):
                success = success if success > 0 else offer.success
                steps = steps if steps > 0 else offer.treatment_steps
            taken += offer.coverage
    return success, steps


@inner
def changed_treatment(
    world: World, patient: Record, is_resistant: bool, course: int, now: float, traits_of: TraitsOf
) -> tuple[float, float]:
    """The chance of success and the length in steps that programmes set, or 0 for one they do not.

    `course` tells one of a person's courses from another.
    """
    if not has_offers(world):
        return 0.0, 0.0
    return _levels_offered(world, patient, is_resistant, course, now, traits_of)


@inner
def is_better(success: float, steps: float, usual_success: float, usual_steps: float) -> bool:
    """Whether a course is likelier to succeed than the patient's usual one, or shorter."""
    return success > usual_success + ROUNDING or steps < usual_steps - ROUNDING


@inner
def _risks_of(
    world: World, person: Record, first: int, end: int, traits_of: TraitsOf
) -> tuple[float, int]:
    """The product of the factors that cover someone in this step, and how many are below 1."""
    series = subkey(person.key, programmes.RISK, 0)
    factor, lowering, taken = 1.0, 0, 0.0
    # The oldest programme is first, so that a new one leaves it the people whom it had.
    for row in range(end - 1, first - 1, -1):
        offer = world.offers[row]
        if is_for(offer, person, world.state.step, traits_of):
            if _is_covered(offer, series, taken):
                factor *= offer.factor
                lowering += offer.factor < 1
            taken += offer.coverage
    return factor, lowering


@large_inner
def _factor_offered(world: World, person: Record, traits_of: TraitsOf) -> float:
    first, end = offers_between(world, kinds.RISK_REDUCTION, kinds.RISK_REDUCTION)
    return _risks_of(world, person, first, end, traits_of)[0]


@inner
def risk_factor(world: World, person: Record, traits_of: TraitsOf) -> float:
    """What programmes multiply someone's rate of disease by, in this step."""
    return _factor_offered(world, person, traits_of) if has_offers(world) else 1.0


@large_inner
def cover_with_risks(
    world: World, setting: Record, tally: Record, steps_per_year: int, add_risk: ExtraRisk,
    traits_of: TraitsOf,
) -> None:  # fmt: skip
    """Count the step's person-years of lower risk, and add the onsets of a higher one.

    Waits for onset are drawn at the highest usual hazard, so they can be thinned and no more. The
    excess is a hazard of its own, which also leaves the usual onsets paired with the baseline's.
    """
    first, end = offers_between(world, kinds.RISK_REDUCTION, kinds.RISK_REDUCTION)
    covered = 0
    for slot in range(world.state.slots if first < end else 0):
        if world.marks[slot] == EMPTY:
            continue
        person = world.people[slot]
        factor, lowering = _risks_of(world, person, first, end, traits_of)
        covered += lowering
        if factor > 1 and person.tb == LATENT:
            series = subkey(person.key, programmes.EXTRA_ONSET, world.state.step)
            add_risk(world, setting, slot, factor - 1, series)
    tally.risk_reduction_years += covered / steps_per_year
