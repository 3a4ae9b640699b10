"""A report as one HTML page: the brief, and then an appendix for each result."""

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from tbmodels.messages.words import capitalised
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.report import caveats, scenarios, setting
from tbmodels.presentation.report.appendix import cell_words, filled_columns, heading_of, parts_of
from tbmodels.presentation.report.fit import fit_accounts
from tbmodels.presentation.report.over_time import figures_over_time
from tbmodels.presentation.report.sentences import choices_in
from tbmodels.presentation.report.sources import Material
from tbmodels.tables.output import Table

MOST_ROWS = 300
# The first that a report has gives its title.
SUBJECTS = {
    Kind.ECONOMICS: "The costs and effects of TB scenarios",
    Kind.EFFECTS: "The effects of TB scenarios",
    Kind.TRAJECTORIES: "TB over time",
    Kind.SENSITIVITY: "What the effects of TB scenarios depend on",
    Kind.TRIAL: "TB scenarios against a trial",
    Kind.FIT: "The fit of a TB model",
    Kind.REPRODUCTION: "Published results and ours",
}
TEMPLATES = Environment(
    loader=PackageLoader(__package__, "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
FILTERS = cell_words, filled_columns, heading_of, capitalised
TEMPLATES.filters.update({own.__name__: own for own in FILTERS})


def render(materials: Sequence[Material], title: str | None, place: str | None) -> str:
    """The page's HTML. `title` and `place` replace those that the results would give."""
    appendices = [(own, parts_of(own), _new_changes(own, materials[0])) for own in materials]
    places = [place] if place else setting.places_of(materials)
    alerts, notes = caveats.alerts_of(materials), caveats.notes_of(materials)
    over_time, fits = list(figures_over_time(materials)), fit_accounts(materials)
    costed = [own for own in materials if own.kind is Kind.ECONOMICS]
    told = caveats.caveats_of(materials, alerts)
    return TEMPLATES.get_template("page.html").render(
        title=title or _usual_title(materials, places),
        facts=setting.heading_facts(materials, places),
        alerts=alerts,
        choices=[(own.name, choices_in(own.table)) for own in costed],
        scenarios=scenarios.accounts_of(materials),
        how_to_read=scenarios.how_to_read(materials),
        over_time=over_time,
        fits=fits,
        caveats=told,
        notes=notes,
        appendices=appendices,
        explanations=caveats.explanations_of([*told, *notes]),
        most_rows=MOST_ROWS,
    )


def _usual_title(materials: Sequence[Material], places: Sequence[str]) -> str:
    kinds = {own.kind for own in materials}
    subject = next((SUBJECTS[kind] for kind in SUBJECTS if kind in kinds), "Results of a TB model")
    if len(places) != 1:
        return subject
    return f"{subject}: {places[0].removesuffix(setting.OWN_SETTING)}"


def _new_changes(material: Material, first: Material) -> Table | None:
    """Results of one fit share a long table of changes, which need not be printed for each."""
    if material is first or not (material.changes and first.changes):
        return material.changes
    earlier, own = list(first.changes), list(material.changes)
    if any(row not in own for row in earlier):
        return material.changes
    return material.changes.rows([row not in earlier for row in own])
