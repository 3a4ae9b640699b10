"""Run the vaccine model's variants and readings, and write the tables in models/vaccine.md."""

import logging
from typing import Any

from pages import put, table

import tbmodels

PAGE, TWIN, INDIVIDUAL_RUNS = "models/vaccine.md", {"engine": "twin"}, 30
MINE, COMMUNITY = "mine-targeted", "community-targeted"
HEADER = ("Doses", "Averted per dose, mine", "Averted per dose, community", "Ratio")
VARIANTS = (
    "efficacy-30",
    "efficacy-90",
    "uptake-50",
    "against-infection",
    "pre-infection",
    "first-10-years",
)
READINGS: dict[str, dict[str, object]] = {
    "The defaults": {},
    "A new dose once protection has waned": {"campaign.redosing": "after-waning"},
    "A dose at every return to the mine": {"campaign.redosing": "every-return"},
    "The community campaign reaches miners only at home": {"campaign.community_miners": "at-home"},
    "The community campaign never reaches miners": {"campaign.community_miners": "never"},
    '"Adults" start at 18, not at the paper\'s 10': {"campaign.community_min_age": 18},
}


def figures(**options: Any) -> list[str]:
    effects = tbmodels.intervene(
        "vaccine", scenario=[MINE, COMMUNITY], group="all", jobs=1, **options
    )

    def estimate(scenario: str, measure: str) -> float:
        return float(effects.where(scenario=scenario, measure=measure)["estimate"][0])

    return [
        f"{round(estimate(MINE, 'doses'), -2):,.0f}",
        *(f"{estimate(name, 'cases_averted_per_dose'):.3f}" for name in (MINE, COMMUNITY)),
        f"{estimate(MINE, 'mine_to_community_ratio'):.2f}",
    ]


def variants_table() -> str:
    rows = [
        ["None", *figures(set=TWIN)],
        *([f"`{name}`", *figures(set=TWIN, variant=name)] for name in VARIANTS),
        ["None, on individuals", *figures(runs=INDIVIDUAL_RUNS)],
        ["`households`, on individuals", *figures(runs=INDIVIDUAL_RUNS, variant="households")],
    ]
    return table(["Variant", *HEADER], rows)


def readings_table() -> str:
    rows = (
        [
            reading,
            "".join(f"`{key}={value}`" for key, value in changes.items()),
            *figures(ensemble="none", set=TWIN | changes),
        ]
        for reading, changes in READINGS.items()
    )
    return table(["Reading", "`--set`", *HEADER], rows)


def main() -> None:
    logging.disable(logging.WARNING)
    put(PAGE, "variants", variants_table())
    put(PAGE, "readings", readings_table())


if __name__ == "__main__":
    main()
