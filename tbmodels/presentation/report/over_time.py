"""The brief's figure of the baseline and the scenarios, year by year."""

from collections.abc import Iterator, Sequence

import numpy as np

from tbmodels.core.outcomes import ALL, divide_or_nan
from tbmodels.messages.formatting import as_given
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.plots.trajectories import plot_series
from tbmodels.presentation.report.images import image_of
from tbmodels.presentation.report.scenarios import SWEPT
from tbmodels.presentation.report.sources import Material
from tbmodels.results.interval_notes import wordings_in
from tbmodels.study.scenarios import BASELINE
from tbmodels.tables.output import Table

DRAWN = ("tb_incidence", "tb_mortality")
YEARS_BEFORE = 5


def figures_over_time(materials: Sequence[Material]) -> Iterator[tuple[str, str]]:
    """Each figure's image and caption."""
    drawn = [
        (own, model)
        for own in materials
        if own.background or own.kind is Kind.TRAJECTORIES
        for model in own.models
    ]
    for material, model in drawn:
        series = _series(material, model)
        levels = [own for name in DRAWN if len(own := series.where(outcome=name, group=ALL))]
        if not levels:
            continue
        first, *others = levels[0].distinct("scenario")
        name = "the baseline" if first == BASELINE else first
        caption = [f"From {material.name}, in the model {model}."] * (len(drawn) > 1)
        if any((own["upper"] > own["lower"]).any() for own in levels):
            caption.append(
                f"Lines are means. The band is the 95% range of {name}, "
                f"{wordings_in(series)[0].cause}."
            )
            caption += ["A scenario can lie within it and still have a clear effect."] * bool(
                others
            )
        changes = [_change(own, first) for own in levels if others]
        caption += [f"A change is how far each line is from {name}."] * bool(others)
        yield image_of(plot_series, [*levels, *changes], [], [first]), " ".join(caption)


def _series(material: Material, model: str) -> Table:
    """Of effects, from a little before the years that are counted. The comparator comes first."""
    if not material.background:
        return material.table.where(model=model)
    series, totals = (own.where(model=model) for own in material.background)
    if len(totals):
        first, last = totals["first_year"].min() - YEARS_BEFORE, totals["last_year"].max()
        series = series.rows((first <= series["year"]) & (series["year"] <= last))
    return _named_by_value(series) if SWEPT in series.columns else series


def _change(level: Table, first: str) -> Table:
    """In percent, which shows a difference that is too small to see in the levels."""
    usual = {row["year"]: row["mean"] for row in level.where(scenario=first)}
    reference = np.array([usual.get(year, np.nan) for year in level["year"]])
    change = 100 * divide_or_nan(level["mean"] - reference, reference)
    labels = {"outcome": f"change_in_{level['outcome'][0]}", "unit": "percent"}
    return Table(
        level.to_dict()
        | {name: [text] * len(level) for name, text in labels.items()}
        | dict.fromkeys(("mean", "lower", "upper"), change.tolist())
    )


def _named_by_value(series: Table) -> Table:
    """An arm that no value of the sweep changes is drawn once."""
    parts = []
    for name in series.distinct("scenario"):
        own = series.where(scenario=name)
        by_value = {v: own.where(**{SWEPT: v}) for v in own.distinct(SWEPT)}
        if len({str(rows["mean"].tolist()) for rows in by_value.values()}) == 1:
            parts.append(next(iter(by_value.values())))
        else:
            labels = [f"{name} at {as_given(value)}" for value in own[SWEPT].tolist()]
            parts.append(Table(own.to_dict() | {"scenario": labels}))
    return Table.joined(parts)
