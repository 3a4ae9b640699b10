"""Counting the population at mid-year."""

from tbmodels.backends.vaccine import individuals
from tbmodels.backends.vaccine import records as codes
from tbmodels.backends.vaccine.individuals import tally_now
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.individuals.world import DISEASED, LATENT, UNINFECTED, World
from tbmodels.core.natural_history.hiv import STAGED_STATES
from tbmodels.core.time_steps import MONTHS_PER_YEAR


@inner
def take_census(world: World, setting: Record) -> None:
    """From the counts by year of birth, so that nobody is visited."""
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
