"""A report's appendix: the figure and tables that suit each command's result."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tbmodels.analysis.sensitivity.methods import TIED
from tbmodels.core.outcomes import ALL
from tbmodels.messages.formatting import as_given, number, period_of
from tbmodels.messages.intervals import OVER_TRIALS, wording_of
from tbmodels.messages.words import group_words, key_words, label_of_name, swept_words
from tbmodels.presentation.appraisals import summaries
from tbmodels.presentation.kinds import Kind, shows_each_group
from tbmodels.presentation.plots.appraisals import plot_appraisal
from tbmodels.presentation.plots.effects import plot_effects
from tbmodels.presentation.plots.fits import plot_targets
from tbmodels.presentation.plots.tornado import MOST_PANELS, plot_tornado
from tbmodels.presentation.plots.trajectories import plot_trajectories
from tbmodels.presentation.plots.trials import plot_trial
from tbmodels.presentation.report.images import image_of
from tbmodels.presentation.report.sources import Material
from tbmodels.results.fits import FitTable, targets_met
from tbmodels.results.interval_notes import intervals_explained
from tbmodels.tables.output import Table

EFFECT_KEYS = ("method", "scenario", "versus", "measure", "group", "unit")
MC_ERROR = "The Monte Carlo error is the standard error of an estimate, from the number of runs."
NO_WIDTH = "A range of no width means that the runs did not vary, not that the effect is certain."
NO_WINDOWS = (
    "This result does not record the years of its effects. Each starts with its scenario, whatever "
    "its comparator or --years. Run the command again for effects that state their window."
)
HEADINGS = {
    "versus": "Comparator",
    "lower": "Range, from",
    "upper": "Range, to",
    "interval": "Range shows",
    "input_value": "Value",
    "input_low": "Low value of input",
    "input_high": "High value of input",
    "within": "Within range",
    "predicted_lower": "Model's range, from",
    "predicted_upper": "Model's range, to",
    "missing_runs": "Runs without a value",
}
WORDS: dict[str, Callable[[str], str]] = {
    "outcome": label_of_name,
    "measure": label_of_name,
    "diagnostic": label_of_name,
    "group": group_words,
    "parameter": key_words,
    "interval": lambda kind: wording_of(kind).brief,
}


@dataclass(frozen=True)
class Part:
    title: str
    table: Table
    note: str = ""
    image: str = ""


def parts_of(material: Material) -> list[Part]:
    """The figures and tables of one result."""
    table = material.table
    match material.kind:
        case Kind.TRAJECTORIES:
            return [_trajectories(table)]
        case Kind.SENSITIVITY:
            return _sensitivity(table)
        case Kind.ECONOMICS:
            return _appraisal(table, material.costs)
        case Kind.EFFECTS:
            return [_effects(table, material.periods)]
        case Kind.TRIAL:
            image = image_of(plot_trial, table)
            return [Part("Comparison with the trial", table.where(input=""), OVER_TRIALS, image)]
        case Kind.FIT:
            return _fit(table)
        case Kind.REPRODUCTION:
            counts = ", ".join(f"{n} {name}" for name, n in Counter(table["status"]).items())
            return [Part("Published results and ours", table, f"{counts}.")]
    return [Part("Results", table)]


def _trajectories(summary: Table) -> Part:
    by_year = sorted(summary, key=lambda row: row["year"])
    last_years = {row["outcome"]: row["year"] for row in by_year}
    last = summary.rows([row["year"] == last_years[row["outcome"]] for row in summary])
    notes = ["The table has each outcome's last year, in its main group or in those asked for."]
    note = " ".join(notes + intervals_explained(summary))
    image = image_of(plot_trajectories, summary)
    return Part("Trajectories", _main_groups(last, "outcome"), note, image)


def _effects(effects: Table, periods: Sequence[str]) -> Part:
    shown = _main_groups(effects, "measure")
    if "input_value" in shown.columns:  # as it was given: a year has no thousands separator
        given = list(map(as_given, shown["input_value"].tolist()))
        swept = list(map(swept_words, shown["input"]))
        shown = Table(shown.to_dict() | {"input": swept, "input_value": given})
    # The table would not fit a page with columns that say the same in every row.
    alike = [
        name
        for name in ("versus", "group", "input")
        if name in shown.columns and len(shown.distinct(name)) == 1
    ]
    narrow = Table({name: shown[name] for name in shown.columns if name not in alike})
    first = next(iter(shown))
    notes = [
        f"In every row, the {heading_of(name, shown).lower()} is {cell_words(name, first)}."
        for name in alike
    ]
    notes += [MC_ERROR, *intervals_explained(shown)]
    if len(shown) < len(effects):
        notes.append("The table has each measure's main group.")
    if np.isnan(shown["estimate"]).any():
        notes.append("An empty estimate is undefined.")
    if "first_year" not in effects.columns:  # the first release gave no years, nor kinds of range
        if ((shown["lower"] == shown["upper"]) & (shown["estimate"] != 0)).any():
            notes.append(NO_WIDTH)
        if periods:
            notes.append(f"The years asked for were: {'; '.join(periods)}.")
        notes.append(NO_WINDOWS)
    return Part("Effects", _with_periods(narrow), " ".join(notes), image_of(plot_effects, effects))


def _appraisal(findings: Table, costs: Table | None) -> list[Part]:
    parts: list[Part] = []
    for title, header, rows, caption in summaries(findings):
        image = "" if parts else image_of(plot_appraisal, findings)
        heading = title if parts else f"Costs and health: {title[0].lower()}{title[1:]}"
        parts.append(Part(heading, Table.from_rows(header, rows), caption, image))
    return parts + ([Part("Costs, rates and weights", costs)] if costs else [])


def _sensitivity(findings: Table) -> list[Part]:
    """A part for each effect, since one table of them all is wider than a page."""
    parts: list[Part] = []
    for key in dict.fromkeys(tuple(row[name] for name in EFFECT_KEYS) for row in findings):
        effect = dict(zip(EFFECT_KEYS, key, strict=True))
        rows = findings.where(**effect)
        note = "; ".join(f"{heading_of(n, rows)}: {cell_words(n, effect)}" for n in effect) + "."
        if "first_year" not in rows.columns:
            note += f" {NO_WINDOWS}"
        if effect["method"] == "variants":
            note = " ".join([note, *intervals_explained(rows)])
        if effect["method"] == "sobol":
            note += " The estimate is the total index, which includes interactions."
        own = {name: rows[name] for name in rows.columns if name not in effect}
        if effect["method"] != "variants":
            own["input"] = np.array(
                [TIED.join(map(key_words, n.split(TIED))) for n in own["input"]]
            )
        image = image_of(plot_tornado, rows) if len(parts) < MOST_PANELS else ""
        parts.append(Part("Sensitivity", _with_periods(Table(own)), note, image))
    return parts


def _fit(fit: Table) -> list[Part]:
    # With these, the table would not fit a page.
    shown = Table({n: fit[n] for n in fit.columns if n not in ("predicted_median", "interval")})
    parts = [Part("Fit against targets", shown, targets_met(fit), image_of(plot_targets, fit))]
    if isinstance(fit, FitTable):
        diagnostics = Table.from_rows(("diagnostic", "value"), fit.diagnostics.items())
        parts += [Part("Estimates", fit.estimates), Part("Diagnostics", diagnostics)]
    return parts


def _with_periods(table: Table) -> Table:
    """With one column of years, such as 2008-2017, before the numbers."""
    columns = table.to_dict() | {"years": [period_of(row) for row in table]}
    names = [name for name in table.columns if name not in ("first_year", "last_year")]
    names.insert(names.index("estimate"), "years")
    if "input_value" in names:
        names.insert(names.index("measure"), names.pop(names.index("input_value")))
    return Table({name: columns[name] for name in names})


def _main_groups(table: Table, column: str) -> Table:
    """For each outcome or measure, the whole population, or else its first group."""
    if shows_each_group(table):
        return table
    main: dict[str, str] = {}
    for name, group in zip(table[column], table["group"], strict=True):
        if name not in main or group == ALL:
            main[name] = group
    return table.rows([row["group"] == main[row[column]] for row in table])


def heading_of(column: str, table: Table) -> str:
    """A column in words. Those of `economics` are in words already, or are users' names."""
    is_in_words = not table.columns[0].islower()
    return column if is_in_words else HEADINGS.get(column) or label_of_name(column)


def cell_words(column: str, row: Mapping[str, Any]) -> str:
    """A cell in words. Users' own names stay as they were typed."""
    cell = row[column]
    is_a_name = column in WORDS and cell and isinstance(cell, str)
    return WORDS[column](cell) if is_a_name else number(cell)


def filled_columns(table: Table) -> list[str]:
    """Those worth their width: not an empty one, nor the model if there is only one."""
    return [
        name
        for name in table.columns
        if any(map(number, table[name].tolist()))
        and (name != "model" or len(table.distinct(name)) > 1)
        and (name != "missing_runs" or table[name].any())
    ]
