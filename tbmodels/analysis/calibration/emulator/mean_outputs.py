"""A quick stand-in for the model's mean at each target, fitted to waves of real runs.

Each output is a polynomial in one of two forms, whichever the runs support. The additive form
takes parameters and output as they are. The multiplicative form takes the logarithms of the
parameters that have one, and of the output its inverse hyperbolic sine, which acts as a logarithm
for large values and is still defined at zero and below. Runs count for less the further they are
from the target, so the emulator is best where it matters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tbmodels.analysis.calibration.emulator.regression import (
    Regression,
    polynomial_terms,
    term_values,
)
from tbmodels.analysis.calibration.priors import Space
from tbmodels.analysis.calibration.targets import Targets
from tbmodels.core.arrays import Flags, Floats, Integers

ERROR_DRAWS = 50
MOST_RUNS_FITTED = 4000
# Below this share of a target's standard deviation, or of an output's spread, error is ignored.
EXACT_FOR_TARGET, EXACT_FOR_OUTPUT = 1e-3, 1e-6
# A prior that starts nearer to 0 than this share of its width is shifted before its logarithm.
LOGARITHM_SHIFT = 0.2
LARGEST_CORRECTION = 5.0
LARGEST_SINH = 100.0
# Where a run is less likely than this to succeed, points are drawn that much less often.
HOPELESS_SHARE, HOPELESS_DISCOUNT = 0.2, 0.02


class Wave(NamedTuple):
    points: Floats
    outputs: Floats  # (points, targets); NaN where failed or undefined
    failed: Flags


class Polynomials(NamedTuple):
    """What a fit finds. It has an output for each target, and a last one for a run's success."""

    centres: Floats  # (forms, parameters)
    terms: Integers  # those that any output uses, as rows of `polynomial_terms`
    coefficients: Floats  # (outputs, terms)
    errors: Floats  # (draws, targets, terms)
    knees: Floats  # where each output's scale turns logarithmic; 0 for the additive form
    scatter: Floats
    """The covariance of real runs about the emulator, in the targets' standard deviations."""


@dataclass(frozen=True)
class Emulator:
    space: Space
    targets: Targets
    polynomials: Polynomials

    def __call__(self, points: Floats, draws: Integers | None = None) -> Floats:
        """Shape (points, targets). `draws` picks, for each point, an error that it could have."""
        return self._outputs(points, draws)[:, :-1]

    def hopelessness(self, points: Floats) -> Floats:
        """An addition to the deviance that keeps most points from where runs have failed."""
        return _discount(self._outputs(points, None)[:, -1])

    def lenient_deviance(self, points: Floats, caution: float) -> Floats:
        """As if each target were less sure, by `caution` times the scatter of the real runs."""
        outputs = self._outputs(points, None)
        return self.leniently(outputs[:, :-1], caution) + _discount(outputs[:, -1])

    def leniently(self, fitted: Floats, caution: float) -> Floats:
        variances, directions = self._axes_of_scatter
        squares = (self.targets.residuals(fitted) @ directions) ** 2
        return np.nan_to_num(squares @ (1 / (1 + caution * variances)), nan=np.inf, posinf=np.inf)

    @cached_property
    def _axes_of_scatter(self) -> tuple[Floats, Floats]:
        variances, directions = np.linalg.eigh(self.polynomials.scatter)
        return np.maximum(variances, 0), directions

    @cached_property
    def _forms(self) -> list[tuple[int, Integers, Integers]]:
        """Each form that is in use, with its outputs and the terms that they have."""
        found = self.polynomials
        forms = [(form, np.flatnonzero((found.knees > 0) == form)) for form in (0, 1)]
        used = [np.flatnonzero(found.coefficients[outputs].any(axis=0)) for _, outputs in forms]
        return [(*own, terms) for own, terms in zip(forms, used, strict=True) if len(terms)]

    def _outputs(self, points: Floats, draws: Integers | None) -> Floats:
        found, every = self.polynomials, polynomial_terms(points.shape[1])
        linear = np.zeros((len(points), len(found.knees)))
        for form, outputs, used in self._forms:
            inputs = _inputs(self.space, points, form) - found.centres[form]
            values = term_values(every[found.terms[used]], inputs).T
            linear[:, outputs] = values @ found.coefficients[np.ix_(outputs, used)].T
            if draws is not None:
                errors = found.errors[:, outputs][:, :, used]
                for draw in np.unique(draws):
                    rows = np.flatnonzero(draws == draw)
                    linear[np.ix_(rows, outputs)] += values[rows] @ errors[draw].T
        bent = found.knees > 0
        linear[:, bent] = _unbent(linear[:, bent], found.knees[bent])
        return linear


def _discount(success: Floats) -> Floats:
    return np.where(success < HOPELESS_SHARE, -2 * np.log(HOPELESS_DISCOUNT), 0.0)


def _inputs(space: Space, points: Floats, form: int) -> Floats:
    """Each prior spans 2. One that is log-uniform is on the scale of logarithms in both forms."""
    lower, upper = space.bounds
    shifts = np.maximum(LOGARITHM_SHIFT * (upper - lower) - lower, 0) * ~space.is_logarithmic
    is_log = space.is_logarithmic | ((lower >= 0) & bool(form))
    scaled = np.vstack([lower, upper, points])
    np.log(scaled + shifts, out=scaled, where=is_log)
    inputs: Floats = 2 * (scaled[2:] - scaled[0]) / (scaled[1] - scaled[0])
    return inputs


def _unbent(linear: Floats, knee: Floats | float) -> Floats:
    return knee * np.sinh(np.clip(linear, -LARGEST_SINH, LARGEST_SINH))


class _Output:
    """One output in one form. A `knee` of 0 means the additive one."""

    def __init__(
        self, regression: Regression, runs: Floats, waves: Integers, aim: Floats, knee: float
    ) -> None:
        """`aim` has the target's value and standard deviation. `waves` numbers each run's."""
        self.regression, self.runs, self.knee = regression, runs, knee
        self.waves = np.unique(waves, return_inverse=True)[1]
        self.response, self.aim = self._bent(runs), float(self._bent(aim)[0])
        self.sd = float(aim[1] / np.hypot(aim[0], knee) if knee else aim[1])
        self.least = max(EXACT_FOR_TARGET * self.sd, EXACT_FOR_OUTPUT * self.response.std()) ** 2
        spread = self._by_wave((self.response - self._by_wave(self.response)) ** 2)
        remoteness = self._remoteness(self.response) if len(runs) > 1 else 1
        variances = self._never_rising(spread) * remoteness
        regression.update(self.response, variances, self.least)

    @property
    def surprise(self) -> float:
        """On the scale of the output itself, so that forms can be compared."""
        stretch = np.log(np.hypot(self.runs, self.knee)).sum() if self.knee else 0.0
        return float(self.regression.surprise + 2 * stretch)

    def refine(self, is_noisy: bool) -> None:
        regression = self.regression
        fitted = self.response - regression.residuals
        if is_noisy and self.knee:
            # The mean of logarithms is not the logarithm of the mean, which is what is wanted.
            mean = _unbent(fitted, self.knee)
            correction = (self.runs - mean) / np.hypot(mean, self.knee)
            self.response = fitted + np.clip(correction, -LARGEST_CORRECTION, LARGEST_CORRECTION)
        remoteness = self._remoteness(fitted)
        spread = self._by_wave((self.response - fitted) ** 2 / remoteness) / regression.freedom
        regression.update(self.response, self._never_rising(spread) * remoteness, self.least)

    def _bent(self, values: Floats) -> Floats:
        return np.arcsinh(values / self.knee) if self.knee else values

    def _by_wave(self, values: Floats) -> Floats:
        means: Floats = np.bincount(self.waves, values) / np.bincount(self.waves)
        return means[self.waves]

    def _never_rising(self, variances: Floats) -> Floats:
        """An earlier wave never counts for more than a later one, which is nearer."""
        return np.maximum.accumulate(np.maximum(variances, self.least)[::-1])[::-1]

    def _remoteness(self, fitted: Floats) -> Floats:
        distances = np.abs(fitted - self.aim)
        usual = [np.median(distances[self.waves == wave]) for wave in range(self.waves[-1] + 1)]
        remoteness: Floats = 1 + (distances / (2 * np.array(usual)[self.waves] + self.sd)) ** 2
        return remoteness


def fit_polynomials(
    space: Space, targets: Targets, waves: Sequence[Wave], is_noisy: bool, rng: np.random.Generator
) -> Polynomials:
    """Every target needs a value in some run."""
    points, outputs, failed, numbers = _runs_to_fit(waves)
    count, every = len(space.keys), polynomial_terms(len(space.keys))
    inputs = [_inputs(space, points, form) for form in (0, 1)]
    is_last = numbers == numbers[-1]
    centres = np.array([each[is_last].mean(axis=0) for each in inputs])
    values = [
        term_values(every, each - centre) for each, centre in zip(inputs, centres, strict=True)
    ]
    luck = rng.normal(size=(len(points), ERROR_DRAWS))
    knees = np.zeros(outputs.shape[1] + 1)
    coefficients = np.zeros((len(knees), len(every)))
    errors, misses = np.zeros((ERROR_DRAWS, *coefficients.shape)), np.full(outputs.shape, np.nan)
    for index, aim in enumerate(np.column_stack([targets.value, targets.sd])):
        rows = np.flatnonzero(np.isfinite(outputs[:, index]))
        regressions = [
            Regression(every, each if len(rows) == len(points) else each[:, rows], count)
            for each in values
        ]
        output = _likelier_form(regressions, outputs[rows, index], numbers[rows], aim, is_noisy)
        chosen, knees[index] = output.regression.chosen, output.knee
        coefficients[index, chosen] = output.regression.coefficients
        left_out, draws = output.regression.errors(luck[rows], rng)
        errors[:, index, chosen], misses[rows, index] = draws.T, left_out / output.sd
    coefficients[-1, 0] = 1
    if failed.any():
        success = Regression(every, values[0], count)
        for _ in range(2):
            success.update(np.where(failed, 0.0, 1.0), np.full(len(failed), 0.1), 1e-4)
        coefficients[-1, success.chosen] = success.coefficients
    used = np.flatnonzero(coefficients.any(axis=0))
    scatter = _scatter(misses[~failed], numbers[~failed])
    return Polynomials(centres, used, coefficients[:, used], errors[:, :, used], knees, scatter)


def _runs_to_fit(waves: Sequence[Wave]) -> tuple[Floats, Floats, Flags, Integers]:
    """An even share of each wave, with the number of each run's wave."""
    step = int(np.ceil(sum(len(wave.points) for wave in waves) / MOST_RUNS_FITTED))
    thinned = [Wave(w.points[::step], w.outputs[::step], w.failed[::step]) for w in waves]
    points, outputs, failed = map(np.concatenate, zip(*thinned, strict=True))
    return points, outputs, failed, np.repeat(range(len(waves)), [len(w.points) for w in thinned])


def _likelier_form(
    regressions: Sequence[Regression], runs: Floats, waves: Integers, aim: Floats, is_noisy: bool
) -> _Output:
    additive = _Output(regressions[0], runs, waves, aim, 0.0)
    # The scale must be nearly straight across the noise, or rare events would be far from a mean.
    noise = additive.regression.residuals[waves == waves[-1]].std() if is_noisy else 0.0
    multiplicative = _Output(regressions[1], runs, waves, aim, max(aim[1], noise))
    output = min(additive, multiplicative, key=lambda form: form.surprise)
    for _ in range(3 if is_noisy else 2):
        output.refine(is_noisy)
    return output


def _scatter(misses: Floats, waves: Integers) -> Floats:
    """In the last wave that has runs. An output that none of them has is taken from all."""
    latest = misses[waves == waves[-1]]
    counts = np.isfinite(latest).sum(axis=0)
    scaled = np.nan_to_num(latest) / np.sqrt(np.maximum(counts, 1))
    scatter: Floats = scaled.T @ scaled + np.diag((counts == 0) * np.nanmean(misses**2, axis=0))
    return scatter
