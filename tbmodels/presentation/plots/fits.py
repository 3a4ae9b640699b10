"""A calibration: the fit against its targets, and each posterior against its prior."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from tbmodels.analysis.runs import INTERVAL
from tbmodels.core.arrays import Floats
from tbmodels.messages.intervals import NONE, wording_of
from tbmodels.messages.words import group_words, key_words, label_of_name
from tbmodels.presentation.plots.fitted_series import draw_series, series_height, series_in
from tbmodels.presentation.plots.style import (
    COLOURS,
    NEUTRAL,
    PAGE_HEIGHT_INCHES,
    Plot,
    new_figure,
    panels,
    wrapped,
)
from tbmodels.results.fits import PREDICTED, FitTable, predicted_kind
from tbmodels.tables.output import Table

POSTERIOR_COLUMNS = 4
BINS, PRIOR_DRAWS = 20, 20_000


def plot_fit(fit: Table, notes: Sequence[str]) -> Plot:
    if not isinstance(fit, FitTable):
        return plot_targets(fit, notes)
    series, priors = series_in(fit), _prior_draws(fit)
    listed = _listed(series, fit)
    heights = [_height(len(fit)), 0.4 + 1.25 * math.ceil(len(priors) / POSTERIOR_COLUMNS)]
    is_compact = sum(heights) > PAGE_HEIGHT_INCHES
    if is_compact:
        heights = [_height(max(len(listed), 1.5 * len(priors)))]  # a key may take two lines
    with _figure_with_series(fit, series, heights, notes) as (figure, parts):
        if is_compact:
            left, right = parts[0].subplots(1, 2)
            _draw_targets(left, listed)
            _draw_ranges(right, fit, priors)
            for axes in (left, right):
                axes.tick_params(axis="y", labelsize=5.5)
                axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, fontsize=7)
        else:
            _draw_targets(parts[0].add_subplot(), fit)
            _draw_posteriors(parts[1], fit, priors)
    return figure


def plot_targets(targets: Table, notes: Sequence[str]) -> Plot:
    """The table of `calibrate`, which may have been read without its folder."""
    series = series_in(targets) if isinstance(targets, FitTable) else []
    listed = _listed(series, targets)
    with _figure_with_series(targets, series, [_height(len(listed))], notes) as (figure, (part,)):
        _draw_targets(part.add_subplot(), listed)
    return figure


def plot_fitted_series(fit: FitTable) -> Plot:
    """The trajectories alone, which say most to a reader who is no modeller."""
    with _figure_with_series(fit, series_in(fit), [], []) as (figure, _):
        return figure


def _prior_draws(fit: FitTable) -> dict[str, Floats]:
    """A sample of each parameter's prior, constraints included."""
    # Here, because calibration's imports would slow every other plot.
    from tbmodels.analysis.calibration.priors import build_space

    keys = fit.estimates["parameter"].tolist()
    space = build_space(fit.best, keys)
    draws = space.random(PRIOR_DRAWS, np.random.default_rng(0))
    return {key: draws[:, space.keys.index(key)] for key in keys if key in space.priors}


def _listed(series: Sequence[Table], fit: Table) -> Table:
    """If the targets would not fit a page, a trajectory's are left to it, but for its last."""
    if _height(len(fit)) <= PAGE_HEIGHT_INCHES:
        return fit
    drawn = {(own["outcome"][0], own["group"][0]): own["year"][-1] for own in series}
    rows = [
        row for row in fit if drawn.get((row["outcome"], row["group"]), row["year"]) == row["year"]
    ]
    return Table.from_rows(fit.columns, ([row[name] for name in fit.columns] for row in rows))


@contextmanager
def _figure_with_series(
    fit: Table, series: Sequence[Table], heights: list[float], notes: Sequence[str]
) -> Iterator[tuple[Plot, list[SubFigure]]]:
    """A part for each of the heights, under the trajectories if there are any."""
    if (kind := predicted_kind(fit)) != NONE:
        notes = [f"The model's 95% range is due to {wording_of(kind).brief}.", *notes]
    every = [series_height(series)] * bool(series) + heights
    with new_figure(sum(every), notes) as figure:
        grid = figure.add_gridspec(len(every), 1, height_ratios=every)
        parts = [figure.add_subfigure(grid[row]) for row in range(len(every))]
        if series:
            draw_series(parts.pop(0), fit, series)
        yield figure, parts


def _height(rows: float) -> float:
    return 0.9 + 0.125 * rows


def _draw_targets(axes: Axes, fit: Table) -> None:
    # Targets have different units, so each is drawn as a ratio to its own value.
    scale = np.where(fit["target"] == 0, fit["upper"] - fit["lower"], np.abs(fit["target"]))
    positions, within = np.arange(len(fit)), fit["within"]
    lower, upper, fitted = (
        100 * (fit[name] - fit["target"]) / scale for name in ("lower", "upper", "fitted")
    )
    axes.axvline(0, color=NEUTRAL, lw=0.8)
    axes.hlines(positions, lower, upper, color="#CCCCCC", lw=4, label="Range of the target")
    if predicted_kind(fit) != NONE:
        ends = (100 * (fit[name] - fit["target"]) / scale for name in PREDICTED[1:])
        axes.hlines(positions, *ends, color=COLOURS[0], lw=0.9, label="Model, 95% range")
    kinds = ((within, "o", "Fitted"), (~within, "x", "Fitted, outside"))
    for (rows, marker, label), colour in zip(kinds, COLOURS, strict=False):
        if rows.any():
            axes.plot(fitted[rows], positions[rows], marker, color=colour, ms=3.5, label=label)
    labels = [
        f"{label_of_name(row['outcome'])}, {group_words(row['group'])}, {row['year']}"
        for row in fit
    ]
    axes.set_yticks(positions, labels, fontsize=6.5)
    axes.set(xlabel="Difference from the target (%)", ylim=(len(fit) - 0.4, -0.6))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.2, fontsize=7)


def _draw_ranges(axes: Axes, fit: FitTable, priors: Mapping[str, Floats]) -> None:
    """A line for each parameter, where a histogram for each would not fit a page."""
    estimates, positions = fit.estimates, np.arange(len(fit.estimates))
    keys = estimates["parameter"].tolist()
    is_log = np.array([fit.best.analyses.priors[key].is_logarithmic for key in keys])

    def scaled(given: Floats) -> Floats:
        ends = estimates["prior_lower"], estimates["prior_upper"]
        values, lower, upper = (
            np.log(own, out=own.astype(float), where=is_log) for own in (given, *ends)
        )
        shares: Floats = (values - lower) / (upper - lower)
        return shares

    lower, upper = scaled(np.array([np.quantile(priors[key], INTERVAL) for key in keys]).T)
    axes.hlines(positions, lower, upper, color="#CCCCCC", lw=4, label="Prior, 95% range")
    if len(fit.ensemble) > 1:
        lower, upper = scaled(estimates["lower"]), scaled(estimates["upper"])
        axes.hlines(positions, lower, upper, color=COLOURS[0], label="Ensemble, 95% range")
    axes.plot(scaled(estimates["best"]), positions, "D", color=COLOURS[1], ms=2.5, label="Best")
    axes.set_yticks(positions, [wrapped(key_words(key), 46) for key in keys])
    axes.set_xticks((0, 1), ("Lower", "Upper"))
    axes.set(
        xlabel="Bounds of the prior" + ", on its own scale" * bool(is_log.any()),
        xlim=(-0.04, 1.04),
        ylim=(len(keys) - 0.4, -0.6),
    )


def _draw_posteriors(figure: SubFigure, fit: FitTable, priors: Mapping[str, Floats]) -> None:
    members = fit.ensemble
    for axes, (key, prior) in zip(
        panels(figure, len(priors), POSTERIOR_COLUMNS), priors.items(), strict=True
    ):
        (estimate,) = fit.estimates.where(parameter=key)
        bins = np.linspace(estimate["prior_lower"], estimate["prior_upper"], BINS + 1).tolist()
        axes.hist(prior, bins, density=True, color="#DDDDDD", label="Prior")
        if len(members) > 1:
            # A narrow posterior gets bins of its own, or it would look as wide as one of those.
            is_narrow = 0 < np.ptp(members[key]) < (bins[-1] - bins[0]) / 4
            axes.hist(
                members[key], BINS // 2 if is_narrow else bins, weights=members["weight"],
                density=True, histtype="step", color=COLOURS[0], lw=1.2, label="Ensemble",
            )  # fmt: skip
        axes.axvline(estimate["best"], color=COLOURS[1], lw=1.2, label="Best")
        axes.set_title(wrapped(key_words(key), 34), fontsize=6)
        axes.set_yticks([])
        axes.locator_params(axis="x", nbins=3)
        axes.spines["left"].set_visible(False)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
