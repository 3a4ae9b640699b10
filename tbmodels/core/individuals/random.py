"""Keyed random numbers: each is a hash of a key, a purpose and a count, and nothing is consumed.

So a draw is the same in every scenario that asks for it, whatever else has happened there.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from tbmodels.core.compiler.decorators import inner

Key: TypeAlias = Any  # an unsigned 64-bit integer

# The multipliers and shifts of Vigna's SplitMix64 finaliser.
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SHIFTS = (np.uint64(30), np.uint64(27), np.uint64(31))
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_PURPOSE_SHIFT, _MANTISSA_SHIFT = np.uint64(48), np.uint64(12)
_MANTISSA_SCALE = 2.0**-52
# Logarithms of 256 points between 1 and 2; four terms of a series give the rest to 1e-14.
_MANTISSA_BITS, _TABLE_BITS, _BITS_OF_ONE = 52, 8, 1023 << 52
_CENTRES = 1 + (np.arange(2**_TABLE_BITS) + 0.5) / 2**_TABLE_BITS
_RECIPROCALS, _LOGS, _LOG_2 = 1 / _CENTRES, np.log(_CENTRES), math.log(2)
# Up to this mean, a product of uniforms cannot underflow.
_POISSON_CHUNK = 500.0


def replicate_key(seed: int, replicate: int) -> Key:
    """The key from which all the random numbers of one run follow."""
    return np.random.SeedSequence(seed, spawn_key=(replicate,)).generate_state(1, np.uint64)[0]


@inner
def subkey(key: Key, purpose: int, count: int) -> Key:
    """A key of its own for a person, a step or a series of draws. `count` is below 2**48."""
    mixed = key + ((np.uint64(purpose) << _PURPOSE_SHIFT) + np.uint64(count)) * _GOLDEN
    mixed = (mixed ^ (mixed >> _SHIFTS[0])) * _FIRST
    mixed = (mixed ^ (mixed >> _SHIFTS[1])) * _SECOND
    return mixed ^ (mixed >> _SHIFTS[2])


@inner
def uniform(key: Key, purpose: int, count: int) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(subkey(key, purpose, count) >> _MANTISSA_SHIFT)) + 0.5) * _MANTISSA_SCALE


@inner
def below(limit: int, key: Key, purpose: int, count: int) -> int:
    """A whole number from 0 to `limit` - 1."""
    return int(uniform(key, purpose, count) * limit)


@inner
def exponential(key: Key, purpose: int, count: int) -> float:
    """Minus the log of `uniform`, from a table: a call to the C library would cost more."""
    bits = np.float64(uniform(key, purpose, count)).view(np.int64)
    entry = (bits >> (_MANTISSA_BITS - _TABLE_BITS)) & (len(_CENTRES) - 1)
    mantissa = np.int64(bits & (2**_MANTISSA_BITS - 1) | _BITS_OF_ONE).view(np.float64)
    offset = mantissa * _RECIPROCALS[entry] - 1
    series = offset * (1 + offset * (-1 / 2 + offset * (1 / 3 + offset * (-1 / 4))))
    halvings = (_BITS_OF_ONE >> _MANTISSA_BITS) - (bits >> _MANTISSA_BITS)
    return float(max(halvings * _LOG_2 - _LOGS[entry] - series, _MANTISSA_SCALE))


@inner
def weibull(shape: float, key: Key, purpose: int, count: int) -> float:
    """With scale 1."""
    return float(exponential(key, purpose, count) ** (1 / shape))


@inner
def poisson(mean: float, key: Key, purpose: int, count: int) -> int:
    """Costs one draw for each event counted, which every caller then has to handle anyway."""
    series, drawn, events = subkey(key, purpose, count), 0, 0
    while mean > 0:
        floor, product = math.exp(-min(mean, _POISSON_CHUNK)), uniform(series, 0, drawn)
        drawn += 1
        while product > floor:
            events += 1
            product *= uniform(series, 0, drawn)
            drawn += 1
        mean -= _POISSON_CHUNK
    return events


@inner
def gamma(shape: float, key: Key, purpose: int) -> float:
    """With scale 1, by Marsaglia and Tsang's method for a shape one higher, scaled back down."""
    series, centre, attempt = subkey(key, purpose, 0), shape + 2 / 3, 0
    while True:
        radius = math.sqrt(2 * exponential(series, 0, attempt))
        normal = radius * math.cos(2 * math.pi * uniform(series, 1, attempt))
        cube = (1 + normal / math.sqrt(9 * centre)) ** 3
        if cube > 0:
            log_chance = normal**2 / 2 + centre * (1 - cube + math.log(cube))
            if -exponential(series, 2, attempt) < log_chance:
                return float(centre * cube * math.exp(-exponential(series, 3, 0) / shape))
        attempt += 1


@inner
def pick(weights: Any, chance: float) -> int:
    """The position at which `chance` falls among weights that sum to one."""
    for position in range(len(weights) - 1):
        chance -= weights[position]
        if chance < 0:
            return position
    return len(weights) - 1


@inner
def next_candidate(series: Key, number: int, height: float, slots: int) -> tuple[int, float]:
    """The slot and height of a step's next candidate for an event, lowest first.

    Candidates are a Poisson process of rate one for each slot and unit of height. A person has
    the event if a candidate falls on them below their own hazard. Scenarios with different
    hazards see the same candidates, so they differ in as few people as possible.
    """
    return below(slots, series, 0, number), height + exponential(series, 1, number) / slots
