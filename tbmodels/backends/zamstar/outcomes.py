"""From the kernel's tallies to outcomes by group, and the trial's own measures."""

import numpy as np

from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.parameters import STEPS_PER_YEAR, ZamstarParameters
from tbmodels.core import outcomes
from tbmodels.core.arrays import Floats, Records
from tbmodels.core.individuals.care_outcomes import care_counts, care_outcomes
from tbmodels.core.natural_history.hiv import NO_HIV, ON_ART
from tbmodels.core.outcomes import ALL, Arm, Measure, Outcome, Quotient, divide_or_nan
from tbmodels.core.programmes import services

BAND, HIV = np.indices((codes.BANDS, codes.HIV_STATES))
ADULTS, CHILDREN = "age_18_plus", "age_5_11"
STRATA = {
    ALL: BAND >= 0,
    ADULTS: BAND == codes.BANDS - 1,
    "age_under_18": BAND < codes.BANDS - 1,
    CHILDREN: BAND == 1,
    "hiv_negative": HIV == NO_HIV,
    "hiv_positive": HIV != NO_HIV,
}
GROUPS = tuple(STRATA)
RISK_OF_INFECTION = "Chance that anyone is infected or reinfected within a year"
HOUSEHOLD_SIZES = "household_size_share"

# Name, then the tally that it is a share of the population, and a description.
REACH = {
    "direct_reach": ("visited", "Share ever in a visited household"),
    "diffusion_reach": ("converted", "Share converted by diffusion, before any visit"),
    "ipt_coverage": ("ipt_from_visit", "Share ever given IPT at a visit"),
    "visit_art_coverage": ("art_from_visit", "Share ever started on ART at a visit"),
}
OWN_STOCKS = {
    "on_treatment": (outcomes.PREVALENCE_UNIT, "People on TB treatment"),
    **{name: ("proportion", description) for name, (_, description) in REACH.items()},
}
SURVEYED = {
    name: outcomes.STANDARD_OUTCOMES[name]
    for name in ("population", "tb_prevalence", "hiv_prevalence", "art_coverage")
} | OWN_STOCKS
SURVEY_ONLY = {
    "survey_infection_risk": (
        "proportion",
        "Annual risk of infection just before the survey",
        (CHILDREN,),
    ),
    "survey_hiv_clustering": (
        "ratio",
        "HIV in adults living with another case, over all adults",
        (ADULTS,),
    ),
    "survey_tb_clustering": ("ratio", "The same for TB, averaged up to the survey", (ADULTS,)),
}


def describe(parameters: ZamstarParameters) -> list[Outcome]:
    """Every outcome, with its groups. Those of the survey have its year alone."""
    years, survey = parameters.years.span, range(parameters.survey.year, parameters.survey.year + 1)
    sizes = tuple(f"size_{size}" for size in range(1, parameters.largest_household() + 1))
    return [
        *outcomes.standard_outcomes(years, GROUPS, RISK_OF_INFECTION),
        *(Outcome(name, *details, GROUPS, years) for name, details in OWN_STOCKS.items()),
        *(
            Outcome(
                f"survey_{name}",
                unit,
                f"{name} at the survey, at the start of its year",
                GROUPS,
                survey,
            )
            for name, (unit, _) in SURVEYED.items()
        ),
        *(Outcome(name, *details, survey) for name, details in SURVEY_ONLY.items()),
        outcomes.force_of_infection_outcome(years, GROUPS),
        *services.service_outcomes(years, GROUPS, services.VISITS),
        Outcome(HOUSEHOLD_SIZES, "proportion", "Share of households of this size", sizes, years),
        *care_outcomes(years, codes.CARE_OUTCOMES),
    ]


def outcomes_of(tallies: Records, periods_per_year: int) -> dict[str, Floats]:
    """`tallies` has shape (runs, arms, periods + 1), the survey's being the last."""
    counts = {name: tallies[name] for name in (*codes.FLOWS, *codes.STOCKS)}
    counts |= outcomes.hiv_counts(counts["population"], HIV, ON_ART)
    totals = {
        name: np.stack([values[..., strata].sum(axis=-1) for strata in STRATA.values()], axis=2)
        for name, values in counts.items()
    }
    people = totals["population"]
    infection_rate = divide_or_nan(periods_per_year * totals["infections"], people)
    rates = outcomes.rates_from_counts(totals, periods_per_year) | {
        "annual_risk_of_infection": -np.expm1(-infection_rate),
        outcomes.FORCE_OF_INFECTION: divide_or_nan(
            periods_per_year * totals["first_infections"], totals["never_infected"]
        ),
        "on_treatment": outcomes.PER_100K * divide_or_nan(totals["on_treatment"], people),
        **{name: divide_or_nan(totals[tally], people) for name, (tally, _) in REACH.items()},
    }
    rates |= services.service_counts(tallies, totals[services.TREATMENT_STARTS], services.VISITS)
    rates |= care_counts(tallies, codes.CARE_OUTCOMES)
    survey = tallies[:, :, np.newaxis, -1:]
    child_risk = divide_or_nan(survey["child_risk"], survey["child_risk_steps"])
    return {
        **{name: values[..., :-1] for name, values in rates.items()},
        **{f"survey_{name}": rates[name][..., -1:] for name in SURVEYED},
        "survey_infection_risk": -np.expm1(-STEPS_PER_YEAR * child_risk),
        "survey_hiv_clustering": survey["hiv_clustering"],
        "survey_tb_clustering": divide_or_nan(
            survey["tb_clustering"], survey["tb_clustering_steps"]
        ),
    }


def household_sizes(tallies: Records, largest: int) -> Floats:
    """The shares of occupied houses, from the same tallies as `outcomes_of`."""
    houses = tallies["houses_by_size"][:, :, :-1, 1 : largest + 1].swapaxes(2, 3)
    return divide_or_nan(houses, houses.sum(axis=2, keepdims=True))


def own_measures(parameters: ZamstarParameters) -> list[Measure]:
    """The trial's two ratios, and the reach of visits and of diffusion."""
    survey = range(parameters.survey.year, parameters.survey.year + 1)

    def ratio(name: str, outcome: str, position: int, what: str) -> Measure:
        def compute(arm: Arm, versus: Arm) -> Quotient:
            return Quotient(arm[outcome][:, [position], 0], versus[outcome][:, [position], 0])

        return Measure(
            name,
            "ratio",
            f"{what} at the survey, over the comparator's",
            (ALL,),
            (outcome,),
            compute,
            years=survey,
        )

    def reach(name: str) -> Measure:
        outcome = f"survey_{name}"
        description = f"{REACH[name][1]}, at the survey"
        return Measure(
            f"{name}_percent",
            "percent",
            description,
            GROUPS,
            (outcome,),
            lambda arm, versus: Quotient(100 * arm[outcome][..., 0]),
            years=survey,
        )

    return [
        ratio(
            "prevalence_ratio",
            "survey_tb_prevalence",
            GROUPS.index(ADULTS),
            "TB prevalence in adults",
        ),
        ratio("ari_ratio", "survey_infection_risk", 0, "The risk of infection at ages 5-11"),
        *map(reach, REACH),
    ]
