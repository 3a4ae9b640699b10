"""Effects against the values of `--sweep`."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from tbmodels.core.outcomes import ALL
from tbmodels.messages.formatting import period_of
from tbmodels.messages.words import group_words, swept_words
from tbmodels.presentation.plots.style import (
    COLOURS,
    LINES,
    NEUTRAL,
    Plot,
    draw_open_ends,
    new_figure,
    panels,
    title_of,
    wrapped,
    write_out_ticks,
)
from tbmodels.results.interval_notes import intervals_explained
from tbmodels.study.scenarios import BASELINE
from tbmodels.tables.output import Table

# Values that span more than this factor get a logarithmic axis.
WIDEST_LINEAR = 50


def plot_sweep(effects: Table, notes: Sequence[str], cells: Sequence[Table]) -> Plot:
    """A panel for each of `cells`, and a line for each model and scenario."""
    pairs = list(dict.fromkeys((row["model"], row["scenario"]) for row in effects))
    has_range = bool((effects["upper"] > effects["lower"]).any())
    notes = ["Bars are 95% ranges."] * has_range + [*intervals_explained(effects), *notes]
    periods = {period_of(row) for row in cells[0]}
    labels = [_label(effects, *pair, with_years=len(periods) > 1) for pair in pairs]
    height = 2.3 * math.ceil(len(cells) / 2) + 0.2 * math.ceil(len(pairs) / 2)
    with new_figure(height, notes) as figure:
        keys: dict[int, Line2D] = {}
        for axes, rows in zip(panels(figure, len(cells), 2), cells, strict=True):
            for index, (model, scenario) in enumerate(pairs):
                if len(own := rows.where(model=model, scenario=scenario)):
                    keys[index] = _draw_line(axes, own, effects.distinct("input_value"), index)
            own_periods = {period_of(row) for row in rows}
            title = [title_of(rows["measure"][0].removesuffix("_percent"))]
            title += [group_words(rows["group"][0])] * (rows["group"][0] != ALL)
            title += list(own_periods) * (len(own_periods) == 1)
            axes.axhline(0, color=NEUTRAL, lw=0.8)
            axes.set(title=", ".join(filter(None, title)), ylabel=rows["unit"][0])
            axes.set_xlabel(wrapped(swept_words(rows["input"][0]), 55))
            write_out_ticks(axes.yaxis)
            axes.grid()
        shown = [labels[index] for index in keys]
        figure.legend(list(keys.values()), shown, loc="outside upper left", ncols=2)
    return figure


def _label(effects: Table, model: str, scenario: str, with_years: bool) -> str:
    row = next(iter(effects.where(model=model, scenario=scenario)))
    parts = [model] * (len(effects.distinct("model")) > 1)
    parts.append(f"{scenario} v {row['versus']}".removesuffix(f" v {BASELINE}"))
    return ", ".join(parts + [period_of(row)] * with_years)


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
        axes.xaxis.get_major_locator().set_params(
            **({"integer": not (across % 1).any()} if axes.get_xscale() == "linear" else {})
        )
    cycle, place = divmod(index, len(COLOURS))
    order, style = np.argsort(across), "" if is_text else LINES[cycle % len(LINES)]
    ends = draw_open_ends(axes, rows, across, COLOURS[place], is_upright=True)
    axes.vlines(across, rows["lower"], ends, color=COLOURS[place], alpha=0.45)
    (line,) = axes.plot(
        across[order], rows["estimate"][order], marker="o", ms=3.5, ls=style, color=COLOURS[place]
    )
    return line
