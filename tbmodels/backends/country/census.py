"""Counting people and their time, into a year's tally."""

from tbmodels.backends.country.records import (
    ASYMPTOMATIC,
    CURED,
    HIV_CLASS,
    SYMPTOMATIC,
    TREATED,
    UNINFECTED,
)
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.lanes import Lanes, add_to, load
from tbmodels.core.health import ON_TREATMENT, UNTREATED_TB, WELL


@inner
def count_step(people: Floats, size: Lanes, infection: Lanes, hiv: int, tally: Record) -> None:
    """Disease without symptoms is lived as health."""
    counted_as, ill, treated = HIV_CLASS[hiv], load(people[SYMPTOMATIC]), load(people[TREATED])
    add_to(tally.steps_lived[WELL, counted_as], size - ill - treated)
    add_to(tally.steps_lived[UNTREATED_TB, counted_as], ill)
    add_to(tally.steps_lived[ON_TREATMENT, counted_as], treated)
    add_to(tally.steps_with_tb[counted_as], ill + load(people[ASYMPTOMATIC]))
    add_to(tally.steps_uninfected[counted_as], load(people[UNINFECTED]))
    add_to(tally.first_infections[counted_as], load(people[UNINFECTED]) * infection)


@inner
def count_half_of_mid_year(people: Floats, size: Lanes, hiv: int, tally: Record) -> None:
    """A step's people stand for its middle, so mid-year is the mean of two steps."""
    counted_as, free = HIV_CLASS[hiv], load(people[UNINFECTED]) + load(people[CURED])
    add_to(tally.population[counted_as], size / 2)
    add_to(tally.infected[counted_as], (size - free) / 2)
    add_to(tally.asymptomatic[counted_as], load(people[ASYMPTOMATIC]) / 2)
    add_to(tally.symptomatic[counted_as], load(people[SYMPTOMATIC]) / 2)
