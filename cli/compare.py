"""`tbmodels compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import tbmodels
from tbmodels.messages.formatting import period_of

from . import completion, options
from .options import INPUT, SEVERAL, option
from .running import RunFlags, with_run_flags
from .terminal.display import show_sweep
from .terminal.drawing import draw

if TYPE_CHECKING:
    from tbmodels.tables.output import Table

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
        table = tbmodels.compare(
            model,
            params=params,
            ensemble=ensemble,
            policy=policy,
            set=options.changes(settings),
            scenario=scenario,
            years=years,
            window=window,
            population=population,
            population_year=population_year,
            sweep=sweep,
            runs=runs,
            replicates=replicates,
            **shared,
        )
        flags.print(table, _show_sweep if sweep else _show)


def _show_sweep(table: "Table") -> None:
    show_sweep(table.where(unit="percent"), chosen_groups=False)


def _show(table: "Table") -> None:
    from tbmodels.messages.intervals import NONE, wording_of

    header = ("model", "years", "averted, %", "estimate", "lower", "upper", "mc_error", "95% range")
    scenarios = table.distinct("scenario")
    for scenario in scenarios:
        rows = sorted(
            table.where(scenario=scenario, unit="percent"), key=lambda row: row["measure"]
        )
        body = (
            [
                row["model"],
                period_of(row),
                row["measure"].partition("_")[0],
                row["estimate"],
                *(None if row["interval"] == NONE else row[name] for name in header[4:7]),
                wording_of(row["interval"]).brief,
            ]
            for row in rows
        )
        caption = "For numbers of people: --format csv." * (scenario == scenarios[-1])
        draw(f"{scenario} against {rows[0]['versus']}", header, body, caption)
