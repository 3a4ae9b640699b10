"""`tbmodels list`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

import tbmodels
from tbmodels.advice import advise

from . import options
from .terminal.drawing import draw
from .terminal.exits import as_command
from .terminal.stdout import print_table, utf8_stdout

if TYPE_CHECKING:
    from tbmodels.tables.output import Table


class Kind(StrEnum):
    models = "models"
    scenarios = "scenarios"
    variants = "variants"
    outcomes = "outcomes"
    measures = "measures"
    parameters = "parameters"
    interventions = "interventions"
    priors = "priors"
    rates = "rates"
    diagram = "diagram"


What = Annotated[
    Kind | None,
    typer.Argument(
        metavar="WHAT",
        help=f"Choose what to list: {', '.join(Kind)}. The interventions are the keys that a "
        "scenario can set, and the rates are those that a model derives from its parameters. The "
        "diagram of a declared model is printed as text for Mermaid to draw. By "
        "default, the models are listed, or the scenarios of a named model.",
        show_default=False,
        case_sensitive=False,
    ),
]


def list_things(
    what: What = None,
    model: options.Model = None,
    params: options.Params = None,
    settings: options.Set = None,
    variant: options.Variant = None,
    form: options.Format = None,
    quiet: options.Quiet = False,
    verbose: options.Verbose = False,
) -> None:
    """List the models, or a model's scenarios, parameters and more.

    Without --model or --params, a list covers every model.

    Example: tbmodels list parameters --model thibela
    """
    with as_command(quiet, verbose):
        from tbmodels.backends import model_names
        from tbmodels.study import listings

        named = model is not None or params is not None
        if what is Kind.diagram:
            changes = options.changes(settings)
            study = tbmodels.load(model, params=params, set=changes, variant=variant)
            utf8_stdout().write(listings.diagram(study))
            return
        if what is Kind.models or (what is None and not named):
            table = listings.models()
            if named or settings or variant:
                advise(
                    "ignored-option",
                    option="Any --model, --params, --set or --variant",
                    reason="this list is of all the models",
                )
        else:
            studies = [
                tbmodels.load(name, params=params, set=options.changes(settings), variant=variant)
                for name in ([model] if named else [*model_names()])
            ]
            table = listings.listing(what or Kind.scenarios, studies)
            if what is Kind.rates and not len(table):
                advise("no-derived-rates", model=studies[0].model)
        print_table(table, form, _show)


def _show(table: "Table") -> None:
    """Two columns, because the five or more of the CSV do not fit a terminal."""
    if table.columns[1] == "description":
        rows = [(row["model"], f"{row['description']}\n{row['citation']}") for row in table]
        draw("", ("model", "description"), rows)
        return
    key = table.columns[1]
    if key == "rate":
        _show_rates(table)
        return
    for model in table.distinct("model"):
        entries = [
            (row[key], "\n".join(filter(None, (row.get("description"), _facts(row, key)))))
            for row in table.where(model=model)
        ]
        draw(model, (key, "description"), entries)


def _show_rates(table: "Table") -> None:
    """A table for each of the paper's."""
    header = ("rate", "applies_to", "value", "unit")
    for model, source in dict.fromkeys((row["model"], row["corresponds_to"]) for row in table):
        rows = table.where(model=model, corresponds_to=source)
        draw(f"{model}: {source}", header, ([row[name] for name in header] for row in rows))


def _facts(row: dict[str, Any], key: str) -> str:
    """The other cells of a row, as in `value: 0.3 (proportion); published: Table 1`."""
    facts = {
        name: str(cell).lower() if isinstance(cell, bool) else str(cell)
        for name, cell in row.items()
        if name not in ("model", key, "description") and cell not in ("", None)
    }
    for name in facts.keys() & {"value", "default"}:
        facts[name] += f" ({facts.pop('unit')})" if "unit" in facts else ""
    if "status" in facts and "source" in facts:
        status = facts.pop("status")
        facts[status] = facts.pop("source")
    return "; ".join(f"{name}: {cell}" for name, cell in facts.items())
