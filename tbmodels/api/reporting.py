"""`report`."""

from pathlib import Path

from tbmodels.api.inputs import FilePath, as_path
from tbmodels.core.errors import InputError
from tbmodels.io.files import check_writable, write_whole
from tbmodels.io.report.page import render
from tbmodels.io.report.sources import read_material
from tbmodels.io.results import REPORT
from tbmodels.io.text import STANDARD_INPUT


def report(results: FilePath, *, out: FilePath | None = None) -> Path:
    """Write one HTML file from a result folder or a command's CSV, and return its path."""
    source, path = Path(results).expanduser(), as_path(out)
    if path is None and str(source) == STANDARD_INPUT:
        raise InputError("Name the report's file with --out, such as --out report.html.")
    path = path or (source / REPORT if source.is_dir() else source.with_suffix(".html"))
    if path.suffix.lower() not in (".html", ".htm") or path == source:
        raise InputError(f"--out {path}: the name must end in .html, and not be the input's.")
    check_writable(path, "--out")
    material = read_material(source)
    try:
        page = render(material)
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{source}: a column is missing, or has text among its numbers ({error}). Use the "
            "result as the command wrote it."
        ) from None
    write_whole({path: page})
    return path
