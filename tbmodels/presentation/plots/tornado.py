"""Sensitivity as a tornado: a bar for each input, those that matter most on top."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from tbmodels.analysis.sensitivity.methods import TIED, UNITS
from tbmodels.messages.formatting import between, period_of
from tbmodels.messages.words import group_words, key_words
from tbmodels.presentation.plots import style
from tbmodels.study.scenarios import BASELINE
from tbmodels.tables.output import Table

FEWEST_BARS, MOST_BARS = 5, 20
MOST_PANELS = 8
PANEL_INCHES, LINE_INCHES, LABEL_WIDTH = 0.55, 0.1, 56
RANGES = {
    "one-way": "Brackets hold each input's low and high value.",
    "deciles": "Brackets hold where each input's bottom tenth ends and its top tenth starts.",
    "prcc": "Brackets hold each input's lowest and highest value in these runs.",
    "sobol": "Brackets hold the bounds of each input's prior.",
}
END_LABELS = {"one-way": ("Low value", "High value"), "deciles": ("Bottom decile", "Top decile")}
REFERENCE_LABELS = {
    "one-way": "Effect with no change",
    "deciles": "Mean effect",
    "prcc": "No correlation",
    "sobol": None,
    "variants": "Effect with no variant",
}


def plot_tornado(findings: Table) -> style.Plot:
    """Draw the table of `sensitivity`: a panel for each effect."""
    parts = _effects(findings)
    columns = 1 if len(parts) <= 2 else 2 if len(parts) == 4 else 3
    rows = math.ceil(len(parts) / columns)
    ranked = _ranked_inputs(parts)
    labels = _labels(parts, ranked[:MOST_BARS])
    bar_inches = 0.04 + LINE_INCHES * max((label.count("\n") + 1 for label in labels), default=1)
    room = round((style.PAGE_HEIGHT_INCHES / rows - PANEL_INCHES) / bar_inches)
    inputs = ranked[: min(max(room, FEWEST_BARS), MOST_BARS)]
    labels = labels[: len(inputs)]
    caption = RANGES.get(parts[0]["method"][0], "")
    if len(inputs) < len(ranked):
        caption = (
            f"Of {len(ranked)} inputs, the {len(inputs)} that matter most are shown. {caption}"
        )
    headings = [_heading(part) for part in parts]
    are_alike = len(set(zip(headings, map(_unit, parts), strict=True))) == 1
    shared = headings[0] if len(parts) > 1 and are_alike else ""
    height = 0.6 + rows * (PANEL_INCHES + bar_inches * len(inputs))
    with style.new_figure(
        min(height, max(style.PAGE_HEIGHT_INCHES, 1.3 * rows)), caption
    ) as figure:
        for index, axes in enumerate(style.panels(figure, len(parts), columns)):
            first = next(iter(parts[index]))
            _draw(axes, parts[index], inputs)
            axes.set_yticks(range(len(inputs)), labels, linespacing=0.95)
            axes.tick_params(labelleft=index % columns == 0, labelsize=7 if columns == 1 else 6)
            title = f"{first['scenario']} v {first['versus']}"
            title = title if columns == 1 else title.removesuffix(f" v {BASELINE}")
            size = 9 if columns == 1 else 7
            axes.set_title(title if shared else f"{headings[index]}\n{title}", fontsize=size)
            if not shared:
                axes.set_xlabel(_unit(parts[index]), fontsize=size - 1)
        if shared:
            figure.supxlabel(f"{' '.join(shared.split())}, {_unit(parts[0])}", fontsize=8)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _effects(findings: Table) -> list[Table]:
    """A table for each panel. Of too many, each scenario keeps its first measure and group."""
    every = list(dict.fromkeys((row["scenario"], row["measure"], row["group"]) for row in findings))
    firsts = list({cell[0]: cell for cell in reversed(every)}.values())[::-1]
    kept = firsts if len(every) > MOST_PANELS and len(firsts) > 1 else every[:MOST_PANELS]
    things = "effects, the first measure of each scenario" if kept is firsts else "effects"
    style.tell_left_out(len(kept), len(every), things, "--measure, --group and --scenario")
    return [findings.where(scenario=s, measure=m, group=g) for s, m, g in kept]


def _ranked_inputs(parts: Sequence[Table]) -> list[str]:
    """One order for all panels: by the mean length of a bar, as a share of its panel's longest."""
    totals: dict[str, float] = {}
    for part in parts:
        is_variants = part["method"][0] == "variants"
        sizes = np.nan_to_num(np.abs(part["estimate"] - (part["reference"] if is_variants else 0)))
        for name, size in zip(part["input"], sizes / (sizes.max() or 1), strict=True):
            # Rows in brackets restate the reference.
            if not (is_variants and name.startswith("(")):
                totals[name] = totals.get(name, 0) + size
    return sorted(totals, key=lambda name: -totals[name])


def _heading(rows: Table) -> str:
    scope = ", ".join(filter(None, (group_words(rows["group"][0]), period_of(next(iter(rows))))))
    measure = rows["measure"][0]
    # The axis says percent, unless it shows a correlation or an index.
    name = measure if rows["method"][0] in UNITS else measure.removesuffix("_percent")
    return f"{style.title_of(name)} ({scope})"


def _unit(rows: Table) -> str:
    return "partial rank correlation" if rows["method"][0] == "prcc" else str(rows["unit"][0])


def _labels(parts: Sequence[Table], inputs: Sequence[str]) -> list[str]:
    """Each input in words, with the values that it runs between."""
    rows = {row["input"]: row for part in reversed(parts) for row in part}
    labels = []
    for name in inputs:
        row = rows[name]
        ends = [row.get(end, math.nan) for end in ("input_low", "input_high")]
        span = "" if np.isnan(ends).any() else f" ({between(*ends)})".replace(" to ", "\xa0to\xa0")
        words = name if row["method"] == "variants" else _input_words(name)
        labels.append(style.wrapped(words + span, LABEL_WIDTH))
    return labels


def _input_words(name: str) -> str:
    """Tied parameters are one input, whose whole name would not fit."""
    first, *others = name.split(TIED)
    return f"{key_words(first)}, and {len(others)} tied to it" if others else key_words(first)


def _draw(axes: Axes, rows: Table, inputs: list[str]) -> None:
    method, reference = rows["method"][0], rows["reference"][0]
    shown = np.isin(rows["input"], inputs)
    positions = np.array([inputs.index(name) for name in rows["input"][shown]])
    estimate, low, high = (rows[name][shown] for name in ("estimate", "low", "high"))
    if method in END_LABELS:
        # Bars on the same side of the reference share their row, or one would hide the other.
        shared = (low - reference) * (high - reference) > 0
        thickness = np.where(shared, 0.35, 0.7)
        ends = zip((low, high), (-0.175, 0.175), style.COLOURS, END_LABELS[method], strict=False)
        for end, shift, colour, label in ends:
            middles = positions + shift * shared
            axes.barh(middles, end - reference, thickness, reference, color=colour, label=label)
    else:
        if method == "sobol":
            axes.barh(
                positions, estimate, 0.7, color=style.COLOURS[5], label="With its interactions"
            )
            axes.barh(
                positions, rows["first_order"][shown], 0.4, color=style.COLOURS[0], label="Alone"
            )
        else:
            axes.barh(positions, estimate - reference, 0.7, reference, color=style.COLOURS[0])
        if method in ("prcc", "sobol"):
            axes.hlines(positions, low, high, color="black", lw=0.8, label="95% interval")
    style.mark_undefined(axes, positions, estimate)
    axes.use_sticky_edges = False
    axes.axvline(reference, color=style.NEUTRAL, lw=0.8, ls="--", label=REFERENCE_LABELS[method])
    axes.set_ylim(len(inputs) - 0.4, -0.6)
    axes.grid(axis="x")
