"""`tbmodels trial`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import tbmodels
from tbmodels.messages.formatting import span, to_digits
from tbmodels.messages.words import label_of_name

from . import options
from .options import option
from .running import RunFlags, with_run_flags
from .terminal.drawing import draw

if TYPE_CHECKING:
    from tbmodels.tables.output import Table

Ensembles = Annotated[
    list[Path] | None,
    option(
        "--ensemble",
        "Use the fitted model in this calibration's folder. Repeat the option for each population "
        "in the trial.",
        "DIR",
        options.INPUT,
    ),
]
Deciles = Annotated[
    bool,
    option(
        "--deciles",
        "Repeat the analysis with each parameter in the bottom and the top tenth of its range.",
    ),
]
Samples = Annotated[
    int, option("--samples", "Simulate this many bootstrap trials; 10,000 by default.", "N")
]
Runs = Annotated[
    int | None,
    option(
        "--runs",
        "Run this many members of each ensemble, drawn by weight. By default, each runs once.",
        "N",
        options.RUNNING,
    ),
]


@with_run_flags()
def trial(
    flags: RunFlags,
    ensemble: Ensembles = None,
    settings: options.Set = None,
    variant: options.Variant = None,
    scenario: options.Scenario = None,
    deciles: Deciles = False,
    samples: Samples = 10_000,
    runs: Runs = None,
) -> None:
    """Give the chance that each scenario does better than a trial did.

    The trial is community-randomised, and the parameter file gives it under observed_trial.

    Example: tbmodels trial --ensemble south-africa --ensemble zambia
    """
    with flags.running() as shared:
        table = flags.call(tbmodels.trial, shared)
        flags.print(table, _show)


def _show(table: "Table") -> None:
    """A row for each scenario, with the likeliest to exceed the trial first."""
    overall = table.where(input="")
    chance, *ratios = overall.distinct("measure")
    rows = []
    for row in sorted(overall.where(measure=chance), key=lambda row: -row["estimate"]):
        cells = [row["scenario"], to_digits(row["estimate"], 2)]
        for ratio in overall.where(scenario=row["scenario"]).rows(slice(1, None)):
            cells += [to_digits(ratio["estimate"], 2), span(ratio["lower"], ratio["upper"], 2)]
        rows.append(cells)
    header = ["Scenario", "Chance of exceeding the trial"]
    header += [text for name in ratios for text in (label_of_name(name), "95% range")]
    caption = "The range is how trials of this size differ, not the true effect's uncertainty."
    draw(table["model"][0], header, rows, f"{caption}\nFor more: --plot or --format csv.")
