"""`calibrate` and `sensitivity`."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from tbmodels.advice import about, advise, collecting, give
from tbmodels.advice.giving import when_command_ends
from tbmodels.analysis.calibration.run import METHODS, plan_calibration, run_calibration
from tbmodels.analysis.effects import review
from tbmodels.analysis.ensembles import Ensemble
from tbmodels.analysis.sensitivity import methods as analyses
from tbmodels.analysis.sensitivity.sobol import variance_shares
from tbmodels.analysis.windows import Window, window_from
from tbmodels.api import ignored, inputs
from tbmodels.api.inputs import Changes, FilePath, Model, Names, ParameterSets, Scenarios
from tbmodels.api.running import RunOptions
from tbmodels.core.errors import InputError
from tbmodels.execution.limits import check_count, check_runs, check_seed
from tbmodels.execution.workers import Progress, Workers
from tbmodels.files.text import expanded
from tbmodels.messages.names import known_name
from tbmodels.results.fits import FitTable
from tbmodels.results.folders import ResultFolder, names_a_file
from tbmodels.results.jobs import Job
from tbmodels.study.calibration_schema import FEWEST_PARTICLES, MOST_SAMPLES
from tbmodels.study.documents import digest
from tbmodels.study.loading import variant_parts
from tbmodels.study.natural_history import given_natural_history
from tbmodels.study.scenarios import COMBINER
from tbmodels.study.study import Study
from tbmodels.tables.frames import TableOrFile
from tbmodels.tables.output import Table

# For a fit whose table nobody will see.
NO_PREDICTIONS = {"calibration.predictions": 0}


@collecting()
def calibrate(
    model: Model = None,
    *,
    params: FilePath | None = None,
    set: Changes = None,
    variant: Names = None,
    method: str | None = None,
    targets: TableOrFile | None = None,
    samples: int | None = None,
    bootstrap: int | None = None,
    profile: bool = False,
    runs: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | bool | None = None,
    overwrite: bool = False,
    plot: FilePath | None = None,
    progress: Progress | None = None,
) -> FitTable:
    """Fit to targets. With `out` the work is checkpointed; `out=True` makes up a folder's name."""
    study = inputs.load(model, params=params, set=set, variant=variant)
    if method is not None:
        method = known_name("method", method, METHODS, "--method")
    chosen = method or study.analyses.calibration.method
    if (bootstrap is not None or profile) and chosen != "likelihood":
        raise InputError(f"--bootstrap and --profile are for --method likelihood, not {chosen}.")
    if runs is not None:
        check_runs(study, runs)
    # Each option is short for a key of the parameter file, so the result folder records it.
    options: dict[str, Any] = {
        "targets": expanded(targets) if isinstance(targets, str | PathLike) else targets,
        "calibration.method": method,
        "calibration.runs": runs,
        f"calibration.{chosen}.samples": samples,
        "calibration.likelihood.bootstrap": bootstrap,
        "calibration.likelihood.profile": profile or None,
    }
    options = {key: value for key, value in options.items() if value is not None}
    if samples is not None and chosen in ("auto", "smc") and 0 < samples < FEWEST_PARTICLES:
        raise InputError(
            f"--samples must be at least {FEWEST_PARTICLES} for {chosen}, not {samples}."
        )
    if samples is not None and not 1 <= samples <= MOST_SAMPLES:
        del options[f"calibration.{chosen}.samples"]
        usual = plan_calibration(inputs.load(study, set=options), seed)
        check_count("--samples", samples, MOST_SAMPLES, usual.bytes_per_sample)
    layers = ignored.given_layers(study, set, variant)
    study = inputs.load(study, set=options)
    layers += ignored.given_layers(study, options, None)
    calibration = plan_calibration(study, seed)
    if isinstance(out, bool):
        out = f"fit-{study.model}-{calibration.job.fingerprint[:8]}" if out else None
    running = RunOptions(seed, jobs, scheduler, out, overwrite, plot, progress)
    running.check_plot()
    folder = inputs.as_path(out)
    if folder and names_a_file(folder):
        raise InputError(f"--out {folder}: a calibration writes several files. Name a folder.")
    with running.workers() as workers:
        unread = ignored.unread_by_a_fit(study, calibration.space.keys)
        ignored.warn_of_unread("calibrate", layers, unread)
        fit = run_calibration(calibration, workers, folder, overwrite)
    fit.folder = folder
    if folder:
        when_command_ends(ResultFolder(folder, calibration.job, overwrite).add_advice)
    return running.finished(fit, calibration.job)


@collecting()
def sensitivity(
    model: Model = None,
    *,
    params: FilePath | None = None,
    set: Changes = None,
    variant: Names = None,
    ensemble: ParameterSets | None = None,
    method: str | None = None,
    refit: bool = False,
    scenario: Scenarios = None,
    versus: str | None = None,
    measure: Names = None,
    group: Names = None,
    window: Window = None,
    runs: int | None = None,
    replicates: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    plot: FilePath | None = None,
    progress: Progress | None = None,
) -> Table:
    """How an effect depends on inputs. With `method="variants"`, `variant` names those compared."""
    check_seed(seed)
    if method is not None:
        method = known_name("method", method, analyses.METHODS, "--method")
    if refit and method not in (None, "variants"):
        raise InputError("--refit is for --method variants.")
    compares_variants = refit or method == "variants"
    study, members = inputs.load_with_ensemble(
        model,
        params,
        set,
        None if compares_variants else variant,
        ensemble,
        scenario=scenario,
        shipped_by_default=method != "sobol",
    )
    varied = members is not None and len(members.weights) > 1
    if varied and method == "sobol":
        raise InputError(
            "--method sobol needs independent inputs, which an ensemble's members are not. Use "
            "--method prcc. Or, to vary the priors, give a fit's best.toml as --params in place "
            "of --ensemble."
        )
    method = "variants" if compares_variants else method or ("prcc" if varied else "one-way")
    scenarios = inputs.scenarios_in(study, scenario)
    years = window_from(window)
    question = analyses.Question(
        scenarios,
        versus,
        inputs.names_in(measure),
        inputs.names_in(group),
        years,
        runs,
        replicates,
        seed,
    )
    comparison = question.comparison(study)
    variants = _variants(study, inputs.names_in(variant)) if compares_variants else {}
    options: dict[str, object] = {
        "method": method,
        "variant": list(variants)[1:],
        "refit": refit,
        "runs": runs,
    }
    options |= {"scenario": scenarios, "versus": versus, "measure": question.measures}
    options |= {"group": question.groups, "ensemble": inputs.ensemble_option(ensemble)}
    options |= inputs.scope_options(years, replicates)
    job = Job("sensitivity", study, seed, options, inputs.ensemble_inputs(members))
    running = RunOptions(seed, jobs, scheduler, out, overwrite, plot, progress)
    layers = ignored.given_layers(study, set, None if compares_variants else variant)
    for name, own in list(variants.items())[1:]:
        layers += ignored.given_layers(own, None, [name])
    with running.destination(job) as destination, running.workers() as workers:
        unread = ignored.unread_by_sensitivity(comparison, method, varied, refit)
        ignored.warn_of_unread("sensitivity", layers, unread | ignored.unread_years(years))
        if not refit and (varied or method in ("one-way", "variants")):
            planned = question.runs_over(study, None if method == "one-way" else members)
            ignored.warn_of_unused_options([(study, planned)], runs, replicates, seed)
        elif not study.is_stochastic:
            ignored.warn_of_unused_replicates(replicates, False)
        review.review_plan(comparison, question.measures, years)
        if compares_variants:
            for name, own in variants.items():
                with about(name):
                    give(*own.caveats())
            cases = {
                name: (own, inputs.ensemble_after_change(members, own, study))
                for name, own in variants.items()
            }
            if refit:
                folder = destination.folder.path if destination.folder else None
                cases |= _refitted(variants, running, workers, folder)
            table = analyses.across_variants(cases, question, workers)
        elif method == "one-way":
            table = analyses.one_way(study, question, members, workers)
        elif method == "sobol":
            table = variance_shares(study, question, workers)
        else:
            table = analyses.over_ensemble(study, method, question, members, workers)
        destination.write(table)
    return running.finished(table, job)


def _variants(study: Study, names: list[str]) -> dict[str, Study]:
    usual = study.analyses.sensitivity.variants
    names = names or list(study.own_variants if usual is None else usual)
    if not names:
        raise InputError("There are no variants to compare. Add one under [variants.NAME].")
    names = [COMBINER.join(variant_parts(name, study.document["variants"])) for name in names]
    return {analyses.REFERENCE: study} | {
        name: inputs.load(study, variant=[name]) for name in names
    }


def _refitted(
    variants: dict[str, Study], running: RunOptions, workers: Workers, folder: Path | None
) -> dict[str, tuple[Study, Ensemble | None]]:
    """Each fit has a folder of its own, so an interrupted run keeps those that it finished."""
    usual = variants[analyses.REFERENCE]
    reference = usual.analyses
    calibrations = {
        name: plan_calibration(
            variant if folder else inputs.load(variant, set=NO_PREDICTIONS), running.seed
        )
        for name, variant in variants.items()
        if not reference.sensitivity.already_fitted
        or variant.analyses.calibration != reference.calibration
        or given_natural_history(variant.parameters) != given_natural_history(usual.parameters)
    }
    cases = {}
    for name, calibration in calibrations.items():
        advise("fitting-variant", name=name)
        safe = re.sub(r"[^\w+-]", "", name)
        own = safe if name in (safe, analyses.REFERENCE) else f"{safe}-{digest(name.encode())[:6]}"
        out = folder and folder / "fits" / own
        with about(name), collecting():  # so that one variant's fit does not take another's
            fit = run_calibration(calibration, workers, out, running.overwrite)
        uses_members = calibration.study.analyses.sensitivity.refit_uses == "ensemble"
        cases[name] = (
            inputs.load_with_ensemble(None, None, None, None, fit)
            if uses_members
            else (fit.best, None)
        )
    return cases
