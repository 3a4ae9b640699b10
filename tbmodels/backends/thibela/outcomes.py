"""From the kernel's tallies to outcomes by group, and to the record of health."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from tbmodels.backends.thibela.batches import run_settings
from tbmodels.backends.thibela.parameters import ThibelaParameters
from tbmodels.backends.thibela.records import BAND_ENDS, BAND_STARTS, FROM_40, HIV_POSITIVE, STRATA
from tbmodels.backends.thibela.risks import set_progression
from tbmodels.backends.thibela.settings import origin_year, survey_weeks, year_of
from tbmodels.core import outcomes
from tbmodels.core.arrays import Flags, Floats, Records
from tbmodels.core.health import (
    HEALTH,
    ONSETS,
    PERSON_YEARS,
    TB_DEATHS,
    health_results,
    spread_over_ages,
)
from tbmodels.core.natural_history.art import NO_SERIES
from tbmodels.core.natural_history.hiv import NO_HIV, ON_ART, UNTREATED_HIV
from tbmodels.core.outcomes import ALL, PER_100K, PREVALENCE_UNIT, RATE_UNIT, Outcome, divide_or_nan
from tbmodels.core.programmes.services import (
    ART_YEARS,
    COUNTED,
    RISK_YEARS,
    TREATMENT_STARTS,
    service_outcomes,
)
from tbmodels.core.time_steps import WEEKS_PER_YEAR

AGE_GROUPS = {"age_under_40": ~FROM_40, "age_40_plus": FROM_40}
STRATUM_GROUPS = {
    ALL: np.ones(STRATA, bool),
    "hiv_negative": ~HIV_POSITIVE,
    "hiv_positive": HIV_POSITIVE,
    **AGE_GROUPS,
}

SERVICES = (*COUNTED, RISK_YEARS)
RISK_OF_INFECTION = "Sum of a year's weekly risks of exposure, capped at 1"
OWN_YEARLY = {
    "ipt_coverage": ("proportion", "Share on a course of IPT, or continuing after one"),
    "on_treatment": (PREVALENCE_UNIT, "People on TB treatment at mid-year"),
    "smear_positive_share": ("proportion", "Share of untreated cases that are smear-positive"),
    "reinfection_share": ("proportion", "Share of onsets that follow a recent reinfection"),
}
YEARLY = frozenset(
    [
        *outcomes.STANDARD_OUTCOMES,
        *OWN_YEARLY,
        outcomes.FORCE_OF_INFECTION,
        *SERVICES,
        TREATMENT_STARTS,
    ]
)
TRIAL = {
    "measured_incidence": (RATE_UNIT, "Treatment starts in the trial's measurement period"),
    "survey_prevalence": (PREVALENCE_UNIT, "Untreated disease at the trial's final survey"),
    "measured_reinfection_share": ("proportion", "reinfection_share in the measurement period"),
}
AT_ENROLMENT = {
    "contact_rate": ("per year", "Effective contact rate, as given or as solved"),
    "risk_at_enrolment": ("proportion", "Annual risk of infection at enrolment, mean of clusters"),
}
UNCHANGED, WITHOUT_HIV, WITHOUT_SILICOSIS = 0, 1, 2
# Name, then the arm that lacks the factor, whether before ART, and a description.
ATTRIBUTABLE = {
    f"attributable_to_{factor}{when}": (
        arm,
        bool(when),
        f"Share of a year's onsets due to {label}, {time}, without intervention",
    )
    for factor, label, arm in (
        ("hiv", "HIV", WITHOUT_HIV),
        ("silicosis", "silicosis", WITHOUT_SILICOSIS),
    )
    for when, time in (("", "from enrolment"), ("_before_art", "before ART"))
}


class Grouping(NamedTuple):
    """Groups of miners: first sets of strata across clusters, then sets within each cluster."""

    names: tuple[str, ...]
    within_cluster: tuple[Flags, ...]

    def totals(self, counts: Floats) -> Floats:
        """Sum (draws, arms, clusters, periods, strata) to (draws, arms, groups, periods)."""
        pooled = _sum_in_order(counts, axis=2)[:, :, np.newaxis]
        across = [_sum_in_order(pooled[..., strata]) for strata in STRATUM_GROUPS.values()]
        within = [_sum_in_order(counts[..., strata]) for strata in self.within_cluster]
        return np.concatenate([*across, *within], axis=2)


def _sum_in_order(values: Floats, axis: int = -1) -> Floats:
    """numpy's own order depends on the array's shape, so equal arms could differ by a bit."""
    before: Any = (slice(None),) * (axis % values.ndim)  # np.moveaxis would take longer than a sum
    total: Floats = reduce(np.add, (values[(*before, at)] for at in range(values.shape[axis])))
    return total


def cluster_groups(parameters: ThibelaParameters) -> tuple[str, ...]:
    """The name of each cluster's group, in the order of the table."""
    return tuple(f"cluster_{cluster.name}" for cluster in parameters.clusters)


def usual_grouping(parameters: ThibelaParameters) -> Grouping:
    """Everyone, each HIV status, each age group and each cluster."""
    return Grouping((*STRATUM_GROUPS, *cluster_groups(parameters)), (STRATUM_GROUPS[ALL],))


def trial_grouping(parameters: ThibelaParameters) -> Grouping:
    """Adds each age group of each cluster, to which the paper fits."""
    usual = usual_grouping(parameters)
    by_age = [f"{cluster}_{age}" for age in AGE_GROUPS for cluster in cluster_groups(parameters)]
    return Grouping((*usual.names, *by_age), (*usual.within_cluster, *AGE_GROUPS.values()))


def describe(parameters: ThibelaParameters) -> list[Outcome]:
    """Outcomes of the trial stand under the year of its last survey, or its first enrolment."""
    years, groups = parameters.years.span, usual_grouping(parameters).names
    closing = year_of(parameters, survey_weeks(parameters).max() - 1)
    opening = int(min(cluster.start_year for cluster in parameters.clusters))
    at_close, at_opening = range(closing, closing + 1), range(opening, opening + 1)
    trial_groups = trial_grouping(parameters).names
    return [
        *outcomes.standard_outcomes(years, groups, RISK_OF_INFECTION),
        *(Outcome(name, *text, groups, years) for name, text in OWN_YEARLY.items()),
        *(Outcome(name, *text, trial_groups, at_close) for name, text in TRIAL.items()),
        *(Outcome(name, *text, (ALL,), at_opening) for name, text in AT_ENROLMENT.items()),
        *(
            Outcome(name, "proportion", description, groups, at_opening)
            for name, (_, _, description) in ATTRIBUTABLE.items()
        ),
        outcomes.force_of_infection_outcome(years, groups),
        *service_outcomes(years, groups, RISK_YEARS),
    ]


def reported_periods(parameters: ThibelaParameters, tallies: Records, per_year: int = 1) -> Records:
    """The tallies, without those before years.first and without the trial's."""
    return tallies[..., (parameters.years.first - origin_year(parameters)) * per_year : -1]


def yearly_outcomes(
    parameters: ThibelaParameters, tallies: Records, per_year: int
) -> dict[str, Floats]:
    """Those of `YEARLY`, of shape (draws, arms, groups, periods), for so many periods a year."""
    tallies = reported_periods(parameters, tallies, per_year)
    totals = usual_grouping(parameters).totals
    population, prevalent = totals(tallies["population"]), totals(tallies["prevalent"])
    onsets, deaths = totals(tallies["onsets"]), totals(tallies["deaths"])
    with_hiv = totals(tallies["population"] * HIV_POSITIVE)
    person_years = population / per_year
    # The paper's annual risk is the sum of the weekly risks.
    risk = divide_or_nan(totals(tallies["force"] * tallies["population"]), person_years)
    treated = totals(tallies["treatment_starts"])
    force = tallies["force"] - tallies["force_stopped_by_vaccine"]
    return {
        "population": population,
        "tb_incidence": PER_100K * divide_or_nan(onsets, person_years),
        "tb_notifications": PER_100K * divide_or_nan(treated, person_years),
        "tb_mortality": PER_100K * divide_or_nan(deaths, person_years),
        "tb_prevalence": PER_100K * divide_or_nan(prevalent, population),
        "annual_risk_of_infection": np.minimum(risk, 1.0),
        outcomes.FORCE_OF_INFECTION: divide_or_nan(
            totals(force * tallies["population"]), person_years
        ),
        "hiv_prevalence": divide_or_nan(with_hiv, population),
        "art_coverage": divide_or_nan(totals(tallies["on_art"]), with_hiv),
        "tb_cases": onsets,
        "tb_deaths": deaths,
        "ipt_coverage": divide_or_nan(totals(tallies["on_ipt"]), population),
        "on_treatment": PER_100K * divide_or_nan(totals(tallies["on_treatment"]), population),
        "smear_positive_share": divide_or_nan(totals(tallies["smear_positive"]), prevalent),
        "reinfection_share": divide_or_nan(totals(tallies["reinfection_onsets"]), onsets),
        TREATMENT_STARTS: treated,
        **{name: _sum_in_order(tallies[name], axis=2)[:, :, np.newaxis] for name in SERVICES},
    }


def trial_outcomes(
    parameters: ThibelaParameters, settings: Records, tallies: Records
) -> dict[str, Floats]:
    """Those of `TRIAL` and `AT_ENROLMENT`, which come from the last tally."""
    trial = tallies[..., -1:]
    totals = trial_grouping(parameters).totals
    population = totals(trial["population"])
    person_years = population * parameters.trial.measurement_weeks / WEEKS_PER_YEAR
    counted = 1 - np.reshape(parameters.trial.possible_case_share, (-1, 1, 1, 1))
    treated = totals(trial["treatment_starts"]) * counted
    force = _sum_in_order(trial["force_at_enrolment"][..., :1], axis=2) / len(parameters.clusters)
    return {
        "measured_incidence": PER_100K * divide_or_nan(treated, person_years),
        "survey_prevalence": PER_100K * divide_or_nan(totals(trial["prevalent"]), population),
        "measured_reinfection_share": divide_or_nan(
            totals(trial["reinfection_onsets"]), totals(trial["onsets"])
        ),
        "contact_rate": WEEKS_PER_YEAR * settings["contact_rate"][:, :, :1, np.newaxis],
        "risk_at_enrolment": WEEKS_PER_YEAR * force,
    }


def _onsets_without_risk_factors(
    parameters: ThibelaParameters, controls: Records, usable: Flags, before_art: bool
) -> Floats:
    """Section 4.5: a risk factor is taken out of the control clusters for one year.

    Returns that year's onsets, shape (draws, 3, clusters, strata), for controls (draws, clusters).
    """
    settings = np.repeat(controls[:, np.newaxis], 3, axis=1)
    if before_art:
        settings["art_at_survey"], settings["art_series"]["start"] = 0.0, NO_SERIES
    start = 0 if before_art else settings["enrolment_week"]
    settings["branch_week"] = settings["measurement_week"] = start
    settings["end_week"] = settings["survey_week"] = start + WEEKS_PER_YEAR

    without_hiv = settings[:, WITHOUT_HIV]
    without_hiv["hiv_risk"], without_hiv["bands"] = 1.0, 0
    silicosis_risk = parameters.silicosis.relative_risk.hiv_negative
    set_progression(without_hiv, parameters, silicosis_risk, has_hiv=False)
    set_progression(settings[:, WITHOUT_SILICOSIS], parameters, 1.0)
    onsets: Floats = run_settings(settings, usable.copy(), years=0)["onsets"][..., -1, :]
    return onsets


def attributable_outcomes(
    parameters: ThibelaParameters, settings: Records, usable: Flags
) -> dict[str, Floats]:
    """The same in every arm, because they describe the first, which has no intervention."""
    totals = usual_grouping(parameters).totals
    onsets = {}
    for before_art in (False, True):
        by_stratum = _onsets_without_risk_factors(parameters, settings[:, 0], usable, before_art)
        onsets[before_art] = totals(by_stratum[..., np.newaxis, :])
    shares = {}
    for name, (arm, before_art, _) in ATTRIBUTABLE.items():
        unchanged = onsets[before_art][:, [UNCHANGED]]
        share = divide_or_nan(unchanged - onsets[before_art][:, [arm]], unchanged)
        shares[name] = np.repeat(share, settings.shape[1], axis=1)
    return shares


def health_of(tallies: Records) -> dict[str, Floats]:
    """For tallies (draws, arms, clusters, years). Within an age band, every age is as likely."""
    health = np.zeros(tallies[:, :, 0].shape, HEALTH)
    for name, tallied in ((ONSETS, "onsets"), (TB_DEATHS, "deaths")):
        events = _sum_in_order(tallies[tallied], axis=2)
        by_band = events[..., HIV_POSITIVE] + events[..., ~HIV_POSITIVE]
        for band, (start, end) in enumerate(zip(BAND_STARTS, BAND_ENDS, strict=True)):
            ages = slice(start, end + 1)
            health[name][..., ages] += by_band[..., [band]] * spread_over_ages(start, end)[ages]

    ill, treated = (
        tallies[name] / WEEKS_PER_YEAR for name in ("weeks_untreated", "weeks_on_treatment")
    )
    # Everyone who leaves or dies is replaced, so a stratum's size is its person-years.
    by_tb = np.stack([tallies["population"] - ill - treated, ill, treated], axis=-2)
    with_hiv = _sum_in_order(by_tb[..., HIV_POSITIVE])
    coverage = outcomes.divide(tallies[ART_YEARS], _sum_in_order(with_hiv))
    on_art = with_hiv * coverage[..., np.newaxis]
    lived = {
        NO_HIV: _sum_in_order(by_tb[..., ~HIV_POSITIVE]),
        UNTREATED_HIV: with_hiv - on_art,
        ON_ART: on_art,
    }
    for hiv, years in lived.items():
        health[PERSON_YEARS][..., hiv] = _sum_in_order(years, axis=2)
    return health_results(health)
