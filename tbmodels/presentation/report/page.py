"""A report as one HTML page: the brief, and then an appendix for each result."""

from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined

from tbmodels.messages.words import capitalised
from tbmodels.presentation.report.appendix import cell_words, filled_columns, heading_of, parts_of
from tbmodels.presentation.report.brief import brief_of
from tbmodels.presentation.report.sources import Material
from tbmodels.tables.output import Table

MOST_ROWS = 300


def render(materials: Sequence[Material], title: str | None, place: str | None) -> str:
    """The page's HTML. `title` and `place` replace those that the results would give."""
    environment = Environment(
        loader=FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    helpers = cell_words, filled_columns, heading_of, capitalised
    environment.filters.update({helper.__name__: helper for helper in helpers})
    environment.globals.update(most_rows=MOST_ROWS)
    return environment.get_template("page.html").render(
        appendices=[(own, parts_of(own), _new_changes(own, materials[0])) for own in materials],
        brief=brief_of(materials, title, place),
    )


def _new_changes(material: Material, first: Material) -> Table | None:
    """Results of one fit share a long table of changes, which need not be printed for each."""
    if material is first or not (material.changes and first.changes):
        return material.changes
    earlier, own = list(first.changes), list(material.changes)
    if any(row not in own for row in earlier):
        return material.changes
    return material.changes.rows([row not in earlier for row in own])
