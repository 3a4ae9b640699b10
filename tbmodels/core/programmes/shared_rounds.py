"""Programmes that share a round. Someone whom several reach gets what any of them gives.

Their offers are replaced by ones that a kernel can read in order, with the first that reaches a
person serving them. For each sort of people, those rise in coverage: the first is for the people
whom every programme reaches, and the last for those whom only the widest does. If the programmes
are for different people, each has its own range of places instead.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise, product

import numpy as np

from tbmodels.core.arrays import Flags, Floats, Integers, Records, joined_records
from tbmodels.core.programmes.kinds import Overlap
from tbmodels.core.programmes.traits import sets_of_traits

# Nobody holds two vaccines or two courses. The stronger is the one that protects more in this time.
YEARS_COMPARED = 5
TIMING = ["step", "draw", "part", "parts", "since_first"]
TEST = ["sensitivity", "specificity", "treated_share"]
CONTENTS = ["later_rounds", "vaccine_number", "course_number", "therapy_share", *TEST]


def join_shared_rounds(
    offers: Records, steps_per_year: int, overlap: Overlap = "same_people"
) -> Records:
    """`offers` are of screening, therapy and doses, in order of step, kind and draw."""
    return with_each_round(offers, partial(_joined, YEARS_COMPARED * steps_per_year, overlap))


def with_each_round(offers: Records, replaced: Callable[[Records], Records]) -> Records:
    """The offers that take the place of those which share a step, a kind and a draw."""
    is_next = [np.diff(offers[name]) != 0 for name in ("step", "kind", "draw")]
    firsts = np.flatnonzero(np.append(True, np.any(is_next, axis=0)))
    if len(firsts) >= len(offers):
        return offers
    # Most rounds repeat an earlier one but for their dates, so each is worked out once.
    terms = offers[["programme", "coverage", "passed"]].tolist()
    rows_of: dict[tuple[object, ...], range] = {}
    rows: list[int] = []
    patterns, dated_by, count = [], [], 0
    for first, end in pairwise([*firsts.tolist(), len(offers)]):
        key = tuple(terms[first:end])
        if key not in rows_of:
            patterns.append(replaced(offers[first:end]))
            rows_of[key] = range(count, count + len(patterns[-1]))
            count += len(patterns[-1])
        rows += rows_of[key]
        dated_by += [first] * len(rows_of[key])
    joined = joined_records(patterns).take(rows)
    for name in TIMING:
        joined[name] = offers[name][dated_by]
    return joined


def turns_for_courses(offers: Records, steps_per_year: int) -> Floats:
    """Where several rounds offer a course at one moment, a key that puts the stronger first.

    It is 0 for other offers. A round that is spread over time keeps its usual turn.
    """
    turns, giving = np.zeros(len(offers)), offers["course_number"] > 0
    steps, counts = np.unique(offers["step"][giving], return_counts=True)
    is_gradual = giving & ((offers["parts"] > 1) | (offers["on_joining"] > 0))
    for step in np.setdiff1d(steps[counts > 1], offers["step"][is_gradual]):
        rows = np.arange(*np.searchsorted(offers["step"], [step, step + 1]))
        rounds = offers[["kind", "draw"]][rows]
        if len(contenders := np.unique(rounds[giving[rows]])) > 1:
            for own in (rows[rounds == each] for each in contenders):
                turns[own] = -_strengths(offers[own], YEARS_COMPARED * steps_per_year).max()
    return turns


def ranks_by_strength(offers: Records, steps_per_year: int) -> Integers:
    """For offers of one kind, that of each one's programme, from 0 for the weakest."""
    _, firsts, programmes = np.unique(offers["programme"], return_index=True, return_inverse=True)
    if not len(firsts):
        return programmes
    strengths = _strengths(offers[firsts], YEARS_COMPARED * steps_per_year)
    ranks: Integers = np.argsort(np.lexsort(strengths))[programmes]
    return ranks


def strength_of(offers: Records, steps_per_year: int) -> Floats:
    """The steps of full protection that each one's vaccine or course gives."""
    horizon = YEARS_COMPARED * steps_per_year
    return np.array([_strengths(offers[[row]], horizon)[-1, 0] for row in range(len(offers))])


def people_shared(rows: Records) -> list[Records]:
    """The offers to each sort of people, if any sort has several. If none has, nothing."""
    groups = [own for own in _by_people(rows) if len(own)] if len(rows) > 1 else []
    return groups if any(len(eligible) > 1 for eligible in groups) else []


def ranges_of_places(coverages: Floats, overlap: Overlap) -> Iterator[tuple[float, float, Flags]]:
    """From 0 up, the ends of each range of places, and which of the programmes reach it."""
    if overlap != "different_people":
        for lower, upper in pairwise(np.unique([0.0, *coverages])):
            yield lower, upper, coverages >= upper
        return
    # Once everyone has been reached, the next programme starts again from the first place.
    ends = np.cumsum(coverages).round(12)
    for lower, upper in pairwise(np.unique([0.0, *ends % 1, min(ends[-1], 1.0)])):
        yield lower, upper, ((lower + upper) / 2 - (ends - coverages)) % 1 < coverages


def _joined(horizon: int, overlap: Overlap, rows: Records) -> Records:
    pieces = []
    for eligible in people_shared(rows):
        # Rounds for those who have waited longest move on together, past all whom they reached.
        for way in np.unique(eligible["later_rounds"]):
            alike = eligible["later_rounds"] == way
            passed = eligible["passed"][alike]
            if overlap == "different_people":
                eligible["passed"][alike] = passed.sum() % 1
            else:
                eligible["passed"][alike] = passed[eligible["coverage"][alike].argmax()]
        for passed in np.unique(eligible["passed"]):
            pieces += _in_layers(eligible[eligible["passed"] == passed], horizon, overlap)
    return np.concatenate(pieces) if pieces else rows


def _by_people(rows: Records) -> Iterator[Records]:
    """For each range of ages, HIV status and set of traits, the offers to those people alone."""
    asked = int(np.bitwise_or.reduce(rows["required"] | rows["excluded"]))
    for youngest, oldest in pairwise(np.unique([rows["min_age"], rows["max_age"]])):
        is_of_age = (rows["min_age"] <= youngest) & (oldest <= rows["max_age"])
        for status, traits in product((0, 1), sets_of_traits(asked)):
            is_suited = traits & (rows["required"] | rows["excluded"]) == rows["required"]
            is_open = is_of_age & is_suited & (rows["reaches"][:, status] > 0)
            eligible = rows[is_open & (rows["coverage"] > 0)]
            eligible["required"], eligible["excluded"] = traits, asked - traits
            eligible["min_age"], eligible["max_age"] = youngest, oldest
            eligible["reaches"] = status == 0, status == 1
            yield eligible


def _in_layers(rows: Records, horizon: int, overlap: Overlap) -> list[Records]:
    """For programmes that are open to the same people."""
    rows = rows[np.lexsort(-_strengths(rows, horizon))]
    layers: list[Records] = []
    for lower, upper, reaching in ranges_of_places(rows["coverage"], overlap):
        for offer, share_left in _best_of(rows[reaching]):
            offer["coverage"] = upper - (upper - lower) * share_left
            # These people must be remembered if any of the programmes comes back to them.
            offer["later_rounds"] = rows["later_rounds"][reaching].max()
            if layers and _have_the_same(offer, layers[-1], CONTENTS):
                layers[-1]["coverage"] = offer["coverage"]
            else:
                layers.append(offer)
    return layers


def _strengths(rows: Records, horizon: int) -> Floats:
    """The last row is the steps of full protection that each gives. The others settle ties."""
    if rows["vaccine_number"].any():
        vaccine, status = rows["vaccine"], int(rows["reaches"][0, 1])
        against_disease = 1 - vaccine["disease_risk"][:, status]
        efficacy = against_disease + 1 - vaccine["infection_risk"][:, status]
        lasting = -np.expm1(-horizon / vaccine["mean_steps"]) * vaccine["mean_steps"]
        return np.array([against_disease, vaccine["takes"].sum(axis=1), efficacy * lasting])
    course = rows["course"]
    during = np.minimum(course["steps"], horizon)
    return np.array([(1 - course["risk"]) * during + course["cure"] * (horizon - during)])


def _best_of(rows: Records) -> Iterator[tuple[Records, float]]:
    """Offers for people whom all of these reach, each with the share that it leaves to the next.

    `rows` are in order of strength. After screening, some may take a weaker course because they
    do not take the stronger.
    """
    test = _either_test(rows)
    # Of those who are well and test negative.
    uptakes = rows["therapy_share"].copy()
    if specificity := test["specificity"][0]:
        uptakes = np.minimum(uptakes * (rows["specificity"] / specificity), 1.0)
    highest, served = uptakes.max(), 0.0
    if not highest:
        test["therapy_share"] = 0.0
        yield test, 0.0
    for row, uptake in enumerate(uptakes):
        if uptake > served:
            offer, served = rows[[row]], uptake
            for name in TEST:
                offer[name] = test[name]
            offer["therapy_share"] = highest
            yield offer, 1 - uptake / highest


def _either_test(rows: Records) -> Records:
    """The first offer, with a test that treats whomever any of the tests would."""
    test = rows[[0]]
    if not _have_the_same(test, rows, TEST):
        treated = rows["treated_share"]
        test["sensitivity"] = (rows["sensitivity"] * treated[:, np.newaxis]).max(axis=0)
        test["specificity"] = 1 - ((1 - rows["specificity"]) * treated).max()
        test["treated_share"] = 1.0
    return test


def _have_the_same(one: Records, others: Records, names: list[str]) -> bool:
    return all((one[name] == others[name]).all() for name in names)
