"""The chance of exceeding a trial's impact, and how it moves with each parameter."""

import math

import numpy as np

from tbmodels.messages.words import key_words
from tbmodels.presentation.plots.style import COLOURS, NEUTRAL, Plot, new_figure, panels
from tbmodels.tables.output import Table

MOST_INPUTS = 12
COLUMNS = 3
LABEL = "Probability of exceeding the trial"


def plot_trial(table: Table) -> Plot:
    """Draw the table of `trial`: a bar for each scenario, or with --deciles a panel."""
    overall = table.where(measure="probability_exceeds_trial")
    bottom, top = (table.where(measure=f"probability_in_{end}_decile") for end in ("bottom", "top"))
    if not len(bottom):
        with new_figure(0.8 + 0.25 * len(overall)) as figure:
            axes = figure.add_subplot()
            names, errors = overall["scenario"].tolist(), 1.96 * overall["mc_error"]
            axes.barh(names, overall["estimate"], 0.6, xerr=errors, color=COLOURS[0])
            axes.set_xlabel(f"{LABEL}, with 95% Monte Carlo interval")
            axes.invert_yaxis()
        return figure
    keys = np.array(bottom.distinct("input"))
    low, high = (part["estimate"].reshape(len(overall), len(keys)) for part in (bottom, top))
    influence = np.nan_to_num(np.abs(high - low) / np.maximum(high + low, 1e-12)).mean(axis=0)
    order = np.argsort(-influence)[:MOST_INPUTS]
    positions, rows = np.arange(len(order)), math.ceil(len(overall) / COLUMNS)
    with new_figure(rows * (0.9 + 0.15 * len(order))) as figure:
        for arm, axes in enumerate(panels(figure, len(overall), COLUMNS)):
            axes.axvline(overall["estimate"][arm], color=NEUTRAL, lw=0.8)
            lows, highs = low[arm, order], high[arm, order]
            axes.hlines(positions, lows, highs, color="#BBBBBB")
            axes.plot(lows, positions, "o", ms=3, color=COLOURS[0], label="Bottom decile")
            axes.plot(highs, positions, "s", ms=3, color=COLOURS[1], label="Top decile")
            axes.set_yticks(positions, list(map(key_words, keys[order].tolist())), fontsize=6.5)
            axes.tick_params(labelleft=arm % COLUMNS == 0)
            axes.set(title=overall["scenario"][arm], ylim=(len(order) - 0.4, -0.6), xlim=(0, None))
        figure.supxlabel(LABEL, fontsize=8)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure
