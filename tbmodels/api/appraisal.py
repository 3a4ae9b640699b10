"""`economics`."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, TypeAlias

from tbmodels.advice import advise, collecting, listed
from tbmodels.analysis.economics import review
from tbmodels.analysis.economics.appraisals import appraisal_of
from tbmodels.analysis.economics.costing import Costing
from tbmodels.analysis.economics.counting import run_appraisal
from tbmodels.analysis.economics.draws_pair import read_pair
from tbmodels.analysis.economics.draws_table import read_draws
from tbmodels.analysis.economics.findings import Findings
from tbmodels.analysis.economics.given_draws import options_from
from tbmodels.analysis.economics.options import Detail
from tbmodels.analysis.effects.review import review_sets
from tbmodels.analysis.ensembles import planned_runs
from tbmodels.analysis.scaling import District, tell_scale
from tbmodels.analysis.windows import Window, window_from
from tbmodels.api import ignored, inputs
from tbmodels.api.inputs import Changes, FilePath, Model, Names, ParameterSets, Policy, Scenarios
from tbmodels.api.running import RunOptions
from tbmodels.core.errors import InputError
from tbmodels.execution.workers import Progress
from tbmodels.files.manifests import read_input
from tbmodels.files.text import Source, expanded, label_of
from tbmodels.results.appraisals import COSTS_USED, CURVES, DRAWS, OTHER_PROGRAM, EconomicsTable
from tbmodels.results.jobs import Job
from tbmodels.study.costs import load_costs
from tbmodels.study.costs_schema import LARGEST_COST
from tbmodels.study.documents import digest, is_under
from tbmodels.study.loading import as_option
from tbmodels.tables.frames import TableOrFile, source_of, with_frames_as_files

Amounts: TypeAlias = float | str | Iterable[float | str] | None

COSTS_PREFIX = "costs."
ONLY_OF_COSTS = ("unit_costs", "discount.costs", "discount.health", "health.after_tb")
USUAL_REPLICATES = 4
MOST_AMOUNTS = 1000
# As 3.200 and 1500,50, which much of the world reads otherwise.
MAYBE_CONTINENTAL = re.compile(r"[1-9]\d{0,2}\.\d{3}(,\d{1,2})?|\d+,\d{1,2}")


@collecting()
def economics(
    model: Model = None,
    *,
    params: FilePath | None = None,
    set: Changes = None,
    variant: Names = None,
    ensemble: ParameterSets | None = None,
    policy: Policy = None,
    costs: FilePath | Mapping[str, Any] | None = None,
    draws: TableOrFile | None = None,
    draws_costs: TableOrFile | None = None,
    draws_effects: TableOrFile | None = None,
    scenario: Scenarios = None,
    versus: str | None = None,
    threshold: Amounts = None,
    budget: Amounts | bool = None,
    window: Window = None,
    population: float | None = None,
    population_year: int | None = None,
    runs: int | None = None,
    replicates: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    plot: FilePath | None = None,
    progress: Progress | None = None,
) -> EconomicsTable:
    """The costs and DALYs of scenarios, and which is best at each threshold or budget.

    `costs` is a file, or its contents as a dictionary; `set` changes it by keys that start with
    "costs.". `budget` is True or some amounts. `draws` is another program's table, in place of a
    model; or give `draws_costs` and `draws_effects`, each with a column for each option.
    """
    thresholds = _amounts("--threshold", threshold)
    budgets = None if budget is None or budget is False else _amounts("--budget", budget)
    options: dict[str, object] = {"versus": versus, "threshold": thresholds}
    options |= {"budget": budgets or budgets is not None}
    running = RunOptions(seed, jobs, scheduler, out, overwrite, plot, progress)
    if tables := _tables_of_draws(draws, draws_costs, draws_effects):
        _refuse_with_draws(model=model, params=params, set=set or None, variant=variant)
        _refuse_with_draws(ensemble=ensemble, policy=policy, costs=costs, window=window, runs=runs)
        _refuse_with_draws(replicates=replicates, population=population or population_year)
        return _of_draws(tables, scenario, versus, thresholds, budgets, options, running)
    if costs is None:
        raise InputError(
            "Name a file of costs with --costs; `tbmodels init --costs` prints an example. Or give "
            "another program's results with --draws."
        )

    of_costs = {k: own for k, own in (set or {}).items() if k.lower().startswith(COSTS_PREFIX)}
    changes = {key: own for key, own in (set or {}).items() if key not in of_costs}
    for key in changes:
        if is_under(key.lower(), *ONLY_OF_COSTS):
            raise InputError(f"--set {key}: this is a key of the costs, so write costs.{key}.")
    source = costs if isinstance(costs, Mapping) else expanded(costs)
    prices = load_costs(source, {key[len(COSTS_PREFIX) :]: own for key, own in of_costs.items()})
    study, members = inputs.load_with_ensemble(
        model,
        params,
        changes,
        variant,
        ensemble,
        policy=policy,
        scenario=scenario,
        shipped_by_default=True,
    )
    years, names = window_from(window), inputs.chosen_scenarios(study, scenario)
    appraisal = appraisal_of(study, prices, names, versus, years, budgets is not None)
    people = prices.values.population if population is None else population
    scale = District(people, population_year).scale(appraisal.study, appraisal.window)
    repeats = USUAL_REPLICATES if replicates is None else replicates
    planned = replace(planned_runs(study, members, runs, seed, repeats), scale=scale)
    options |= {"scenario": names, "runs": planned.count // planned.replicates}
    options |= {
        "ensemble": inputs.ensemble_option(ensemble),
        **inputs.scope_options(years, replicates),
    }
    options |= {"costs": None if isinstance(source, Mapping) else source}
    options |= {"set": [f"{k}={as_option(v)}" for k, v in with_frames_as_files(of_costs).items()]}
    options |= {"population": population, "population-year": population_year}
    hashes = inputs.ensemble_inputs(members) | dict(prices.inputs)
    job = Job("economics", study, seed, options, hashes)
    layers = ignored.given_layers(study, changes, variant)
    with running.destination(job, CURVES, DRAWS, COSTS_USED) as to, running.workers() as workers:
        unread = ignored.unread_keys(study, appraisal.arms) | ignored.unread_years(years)
        ignored.warn_of_unread("economics", layers, unread)
        prices_paid = (own for arm in appraisal.charges for own in arm.prices)
        idle_seed = 0 if any(own.cost.is_uncertain for own in prices_paid) else seed
        ignored.warn_of_unused_options([(study, planned)], runs, replicates, idle_seed)
        if policy:
            ignored.warn_of_unused_policy(study, appraisal.arms)
        review.review_appraisal(appraisal, scale, versus is not None)
        review_sets(study, members, planned)
        tell_scale(appraisal.study, appraisal.arms, scale)
        costing = Costing(appraisal, planned, run_appraisal(appraisal, planned, workers))
        review.review_counts(costing, budgets is not None)
        findings = Findings(study.model, costing.options, appraisal.window, thresholds, budgets)
        table = _result(findings, costing.details())
        files = table.other_files | {COSTS_USED: prices.as_toml()}
        to.write(table, files, comparator=costing.counts.of_comparator)
    return running.finished(table, job)


def _refuse_with_draws(**options: object) -> None:
    if given := [f"--{name}" for name, value in options.items() if value is not None]:
        raise InputError(
            f"--draws takes costs and effects as they are, and runs no model. Drop {listed(given)}."
        )


def _tables_of_draws(
    draws: TableOrFile | None, costs: TableOrFile | None, effects: TableOrFile | None
) -> dict[str, Source]:
    """By option: none, one table, or a pair."""
    every = {"draws": draws, "draws-costs": costs, "draws-effects": effects}
    given = {name: table for name, table in every.items() if table is not None}
    if list(given) not in ([], ["draws"], ["draws-costs", "draws-effects"]):
        raise InputError(
            "Give either --draws alone, or both --draws-costs and --draws-effects. You gave "
            f"{listed(f'--{name}' for name in given)}."
        )
    return {name: source_of(table, name.replace("-", "_")) for name, table in given.items()}


def _of_draws(
    tables: Mapping[str, Source],
    scenario: Scenarios,
    versus: str | None,
    thresholds: Sequence[float],
    budgets: Sequence[float] | None,
    options: Mapping[str, object],
    running: RunOptions,
) -> EconomicsTable:
    read = [(read_input(path), label_of(path)) for path in tables.values()]
    draws = read_draws(*read[0]) if "draws" in tables else read_pair(read[0], read[1])
    names = inputs.names_in(inputs.scenario_names(scenario), [*draws])
    hashes = {label: digest(content) for content, label in read}
    job = Job("economics", None, running.seed, {**tables, "scenario": names, **options}, hashes)
    if "draws" not in tables:
        job = replace(job, roles=list(hashes.values()))
    with running.destination(job, CURVES, DRAWS) as destination:
        found = options_from(draws, listed(hashes), names, versus)
        table = _result(Findings(OTHER_PROGRAM, found, None, thresholds, budgets), ())
        destination.write(table, table.other_files)
    return running.finished(table, job)


def _result(findings: Findings, details: Iterable[Detail]) -> EconomicsTable:
    table = findings.table(details)
    review.review_findings(findings, table)
    return EconomicsTable(table, findings.curves, findings.draws, close=findings.close_choices)


def _amounts(option: str, given: Amounts | bool) -> list[float]:
    """One, several, or several between commas: each once, in rising order."""
    if given is None or given is True:
        return []
    amounts = set()
    for entry in [given] if isinstance(given, str) or not isinstance(given, Iterable) else given:
        if isinstance(entry, str) and re.fullmatch(r"\s*[1-9]\d{0,2}(,\d{3})+(\.\d*)?\s*", entry):
            raise InputError(
                f"{option} {entry}: this could be one amount or several. Write one without commas, "
                f"as {entry.replace(',', '')}; or repeat {option} for each."
            )
        for part in entry.split(",") if isinstance(entry, str) else [entry]:
            try:
                amount = float(part) if isinstance(part, str | Real) else math.nan
            except (ValueError, OverflowError):
                amount = math.nan
            has_leading_zero = isinstance(part, str) and re.match(r"\s*0\d", part)
            if isinstance(part, bool) or has_leading_zero or not 0 <= amount <= LARGEST_COST:
                raise InputError(
                    f"{option} {entry}: give amounts of 0 or more, such as 3200, without a "
                    "currency sign or a thousands separator."
                )
            amounts.add(amount)
        if isinstance(entry, str) and MAYBE_CONTINENTAL.fullmatch(entry.strip()):
            read = listed(f"{float(part):g}" for part in entry.split(","))
            advise("doubtful-amount", option=option, given=entry, amounts=read)
    if len(amounts) > MOST_AMOUNTS:
        raise InputError(f"{option}: give at most {MOST_AMOUNTS:,} amounts.")
    return sorted(amounts)
