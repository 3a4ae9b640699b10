"""`trial`."""

from collections.abc import Sequence

from tbmodels.advice import advise, collecting
from tbmodels.analysis.effects.trials import (
    BYTES_PER_SAMPLE,
    observed_in,
    run_communities,
    trial_table,
)
from tbmodels.analysis.locations import locate
from tbmodels.api import ignored, inputs
from tbmodels.api.inputs import Changes, FilePath, Names, Scenarios
from tbmodels.api.running import RunOptions
from tbmodels.core.errors import InputError
from tbmodels.core.machine import check_memory
from tbmodels.execution.limits import check_count, check_seed
from tbmodels.execution.workers import Progress
from tbmodels.results.fits import FitTable
from tbmodels.results.jobs import Job
from tbmodels.tables.output import Table

MOST_BOOTSTRAP_SAMPLES = 200_000


@collecting()
def trial(
    ensemble: FitTable | FilePath | Sequence[FitTable | FilePath],
    *,
    set: Changes = None,
    variant: Names = None,
    scenario: Scenarios = None,
    deciles: bool = False,
    samples: int = 10_000,
    runs: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    plot: FilePath | None = None,
    progress: Progress | None = None,
) -> Table:
    """The chance that each scenario exceeds a trial's impact, from a fit for each population."""
    fits = inputs.one_or_several(ensemble)
    if word := next(filter(None, map(inputs.ensemble_word, fits)), ""):
        raise InputError(f"--ensemble {word}: trial needs the folder of a calibration. Name one.")
    loaded = [
        inputs.load_with_ensemble(None, None, set, variant, fit, scenario=scenario) for fit in fits
    ]
    populations = [(study, members) for study, members in loaded if members]
    if not populations:
        raise InputError(
            "Name the folder of a calibration with --ensemble, once for each population."
        )
    check_seed(seed)
    studies = [study for study, _ in populations]
    first, observed = studies[0], observed_in(studies)
    names = inputs.scenarios_in(first, scenario) or first.default_scenarios
    bytes_each = len(names) * BYTES_PER_SAMPLE
    check_count("--samples", samples, MOST_BOOTSTRAP_SAMPLES, bytes_each)
    check_memory(samples * bytes_each, "Ask for fewer --samples, or choose with --scenario.")
    for study in studies:
        for name in names:
            study.scenario(name)
    options = {"ensemble": [inputs.ensemble_option(fit) for fit in fits], "scenario": names}
    hashes = inputs.ensemble_inputs(*(members for _, members in populations))
    job = Job.of_several(
        "trial",
        studies,
        seed,
        {**options, "deciles": deciles, "samples": samples, "runs": runs},
        hashes,
    )
    running = RunOptions(seed, jobs, scheduler, out, overwrite, plot, progress)
    layers = ignored.given_layers(first, set, variant)
    unread = ignored.unread_keys(first, [*map(first.scenario, names)], "observed_trial")
    ignored.warn_of_unread("trial", layers, unread)
    with running.destination(job) as destination, running.workers() as workers:
        communities = [
            run_communities(*population, names, runs, seed, workers) for population in populations
        ]
        table = trial_table(first.model, observed, communities, names, samples, seed, deciles)
        years = "; ".join(
            f"{name} {locate(first, at, name).year}" for name, at in observed.ratios.items()
        )
        advise("end-point-years", years=years)
        destination.write(table)
    return running.finished(table, job)
