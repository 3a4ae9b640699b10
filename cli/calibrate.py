"""`tbmodels calibrate`."""

from pathlib import Path
from typing import Annotated

import tbmodels

from . import options
from .options import option
from .running import RunFlags, with_run_flags
from .terminal.display import show_fit

Method = Annotated[
    str | None,
    option(
        "--method",
        "auto, likelihood, melding, weights, rejection or smc. By default the file's, or auto.",
        "NAME",
    ),
]
Targets = Annotated[
    Path | None,
    option("--targets", "A CSV or .xlsx file, in place of the model's targets.", "FILE"),
]
Samples = Annotated[
    int | None,
    option("--samples", "Draws; for likelihood, starts; for auto and smc, members.", "N"),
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


@with_run_flags(out=Out)
def calibrate(
    flags: RunFlags,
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
) -> None:
    """Fit a model to targets. If it is interrupted, the same command resumes.

    Example: tbmodels calibrate --model thibela --out fit
    """
    with flags.running(after_interrupt="The same command resumes from here.") as shared:
        shared["out"] = flags.out or True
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
            **shared,
        )
        flags.print(fit, lambda _: show_fit(fit))
