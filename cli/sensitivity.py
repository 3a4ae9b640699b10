"""`tbmodels sensitivity`."""

from typing import Annotated

import tbmodels

from . import completion, options
from .running import RunFlags, with_run_flags
from .terminal.display import show_sensitivity

Method = Annotated[
    str | None,
    options.option(
        "--method",
        "Use this method: one-way, prcc (partial rank correlation), deciles, sobol or variants. By "
        "default, it is prcc with an ensemble of several members, and otherwise one-way.",
        "NAME",
        complete=completion.among("one-way", "prcc", "deciles", "sobol", "variants"),
    ),
]
Refit = Annotated[
    bool,
    options.option(
        "--refit", "Calibrate each variant before comparing them. This implies --method variants."
    ),
]
Variant = Annotated[
    list[str] | None,
    options.variant_option(
        "Apply a named set of changes, from `tbmodels list variants`. With --method variants, "
        f"compare those that are named instead. {options.SEVERAL}"
    ),
]
Scenario = Annotated[
    list[str] | None,
    options.scenario_option("those in sensitivity.scenarios run, or else the model's first"),
]
Measure = Annotated[
    list[str] | None,
    options.filter_option("measure", "measures", "those in sensitivity.measures are given"),
]
Group = Annotated[
    list[str] | None,
    options.filter_option("group", "measures", "each measure's first group is given"),
]
Runs = Annotated[
    int | None,
    options.option(
        "--runs",
        "Run the model this many times. For sobol, and for prcc or deciles without an ensemble, "
        "draw this many parameter sets from the priors.",
        "N",
        options.RUNNING,
    ),
]


@with_run_flags()
def sensitivity(
    flags: RunFlags,
    model: options.Model = None,
    params: options.Params = None,
    settings: options.Set = None,
    variant: Variant = None,
    ensemble: options.Ensemble = None,
    method: Method = None,
    refit: Refit = False,
    scenario: Scenario = None,
    versus: options.Versus = None,
    measure: Measure = None,
    group: Group = None,
    window: options.Window = None,
    runs: Runs = None,
    replicates: options.Replicates = None,
) -> None:
    """Show how much a scenario's effect depends on each input.

    Example: tbmodels sensitivity --model thibela --plot tornado.pdf
    """
    with flags.running() as shared:
        table = flags.call(tbmodels.sensitivity, shared)
        flags.print(table, lambda _: show_sensitivity(table, flags.verbose))
