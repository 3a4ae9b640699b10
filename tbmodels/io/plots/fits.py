"""A calibration: the fit against its targets, and each posterior against its prior."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from tbmodels.core.arrays import Floats
from tbmodels.io.fits import FitTable
from tbmodels.io.plots.style import COLOURS, NEUTRAL, figure_at, panels
from tbmodels.io.table import Table

POSTERIOR_COLUMNS = 4
BINS = 20


def plot_fit(fit: FitTable, priors: Mapping[str, Floats], path: Path, notes: Sequence[str]) -> None:
    """`priors` holds a sample of each parameter's prior, constraints included."""
    heights = (0.9 + 0.125 * len(fit), 0.4 + 1.25 * math.ceil(len(priors) / POSTERIOR_COLUMNS))
    with figure_at(path, sum(heights), notes) as figure:
        grid = figure.add_gridspec(2, 1, height_ratios=heights)
        top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        _draw_targets(top.add_subplot(), fit)
        _draw_posteriors(bottom, fit, priors)


def plot_targets(targets: Table, path: Path, notes: Sequence[str]) -> None:
    """The table of `calibrate` alone."""
    with figure_at(path, 0.9 + 0.125 * len(targets), notes) as figure:
        _draw_targets(figure.add_subplot(), targets)


def _draw_targets(axes: Axes, fit: Table) -> None:
    # Targets have different units, so each is drawn as a ratio to its own value.
    scale = np.where(fit["target"] == 0, fit["upper"] - fit["lower"], np.abs(fit["target"]))
    positions, within = np.arange(len(fit)), fit["within"]
    lower, upper, fitted = (
        100 * (fit[name] - fit["target"]) / scale for name in ("lower", "upper", "fitted")
    )
    axes.axvline(0, color=NEUTRAL, lw=0.8)
    axes.hlines(positions, lower, upper, color="#CCCCCC", lw=4, label="Range of the target")
    axes.plot(fitted[within], positions[within], "o", color=COLOURS[0], ms=3.5, label="Fitted")
    axes.plot(
        fitted[~within], positions[~within], "x", color=COLOURS[1], ms=4, label="Fitted, outside"
    )
    labels = [f"{row['outcome']}, {row['group']}, {row['year']}" for row in fit]
    axes.set_yticks(positions, labels, fontsize=6.5)
    axes.set(xlabel="Difference from the target (%)", ylim=(len(fit) - 0.4, -0.6))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2, fontsize=7)


def _draw_posteriors(figure: SubFigure, fit: FitTable, priors: Mapping[str, Floats]) -> None:
    members = fit.ensemble
    for axes, (key, prior) in zip(
        panels(figure, len(priors), POSTERIOR_COLUMNS), priors.items(), strict=True
    ):
        (estimate,) = fit.estimates.where(parameter=key)
        bins = np.linspace(estimate["prior_lower"], estimate["prior_upper"], BINS + 1).tolist()
        axes.hist(prior, bins, density=True, color="#DDDDDD", label="Prior")
        if len(members) > 1:
            axes.hist(
                members[key], bins, weights=members["weight"], density=True, histtype="step",
                color=COLOURS[0], lw=1.2, label="Ensemble",
            )  # fmt: skip
        axes.axvline(estimate["best"], color=COLOURS[1], lw=1.2, label="Best")
        axes.set_title(textwrap.fill(key.replace(".", ". "), 34).replace(". ", "."), fontsize=6)
        axes.set_yticks([])
        axes.locator_params(axis="x", nbins=3)
        axes.spines["left"].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
