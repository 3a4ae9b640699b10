"""`report`."""

import os
from pathlib import Path

from tbmodels.api.inputs import FilePath, as_path
from tbmodels.core.errors import InputError
from tbmodels.files.locks import file_locked, folder_locked
from tbmodels.files.text import STANDARD_INPUT, expanded
from tbmodels.files.writing import check_writable, write_whole
from tbmodels.presentation.report.page import render
from tbmodels.presentation.report.sources import read_material
from tbmodels.results.seals import REPORT, is_our_report, keep_if_edited, sealed
from tbmodels.tables.headers import columns_listed


def report(results: FilePath, *, out: FilePath | None = None) -> Path:
    """Write one HTML file from a result folder or a command's CSV, and return its path."""
    source, path = expanded(results), as_path(out)
    if path is None and str(source) == STANDARD_INPUT:
        raise InputError("Name the report's file with --out, such as --out report.html.")
    path = path or (source / REPORT if source.is_dir() else source.with_suffix(".html"))
    if path.suffix.lower() not in (".html", ".htm") or path == source:
        raise InputError(f"--out {path}: the name must end in .html, and not be the input's.")
    check_writable(path, "--out")
    if out is None and os.path.lexists(path) and not is_our_report(path):
        raise InputError(
            f"{path}: this file is not a report of tbmodels, so it is kept. Move it, or name the "
            "report's file with --out."
        )
    is_inside = source.is_dir() and path.resolve().parent == source.resolve()
    with folder_locked(source) if is_inside else file_locked(path):
        page = sealed(_page(source))
        if out is None:
            keep_if_edited(path)
        write_whole({path: page})
    return path


def _page(source: Path) -> str:
    material = read_material(source)
    try:
        return render(material)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{source}: a column is missing, or has text among its numbers ({error}). The table "
            f"has {columns_listed(material.table.columns)}. Use the result as the command wrote it."
        ) from None
