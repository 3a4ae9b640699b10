"""Choosing among options: the frontier, acceptability, and the value of perfect information."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tbmodels.analysis.economics.options import Options, is_highest
from tbmodels.core.arrays import Floats
from tbmodels.results.appraisals import DOMINATED, EXTENDEDLY_DOMINATED, FRONTIER

# Ratios that differ by less than this share are the same but for rounding.
SAME_RATIO = 1e-12
ROUND_NUMBERS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
# By the signs of the incremental cost and effect.
VERDICTS = {
    (-1, 1): "cost-saving",
    (-1, 0): "cost-saving",
    (-1, -1): "cheaper-but-harmful",
    (0, 1): "gains-at-no-cost",
    (0, 0): "no-difference",
    (0, -1): "harmful",
    (1, 1): "gains-at-a-cost",
    (1, 0): "no-gain",
    (1, -1): "harmful",
}


class Standing(NamedTuple):
    status: str
    previous: int | None = None
    """The option before it on the frontier."""


def standings(options: Options) -> dict[int, Standing]:
    """For each option, from the cheapest. Options with the same cost and effect stand together."""
    costs, effects = options.mean_costs, options.mean_effects
    twins: dict[tuple[float, float], int] = {}
    statuses: dict[int, str] = {}
    hull: list[int] = []

    def is_beaten_by_mix(cheaper: int, middle: int, dearer: int) -> bool:
        ratio = (costs[dearer] - costs[cheaper]) / (effects[dearer] - effects[cheaper])
        mix = costs[cheaper] + ratio * (effects[middle] - effects[cheaper])
        noise = options.benefit_noise(ratio)[[cheaper, middle, dearer]].max()
        return bool(costs[middle] - mix > noise)

    for own in options.ranking:
        if twins.setdefault((costs[own], effects[own]), own) != own:
            continue
        if hull and effects[own] <= effects[hull[-1]]:
            statuses[own] = DOMINATED
            continue
        while len(hull) > 1 and is_beaten_by_mix(hull[-2], hull[-1], own):
            statuses[hull.pop()] = EXTENDEDLY_DOMINATED
        hull.append(own)
    found = {own: Standing(status) for own, status in statuses.items()}
    found |= {own: Standing(FRONTIER, before) for before, own in pairwise(hull)}
    found[hull[0]] = Standing(FRONTIER)
    return {own: found[twins[costs[own], effects[own]]] for own in options.ranking}


def verdict(cost: float, effect: float) -> str:
    """A word for how an option stands against the comparator."""
    return VERDICTS[int(np.sign(cost)), int(np.sign(effect))]


def ratio_summary(options: Options, own: int, other: int) -> list[float]:
    """The extra cost for each extra effect: a ratio of means, its range, and its error.

    A draw without a gain counts as an infinite ratio. An end that is infinite or negative is NaN.
    """
    cost, effect = (each.draws[own] - each.draws[other] for each in (options.cost, options.effect))
    gain = options.mean_effects[own] - options.mean_effects[other]
    ratio = (options.mean_costs[own] - options.mean_costs[other]) / gain
    ends = options.ends(np.divide(cost, effect, out=np.full(len(cost), np.inf), where=effect > 0))
    residuals = options.net_benefit(ratio).units
    error = options.error(residuals[own] - residuals[other]) / gain
    return [float(ratio), *(end if 0 <= end < math.inf else math.nan for end in ends), float(error)]


class Choice(NamedTuple):
    """At one threshold. The arrays have a last axis for the draws."""

    best: int
    """The option with the highest mean net benefit, and of several, the cheapest."""
    wins: Floats
    """For each option, 1 where it is best. Options that tie share it."""
    regret: Floats
    """What choosing `best` gives up. Its mean is the expected value of perfect information."""


def choice_at(options: Options, threshold: float) -> Choice:
    """The best option on average, and how it fares in each draw."""
    benefit = threshold * options.effect.draws - options.cost.draws
    best = max(options.ranking, key=options.mean_benefits(threshold).__getitem__)
    is_best = is_highest(benefit, options.benefit_noise(threshold))
    regret = np.where(is_best[best], 0.0, benefit.max(axis=0) - benefit[best])
    return Choice(best, is_best / is_best.sum(axis=0), regret)


def best_within(options: Options, budget: float) -> int:
    """Of those with the most effect, the cheapest. The comparator is always within reach."""
    return max(options.affordable(budget), key=options.mean_effects.__getitem__)


def highest_threshold(options: Options, given: Sequence[float]) -> float:
    """A round number, up to which curves show where the choice changes."""
    ratios = [
        ratio_summary(options, own, standing.previous)[0]
        for own, standing in standings(options).items()
        if standing.previous is not None
    ]
    top = 2 * max(ratios, default=0.0)
    if highest := max(given, default=0.0):
        top = min(max(top, 1.2 * highest), 3 * highest)
    # With one option on the frontier, only the sizes of costs and effects suggest a range.
    effects = np.abs(options.effect.draws).max()
    top = top or (float(np.abs(options.cost.draws).max() / effects) if effects else 0.0) or 1.0
    power = 10.0 ** math.floor(math.log10(top))
    return next(step * power for step in ROUND_NUMBERS if step * power >= top * (1 - SAME_RATIO))
