"""Outcomes over time, a panel for each and a line for each scenario."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tbmodels.analysis.backdrop import OUTCOMES, Backdrop
from tbmodels.core.outcomes import ALL, CARE_CASCADE, CASCADE_STEPS
from tbmodels.presentation.plots import style
from tbmodels.presentation.plots.backdrops import baseline_label, draw_baseline, draw_data
from tbmodels.presentation.plots.cascades import plot_cascade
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


def plot_trajectories(summary: Table) -> style.Plot:
    """Draw the table of `simulate --summary`; a band is the 95% range over runs."""
    has_every_step = set(summary["group"]) == set(CASCADE_STEPS)
    if has_every_step and summary.distinct("outcome") == [CARE_CASCADE]:
        return plot_cascade(summary)
    caption = style.range_caption(summary, "Lines are means. Bands")
    return plot_series(_cells(summary), caption, backdrops=summary.context.backdrops())


def plot_series(
    cells: Sequence[Table], caption: str, banded: Sequence[str] = (),
    backdrops: Mapping[str, Backdrop] = {},
) -> style.Plot:  # fmt: skip
    """A panel for each table. Every scenario has a band, unless `banded` names some."""
    scenarios = list(dict.fromkeys(name for cell in cells for name in cell.distinct("scenario")))
    columns, row_inches = (2, 2.0) if len(cells) == 4 else (3, 2.3)
    height = row_inches * math.ceil(len(cells) / columns) + 0.2 * math.ceil(len(scenarios) / 3)
    with style.new_figure(height + 0.6 if len(cells) < 3 else height, caption) as figure:
        more: dict[str, Artist] = {}
        for axes, cell in zip(style.panels(figure, len(cells), columns), cells, strict=True):
            backdrop = backdrops.get(cell["outcome"][0]) if cell["group"][0] == ALL else None
            behind = _draw_backdrop(axes, cell, backdrop) if backdrop else []
            more |= zip(*reversed(axes.get_legend_handles_labels()), strict=True)
            lines = _draw(axes, cell, scenarios, banded or scenarios, behind)
        labels = [*scenarios, *more]
        if more and BASELINE in scenarios:
            own = next(iter(backdrops[OUTCOMES[0]].lines))
            labels[scenarios.index(BASELINE)] = baseline_label(own)
        handles = [*lines, *more.values()]
        figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 3))
    return figure


def _draw_backdrop(axes: Axes, cell: Table, backdrop: Backdrop) -> list[float]:
    """The data and the other baselines. Among dates, a year's value stands at its middle."""
    years = np.floor(cell["year"]).tolist()
    shift = 0.0 if np.array_equal(years, cell["year"]) else 0.5
    drawn = draw_data(axes, backdrop, years, shift)
    for name in list(backdrop.lines)[1:]:
        drawn += draw_baseline(
            axes, backdrop, name, [y for y in years if y >= backdrop.parting], shift
        )
    return drawn


def _draw(
    axes: Axes, cell: Table, scenarios: Sequence[str], banded: Sequence[str], behind: list[float]
) -> list[Line2D]:
    """The axis makes room for the values `behind` too."""
    lines, others = [], [name for name in scenarios if name != BASELINE]
    for name in scenarios:
        series = cell.where(scenario=name)
        look = style.look_at(others.index(name)) if name in others else {"color": style.NEUTRAL}
        if name in banded:
            band = series["year"], series["lower"], series["upper"]
            axes.fill_between(*band, color=look["color"], alpha=0.15, lw=0)
            if len(series) == 1:
                axes.vlines(*band, color=look["color"], alpha=0.3, lw=8)
        # Until a scenario starts, the line that they share is the baseline's.
        look |= {"marker": "o" if len(series) == 1 else "", "zorder": 2 + (name == BASELINE)}
        lines += axes.plot(series["year"], series["mean"], **look)
    axes.set_title(style.title_of(cell["outcome"][0], cell["group"][0]))
    in_band = cell.rows([name in banded for name in cell["scenario"]])
    drawn = np.concatenate([cell["mean"], in_band["lower"], in_band["upper"], behind]).astype(float)
    bottom, top = np.fmin.reduce(drawn, initial=0), np.fmax.reduce(drawn, initial=0)
    margin = 0.06 * (top - bottom) or 1
    axes.set(ylabel=cell["unit"][0], xlabel="Year")
    axes.set_ylim(bottom - margin if bottom < 0 else 0, top + margin)
    style.write_out_ticks(axes.yaxis)
    is_undefined = np.isnan(cell["mean"]).all()
    if is_undefined or not np.ptp(cell["year"]):
        axes.set_xlim(cell["year"].min() - 1, cell["year"].max() + 1)
    if is_undefined:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "undefined", transform=axes.transAxes, ha="center")
    # The steps of a single year need ticks within it.
    fewest = 1 if np.ptp(cell["year"]) % 1 == 0 else 2
    axes.xaxis.set_major_locator(
        MaxNLocator(5, integer=True, min_n_ticks=fewest, steps=[1, 2, 5, 10])
    )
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
    style.tell_left_out(len(kept), len(every), "series", "--outcome and --group")
    return [summary.where(outcome=outcome, group=group) for outcome, group in kept]


def _differs(rows: Table) -> bool:
    """Whether the scenarios' lines are far enough apart to be seen as two."""
    values: dict[tuple[str, int], list[float]] = {}
    for row in rows:
        values.setdefault((row["group"], row["year"]), []).append(row["mean"])
    gap = max(np.ptp(np.nan_to_num(own)) for own in values.values())
    return bool(gap > VISIBLE_SHARE * np.nan_to_num(np.abs(rows["mean"])).max())
