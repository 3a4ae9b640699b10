"""A Bayesian polynomial regression of one output, which finds out which terms it needs.

The prior variance of a term is a scale for its degree, times a relevance for each of its inputs.
Those scales are fitted to the evidence (MacKay, 1992), so that an input which does nothing has
no slope, however noisy the runs, and the higher degrees come in only where the runs call for them.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import lapack

from tbmodels.core.arrays import Floats, Integers

MOST_TERMS, HIGHEST_DEGREE = 2500, 7
# Of those, the likeliest are fitted, and chosen anew in each round.
MOST_TERMS_FITTED = 160
UPDATES_PER_ROUND = 4
# Changes to logarithms of prior variances.
FALL_PER_DEGREE, LARGEST_UPDATE, LEAST_RELEVANCE = 1.5, 3.0, -12.0
JITTER = 1e-12
TINY = 1e-200


@cache
def polynomial_terms(inputs: int) -> Integers:
    """The inputs that each term multiplies, from the lowest degree up. `inputs` stands for 1."""
    fitting = (d for d in range(HIGHEST_DEGREE + 1) if math.comb(inputs + d, d) <= MOST_TERMS)
    highest = max(*fitting, 2)
    terms = [
        term + (inputs,) * (highest - degree)
        for degree in range(highest + 1)
        for term in sorted(combinations_with_replacement(range(inputs), degree), key=_inputs_in)
    ]
    return np.array(terms[: max(MOST_TERMS, 2 * inputs + 1)])


def _inputs_in(term: tuple[int, ...]) -> int:
    return len(set(term))


def term_values(terms: Integers, inputs: Floats) -> Floats:
    """Shape (terms, points), from inputs of shape (points, inputs)."""
    factors = np.vstack([inputs.T, np.ones(len(inputs))])
    values: Floats = factors[terms[:, 0]]
    for column in terms.T[1:]:
        rows = np.flatnonzero(column < len(factors) - 1)
        if len(rows):  # terms rise in degree, so these are the last
            values[rows[0] :] *= factors[column[rows[0] :]]
    return values


@dataclass
class Regression:
    """Call `update` a few times. `values` has every term at every point."""

    terms: Integers
    values: Floats
    inputs: int

    def __post_init__(self) -> None:
        self._degrees = (self.terms < self.inputs).sum(axis=1)
        self._relevance = np.zeros(self.inputs + 1)
        self._scales = -FALL_PER_DEGREE * np.arange(self._degrees.max() + 1.0)
        self._unit = 0.0

    def update(self, response: Floats, variances: Floats, least_variance: float) -> None:
        """`variances` need only be in proportion. Their level is fitted, above the least given."""
        self._unit = self._unit or float(response.var() + least_variance)
        self._choose_terms()
        self._design = self.values[self.chosen]
        self._weights = variances.min() / variances
        self._level = float(self._weights @ response / self._weights.sum())
        centred, rooted = response - self._level, self._design * np.sqrt(self._weights)
        gram, pull = rooted @ rooted.T, self._design @ (self._weights * centred)
        self._noise = max(float(variances.min()), least_variance)
        for update in range(UPDATES_PER_ROUND + 1):
            self._prior = self._unit * np.exp(self._log_variances(self.chosen))
            determined, log_determinant = self._solve(gram, pull)
            self.residuals = centred - self._slopes @ self._design
            squares = float(self._weights @ self.residuals**2)
            if update < UPDATES_PER_ROUND:
                freedom = max(len(response) - determined.sum(), 1)
                self._noise = max(squares / freedom, least_variance)
                self._rescale(self._slopes**2 / self._prior, determined)
        self.freedom = max(1 - determined.sum() / len(response), 1 / len(response))
        self.surprise = (
            squares / self._noise
            + (self._slopes**2 / self._prior).sum()
            + log_determinant
            + np.log(self._noise / self._weights).sum()
        )
        """Minus twice the logarithm of the evidence."""

    @property
    def coefficients(self) -> Floats:
        coefficients = self._slopes.copy()
        coefficients[0] += self._level
        return coefficients

    def errors(self, luck: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Residuals as if each point were left out, and errors that the coefficients could have.

        `luck` has standard normal numbers of shape (points, draws). Outputs that share it keep
        the correlation of their errors, as in a wild bootstrap.
        """
        white = self._root @ self._design
        unexplained = np.maximum(1 - (white**2).sum(axis=0) * self._weights / self._noise, 0.01)
        pulls = self.residuals / np.sqrt(unexplained) * self._weights / self._noise
        from_prior = rng.normal(size=(len(self._prior), luck.shape[1]))
        from_prior /= np.sqrt(self._prior)[:, np.newaxis]
        draws = self._root.T @ ((white * pulls) @ luck + self._root @ from_prior)
        return self.residuals / unexplained, draws

    def _log_variances(self, rows: Integers) -> Floats:
        relevance = self._relevance[self.terms[rows]].sum(axis=1)
        log_variances: Floats = relevance + self._scales[self._degrees[rows]]
        return log_variances

    def _choose_terms(self) -> None:
        likeliness = self._log_variances(np.arange(len(self.terms)))
        likeliness[self._degrees <= 1] = np.inf
        count = max(min(MOST_TERMS_FITTED, self.values.shape[1] // 2), self.inputs + 2)
        self.chosen = np.sort(np.argsort(-likeliness, kind="stable")[:count])

    def _solve(self, gram: Floats, pull: Floats) -> tuple[Floats, float]:
        """Returns how far the runs, and not the prior, determine each coefficient."""
        sd = np.sqrt(self._prior)
        precision = gram * np.outer(sd, sd / self._noise)
        precision[np.diag_indices(len(sd))] += 1 + JITTER * precision.diagonal()
        lower = lapack.dpotrf(precision, lower=True)[0]
        inverse = lapack.dtrtri(lower, lower=True)[0]
        self._root: Floats = inverse * sd
        self._slopes: Floats = self._root.T @ (self._root @ pull) / self._noise
        determined = np.maximum(1 - (inverse**2).sum(axis=0), 0)
        return determined, 2 * float(np.log(lower.diagonal()).sum())

    def _rescale(self, sizes: Floats, determined: Floats) -> None:
        """Scale each group of terms until its coefficients are as large as its prior expects."""
        degrees, terms = self._degrees[self.chosen], self.terms[self.chosen]

        def change(groups: Integers, repeats: int, count: int) -> Floats:
            found, expected = (
                np.bincount(groups, np.repeat(each, repeats), count) + 1e-6
                for each in (sizes, determined)
            )
            return np.clip(np.log(found / expected), -LARGEST_UPDATE, LARGEST_UPDATE)

        by_degree = change(degrees, 1, len(self._scales))
        by_degree[0] = max(by_degree[0], 0)
        self._scales += by_degree
        sizes = sizes * np.exp(-by_degree[degrees])
        # A term's variance changes with every input in it, so each takes its share of the step.
        usual_degree = max(determined @ degrees / (determined[1:].sum() + TINY), 1)
        self._relevance += change(terms.ravel(), terms.shape[1], self.inputs + 1) / usual_degree
        top = self._relevance[:-1].max()
        self._relevance = np.append(np.maximum(self._relevance[:-1] - top, LEAST_RELEVANCE), 0)
        self._scales += top * np.arange(len(self._scales))
        unseen = np.arange(1, len(self._scales) - degrees.max())
        self._scales[degrees.max() + 1 :] = self._scales[degrees.max()] - FALL_PER_DEGREE * unseen
        self._scales = np.clip(self._scales, -60, 30)
