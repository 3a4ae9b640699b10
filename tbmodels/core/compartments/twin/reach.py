"""Whom offers reach, worked out by exact age in each step and then summed to the bands."""

from collections import defaultdict

import numpy as np

from tbmodels.core.arrays import Floats, Record, Records
from tbmodels.core.compartments.ages import padded
from tbmodels.core.compartments.structure import Structure
from tbmodels.core.natural_history.hiv import NO_HIV


class ExactAges:
    """In one step. Each age is one step wide, and arrays by age have the axes of cells too."""

    def __init__(self, structure: Structure, slopes: Floats) -> None:
        self._structure = structure
        self._weights = structure.bands.single_ages(slopes, structure.steps_per_year)[1]
        self._starts = structure.bands.starts * structure.steps_per_year
        self._ages = np.arange(len(self._weights))

    def means(self, values: Floats) -> Floats:
        """Over each band."""
        return padded(np.add.reduceat(values * self._weights, self._starts, axis=-1))

    def oldest(self, values: Floats) -> Floats:
        """Those of each band's last age."""
        return padded(values[..., self._starts[1:] - 1])

    def eligible(self, offer: Record) -> Floats:
        """The share of each age whom an offer is for."""
        structure, ages = self._structure, self._ages
        within = np.minimum(offer["max_age"], ages + 1) - np.maximum(offer["min_age"], ages)
        is_suited = (
            structure.traits() & (offer["required"] | offer["excluded"]) == offer["required"]
        )
        reaches = offer["reaches"][(structure.hiv_statuses() != NO_HIV).astype(int)]
        eligible: Floats = (is_suited * reaches[:, np.newaxis])[..., np.newaxis] * np.maximum(
            within, 0
        )
        return eligible

    def shares_by_delay(self, changes: Records) -> dict[float, Floats]:
        """Of cases, by band. The changes cover the same cases first, and their factors multiply."""
        everyone = np.ones((*self._structure.cells, len(self._ages)))
        shares: dict[float, Floats] = defaultdict(lambda: self.means(0 * everyone))
        # By factor and age, for a case whom every change so far covers.
        chances, covered = {1.0: everyone}, 1.0
        for offer in changes[np.argsort(-changes["coverage"])]:
            eligible, earlier, chances = self.eligible(offer), chances, {}
            for factor, chance in earlier.items():
                shares[factor] += self.means(chance) * (covered - offer["coverage"])
                changed = float(f"{factor * offer['delay_factor']:.9g}")
                for own, part in ((factor, 1 - eligible), (changed, eligible)):
                    if (chance * part).any():
                        chances[own] = chances.get(own, 0.0) + chance * part
            covered = offer["coverage"]
        for factor, chance in chances.items():
            shares[factor] += self.means(chance) * covered
        return shares
