"""The place, the population and the years that a result is for."""

import math
from collections.abc import Iterator
from typing import NamedTuple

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


def place_of(study: Study) -> str:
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
    place = place_of(study).removesuffix(OWN_SETTING) if study and study.model != model else ""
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
