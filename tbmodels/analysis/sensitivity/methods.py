"""The methods one-way, prcc, deciles and variants, and the table that every method gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from tbmodels.advice import about, advise, listed
from tbmodels.analysis.calibration.priors import Space, build_space, review_space
from tbmodels.analysis.effects import contrasts, review
from tbmodels.analysis.effects.contrasts import Comparison
from tbmodels.analysis.effects.estimates import SCOPE
from tbmodels.analysis.ensembles import Ensemble, planned_runs
from tbmodels.analysis.locations import locate
from tbmodels.analysis.runs import INTERVAL, NORMAL_95, Runs
from tbmodels.analysis.spread import pooled_by_member
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.errors import InputError
from tbmodels.execution.limits import check_runs
from tbmodels.execution.workers import Workers
from tbmodels.messages.formatting import period_of
from tbmodels.study.study import Study
from tbmodels.tables.output import Table

METHODS = ("prcc", "one-way", "deciles", "variants", "sobol")
UNITS = {"prcc": "correlation", "sobol": "share of variance"}
PRIOR_DRAWS = 500
DECILE = 0.1
REFERENCE, RANGE = "(none)", "(range)"
# Joins the keys of parameters that count as one input.
TIED = " & "
# For each row: what is left of a column of ranks, once others explain it, is rounding error.
ROUNDING = 1e-8


class Finding(NamedTuple):
    """What one input does to one measure. Which fields a method fills is in the manual."""

    input: str
    estimate: float
    low: float
    high: float
    reference: float = np.nan
    input_low: float = np.nan
    input_high: float = np.nan
    mc_error: float = np.nan
    scope: tuple[object, ...] | None = None
    """A variant has years and an interval of its own."""


@dataclass(frozen=True)
class Question:
    """The effects whose sensitivity is wanted, and how to run them."""

    scenarios: Sequence[str]
    versus: str | None
    measures: Sequence[str]
    groups: Sequence[str]
    window: range | None
    runs: int | None
    replicates: int | None
    seed: int

    def comparison(self, study: Study) -> Comparison:
        usual = study.analyses.sensitivity
        scenarios = self.scenarios or usual.scenarios or study.default_scenarios[:1]
        measures = self.measures or usual.measures
        plan = contrasts.plan_comparison(
            study, scenarios, self.versus, measures, self.groups, self.window
        )
        firsts = [cell for cell in plan.cells if cell.group == cell.measure.groups[0]]
        return plan if self.groups else replace(plan, cells=firsts)

    def runs_over(self, study: Study, ensemble: Ensemble | None) -> Runs:
        return planned_runs(study, ensemble, self.runs, self.seed, self.replicates)


def findings_table(
    method: str, comparison: Comparison, findings: Sequence[Sequence[Finding]]
) -> Table:
    """The table of any method. `findings` has a list for each of the comparison's cells."""
    labels = ("model", "method", "scenario", "versus", "measure", "group")
    return Table.from_rows(
        (*labels, *Finding._fields[:-1], "unit", *SCOPE),
        (
            (
                comparison.study.model,
                method,
                *cell.labels,
                *finding[:-1],
                UNITS.get(method, cell.measure.unit),
                *(finding.scope or (*cell.first_and_last_year, "")),
            )
            for cell, own in zip(comparison.cells, findings, strict=True)
            for finding in own
        ),
    )


def _correlations(inputs: Mapping[str, Floats], response: Floats) -> Iterator[Finding]:
    values = partial_rank_correlations(np.column_stack(list(inputs.values())), response)
    half_width = NORMAL_95 / np.sqrt(max(len(response) - len(inputs) - 2, 1))
    for name, value in zip(inputs, values, strict=True):
        fisher = np.arctanh(np.clip(value, -1 + 1e-12, 1 - 1e-12))
        ends = np.tanh(fisher - half_width), np.tanh(fisher + half_width)
        span = (inputs[name].min(), inputs[name].max()) if len(response) else (np.nan, np.nan)
        yield Finding(name, value, *ends, 0.0, *span)


def _deciles(inputs: Mapping[str, Floats], response: Floats) -> Iterator[Finding]:
    for name, values in inputs.items():
        if not len(response):
            yield Finding(name, np.nan, np.nan, np.nan)
            continue
        bottom, top = np.quantile(values, (DECILE, 1 - DECILE))
        low, high = response[values <= bottom].mean(), response[values >= top].mean()
        yield Finding(name, high - low, low, high, response.mean(), bottom, top)


def every_prior(study: Study) -> Space:
    """The space of all the study's priors, with a warning of any that does nothing."""
    space = build_space(study, None)
    review_space(study, space)
    return space


def _prior_sample(study: Study, question: Question) -> Ensemble:
    count = PRIOR_DRAWS if question.runs is None else question.runs
    space = every_prior(study)
    check_runs(study, count)
    advise("over-priors", draws=count)
    points = space.latin_hypercube(count, np.random.default_rng(question.seed))
    return Ensemble(dict(zip(space.keys, points.T, strict=True)), np.ones(count), {})


def over_ensemble(
    study: Study, method: str, question: Question, ensemble: Ensemble | None, workers: Workers
) -> Table:
    """`prcc` or `deciles`, over an ensemble or else a Latin hypercube of the priors."""
    comparison = question.comparison(study)
    runs = question.runs_over(study, ensemble or _prior_sample(study, question))
    settings, where = study.analyses.sensitivity, study.where("sensitivity.derived")
    varying = {k: v for k, v in runs.draws.items() if np.ptp(v) > 0 and k not in settings.exclude}
    needed = len(varying) + len(settings.derived) + 4
    if not varying or len(np.unique(runs.members if runs.members is not None else 0)) < needed:
        raise InputError(
            f"--method {method} needs at least {needed} different parameter sets. Use a larger "
            "ensemble or more --runs, or --method one-way."
        )
    review.review_sets(study, ensemble, runs)
    locations = [locate(comparison.study, at, where) for at in settings.derived]
    effects = contrasts.run_comparison(comparison.also_reading(locations), runs, workers)
    review.review_effects(effects, True)
    outputs, members = effects.outputs, effects.members
    if runs.replicates > 1:
        outputs = pooled_by_member(members, outputs, np.ones_like(outputs))
    inputs = {key: values[effects.kept] for key, values in varying.items()}
    inputs |= dict(zip(map(str, locations), outputs, strict=True))
    # Repeats of a member carry its weight into deciles, but are no more evidence for a correlation.
    distinct = np.unique(members, return_index=True)[1]
    rows = distinct if method == "prcc" else runs.first_of_each_set(effects.kept)
    if (unknown := np.isnan(outputs[:, rows]).any(axis=0)).any():
        name = f"{where}: an output"
        advise("undefined-in-sets", name=name, missing=unknown.sum(), sets=len(rows))
    analyse, findings = _correlations if method == "prcc" else _deciles, []
    for cell, response in zip(comparison.cells, effects.values, strict=True):
        used = rows[~unknown & ~np.isnan(response[rows])]
        own = {name: values[used] for name, values in inputs.items()}
        findings.append(_largest_first(analyse(own, response[used])))
        if method == "prcc" and len(used):
            with about(str(cell)):
                _explain_missing_correlations(own, response[used])
    return findings_table(method, comparison, findings)


def _explain_missing_correlations(inputs: Mapping[str, Floats], response: Floats) -> None:
    if len(response) <= len(inputs) + 2:
        advise("too-few-to-correlate")
        return
    if not np.ptp(response):
        advise("constant-effect")
    for columns in _collinear_sets(np.column_stack(list(inputs.values()))):
        names = [list(inputs)[column] for column in columns]
        advise("collinear-inputs", inputs=listed(names, len(names)))


def _largest_first(findings: Iterator[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: -np.nan_to_num(abs(finding.estimate), nan=-1))


def one_way(study: Study, question: Question, ensemble: Ensemble | None, workers: Workers) -> Table:
    """Each parameter alone at both ends of its prior, or of the ensemble's 95% range."""
    comparison = question.comparison(study)
    ranges: dict[str, tuple[float, float]]
    if ensemble is not None and len(ensemble.weights) > 1:
        ranges = {
            key: np.quantile(
                values, INTERVAL, weights=ensemble.weights, method="inverted_cdf"
            ).tolist()
            for key, values in ensemble.draws.items()
        }
    else:
        priors = every_prior(study).priors
        ranges = {key: (prior.lower, prior.upper) for key, prior in priors.items()}
    runs = question.runs_over(study, None)
    review.review_fit(study, ensemble)

    changes = [{}, *({key: end} for key, pair in ranges.items() for end in pair)]
    sets = [
        replace(runs, draws={key: np.full(runs.count, end) for key, end in change.items()})
        for change in changes
    ]
    estimates = np.full((len(changes), len(comparison.cells)), np.nan)
    for row, effects in enumerate(contrasts.run_comparisons(comparison, sets, workers, "Varying")):
        values = "".join(f"{k} = {v:g}" for k, v in changes[row].items()) or "these parameters"
        if failed := runs.count - len(effects.kept):
            advise("failed-at-end", values=values, failed=failed, runs=runs.count)
        if not len(effects.kept):
            continue
        estimates[row] = effects.pooled()
        if empty := [str(comparison.cells[i]) for i in np.flatnonzero(np.isnan(estimates[row]))]:
            advise("undefined-at-end", values=values, effects=listed(empty))
    reference = estimates[0]
    ends = dict(zip(ranges, estimates[1:].reshape(len(ranges), 2, -1), strict=True))
    findings = [
        _largest_first(
            Finding(
                key, high[cell] - low[cell], low[cell], high[cell], reference[cell], *ranges[key]
            )
            for key, (low, high) in ends.items()
        )
        for cell in range(len(comparison.cells))
    ]
    return findings_table("one-way", comparison, findings)


def across_variants(
    cases: Mapping[str, tuple[Study, Ensemble | None]], question: Question, workers: Workers
) -> Table:
    """The effects under each named variant, after `REFERENCE`, and their range over all."""
    comparison, tables = question.comparison(cases[REFERENCE][0]), {}
    for name, (variant, ensemble) in cases.items():
        with about("" if name == REFERENCE else name):
            runs, plan = question.runs_over(variant, ensemble), question.comparison(variant)
            review.review_plan(plan, question.measures, question.window)
            review.review_sets(variant, ensemble, runs)
            effects = contrasts.run_comparison(plan, runs, workers, name)
            review.review_effects(effects, True)
            tables[name] = effects.table()
    findings = []
    for cell in comparison.cells:
        place = {"scenario": cell.scenario, "measure": cell.measure.name, "group": cell.group}
        rows = {name: row for name, table in tables.items() for row in table.where(**place)}
        reference, estimates = rows[REFERENCE]["estimate"], [r["estimate"] for r in rows.values()]
        own = [
            Finding(
                name,
                row["estimate"],
                row["lower"],
                row["upper"],
                reference,
                mc_error=row["mc_error"],
                scope=tuple(row[column] for column in SCOPE),
            )
            for name, row in rows.items()
        ]
        least, greatest = np.fmin.reduce(estimates), np.fmax.reduce(estimates)
        findings.append([*own, Finding(RANGE, reference, least, greatest, reference)])
        if len(windows := dict.fromkeys(map(period_of, rows.values()))) > 1:
            advise("variant-windows", windows=listed(windows))
    return findings_table("variants", comparison, findings)


def _centred_ranks(values: Floats) -> Floats:
    ranks: Floats = rankdata(values, axis=0)
    centred: Floats = ranks - ranks.mean(axis=0)
    return centred


def partial_rank_correlations(inputs: Floats, response: Floats) -> Floats:
    """For inputs of shape (sets, inputs): the correlation of ranks, net of all other inputs.

    It is NaN for an input that the others determine, and for all if the response is constant.
    It is 0 for an input that leaves the response where the others put it.
    """
    correlations = np.full(inputs.shape[1], np.nan)
    if len(response) <= inputs.shape[1] + 2 or not np.ptp(response):
        return correlations
    ranks = _centred_ranks(np.column_stack([inputs, response]))
    for column in range(inputs.shape[1]):
        others, pair = np.delete(ranks[:, :-1], column, axis=1), ranks[:, [column, -1]]
        residuals = pair - others @ np.linalg.lstsq(others, pair)[0]
        sizes = np.linalg.norm(residuals, axis=0)
        input_is_free, response_is_free = sizes >= ROUNDING * len(ranks)
        if input_is_free:
            product = residuals[:, 0] @ residuals[:, 1]
            correlations[column] = product / sizes.prod() if response_is_free else 0.0
    bounded: Floats = np.clip(correlations, -1, 1)
    return bounded


def _collinear_sets(inputs: Floats) -> list[Integers]:
    """The sets of columns whose ranks determine each other. A constant is a set of one."""
    ranks = _centred_ranks(inputs)
    _, sizes, directions = np.linalg.svd(ranks, full_matrices=False)
    null = directions[sizes < ROUNDING * len(ranks)]
    linked = np.abs(null.T @ null) > np.sqrt(ROUNDING)
    return [np.flatnonzero(row) for row in np.unique(linked, axis=0)[::-1] if row.any()]
