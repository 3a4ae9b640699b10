"""Results as tables for a terminal. They show the main rows; CSV has them all."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tbmodels.io.table import Table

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
    "variants": ("variant", "estimate", "lower", "upper"),
}
MOST_COLUMNS = 4
MANY_TARGETS = 8


def number(value: Any) -> str:
    """Three significant digits, or a whole number with its thousands marked."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    if not isinstance(value, float):
        return str(value)
    if abs(value) >= 99.95 or value == 0:
        return f"{value:,.0f}"
    return f"{value:#.3g}"


def draw(
    title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], caption: str = ""
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(header):
        is_text = any(isinstance(row[index], str) for row in cells)
        table.add_column(
            Text(name), justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text
        )
    for row in cells:
        table.add_row(*(Text(number(cell)) for cell in row))
    console = Console()
    # rich's own response to a closed pipe is to exit with 1.
    console.on_broken_pipe = _raise_broken_pipe  # type: ignore[method-assign]
    if title:
        console.print(Text(title, "bold"))
    console.print(table)
    console.print(Text(caption, "dim"))


def _raise_broken_pipe() -> None:
    raise BrokenPipeError


def show_plain(table: "Table") -> None:
    """Every row. A column that says which model it is becomes the title, if there is just one."""
    models = table.distinct("model") if len(table) > 1 else []
    names = [name for name in table.columns if name != "model" or len(models) != 1]
    draw(models[0] if len(models) == 1 else "", names, ([row[n] for n in names] for row in table))


def show_series(table: "Table", chosen_outcomes: bool, chosen_groups: bool) -> None:
    """Years down and outcomes across, as means over runs."""
    groups = table.distinct("group") if chosen_groups else table.distinct("group")[:1]
    value = "mean" if "mean" in table.columns else "value"
    several_runs = value == "mean" or len(table.distinct("run")) > 1
    views = [(s, g) for s in table.distinct("scenario") for g in groups]
    for scenario, group in views:
        rows = table.where(scenario=scenario, group=group)
        present = rows.distinct("outcome")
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
                [year, *(_mean(column.where(year=year)[value]) for column in columns)]
                for year in years
            ]
            title = f"{table['model'][0]}, {scenario}, {group}" + ", mean over runs" * several_runs
            caption = (
                f"{HEADLINE_UNITS} " * bool(headlines)
                + "For more: --outcome, --group or --format csv."
            )
            draw(title, ["Year", *header], body, caption if (scenario, group) == views[-1] else "")


def _mean(values: Any) -> float | None:
    return float(values.mean()) if len(values) else None


def show_effects(table: "Table", chosen_groups: bool) -> None:
    """A table for each scenario, with the first group of each measure unless groups were chosen."""
    uncertain = bool((table["upper"] > table["lower"]).any())
    numbers = ["estimate", "lower", "upper", "mc_error"] if uncertain else ["estimate"]
    names = ["measure", *["group"] * chosen_groups, *numbers, "unit"]
    scenarios = table.distinct("scenario")
    for scenario in scenarios:
        rows = table.where(scenario=scenario)
        firsts = {row["measure"]: row["group"] for row in reversed(list(rows))}
        shown = [row for row in rows if chosen_groups or row["group"] == firsts[row["measure"]]]
        caption = "lower and upper bound the 95% range. " * uncertain
        caption += "For other groups: --group or --format csv." * (len(shown) < len(rows))
        draw(
            f"{table['model'][0]}: {scenario} against {rows['versus'][0]}",
            names,
            ([row[name] for name in names] for row in shown),
            caption if scenario == scenarios[-1] else "",
        )


def show_fit(table: "Table", estimates: "Table") -> None:
    """A table for each outcome that has many targets, one for the rest, and the estimates."""
    names = ["group", "year", "target", "lower", "upper", "fitted", "within"]
    many = [o for o in table.distinct("outcome") if len(table.where(outcome=o)) > MANY_TARGETS]
    for outcome in many:
        draw(
            outcome, names, ([row[name] for name in names] for row in table.where(outcome=outcome))
        )
    if rest := [row for row in table if row["outcome"] not in many]:
        rows = (
            [f"{row['outcome']}, {row['group']}", *(row[name] for name in names[1:])]
            for row in rest
        )
        draw("Fit", ["outcome", *names[1:]], rows)
    names = ["parameter", "best", "lower", "upper", "profile_lower", "profile_upper"]
    names = [name for name in names if any(number(cell) for cell in estimates[name].tolist())]
    draw("Estimates", names, ([row[name] for name in names] for row in estimates))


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
        body = ([row[name] for name in ("input", "estimate", "low", "high")] for row in rows)
        draw(title, SENSITIVITY_HEADERS[method], body, caption)
