"""`trial`: the chance that a model's effect exceeds that of a community-randomised trial.

Each bootstrap sample is a trial of the model: communities are drawn by weight from the ensemble of
each population, for both arms independently. Its ratios of geometric means are then set against
the real trial's log-normal uncertainty.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from tbmodels.advice import advise, listed
from tbmodels.analysis.batch_results import report_failures
from tbmodels.analysis.effects.review import warn_of_few_sets
from tbmodels.analysis.ensembles import Ensemble, planned_runs
from tbmodels.analysis.locations import locate, run_to_locations
from tbmodels.analysis.planning.idleness import review_scenarios
from tbmodels.analysis.runs import INTERVAL, Runs
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError
from tbmodels.execution.workers import Workers
from tbmodels.study.calibration_schema import ObservedTrial
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study
from tbmodels.tables.output import Table

COLUMNS = ("model", "scenario", "measure", "input", "estimate", "lower", "upper", "mc_error")
PROBABILITY = "probability_exceeds_trial"
QUADRATURE_POINTS = 24
# For each scenario: three arrays of floats over the quadrature's points.
BYTES_PER_SAMPLE = 3 * 8 * QUADRATURE_POINTS
DECILE = 0.1
# The error of a probability comes from the few runs that carry weight, so they are resampled.
ERROR_RESAMPLES = 30


@dataclass(frozen=True)
class Communities:
    """The runs of one population. Arm 0 is the baseline."""

    per_arm: int
    logs: Floats  # (runs, arms, ratios)
    weights: Floats
    positions: dict[str, Floats]  # where each run lies in each parameter's range, from 0 to 1


def observed_in(studies: Sequence[Study]) -> ObservedTrial:
    """The one trial that all these studies describe."""
    trials = [study.analyses.observed_trial for study in studies]
    if trials[0] is None or None in trials:
        raise InputError(
            "There is no trial to compare with. Add [observed_trial] to the parameters."
        )
    if len({trial.model_dump_json(exclude={"communities"}) for trial in trials if trial}) > 1:
        raise InputError(
            "--ensemble: the fits differ in observed_trial, and must describe one trial."
        )
    return trials[0]


def run_communities(
    study: Study,
    ensemble: Ensemble,
    scenarios: Sequence[str],
    runs: int | None,
    seed: int,
    workers: Workers,
) -> Communities:
    """Every member once, with its weight; or `runs` members resampled by weight."""
    trial, where = observed_in([study]), study.where("observed_trial")
    if runs is None and len(ensemble.weights) > 1:
        planned, weights = Runs(len(ensemble.weights), seed, ensemble.draws), ensemble.weights
    else:
        planned = planned_runs(study, ensemble, runs, seed)
        weights = np.ones(planned.count)
    end_points = [locate(study, ratio, where) for ratio in trial.ratios.values()]
    locations = [at._replace(scenario=name) for name in (BASELINE, *scenarios) for at in end_points]
    arms = [study.scenario(name) for name in scenarios]
    if others := [arm.name for arm in arms if arm.versus != BASELINE]:
        advise(
            "ignored-option",
            option=f"The versus of {listed(others)}",
            reason="a trial's controls are the baseline",
        )
    warn_of_few_sets(ensemble)
    review_scenarios(study, arms, max(at.year for at in end_points))
    values, failed, _ = run_to_locations(study, locations, planned, workers, "Running communities")
    report_failures(study, failed)
    undefined = ~failed & np.isnan(values).any(axis=1)
    if undefined.any():
        advise("undefined-end-point", count=undefined.sum(), total=(~failed).sum())
    succeeded = ~failed & ~undefined
    logs = _logarithms(values[succeeded].reshape(-1, 1 + len(scenarios), len(end_points)))
    ranges = {
        key: (column - column.min()) / np.ptp(column)
        for key, column in planned.draws.items()
        if np.ptp(column)
    }
    return Communities(
        trial.communities, logs, weights[succeeded], {k: v[succeeded] for k, v in ranges.items()}
    )


def _logarithms(values: Floats) -> Floats:
    """A community without a case has none, so it gets half the least that any other has."""
    least = np.where(values > 0, values, np.inf).min(axis=(0, 1), initial=np.inf)
    has_cases = (values[:, 0] > 0).any(axis=0)
    if not has_cases.all():
        advise("no-control-cases")
    elif zeros := int((values <= 0).any(axis=(1, 2)).sum()):
        advise("zero-end-point", count=zeros, total=len(values))
    return np.log(np.where(has_cases, np.where(values > 0, values, least / 2), np.nan))


def chance_true_ratios_exceed(trial: ObservedTrial, log_ratios: Floats) -> Floats:
    """For log ratios of shape (..., ratios): the chance that every true ratio is higher."""
    observed = np.log([ratio.ratio for ratio in trial.ratios.values()])
    scores = (log_ratios - observed) / np.sqrt(
        [ratio.log_variance for ratio in trial.ratios.values()]
    )
    first: Floats = ndtr(-scores[..., 0])
    if len(observed) == 1:
        return first
    # The second's chance, averaged over the first's tail.
    nodes, weights = np.polynomial.legendre.leggauss(QUADRATURE_POINTS)
    tail = -ndtri(np.clip(first[..., np.newaxis] * (nodes + 1) / 2, 1e-300, 1 - 1e-16))
    second = ndtr((trial.correlation * tail - scores[..., 1:]) / np.sqrt(1 - trial.correlation**2))
    both: Floats = first * (second * weights).sum(axis=-1) / 2
    return both


def _log_ratios(
    populations: Sequence[Communities],
    weights: Sequence[Floats],
    samples: int,
    rng: np.random.Generator,
) -> Floats:
    """Shape (samples, scenarios, ratios)."""
    total = np.zeros((samples, *populations[0].logs[:, 1:].shape[1:]))
    if not all(own.any() for own in weights):
        return total + np.nan
    for population, own in zip(populations, weights, strict=True):
        for _ in range(population.per_arm):
            treated, controls = rng.choice(len(own), (2, samples), p=own / own.sum())
            total += population.logs[treated, 1:] - population.logs[controls, :1]
    return total / sum(population.per_arm for population in populations)


def trial_table(
    model: str,
    trial: ObservedTrial,
    populations: Sequence[Communities],
    scenarios: Sequence[str],
    samples: int,
    seed: int,
    deciles: bool,
) -> Table:
    """The table of `trial`, from `samples` bootstrap trials."""
    rng = np.random.default_rng(seed)

    def probabilities(weights: Sequence[Floats], count: int) -> Floats:
        chances: Floats = chance_true_ratios_exceed(
            trial, _log_ratios(populations, weights, count, rng)
        ).mean(axis=0)
        return chances

    weights = [population.weights for population in populations]
    logs = _log_ratios(populations, weights, samples, rng)
    overall = chance_true_ratios_exceed(trial, logs).mean(axis=0)
    again = [
        probabilities([own * rng.exponential(size=len(own)) for own in weights], samples)
        for _ in range(ERROR_RESAMPLES)
    ]
    errors, ratios = (
        np.std(again, axis=0, ddof=1),
        np.exp(np.quantile(logs, (0.5, *INTERVAL), axis=0)),
    )
    keys = [
        key
        for key in populations[0].positions
        if all(key in each.positions for each in populations)
    ]
    by_decile = {
        (key, end): probabilities(
            [each.weights * (np.abs(each.positions[key] - edge) <= DECILE) for each in populations],
            samples,
        )
        for key in (keys if deciles else [])
        for end, edge in (("bottom", 0), ("top", 1))
    }

    def rows() -> Iterator[tuple[object, ...]]:
        for arm, name in enumerate(scenarios):
            yield model, name, PROBABILITY, "", overall[arm], np.nan, np.nan, errors[arm]
            for index, measure in enumerate(trial.ratios):
                yield model, name, f"{measure}_ratio", "", *ratios[:, arm, index], np.nan
            for (key, end), chances in by_decile.items():
                measure = f"probability_in_{end}_decile"
                yield model, name, measure, key, chances[arm], np.nan, np.nan, np.nan

    return Table.from_rows(COLUMNS, rows())
