"""`sensitivity`: how much an effect depends on each input."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from tbmodels.analysis.calibration.priors import build_space
from tbmodels.analysis.calibration.targets import NORMAL_95
from tbmodels.analysis.contrasts import Comparison, plan_comparison, run_comparison, run_comparisons
from tbmodels.analysis.ensembles import Ensemble, planned_runs
from tbmodels.analysis.limits import check_runs
from tbmodels.analysis.places import locate
from tbmodels.analysis.runs import INTERVAL
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError
from tbmodels.core.outcomes import divide
from tbmodels.execution.workers import Workers
from tbmodels.io.study import Study
from tbmodels.io.table import Table

METHODS = ("prcc", "one-way", "deciles", "variants")
PRIOR_DRAWS = 500
DECILE = 0.1
REFERENCE, RANGE = "(none)", "(range)"

log = logging.getLogger("tbmodels")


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


@dataclass(frozen=True)
class Question:
    """The effects whose sensitivity is wanted, and how to run them."""

    scenarios: Sequence[str]
    versus: str | None
    measures: Sequence[str]
    groups: Sequence[str]
    runs: int | None
    seed: int

    def comparison(self, study: Study) -> Comparison:
        usual = study.analyses.sensitivity
        scenarios = self.scenarios or usual.scenarios or study.default_scenarios[:1]
        measures = self.measures or usual.measures
        plan = plan_comparison(study, scenarios, self.versus, measures, self.groups)
        firsts = {(cell.scenario, cell.measure): cell for cell in reversed(plan.cells)}
        return plan if self.groups else replace(plan, cells=list(firsts.values())[::-1])


def _table(
    study: Study, method: str, comparison: Comparison, findings: Sequence[Sequence[Finding]]
) -> Table:
    names = ("model", "method", "scenario", "versus", "measure", "group", *Finding._fields, "unit")
    return Table.from_rows(
        names,
        (
            (
                study.model,
                method,
                *cell[:4],
                *finding,
                "correlation" if method == "prcc" else cell.unit,
            )
            for cell, own in zip(comparison.cells, findings, strict=True)
            for finding in own
        ),
    )


def partial_rank_correlations(inputs: Floats, response: Floats) -> Floats:
    """For inputs of shape (sets, inputs): the correlation of ranks, net of all other inputs."""
    ranks = rankdata(np.column_stack([inputs, response]), axis=0)
    ranks = ranks - ranks.mean(axis=0)
    correlations = []
    for column in range(inputs.shape[1]):
        others, pair = np.delete(ranks[:, :-1], column, axis=1), ranks[:, [column, -1]]
        residuals = pair - others @ np.linalg.lstsq(others, pair)[0]
        sizes = np.linalg.norm(residuals, axis=0)
        # Where the others explain everything, what is left is rounding error.
        explained = sizes.min() < 1e-8 * len(ranks)
        correlations.append(0.0 if explained else residuals[:, 0] @ residuals[:, 1] / sizes.prod())
    return np.clip(correlations, -1, 1)


def _correlations(inputs: Mapping[str, Floats], response: Floats) -> Iterator[Finding]:
    values = partial_rank_correlations(np.column_stack(list(inputs.values())), response)
    half_width = NORMAL_95 / np.sqrt(len(response) - len(inputs) - 2)
    for name, value in zip(inputs, values, strict=True):
        fisher = np.arctanh(np.clip(value, -1 + 1e-12, 1 - 1e-12))
        yield Finding(name, value, np.tanh(fisher - half_width), np.tanh(fisher + half_width), 0.0)


def _deciles(inputs: Mapping[str, Floats], response: Floats) -> Iterator[Finding]:
    for name, values in inputs.items():
        bottom, top = np.quantile(values, (DECILE, 1 - DECILE))
        low, high = response[values <= bottom].mean(), response[values >= top].mean()
        yield Finding(name, high - low, low, high, response.mean(), bottom, top)


def over_ensemble(
    study: Study, method: str, question: Question, ensemble: Ensemble | None, workers: Workers
) -> Table:
    """`prcc` or `deciles`, over an ensemble or else a Latin hypercube of the priors."""
    comparison = question.comparison(study)
    if ensemble is None:
        count, space = (
            PRIOR_DRAWS if question.runs is None else question.runs,
            build_space(study, None),
        )
        check_runs(study, count)
        log.info("There is no --ensemble, so this is over %d draws from the priors.", count)
        points = space.latin_hypercube(count, np.random.default_rng(question.seed))
        ensemble = Ensemble(dict(zip(space.keys, points.T, strict=True)), np.ones(count), {})
    runs = planned_runs(study, ensemble, question.runs, question.seed)
    settings = study.analyses.sensitivity
    varying = {k: v for k, v in runs.draws.items() if np.ptp(v) > 0 and k not in settings.exclude}
    needed = len(varying) + len(settings.derived) + 4
    if not varying or len(np.unique(runs.members if runs.members is not None else 0)) < needed:
        raise InputError(
            f"--method {method} needs at least {needed} different parameter sets. Use a larger "
            "ensemble or more --runs, or --method one-way."
        )
    locations = [locate(study, at, study.where("sensitivity.derived")) for at in settings.derived]
    effects = run_comparison(study, comparison.also_reading(study, locations), runs, workers)
    members, responses = effects.by_member()
    inputs = {key: values[effects.runs] for key, values in varying.items()}
    inputs |= dict(zip(map(str, locations), effects.outputs.T, strict=True))
    # Repeats of a member carry its weight into deciles, but are no more evidence for a correlation.
    rows = np.unique(members, return_index=True)[1] if method == "prcc" else np.arange(len(members))
    analyse = _correlations if method == "prcc" else _deciles
    inputs = {name: values[rows] for name, values in inputs.items()}
    findings = [_largest_first(analyse(inputs, response[rows])) for response in responses.T]
    return _table(study, method, comparison, findings)


def _largest_first(findings: Iterator[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: -np.nan_to_num(abs(finding.estimate)))


def one_way(study: Study, question: Question, ensemble: Ensemble | None, workers: Workers) -> Table:
    """Each parameter alone at both ends of its prior, or of the ensemble's 95% range."""
    comparison = question.comparison(study)
    ranges: dict[str, Sequence[float]]
    if ensemble is not None and len(ensemble.weights) > 1:
        ranges = {
            key: np.quantile(
                values, INTERVAL, weights=ensemble.weights, method="inverted_cdf"
            ).tolist()
            for key, values in ensemble.draws.items()
        }
    else:
        ranges = {key: (p.lower, p.upper) for key, p in build_space(study, None).priors.items()}
    runs = planned_runs(study, None, question.runs, question.seed)

    changes = [{}, *({key: end} for key, pair in ranges.items() for end in pair)]
    sets = [
        replace(runs, draws={key: np.full(runs.count, end) for key, end in change.items()})
        for change in changes
    ]
    estimates = np.full((len(changes), len(comparison.cells)), np.nan)
    for row, effects in enumerate(run_comparisons(study, comparison, sets, workers, "Varying")):
        if len(effects.runs):
            estimates[row] = divide(
                effects.numerators.sum(axis=0), effects.denominators.sum(axis=0)
            )
        else:
            log.warning("The model gives no result with %s.", changes[row] or "these parameters")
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
    return _table(study, "one-way", comparison, findings)


def across_variants(
    cases: Mapping[str, tuple[Study, Ensemble | None]], question: Question, workers: Workers
) -> Table:
    """The effects under each named variant, after `REFERENCE`, and their range over all."""
    study = cases[REFERENCE][0]
    comparison, tables = question.comparison(study), {}
    for name, (variant, ensemble) in cases.items():
        runs = planned_runs(variant, ensemble, question.runs, question.seed)
        tables[name] = run_comparison(
            variant, question.comparison(variant), runs, workers, name
        ).table()
    findings = []
    for cell in comparison.cells:
        place = {"scenario": cell.scenario, "measure": cell.measure, "group": cell.group}
        rows = {name: row for name, table in tables.items() for row in table.where(**place)}
        reference, estimates = (
            rows[REFERENCE]["estimate"],
            [row["estimate"] for row in rows.values()],
        )
        own = [
            Finding(
                name,
                row["estimate"],
                row["lower"],
                row["upper"],
                reference,
                mc_error=row["mc_error"],
            )
            for name, row in rows.items()
        ]
        findings.append(
            [*own, Finding(RANGE, reference, min(estimates), max(estimates), reference)]
        )
    return _table(study, "variants", comparison, findings)
