"""The effects of scenarios, with their intervals."""

import math
from collections.abc import Sequence
from pathlib import Path

from tbmodels.core.outcomes import ALL
from tbmodels.io.plots.style import COLOURS, NEUTRAL, figure_at, panels, report_left_out, title_of
from tbmodels.io.study import BASELINE
from tbmodels.io.table import Table

MOST_PANELS = 6


def plot_effects(effects: Table, path: Path, notes: Sequence[str]) -> None:
    """Draw the table of `intervene`: the first group of its first few measures."""
    measures = every = effects.distinct("measure")
    if len(measures) > MOST_PANELS:
        measures = (effects.where(unit="percent").distinct("measure") or measures)[:4]
    report_left_out(len(measures), len(every), "measures", "--measure")
    has_range = bool((effects["upper"] > effects["lower"]).any())
    notes = ["Lines are 95% ranges."] * has_range + list(notes)
    labels = {
        row["scenario"]: row["scenario"]
        + ("" if row["versus"] == BASELINE else f" v {row['versus']}")
        for row in effects
    }
    height = math.ceil(len(measures) / 2) * (0.9 + 0.19 * len(labels))
    with figure_at(path, height, notes) as figure:
        for index, axes in enumerate(panels(figure, len(measures), 2)):
            rows = effects.where(measure=measures[index])
            group = rows["group"][0]
            rows = rows.where(group=group)
            # Panels share their labels, and a scenario need not have every measure.
            positions = [list(labels).index(name) for name in rows["scenario"]]
            axes.axvline(0, color=NEUTRAL, lw=0.8)
            axes.hlines(positions, rows["lower"], rows["upper"], color=COLOURS[0])
            axes.plot(rows["estimate"], positions, "o", color=COLOURS[0], ms=4)
            axes.set_yticks(range(len(labels)), list(labels.values()))
            axes.tick_params(labelleft=index % 2 == 0)
            title = title_of(measures[index].removesuffix("_percent"))
            title += "" if group == ALL else f"\n{group}"
            axes.set(title=title, xlabel=rows["unit"][0], ylim=(len(labels) - 0.4, -0.6))
            axes.grid()
