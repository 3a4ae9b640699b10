"""The space that a fit searches: priors as a map from the unit cube, cut down by constraints."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from tbmodels.advice import advise, listed
from tbmodels.analysis.calibration.ordering import keys_in_order
from tbmodels.core.arrays import Flags, Floats
from tbmodels.core.errors import InputError, check_name
from tbmodels.files.input_checks import shown
from tbmodels.messages.names import spelled
from tbmodels.study.calibration_schema import Prior
from tbmodels.study.study import Study

NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
SIDE = re.compile(rf"(?P<number>{NUMBER})|(?:(?P<factor>{NUMBER})\s*\*\s*)?(?P<key>[^\s*]+)")
LARGEST_FACTOR = 1e100
CANDIDATES_AT_ONCE = 4096
MOST_EMPTY_ROUNDS = 250


class Term(NamedTuple):
    """`factor` times a free parameter, or just `factor` if `column` is None."""

    factor: float
    column: int | None

    def of(self, points: Floats) -> Floats | float:
        return self.factor if self.column is None else self.factor * points[..., self.column]


class Constraint(NamedTuple):
    smaller: Term
    larger: Term


@dataclass(frozen=True)
class Space:
    """Points have a column for each prior, in the order of `keys`."""

    priors: Mapping[str, Prior]
    constraints: Sequence[Constraint]
    left_out: Sequence[str] = ()
    """Keys with a prior, whose form of progression or CD4 risk is not in use."""

    @property
    def keys(self) -> list[str]:
        return list(self.priors)

    @cached_property
    def bounds(self) -> Floats:
        """A row of lower bounds, and one of upper."""
        return np.array([(prior.lower, prior.upper) for prior in self.priors.values()]).T

    @property
    def tied_columns(self) -> list[int]:
        """Those that a constraint names."""
        terms = (term for constraint in self.constraints for term in constraint)
        return sorted({term.column for term in terms if term.column is not None})

    @cached_property
    def is_logarithmic(self) -> Flags:
        return np.array([prior.is_logarithmic for prior in self.priors.values()])

    def from_unit(self, unit: Floats) -> Floats:
        lower, upper = self.bounds
        # All at once as if uniform, which most are.
        points: Floats = np.minimum(np.maximum(lower + unit * (upper - lower), lower), upper)
        for index, prior in enumerate(self.priors.values()):
            if prior.distribution != "uniform":
                points[..., index] = quantile(prior, unit[..., index])
        return points

    def to_unit(self, points: Floats) -> Floats:
        priors = enumerate(self.priors.values())
        return np.stack([cumulative(prior, points[..., index]) for index, prior in priors], axis=-1)

    @property
    def centre(self) -> Floats:
        return self.nearest_allowed(np.array([prior.centre for prior in self.priors.values()]))

    def residuals(self, points: Floats) -> Floats:
        """From each prior's peak, in standard deviations. They are 0 for a flat prior."""
        columns = zip(self.priors.values(), points.T, strict=True)
        return np.transpose([_standard(own, at) if own.sd else 0 * at for own, at in columns])

    def implausibility(self, points: Floats) -> Floats:
        """What the priors add to a deviance, each on its own scale."""
        squares: Floats = sum(self.residuals(points).T ** 2, np.zeros(len(points)))
        return squares

    def allows(self, points: Floats) -> Flags:
        allowed = np.ones(points.shape[:-1], bool)
        for smaller, larger in self.constraints:
            allowed &= smaller.of(points) <= larger.of(points)
        return allowed

    def nearest_allowed(self, point: Floats, fixed: Collection[int] = ()) -> Floats:
        """Move each offending parameter onto its limit, as the Thibela paper's fit does."""
        point = point.copy()
        for _ in range(len(self.constraints) + 1):
            for smaller, larger in self.constraints:
                for moved, limit, side in ((smaller, larger, -1), (larger, smaller, 1)):
                    if moved.column is None or moved.column in fixed:
                        continue
                    if smaller.of(point) > larger.of(point):
                        value = float(limit.of(point)) / moved.factor
                        # A hair inside, so that rounding cannot leave it outside.
                        value += side * 1e-15 * abs(value)
                        point[moved.column] = np.clip(value, *self.bounds[:, moved.column])
        return point

    def limits(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Bounds, of shape (..., keys), narrowed to the values that the constraints leave."""
        lower, upper = lower.copy(), upper.copy()
        for _ in self.constraints:
            before = np.array([lower, upper])
            for smaller, larger in self.constraints:
                if smaller.column is not None:
                    most = larger.of(upper) / smaller.factor
                    upper[..., smaller.column] = np.minimum(upper[..., smaller.column], most)
                if larger.column is not None:
                    least = smaller.of(lower) / larger.factor
                    lower[..., larger.column] = np.maximum(lower[..., larger.column], least)
            if np.array_equal(before, [lower, upper]):
                break
        return lower, upper

    def random(self, count: int, rng: np.random.Generator) -> Floats:
        return self.within_constraints(rng.random((count, len(self.priors))), rng)

    def latin_hypercube(self, count: int, rng: np.random.Generator) -> Floats:
        design = qmc.LatinHypercube(len(self.priors), rng=rng).random(count)
        return self.within_constraints(design, rng)

    def within_constraints(self, unit: Floats, rng: np.random.Generator) -> Floats:
        """Redraw the constrained parameters of offending points, which keeps the prior exact."""
        points = self.from_unit(unit)
        offending = np.flatnonzero(~self.allows(points))
        columns, priors, empty_rounds = self.tied_columns, list(self.priors.values()), 0
        candidates = np.zeros((CANDIDATES_AT_ONCE, len(priors)), order="F")
        while len(offending):
            for column in columns:
                candidates[:, column] = quantile(priors[column], rng.random(CANDIDATES_AT_ONCE))
            allowed = candidates[self.allows(candidates)][: len(offending)]
            points[offending[: len(allowed), np.newaxis], columns] = allowed[:, columns]
            offending = offending[len(allowed) :]
            empty_rounds = 0 if len(allowed) else empty_rounds + 1
            if empty_rounds > MOST_EMPTY_ROUNDS:
                raise InputError(
                    "calibration.constraints: not one of a million draws from the priors meets "
                    "them all. Widen the priors, or remove a constraint."
                )
        return points


def quantile(prior: Prior, unit: Floats) -> Floats:
    """The values below which these shares of the prior lie."""
    values: Floats
    if prior.distribution == "uniform":
        values = prior.lower + unit * (prior.upper - prior.lower)
    elif prior.distribution == "log-uniform":
        values = prior.lower * (prior.upper / prior.lower) ** unit
    else:
        low, high = _normal_cumulative(prior, np.array([prior.lower, prior.upper]))
        gaps = prior.sd * ndtri(low + unit * (high - low))
        values = prior.centre * np.exp(gaps) if prior.is_logarithmic else prior.centre + gaps
    return np.minimum(np.maximum(values, prior.lower), prior.upper)


def cumulative(prior: Prior, values: Floats) -> Floats:
    """The shares of the prior that lie below these values."""
    if prior.distribution == "uniform":
        return (values - prior.lower) / (prior.upper - prior.lower)
    if prior.distribution == "log-uniform":
        unit: Floats = np.log(values / prior.lower) / np.log(prior.upper / prior.lower)
        return unit
    low, high = _normal_cumulative(prior, np.array([prior.lower, prior.upper]))
    return (_normal_cumulative(prior, values) - float(low)) / float(high - low)


def _normal_cumulative(prior: Prior, values: Floats) -> Floats:
    shares: Floats = ndtr(_standard(prior, values))
    return shares


def _standard(prior: Prior, values: Floats) -> Floats:
    gaps: Floats = np.log(values / prior.centre) if prior.is_logarithmic else values - prior.centre
    return gaps / (prior.sd or 1.0)


def build_space(study: Study, keys: Sequence[str] | None, option: str = "") -> Space:
    """The priors for `keys`, or all of them, with the constraints that bear on them."""
    priors = study.analyses.priors
    for key in keys or ():
        check_name("prior", key, priors, study.where(option))
    wanted, forms = priors if keys is None else keys, study.keys_of_other_forms
    chosen = {key: priors[key] for key in keys_in_order(study, {*wanted} - {*forms})}
    left_out = [key for key in wanted if key in forms]
    if left_out and not chosen:
        raise InputError(
            f"{study.where(f'priors.{left_out[0]}')}: there is nothing to vary, because "
            f"{forms[left_out[0]]} is not in use. Give that form, or choose a parameter that the "
            "model has in the form that it is given."
        )
    if not chosen:
        raise InputError(
            f"{study.where('priors')}: there is nothing to vary. Add a line under [priors], such "
            'as "some.key" = { lower = 0.1, upper = 0.5 }.'
        )
    for key, prior in chosen.items():
        study.check_range(key, (prior.lower, prior.upper), study.where(f"priors.{key}"))
    texts = study.analyses.calibration.constraints
    applying = (text for text in texts if forms.keys().isdisjoint(re.findall(r"[\w.]+", text)))
    constraints = [_constraint(study, text, list(chosen)) for text in applying]
    binding = [c for c in constraints if any(term.column is not None for term in c)]
    return Space(chosen, binding, left_out)


def review_space(study: Study, space: Space) -> None:
    """Warn of priors that another form of natural history, or an ART series, leaves idle."""
    if space.left_out:
        forms = listed(study.keys_of_other_forms[key] for key in space.left_out)
        advise("idle-prior", keys=listed(space.left_out), cause=f"{forms} is not in use")
    for cause, idle in study.replaced_among(space.keys).items():
        advise("idle-prior", keys=listed(idle), cause=cause)


def _constraint(study: Study, text: str, keys: list[str]) -> Constraint:
    where = study.where("calibration.constraints")
    parts = [part.strip() for part in re.split(r"([<>])=?", text)]
    sides = [side for part in parts[::2] if (side := SIDE.fullmatch(part))]
    if len(parts) != 3 or len(sides) != 2 or any(float(s["factor"] or 1) <= 0 for s in sides):
        raise InputError(f'{where}: cannot read "{shown(text)}". Write it like "a.b <= 0.5 * c.d".')
    if any(abs(float(s["factor"] or s["number"] or 1)) > LARGEST_FACTOR for s in sides):
        raise InputError(
            f'{where}: "{shown(text)}" has a number beyond the limit of {LARGEST_FACTOR:g}.'
        )

    def term(side: re.Match[str]) -> Term:
        if side["number"]:
            return Term(float(side["number"]), None)
        factor, key = float(side["factor"] or 1), spelled(side["key"], study.numbers, where)
        if key in keys:
            return Term(factor, keys.index(key))
        check_name("numeric parameter", key, study.numbers, where)
        return Term(factor * study.numbers[key], None)

    return Constraint(*map(term, sides if parts[1] == "<" else sides[::-1]))
