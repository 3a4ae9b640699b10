"""Effects against the values of `--sweep`."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from tbmodels.core.outcomes import ALL
from tbmodels.messages.formatting import period_of
from tbmodels.messages.words import group_words, swept_words
from tbmodels.presentation.plots import style
from tbmodels.tables.output import Table

# Values that span more than this factor get a logarithmic axis.
WIDEST_LINEAR = 50


def plot_sweep(effects: Table, cells: Sequence[Table]) -> style.Plot:
    """A panel for each of `cells`, and a line for each model and scenario."""
    pairs = list(dict.fromkeys((row["model"], row["scenario"]) for row in effects))
    periods = {period_of(row) for row in cells[0]}
    labels = [_label(effects, *pair, with_years=len(periods) > 1) for pair in pairs]
    height = 2.3 * math.ceil(len(cells) / 2) + 0.2 * math.ceil(len(pairs) / 2)
    with style.new_figure(height, style.range_caption(effects, "Bars")) as figure:
        keys: dict[int, Line2D] = {}
        for axes, rows in zip(style.panels(figure, len(cells), 2), cells, strict=True):
            for index, (model, scenario) in enumerate(pairs):
                if len(own := rows.where(model=model, scenario=scenario)):
                    keys[index] = _draw_line(axes, own, effects.distinct("input_value"), index)
            own_periods = {period_of(row) for row in rows}
            title = [style.title_of(rows["measure"][0].removesuffix("_percent"))]
            if rows["group"][0] != ALL:
                title.append(group_words(rows["group"][0]))
            if len(own_periods) == 1:
                title += own_periods
            axes.axhline(0, color=style.NEUTRAL, lw=0.8)
            axes.set(title=", ".join(filter(None, title)), ylabel=rows["unit"][0])
            axes.set_xlabel(style.wrapped(swept_words(rows["input"][0]), 55))
            style.write_out_ticks(axes.yaxis)
            axes.grid()
        shown = [labels[index] for index in keys]
        figure.legend(list(keys.values()), shown, loc="outside upper left", ncols=2)
    return figure


def _label(effects: Table, model: str, scenario: str, with_years: bool) -> str:
    row = next(iter(effects.where(model=model, scenario=scenario)))
    label = style.contrast_label(row)
    if len(effects.distinct("model")) > 1:
        label = f"{model}, {label}"
    return f"{label}, {period_of(row)}" if with_years else label


def _draw_line(axes: Axes, rows: Table, values: list[object], index: int) -> Line2D:
    """Text has no order, so its points are not joined."""
    is_text = not all(type(value) in (int, float) for value in values)
    if is_text:
        across = np.array([values.index(value) for value in rows["input_value"].tolist()], float)
        axes.set_xticks(range(len(values)), list(map(str, values)))
        axes.set_xlim(-0.5, len(values) - 0.5)
    else:
        across = rows["input_value"].astype(float)
        if across.min() > 0 and across.max() > WIDEST_LINEAR * across.min():
            axes.set_xscale("log")
        if axes.get_xscale() == "linear":
            axes.locator_params(axis="x", integer=not (across % 1).any())
    look, order = style.look_at(index), np.argsort(across)
    if is_text:
        look["ls"] = ""
    ends = style.draw_open_ends(axes, rows, across, look["color"], is_upright=True)
    axes.vlines(across, rows["lower"], ends, color=look["color"], alpha=0.45)
    return axes.plot(across[order], rows["estimate"][order], marker="o", ms=3.5, **look)[0]
