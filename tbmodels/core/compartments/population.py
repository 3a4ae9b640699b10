"""What happens to people at the start of each step: ageing, births, HIV and ART.

The baseline solves for the rates that keep it on its tables, and a scenario takes them as they
are. So the lives that a scenario saves stay in its population, and its HIV infections do not rise
to replace the people with HIV whom it loses.
"""

from typing import NamedTuple

import numpy as np

from tbmodels.core.compartments.ages import HIV_AGES, NEWBORN
from tbmodels.core.compartments.frame import BAND_SIZES, IS_REPORTED, Frame
from tbmodels.core.compartments.structure import (
    BIRTHS,
    HIV_DEATHS,
    NEGATIVE,
    OTHER_CHANGE,
    HivCourse,
)
from tbmodels.core.compartments.tape import Rows, joined, stacked

# The names of a tape's inputs.
LATER_HIV, HIV_IS_KNOWN, SETS_LATER_HIV = "later HIV", "HIV is known", "sets later HIV"
ART_COVERAGE, ART_HAS_BEGUN = "ART coverage", "ART has begun"


class HivDrivers(NamedTuple):
    """Shares of people, but for the births."""

    births: Rows
    infection: Rows
    art_start: Rows
    """By stage."""
    art_stop: Rows


class Census(NamedTuple):
    """The people who have grown older, before the drivers act on them."""

    by_hiv: Rows
    everyone: Rows


class Drivers(NamedTuple):
    scale: Rows
    """Other deaths and migration, as a factor on everyone in a band."""
    births: Rows
    hiv: HivDrivers | None

    def everyone_after(self, census: Census) -> Rows:
        """Once they have acted."""
        return self.births.plus(census.everyone, self.scale)


def grow_older(
    frame: Frame, people: Rows, ageing: Rows, is_counted: bool, scale: Rows | None = None
) -> None:
    """With a step's deaths from HIV and any `scale`, and then the moves to HIV's next stage."""
    if not (hiv := frame.structure.hiv) or frame.cells[0] == 1:
        people.grow_older(ageing, 1.0 if scale is None else scale)
        return
    tape, rates = frame.tape, (hiv.death, hiv.advance)
    per_year = stacked([frame.value(own) for own in rates], *frame.cells)
    with frame.outside_the_step(*rates), tape.sharing():
        dying, advancing = ((per_year[at] * tape.step_years).at_most(1.0) for at in range(2))
        surviving = dying.complement()
    if is_counted and frame.wants(HIV_DEATHS):
        frame.count(HIV_DEATHS, people[0].sum(), dying * tape.table(IS_REPORTED))
    people.grow_older(ageing, surviving if scale is None else surviving.times_once(scale))
    # From the last stage back, so that nobody moves twice.
    for stage in range(hiv.on_art - 2, NEGATIVE, -1):
        people[:, :, stage].move_to(people[:, :, stage + 1], advancing[stage])


def census_of(people: Rows) -> Census:
    """For one layer of people."""
    by_hiv = people.moved_first(1).reshape(people.shape[1], -1).sum(1)
    return Census(by_hiv, by_hiv.sum())


def solve_drivers(frame: Frame, census: Census, later_hiv: Rows | None) -> Drivers:
    """Without `later_hiv`, which it updates, nobody gets HIV."""
    tape, hiv = frame.tape, frame.structure.hiv
    wanted, (by_hiv, present) = tape.table(BAND_SIZES), census
    births = (wanted - present).at_least(0.0) * tape.by_age(NEWBORN)
    scale = (wanted - births) / present
    if not hiv or later_hiv is None:
        return Drivers(scale, births, None)
    return Drivers(scale, births, _solve_hiv(frame, hiv, by_hiv * scale, births, later_hiv))


def _solve_hiv(frame: Frame, hiv: HivCourse, sizes: Rows, births: Rows, later: Rows) -> HivDrivers:
    tape = frame.tape
    by_age, prevalence, most, infected_births = (
        frame.value(own)[0, 0]
        for own in (hiv.infection_by_age, hiv.prevalence, hiv.most_infection, hiv.infected_births)
    )
    at_risk, off_art = sizes[NEGATIVE] * by_age, sizes[hiv.stages].sum()
    groups = stacked([tape.table(BAND_SIZES), at_risk, off_art, sizes[hiv.on_art]])
    adults = groups.of_all_ages(tape.by_age(frame.structure.bands.years_within(*HIV_AGES)))
    births_with_hiv = births * (infected_births * (adults[2] / adults[0]))
    solved = (prevalence * adults[0] - (adults[2] + adults[3])).share_of(adults[1])
    infection = later.plus(solved - later, tape.table(HIV_IS_KNOWN)).at_most(most)
    later.add(infection, tape.table(SETS_LATER_HIV))

    with tape.only_if(tape.table(ART_HAS_BEGUN)):
        first_stage = (sizes[1] + births_with_hiv).plus(at_risk, infection)
        with_hiv = sizes[1 : hiv.on_art + 1].with_rows(0, first_stage).of_all_ages()
        start, stop = _solve_art(frame, hiv, with_hiv)
    return HivDrivers(births_with_hiv, by_age * infection, start, stop)


def _solve_art(frame: Frame, hiv: HivCourse, with_hiv: Rows) -> tuple[Rows, Rows]:
    """The share of each stage who start it, and the share who stop."""
    starts = frame.tape.table(ART_COVERAGE) * with_hiv.sum() - with_hiv[-1]
    stop = (starts * -1.0).share_of(with_hiv[-1])
    # Each stage takes its weighted part of the starts that the later stages leave.
    priorities, shares = frame.value(hiv.art_priority)[hiv.stages, 0], list[Rows]()
    for stage in range(len(priorities) - 1, 0, -1):
        weighted = with_hiv[: stage + 1].sum(times=priorities[: stage + 1])
        shares.insert(0, (starts * priorities[stage]).share_of(weighted))
        starts = starts.minus(shares[0], with_hiv[stage])
    return stacked([starts.share_of(with_hiv[0]), *shares]), stop


def follow_drivers(frame: Frame, people: Rows, drivers: Drivers, is_counted: bool) -> None:
    """For the first layer, which is everyone."""
    tape, hiv = frame.tape, frame.structure.hiv
    if is_counted and frame.wants(OTHER_CHANGE):
        frame.count(OTHER_CHANGE, people[0], (drivers.scale - 1.0) * tape.table(IS_REPORTED))
    people.set(people, drivers.scale)
    born = stacked([drivers.births])
    if hiv and drivers.hiv:
        people[:, :, NEGATIVE].move_to(people[:, :, 1], drivers.hiv.infection)
        born = stacked([drivers.births - drivers.hiv.births, drivers.hiv.births])
    shares = frame.birth_shares()[NEGATIVE]
    people[0, frame.states_with("uninfected")[0], : len(born)].add(born[:, None], shares)
    if is_counted and frame.wants(BIRTHS):
        cells = np.arange(len(shares))
        frame.count(BIRTHS, drivers.births * tape.table(IS_REPORTED), shares, cells)
    if hiv and drivers.hiv:
        with tape.only_if(tape.table(ART_HAS_BEGUN)):
            _follow_art(frame, hiv, people.moved_first(2), drivers.hiv)


def follow_copy(frame: Frame, people: Rows, ageing: Rows, drivers: Drivers) -> None:
    """All of this for a later layer. It has no births, since they have had no programme."""
    grow_older(frame, people, ageing, False, drivers.scale)
    if (hiv := frame.structure.hiv) and drivers.hiv:
        people[:, :, NEGATIVE].move_to(people[:, :, 1], drivers.hiv.infection)
        _follow_art(frame, hiv, people.moved_first(2), drivers.hiv)


def _follow_art(frame: Frame, hiv: HivCourse, by_hiv: Rows, drivers: HivDrivers) -> None:
    by_hiv[hiv.stages].move_to(by_hiv[hiv.on_art], drivers.art_start[:, None, None, None])
    with frame.tape.only_if(drivers.art_stop):
        shares = frame.tape.numbers(hiv.stage_shares)
        gone_before = frame.tape.numbers(np.cumsum([0.0, *hiv.stage_shares[:-1]]))
        of_those_left = (shares * drivers.art_stop).share_of(
            (gone_before * drivers.art_stop).complement()
        )
        on_art = joined([by_hiv[None, hiv.on_art]] * len(shares))
        on_art.move_to(by_hiv[hiv.stages], of_those_left[:, None, None, None])
