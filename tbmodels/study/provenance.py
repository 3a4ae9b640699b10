"""Where each shipped value comes from, read from the comment that follows it in its file."""

import re
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from tbmodels.core.schema import leaves
from tbmodels.study.documents import Layer, flattened, is_under
from tbmodels.study.study import Study

STATUSES = ("published", "derived", "fitted", "assumed")
HEADING = re.compile(r"\[(?P<table>[^\[\]]+)\]")
ASSIGNMENT = re.compile(r"(?P<key>[\w.\"-]+) = ")
SOURCE = re.compile(rf"  # (?P<status>{'|'.join(STATUSES)}): (?P<source>.+)$")
COMMENT_WIDTH = 98


class Source(NamedTuple):
    status: str
    source: str


def keyed_lines(text: str) -> Iterator[tuple[str, str]]:
    """Each line of a shipped file, after the dotted key that it assigns, if any."""
    table = ""
    for line in text.splitlines():
        if heading := HEADING.fullmatch(line):
            table = f"{heading['table']}."
        assignment = ASSIGNMENT.match(line)
        yield (table + assignment["key"].replace('"', "") if assignment else ""), line


def _text_of(layer: Layer) -> str:
    return (layer.folder / f"{layer.shipped_name}.toml").read_text(encoding="utf-8")


def shipped_sources(layer: Layer) -> dict[str, Source]:
    """By dotted key, the sources that a shipped file's comments state."""
    comments = ((key, SOURCE.search(line)) for key, line in keyed_lines(_text_of(layer)) if key)
    return {key: Source(found["status"], found["source"]) for key, found in comments if found}


def sources_of(study: Study) -> dict[str, Source]:
    """The source of every value. One that differs from the shipped one is the user's."""
    shipped: dict[str, Source] = {}
    for layer in study.layers:
        if layer.shipped_name:
            stated = shipped_sources(layer)
            shipped |= {key: nearest_source(key, stated) for key, _ in flattened(layer.document)}
    shipped_values = dict(flattened(study.shipped_values))
    sources = {}
    for layer in study.layers:
        for key, value in flattened(layer.document):
            in_variant = f"variants.{layer.variant}.{key}"
            own = [name for name in (in_variant, key) if shipped_values.get(name) == value]
            sources[key] = shipped[own[0]] if own else Source("user", layer.label)
    return sources


def nearest_source(key: str, stated: dict[str, Source]) -> Source:
    """A comment after an inline table covers all the keys in it."""
    while key and key not in stated:
        key = key.rpartition(".")[0]
    return stated.get(key, Source("", ""))


def as_comment(*paragraphs: str) -> list[str]:
    """The lines of a TOML comment."""
    return [f"# {line}" for own in paragraphs for line in textwrap.wrap(own, COMMENT_WIDTH)]


def commented_file(study: Study) -> str:
    """The shipped file of a study, with each parameter's meaning and unit above it."""
    text = _text_of([layer for layer in study.layers if not layer.is_shared][-1])
    known = list(leaves(study.parameters))
    lines, previous = [], ""
    for key, line in keyed_lines(text):
        leaf = next((leaf for leaf in known if key and is_under(leaf.key, key)), None)
        comment = leaf.description if leaf else ""
        if leaf and leaf.unit:
            comment += f" ({leaf.unit})"
        if comment != previous:
            lines += as_comment(comment)
        lines.append(line)
        previous = comment
    return "\n".join(lines) + "\n"


def shipped_tables(study: Study) -> dict[str, str]:
    """The text of each table that the shipped files name, by its key."""
    tables = {}
    for layer in study.layers:
        for key, line in keyed_lines(_text_of(layer)):
            if "." not in key and (named := re.match(r'\w+ = "shipped:([^"]+)"', line)):
                tables[key] = (study.backend.files / named[1]).read_text(encoding="utf-8")
    return tables
