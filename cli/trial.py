"""`tbmodels trial`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import tbmodels

from . import options
from .options import option
from .terminal.drawing import draw
from .terminal.exits import as_command
from .terminal.stdout import print_table

if TYPE_CHECKING:
    from tbmodels.tables.output import Table

Ensembles = Annotated[
    list[Path] | None,
    option(
        "--ensemble",
        "The folder of a calibration. Repeat it for each population.",
        "DIR",
        options.INPUT,
    ),
]
Deciles = Annotated[
    bool, option("--deciles", "Repeat it with each parameter in its bottom and top tenth.")
]
Samples = Annotated[int, option("--samples", "Bootstrap trials; 10,000 by default.", "N")]
Runs = Annotated[
    int | None,
    option(
        "--runs", "Resample this many members; by default each runs once.", "N", options.RUNNING
    ),
]


def trial(
    ensemble: Ensembles = None,
    settings: options.Set = None,
    variant: options.Variant = None,
    scenario: options.Scenario = None,
    deciles: Deciles = False,
    samples: Samples = 10_000,
    runs: Runs = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    plot: options.Plot = None,
    form: options.Format = None,
    quiet: options.Quiet = False,
) -> None:
    """The chance that each scenario exceeds the impact of a community-randomised trial.

    Example: tbmodels trial --ensemble south-africa --ensemble zambia
    """
    with as_command(quiet) as progress:
        table = tbmodels.trial(
            ensemble or [],
            set=options.changes(settings),
            variant=variant,
            scenario=scenario,
            deciles=deciles,
            samples=samples,
            runs=runs,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            overwrite=overwrite,
            plot=plot,
            progress=progress,
        )
        print_table(table, form, _show, out)


def _show(table: "Table") -> None:
    names = ("scenario", "measure", "estimate", "lower", "upper", "mc_error")
    overall = table.where(input="")
    caption = "lower and upper bound 95% of simulated trials. "
    caption += "For the deciles: --plot or --format csv." * (len(overall) < len(table))
    draw(table["model"][0], names, ([row[name] for name in names] for row in overall), caption)
