"""From parameters to the weekly rates that the kernels read.

Parameters that are drawn have shape (draws, 1, 1), so every formula here broadcasts to
(draws, clusters, strata).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tbmodels.backends.thibela import detection, offer_plan
from tbmodels.backends.thibela import records as codes
from tbmodels.backends.thibela.interventions import (
    ArtScaleUp,
    FasterTreatment,
    MassIpt,
    Part,
    ThibelaIntervention,
)
from tbmodels.backends.thibela.parameters import Company, ThibelaParameters
from tbmodels.backends.thibela.risk_changes import risk_changes_of
from tbmodels.backends.thibela.risks import set_bands, set_progression
from tbmodels.core.arrays import Drawn, Floats, Integers, Records, for_each_arm
from tbmodels.core.natural_history import treatment
from tbmodels.core.natural_history.art import power_curve_exponent, set_art_series
from tbmodels.core.programmes.kinds import programmes_of
from tbmodels.core.programmes.offers import Clock
from tbmodels.core.schema import ByHiv
from tbmodels.core.time_steps import WEEKS_PER_MONTH, WEEKS_PER_YEAR, chance_per_step

RETENTION_WEEKS = 26
NEVER = 2**40
STARTS = (
    "round_week",
    "treatment_week",
    "xpert_week",
    "scale_up_week",
    "isolation_week",
    "programme_week",
)


def first_art_year(parameters: ThibelaParameters) -> int:
    """The earliest, over the clusters' companies and any `art_series`."""
    starts = [parameters.companies[site.company].art_start_year for site in parameters.clusters]
    return math.floor(min([*starts, *(row.year for row in parameters.art_series[:1])]))


def origin_year(parameters: ThibelaParameters) -> int:
    """The run starts, in equilibrium, no later than any cluster's first ART."""
    return min(parameters.years.first, first_art_year(parameters))


def week_of(parameters: ThibelaParameters, year: Drawn) -> Integers:
    """The nearest week, counted from the start of the run."""
    weeks: Integers = np.rint((year - origin_year(parameters)) * WEEKS_PER_YEAR).astype(np.int64)
    return weeks


def clock_of(parameters: ThibelaParameters) -> Clock:
    """What turns a programme's dates into weeks of the run."""
    return Clock(origin_year(parameters), WEEKS_PER_YEAR, parameters.years.reference)


def year_of(parameters: ThibelaParameters, week: int) -> int:
    """The calendar year that a week of the run is in."""
    return origin_year(parameters) + int(week) // WEEKS_PER_YEAR


def column(parameters: ThibelaParameters, name: str) -> Floats:
    """A column of the table of clusters, with shape (clusters, 1)."""
    return np.array([[getattr(cluster, name)] for cluster in parameters.clusters])


def survey_weeks(parameters: ThibelaParameters) -> Integers:
    """The week of each cluster's final survey, with shape (clusters, 1)."""
    opening = week_of(parameters, column(parameters, "start_year"))
    after_enrolment = parameters.trial.wait_weeks + parameters.trial.measurement_weeks
    return opening + column(parameters, "enrolment_weeks").astype(np.int64) + after_enrolment


def build_settings(
    parameters: ThibelaParameters,
    interventions: Sequence[ThibelaIntervention],
    draws: int,
    years: int,
) -> Records:
    """Settings of shape (draws, arms, clusters), to run for `years` and up to the survey."""
    usual = np.zeros((draws, len(parameters.clusters)), codes.SETTING)
    _set_workforce(usual, parameters)
    _set_disease(usual, parameters)
    _set_hiv(usual, parameters)
    _set_care(usual, parameters)
    _set_schedule(usual, parameters, years)
    settings = for_each_arm(usual, len(interventions))
    for arm, intervention in enumerate(interventions):
        _intervene(settings[:, arm], parameters, intervention)
        _allow_for_programmes(settings[:, arm], parameters, intervention)
    branch = usual["enrolment_week"]
    for start in STARTS:
        branch = np.minimum(branch, settings[start].min(axis=1))
    settings["branch_week"] = branch[:, np.newaxis]
    return settings


def _put(settings: Records, **values: Drawn) -> None:
    """Set fields that have one number for each draw and cluster, or one row of strata."""
    for name, value in values.items():
        field = settings[name]
        (field if field.ndim > settings.ndim else field[..., np.newaxis])[...] = value


def _by_hiv(values: ByHiv[float]) -> Drawn:
    return np.where(codes.HIV_POSITIVE, values.hiv_positive, values.hiv_negative)


def _companies(parameters: ThibelaParameters) -> list[tuple[Company, list[int]]]:
    """Each company that has clusters, with their positions."""
    positions: dict[str, list[int]] = {}
    for position, cluster in enumerate(parameters.clusters):
        positions.setdefault(cluster.company, []).append(position)
    return [(parameters.companies[name], sites) for name, sites in positions.items()]


def _set_workforce(settings: Records, parameters: ThibelaParameters) -> None:
    prevalence, transmission = parameters.hiv.prevalence, parameters.transmission
    age_shares = np.array(parameters.workforce.age_shares)
    shares = age_shares[codes.AGE_BAND] / age_shares.sum()
    shares = shares * np.where(codes.HIV_POSITIVE, prevalence, 1 - prevalence)
    contact_rate = transmission.contact_rate_per_year
    _put(
        settings,
        size=column(parameters, "size") * shares,
        has_hiv=codes.HIV_POSITIVE,
        recruit_prevalence=parameters.workforce.recruit_tb_prevalence,
        contact_rate=np.nan if isinstance(contact_rate, str) else contact_rate / WEEKS_PER_YEAR,
        target_force=transmission.annual_risk_of_infection / WEEKS_PER_YEAR,
        smear_negative_infectiousness=transmission.smear_negative_infectiousness,
    )
    settings["outside_force"] = transmission.outside_force_per_year / WEEKS_PER_YEAR
    under_30 = column(parameters, "exit_under_30_per_month")
    from_30 = column(parameters, "exit_from_30_per_month")
    on_treatment = column(parameters, "exit_on_treatment_per_month")
    settings["exit"] = (np.where(codes.FROM_30, from_30, under_30) / WEEKS_PER_MONTH)[:, np.newaxis]
    settings["exit_on_treatment"] = (on_treatment / WEEKS_PER_MONTH)[:, np.newaxis]


def _set_disease(settings: Records, parameters: ThibelaParameters) -> None:
    disease = parameters.disease
    set_progression(settings, parameters, _by_hiv(parameters.silicosis.relative_risk))
    conversion = np.where(
        codes.HIV_POSITIVE,
        detection.smear_conversion(parameters, "hiv_positive"),
        detection.smear_conversion(parameters, "hiv_negative"),
    )
    _put(
        settings,
        recent_weeks=parameters.progression.stage_ends_weeks[-1],
        conversion=conversion * _by_hiv(disease.conversion_factor),
        death_on_treatment=_by_hiv(parameters.treatment.death_per_month) / WEEKS_PER_MONTH,
        treatment_weeks=parameters.treatment.duration_weeks,
        highest_risk_factor=1.0,
    )
    for smear, (_, without_hiv) in enumerate(disease.death_hiv_negative_per_month):
        death = np.where(codes.HIV_POSITIVE, disease.death_hiv_positive_per_month, without_hiv)
        settings["death"][:, :, smear] = death / WEEKS_PER_MONTH


def _set_hiv(settings: Records, parameters: ThibelaParameters) -> None:
    set_bands(settings, parameters, math.inf)
    origin = origin_year(parameters)
    set_art_series(settings["art_series"], parameters.art_series, origin, WEEKS_PER_YEAR)
    starts = [[parameters.companies[site.company].art_start_year] for site in parameters.clusters]
    art_week = week_of(parameters, np.array(starts))
    to_enrolment = week_of(parameters, column(parameters, "start_year")) - art_week
    to_survey = survey_weeks(parameters) - art_week
    first, last = column(parameters, "art_at_enrolment"), column(parameters, "art_at_survey")
    _put(
        settings,
        art_week=art_week,
        art_rise_weeks=to_survey,
        art_at_survey=last,
        art_exponent=power_curve_exponent(to_enrolment, first, to_survey, last),
        ipt_protection=parameters.ipt.protection,
    )


def _set_detection(
    settings: Records, parameters: ThibelaParameters, phase: int, xpert: detection.XpertUse
) -> None:
    rates = settings["detection"][:, :, phase]
    on_entry = settings["found_on_entry"][:, :, phase, :, np.newaxis]
    for company, sites in _companies(parameters):
        without_hiv = detection.routes_in(parameters, company, "hiv_negative", xpert)
        with_hiv = detection.routes_in(parameters, company, "hiv_positive", xpert)
        for smear, (negative, positive) in enumerate(zip(without_hiv, with_hiv, strict=True)):
            overall = np.where(codes.HIV_POSITIVE, positive.overall, negative.overall)
            rates[:, sites, smear], on_entry[:, sites, smear] = overall, negative.on_entry


def _set_care(settings: Records, parameters: ThibelaParameters) -> None:
    _set_detection(settings, parameters, codes.BEFORE, "none")
    for company, sites in _companies(parameters):
        for smear, (_, untreated) in enumerate(company.untreated_by_month):
            starts = treatment.starts_from_follow_up(untreated)
            settings["treatment_start"][:, sites, codes.BEFORE, smear] = starts


def _set_schedule(settings: Records, parameters: ThibelaParameters, years: int) -> None:
    survey = survey_weeks(parameters)
    _put(
        settings,
        enrolment_week=week_of(parameters, column(parameters, "start_year")),
        measurement_week=survey - parameters.trial.measurement_weeks,
        survey_week=survey,
        end_week=np.maximum(survey, years * WEEKS_PER_YEAR),
        course_weeks=parameters.ipt.course_weeks,
        usual_course_weeks=parameters.ipt.course_weeks,
        **dict.fromkeys(STARTS, NEVER),
    )


def _intervene(
    settings: Records, parameters: ThibelaParameters, intervention: ThibelaIntervention
) -> None:
    def start(part: Part) -> Integers:
        year: Any = part.start_year
        return week_of(
            parameters, column(parameters, "start_year") if year == "enrolment" else year
        )

    in_use = intervention.parts_in_use()
    if (mass_ipt := intervention.mass_ipt) in in_use:
        _put(settings, round_week=start(mass_ipt))
        _set_round(settings, parameters, mass_ipt)
    if (faster := intervention.faster_treatment).rule != "unchanged":
        _put(settings, treatment_week=start(faster))
        settings["treatment_start"][:, :, codes.AFTER] = faster_starts(faster)
    if (xpert := intervention.xpert).use != "none":
        _put(settings, xpert_week=start(xpert))
        _set_detection(settings, parameters, codes.AFTER, xpert.use)
    if (art := intervention.art_scale_up) in in_use:
        _put(settings, scale_up_week=start(art), ipt_with_art=art.ipt_coverage)
        _set_scale_up(settings, parameters, art)
    if (isolation := intervention.isolation) in in_use:
        _put(settings, isolation_week=start(isolation))
        settings["exit"][:, :, codes.AFTER] *= isolation.migration_factor
        settings["exit_on_treatment"][:, :, codes.AFTER] *= isolation.migration_factor
        settings["outside_force"][:, :, codes.AFTER] *= isolation.outside_contact_factor


def _allow_for_programmes(
    settings: Records, parameters: ThibelaParameters, intervention: ThibelaIntervention
) -> None:
    if programmes := programmes_of(intervention):
        clock = clock_of(parameters)
        settings["programme_week"] = min(map(clock.start_of, programmes.values()))
        weeks = max(int(settings["end_week"].max()), clock.step_of(parameters.years.last + 1))
        factors = risk_changes_of(intervention, clock, weeks)["factor"]
        settings["highest_risk_factor"] = factors.max(initial=1.0)
        for threshold in set(offer_plan.cd4_thresholds(intervention).values()) - {"all"}:
            set_bands(settings, parameters, float(threshold))


def _set_scale_up(settings: Records, parameters: ThibelaParameters, art: ArtScaleUp) -> None:
    if art.cd4_threshold != "all":
        set_bands(settings, parameters, art.cd4_threshold)
    _put(
        settings, scale_up_weeks=art.years_to_reach * WEEKS_PER_YEAR, scale_up_coverage=art.coverage
    )


def faster_starts(faster: FasterTreatment) -> Floats:
    """Weekly chances of starting treatment, by smear status (sections 4.1 and 4.4.3)."""
    lost = faster.loss_to_follow_up
    if faster.rule == "mean-delay":
        return np.array([treatment.starts_from_mean_delay(lost, faster.mean_delay_weeks)] * 2)
    deadlines = (faster.smear_negative_deadline_week, faster.smear_positive_deadline_week)
    return np.array(
        [treatment.starts_from_deadline(lost, faster.treated_share, week) for week in deadlines]
    )


def _set_round(settings: Records, parameters: ThibelaParameters, mass_ipt: MassIpt) -> None:
    def chosen(value: float | str, name: str) -> Drawn:
        return column(parameters, name) if value == "cluster" else value

    ipt = parameters.ipt
    assumption = mass_ipt.assumption or ipt.assumption
    weeks = chosen(mass_ipt.enrolment_weeks, "enrolment_weeks")
    uptake = chance_per_step(chosen(mass_ipt.coverage, "ipt_coverage"), weeks)
    # Observed retention counts those who left the mine, whom the model removes anyway.
    exits = settings["exit"][:, :, codes.BEFORE]
    mean_exit = np.average(exits, -1, settings["size"], keepdims=True)
    kept = chosen(mass_ipt.retention, "ipt_retention") / (1 - mean_exit) ** RETENTION_WEEKS
    kept = np.minimum(kept, 1.0)
    early = ipt.early_stopping_share
    _put(
        settings,
        round_weeks=weeks,
        uptake=uptake,
        screened_per_starter=(mass_ipt.screening_sensitivity > 0) / parameters.trial.eligible_share,
        screening=uptake * mass_ipt.screening_sensitivity / parameters.trial.eligible_share,
        early_stopping=chance_per_step(1 - kept**early, codes.EARLY_IPT_WEEKS),
        late_stopping=chance_per_step(
            1 - kept ** (1 - early), RETENTION_WEEKS - codes.EARLY_IPT_WEEKS
        ),
        course_weeks=mass_ipt.course_weeks or ipt.course_weeks,
        cure_weeks=mass_ipt.cure_weeks or ipt.cure_weeks,
        cure=np.ones(codes.STRATA) if assumption == 1 else _by_hiv(ipt.cure),
        reinfection_on_ipt=1 - _by_hiv(ipt.reinfection_protection) if assumption == 3 else 0.0,
        continuing_share=mass_ipt.continuing_share,
        recruit_coverage=mass_ipt.recruit_coverage,
    )
