"""Figures for `--plot`. matplotlib is imported only when one is drawn."""

from pathlib import Path

from tbmodels.core.errors import InputError
from tbmodels.files.writing import check_writable

SUFFIXES = (".png", ".svg", ".pdf")


def check_plot_path(path: Path) -> None:
    """Refuse a plot that could not be saved, before the work of making it."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"--plot {path}: the name must end in .png, .svg or .pdf.")
    check_writable(path, "--plot")
