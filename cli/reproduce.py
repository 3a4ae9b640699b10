"""`tbmodels reproduce`."""

from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer

import tbmodels

from . import options
from .running import RunFlags, with_run_flags
from .terminal.drawing import draw
from .terminal.exits import FAILED

if TYPE_CHECKING:
    from tbmodels.tables.output import Table

Models = Annotated[
    list[str] | None,
    options.option("--model", f"A model; all by default. {options.SEVERAL}", "NAME", options.INPUT),
]
Full = Annotated[bool, options.option("--full", "Use the papers' own numbers of runs and draws.")]


@with_run_flags(plot=None)
def reproduce(
    flags: RunFlags,
    model: Models = None,
    settings: options.Set = None,
    full: Full = False,
) -> None:
    """Run the models, and set each published result beside ours. Exits with 1 if any differs.

    Example: tbmodels reproduce --model clinic
    """
    with flags.running() as shared:
        table = tbmodels.reproduce(
            model,
            set=options.changes(settings),
            full=full,
            **shared,
        )
        differing = table.where(status="differs")
        flags.print(table, _show)
    if len(differing):
        listed = "; ".join(f"{row['model']}: {row['quantity']}" for row in differing)
        typer.echo(f"Error: these differ from what was published. {listed}.", err=True)
        raise typer.Exit(FAILED)


def _show(table: "Table") -> None:
    names = ("quantity", "published", "reproduced", "mc_error", "tolerance", "status")
    for model in table.distinct("model"):
        rows = table.where(model=model)
        counts = ", ".join(f"{count} {status}" for status, count in Counter(rows["status"]).items())
        gaps = dict.fromkeys(
            source.partition("Known gap: ")[2]
            for source in rows.where(status="known-gap")["source"]
        )
        caption = "\n".join(
            [f"{counts}. For sources: --format csv.", *(f"Known gap: {gap}" for gap in gaps)]
        )
        draw(
            model,
            ("quantity", "published", "ours", "error", "tolerance", "status"),
            ([row[name] for name in names] for row in rows),
            caption,
        )
