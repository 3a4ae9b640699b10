"""The individual model, month by month."""

from tbmodels.backends.vaccine import individuals
from tbmodels.backends.vaccine import records as codes
from tbmodels.backends.vaccine.individuals import age_in_years, tally_now
from tbmodels.backends.vaccine.programmes import change_risks, give_services
from tbmodels.backends.vaccine.transmission import transmit
from tbmodels.core.arrays import Record, Records
from tbmodels.core.compiler.decorators import inner, large_inner, lean_kernel
from tbmodels.core.individuals.branching import Engine, reserve_while_paired
from tbmodels.core.individuals.prefetching import list_due, listed_slot
from tbmodels.core.individuals.programmes import find_offers
from tbmodels.core.individuals.random import below, poisson, subkey
from tbmodels.core.individuals.world import (
    DISEASED,
    EMPTY,
    LATENT,
    UNINFECTED,
    World,
    anyone,
    has_room,
    skip_person,
)
from tbmodels.core.natural_history.hiv import STAGED_STATES
from tbmodels.core.time_steps import MONTHS_PER_YEAR

# If so many tries find nobody eligible, the month's other doses go to waste.
MOST_TRIES = 10_000


@inner
def _take_census(world: World, setting: Record) -> None:
    """At mid-year, from the counts by year of birth, so that nobody is visited."""
    tally, year = tally_now(world, setting), world.state.step // MONTHS_PER_YEAR
    for age in range(codes.COHORTS + 1):
        band, cohort = individuals.BAND_AT_MONTH[age * MONTHS_PER_YEAR], year - age + codes.COHORTS
        for kind in range(codes.CLASSES):
            for hiv in range(STAGED_STATES):
                counts = world.state.cohorts[cohort, kind, hiv]
                tally.population[kind, band, hiv] += (
                    counts[UNINFECTED] + counts[LATENT] + counts[DISEASED]
                )
                tally.uninfected[kind, band, hiv] += counts[UNINFECTED]
                tally.prevalent[kind, band, hiv] += counts[DISEASED]


@large_inner
def _count_everyone(world: World, setting: Record) -> None:
    """A census in any month. Years of birth would give the right ages only at mid-year."""
    tally = tally_now(world, setting)
    for slot in range(world.state.slots):
        if world.marks[slot] != EMPTY:
            person = world.people[slot]
            stratum = individuals.stratum_of(person, world.state.step)
            tally.population[stratum] += 1
            tally.uninfected[stratum] += person.tb == UNINFECTED
            tally.prevalent[stratum] += person.tb == DISEASED


@inner
def _vaccinate_community(world: World, setting: Record) -> None:
    """After the month's exposures, which the miners' doses also come too late for."""
    step = world.state.step
    series, left, tries = subkey(world.state.key, codes.DOSES, step), setting.doses[step], 0
    tally_now(world, setting).vaccine_doses += left
    for attempt in range(left * MOST_TRIES if world.state.alive > 0 else 0):
        person = world.people[anyone(world, subkey(series, 0, attempt))]
        of_age = setting.community_min_age <= age_in_years(person, step) < setting.community_max_age
        tries += 1
        if (
            of_age
            and setting.community_reaches[person.kind] > 0
            and individuals.wants_dose(setting, person, step)
        ):
            individuals.give_dose(setting, person, step, step + 0.5)
            left, tries = left - 1, 0
        if left == 0 or tries == MOST_TRIES:
            return


@lean_kernel
def _advance(world: World, setting: Record, end_step: int) -> None:
    state = world.state
    while state.step < end_step:
        step, slots = state.step, state.slots
        candidates = poisson(
            setting.births * slots / MONTHS_PER_YEAR, state.key, codes.BIRTHS, step
        )
        if not has_room(world, candidates):
            return
        reserve_while_paired(world, setting.paired_step, MONTHS_PER_YEAR)
        series = subkey(state.key, codes.NEW_PERSON, step)
        for number in range(candidates):
            if world.marks[below(slots, series, codes.BIRTHS, number)] == EMPTY:
                skip_person(world)
            else:
                individuals.be_born(world, setting, subkey(series, codes.NEW_PERSON, number))
        find_offers(world)
        give_services(world, setting)
        if step >= setting.first_reported_step:
            if state.is_by_step:
                _count_everyone(world, setting)
            elif step % MONTHS_PER_YEAR == MONTHS_PER_YEAR // 2:
                _take_census(world, setting)
        transmit(world, setting)
        change_risks(world, setting)
        for position in range(list_due(world)):
            individuals.live_through_month(world, setting, listed_slot(world, position))
        if setting.strategy == codes.COMMUNITY:
            _vaccinate_community(world, setting)
        state.step += 1


def _share_doses(settings: Records, arm: int) -> None:
    if settings["strategy"][arm] == codes.COMMUNITY:
        settings["doses"][arm] = settings["doses"][settings["dose_source"][arm]]


ENGINE = Engine(codes.STATE, codes.PERSON, codes.TALLY, _advance, before_arm=_share_doses)
