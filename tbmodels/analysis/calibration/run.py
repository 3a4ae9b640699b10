"""`calibrate`: from a study to a fit, kept safe in its result folder on the way."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from tbmodels.advice import NOTE, WARNING, coded, give, given_advice, listed
from tbmodels.advice.uncoded import uncoded_note, uncoded_warning
from tbmodels.analysis.calibration.diagnostics import summary
from tbmodels.analysis.calibration.diagnostics.information import information_in
from tbmodels.analysis.calibration.diagnostics.predictions import checking_runs, predict
from tbmodels.analysis.calibration.diagnostics.target_checks import (
    review_counts,
    review_weights,
    scale_slips,
    written_slips,
)
from tbmodels.analysis.calibration.evaluation import Evaluator
from tbmodels.analysis.calibration.methods import auto, likelihood, melding, rejection, smc, weights
from tbmodels.analysis.calibration.ordering import target_order
from tbmodels.analysis.calibration.priors import Space, build_space, review_space
from tbmodels.analysis.calibration.problem import Fit, Problem
from tbmodels.analysis.calibration.targets import Targets, build_targets, chosen_targets
from tbmodels.analysis.planning.idleness import review_scenarios
from tbmodels.core.arrays import Floats
from tbmodels.core.errors import InputError
from tbmodels.core.machine import BYTES_PER_DRAWN_NUMBER, check_memory
from tbmodels.core.nan_statistics import mean_of_defined
from tbmodels.execution.checkpoint import Checkpoint
from tbmodels.execution.limits import bytes_per_run, check_population, check_seed
from tbmodels.execution.task_store import Holder, holder_of
from tbmodels.execution.workers import Workers
from tbmodels.files.writing import set_aside
from tbmodels.results.fits import FIT_FILES, MISSED_BY_CHANCE, FitTable, read_fit, write_fit
from tbmodels.results.folders import ResultFolder
from tbmodels.results.jobs import Job
from tbmodels.study.loading import changed_study
from tbmodels.study.study import Study

METHODS: dict[str, Callable[[Problem, Any], Fit]] = {
    "auto": auto.fit,
    "likelihood": likelihood.fit,
    "melding": melding.fit,
    "weights": weights.fit,
    "rejection": rejection.fit,
    "smc": smc.fit,
}
CHECKPOINT = "checkpoint.sqlite"
MODEL_RUNS = "model_runs"
# Enough to tell the scale of a stochastic model's outputs.
MOST_SCALING_RUNS = 4
# Enough to tell its noise within a fifth or so.
NOISE_RUNS, NOISE_STREAM = 16, 2**42


@dataclass(frozen=True)
class CalibrationJob:
    """A calibration whose inputs have all been checked."""

    study: Study
    while_fitting: Study
    space: Space
    targets: Targets
    job: Job
    written_keys: Sequence[str]
    written_targets: Sequence[int]
    """The order in which the user gave the priors and targets, which the tables have too."""

    @property
    def is_reordered(self) -> bool:
        keys, targets = list(dict.fromkeys(self.written_keys)), list(self.written_targets)
        return keys != self.space.keys or targets != sorted(targets)

    @property
    def bytes_per_sample(self) -> int:
        keeps_only_scores = self.study.analyses.calibration.method == "melding"
        numbers = 1 if keeps_only_scores else len(self.space.keys) + len(self.targets.rows)
        return numbers * BYTES_PER_DRAWN_NUMBER


def plan_calibration(study: Study, seed: int) -> CalibrationJob:
    check_seed(seed)
    settings = study.analyses.calibration
    options = getattr(settings, settings.method)
    while_fitting = (
        changed_study(study, settings.while_fitting) if settings.while_fitting else study
    )
    keys, keys_from = settings.chosen("parameters")
    if hold := getattr(options, "hold", None):
        keys = tuple(key for key in keys or study.analyses.priors if key != hold.parameter)
    space = build_space(while_fitting, keys, keys_from)
    space.random(1, np.random.default_rng(0))  # refuses constraints that nothing can meet
    rows = chosen_targets(study, *settings.chosen("outcomes"))
    order = target_order(study, rows)
    targets = build_targets(while_fitting, [rows[position] for position in order])
    written = [key for key in keys or study.analyses.priors if key in space.priors]
    job = Job("calibrate", study, seed, {})
    plan = CalibrationJob(
        study, while_fitting, space, targets, job, written, np.argsort(order).tolist()
    )
    check_memory(options.samples * plan.bytes_per_sample, "Ask for fewer --samples.")
    return plan


def review_calibration(plan: CalibrationJob) -> None:
    """What can be said without running the model."""
    for slip in written_slips(plan.study, plan.targets):
        uncoded_warning(slip)
    review_weights(plan.study, plan.targets)
    review_counts(plan.study, plan.targets)
    review_space(plan.while_fitting, plan.space)
    names = dict.fromkeys(at.scenario for at in plan.targets.locations)
    review_scenarios(plan.study, [plan.study.scenario(name) for name in names], None)


def _check_room(plan: CalibrationJob, workers: Workers) -> None:
    search, study = plan.while_fitting, plan.study
    check_population(search, workers)
    check_population(study, workers, checking_runs(study))
    if search.is_stochastic:
        # The replicates of one draw are one task.
        runs = study.analyses.calibration.runs * workers.local_tasks()
        check_memory(runs * bytes_per_run(search), "Ask for fewer --runs or --jobs.")


def run_calibration(
    plan: CalibrationJob, workers: Workers, out: Path | None, overwrite: bool
) -> FitTable:
    plan.job.review_inputs()
    review_calibration(plan)
    folder = ResultFolder(out, plan.job, overwrite) if out else None
    if folder and folder.is_complete() and not overwrite:
        uncoded_note("%s already holds this fit. To compute it again, add --overwrite.", out)
        result = read_fit(folder.path)
        if MODEL_RUNS not in result.diagnostics:
            uncoded_warning(
                "%s was made by an earlier tbmodels, whose likelihood ignored the skew of a range "
                "and whose effective sample size could be too high. To mend both, add --overwrite.",
                out,
            )
        _remove_finished_checkpoint(folder)
    else:
        _check_room(plan, workers)
        with folder.locked() if folder else nullcontext():
            result = _computed(plan, workers, folder)
    shown = (
        f"{name.replace('_', ' ')} {_brief(value)}" for name, value in result.diagnostics.items()
    )
    uncoded_note("%s.", "; ".join(shown).capitalize())
    give(*(coded(note, "model-caveat") for note in result.notes))
    give(*(coded(warning, "model-warning") for warning in result.warnings))
    return result


def _remove_finished_checkpoint(folder: ResultFolder) -> None:
    """A kill just after the results were written leaves one."""
    file = folder.path / CHECKPOINT
    if file.exists():
        with folder.locked():
            if holder_of(file, folder.job.fingerprint) is Holder.THIS_JOB:
                file.unlink()


def _computed(plan: CalibrationJob, workers: Workers, folder: ResultFolder | None) -> FitTable:
    file = _claimed_checkpoint(folder) if folder else None
    checkpoint = Checkpoint(workers, file, plan.job.fingerprint, plan.is_reordered)
    # One thread for linear algebra is quicker at these sizes, and gives the same sums every time.
    with threadpool_limits(1), checkpoint:
        study, seed = plan.while_fitting, plan.job.seed
        evaluator = Evaluator.of(study, plan.space.keys, plan.targets.locations, seed)
        problem = Problem(study, plan.space, plan.targets, evaluator, seed, checkpoint)
        _check_scales(plan, problem)
        result = _described(plan, problem, _fitted(plan, problem))
        if folder:
            write_fit(folder, result)
    return result


def _claimed_checkpoint(folder: ResultFolder) -> Path:
    file = folder.path / CHECKPOINT
    holder = holder_of(file, folder.job.fingerprint)
    if holder is Holder.ANOTHER_PROGRAM:
        raise InputError(
            f"--out {folder.path}: it holds a {CHECKPOINT} that tbmodels did not write. Move it, "
            "or choose another folder."
        )
    if holder is Holder.ANOTHER_JOB and not folder.overwrite:
        raise folder.holds_other_results([CHECKPOINT])
    folder.claim(FIT_FILES, is_resuming=holder is Holder.THIS_JOB)
    if holder is Holder.UNKNOWN:
        uncoded_warning(
            "%s cannot be read, so the fit starts again. The file is kept as %s.",
            *(file, set_aside(file)),
        )
    return file


def _brief(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _check_scales(plan: CalibrationJob, problem: Problem) -> None:
    """At the file's own values. A failure there is no concern of the fit."""
    study, runs = plan.while_fitting, min(checking_runs(plan.while_fitting), MOST_SCALING_RUNS)
    at_file = Evaluator.of(study, [], plan.targets.locations, plan.job.seed).with_runs(1)
    task, streams = partial(at_file, np.empty((1, 0))), list(np.arange(runs).reshape(-1, 1))
    problem.effort.model_runs += runs
    checkpoint = problem.checkpoint
    results = checkpoint.map_stage(checkpoint.free_stage, "Checking the targets", task, streams)
    values = np.vstack([fitted for fitted, _ in results])
    for slip in scale_slips(plan.study, plan.targets, values):
        uncoded_warning(slip)


def _fitted(plan: CalibrationJob, problem: Problem) -> Fit:
    settings = plan.study.analyses.calibration
    scores_as_it_did = not plan.targets.is_skewed.any()
    has_format_1_tasks = {
        "weights": True,
        "rejection": True,
        "melding": scores_as_it_did,
        "smc": scores_as_it_did and not settings.smc.waves,
    }
    if not has_format_1_tasks.get(settings.method):
        problem.checkpoint.leave_format_1()
    fit = METHODS[settings.method](problem, getattr(settings, settings.method))
    problem.checkpoint.leave_format_1()
    return fit


def _noise_warnings(plan: CalibrationJob, problem: Problem, fit: Fit, checks: Floats) -> list[str]:
    if not (problem.is_stochastic and fit.counts_chance_as_error):
        return []
    if plan.while_fitting is not plan.study or len(checks) < NOISE_RUNS:
        single = replace(problem.evaluator, keys=fit.keys, runs=1)
        repeated, streams = np.tile(fit.best, (NOISE_RUNS, 1)), NOISE_STREAM + np.arange(NOISE_RUNS)
        blocks = problem.evaluate_in_blocks("Measuring chance", repeated, streams, single)
        checks = np.vstack([result.fitted for _, result in blocks])
    return summary.noise_warnings(plan.study, plan.targets, checks)


def _described(plan: CalibrationJob, problem: Problem, fit: Fit) -> FitTable:
    study, targets, method = plan.study, plan.targets, plan.study.analyses.calibration.method
    predictions = predict(problem, study, fit)
    checks = predictions.at_best[:, : len(targets.rows)]
    is_undefined = np.isnan(checks) & ~np.isnan(checks).all(axis=1, keepdims=True)
    if is_undefined.any():
        places = (str(targets.locations[int(i)]) for i in np.flatnonzero(is_undefined.any(axis=0)))
        uncoded_warning(
            f"The fitted values are means over {len(checks)} runs. They leave out "
            f"{is_undefined.any(axis=1).sum()} in which there was no value for {listed(places)}."
        )
    fitted, by_chance = mean_of_defined(checks.T), int(targets.missed_by_chance(checks).sum())
    information = information_in(plan.space, fit, is_posterior=method != "likelihood")
    best = changed_study(study, dict(zip(fit.keys, fit.best.tolist(), strict=True)))
    warnings = [
        *(advice for advice in given_advice() if advice.level == WARNING),
        *summary.fit_warnings(study, fit, targets, fitted, by_chance, problem.failures),
        *summary.bootstrap_warnings(study, fit),
        *_noise_warnings(plan, problem, fit, checks),
        *study.backend.doubts_of_fit(best.parameters),
    ]
    diagnostics = {
        "method": method,
        **fit.diagnostics,
        "deviance": max(float(np.nan_to_num(targets.deviance(fitted))), 0.0),
        "targets": len(fitted),
        "targets_within_range": int(targets.within(fitted).sum()),
        **({MISSED_BY_CHANCE: by_chance} if by_chance else {}),
        "failed_draws": problem.failures.count,
        MODEL_RUNS: problem.effort.model_runs,
    }
    keys = list(dict.fromkeys([*plan.written_keys, *fit.keys]))
    return FitTable(
        summary.fit_table(study, targets, predictions, plan.written_targets),
        best=best,
        ensemble=summary.ensemble_table(fit, keys),
        estimates=summary.estimates_table(study, fit, information, keys),
        failures=summary.failures_table(fit, problem.failures, keys),
        diagnostics=diagnostics,
        warnings=warnings,
        notes=[
            *(own for own in given_advice() if own.level == NOTE),
            *fit.notes,
            *information.notes,
        ],
        trajectories=summary.trajectories_table(study, targets, predictions, plan.written_targets),
    )
