"""`policy` alone, person by person, for other packages' models that do not take programmes.

Such a model calls `apply_policy` in every step, and scales its own hazards by `onset_risk`,
`infection_risk` and `detection_speed`. `programmes.py` gives a policy the same random numbers.
"""

import math
from collections.abc import Callable

import numpy as np

from tbmodels.core.arrays import Record, Records, fields, fill
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.individuals.calendar import NEVER
from tbmodels.core.individuals.random import exponential, uniform
from tbmodels.core.individuals.world import EMPTY, LATENT, World
from tbmodels.core.natural_history.art import scaled_up_coverage
from tbmodels.core.natural_history.hiv import NO_HIV
from tbmodels.core.programmes.policies import Policy
from tbmodels.core.programmes.protection import VACCINE, protected_until, set_vaccine

# Purposes of random numbers, clear of any model's own.
THERAPY, CURE, ART, DIAGNOSIS, DOSE, WANING = range(1000, 1006)
# Where someone with HIV stands as to a scale-up of ART.
ABOVE_THRESHOLD, WAITING_FOR_ART, HAS_ART = 0, 1, 2

PART = np.dtype(
    [
        ("start", np.int64),
        *fields(np.float64, "coverage", "min_age", "max_age"),
        ("reaches", np.float64, (2,)),  # without and with HIV
    ]
)
POLICY = np.dtype(
    [
        *((name, PART) for name in Policy.model_fields),
        ("vaccine", VACCINE),
        ("therapy_end", np.int64),
        *fields(np.float64, "therapy_risk", "cure", "cd4_threshold", "art_steps", "speed"),
    ]
)


def set_policy(
    records: Records, policy: Policy, reference_year: float, start_year: float, steps_per_year: int
) -> int:
    """Fill records, with times in steps from `start_year`. Returns the first step that differs."""
    in_use = policy.in_use()
    for name, part in policy:
        start = round((part.start(reference_year) - start_year) * steps_per_year)
        fill(
            records[name],
            start=max(start, 0) if name in in_use else NEVER,
            coverage=part.coverage,
            min_age=part.min_age * steps_per_year,
            max_age=part.max_age * steps_per_year,
            reaches=[part.hiv != "positive", part.hiv != "negative"],
        )
    therapy, art = policy.preventive_therapy, policy.art_scale_up
    set_vaccine(records["vaccine"], policy.vaccination, steps_per_year)
    fill(
        records,
        therapy_end=records["preventive_therapy"]["start"]
        + max(round(therapy.duration_years * steps_per_year), 1),
        therapy_risk=1 - therapy.protection,
        cure=therapy.cure,
        cd4_threshold=math.inf if art.cd4_threshold == "all" else art.cd4_threshold,
        art_steps=art.years_to_reach * steps_per_year,
        speed=1 / policy.faster_diagnosis.delay_factor,
    )
    return int(min(records[name]["start"].min() for name, _ in policy))


@inner
def is_eligible(part: Record, person: Record, has_hiv: bool, now: float) -> bool:
    """Whether someone is of the age and HIV status that a part or an offer is for."""
    return bool(part.reaches[int(has_hiv)] > 0 and part.min_age <= now - person.born < part.max_age)


@inner
def acts_in(policy: Record, step: int) -> bool:
    """Whether this step needs a pass through the population."""
    if step >= policy.art_scale_up.start and policy.art_scale_up.coverage > 0:
        return True
    return step in (policy.preventive_therapy.start, policy.therapy_end, policy.vaccination.start)


@inner
def is_vaccinated_now(policy: Record, person: Record, has_hiv: bool, step: int) -> bool:
    """Whether someone gets a dose in this step, which may not take."""
    part = policy.vaccination
    offered = step == part.start and is_eligible(part, person, has_hiv, step)
    return bool(offered and uniform(person.key, DOSE, 0) < part.coverage)


@inner
def visit(
    policy: Record, person: Record, has_hiv: bool, is_well: bool, is_infected: bool, step: int
) -> bool:
    """Give therapy or a vaccine if it is due. Returns whether therapy has just cured the person."""
    therapy = policy.preventive_therapy
    offered = step == therapy.start and is_well and is_eligible(therapy, person, has_hiv, step)
    if offered and uniform(person.key, THERAPY, 0) < therapy.coverage:
        person.therapy_until = policy.therapy_end
    if is_vaccinated_now(policy, person, has_hiv, step):
        wait = exponential(person.key, WANING, 0)
        person.vaccine_until = protected_until(
            policy.vaccine, is_infected or not is_well, step, wait
        )
    finishing = step == policy.therapy_end and person.therapy_until == step
    return bool(finishing and is_infected and uniform(person.key, CURE, 0) < policy.cure)


@inner
def onset_risk(policy: Record, person: Record, has_hiv: bool, now: float) -> float:
    """The share of the hazard of disease that therapy and a vaccine leave."""
    risk = policy.therapy_risk if now < person.therapy_until else 1.0
    return float(
        risk * policy.vaccine.disease_risk[int(has_hiv)] if now < person.vaccine_until else risk
    )


@inner
def infection_risk(policy: Record, person: Record, has_hiv: bool, now: float) -> float:
    """The share of the hazard of infection that a vaccine leaves."""
    return float(policy.vaccine.infection_risk[int(has_hiv)]) if now < person.vaccine_until else 1.0


@inner
def detection_speed(policy: Record, person: Record, has_hiv: bool, now: float) -> float:
    """How many times as fast as usual a case with onset now reaches treatment."""
    part = policy.faster_diagnosis
    offered = now >= part.start and is_eligible(part, person, has_hiv, now)
    return (
        float(policy.speed)
        if offered and uniform(person.key, DIAGNOSIS, 0) < part.coverage
        else 1.0
    )


@inner
def art_covers(policy: Record, person: Record, now: float) -> bool:
    """Whether someone with HIV is of an age for the scale-up. The model checks their CD4 count."""
    return is_eligible(policy.art_scale_up, person, True, now)


@inner
def art_chance(policy: Record, state: Record, eligible: int, treated: int) -> float:
    """The chance of starting ART in this step that brings coverage up to its line."""
    part = policy.art_scale_up
    if state.step == part.start and eligible > 0:
        state.art_coverage_at_start = treated / eligible
    if state.step < part.start or treated == eligible:
        return 0.0
    coverage = treated / eligible
    return float((art_line(policy, state) - coverage) / (1 - coverage))


@inner
def art_line(policy: Record, state: Record) -> float:
    """The coverage that a scale-up has reached by the end of this step."""
    part = policy.art_scale_up
    elapsed = float(state.step + 1 - part.start)
    line = scaled_up_coverage(state.art_coverage_at_start, part.coverage, elapsed, policy.art_steps)
    return float(min(line, part.coverage))


@inner
def starts_art(policy: Record, person: Record, chance: float, step: int) -> bool:
    """For someone who is waiting for ART, given this step's `art_chance`."""
    return (
        chance > 0 and art_covers(policy, person, step) and uniform(person.key, ART, step) < chance
    )


@inner
def apply_policy(
    world: World,
    setting: Record,
    art_standing: Callable[[Record, Record, int], int],
    start_art: Callable[[World, Record, int], None],
    cure: Callable[[World, Record, int], None],
) -> None:
    """For people with a `tb` and an `hiv` state.

    The model supplies `art_standing(setting, person, step)`, and two changes to a slot's person.
    """
    step, policy = world.state.step, setting.policy
    if not acts_in(policy, step):
        return
    eligible = treated = 0
    for slot in range(world.state.slots):
        person = world.people[slot]
        if world.marks[slot] != EMPTY and person.hiv != NO_HIV and art_covers(policy, person, step):
            standing = art_standing(setting, person, step)
            eligible += standing != ABOVE_THRESHOLD
            treated += standing == HAS_ART
    chance = art_chance(policy, world.state, eligible, treated)
    for slot in range(world.state.slots):
        if world.marks[slot] == EMPTY:
            continue
        person = world.people[slot]
        has_hiv = person.hiv != NO_HIV
        if visit(policy, person, has_hiv, person.tb <= LATENT, person.tb == LATENT, step):
            cure(world, setting, slot)
        waiting = has_hiv and art_standing(setting, person, step) == WAITING_FOR_ART
        if waiting and starts_art(policy, person, chance, step):
            start_art(world, setting, slot)
