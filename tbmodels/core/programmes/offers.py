"""From programmes to offers: a row for each step in which one acts. Kernels read only these."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Floats, Integers, Record, Records, fields, joined_records
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.programmes.care import ContactInvestigation, RiskReduction, Treatment
from tbmodels.core.programmes.kinds import (
    FURTHER_KINDS,
    KINDS,
    ArtInterruption,
    ArtScaleUp,
    FasterDiagnosis,
    Screening,
    course_of,
    overlap_of,
    programmes_of,
    vaccine_of,
)
from tbmodels.core.programmes.policies import EVERYONE
from tbmodels.core.programmes.programme import Delivered, Programme, sensitivities_of
from tbmodels.core.programmes.protection import VACCINE, set_vaccine
from tbmodels.core.programmes.shared_changes import join_delays, join_interruptions
from tbmodels.core.programmes.shared_rounds import (
    join_shared_rounds,
    ranks_by_strength,
    turns_for_courses,
)
from tbmodels.core.programmes.shares import in_order_of_precedence
from tbmodels.core.programmes.traits import trait_of_group, traits_from
from tbmodels.core.schema import Section

# Within a step, offers are in this order. The first marks a step in which courses may end.
END_OF_COURSES = 0
SCREENING, THERAPY, VACCINATION, ART_SCALE_UP, ART_INTERRUPTION, DIAGNOSIS = range(1, 7)
DIAGNOSTICS, TREATMENT, CONTACTS, RISK_REDUCTION = range(DIAGNOSIS + 1, DIAGNOSIS + 5)
KIND_CODES = dict(zip(KINDS, range(SCREENING, RISK_REDUCTION + 1), strict=True))
RANDOM, SAME, NEW = range(3)
LATER_ROUNDS = {"random": RANDOM, "same": SAME, "new": NEW}
# A round's draw is named by its date and its length. Routine delivery has names clear of those.
PER_STEP_OF_LENGTH, AT_AGE, ON_JOINING = 2**20, 2**40, 2**41
# Where programmes are independent, each has names of its own.
PER_PROGRAMME = 2**42

COURSE = np.dtype([("steps", np.int64), *fields(np.float64, "risk", "cure")])
OFFER = np.dtype(
    [
        *fields(np.int64, "step", "kind"),
        ("programme", np.int64),  # its position among those of the scenario
        *fields(np.float64, "min_age", "max_age"),  # in steps
        ("reaches", np.float64, (2,)),  # without and with HIV
        *fields(np.int64, "required", "excluded"),  # the bits of traits.py
        *fields(np.int64, "on_joining", "later_rounds"),
        # Each person has a place from 0 to 1 in a draw. Those from `passed` on are reached.
        ("draw", np.int64),
        *fields(np.float64, "coverage", "passed"),
        # This step is one part of a round that is spread over several.
        *fields(np.int64, "part", "parts"),
        ("since_first", np.int64),  # steps since the scenario's first offer of this kind
        # They number the scenario's different vaccines and courses from 1.
        *fields(np.int64, "vaccine_number", "course_number"),
        ("vaccine", VACCINE),
        ("course", COURSE),
        ("sensitivity", np.float64, (4,)),  # see `Screening.sensitivities`
        *fields(np.float64, "specificity", "treated_share", "therapy_share", "delay_factor"),
        # For a scale-up of ART: its start, the length of its rise, and the coverage at its start.
        ("start", np.int64),
        *fields(np.float64, "cd4_threshold", "rising_steps", "coverage_at_start"),
        # For a change to treatment, with 0 for a level that it leaves alone. Steps are not rounded.
        *fields(np.float64, "success", "treatment_steps"),
        ("is_resistant", np.int64),
        ("factor", np.float64),  # on the risk of disease
        # If so, a change to treatment or risk takes the places after those of the one before.
        ("is_for_others", np.int64),
        # For contacts: the share of its rise that is to come, and the ages for therapy by HIV.
        ("still_to_rise", np.float64),
        ("therapy_ages", np.float64, (2, 2)),
    ]
)
NO_OFFERS = np.zeros(0, OFFER)


class Clock(NamedTuple):
    """A model's steps."""

    origin: float
    steps_per_year: int
    reference_year: float

    def step_of(self, date: float) -> int:
        """The step whose start is nearest to a date, and never one before the first."""
        return max(round((date - self.origin) * self.steps_per_year), 0)

    def steps_in(self, years: float) -> int:
        """A length of time in whole steps, and at least one."""
        return max(round(years * self.steps_per_year), 1)

    def start_of(self, programme: Programme) -> int:
        """The first step in which it acts."""
        return self.step_of(programme.start(self.reference_year))

    def end_of(self, programme: Programme, last: int) -> int:
        """The first step in which it no longer acts. It has at least one."""
        end = programme.end(self.reference_year)
        own = last if end == math.inf else max(self.step_of(end), self.start_of(programme) + 1)
        return min(own, last)

    def coverage_at(self, programme: Programme, steps: Integers) -> Floats:
        """In each step, that of the step's calendar year."""
        years = np.floor(self.origin + steps / self.steps_per_year + 1e-9).astype(int)
        distinct, places = np.unique(years, return_inverse=True)
        by_step: Floats = np.array([programme.coverage_in(year) for year in distinct])[places]
        return by_step


def offers_of(
    intervention: Section, clock: Clock, end_step: int, groups: Sequence[str] = ()
) -> Records:
    """In the order in which they act, with the programmes of each shared round joined.

    A model that has several `groups` names them, in the order of their traits. A step's offers of
    `FURTHER_KINDS` come last, in order of precedence. They are never joined, and change no other.
    """
    joined = _joined_offers_of(intervention, clock, end_step, groups)
    if not len(further := _further_offers_of(intervention, clock, end_step, groups)):
        return joined
    offers = joined_records([joined, further])
    return offers.take(np.argsort(offers["step"], kind="stable"))


def _joined_offers_of(
    intervention: Section, clock: Clock, end_step: int, groups: Sequence[str]
) -> Records:
    if not len(offers := separate_offers_of(intervention, clock, end_step, groups)):
        return NO_OFFERS
    overlap, kinds = overlap_of(intervention), offers["kind"]
    joined = join_shared_rounds(
        offers.compress(kinds <= VACCINATION), clock.steps_per_year, overlap
    )
    others = (
        offers.compress(kinds == ART_SCALE_UP),
        join_interruptions(offers.compress(kinds == ART_INTERRUPTION), overlap),
        join_delays(offers.compress(kinds == DIAGNOSIS), overlap),
    )
    offers = _in_order(joined_records([joined, *others, _ends_of_courses(joined)]))
    turns = turns_for_courses(offers, clock.steps_per_year)
    if not turns.any():
        return offers
    return offers[np.lexsort((turns, offers["kind"] != END_OF_COURSES, offers["step"]))]


def separate_offers_of(
    intervention: Section, clock: Clock, end_step: int, groups: Sequence[str] = ()
) -> Records:
    """Those that each programme would make by itself, but for `FURTHER_KINDS`."""
    if not (programmes := programmes_of(intervention)):
        return NO_OFFERS
    acting = {
        key: own
        for key, own in programmes.items()
        if own.highest_coverage and own.kind not in FURTHER_KINDS
    }
    vaccines, courses = (
        _numbered(product_of, acting.values()) for product_of in (vaccine_of, course_of)
    )
    every = [NO_OFFERS]
    for position, (key, programme) in enumerate(programmes.items()):
        if key not in acting:
            continue
        # Counted from the first of their kind, draws are the same whatever a programme's name.
        first = min(clock.start_of(own) for own in acting.values() if own.kind == programme.kind)
        if isinstance(programme, Delivered) and programme.is_in_rounds:
            offers = _rounds(programme, clock, first, end_step)
        else:
            offers = in_every_step(programme, clock, end_step)
        offers["programme"], offers["since_first"] = position, offers["step"] - first
        offers["vaccine_number"] = vaccines.index(vaccine_of(programme))
        offers["course_number"] = courses.index(course_of(programme))
        set_whom(offers, programme, groups)
        _set_contents(offers, programme, clock)
        every.append(offers)
    offers = joined_records(every)
    if overlap_of(intervention) == "independent":
        for kind in (SCREENING, THERAPY, VACCINATION):
            own = offers["kind"] == kind
            ranks = ranks_by_strength(offers[own], clock.steps_per_year)
            # At one moment, the first course blocks the others, and the last dose replaces them.
            turns = ranks if kind == VACCINATION else ranks.max(initial=0) - ranks
            offers["draw"][own] += turns * PER_PROGRAMME
    return _in_order(offers)


def _numbered(
    product_of: Callable[[Programme], Section | None], programmes: Iterable[Programme]
) -> list[Section | None]:
    """The different products of those that act. A contact's course comes after any other."""
    acting = (own for own in programmes if own.highest_coverage)
    in_order = sorted(acting, key=lambda own: own.kind in FURTHER_KINDS)
    return [None, *dict.fromkeys(filter(None, map(product_of, in_order)))]


def _further_offers_of(
    intervention: Section, clock: Clock, end_step: int, groups: Sequence[str]
) -> Records:
    """By kind, and then by precedence. One without coverage has offers, as it may stop another."""
    programmes, overlap = list(programmes_of(intervention).values()), overlap_of(intervention)
    every = [NO_OFFERS]
    for kind in FURTHER_KINDS:
        order = in_order_of_precedence(programmes, clock.reference_year)
        positions = [position for position in order if programmes[position].kind == kind]
        for turn, position in enumerate(positions, 1):
            programme = programmes[position]
            offers = in_every_step(programme, clock, end_step)
            offers["programme"], offers["is_for_others"] = position, overlap == "different_people"
            # Counted from the oldest, which keeps its people when a later one is added.
            offers["draw"] = len(positions) - turn if overlap == "independent" else 0
            set_whom(offers, programme, groups)
            if programme.highest_coverage:
                courses = _numbered(course_of, programmes)
                offers["course_number"] = courses.index(course_of(programme))
                _set_contents(offers, programme, clock)
            every.append(offers)
    return joined_records(every)


def _in_order(offers: Records) -> Records:
    """The offers of one round stay together, in the order that they had."""
    return offers.take(np.lexsort([offers[name] for name in ("passed", "draw", "kind", "step")]))


def _new_offers(programme: Programme, clock: Clock, steps: Integers) -> Records:
    offers = np.zeros(len(steps), OFFER)
    offers["step"], offers["kind"], offers["parts"] = steps, KIND_CODES[programme.kind], 1
    offers["min_age"], offers["max_age"] = np.multiply(programme.ages, clock.steps_per_year)
    return offers


def set_whom(offers: Records, programme: Programme, groups: Sequence[str]) -> None:
    """Fill in the HIV status and the traits that it is for."""
    offers["reaches"] = not programme.is_for_hiv, programme.hiv != "negative"
    # Those whom an interruption has taken off ART must stay eligible for it.
    needs_art = programme.hiv == "on_art" and not isinstance(programme, ArtInterruption)
    # Those who join are not yet in the workforce.
    is_for_joiners = isinstance(programme, Delivered) and programme.on_joining
    needs_group = programme.group != EVERYONE and not is_for_joiners
    offers["required"] = traits_from(needs_art, programme.sex == "female", False)
    if needs_group:
        offers["required"] |= trait_of_group(groups.index(programme.group) if groups else 0)
    offers["excluded"] = traits_from(False, programme.sex == "male", False)


def _rounds(programme: Delivered, clock: Clock, first: int, end_step: int) -> Records:
    date, end = programme.start(clock.reference_year), clock.end_of(programme, end_step)
    gap, length = programme.years_between_rounds, clock.steps_in(programme.years_to_reach)
    # Each round's first step, and then the first step that no round of this run reaches.
    edges = [clock.step_of(date)]
    while edges[-1] < end:
        following = clock.step_of(date + len(edges) * gap) if gap else max(end, edges[0] + length)
        edges.append(max(following, edges[-1] + 1))
    starts, parts = np.array(edges[:-1], np.int64), np.minimum(np.diff(edges), length)
    coverages, passed = clock.coverage_at(programme, starts), np.zeros(len(starts))
    if programme.later_rounds == "new":
        passed[:] = [*accumulate(coverages, lambda a, b: (a + b) % 1, initial=0.0)][:-1]
    lengths = np.where(coverages > 0, np.minimum(parts, end - starts), 0)
    rounds = np.repeat(np.arange(len(starts)), lengths)
    part = np.arange(len(rounds)) - np.searchsorted(rounds, rounds)
    offers = _new_offers(programme, clock, starts[rounds] + part)
    drawn_at = starts[rounds] if programme.later_rounds == "random" else edges[0]
    offers["draw"] = drawn_at - first + (length - 1) * PER_STEP_OF_LENGTH
    offers["part"], offers["parts"] = part, parts[rounds]
    offers["later_rounds"] = LATER_ROUNDS[programme.later_rounds]
    offers["coverage"], offers["passed"] = coverages[rounds], passed[rounds]
    return offers


def in_every_step(programme: Programme, clock: Clock, end_step: int) -> Records:
    """The dates, ages and coverage of a programme that has no rounds."""
    start, end = clock.start_of(programme), clock.end_of(programme, end_step)
    # An interruption has one more step, in which everyone goes back on ART.
    steps = np.arange(start, end + isinstance(programme, ArtInterruption))
    offers = _new_offers(programme, clock, steps)
    offers["coverage"] = clock.coverage_at(programme, steps) * (steps < end)
    rising = 0.0 if programme.table else programme.years_to_reach * clock.steps_per_year
    if isinstance(programme, ArtScaleUp):
        offers["start"], offers["rising_steps"] = start, rising
    elif rising:
        risen = _mean_of_rise(steps - start, rising)
        offers["coverage"] *= risen
        if isinstance(programme, ContactInvestigation):
            offers["still_to_rise"] = 1 - risen
    if isinstance(programme, Delivered) and programme.at_age is not None:
        age = round(programme.at_age * clock.steps_per_year, 9)
        offers["min_age"], offers["max_age"], offers["draw"] = age, age + 1, AT_AGE + int(age)
    elif isinstance(programme, Delivered):
        offers["on_joining"], offers["draw"] = True, ON_JOINING
    return offers


def _mean_of_rise(elapsed: Integers, length: float) -> Floats:
    """Over each step, of a straight line from 0 that levels off at 1."""
    before, after = np.minimum(elapsed, length), np.minimum(elapsed + 1, length)
    mean: Floats = (after**2 - before**2) / (2 * length) + 1 - (after - before)
    return mean


def _set_contents(offers: Records, programme: Programme, clock: Clock) -> None:
    if vaccine := vaccine_of(programme):
        set_vaccine(offers["vaccine"], vaccine, clock.steps_per_year)
    if course := course_of(programme):
        offers["course"] = clock.steps_in(course.duration_years), 1 - course.protection, course.cure
    if isinstance(programme, ContactInvestigation) and programme.therapy:
        ages = [programme.therapy.ages_for(has_hiv) for has_hiv in (False, True)]
        offers["therapy_ages"] = np.multiply(ages, clock.steps_per_year)
    if isinstance(programme, Screening | ContactInvestigation):
        # Without one of its own, it has the model's usual test.
        sensitivity = math.nan if programme.sensitivity is None else programme.sensitivity
        offers["sensitivity"] = sensitivities_of(sensitivity)
        offers["specificity"] = programme.specificity
        offers["treated_share"] = programme.treated_share
        offers["therapy_share"] = programme.therapy.coverage if programme.therapy else 0.0
    elif isinstance(programme, FasterDiagnosis):
        offers["delay_factor"] = programme.delay_factor
    elif isinstance(programme, ArtScaleUp):
        threshold = programme.cd4_threshold
        offers["cd4_threshold"] = math.inf if threshold == "all" else threshold
    elif isinstance(programme, Treatment):
        offers["success"] = programme.success or 0.0
        offers["treatment_steps"] = (programme.duration_years or 0.0) * clock.steps_per_year
        offers["is_resistant"] = programme.is_second_line
    elif isinstance(programme, RiskReduction):
        offers["factor"] = programme.factor


def _ends_of_courses(offers: Records) -> Records:
    curing = offers.compress(offers["course"]["cure"] > 0)
    steps = np.unique(curing["step"] + curing["course"]["steps"])
    ends = np.zeros(len(steps), OFFER)
    ends["step"], ends["kind"], ends["since_first"] = steps, END_OF_COURSES, steps - steps[:1]
    return ends


@inner
def are_one_round(offer: Record, other: Record) -> bool:
    """If so, whoever one of the offers has served is passed over by the other."""
    is_same_draw = offer.kind == other.kind and offer.draw == other.draw
    return bool(is_same_draw and offer.passed == other.passed)


def first_step(offers: Records, never: int) -> int:
    """That of the earliest offer, or `never` if there are none."""
    return int(offers["step"][0]) if len(offers) else never
