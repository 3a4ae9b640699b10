"""The effects of scenarios, with their intervals."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tbmodels.io.plots.style import COLOURS, NEUTRAL, figure_at, panels, title_of
from tbmodels.io.study import BASELINE
from tbmodels.io.table import Table

MOST_PANELS = 6


def plot_effects(effects: Table, path: Path, notes: Sequence[str]) -> None:
    """Draw the table of `intervene`: the first group of its first few measures."""
    measures = effects.distinct("measure")
    if len(measures) > MOST_PANELS:
        measures = (effects.where(unit="percent").distinct("measure") or measures)[:4]
    has_range = bool((effects["upper"] > effects["lower"]).any())
    notes = ["Lines are 95% ranges."] * has_range + list(notes)
    height = math.ceil(len(measures) / 2) * (0.9 + 0.19 * len(effects.distinct("scenario")))
    with figure_at(path, height, notes) as figure:
        for index, axes in enumerate(panels(figure, len(measures), 2)):
            rows = effects.where(measure=measures[index])
            rows = rows.where(group=rows["group"][0])
            positions = np.arange(len(rows))
            labels = [
                row["scenario"] + ("" if row["versus"] == BASELINE else f" v {row['versus']}")
                for row in rows
            ]
            axes.axvline(0, color=NEUTRAL, lw=0.8)
            axes.hlines(positions, rows["lower"], rows["upper"], color=COLOURS[0])
            axes.plot(rows["estimate"], positions, "o", color=COLOURS[0], ms=4)
            axes.set_yticks(positions, labels if index % 2 == 0 else [""] * len(rows))
            title = title_of(measures[index].removesuffix("_percent"))
            axes.set(title=title, xlabel=rows["unit"][0], ylim=(len(rows) - 0.4, -0.6))
            axes.grid()
