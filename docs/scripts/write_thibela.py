"""Refit Thibela under each assumption about IPT and each rate of detection, for models/thibela.md.

The results that validation.md already holds are left out.
"""

from collections.abc import Callable
from functools import cache

from pages import put, table

import tbmodels

PAGE = "models/thibela.md"
STARTS = 2
DEFAULT = None
ASSUMPTIONS = ("assumption-1", "assumption-2", DEFAULT)
INCIDENCE, PREVALENCE = "measured_incidence_impact_percent", "prevalence_impact_percent"
# The trial's intervention arm, per 100,000.
TRIAL_LEVELS = {"measured_incidence": 3020, "survey_prevalence": 2350}
# Scenario, group and the paper's reduction in incidence by 2017.
REDUCTIONS = [
    ("less-delay", "all", "About 25"),
    ("art-all", "all", "30"),
    ("xpert-screening", "all", "30"),
    ("xpert-diagnosis", "all", "Slight"),
    ("combined", "all", "60"),
    ("combined-ipt", "all", "70"),
    ("combined-ipt", "hiv_positive", "80"),
]


@cache
def fit(variant: str | None) -> tbmodels.FitTable:
    return tbmodels.calibrate("thibela", variant=variant, samples=STARTS, jobs=1)


@cache
def effects(variant: str | None) -> tbmodels.Table:
    return tbmodels.intervene(fit(variant).best, jobs=1)


def effect(variant: str | None, measure: str, scenario: str = "trial", group: str = "all") -> float:
    (row,) = effects(variant).where(scenario=scenario, measure=measure, group=group)
    return float(row["estimate"])


def deviance(variant: str | None) -> float:
    return float(fit(variant).diagnostics["deviance"])


def by_assumption(result: Callable[[str | None], float], digits: int = 1) -> str:
    return ", ".join(f"{result(variant):.{digits}f}" for variant in ASSUMPTIONS)


def refitted_rows() -> list[list[str]]:
    def once(measure: str, scenario: str = "trial", group: str = "all") -> str:
        return f"{effect(DEFAULT, measure, scenario, group):.1f}"

    return [
        [
            "Impact on measured incidence, %",
            "24.6, 18.1, 11.3",
            by_assumption(lambda v: effect(v, INCIDENCE)),
        ],
        [
            "Impact on measured incidence, weighted by size, %",
            "",
            by_assumption(lambda v: effect(v, INCIDENCE, group="size_weighted")),
        ],
        [
            "Impact on prevalence, %",
            "17.2, 10.7, 7.3",
            by_assumption(lambda v: effect(v, PREVALENCE)),
        ],
        ["Deviance", "400, 382, 358", by_assumption(deviance, 0)],
        [
            "Points that `optimised-trial` adds to the impact on incidence",
            "21, not given, 13",
            by_assumption(lambda v: effect(v, INCIDENCE, "optimised-trial") - effect(v, INCIDENCE)),
        ],
        ["Disease from reinfection, %", "85", once("disease_from_reinfection_percent")],
        ["Disease attributable to HIV, %", "60-70", once("attributable_to_hiv_percent")],
        [
            "Disease attributable to silicosis, %",
            "Under 10",
            once("attributable_to_silicosis_percent"),
        ],
        *(
            [
                f"Reduction in incidence by 2017: `{scenario}`"
                f"{'' if group == 'all' else f', in the group `{group}`'}, %",
                published,
                once("final_incidence_reduction_percent", scenario, group),
            ]
            for scenario, group, published in REDUCTIONS
        ),
    ]


def level_row(variant: str | None) -> list[str]:
    levels = tbmodels.simulate(fit(variant).best, scenario="trial", group="all", jobs=1)
    return [
        f"`{variant}`" if variant else "No variant",
        *(
            f"{100 * levels.where(outcome=outcome)['value'][0] / observed:.0f}"
            for outcome, observed in TRIAL_LEVELS.items()
        ),
        *(f"{effect(variant, measure):.1f}" for measure in (INCIDENCE, PREVALENCE)),
        f"{deviance(variant):.0f}",
    ]


def main() -> None:
    put(PAGE, "refitted", table(["Result", "Paper", "Refitted"], refitted_rows()))
    header = [
        *("Variant", "Measured incidence, % of the trial's", "Prevalence, % of the trial's"),
        *("Impact on incidence, %", "Impact on prevalence, %", "Deviance"),
    ]
    put(PAGE, "levels", table(header, map(level_row, (DEFAULT, "table-3", "trial-levels"))))


if __name__ == "__main__":
    main()
