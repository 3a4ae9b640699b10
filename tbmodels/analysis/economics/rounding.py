"""Telling a real difference between options from one that is only rounding."""

import numpy as np

from tbmodels.core.arrays import Flags, Floats


def levelled(values: Floats, noise: Floats) -> Floats:
    """Options whose values are within their noise of each other get one value, 0 if it is near.

    Both have a first axis for the options, and the values are less those of the first.
    """
    order = np.argsort(values, axis=0, kind="stable")
    ranked, limits = np.take_along_axis(values, order, axis=0), noise[order]
    starts_a_level = np.ones(values.shape, bool)
    starts_a_level[1:] = np.diff(ranked, axis=0) > np.maximum(limits[1:], limits[:-1])
    positions = np.indices(values.shape)[0]
    lowest = np.maximum.accumulate(np.where(starts_a_level, positions, 0), axis=0)
    levels = np.empty_like(values)
    np.put_along_axis(levels, order, np.take_along_axis(ranked, lowest, axis=0), axis=0)
    return np.where(levels == levels[0], 0.0, levels)


def is_highest(values: Floats, noise: Floats) -> Flags:
    """Whether no other option, along the first axis, is higher by more than rounding."""
    margin = noise.reshape(-1, *[1] * (values.ndim - 1)) / 2
    highest: Flags = values + margin >= (values - margin).max(axis=0)
    return highest
