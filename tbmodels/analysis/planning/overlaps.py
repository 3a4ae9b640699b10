"""Telling the user what happens to people whom two programmes reach."""

import math
from collections.abc import Mapping
from itertools import combinations, permutations, product

import numpy as np

from tbmodels.advice import advise, listed
from tbmodels.core.programmes.care import Change, ContactInvestigation, RiskReduction
from tbmodels.core.programmes.kinds import (
    FURTHER_KINDS,
    Overlap,
    Vaccination,
    course_of,
    overlap_of,
)
from tbmodels.core.programmes.programme import Delivered, Programme
from tbmodels.core.programmes.shares import in_order_of_precedence
from tbmodels.study.study import Scenario, Study

# People are eligible until just before `max_age`, and doses are given until just before an end.
INSTANT = 1e-6


def review_overlaps(study: Study, scenario: Scenario, acting: Mapping[str, Programme]) -> None:
    """`acting` has the scenario's programmes that reach anybody, by key."""
    years = study.parameters.years.reference, study.years[-1]
    overlap = overlap_of(scenario.intervention)
    is_chosen = "overlap" in scenario.intervention.model_fields_set
    for (key, one), (other_key, other) in combinations(sorted(acting.items()), 2):
        if not _are_for_the_same_people(one, other):
            continue
        act_together = _act_together(one, other, *years)
        if one.kind in FURTHER_KINDS:
            if act_together:
                pair = {name: own for name, own in acting.items() if name in (key, other_key)}
                _review_levels(pair, years[0], is_chosen)
        elif act_together and one.kind == "art_scale_up":
            advise("overlapping-scale-ups", one=key, other=other_key)
        elif act_together and not is_chosen:
            is_delay = one.kind == "faster_diagnosis"
            advise("overlapping-delays" if is_delay else "overlap", one=key, other=other_key)
        elif is_chosen and overlap != "independent" and _keep_apart(one, other, *years):
            advise("rounds-not-shared", one=key, other=other_key, overlap=overlap)
    doses = {key: own for key, own in acting.items() if isinstance(own, Vaccination)}
    doses |= study.backend.own_vaccinations(study.parameters, scenario.intervention)
    for (key, earlier), (later_key, later) in permutations(doses.items(), 2):
        weakness = _weakness(later, earlier)
        if weakness and _can_follow(later, earlier, (0.0, math.inf), overlap, *years):
            advise("weaker-dose", later=later_key, earlier=key, weakness=weakness)
    givers = {key: own for key, own in acting.items() if isinstance(own, Delivered)}
    for (key, first), (later_key, second) in permutations(givers.items(), 2):
        running, offered = course_of(first), course_of(second)
        # Too few grow into another programme's ages during a course to matter.
        if not (running and offered and _share_ages(first, second)):
            continue
        is_weaker = running.protection < offered.protection or running.cure < offered.cure
        during = 2 * INSTANT, running.duration_years - 2 * INSTANT
        if is_weaker and _can_follow(second, first, during, overlap, *years):
            advise("weaker-course", later=later_key, earlier=key)


def _review_levels(pair: Mapping[str, Programme], reference: int, is_chosen: bool) -> None:
    """For two of a further kind that act together. One that starts later is meant to hold."""
    (key, one), (other_key, other) = pair.items()
    shared = []
    if isinstance(one, ContactInvestigation) and isinstance(other, ContactInvestigation):
        shared = _set_differently(one, other)
    if is_chosen and not shared:
        return
    if isinstance(one, RiskReduction):
        advise("overlapping-risks", one=key, other=other_key)
    elif isinstance(one, Change) and isinstance(other, Change):
        is_one_line = dict(one).get("strain") == dict(other).get("strain")
        shared = [own for own in one.levels if own in other.levels and is_one_line]
    if shared and one.start(reference) == other.start(reference):
        first, second = ([*pair][at] for at in in_order_of_precedence([one, other], reference))
        advise("overlapping-levels", first=first, second=second, what=listed(shared))


def _set_differently(one: ContactInvestigation, other: ContactInvestigation) -> list[str]:
    """The keys in which one must give way to the other."""
    keys = [key for key in ("coverage", "sensitivity") if dict(one)[key] != dict(other)[key]]
    if "sensitivity" in keys and None in (one.sensitivity, other.sensitivity):
        keys.remove("sensitivity")
    if one.therapy and other.therapy and one.therapy != other.therapy:
        for has_hiv in (False, True):
            starts, ends = zip(
                *(own.ages_for(has_hiv) for own in (one.therapy, other.therapy)), strict=True
            )
            if max(starts) < min(ends):
                return [*keys, "therapy"]
    return keys


def _are_for_the_same_people(one: Programme, other: Programme) -> bool:
    return one.kind == other.kind and not one.is_for_others_than(other) and _share_ages(one, other)


def _act_together(one: Programme, other: Programme, reference: int, last_year: int) -> bool:
    """Whether `overlap` decides whom two programmes of a kind reach."""
    pair = (one, other)
    starts, ends = [own.start(reference) for own in pair], [own.end(reference) for own in pair]
    if max(starts) >= min(ends):
        return False
    if isinstance(one, Delivered) and isinstance(other, Delivered):
        return _share_a_round(one, other, reference, last_year)
    return True


def _keep_apart(one: Programme, other: Programme, reference: int, last_year: int) -> bool:
    """Whether two programmes choose independently, always or after their first round."""
    if not (isinstance(one, Delivered) and isinstance(other, Delivered)):
        return False
    are_repeated = one.years_between_rounds and other.years_between_rounds
    if are_repeated and one.later_rounds != other.later_rounds:
        return True
    return not _act_together(one, other, reference, last_year)


def _share_ages(one: Programme, other: Programme) -> bool:
    """A routine at one age counts as having that age."""
    younger, older = sorted([one.ages, other.ages])
    return older[0] < younger[1] or older[0] == younger[0]


def _share_a_round(one: Delivered, other: Delivered, reference: int, last_year: int) -> bool:
    if not (one.is_in_rounds and other.is_in_rounds):
        return (one.at_age, one.on_joining) == (other.at_age, other.on_joining)
    dates = [_dates_of_draws(own, reference, last_year) for own in (one, other)]
    return bool(dates[0] & dates[1]) and one.years_to_reach == other.years_to_reach


def _dates_of_draws(programme: Delivered, reference: int, last_year: int) -> set[float]:
    """Those of the rounds that choose their people afresh."""
    start, gap = programme.start(reference), programme.years_between_rounds
    if not gap or programme.later_rounds != "random":
        return {round(start, 6)}
    return set(_starts_of_rounds(start, min(programme.end(reference), last_year + 1), gap))


def _starts_of_rounds(start: float, end: float, gap: float | None) -> list[float]:
    """Without a gap, there is one round."""
    if not gap:
        return [round(start, 6)] if start < end else []
    starts: list[float] = np.arange(start, end, gap).round(6).tolist()
    return starts


def _weakness(later: Vaccination, earlier: Vaccination) -> str:
    """A way in which one vaccine is worse than another, if there is any."""
    if later.efficacy < earlier.efficacy:
        return f"its efficacy is {later.efficacy:g} against {earlier.efficacy:g}"
    if later.duration_years < earlier.duration_years:
        return f"it lasts {later.duration_years:g} years against {earlier.duration_years:g}"
    if later.prevents != earlier.prevents:
        return f"it prevents {later.prevents} and not {earlier.prevents}"
    if later.efficacy * later.hiv_efficacy_factor < earlier.efficacy * earlier.hiv_efficacy_factor:
        return "it works less well in people with HIV"
    return ""


def _can_follow(
    later: Delivered,
    earlier: Delivered,
    within: tuple[float, float],
    overlap: Overlap,
    reference: int,
    last_year: int,
) -> bool:
    """Whether one programme could reach someone after the other has, with a gap in this range."""
    pair = (later, earlier)
    if later.is_for_others_than(earlier) or not earlier.highest_coverage:
        return False
    is_repeated = any(own.years_between_rounds for own in pair)
    is_one_round = later.kind == earlier.kind and _share_a_round(*pair, reference, last_year)
    # Independent rounds that take time can reach a person in either order.
    is_in_any_order = overlap == "independent" and later.is_in_rounds and later.years_to_reach > 0
    if is_one_round and not is_repeated and not is_in_any_order:
        return False
    ages, earlier_ages = ((own.ages[0], max(own.ages[1] - INSTANT, own.ages[0])) for own in pair)
    # The gap is also the difference in the person's ages.
    shortest = max(ages[0] - earlier_ages[1], within[0])
    longest = min(ages[1] - earlier_ages[0], within[1])
    return any(
        max(dates[0] - before[1], shortest) <= min(dates[1] - before[0], longest)
        for dates, before in product(*(_times_at_work(own, reference, last_year) for own in pair))
    )


def _times_at_work(
    programme: Delivered, reference: int, last_year: int
) -> list[tuple[float, float]]:
    """The first and the last date of each round, or of routine delivery."""
    start, end = programme.start(reference), min(programme.end(reference), last_year + 1) - INSTANT
    if not programme.is_in_rounds:
        return [(start, end)] if start <= end else []
    length = max(programme.years_to_reach - INSTANT, 0.0)
    starts = _starts_of_rounds(start, end, programme.years_between_rounds)
    return [(own, min(own + length, end)) for own in starts]
