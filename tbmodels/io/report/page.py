"""Laying out a report: the figure and tables that suit each command's result."""

import base64
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from tbmodels.core.outcomes import ALL
from tbmodels.io.fits import FitTable
from tbmodels.io.formatting import number
from tbmodels.io.plots.effects import plot_comparison, plot_effects
from tbmodels.io.plots.fits import plot_targets
from tbmodels.io.plots.tornado import plot_tornado
from tbmodels.io.plots.trajectories import plot_trajectories
from tbmodels.io.plots.trials import plot_trial
from tbmodels.io.report.sources import Material
from tbmodels.io.table import Table

MOST_ROWS = 300
SERIES_KEYS = ("model", "scenario", "year", "outcome", "group", "unit")

Plot = Callable[[Any, Path, Sequence[str]], None]


@dataclass(frozen=True)
class Part:
    title: str
    table: Table
    note: str = ""
    image: str = ""


def render(material: Material) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = number
    template = environment.from_string(
        (files(__package__) / "template.html").read_text(encoding="utf-8")
    )
    return template.render(material=material, parts=_parts(material.table), most_rows=MOST_ROWS)


def _parts(table: Table) -> list[Part]:
    columns = set(table.columns)
    if columns >= {*SERIES_KEYS} and (
        columns >= {"value"} or columns >= {"mean", "lower", "upper"}
    ):
        summary = _summarised(table) if "value" in columns else table
        last = _main_group(summary.where(year=max(summary.distinct("year"))))
        return [
            Part(
                "Trajectories",
                last,
                "The table has the last year.",
                _image(plot_trajectories, summary),
            )
        ]
    if columns >= {"method", "input", "low", "high", "reference"}:
        return [Part("Sensitivity", table, image=_image(plot_tornado, table))]
    if columns >= {"versus", "measure", "estimate", "lower", "upper"}:
        plot = plot_comparison if len(table.distinct("model")) > 1 else plot_effects
        note = (
            "lower and upper bound the 95% range; mc_error is the standard error of the estimate."
        )
        return [Part("Effects", _main_group(table), note, _image(plot, table))]
    if columns >= {"measure", "input", "estimate"}:
        return [
            Part(
                "Comparison with the trial", table.where(input=""), image=_image(plot_trial, table)
            )
        ]
    if columns >= {"target", "fitted", "within", "lower", "upper"}:
        note = f"{table['within'].sum()} of {len(table)} targets are within their range."
        estimates = [Part("Estimates", table.estimates)] if isinstance(table, FitTable) else []
        return [Part("Fit against targets", table, note, _image(plot_targets, table)), *estimates]
    return [Part("Published results and ours" if "reproduced" in columns else "Results", table)]


def _main_group(table: Table) -> Table:
    return table.where(group=ALL) if ALL in table.distinct("group") else table


def _summarised(series: Table) -> Table:
    cells: dict[tuple[Any, ...], list[float]] = {}
    for row in series:
        cells.setdefault(tuple(row[key] for key in SERIES_KEYS), []).append(row["value"])
    rows = (
        (*key[:-1], float(np.mean(values)), *np.quantile(values, (0.025, 0.975)).tolist(), key[-1])
        for key, values in cells.items()
    )
    return Table.from_rows((*SERIES_KEYS[:-1], "mean", "lower", "upper", "unit"), rows)


def _image(plot: Plot, table: Table) -> str:
    """As an image and not as inline SVG, so that nothing in it can act on the page."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "figure.svg"
        plot(table, path, [])
        return f"data:image/svg+xml;base64,{base64.b64encode(path.read_bytes()).decode()}"
