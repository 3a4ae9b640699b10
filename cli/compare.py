"""`tbmodels compare`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import tbmodels

from . import completion, options
from .options import INPUT, SEVERAL, option
from .running import RunFlags, with_run_flags
from .terminal.effects import show_effects

Models = Annotated[
    list[str] | None,
    option(
        "--model",
        f"Add this model to the comparison. {SEVERAL} If no model is added, the four published "
        "models run, with any from other packages that accept policies.",
        "NAME",
        INPUT,
        completion.models(","),
    ),
]
Files = Annotated[
    list[Path] | None,
    option(
        "--params",
        "Add the model of this parameter file. For several, repeat the option.",
        "FILE",
        INPUT,
    ),
]
Fits = Annotated[
    list[Path] | None,
    option(
        "--ensemble",
        "Add the fitted model in this calibration's folder. For several, repeat the option. The "
        "word `shipped` adds no model, but runs each over the parameter sets that come with it.",
        "DIR",
        INPUT,
        completion.ensembles,
    ),
]
Scenario = Annotated[
    list[str] | None,
    options.scenario_option("all those of --policy run, or else the four shipped policies"),
]
Years = Annotated[
    int | None,
    option(
        "--years",
        "Count effects over this many years from each model's reference year: 10 by default, and "
        "at most 100.",
        "N",
    ),
]
Window = Annotated[
    str | None,
    option(
        "--window",
        "Count effects over the same years in every model, such as 2027-2050, in place of --years.",
        "FIRST-LAST",
    ),
]


@with_run_flags()
def compare(
    flags: RunFlags,
    model: Models = None,
    params: Files = None,
    ensemble: Fits = None,
    policy: options.Policy = None,
    settings: options.Set = None,
    scenario: Scenario = None,
    years: Years = None,
    window: Window = None,
    population: options.Population = None,
    population_year: options.PopulationYear = None,
    sweep: options.Sweep = None,
    runs: options.Runs = None,
    replicates: options.Replicates = None,
) -> None:
    """Estimate the effects of the same policies in several models.

    Example: tbmodels compare --scenario vaccination --years 10
    """
    with flags.running() as shared:
        table = flags.call(tbmodels.compare, shared)
        flags.print(table, partial(show_effects, in_detail=flags.verbose))
