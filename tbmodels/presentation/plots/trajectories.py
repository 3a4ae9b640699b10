"""Outcomes over time, a panel for each and a line for each scenario."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tbmodels.core.outcomes import ALL
from tbmodels.messages.words import group_words
from tbmodels.presentation.plots.style import (
    Plot,
    look_of,
    new_figure,
    panels,
    report_left_out,
    title_of,
    write_out_ticks,
)
from tbmodels.study.scenarios import BASELINE
from tbmodels.tables.output import Table

HEADLINE_OUTCOMES = (
    "tb_incidence",
    "tb_prevalence",
    "tb_notifications",
    "tb_mortality",
    "annual_risk_of_infection",
    "art_coverage",
)
MOST_PANELS = 12
VISIBLE_SHARE = 0.005


def plot_trajectories(summary: Table, notes: Sequence[str]) -> Plot:
    """Draw the table of `simulate --summary`; a band is the 95% range over runs."""
    has_range = bool((summary["upper"] > summary["lower"]).any())
    explained = ["Lines are means, and bands 95% ranges."] * has_range
    return plot_series(_cells(summary), [*explained, *notes])


def plot_series(cells: Sequence[Table], notes: Sequence[str], banded: Sequence[str] = ()) -> Plot:
    """A panel for each table. Every scenario has a band, unless `banded` names some."""
    scenarios = list(dict.fromkeys(name for cell in cells for name in cell.distinct("scenario")))
    columns = 2 if len(cells) == 4 else 3
    height = (2.3 - 0.3 * (columns == 2)) * math.ceil(len(cells) / columns) + 0.2 * math.ceil(
        len(scenarios) / 3
    )
    with new_figure(height + 0.6 * (len(cells) < 3), notes) as figure:
        for axes, cell in zip(panels(figure, len(cells), columns), cells, strict=True):
            lines = _draw(axes, cell, scenarios, banded or scenarios)
        figure.legend(lines, scenarios, loc="outside upper center", ncols=min(len(scenarios), 3))
    return figure


def _draw(axes: Axes, cell: Table, scenarios: Sequence[str], banded: Sequence[str]) -> list[Line2D]:
    lines = []
    for name in scenarios:
        series, look = cell.where(scenario=name), look_of(name, scenarios)
        if name in banded:
            band = series["year"], series["lower"], series["upper"]
            axes.fill_between(*band, color=look["color"], alpha=0.15, lw=0)
        # Until a scenario starts, the line that they share is the baseline's.
        look |= {"marker": "o" if len(series) == 1 else "", "zorder": 2 + (name == BASELINE)}
        lines += axes.plot(series["year"], series["mean"], **look)
    group = cell["group"][0]
    axes.set_title(title_of(cell["outcome"][0]) + f"\n{group_words(group)}" * (group != ALL))
    in_band = cell.rows([name in banded for name in cell["scenario"]])
    drawn = np.concatenate([cell["mean"], in_band["lower"], in_band["upper"]]).astype(float)
    bottom, top = np.fmin.reduce(drawn, initial=0), np.fmax.reduce(drawn, initial=0)
    margin = 0.06 * (top - bottom) or 1
    axes.set(ylabel=cell["unit"][0], xlabel="Year")
    axes.set_ylim(bottom - margin * (bottom < 0), top + margin)
    write_out_ticks(axes.yaxis)
    if np.isnan(cell["mean"]).all():
        axes.set(xlim=(cell["year"].min() - 1, cell["year"].max() + 1), yticks=[])
        axes.text(0.5, 0.5, "undefined", transform=axes.transAxes, ha="center")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.grid(axis="y")
    return lines


def _cells(summary: Table) -> list[Table]:
    """A table for each panel. Of too many, the headline outcomes and the whole population stay."""
    every = list(dict.fromkeys(zip(summary["outcome"], summary["group"], strict=True)))
    kept = every
    if len(kept) > MOST_PANELS and len(summary.distinct("outcome")) > len(HEADLINE_OUTCOMES):
        headlines = [name for name in HEADLINE_OUTCOMES if name in summary["outcome"]]
        differing = [name for name in headlines if _differs(summary.where(outcome=name))]
        kept = [cell for name in differing or headlines for cell in every if cell[0] == name]
        kept = kept or every
    if len(kept) > MOST_PANELS:
        kept = [cell for cell in kept if cell[1] == ALL] or kept
    kept = kept[:MOST_PANELS]
    report_left_out(len(kept), len(every), "series", "--outcome and --group")
    return [summary.where(outcome=outcome, group=group) for outcome, group in kept]


def _differs(rows: Table) -> bool:
    """Whether the scenarios' lines are far enough apart to be seen as two."""
    values: dict[tuple[str, int], list[float]] = {}
    for row in rows:
        values.setdefault((row["group"], row["year"]), []).append(row["mean"])
    gap = max(np.ptp(np.nan_to_num(own)) for own in values.values())
    return bool(gap > VISIBLE_SHARE * np.nan_to_num(np.abs(rows["mean"])).max())
