"""`--draws`: another program's costs and effects, in one table with a row for each draw."""

import math
from typing import Annotated

from pydantic import Field

from tbmodels.advice import advise, listed
from tbmodels.core.errors import InputError
from tbmodels.core.schema import Number, Section, Text
from tbmodels.tables.cells import Choice
from tbmodels.tables.headers import Grid, columns_listed, likeliest_header, read_grid
from tbmodels.tables.reader import rows_by_line, unguarded
from tbmodels.tables.totals import without_totals

LARGEST = 1e100
Amount = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]
Weight = Annotated[Number, Field(ge=0, le=LARGEST)]
# Those of dampack and its kin. DALYs are not here, because less of them is better.
OTHER_NAMES = {
    "scenario": ("strategy",),
    "run": ("sim", "simulation", "iteration", "draw"),
    "cost": ("costs", "meancost"),
    "effect": ("effects", "meaneffect", "effectiveness", "qaly", "qalys", "dalys_averted"),
    "weight": (),
}


class Draw(Section):
    scenario: Text
    run: Text = ""
    cost: Amount
    effect: Amount
    weight: Weight | None = None


# By scenario and run: the cost, the effect and the weight.
Draws = dict[str, dict[str, tuple[float, float, float]]]


def read_draws(content: bytes, label: str) -> Draws:
    """From a table with the columns of `Draw`, under those names or others."""
    grid, draws = _headed(content, label), Draws()
    choice = _columns(grid, label)
    grid = without_totals(grid, dict.fromkeys(choice.of("run"), "run"), label)
    for position, name in enumerate(grid.header[1:], 1):
        if not name and any(grid.column(position)):
            advise("unnamed-column", file=label, number=position + 1)
    for line, row in rows_by_line(grid, label, Draw, choice).items():
        name, run = unguarded(row["scenario"]), row.get("run", "")
        if "weight" in grid.header and "weight" not in row:
            raise InputError(f"{label}, line {line}, column weight: a value is needed here.")
        if run in draws.setdefault(name, {}):
            fix = "Keep one row for each scenario in each run"
            fix = fix if run else "Number the draws in a column named run"
            raise InputError(f"{label}, line {line}: {name} is there twice for one run. {fix}.")
        draws[name][run] = row["cost"], row["effect"], row.get("weight", 1.0)
    for name in [name for name in draws if _is_total(name, draws)]:
        advise("total-left-out", where=label, name=name)
        del draws[name]
    return draws


def _is_total(name: str, draws: Draws) -> bool:
    """Unlike a run, an option may be called a total or add up the others, but not both."""
    others = [own for other, own in draws.items() if other != name]
    if "total" not in name.casefold() or len(others) < 2:
        return False
    return all(
        math.isclose(own[column], sum(each[run][column] for each in others if run in each))
        for run, own in draws[name].items()
        for column in (0, 1)
    )


def _headed(content: bytes, label: str) -> Grid:
    """The table under a header that has our names or the others."""
    expected = [*OTHER_NAMES, *(name for others in OTHER_NAMES.values() for name in others)]
    try:
        grid = read_grid(content, label, expected)
    except InputError:
        if not (header := likeliest_header(content, label)):
            raise
    else:
        if {"scenario", *OTHER_NAMES["scenario"]}.intersection(grid.header):
            return grid
        header = grid.written_header
    raise InputError(
        f"{label}: --draws needs the columns scenario, cost and effect, but the table has "
        f"{columns_listed(header)}. If it has a column for each option, give the costs as "
        "--draws-costs and the effects as --draws-effects."
    )


def _columns(grid: Grid, label: str) -> Choice:
    """The columns that stand in for any of ours that the table lacks."""
    written, columns = dict(zip(grid.header, grid.written_header, strict=True)), {}
    for name, others in OTHER_NAMES.items():
        if name not in written and (found := [own for own in others if own in written]):
            if len(found) > 1:
                raise InputError(
                    f"{label}: each of {listed(written[own] for own in found)} could be the "
                    f"{name}. Rename the right one as {name}."
                )
            columns[name] = found
    if "dalys" in written and "effect" not in {*written, *columns}:
        raise InputError(
            f"{label}: fewer DALYs are better, but the column effect must hold something of which "
            "more is better. Give it the DALYs averted, or the DALYs with a minus sign."
        )
    if columns:
        told = listed(f"{written[found[0]]} as {name}" for name, found in columns.items())
        advise("draws-columns", file=label, columns=told)
    return Choice(columns)
