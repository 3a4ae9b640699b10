"""`tbmodels trial`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import tbmodels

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
        table = tbmodels.trial(
            ensemble or [],
            set=options.changes(settings),
            variant=variant,
            scenario=scenario,
            deciles=deciles,
            samples=samples,
            runs=runs,
            **shared,
        )
        flags.print(table, _show)


def _show(table: "Table") -> None:
    names = ("scenario", "measure", "estimate", "lower", "upper", "mc_error")
    overall = table.where(input="")
    caption = "lower and upper bound 95% of simulated trials. "
    caption += "For the deciles: --plot or --format csv." * (len(overall) < len(table))
    draw(table["model"][0], names, ([row[name] for name in names] for row in overall), caption)
