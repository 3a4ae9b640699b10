"""The cascade of care: the share of cases who reach each step, and those who are lost before it."""

import numpy as np

from tbmodels.core.outcomes import CASCADE_STEPS
from tbmodels.messages.words import label_of_name
from tbmodels.presentation.plots import style
from tbmodels.study.scenarios import BASELINE
from tbmodels.tables.output import Table

MOST_LABELLED = 4


def plot_cascade(summary: Table) -> style.Plot:
    """For the last year of a summary that has every step."""
    year = summary["year"].max()
    last, scenarios = summary.where(year=year), summary.distinct("scenario")
    others, width = [own for own in scenarios if own != BASELINE], 0.84 / len(scenarios)
    ranges = style.range_caption(summary, "Lines")
    caption = f"The pale part of a bar is lost since the step before. {ranges}".strip()
    with style.new_figure(3.6, caption) as figure:
        (axes,) = style.panels(figure, 1, 1)
        for position, name in enumerate(scenarios):
            rows = last.where(scenario=name)
            reached, lower, upper = (
                100 * np.array([rows.where(group=step)[column][0] for step in CASCADE_STEPS])
                for column in ("mean", "lower", "upper")
            )
            lost = -np.diff(reached, prepend=100.0)
            colour = style.look_at(others.index(name))["color"] if name in others else style.NEUTRAL
            places = np.arange(len(reached)) + (position - (len(scenarios) - 1) / 2) * width
            bars = axes.bar(places, reached, 0.92 * width, color=colour, label=name)
            axes.bar(places, lost, 0.92 * width, reached, color=colour, alpha=0.25)
            axes.vlines(places, lower, upper, color="black", lw=0.8)
            if len(scenarios) <= MOST_LABELLED:
                size = "small" if len(scenarios) < MOST_LABELLED else "x-small"
                axes.bar_label(
                    bars, fmt="{:.0f}", label_type="center", color="white", fontsize=size
                )
                for place, top, own in zip(
                    places, np.fmax(reached + lost, upper), lost, strict=True
                ):
                    axes.text(place, top + 1, _loss(own), ha="center", size=size)
        axes.set_xticks(range(len(CASCADE_STEPS)), list(map(label_of_name, CASCADE_STEPS)))
        axes.set(ylabel="Of 100 episodes of TB with symptoms", ylim=(0, 108))
        axes.set_title(f"Where cases are lost, in {int(year)}")
        figure.legend(loc="outside upper center", ncols=min(len(scenarios), 4))
    return figure


def _loss(points: float) -> str:
    return f"\N{MINUS SIGN}{points:.0f}" if round(points) else "0"
