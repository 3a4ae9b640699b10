"""The place, the population, the years and the model that results are for."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tbmodels.advice import advise
from tbmodels.backends import shipped_files
from tbmodels.core.outcomes import ALL
from tbmodels.messages.formatting import period_of, rounded
from tbmodels.messages.words import capitalised
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.report.inputs import differences
from tbmodels.presentation.report.sources import Material
from tbmodels.results import appraisals as names
from tbmodels.study.loading import load_study
from tbmodels.study.study import Study
from tbmodels.study.table_keys import table_schemas

NOT_RECORDED = "Not recorded in this result"
OF_SCENARIOS = (Kind.EFFECTS, Kind.ECONOMICS)
OWN_SETTING = " (the model's own setting)"
# Two sets of runs of one population differ by less than this share.
SAME_POPULATION = 0.05


class Population(NamedTuple):
    model: str
    whom: str
    size: float
    year: int

    def __str__(self) -> str:
        return f"{rounded(self.size)} {self.whom} in {self.year}"

    def is_like(self, other: "Population") -> bool:
        return self.model == other.model and math.isclose(
            self.size, other.size, rel_tol=SAME_POPULATION
        )


def heading_facts(materials: Sequence[Material], places: Sequence[str]) -> dict[str, str]:
    """What a report says under its title."""
    years = (own for material in _main(materials) for own in windows_of(material))
    return {
        "Place": "; ".join(places) or "Not named",
        "Population": "; ".join(dict.fromkeys(_populations(_main(materials)))) or NOT_RECORDED,
        "Years": "; ".join(dict.fromkeys(years)) or NOT_RECORDED,
        "Model": "; ".join(dict.fromkeys(_models(materials))),
    }


def places_of(materials: Sequence[Material]) -> list[str]:
    """Empty, with a note, if the results name none."""
    places = dict.fromkeys(_place_of(study) for own in _main(materials) for study in own.studies)
    if not any(places):
        advise("unnamed-place")
        return []
    return [place or "A place that is not named" for place in places]


def _main(materials: Sequence[Material]) -> Sequence[Material]:
    return [own for own in materials if own.kind in OF_SCENARIOS] or materials


def _populations(materials: Sequence[Material]) -> list[str]:
    """One figure if the results agree on it, and otherwise each with whose it is."""
    found: dict[str, Population] = {}
    for material in materials:
        for own in populations_of(material):
            if not any(own.is_like(earlier) for earlier in found.values()):
                found[own.model if len(material.models) > 1 else material.name] = own
    whom = (study.backend.people_are for own in materials for study in own.studies)
    return [f"{own} ({name})" if len(found) > 1 else str(own) for name, own in found.items()] or [
        f"{capitalised(people)}, whose number is not recorded" for people in whom
    ]


def _models(materials: Sequence[Material]) -> Iterator[str]:
    studies = {m: study for own in materials for m, study in own.models.items() if study}
    for model in (model for own in materials for model in own.models):
        title = studies[model].backend.title if model in studies else ""
        yield f"{model}: {title}" if title and len(studies) > 1 else title or model


def _place_of(study: Study) -> str:
    """Empty if the user's own data may be from anywhere."""
    backend = study.backend
    shipped = {
        n: load_study(n, None, {}) for n in shipped_files(study.model) if n in backend.places
    }
    if shipped:
        nearest = min(shipped, key=lambda name: len(differences(study, shipped[name])))
        tables = table_schemas(backend).keys() - {"art_series"}
        if all(study.document.get(key) == shipped[nearest].document.get(key) for key in tables):
            return f"{capitalised(backend.places[nearest])}{OWN_SETTING}"
    return capitalised(backend.place_of(study.parameters))


def origin_of(material: Material, model: str) -> str:
    """`compare` calls a model by its file if it is used twice, and then the place says more."""
    study = material.models[model]
    place = _place_of(study).removesuffix(OWN_SETTING) if study and study.model != model else ""
    return f"for {place} ({model})" if place else f"in the model {model}"


def windows_of(material: Material) -> list[str]:
    """The years that its main results cover, as in 2027-2035."""
    table = material.table
    if material.kind is Kind.ECONOMICS:
        table = table.where(measure=names.COST)
    elif material.kind is Kind.EFFECTS:
        averted = table.rows(["averted" in name for name in table["measure"]])
        table = averted if len(averted) else table
    elif "year" in table.columns:
        years = {"first_year": min(table["year"]), "last_year": max(table["year"])}
        return [period_of(years)]
    return list(dict.fromkeys(filter(None, map(period_of, table))))


def populations_of(material: Material) -> Iterator[Population]:
    """For each model whose numbers were saved, its people in the first year that is counted."""
    for model, study in material.models.items():
        if counted := _people(material, model):
            yield Population(model, study.backend.people_are if study else "people", *counted)


def _people(material: Material, model: str) -> tuple[float, int] | None:
    series, since = material.table.where(model=model), 0
    if material.kind is Kind.ECONOMICS and "comparator" in material.manifest:
        return material.manifest["comparator"]["population"], int(series["first_year"][0])
    if material.background:
        trajectories, totals = (own.where(model=model) for own in material.background)
        series = trajectories.where(scenario=series["versus"][0])
        since = min(totals["first_year"], default=0)
    elif material.kind is not Kind.TRAJECTORIES:
        return None
    later = (row for row in series.where(outcome="population", group=ALL) if row["year"] >= since)
    return next(((row["mean"], row["year"]) for row in later), None)
