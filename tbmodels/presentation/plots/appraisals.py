"""The cost-effectiveness plane, acceptability curves, and health against budget."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from tbmodels.presentation import appraisals
from tbmodels.presentation.plots import style
from tbmodels.results import appraisals as names
from tbmodels.results.appraisals import EconomicsTable
from tbmodels.tables.output import Table

MOST_NAMED = 12
MOST_DRAWS_SHOWN = 300
FAINT = "#BBBBBB"
MARKERS = ("o", "s", "D")
# An option whose chance of being best never reaches this has no curve.
LEAST_CHANCE = 0.005
LEGEND_COLUMNS, LEGEND_WIDTH = 2, 70
CAPTION = (
    "Large points are means, and small ones are draws. Filled points are on the frontier, and open "
    "ones are off it. A dotted line is a threshold or a budget."
)

Looks = Mapping[str, Mapping[str, Any]]
Panel = Callable[[Axes, Table, Looks], None]


def plot_appraisal(table: Table) -> style.Plot:
    """A table without its curves and draws, as a CSV is, has no clouds and coarser curves."""
    curves = _curves(table)
    drawn: list[Panel] = [_draw_plane]
    if len(curves.distinct("threshold")) > 1 and not np.isnan(curves["evpi"].astype(float)).all():
        drawn.append(_draw_acceptability)
        if curves["evpi"].any():
            drawn.append(_draw_evpi)
    if names.BEST_FROM in table["measure"]:
        drawn.append(_draw_health_by_budget)
    if names.BUDGET_IMPACT in table["measure"] and any(appraisals.chosen_options(table)):
        drawn.append(_draw_yearly)
    looks = _looks(table)
    height = 2.5 * math.ceil(len(drawn) / 2) + 0.18 * math.ceil((len(looks) + 1) / LEGEND_COLUMNS)
    with style.new_figure(height, CAPTION) as figure:
        for draw, axes in zip(drawn, style.panels(figure, len(drawn), 2), strict=True):
            draw(axes, table, looks)
            axes.grid()
            style.write_out_ticks(axes.yaxis)
            if draw is not _draw_yearly:
                style.write_out_ticks(axes.xaxis)
                axes.locator_params(axis="x", nbins=5)
        keys = {name: Line2D([], [], **look) for name, look in looks.items()}
        if len(looks) < len(appraisals.rows_of(table, names.COST)):
            keys["other options"] = Line2D([], [], color=FAINT, marker="o", ms=3)
        labels = [style.wrapped(name.replace("+", " + "), LEGEND_WIDTH) for name in keys]
        columns = LEGEND_COLUMNS * (2 if max(map(len, labels)) < LEGEND_WIDTH / 3 else 1)
        figure.legend(
            list(keys.values()), labels, loc="outside upper left", ncols=columns, handlelength=3.5
        )
    return figure


def _looks(table: Table) -> Looks:
    costs = appraisals.rows_of(table, names.COST)
    ranked = dict.fromkeys(
        [*appraisals.chosen_options(table), *appraisals.leading_options(table, MOST_NAMED)]
    )
    kept = list(ranked)[:MOST_NAMED]
    looks: dict[str, dict[str, Any]] = {}
    for name, row in costs.items():
        if row["verdict"] == names.COMPARATOR:
            looks = {name: {"color": style.NEUTRAL, "marker": "o", "ls": "-"}}
    for index, name in enumerate(name for name in costs if name in kept and name not in looks):
        looks[name] = style.look_at(index) | {"marker": MARKERS[index // len(style.COLOURS)]}
    return looks


def _curves(table: Table) -> Table:
    if isinstance(table, EconomicsTable):
        return table.curves
    values = {row["threshold"]: row["estimate"] for row in table.where(measure=names.EVPI)}
    return Table.from_rows(
        ("threshold", "scenario", "probability_best", "evpi"),
        (
            (row["threshold"], row["scenario"], row["estimate"], values[row["threshold"]])
            for row in table.where(measure=names.PROBABILITY)
        ),
    )


def _given_thresholds(table: Table) -> list[float]:
    """None if they are many, as they are when the user gave none."""
    thresholds = table.where(measure=names.EVPI).distinct("threshold")
    return thresholds if len(thresholds) <= len(style.LINES) else []


def _means(table: Table) -> dict[str, tuple[float, float, bool]]:
    """Each option's effect and cost, and whether it is on the frontier."""
    effects = appraisals.rows_of(table, names.EFFECT)
    return {
        name: (effects[name]["estimate"], row["estimate"], row["status"] == names.FRONTIER)
        for name, row in appraisals.rows_of(table, names.COST).items()
    }


def _draw_point(axes: Axes, x: float, y: float, look: Mapping[str, Any] | None, full: bool) -> None:
    if look is None:
        axes.plot(x, y, "o", color=FAINT, ms=2.5, zorder=2)
    else:
        inside = look["color"] if full else "white"
        axes.plot(x, y, look["marker"], color=look["color"], mfc=inside, ms=5.5, zorder=4)


def _draw_plane(axes: Axes, table: Table, looks: Looks) -> None:
    means = _means(table)
    for name, (effect, cost, is_on_frontier) in means.items():
        if isinstance(table, EconomicsTable) and name in looks:
            own = table.draws.where(scenario=name)
            total = np.cumsum(own["weight"].astype(float))
            # At even steps through the weights, so that the cloud is as dense as they say.
            steps = (np.arange(MOST_DRAWS_SHOWN) + 0.5) / MOST_DRAWS_SHOWN * total[-1]
            rows = np.unique(np.searchsorted(total, steps))
            cloud = own["effect"][rows], own["cost"][rows]
            axes.plot(*cloud, ".", color=looks[name]["color"], ms=2, mew=0, alpha=0.35, zorder=1)
        _draw_point(axes, effect, cost, looks.get(name), is_on_frontier)
    frontier = np.array([point[:2] for point in means.values() if point[2]])
    axes.plot(*frontier.T, color=style.NEUTRAL, lw=1.2, zorder=3)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    for threshold in _given_thresholds(table):
        axes.axline((0, 0), slope=threshold, color=style.NEUTRAL, ls=":", lw=1)
    axes.axhline(0, color=style.NEUTRAL, lw=0.5)
    axes.axvline(0, color=style.NEUTRAL, lw=0.5)
    axes.set(title="Cost-effectiveness plane", xlabel=appraisals.effect_label(table))
    axes.set_ylabel(f"Extra cost, {appraisals.money(table)}")


def _mark_thresholds(axes: Axes, table: Table) -> None:
    for threshold in _given_thresholds(table):
        axes.axvline(threshold, color=style.NEUTRAL, ls=":", lw=1)
    axes.set_xlabel(f"Threshold, {table.where(measure=names.ICER)['unit'][0]}")


def _draw_acceptability(axes: Axes, table: Table, looks: Looks) -> None:
    curves = _curves(table)
    for name in curves.distinct("scenario"):
        own = curves.where(scenario=name)
        if own["probability_best"].max() >= LEAST_CHANCE:
            look = {**looks.get(name, {"color": FAINT, "lw": 0.7, "zorder": 1}), "marker": ""}
            axes.plot(own["threshold"], own["probability_best"], **look)
    axes.set(title="Acceptability", ylabel="Chance of being the best option", ylim=(-0.02, 1.02))
    _mark_thresholds(axes, table)


def _draw_evpi(axes: Axes, table: Table, looks: Looks) -> None:
    curves = _curves(table)
    own = curves.where(scenario=curves["scenario"][0])
    axes.plot(own["threshold"], own["evpi"], color=style.NEUTRAL)
    axes.set(title="Expected value of perfect information", ylabel=appraisals.money(table))
    _mark_thresholds(axes, table)


def _draw_health_by_budget(axes: Axes, table: Table, looks: Looks) -> None:
    means, budgets = _means(table), table.where(measure=names.AFFORDABLE)["budget"].tolist()
    steps = [means[name][:2] for name in appraisals.rows_of(table, names.BEST_FROM)]
    end = max(*(cost for _, cost, _ in means.values()), *budgets)
    effects, costs = np.array([*steps, (steps[-1][0], end)]).T
    axes.step(costs, effects, where="post", color=style.NEUTRAL, lw=1.2, zorder=3)
    for name, (effect, cost, is_on_frontier) in means.items():
        _draw_point(axes, cost, effect, looks.get(name), is_on_frontier)
    for budget in budgets:
        axes.axvline(budget, color=style.NEUTRAL, ls=":", lw=1)
    axes.set(title="The most health for each budget", ylabel=appraisals.effect_label(table))
    axes.set_xlabel(f"Budget after any discounting, {appraisals.money(table)}")


def _draw_yearly(axes: Axes, table: Table, looks: Looks) -> None:
    for name in appraisals.chosen_options(table):
        own = table.where(measure=names.BUDGET_IMPACT, scenario=name)
        axes.plot(own["first_year"], own["estimate"], **looks[name], ms=2.5)
    axes.axhline(0, color=style.NEUTRAL, lw=0.5)
    axes.locator_params(axis="x", integer=True, nbins=6)
    axes.set(
        title="Budget impact, not discounted", ylabel=f"Extra spending, {appraisals.money(table)}"
    )
