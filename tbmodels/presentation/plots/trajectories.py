"""Outcomes over time, a panel for each and a line for each scenario."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from tbmodels.core.outcomes import ALL
from tbmodels.presentation.plots.style import (
    COLOURS,
    LINES,
    NEUTRAL,
    figure_at,
    panels,
    report_left_out,
    title_of,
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


def plot_trajectories(summary: Table, path: Path, notes: Sequence[str]) -> None:
    """Draw the table of `simulate --summary`; a band is the 95% range over runs."""
    cells = _cells(summary)
    scenarios = summary.distinct("scenario")
    others = [name for name in scenarios if name != BASELINE]
    has_range = bool((summary["upper"] > summary["lower"]).any())
    notes = ["Lines are means, and bands 95% ranges."] * has_range + list(notes)
    height = (
        2.3 * math.ceil(len(cells) / 3)
        + 0.2 * math.ceil(len(scenarios) / 3)
        + 0.6 * (len(cells) < 3)
    )
    with figure_at(path, height, notes) as figure:
        for axes, cell in zip(panels(figure, len(cells), 3), cells, strict=True):
            lines = []
            for name in scenarios:
                series = cell.where(scenario=name)
                cycle, index = (
                    divmod(others.index(name), len(COLOURS)) if name in others else (0, 0)
                )
                colour = NEUTRAL if name == BASELINE else COLOURS[index]
                axes.fill_between(
                    series["year"], series["lower"], series["upper"], color=colour, alpha=0.15, lw=0
                )
                marker = "o" if len(series) == 1 else ""
                style = LINES[cycle % len(LINES)]
                lines += axes.plot(
                    series["year"], series["mean"], color=colour, ls=style, marker=marker
                )
            group = cell["group"][0]
            axes.set_title(title_of(cell["outcome"][0]) + ("" if group == ALL else f"\n{group}"))
            top = np.fmax.reduce(cell["upper"], initial=0)
            bottom = np.fmin.reduce(cell["lower"], initial=0)
            axes.set(ylabel=cell["unit"][0], xlabel="Year", ylim=(1.08 * bottom, 1.08 * top or 1))
            if np.isnan(cell["mean"]).all():
                axes.set(xlim=(cell["year"].min() - 1, cell["year"].max() + 1), yticks=[])
                axes.text(0.5, 0.5, "undefined", transform=axes.transAxes, ha="center")
            axes.xaxis.set_major_locator(
                MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
            )
            axes.grid(axis="y")
        figure.legend(lines, scenarios, loc="outside upper center", ncols=min(len(scenarios), 3))


def _cells(summary: Table) -> list[Table]:
    """A table for each panel. Of too many, the headline outcomes and the whole population stay."""
    every = list(dict.fromkeys(zip(summary["outcome"], summary["group"], strict=True)))
    kept = every
    if len(kept) > MOST_PANELS and len(summary.distinct("outcome")) > len(HEADLINE_OUTCOMES):
        kept = [cell for name in HEADLINE_OUTCOMES for cell in every if cell[0] == name] or every
    if len(kept) > MOST_PANELS:
        kept = [cell for cell in kept if cell[1] == ALL] or kept
    kept = kept[:MOST_PANELS]
    report_left_out(len(kept), len(every), "series", "--outcome and --group")
    return [summary.where(outcome=outcome, group=group) for outcome, group in kept]
