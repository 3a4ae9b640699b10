"""The first pages of a report, for a reader who will decide and not rerun."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from tbmodels.core.outcomes import ALL
from tbmodels.messages.formatting import as_given
from tbmodels.messages.remarks import listed
from tbmodels.messages.words import capitalised
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.plots.trajectories import plot_series
from tbmodels.presentation.report.agreement import OF_SCENARIOS, disagreements
from tbmodels.presentation.report.choices import choices_in
from tbmodels.presentation.report.fit import FitAccount, fit_accounts, synthetic_warnings
from tbmodels.presentation.report.images import image_of
from tbmodels.presentation.report.scenarios import SWEPT, Account, accounts_of
from tbmodels.presentation.report.setting import (
    OWN_SETTING,
    place_of,
    population_words,
    populations_of,
    windows_of,
)
from tbmodels.presentation.report.sources import FROM_FIT, Material
from tbmodels.results.interval_notes import intervals_explained
from tbmodels.tables.output import Table

SUBJECTS = {
    Kind.EFFECTS: "The effects of TB scenarios",
    Kind.ECONOMICS: "The costs and effects of TB scenarios",
    Kind.TRAJECTORIES: "TB over time",
    Kind.SENSITIVITY: "What the effects of TB scenarios depend on",
    Kind.TRIAL: "TB scenarios against a trial",
    Kind.FIT: "The fit of a TB model",
    Kind.REPRODUCTION: "Published results and ours",
}
DRAWN = ("tb_incidence", "tb_mortality")
MOST_BANDS = 3
NOT_RECORDED = "Not recorded in this result"
EXAMPLE_COSTS = "The prices are an example, and not local ones. So the costs are an illustration."
MEDIANS = (
    "Over an ensemble, cases and deaths are medians, so a number and its percentage need not "
    "divide exactly."
)
BANDS = (
    "Lines are means, and bands are 95% ranges of the level of TB. Each scenario is compared with "
    "its comparator run by run, so bands can overlap where the effect is clear."
)

log = logging.getLogger("tbmodels")


@dataclass(frozen=True)
class Brief:
    title: str
    facts: dict[str, str]
    alerts: list[str]
    """What changes the meaning of every number, and so stands above them."""
    scenarios: list[Account]
    how_to_read: list[str]
    choices: list[tuple[str, list[str]]]
    over_time: list[tuple[str, str]]
    """Each figure's image and caption."""
    fits: list[FitAccount]
    caveats: list[str]
    notes: list[str]


def brief_of(materials: Sequence[Material], title: str | None, place: str | None) -> Brief:
    main = [own for own in materials if own.kind in OF_SCENARIOS] or list(materials)
    places = [place] if place else _places(main)
    mismatches = disagreements(materials)
    for text in mismatches:
        log.warning("%s", text)
    costed = [own for own in materials if own.kind is Kind.ECONOMICS]
    illustrations = [EXAMPLE_COSTS] * any(own.has_example_costs for own in costed)
    facts = {
        "Place": "; ".join(places) or "Not named",
        "Population": _each(_populations(main)) or NOT_RECORDED,
        "Years": _each(years for own in main for years in windows_of(own)) or NOT_RECORDED,
        "Model": _each(_models(materials)),
    }
    return Brief(
        title or _usual_title(materials, places),
        facts,
        [*mismatches, *synthetic_warnings(materials), *illustrations],
        accounts_of(materials),
        _how_to_read(materials),
        [(own.name * (len(costed) > 1), choices_in(own.table)) for own in costed],
        list(_over_time(materials)),
        fit_accounts([own for own in materials if own.kind not in (Kind.REPRODUCTION, Kind.OTHER)]),
        _caveats(materials),
        _by_source(materials, [own.notes for own in materials]),
    )


def _each(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(texts))


def _places(materials: Sequence[Material]) -> list[str]:
    places = list(dict.fromkeys(place_of(study) for own in materials for study in own.studies))
    if not any(places):
        log.info("The results do not name their place. Give it with --place.")
        return []
    return [place or "A place that is not named" for place in places]


def _usual_title(materials: Sequence[Material], places: Sequence[str]) -> str:
    kinds = {own.kind for own in materials}
    ranked = (kind for kind in (Kind.ECONOMICS, *SUBJECTS) if kind in kinds)
    subject = SUBJECTS.get(next(ranked, Kind.OTHER), "Results of a TB model")
    return f"{subject}: {places[0].removesuffix(OWN_SETTING)}" if len(places) == 1 else subject


def _populations(materials: Sequence[Material]) -> Iterator[str]:
    """Results that agree give one figure. If they do not, an alert gives both."""
    first: dict[str, str] = {}
    for material in materials:
        for model, people, year in populations_of(material):
            first.setdefault(model, population_words(material.models[model], people, year))
    for material in materials:
        for model, study in material.models.items():
            if study:
                first.setdefault(
                    model, f"{capitalised(study.backend.people_are)}, whose number is not recorded"
                )
    return (words + f" ({model})" * (len(first) > 1) for model, words in first.items())


def _models(materials: Sequence[Material]) -> Iterator[str]:
    studies = {m: study for own in materials for m, study in own.models.items() if study}
    for model in (model for own in materials for model in own.models):
        yield f"{model}: {studies[model].backend.title}" if model in studies else model


def _how_to_read(materials: Sequence[Material]) -> list[str]:
    effects = [own.table for own in materials if own.kind is Kind.EFFECTS]
    told = [text for table in effects for text in intervals_explained(table)]
    told += [MEDIANS] * any(
        "parameters" in text
        for own in effects
        if "interval" in own.columns
        for text in own["interval"]
    )
    told += ["Costs and DALYs are means."] * any(own.kind is Kind.ECONOMICS for own in materials)
    return list(dict.fromkeys(told))


def _over_time(materials: Sequence[Material]) -> Iterator[tuple[str, str]]:
    figures = []
    for material in materials:
        series = material.background.trajectories if material.background else material.table
        if material.background or material.kind is Kind.TRAJECTORIES:
            figures += [(material, m, series.where(model=m)) for m in series.distinct("model")]
    for material, model, series in figures:
        if cells := _cells(material, model, series):
            has_bands = any((own["upper"] > own["lower"]).any() for own in cells)
            is_crowded = len(cells[0].distinct("scenario")) > MOST_BANDS
            caption = [f"From {material.name}, in the model {model}."] * (len(figures) > 1)
            caption += [BANDS, *["Only the first line has its band."] * is_crowded] * has_bands
            yield image_of(plot_series, cells, [], MOST_BANDS), " ".join(caption)


def _cells(material: Material, model: str, series: Table) -> list[Table]:
    """Incidence and deaths, to the last year that is counted."""
    if material.background:
        counted = material.background.totals.where(model=model)["last_year"]
        series = series.rows(series["year"] <= max(counted, default=series["year"].max()))
    if SWEPT in series.columns:
        series = _named_by_value(series)
    cells = (series.where(outcome=name, group=ALL) for name in DRAWN)
    return [cell for cell in cells if len(cell)]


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


def _caveats(materials: Sequence[Material]) -> list[str]:
    """A calibration that is in the report gives its own, which its results need not repeat."""
    direct = {text for own in materials for text in own.caveats}
    return _by_source(
        materials,
        [
            [
                text
                for text in own.caveats
                if not (text.startswith(FROM_FIT) and text.partition("/: ")[2] in direct)
            ]
            for own in materials
        ],
    )


def _by_source(materials: Sequence[Material], texts: Sequence[Sequence[str]]) -> list[str]:
    """Each once. Among several results, one that not all of them share says whose it is."""
    owners: dict[str, list[str]] = {}
    for material, own in zip(materials, texts, strict=True):
        for text in dict.fromkeys(own):
            owners.setdefault(text, []).append(material.name)
    return [
        text + f" (From {listed(names)}.)" * (len(names) < len(materials))
        for text, names in owners.items()
    ]
