"""Sensitivity as a tornado: a bar for each input, the longest on top."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from tbmodels.io.plots.style import COLOURS, NEUTRAL, figure_at, report_left_out, title_of
from tbmodels.io.table import Table

MOST_BARS = 20
MOST_PANELS = 8
END_LABELS = {"one-way": ("Low value", "High value"), "deciles": ("Bottom decile", "Top decile")}


def plot_tornado(findings: Table, path: Path, notes: Sequence[str]) -> None:
    cells = list(dict.fromkeys((row["scenario"], row["measure"], row["group"]) for row in findings))
    parts = [findings.where(scenario=s, measure=m, group=g) for s, m, g in cells[:MOST_PANELS]]
    report_left_out(len(parts), len(cells), "effects", "--scenario, --measure and --group")
    if any(len(part) > MOST_BARS for part in parts):
        notes = [f"The {MOST_BARS} inputs that matter most are shown.", *notes]
    heights = [0.9 + 0.17 * min(len(part), MOST_BARS) for part in parts]
    with figure_at(path, sum(heights), notes) as figure:
        grid = figure.add_gridspec(len(parts), 1, height_ratios=heights)
        for index, part in enumerate(parts):
            _draw(figure.add_subplot(grid[index]), part)


def _draw(axes: Axes, rows: Table) -> None:
    first = next(iter(rows))
    method, reference = first["method"], first["reference"]
    order = np.arange(len(rows))
    if method == "variants":
        # Rows in brackets restate the reference.
        order = np.argsort(-np.abs(rows["estimate"] - reference), kind="stable")
        order = order[[not rows["input"][row].startswith("(") for row in order]]
    order = order[:MOST_BARS]
    positions = np.arange(len(order))
    estimate, low, high = (rows[name][order] for name in ("estimate", "low", "high"))
    if method in END_LABELS:
        # Bars on the same side of the reference share their row, or one would hide the other.
        shared = (low - reference) * (high - reference) > 0
        thickness = np.where(shared, 0.35, 0.7)
        ends = zip((low, high), (-0.175, 0.175), COLOURS, END_LABELS[method], strict=False)
        for end, shift, colour, label in ends:
            middles = positions + shift * shared
            axes.barh(middles, end - reference, thickness, reference, color=colour, label=label)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, fontsize=7)
    else:
        axes.barh(positions, estimate - reference, 0.7, reference, color=COLOURS[0])
        if method == "prcc":
            axes.hlines(positions, low, high, color="black", lw=0.8)
    axes.use_sticky_edges = False
    axes.axvline(reference, color=NEUTRAL, lw=0.8)
    axes.set_yticks(positions, rows["input"][order].tolist(), fontsize=7)
    title = f"{title_of(first['measure'].removesuffix('_percent'), 50)} ({first['group']})"
    unit = "Partial rank correlation, with 95% interval" if method == "prcc" else first["unit"]
    axes.set(
        title=f"{title}\n{first['scenario']} v {first['versus']}",
        xlabel=unit,
        ylim=(len(order) - 0.4, -0.6),
    )
    axes.grid(axis="x")
