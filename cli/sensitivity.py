"""`tbmodels sensitivity`."""

from typing import Annotated

import tbmodels

from . import options
from .terminal.display import show_sensitivity
from .terminal.exits import as_command
from .terminal.stdout import print_table

Method = Annotated[
    str | None,
    options.option(
        "--method",
        "prcc, one-way, deciles or variants. By default prcc with an ensemble, else one-way. "
        "With variants, --variant names those to compare.",
        "NAME",
    ),
]
Refit = Annotated[bool, options.option("--refit", "Calibrate each variant before comparing.")]


def sensitivity(
    model: options.Model = None,
    params: options.Params = None,
    settings: options.Set = None,
    variant: options.Variant = None,
    ensemble: options.Ensemble = None,
    method: Method = None,
    refit: Refit = False,
    scenario: options.Scenario = None,
    versus: options.Versus = None,
    measure: options.Measure = None,
    group: options.Group = None,
    window: options.Window = None,
    runs: options.Runs = None,
    replicates: options.Replicates = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    plot: options.Plot = None,
    form: options.Format = None,
    quiet: options.Quiet = False,
) -> None:
    """How much a scenario's effect depends on each input.

    Example: tbmodels sensitivity --model thibela --method one-way --plot tornado.pdf
    """
    with as_command(quiet) as progress:
        table = tbmodels.sensitivity(
            model,
            params=params,
            set=options.changes(settings),
            variant=variant,
            ensemble=ensemble,
            method=method,
            refit=refit,
            scenario=scenario,
            versus=versus,
            measure=measure,
            group=group,
            window=window,
            runs=runs,
            replicates=replicates,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            overwrite=overwrite,
            plot=plot,
            progress=progress,
        )
        print_table(table, form, show_sensitivity, out)
