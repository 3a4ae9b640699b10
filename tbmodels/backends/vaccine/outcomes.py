"""From either engine's tallies to outcomes by group."""

import numpy as np

from tbmodels.backends.vaccine import records as codes
from tbmodels.backends.vaccine.parameters import VaccineParameters
from tbmodels.core import outcomes
from tbmodels.core.arrays import Floats, Records
from tbmodels.core.health import INSTANT_CURES, health_results
from tbmodels.core.individuals.care_outcomes import care_counts, care_outcomes
from tbmodels.core.natural_history.hiv import NO_HIV, STAGED_ART, STAGED_STATES, UNSTAGED, ByStage
from tbmodels.core.outcomes import ALL, FORCE_OF_INFECTION, Outcome, divide_or_nan
from tbmodels.core.programmes import services

KIND, BAND, HIV = np.indices((codes.CLASSES, codes.BANDS, STAGED_STATES))
FROM_AGE = np.array([0, *codes.BAND_LIMITS])[BAND]
MINERS, ADULTS = KIND >= codes.AT_MINE, FROM_AGE >= 15
SEXES = {"male": KIND != codes.WOMAN, "female": KIND == codes.WOMAN}
AGES = {
    f"age_{low}_{high - 1 if high else 'plus'}": (low <= FROM_AGE) & ((high or np.inf) > FROM_AGE)
    for low, high in ((0, 15), (15, 25), (25, 35), (35, 55), (55, None), (15, None))
}
STRATA = {
    ALL: KIND >= 0,
    "miners": MINERS,
    "non_miners": ~MINERS,
    "hiv_negative": HIV == NO_HIV,
    "hiv_positive": HIV != NO_HIV,
    **SEXES,
    **AGES,
    **{f"{sex}_{age}": SEXES[sex] & AGES[age] for sex in SEXES for age in AGES},
}
GROUPS = tuple(STRATA)
STAGES = tuple(ByStage.model_fields)
# Counted, but reported only through the outcomes that need them.
MORE_STRATA = [
    MINERS & (FROM_AGE >= 30) & (FROM_AGE < 50),
    *(ADULTS & (hiv == HIV) for hiv in range(STAGED_ART)),
]
MEMBERSHIP = np.array([*STRATA.values(), *MORE_STRATA], float).reshape(-1, KIND.size)

COUNTERPART = "counterpart_cases"
OWN = {
    "share_of_incidence": ("proportion", "Share of all onsets", GROUPS),
    "share_aged_30_49": ("proportion", "Share of miners aged 30 to under 50", ("miners",)),
    "hiv_incidence_ratio": (
        "ratio",
        "TB incidence off ART over that without HIV, ages 15+",
        STAGES,
    ),
    "doses": ("doses", "The same as vaccine_doses", (ALL,)),
    COUNTERPART: ("people", "tb_cases with the same doses given by the other strategy", GROUPS),
}


def describe(parameters: VaccineParameters) -> list[Outcome]:
    """Every outcome, with its groups and years."""
    years = parameters.years.span
    return [
        *outcomes.standard_outcomes(years, GROUPS, outcomes.RISK_OF_FIRST_INFECTION),
        *(Outcome(name, *details, years) for name, details in OWN.items()),
        outcomes.force_of_infection_outcome(years, GROUPS),
        *services.service_outcomes(years, GROUPS),
        *care_outcomes(years, codes.CARE_OUTCOMES),
    ]


def outcomes_of(tallies: Records, periods_per_year: int) -> dict[str, Floats]:
    """Every outcome but `COUNTERPART`, from tallies of shape (runs, arms, periods)."""
    counts = {name: tallies[name] for name in (*codes.FLOWS, *codes.STOCKS)}
    counts |= outcomes.hiv_counts(counts["population"], HIV, STAGED_ART)
    # einsum adds in one order whatever the shape, so equal arms stay equal to the bit.
    totals = {
        name: np.einsum("rayc,gc->ragy", values.reshape(*tallies.shape, -1), MEMBERSHIP)
        for name, values in counts.items()
    }
    named = len(GROUPS)
    rates = outcomes.rates_from_counts(totals, periods_per_year)
    years_uninfected = totals["uninfected"] / periods_per_year
    rates[FORCE_OF_INFECTION] = divide_or_nan(totals["first_infections"], years_uninfected)
    rates["annual_risk_of_infection"] = -np.expm1(-rates[FORCE_OF_INFECTION])
    by_stage, people = rates["tb_incidence"][:, :, named + 1 :], totals["population"]
    return {name: values[:, :, :named] for name, values in rates.items()} | {
        "share_of_incidence": divide_or_nan(
            totals["onsets"][:, :, :named], totals["onsets"][:, :, :1]
        ),
        "share_aged_30_49": divide_or_nan(
            people[:, :, [named]], people[:, :, [GROUPS.index("miners")]]
        ),
        "hiv_incidence_ratio": divide_or_nan(by_stage[:, :, 1:], by_stage[:, :, :1]),
        "doses": tallies[services.DOSES][:, :, np.newaxis],
        **services.service_counts(tallies, totals[services.TREATMENT_STARTS][:, :, :named]),
        **care_counts(tallies, codes.CARE_OUTCOMES),
    }


def health_of(tallies: Records) -> dict[str, Floats]:
    """Treatment cures at once in this model."""
    health, treated = tallies["health"], tallies[services.TREATMENT_STARTS].sum(axis=(-3, -2))
    for stage, hiv in enumerate(UNSTAGED):
        health[INSTANT_CURES][..., hiv] += treated[..., stage]
    return health_results(health)
