"""Targets, checked against a model's outcomes, and the ways to score a fit to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, gammaincinv, xlogy

from tbmodels.analysis.calibration.shared_errors import SharedErrors, shared_errors
from tbmodels.analysis.locations import Location, locate
from tbmodels.analysis.runs import INTERVAL, NORMAL_95
from tbmodels.core.arrays import Flags, Floats
from tbmodels.core.errors import InputError
from tbmodels.core.nan_statistics import error_of_mean, mean_of_defined
from tbmodels.core.outcomes import COUNT_UNITS, PER_100K, PREVALENCE_UNIT, RATE_UNIT
from tbmodels.messages.names import known_name, known_names, spelled
from tbmodels.study.calibration_schema import Target
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study

# A model value of exactly 0 or 1 makes data very unlikely, but not so that no fit can be ranked.
SMALLEST_SHARE = 1e-12
# How far a value may be from events over denominator, to allow for rounding.
VALUE_AGREEMENT = 0.05
# A value at the very end of its range would leave that side of its likelihood with no width.
NARROWEST_SIDE = 0.02
# The value that stands for a whole, in each unit that has one.
WHOLE = {"proportion": 1.0, "percent": 100.0, PREVALENCE_UNIT: PER_100K, RATE_UNIT: PER_100K}


class _Numbers(NamedTuple):
    value: float
    lower: float
    upper: float
    denominator: float
    whole: float


@dataclass(frozen=True)
class Targets:
    """Arrays have one entry for each target. Scores take fits of shape (..., targets)."""

    rows: Sequence[Target]
    locations: Sequence[Location]
    value: Floats
    lower: Floats
    upper: Floats
    denominator: Floats
    whole: Floats
    poisson: Flags
    binomial: Flags
    sd_below: Floats
    sd_above: Floats
    """Each side of a range has its own standard deviation, so a skewed range stays skewed."""
    shared: SharedErrors | None = None

    @property
    def sd(self) -> Floats:
        return (self.upper - self.lower) / (2 * NORMAL_95)

    @property
    def is_skewed(self) -> Flags:
        skewed: Flags = (self.sd_below != self.sd_above) & ~self.poisson & ~self.binomial
        return skewed

    def deviance(self, fitted: Floats) -> Floats:
        """Twice the log-likelihood lost against a perfect fit. Infinite for a failed draw."""
        terms = self.residuals(fitted) ** 2 if self.shared else self._deviances(fitted)
        return _worst_if_failed(terms.sum(axis=-1))

    def residuals(self, fitted: Floats) -> Floats:
        """Their squares sum to the deviance. A shared error counts where it first shows."""
        residuals = self.own_residuals(fitted)
        if self.shared:
            residuals[..., self.shared.positions] = self.shared.residuals(fitted, self.value)
        return residuals

    def own_residuals(self, fitted: Floats) -> Floats:
        """The signed root of the deviance that each target would have alone."""
        roots: Floats = np.sqrt(np.maximum(self._deviances(fitted), 0))
        return np.copysign(roots, fitted - self.value)

    def _deviances(self, fitted: Floats) -> Floats:
        with np.errstate(all="ignore"):
            sd = np.where(fitted < self.value, self.sd_below, self.sd_above)
            normal: Floats = ((fitted - self.value) / sd) ** 2
        if not (self.poisson | self.binomial).any():
            return normal
        total, seen = self.denominator, self.value / self.whole
        expected = np.maximum(fitted / self.whole, SMALLEST_SHARE)
        missed, expected_missed = 1 - seen, np.maximum(1 - expected, SMALLEST_SHARE)
        with np.errstate(all="ignore"):
            events = xlogy(seen, seen / expected)
            poisson = 2 * total * (events - seen + expected)
            binomial = 2 * total * (events + xlogy(missed, missed / expected_missed))
        return np.where(self.poisson, poisson, np.where(self.binomial, binomial, normal))

    def misses(self, fitted: Floats) -> Floats:
        """How far each target is missed: 0 at the middle of its range and 1 at either end."""
        return np.abs(2 * fitted - self.lower - self.upper) / (self.upper - self.lower)

    def distance(self, fitted: Floats) -> Floats:
        return _worst_if_failed(self.misses(fitted).max(axis=-1))

    def within(self, fitted: Floats) -> Flags:
        return (self.lower <= fitted) & (fitted <= self.upper)

    def missed_by_chance(self, runs: Floats) -> Flags:
        """Where the mean of runs is outside a range that its own 95% interval reaches."""
        mean, error = mean_of_defined(runs.T), error_of_mean(runs.T)
        gap = np.maximum(self.lower - mean, mean - self.upper)
        missed: Flags = (gap > 0) & (gap <= NORMAL_95 * error)
        return missed

    def with_values(self, value: Floats) -> "Targets":
        return replace(self, value=value)

    def resampled(self, rng: np.random.Generator) -> "Targets":
        """Another data set that could have been observed."""
        share = np.where(self.poisson | self.binomial, self.value / self.whole, 0.0)
        trials = np.maximum(np.rint(self.denominator), 1).astype(np.int64)
        poisson = rng.poisson(share * self.denominator) / self.denominator
        binomial = rng.binomial(trials, np.minimum(share, 1.0)) / trials
        counted = self.whole * np.where(self.poisson, poisson, binomial)
        errors = rng.normal(size=len(share))
        normal = self.value + errors * np.where(errors < 0, self.sd_below, self.sd_above)
        if self.shared:
            normal[self.shared.positions] = self.shared.resampled(self.value, errors)
        return self.with_values(np.where(self.poisson | self.binomial, counted, normal))


def _worst_if_failed(scores: Floats) -> Floats:
    return np.where(np.isnan(scores), np.inf, scores)


def chosen_targets(study: Study, outcomes: Sequence[str] | None, option: str) -> list[Target]:
    """After any replacements, and only for `outcomes`, which the key `option` gave."""
    rows = study.analyses.targets
    if not rows:
        raise InputError("There are no targets to fit. Name a file of them with --targets.")
    replacing = {place_of(study, row): row for row in study.analyses.calibration.replace_targets}
    rows = tuple(replacing.get(place_of(study, row), row) for row in rows)
    if outcomes is None:
        return list(rows)
    names = [spelled(row.outcome, study.outcomes) for row in rows]
    outcomes = known_names("target", outcomes, dict.fromkeys(names), study.where(option))
    return [row for row, name in zip(rows, names, strict=True) if name in outcomes]


def place_of(study: Study, row: Target) -> tuple[object, ...]:
    """Not `locate`, because a row that is not fitted need not suit the model."""
    outcome = study.outcomes.get(spelled(row.outcome, study.outcomes))
    if outcome is None:
        return row.outcome, row.group, row.year, row.scenario
    scenario = study.scenarios.spelled(row.scenario or BASELINE)
    return outcome.name, spelled(row.group, outcome.groups), row.year, scenario


def build_targets(study: Study, rows: Sequence[Target]) -> Targets:
    """Find each row in the model's output, with its range and likelihood, or refuse it."""
    locations, numbers, kinds = [], [], []
    for row in rows:
        where = f"{study.table_label('targets')}, the target for {row.outcome}, {row.group}"
        where += f", {row.year}" if row.year else ""
        locations.append(locate(study, row, where))
        unit = study.outcomes[locations[-1].outcome].unit
        kind = "normal" if row.events is None else "poisson"
        kinds.append(
            "binomial" if kind == "poisson" and unit in WHOLE and unit != RATE_UNIT else kind
        )
        try:
            numbers.append(_numbers(row, unit, kinds[-1], study.analyses.calibration.tolerance))
        except ValueError as error:
            raise InputError(f"{where}: {error}.") from None
    value, lower, upper, denominator, whole = np.array(numbers).T
    poisson, binomial = (np.array(kinds) == kind for kind in ("poisson", "binomial"))
    sides = _sds_of_sides(value, lower, upper)
    targets = Targets(
        rows, locations, value, lower, upper, denominator, whole, poisson, binomial, *sides
    )
    where = study.where("calibration.shared_errors")
    given = study.analyses.calibration.shared_errors
    settings = {known_name("outcome", name, study.outcomes, where): given[name] for name in given}
    places = [at if kind == "normal" else None for at, kind in zip(locations, kinds, strict=True)]
    least = NARROWEST_SIDE * (upper - lower)
    ranges = np.array([value, np.minimum(lower, value - least), np.maximum(upper, value + least)])
    return replace(targets, shared=shared_errors(settings, places, ranges))


def _sds_of_sides(value: Floats, lower: Floats, upper: Floats) -> Floats:
    width = upper - lower
    sides = np.maximum([value - lower, upper - value], NARROWEST_SIDE * width)
    is_even = np.isclose(sides[0], sides[1], rtol=1e-9, atol=0)
    return np.where(is_even, width / 2, sides) / NORMAL_95


def _numbers(row: Target, unit: str, kind: str, tolerance: float) -> _Numbers:
    whole = WHOLE.get(unit, 1.0)
    value, lower, upper = (_in_unit(amount, unit) for amount in (row.value, row.lower, row.upper))
    if row.events is not None and row.denominator is not None:
        if unit in COUNT_UNITS and row.denominator != 1:
            raise ValueError(
                f"this outcome is itself a count, so {row.events:g} events over a denominator of "
                f"{row.denominator:g} would be a target of {row.events / row.denominator:.2g} "
                f"{unit}. Use an outcome that is a rate or a share, such as tb_incidence. Or, if "
                "the model's population is the one counted, give a denominator of 1"
            )
        if kind == "binomial" and row.events > row.denominator:
            raise ValueError("events must not be more than denominator")
        counted = whole * row.events / row.denominator
        if value is not None and abs(value - counted) > VALUE_AGREEMENT * counted:
            raise ValueError(
                f"value is {value:g}, but events over denominator is {counted:g} ({unit}). Mend one"
            )
        value, (low, high) = counted, whole * _exact_interval(row.events, row.denominator, kind)
    else:
        value = value or 0.0
        low, high = value - tolerance * abs(value), value + tolerance * abs(value)
    if unit == "proportion" and not 0 <= value <= 1:
        raise ValueError(f"a proportion must be between 0 and 1, not {value:g}. Is it {value:g}%?")
    if unit in WHOLE and unit != "percent" and value < 0:
        raise ValueError(f"value must be at least 0, not {value:g}")
    if lower is not None and upper is not None:
        if not lower <= value <= upper:
            raise ValueError(
                f"lower ({lower:g}), value ({value:g}) and upper ({upper:g}) must rise"
            )
        low, high = lower, upper
    if low == high:
        raise ValueError("its range has no width. Give a lower that is below its upper")
    return _Numbers(value, low, high, row.denominator or 1.0, whole)


def _in_unit(amount: float | str | None, unit: str) -> float | None:
    if not isinstance(amount, str):
        return amount
    if unit not in WHOLE:
        raise ValueError(f"{amount} is a percentage, but the unit is '{unit}'")
    return float(f"{amount.removesuffix('%')}e{round(np.log10(WHOLE[unit])) - 2}")


def _exact_interval(events: float, total: float, kind: str) -> Floats:
    """Garwood's interval for a rate, and Clopper and Pearson's for a share."""
    below, above = INTERVAL
    if kind == "poisson":
        fewest = gammaincinv(events, below) if events else 0.0
        return np.array([fewest / total, gammaincinv(events + 1, above) / total])
    lower = betaincinv(events, total - events + 1, below) if events else 0.0
    return np.array([lower, betaincinv(events + 1, total - events, above) if events < total else 1])
