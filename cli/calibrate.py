"""`tbmodels calibrate`."""

import sys
from pathlib import Path
from typing import Annotated

import tbmodels
from tbmodels.advice import advise

from . import completion, options
from .options import option
from .running import RunFlags, with_run_flags

Method = Annotated[
    str | None,
    option(
        "--method",
        "Fit by this method: auto, likelihood, melding, weights, rejection or smc. By default, it "
        "is the parameter file's method, or else auto. Use auto unless you are repeating a paper.",
        "NAME",
        complete=completion.among("auto", "likelihood", "melding", "weights", "rejection", "smc"),
    ),
]
Targets = Annotated[
    Path | None,
    option(
        "--targets",
        "Fit to the data in this CSV or .xlsx file, in place of the parameter file's targets.",
        "FILE",
    ),
]
Samples = Annotated[
    int | None,
    option(
        "--samples",
        "Draw this many parameter sets. For auto and smc, this is the size of the ensemble, and "
        "for likelihood it is the number of starting points.",
        "N",
    ),
]
Bootstrap = Annotated[
    int | None,
    option(
        "--bootstrap",
        "With --method likelihood, get intervals by refitting this many resampled data sets.",
        "N",
    ),
]
Profile = Annotated[
    bool, option("--profile", "With --method likelihood, add profile-likelihood intervals.")
]
Runs = Annotated[
    int | None,
    option(
        "--runs",
        "Average this many runs of a stochastic model for each parameter set.",
        "N",
        options.RUNNING,
    ),
]
Out = Annotated[
    Path | None,
    option(
        "--out",
        "Save the fit in this folder. By default, it is fit-MODEL-HASH in the working folder.",
        "DIR",
        options.OUTPUT,
    ),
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
    """Fit a model to data, and save the fit in a folder.

    If the fit is interrupted, run the same command again to resume it.

    Example: tbmodels calibrate --model thibela --out fit
    """
    from .terminal.fits import show_fit  # it is slow to import, and --help has no need of it

    with flags.running(after_interrupt="The same command resumes from here.") as shared:
        shared["out"] = flags.out or True
        fit = flags.call(tbmodels.calibrate, shared)
        flags.print(fit, lambda _: show_fit(fit, flags.verbose))
        is_drawn = flags.form is options.OutputFormat.table if flags.form else sys.stdout.isatty()
        if not (flags.out or is_drawn):
            advise("fit-saved", folder=fit.folder)
