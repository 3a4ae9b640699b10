"""Drawing the costs that have a distribution, for each parameter set."""

import math
import zlib
from collections import Counter

import numpy as np

from tbmodels.analysis.economics.appraisals import Appraisal
from tbmodels.core.arrays import Floats
from tbmodels.study.costs_schema import Cost
from tbmodels.study.scenarios import without_names

# Each draw is the mean of this many neighbours in a sorted sample, so the draws cover it evenly.
PER_STRATUM = 16


def streams_of(appraisal: Appraisal) -> dict[str, str]:
    """For each price's key, a label for its random numbers that has none of the user's names.

    The label of a scenario's or programme's price says what the smallest option that pays it does.
    """
    payers: dict[str, list[tuple[int, str, str, str]]] = {}
    for arm, charges in zip(appraisal.arms, appraisal.charges, strict=True):
        work, dated = without_names(arm.intervention), charges.dated
        terms = [f"{_kind(own.price.key)} {own.price.cost} {own.start} {own.end}" for own in dated]
        for own, term in zip(dated, terms, strict=True):
            payers.setdefault(own.price.key, []).append((len(work), work, term, str(sorted(terms))))
    streams = {price.key: price.key for price in appraisal.charges[0].unit_prices.values()}
    earlier = Counter[str]()
    # Prices that share a label are still independent, and their terms put them in order.
    for key in sorted(payers, key=lambda key: (sorted(payers[key]), key)):
        label = f"{_kind(key)} {min(payers[key])[1]}"
        streams[key] = f"{label} {earlier[label]}"
        earlier[label] += 1
    return streams


def _kind(key: str) -> str:
    return key.rpartition(".")[2]


def drawn_price(stream: str, cost: Cost, seed: int, sets: int, repeats: int) -> Floats:
    """`repeats` values in a row for each set, which span the distribution, with its exact mean.

    The random numbers go by the stream, so that adding one cost moves no other.
    """
    count = sets * repeats
    if not cost.is_uncertain:
        return np.full(count, cost.expected)
    rng = np.random.default_rng([seed, zlib.crc32(stream.encode())])
    strata = np.sort(_sample(cost, rng, count * PER_STRATUM)).reshape(count, -1).mean(axis=1)
    strata *= cost.expected / strata.mean()
    by_set = rng.permuted(strata.reshape(repeats, sets), axis=1).T
    values: Floats = rng.permuted(by_set, axis=1).ravel()
    return values


def _sample(cost: Cost, rng: np.random.Generator, count: int) -> Floats:
    if cost.kind == "uniform":
        lower, upper = cost.numbers
        return np.linspace(lower, upper, count)
    if cost.kind == "triangular":
        lower, mode, upper = cost.numbers
        return rng.triangular(lower, mode, upper, count)
    mean, sd = cost.numbers
    spread = (sd / mean) ** 2
    if cost.kind == "gamma":
        return rng.gamma(1 / spread, mean * spread, count)
    variance = math.log1p(spread)
    return rng.lognormal(math.log(mean) - variance / 2, math.sqrt(variance), count)
