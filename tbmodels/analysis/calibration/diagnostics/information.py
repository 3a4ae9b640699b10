"""What the data told a fit about each parameter, and what they left open."""

from collections.abc import Iterator

import numpy as np

from tbmodels.advice import advise, listed
from tbmodels.analysis.calibration.priors import Space
from tbmodels.analysis.calibration.problem import Fit
from tbmodels.analysis.ensembles import FEWEST_EFFECTIVE_SAMPLES, effective_size, systematic_sample
from tbmodels.analysis.runs import INTERVAL
from tbmodels.core.arrays import Flags, Floats

PRIOR_DRAWS, RESAMPLES = 20_000, 4000
BARELY_NARROWED = 0.2
# A prior that kept its width was still informed if its median moved this far, in its own ranks.
BARELY_MOVED = 0.2
STRONG_CORRELATION = 0.7
# Two groups of members, each with at least this share, and this much of their range between them.
SMALLEST_GROUP, WIDE_GAP = 0.05, 0.3
MOST_NAMED = 10


def reviewed_narrowing(space: Space, fit: Fit, is_posterior: bool) -> dict[str, float]:
    """Each parameter's narrowing, with notes on what is left open. Empty with too few members."""
    if is_posterior and effective_size(fit.weights) >= FEWEST_EFFECTIVE_SAMPLES:
        points = fit.points[systematic_sample(fit.weights, RESAMPLES)]
    elif fit.posterior is not None:
        points = fit.posterior
    else:
        return {}
    prior = space.random(PRIOR_DRAWS, np.random.default_rng(0))
    ends = np.quantile(points, INTERVAL, axis=0)
    if fit.profile:  # it follows the model further than slopes do
        ends = np.transpose([fit.profile[key] for key in space.keys])
    narrowing = 1 - _widths(space, ends) / _widths(space, np.quantile(prior, INTERVAL, axis=0))
    moved = np.abs((prior < np.median(points, axis=0)).mean(axis=0) - 0.5)
    is_split = _is_split(space.to_unit(points))
    keys = np.array(space.keys)
    uninformed = keys[(narrowing < BARELY_NARROWED) & (moved < BARELY_MOVED) & ~is_split].tolist()
    if uninformed:
        advise("uninformed-parameters", keys=listed(uninformed, MOST_NAMED))
    if pairs := list(_correlated(space.keys, points, prior)):
        advise("correlated-parameters", pairs=listed(pairs, MOST_NAMED))
    if is_split.any():
        advise("separate-modes", keys=listed(keys[is_split], MOST_NAMED))
    return dict(zip(space.keys, narrowing.tolist(), strict=True))


def _widths(space: Space, ends: Floats) -> Floats:
    np.log(ends, out=ends, where=space.is_logarithmic)
    widths: Floats = ends[1] - ends[0]
    return widths


def _is_split(unit: Floats) -> Flags:
    """Whether some stretch of a parameter's range has almost no members."""
    shares = np.linspace(SMALLEST_GROUP, 1 - SMALLEST_GROUP, 46)
    steps = np.diff(np.quantile(unit, shares, axis=0), axis=0)
    split: Flags = steps.max(axis=0) > WIDE_GAP * steps.sum(axis=0)
    return split


def _rank_correlations(points: Floats) -> Floats:
    ranks = np.array([np.searchsorted(np.sort(column), column) for column in points.T], float)
    with np.errstate(all="ignore"):
        return np.atleast_2d(np.corrcoef(ranks))


def _correlated(keys: list[str], points: Floats, prior: Floats) -> Iterator[str]:
    """Strongest first. A pair that a constraint already ties is not the data's doing."""
    after, before = np.triu(_rank_correlations(points), 1), _rank_correlations(prior)
    is_strong = (np.abs(after) >= STRONG_CORRELATION) & (np.abs(after - before) > 0.1)
    for first, second in sorted(np.argwhere(is_strong), key=lambda pair: -abs(after[*pair])):
        yield f"{keys[first]} with {keys[second]} ({after[first, second]:.2f})"
