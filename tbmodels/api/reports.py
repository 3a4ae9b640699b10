"""`report`: one HTML page from the results of other commands."""

import os
from collections.abc import Sequence
from pathlib import Path

from tbmodels.advice import collecting, listed
from tbmodels.api.inputs import FilePath, as_path, one_or_several
from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import check_printable
from tbmodels.files.locks import file_locked, folder_locked
from tbmodels.files.text import STANDARD_INPUT
from tbmodels.files.writing import check_writable, write_whole
from tbmodels.presentation.report.page import render
from tbmodels.presentation.report.sources import read_materials
from tbmodels.results.seals import REPORT, is_our_report, keep_if_edited, sealed
from tbmodels.tables.frames import Frame, TableOrFile, source_of
from tbmodels.tables.headers import columns_listed


@collecting()
def report(
    results: TableOrFile | Sequence[TableOrFile],
    *,
    title: str | None = None,
    place: str | None = None,
    out: FilePath | None = None,
) -> Path:
    """Write one HTML file from result folders or commands' tables, and return its path."""
    sources = _sources(results)
    paths = [own for own in sources if isinstance(own, Path)]
    for option, text in (("--title", title), ("--place", place)):
        check_printable(text or "", option)
    path = as_path(out) or _usual_path(sources)
    if path.suffix.lower() not in (".html", ".htm") or path in paths:
        raise InputError(f"--out {path}: the name must end in .html, and not be the input's.")
    check_writable(path, "--out")
    if out is None and os.path.lexists(path) and not is_our_report(path):
        raise InputError(
            f"{path}: this file is not a report of tbmodels, so it is kept. Move it, or name the "
            "report's file with --out."
        )
    holders = [own for own in paths if own.is_dir() and path.resolve().parent == own.resolve()]
    with folder_locked(holders[0]) if holders else file_locked(path):
        page = sealed(_page(sources, title and title.strip(), place and place.strip()))
        if out is None:
            keep_if_edited(path)
        write_whole({path: page})
    return path


def _sources(results: TableOrFile | Sequence[TableOrFile]) -> list[Path | Frame]:
    """A folder that is named twice counts once."""
    sources: dict[object, Path | Frame] = {}
    for given in one_or_several(results):
        source = source_of(given, "results")
        if isinstance(source, Path):
            sources.setdefault(os.path.realpath(source), source)
        else:
            sources[source.content] = given
    if not sources:
        raise InputError("Name at least one result folder or CSV file to report on.")
    return list(sources.values())


def _usual_path(sources: Sequence[Path | Frame]) -> Path:
    source = sources[0]
    if len(sources) > 1:
        return Path(REPORT)
    if not isinstance(source, Path) or str(source) == STANDARD_INPUT:
        raise InputError("Name the report's file with --out, such as --out report.html.")
    return source / REPORT if source.is_dir() else source.with_suffix(".html")


def _page(sources: Sequence[Path | Frame], title: str | None, place: str | None) -> str:
    materials = read_materials(sources)
    try:
        return render(materials, title, place)
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        StopIteration,
        TypeError,
        ValueError,
    ) as error:
        names = listed(str(own) if isinstance(own, Path) else "the table" for own in sources)
        columns = columns_listed(materials[0].table.columns)
        has = f" The table has {columns}." if len(sources) == 1 else ""
        raise InputError(
            f"{names}: a column is missing, or has text among its numbers, or rows have been "
            f"taken out ({error}).{has} Use the whole result, as the command wrote it."
        ) from None
