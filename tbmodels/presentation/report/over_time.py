"""The brief's figure of the baseline and the scenarios, year by year."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from tbmodels.core.outcomes import ALL, divide_or_nan
from tbmodels.messages.formatting import as_given
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.plots.trajectories import plot_series
from tbmodels.presentation.report.images import image_of
from tbmodels.presentation.report.setting import origin_of
from tbmodels.presentation.report.sources import SWEPT, Material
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
        comparators = _comparators(material, model)
        changes = [_change(own, comparators) for own in levels if comparators]
        cells = levels + changes
        if material.swept_key:
            varying = set().union(*map(_varying, cells))
            cells = [_named_by_value(own, varying) for own in cells]
        first = cells[0]["scenario"][0]
        caption = ["These rates are for the whole population."]
        if len(drawn) > 1:
            caption.insert(0, f"From {material.name}, {origin_of(material, model)}.")
        if any((own["upper"] > own["lower"]).any() for own in levels):
            name = "the baseline" if first == BASELINE else first
            cause = wordings_in(series)[0].cause
            caption.append(f"Lines are means. The band is the 95% range of {name}, {cause}.")
            if changes:
                caption.append("A scenario can lie within it and still have a clear effect.")
        if changes:
            caption.append("A change is that of a scenario from its own comparator.")
        yield image_of(plot_series, cells, "", [first]), " ".join(caption)


def _series(material: Material, model: str) -> Table:
    """Of effects, from a little before the years that are counted. A comparator comes first."""
    if not material.background:
        return material.table.where(model=model)
    series, totals = (own.where(model=model) for own in material.background)
    if not len(totals):
        return series
    first, last = totals["first_year"].min() - YEARS_BEFORE, totals["last_year"].max()
    return series.rows((first <= series["year"]) & (series["year"] <= last))


def _comparators(material: Material, model: str) -> dict[str, str]:
    """By scenario. `simulate` has none, unless it ran the baseline too."""
    rows = material.table.where(model=model)
    if material.kind is Kind.EFFECTS:
        return dict(zip(rows["scenario"], rows["versus"], strict=True))
    names = rows.distinct("scenario")
    return {name: BASELINE for name in names if name != BASELINE and BASELINE in names}


def _change(level: Table, comparators: Mapping[str, str]) -> Table:
    """In percent, which shows a difference that is too small to see in the levels."""
    cells = [(row["scenario"], row["year"], row.get(SWEPT)) for row in level]
    means = dict(zip(cells, level["mean"], strict=True))
    of_comparators = [(comparators.get(name, name), year, value) for name, year, value in cells]
    usual = np.array([means.get(cell, np.nan) for cell in of_comparators])
    change = 100 * divide_or_nan(level["mean"] - usual, usual)
    labels = {"outcome": f"change_in_{level['outcome'][0]}", "unit": "percent"}
    return Table(
        level.to_dict()
        | {name: [text] * len(level) for name, text in labels.items()}
        | dict.fromkeys(("mean", "lower", "upper"), change.tolist())
    )


def _varying(level: Table) -> set[str]:
    """The arms that the values of a sweep change."""
    means: dict[tuple[str, int], set[str]] = {}
    for row in level:
        means.setdefault((row["scenario"], row["year"]), set()).add(repr(row["mean"]))
    return {name for (name, _), own in means.items() if len(own) > 1}


def _named_by_value(cell: Table, varying: Collection[str]) -> Table:
    """An arm that no value changes is drawn once."""
    first = cell[SWEPT].tolist()[0]
    cell = cell.rows([row["scenario"] in varying or row[SWEPT] == first for row in cell])
    pairs = zip(cell["scenario"], cell[SWEPT].tolist(), strict=True)
    labels = [f"{name} at {as_given(value)}" if name in varying else name for name, value in pairs]
    return Table(cell.to_dict() | {"scenario": labels})
