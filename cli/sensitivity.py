"""`tbmodels sensitivity`."""

from typing import Annotated

import tbmodels

from . import options
from .running import RunFlags, with_run_flags
from .terminal.display import show_sensitivity

Method = Annotated[
    str | None,
    options.option(
        "--method",
        "prcc, one-way, deciles, sobol or variants. By default prcc with an ensemble, else "
        "one-way. With variants, --variant names those to compare.",
        "NAME",
    ),
]
Refit = Annotated[bool, options.option("--refit", "Calibrate each variant before comparing.")]


@with_run_flags()
def sensitivity(
    flags: RunFlags,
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
) -> None:
    """How much a scenario's effect depends on each input.

    Example: tbmodels sensitivity --model thibela --method one-way --plot tornado.pdf
    """
    with flags.running() as shared:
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
            **shared,
        )
        flags.print(table, show_sensitivity)
