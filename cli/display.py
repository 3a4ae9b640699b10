"""Results as tables for a terminal. They show the main rows; CSV has them all."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from tbmodels.io.formatting import number

if TYPE_CHECKING:
    from tbmodels.io.fits import FitTable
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
COLUMN_GAP = 2
NARROWEST_TEXT = 12
MANY_TARGETS = 8

# A title, a header and rows.
Page = tuple[str, list[str], list[list[Any]]]


def draw(
    title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], caption: str = ""
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console, cells = Console(), list(rows)
    is_text = [any(isinstance(row[i], str) for row in cells) for i in range(len(header))]
    texts = [list(header), *([number(cell) for cell in row] for row in cells)]
    widths = _widths(texts, is_text, console.width)
    heads, *body = (
        [Text(_folded(*pair)) for pair in zip(row, widths, strict=True)] for row in texts
    )
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for head, left in zip(heads, is_text, strict=True):
        table.add_column(head, justify="left" if left else "right", overflow="fold")
    for row in body:
        table.add_row(*row)
    # rich's own response to a closed pipe is to exit with 1.
    console.on_broken_pipe = _raise_broken_pipe  # type: ignore[method-assign]
    if title:
        console.print(Text(title, "bold"))
    console.print(table)
    console.print(Text(caption, "dim"))


def _widths(texts: list[list[str]], is_text: list[bool], available: int) -> list[int]:
    """Narrow the widest columns until the table fits. Headers and text give way, not numbers."""
    columns = [
        [max(map(len, cell.split("\n"))) for cell in column] for column in zip(*texts, strict=True)
    ]
    widths = [max(column) for column in columns]
    least = [
        max([NARROWEST_TEXT, *([] if text else column[1:])])
        for column, text in zip(columns, is_text, strict=True)
    ]
    while sum(widths) + COLUMN_GAP * (len(widths) - 1) > available:
        roomy = [index for index, width in enumerate(widths) if width > least[index]]
        if not roomy:
            break
        widths[max(roomy, key=widths.__getitem__)] -= 1
    return widths


def _folded(text: str, width: int) -> str:
    """Break lines at spaces, and a name that is too long after a dot, colon or underscore."""
    lines = []
    for paragraph in text.split("\n"):
        lines.append("")
        for word in re.split(r"(?<= )", paragraph):
            for piece in re.split(r"(?<=[.:_])", word) if len(word.rstrip()) > width else [word]:
                if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
                    lines.append("")
                lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


def _raise_broken_pipe() -> None:
    raise BrokenPipeError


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
    caption += "lower and upper bound the 95% range. " * (spread and chosen_outcomes)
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


def show_fit(table: "FitTable") -> None:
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
    estimates = table.estimates
    names = ["parameter", "best", "lower", "upper", "profile_lower", "profile_upper"]
    names = [name for name in names if any(number(cell) for cell in estimates[name].tolist())]
    # The warnings come first, and a long table pushes them off the screen.
    caption = f"{table['within'].sum()} of {len(table)} targets are within their range."
    caption += " Read the warnings above the tables." * bool(table.warnings)
    draw("Estimates", names, ([row[name] for name in names] for row in estimates), caption)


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
