"""A report as one HTML page: the brief, and then an appendix for each result."""

from collections.abc import Sequence
from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined

from tbmodels.messages.words import capitalised, key_words
from tbmodels.presentation.report.appendix import parts_of
from tbmodels.presentation.report.brief import brief_of
from tbmodels.presentation.report.labels import cell_words, filled_columns, heading_of
from tbmodels.presentation.report.sources import Material

MOST_ROWS = 300


def render(materials: Sequence[Material], title: str | None, place: str | None) -> str:
    environment = Environment(
        loader=FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    helpers = cell_words, filled_columns, heading_of, capitalised, key_words
    environment.filters.update({helper.__name__: helper for helper in helpers})
    environment.globals.update(most_rows=MOST_ROWS)
    return environment.get_template("page.html").render(
        appendices=[(own, parts_of(own)) for own in materials],
        brief=brief_of(materials, title, place),
    )
