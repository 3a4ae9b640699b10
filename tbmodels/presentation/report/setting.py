"""The place, the population and the years that a result is for."""

from collections.abc import Iterator

from tbmodels.backends import shipped_files
from tbmodels.messages.formatting import period_of, rounded
from tbmodels.messages.words import capitalised
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.report.inputs import differences
from tbmodels.presentation.report.sources import Material
from tbmodels.results import appraisals as names
from tbmodels.study.loading import load_study
from tbmodels.study.study import Study
from tbmodels.study.table_keys import table_schemas
from tbmodels.tables.output import Table

OWN_SETTING = " (the model's own setting)"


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


def populations_of(material: Material) -> Iterator[tuple[str, float, int]]:
    """For each model whose numbers were saved, how many people it has in the first year counted."""
    table = material.table
    if material.kind is Kind.ECONOMICS and "comparator" in material.manifest:
        yield (
            table["model"][0],
            material.manifest["comparator"]["population"],
            int(table["first_year"][0]),
        )
    for model in material.models:
        own = table.where(model=model)
        if material.background:
            series = material.background.trajectories.where(model=model, scenario=own["versus"][0])
            totals = material.background.totals.where(model=model)
            yield from _people(model, series, min(totals["first_year"], default=0))
        elif material.kind is Kind.TRAJECTORIES:
            yield from _people(model, own.where(group="all"), 0)


def _people(model: str, series: Table, since: int) -> Iterator[tuple[str, float, int]]:
    later = (row for row in series.where(outcome="population") if row["year"] >= since)
    if row := next(later, None):
        yield model, row["mean"], row["year"]


def population_words(study: Study | None, people: float, year: int) -> str:
    return f"{rounded(people)} {study.backend.people_are if study else 'people'} in {year}"
