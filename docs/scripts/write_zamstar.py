"""Run the ZAMSTAR model under each of its rules, and write the table in models/zamstar.md."""

import logging
from collections.abc import Sequence

from pages import put, table

import tbmodels

COUNTRIES, RUNS, SCENARIO = ("zamstar-zambia", "zamstar"), 24, "household-f"
PREVALENCE, REACH = "survey_tb_prevalence", ("survey_direct_reach", "survey_diffusion_reach")
HEADER = (
    "Variant",
    "Baseline prevalence",
    "Fall in prevalence, %",
    "Direct reach, %",
    "Reach by diffusion, %",
)


def figures(model: str, variants: Sequence[str]) -> list[str]:
    runs = tbmodels.simulate(
        model,
        variant=variants,
        scenario=["baseline", SCENARIO],
        outcome=[PREVALENCE, *REACH],
        runs=RUNS,
        jobs=1,
    )

    def mean(scenario: str, outcome: str, group: str) -> float:
        return float(runs.where(scenario=scenario, outcome=outcome, group=group)["value"].mean())

    without, visited = (mean(name, PREVALENCE, "age_18_plus") for name in ("baseline", SCENARIO))
    direct, diffusion = (100 * mean(SCENARIO, name, "all") for name in REACH)
    fall = 100 * (1 - visited / without)
    return [f"{without:,.0f}", f"{fall:.0f}", f"{direct:.1f}", f"{diffusion:.0f}"]


def row(label: str, variants: Sequence[str]) -> list[str]:
    by_country = (figures(model, variants) for model in COUNTRIES)
    return [label, *map(" / ".join, zip(*by_country, strict=True))]


def main() -> None:
    logging.disable(logging.WARNING)
    rules = tbmodels.load("zamstar").analyses.sensitivity.variants
    rows = [
        row("None", []),
        *(row(f"`{name}`", [name]) for name in rules),
        row("All seven", rules),
        row("`exact-growth`", ["exact-growth"]),
    ]
    put("models/zamstar.md", "rules", table(HEADER, rows))


if __name__ == "__main__":
    main()
