"""`tbmodels calibrate`."""

from pathlib import Path
from typing import Annotated

import tbmodels

from . import options
from .options import option
from .terminal.display import show_fit
from .terminal.exits import as_command
from .terminal.stdout import print_table

Method = Annotated[
    str | None,
    option(
        "--method",
        "likelihood, melding, weights, rejection or smc. Each model has a default.",
        "NAME",
    ),
]
Targets = Annotated[
    Path | None,
    option("--targets", "A CSV or .xlsx file, in place of the model's targets.", "FILE"),
]
Samples = Annotated[
    int | None, option("--samples", "Draws; for likelihood, starts; for smc, particles.", "N")
]
Bootstrap = Annotated[
    int | None, option("--bootstrap", "For likelihood: refit this many resampled data sets.", "N")
]
Profile = Annotated[bool, option("--profile", "For likelihood: add profile intervals.")]
Runs = Annotated[
    int | None, option("--runs", "Replicates averaged for each draw.", "N", options.RUNNING)
]
Out = Annotated[
    Path | None,
    option("--out", "The result folder; by default a new one here.", "DIR", options.OUTPUT),
]


def calibrate(
    model: options.Model = None,
    params: options.Params = None,
    settings: options.Set = None,
    variant: options.Variant = None,
    method: Method = None,
    targets: Targets = None,
    samples: Samples = None,
    bootstrap: Bootstrap = None,
    profile: Profile = False,
    runs: Runs = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: Out = None,
    overwrite: options.Overwrite = False,
    plot: options.Plot = None,
    form: options.Format = None,
    quiet: options.Quiet = False,
) -> None:
    """Fit a model to targets. If it is interrupted, the same command resumes.

    Example: tbmodels calibrate --model thibela --out fit
    """
    with as_command(quiet, after_interrupt="The same command resumes from here.") as progress:
        fit = tbmodels.calibrate(
            model,
            params=params,
            set=options.changes(settings),
            variant=variant,
            method=method,
            targets=targets,
            samples=samples,
            bootstrap=bootstrap,
            profile=profile,
            runs=runs,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            out=out or True,
            overwrite=overwrite,
            plot=plot,
            progress=progress,
        )
        print_table(fit, form, lambda _: show_fit(fit))
