"""Targets over several years, drawn on the fitted model's trajectory."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from tbmodels.core.outcomes import ALL
from tbmodels.messages.intervals import NONE
from tbmodels.messages.words import group_words
from tbmodels.presentation.plots.style import COLOURS, panels, report_left_out, title_of, wrapped
from tbmodels.results.fits import FitTable, predicted_kind
from tbmodels.tables.output import Table

COLUMNS, MOST_SERIES = 3, 12
ROW_INCHES, LEGEND_INCHES = 1.7, 0.3


def series_in(fit: FitTable) -> list[Table]:
    every = list(dict.fromkeys((row["outcome"], row["group"]) for row in fit.trajectories))
    report_left_out(MOST_SERIES, len(every), "trajectories", "the order of the targets")
    return [fit.trajectories.where(outcome=name, group=g) for name, g in every[:MOST_SERIES]]


def _columns(series: Sequence[Table]) -> int:
    return 2 if len(series) == COLUMNS + 1 else COLUMNS


def series_height(series: Sequence[Table]) -> float:
    return LEGEND_INCHES + ROW_INCHES * math.ceil(len(series) / _columns(series))


def draw_series(figure: SubFigure, fit: Table, series: Sequence[Table]) -> None:
    for axes, own in zip(panels(figure, len(series), _columns(series)), series, strict=True):
        _draw(axes, own, fit.where(outcome=own["outcome"][0], group=own["group"][0]))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def _draw(axes: Axes, series: Table, targets: Table) -> None:
    if predicted_kind(series) != NONE:
        band = series["year"], series["predicted_lower"], series["predicted_upper"]
        axes.fill_between(*band, color=COLOURS[0], alpha=0.2, lw=0, label="Model, 95% range")
    axes.plot(series["year"], series["fitted"], color=COLOURS[0], label="Model, best set")
    axes.vlines(targets["year"], targets["lower"], targets["upper"], color="black", lw=0.8)
    axes.plot(targets["year"], targets["target"], "ko", ms=2.5, label="Target and its range")
    group = series["group"][0]
    title = title_of(series["outcome"][0]) + f", {group_words(group)}" * (group != ALL)
    axes.set_title(wrapped(title, 40), fontsize=8)
    axes.set_ylabel(series["unit"][0], fontsize=6.5)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.grid(axis="y")
