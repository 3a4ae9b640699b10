"""Results as tables for a terminal. They show the main rows; CSV has them all."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from tbmodels.messages.formatting import number, period_of

from .drawing import draw

if TYPE_CHECKING:
    from tbmodels.results.fits import FitTable
    from tbmodels.tables.output import Table

HEADLINES = {
    "tb_incidence": "Incidence",
    "tb_notifications": "Notified",
    "tb_mortality": "Deaths",
    "tb_prevalence": "Prevalence",
    "annual_risk_of_infection": "ARI",
    "hiv_prevalence": "HIV",
    "art_coverage": "ART",
    "population": "People",
}
HEADLINE_UNITS = (
    "TB per 100,000 (a year, for flows). ARI is the annual risk of infection; it, HIV and ART are "
    "proportions."
)
SENSITIVITY_HEADERS = {
    "prcc": ("input", "PRCC", "lower", "upper"),
    "one-way": ("input", "change", "at low", "at high"),
    "deciles": ("input", "change", "bottom decile", "top decile"),
    "sobol": ("input", "total", "lower", "upper", "alone"),
    "variants": ("variant", "estimate", "lower", "upper"),
}
SOBOL_CAPTION = (
    "alone is the first-order index. total adds the input's interactions with others, and lower "
    "and upper bound its 95% interval."
)
NARROWING_CAPTION = "narrowing is the share of the prior's 95% range that the data took away.\n"
MOST_COLUMNS = 4
MANY_TARGETS = 8

# A title, a header and rows.
Page = tuple[str, list[str], list[list[Any]]]


def show_plain(table: "Table") -> None:
    """Every row. A column that says which model it is becomes the title, if there is just one."""
    models = table.distinct("model") if len(table) > 1 else []
    names = [name for name in table.columns if name != "model" or len(models) != 1]
    draw(models[0] if len(models) == 1 else "", names, ([row[n] for n in names] for row in table))


def show_series(table: "Table", chosen_outcomes: bool, chosen_groups: bool) -> None:
    """Years down and outcomes across, as means over runs; a summary adds ranges if asked for."""
    groups = table.distinct("group") if chosen_groups else table.distinct("group")[:1]
    is_summary = "mean" in table.columns
    spread = is_summary and bool((table["upper"] > table["lower"]).any())
    averaged = spread or (not is_summary and len(table.distinct("run")) > 1)
    pages: list[Page] = []
    for scenario in table.distinct("scenario"):
        for group in groups:
            rows = table.where(scenario=scenario, group=group)
            title = f"{table['model'][0]}, {scenario}, {group}"
            if spread and chosen_outcomes:
                pages += _spread_pages(title, rows)
            else:
                pages += _mean_pages(title + ", mean over runs" * averaged, rows, chosen_outcomes)
    caption = f"{HEADLINE_UNITS} " * (not chosen_outcomes)
    caption += _range_caption(table) * (spread and chosen_outcomes)
    for page in pages[:-1]:
        draw(*page)
    draw(*pages[-1], f"{caption}For more: --outcome, --group or --format csv.")


def _mean_pages(title: str, rows: "Table", chosen_outcomes: bool) -> Iterator[Page]:
    value, present = "mean" if "mean" in rows.columns else "value", rows.distinct("outcome")
    headlines = [] if chosen_outcomes else [name for name in HEADLINES if name in present]
    pages = [present[i : i + MOST_COLUMNS] for i in range(0, len(present), MOST_COLUMNS)]
    for outcomes in [headlines] if headlines else pages:
        columns = [rows.where(outcome=name) for name in outcomes]
        header = [
            HEADLINES[name] if headlines else f"{name}\n{column['unit'][0]}"
            for name, column in zip(outcomes, columns, strict=True)
        ]
        years = sorted({year for column in columns for year in column.distinct("year")})
        body = [
            [year, *(_mean(column.where(year=year)[value]) for column in columns)] for year in years
        ]
        yield title, ["Year", *header], body


def _spread_pages(title: str, rows: "Table") -> Iterator[Page]:
    names = ["year", "mean", "median", "lower", "upper"]
    for outcome in rows.distinct("outcome"):
        own = rows.where(outcome=outcome)
        body = [[row[name] for name in names] for row in own]
        yield f"{title}: {outcome} ({own['unit'][0]})", names, body


def _mean(values: Any) -> float | None:
    from tbmodels.core.nan_statistics import mean_of_defined

    return float(mean_of_defined(values)) if len(values) else None


def _range_caption(table: "Table") -> str:
    from tbmodels.results.interval_notes import wordings_in

    kinds = "; ".join(wording.brief for wording in wordings_in(table))
    return f"lower and upper bound the 95% range, which shows {kinds}. "


def _numbers_to_show(table: "Table") -> tuple[bool, list[str]]:
    """Whether any effect has a range, and the columns that are then worth drawing."""
    uncertain = bool((table["upper"] > table["lower"]).any())
    return uncertain, ["estimate", "lower", "upper", "mc_error"] if uncertain else ["estimate"]


def show_effects(table: "Table", chosen_groups: bool) -> None:
    """A table for each scenario, with the first group of each measure unless groups were chosen."""
    uncertain, numbers = _numbers_to_show(table)
    names = ["measure", *["group"] * chosen_groups, *numbers, "unit"]
    model, pages = table["model"][0], {}
    for scenario in table.distinct("scenario"):
        rows = list(table.where(scenario=scenario))
        firsts = {row["measure"]: row["group"] for row in reversed(rows)}
        pages[f"{model}: {scenario} against {rows[0]['versus']}"] = [
            row for row in rows if chosen_groups or row["group"] == firsts[row["measure"]]
        ]
    caption = _range_caption(table) * uncertain
    is_partial = sum(map(len, pages.values())) < len(table)
    caption += "For other groups: --group or --format csv." * is_partial
    if shared := _same_in_every_scenario(table):
        once = [row for row in next(iter(pages.values())) if row["measure"] in shared]
        pages = {
            title: own
            for title, rows in pages.items()
            if (own := [row for row in rows if row["measure"] not in shared])
        }
        pages[f"{model}: the same for every scenario"] = once
    for count, (title, rows) in enumerate(pages.items(), 1):
        _draw_with_years(title, names, names, rows, caption * (count == len(pages)))


def show_sweep(table: "Table", chosen_groups: bool) -> None:
    """A table for each model and scenario, in which each measure has a row for each value."""
    uncertain, numbers = _numbers_to_show(table)
    names = ["measure", *["group"] * chosen_groups, "input_value", *numbers, "unit"]
    header = [table["input"][0].rpartition(".")[2] if n == "input_value" else n for n in names]
    pages = list(dict.fromkeys((row["model"], row["scenario"]) for row in table))
    for model, scenario in pages:
        own, rows = table.where(model=model, scenario=scenario), []
        for measure in own.distinct("measure"):
            groups = own.where(measure=measure).distinct("group")
            for group in groups if chosen_groups else groups[:1]:
                for index, row in enumerate(own.where(measure=measure, group=group)):
                    value = row["input_value"]
                    row["input_value"] = value if isinstance(value, str) else f"{value:.10g}"
                    rows.append(row | dict.fromkeys(("measure", "unit") * (index > 0), ""))
        caption = _range_caption(table) * (uncertain and (model, scenario) == pages[-1])
        title = f"{model}: {scenario} against {rows[0]['versus']}"
        _draw_with_years(title, header, names, rows, caption)


def _draw_with_years(
    title: str,
    header: Sequence[str],
    names: Sequence[str],
    rows: list[dict[str, Any]],
    caption: str,
) -> None:
    """The years go in the title if all rows share them, and otherwise in the second column."""
    periods, body = list(map(period_of, rows)), [[row[name] for name in names] for row in rows]
    if len(set(periods)) > 1:
        header = [header[0], "years", *header[1:]]
        body = [[row[0], years, *row[1:]] for row, years in zip(body, periods, strict=True)]
    elif any(periods):
        title += f", {periods[0]}"
    draw(title, header, body, caption)


def _same_in_every_scenario(table: "Table") -> list[str]:
    """Measures such as those of the comparator alone. What is averted stays with its scenario."""
    scenarios = table.distinct("scenario")

    def cells(measure: str, scenario: str) -> str:
        rows = table.where(measure=measure, scenario=scenario)
        return str([row | {"scenario": ""} for row in rows])  # as text, so that NaN equals NaN

    return [
        measure
        for measure in table.distinct("measure")
        if len(scenarios) > 1
        and "_averted" not in measure
        and len({cells(measure, scenario) for scenario in scenarios}) == 1
    ]


def show_fit(table: "FitTable") -> None:
    """A table for each outcome that has many targets, one for the rest, and the estimates."""
    from tbmodels.messages.intervals import NONE, wording_of
    from tbmodels.results.fits import predicted_kind, targets_met

    kind = predicted_kind(table)
    names = ["year", "target", "range", "fitted", *["predicted"] * (kind != NONE), "within"]
    rows = [row | {"range": _span(row, ""), "predicted": _span(row, "predicted_")} for row in table]
    many = [o for o in table.distinct("outcome") if len(table.where(outcome=o)) > MANY_TARGETS]
    pages: list[Page] = [
        (
            outcome,
            ["group", *names],
            [[row[n] for n in ("group", *names)] for row in rows if row["outcome"] == outcome],
        )
        for outcome in many
    ]
    if rest := [row for row in rows if row["outcome"] not in many]:
        body = [[f"{row['outcome']}, {row['group']}", *(row[n] for n in names)] for row in rest]
        pages.append(("Fit", ["outcome", *names], body))
    for page in pages[:-1]:
        draw(*page)
    caption = f"predicted is the model's 95% range, due to {wording_of(kind).brief}."
    draw(*pages[-1], caption * (kind != NONE))
    estimates = table.estimates
    names = ["parameter", "best", *["median"] * (table.diagnostics.get("method") != "likelihood")]
    names += ["lower", "upper", "profile_lower", "profile_upper", "narrowing"]
    names = [n for n in names if n in estimates.columns and any(map(number, estimates[n].tolist()))]
    # The warnings come first, and a long table pushes them off the screen.
    caption = targets_met(table) + " Read the warnings above the tables." * bool(table.warnings)
    caption = NARROWING_CAPTION * ("narrowing" in names) + caption
    draw("Estimates", names, ([row[name] for name in names] for row in estimates), caption)


def _span(row: dict[str, Any], prefix: str) -> str:
    values = [row.get(prefix + end) for end in ("lower", "upper")]
    ends = list(map(number, values))
    if ends[0] == ends[1] != "":
        ends = [f"{value:.6g}" for value in values]
    return (" to " if ends[0].startswith("-") else "-").join(ends) if all(ends) else ""


def show_sensitivity(table: "Table") -> None:
    method = table["method"][0]
    cells = dict.fromkeys((row["scenario"], row["measure"], row["group"]) for row in table)
    for scenario, measure, group in cells:
        rows = table.where(scenario=scenario, measure=measure, group=group)
        first = next(iter(rows))
        title = f"{measure} ({group}; {first['unit']}): {scenario} against {first['versus']}"
        caption = f"The reference is {number(first['reference'])}." * (
            method in ("one-way", "deciles")
        )
        caption += _range_caption(rows) if method == "variants" else ""
        caption += SOBOL_CAPTION * (method == "sobol")
        names = ("input", "estimate", "low", "high", *["first_order"] * (method == "sobol"))
        _draw_with_years(title, SENSITIVITY_HEADERS[method], names, list(rows), caption)
