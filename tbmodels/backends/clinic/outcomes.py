"""From the kernel's tallies to outcomes by group."""

import numpy as np

from tbmodels.backends.clinic import household_sizes
from tbmodels.backends.clinic import records as codes
from tbmodels.backends.clinic.parameters import ClinicParameters
from tbmodels.backends.clinic.settings import step_of
from tbmodels.core import outcomes
from tbmodels.core.arrays import Floats, Records
from tbmodels.core.individuals.care_outcomes import care_counts, care_outcomes
from tbmodels.core.natural_history.hiv import NO_HIV, ON_ART
from tbmodels.core.outcomes import ALL, Outcome, divide, divide_or_nan
from tbmodels.core.programmes.services import TREATMENT_STARTS, service_counts, service_outcomes

SEX, AGE, HIV = np.indices((codes.SEXES, codes.AGES, codes.HIV_STATES))
SEX_GROUPS = {"male": SEX == codes.MALE, "female": SEX == codes.FEMALE}
AGE_GROUPS = {"age_15_29": AGE == 0, "age_30_49": AGE == 1, "age_50_plus": AGE == 2}
SEX_AGE_GROUPS = {f"{s}_{a}": SEX_GROUPS[s] & AGE_GROUPS[a] for s in SEX_GROUPS for a in AGE_GROUPS}
HIV_GROUPS = {"hiv_negative": HIV == NO_HIV, "hiv_positive": HIV != NO_HIV}
STRATA = {ALL: HIV >= 0, **HIV_GROUPS, **SEX_GROUPS, **AGE_GROUPS, **SEX_AGE_GROUPS}

GROUPS = tuple(STRATA)
CASE_GROUPS = (ALL, *HIV_GROUPS, "mdr")
SEXES = (ALL, *SEX_GROUPS)
STRAINS = ("drug_susceptible", "mdr")
GROWTH_YEARS, CHANGE_YEARS = 4, 10

SHARE = "proportion"
OWN = {
    "population_share": (SHARE, "Share of all adults", GROUPS),
    "age_share": (SHARE, "Share of the adults of that sex", tuple(SEX_AGE_GROUPS)),
    "share_of_incidence": (SHARE, "Share of all onsets", CASE_GROUPS),
    "share_of_notifications": (SHARE, "Share of all treatment starts", CASE_GROUPS),
    "tb_mortality_per_population": (
        outcomes.RATE_UNIT,
        "The group's TB deaths, over all adults",
        CASE_GROUPS,
    ),
    "treatment_coverage": ("ratio", "Treatment starts over onsets", (ALL,)),
    "treatment_completion": (SHARE, "Chance that a new course is completed", STRAINS),
    "treatment_death": (SHARE, "Chance that it ends in death from TB", STRAINS),
    "treatment_dropout": (SHARE, "Chance that it ends in dropping out", STRAINS),
    "clinic_prevalence_ratio": (
        "ratio",
        "TB prevalence in clinics over that in all adults",
        (ALL,),
    ),
    "clinic_share_of_contact_time": (SHARE, "Share of contact time spent in clinics", CASE_GROUPS),
    "clinic_share_of_infections": (SHARE, "Share of infections acquired in clinics", CASE_GROUPS),
    "clinic_share_of_disease": (SHARE, "Share of traced onsets acquired in clinics", CASE_GROUPS),
    "household_share_of_disease": (SHARE, "Share of traced onsets acquired at home", CASE_GROUPS),
    "infections": ("people", "Infections and reinfections", CASE_GROUPS),
    "traced_cases": ("people", "Onsets from an infection acquired at 15 or over", CASE_GROUPS),
    "traced_deaths": ("people", "TB deaths from an infection acquired at 15 or over", CASE_GROUPS),
}
# Name, then the outcome that it follows and over how many years.
CHANGES = {
    "population_growth": ("population", GROWTH_YEARS),
    "hiv_prevalence_change": ("hiv_prevalence", CHANGE_YEARS),
    "art_coverage_change": ("art_coverage", CHANGE_YEARS),
}


def describe(parameters: ClinicParameters) -> list[Outcome]:
    """Every outcome, with its groups and years. A change needs enough years to span."""
    years = parameters.years.span
    return [
        *outcomes.standard_outcomes(years, GROUPS, outcomes.RISK_OF_FIRST_INFECTION),
        *(Outcome(name, *details, years) for name, details in OWN.items()),
        *(
            Outcome(name, "relative change", f"Change in {of} over {lag} years", SEXES, years[lag:])
            for name, (of, lag) in CHANGES.items()
            if len(years) > lag
        ),
        outcomes.force_of_infection_outcome(years, GROUPS),
        *service_outcomes(years, GROUPS),
        *household_sizes.describe(years),
        *care_outcomes(years, codes.CARE_OUTCOMES),
    ]


def _by_group(counts: Floats, groups: tuple[str, ...] = GROUPS) -> Floats:
    """Sum (runs, arms, periods, sex, age, HIV) to (runs, arms, groups, periods)."""
    return np.stack([counts[..., STRATA[name]].sum(axis=-1) for name in groups], axis=2)


def _by_case_group(counts: Floats) -> Floats:
    """The same for counts that have a last axis for the strain."""
    everyone = _by_group(counts.sum(axis=-1), CASE_GROUPS[:-1])
    return np.concatenate([everyone, _by_group(counts[..., 1], (ALL,))], axis=2)


def _select(values: Floats, groups: tuple[str, ...]) -> Floats:
    return values[:, :, [GROUPS.index(name) for name in groups]]


def outcomes_of(
    parameters: ClinicParameters, settings: Records, tallies: Records, periods_per_year: int
) -> dict[str, Floats]:
    """Every outcome's values, from tallies of shape (runs, arms, periods)."""
    population = tallies["population"]
    counts = {
        "population": population,
        **outcomes.hiv_counts(population, HIV, ON_ART),
        **{name: tallies[name].sum(axis=-1) for name in ("prevalent", "treatment_starts")},
        **{name: tallies[name].sum(axis=(-1, -2)) for name in ("onsets", "deaths")},
    }
    totals = {name: _by_group(values) for name, values in counts.items()}
    results = outcomes.rates_from_counts(totals, periods_per_year)
    results |= service_counts(tallies, totals[TREATMENT_STARTS])
    results |= care_counts(tallies, codes.CARE_OUTCOMES)
    years_uninfected = _by_group(tallies["uninfected"]) / periods_per_year
    force = divide_or_nan(_by_group(tallies["first_infections"]), years_uninfected)
    people = results["population"]
    of_that_sex = _select(people, tuple(name.partition("_")[0] for name in SEX_AGE_GROUPS))
    results |= {
        "annual_risk_of_infection": -np.expm1(-force),
        outcomes.FORCE_OF_INFECTION: force,
        "population_share": divide_or_nan(people, people[:, :, :1]),
        "age_share": divide_or_nan(_select(people, tuple(SEX_AGE_GROUPS)), of_that_sex),
    }
    for name, (of, lag) in CHANGES.items():
        # Even by step, a change over years is from one mid-year to another.
        values = _select(results[of], SEXES)[..., periods_per_year // 2 :: periods_per_year]
        results[name] = divide_or_nan(values[..., lag:] - values[..., :-lag], values[..., :-lag])
    return (
        results
        | _case_outcomes(tallies, people[:, :, :1], periods_per_year)
        | _treatment_chances(parameters, settings, tallies, periods_per_year)
        | household_sizes.outcomes_of(settings)
    )


def _case_outcomes(tallies: Records, adults: Floats, periods_per_year: int) -> dict[str, Floats]:
    def traced(name: str, place: int | None = None) -> Floats:
        counts = tallies[name]
        return _by_case_group(
            counts[..., codes.HOME :].sum(axis=-1) if place is None else counts[..., place]
        )

    onsets, deaths = (_by_case_group(tallies[name].sum(axis=-1)) for name in ("onsets", "deaths"))
    starts = _by_case_group(tallies["treatment_starts"])
    prevalent = _by_case_group(tallies["prevalent"])
    of_cases = tallies["case_contact_minutes"].swapaxes(2, 3)
    by_place = [
        _by_group(minutes, CASE_GROUPS[:-1])
        for minutes in np.moveaxis(tallies["contact_minutes"], -1, 0)
    ]
    minutes = np.concatenate([np.stack(by_place, axis=-1), of_cases[:, :, 1:]], axis=2)
    in_clinic = minutes[..., codes.CLINIC]
    cases_in_clinic = of_cases[:, :, :1, :, codes.CLINIC] + of_cases[:, :, 1:, :, codes.CLINIC]
    adult_years = adults / periods_per_year
    return {
        "share_of_incidence": divide_or_nan(onsets, onsets[:, :, :1]),
        "share_of_notifications": divide_or_nan(starts, starts[:, :, :1]),
        "tb_mortality_per_population": outcomes.PER_100K * divide_or_nan(deaths, adult_years),
        "treatment_coverage": divide_or_nan(starts[:, :, :1], onsets[:, :, :1]),
        "clinic_prevalence_ratio": divide_or_nan(
            cases_in_clinic * adults, in_clinic[:, :, :1] * prevalent[:, :, :1]
        ),
        "clinic_share_of_contact_time": divide_or_nan(in_clinic, minutes.sum(axis=-1)),
        "clinic_share_of_infections": divide_or_nan(
            traced("infections", codes.CLINIC), traced("infections")
        ),
        "clinic_share_of_disease": divide_or_nan(traced("onsets", codes.CLINIC), traced("onsets")),
        "household_share_of_disease": divide_or_nan(traced("onsets", codes.HOME), traced("onsets")),
        "infections": traced("infections"),
        "traced_cases": traced("onsets"),
        "traced_deaths": traced("deaths"),
    }


def _treatment_chances(
    parameters: ClinicParameters, settings: Records, tallies: Records, periods_per_year: int
) -> dict[str, Floats]:
    """In closed form, because a run starts too few MDR courses in a year to count them."""
    setting = settings[..., np.newaxis]
    death, dropout, months = (
        settings[name][..., np.newaxis]
        for name in ("treatment_death", "dropout", "treatment_months")
    )
    within_year = np.arange(periods_per_year) / periods_per_year if periods_per_year > 1 else 0.5
    census_steps = step_of(parameters, np.add.outer(parameters.years.span, within_year).ravel())
    short_share = setting["short_mdr_share"] * (census_steps >= setting["short_mdr_step"])
    short = np.stack([np.zeros_like(short_share), short_share], axis=2)
    leaving = death + dropout
    completion = (1 - short) * np.exp(-leaving * months)
    completion += short * np.exp(-leaving * setting["short_mdr_months"][..., np.newaxis])
    completion = _with_programmes(completion, tallies)
    return {
        "treatment_completion": completion,
        "treatment_death": (1 - completion) * divide(death, leaving),
        "treatment_dropout": (1 - completion) * divide(dropout, leaving),
    }


def _with_programmes(usual: Floats, tallies: Records) -> Floats:
    """While one changes success, the chance of completion is the mean of the new courses'."""
    starts = tallies["treatment_starts"].sum(axis=(-4, -3, -2))
    mean = divide_or_nan(tallies["expected_completions"], starts).swapaxes(2, 3)
    return np.where(tallies["success_is_changed"].swapaxes(2, 3) > 0, mean, usual)
