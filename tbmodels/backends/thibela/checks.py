"""Values that are valid one by one but cannot run together."""

import numpy as np

from tbmodels.backends.thibela.interventions import Part, ThibelaIntervention
from tbmodels.backends.thibela.offer_plan import check_programmes
from tbmodels.backends.thibela.parameters import ThibelaParameters
from tbmodels.backends.thibela.records import HIGHEST_FORCE
from tbmodels.backends.thibela.settings import build_settings, clock_of, faster_starts, origin_year
from tbmodels.core.arrays import Flags, Floats, Records


def _broken_rules(settings: Records) -> dict[str, Flags]:
    """For each rule, which draws break it, for settings of shape (draws, arms, clusters)."""

    def highest(values: Floats) -> Floats:
        # Each term is at its worst over arms, clusters and strata, which errs on the safe side.
        worst: Floats = values.reshape(len(values), -1).max(axis=1)
        return worst

    leaving = highest(settings["exit"])
    bands = settings["bands"]
    with_hiv = highest(np.maximum(bands["untreated"], bands["on_art"]).sum(axis=-1))
    onset = highest(settings["progression"]["hazards"]) * np.maximum(with_hiv, 1.0)
    raised = onset * highest(settings["highest_risk_factor"])
    ill = leaving + highest(settings["death"]) + highest(settings["conversion"])
    detection = highest(settings["detection"])
    on_treatment = highest(settings["exit_on_treatment"]) + highest(settings["death_on_treatment"])
    too_fast = "would empty a compartment within a week; lower"
    return {
        "no rate of detection gives detection.survey: it implies that cases are found more slowly "
        "than routine examinations and smear conversion alone remove them, or faster than the wait "
        "for treatment or Xpert's saving of time allows; check it against "
        "detection.xray_sensitivity, disease.smear_positive_share, the survey company's "
        "untreated_by_month and detection.xpert_weeks_saved": np.isnan(detection),
        f"the rates of disease and exit {too_fast} progression.reinfection_per_year, "
        "progression.reactivation_per_year or the rates of the form in their place, the relative "
        "risks, or the clusters' exit rates": onset + leaving > 1 - HIGHEST_FORCE,
        f"the rates of disease that programmes raise {too_fast} the factor or the coverage of "
        "each risk_reduction whose factor is above 1": raised + leaving > 1 - HIGHEST_FORCE,
        f"detection, screening, death and exit {too_fast} the detection factors or the coverage "
        "of mass_ipt, or lengthen enrolment_weeks. Or, with solved detection, detection.survey "
        "has more treatments for each prevalent case than the survey company's "
        "untreated_by_month allows; shorten that wait": (
            ill + detection + highest(settings["screening"]) > 1
        ),
        f"starting treatment, death and exit {too_fast} the rates in disease, or the share "
        "treated early": ill + highest(settings["treatment_start"]) > 1,
        f"death and exit on treatment {too_fast} treatment.death_per_month or "
        "isolation.migration_factor": on_treatment > 1,
    }


def usable_draws(settings: Records) -> Flags:
    """Which draws break none of the rules."""
    usable: Flags = ~np.any(list(_broken_rules(settings).values()), axis=0)
    return usable


def check(parameters: ThibelaParameters, intervention: ThibelaIntervention) -> None:
    """Raise ValueError, naming keys, for the first rule that these values break."""
    _check_transmission(parameters)
    _check_survey_company(parameters)
    _check_intervention(parameters, intervention)
    with np.errstate(all="ignore"):
        settings = build_settings(parameters, [intervention], draws=1, years=0)
    for rule, broken in _broken_rules(settings).items():
        if broken.any():
            raise ValueError(rule)


def _check_transmission(parameters: ThibelaParameters) -> None:
    transmission = parameters.transmission
    solving = transmission.contact_rate_per_year == "solve"
    if solving and transmission.annual_risk_of_infection <= transmission.outside_force_per_year:
        raise ValueError(
            "transmission.annual_risk_of_infection must be above "
            "transmission.outside_force_per_year, or no contact rate can give it"
        )


def _check_survey_company(parameters: ThibelaParameters) -> None:
    name = parameters.detection.survey_company
    for smear, untreated in parameters.companies[name].untreated_by_month:
        if untreated[-1] == 1:
            raise ValueError(
                f"companies.{name}.untreated_by_month.{smear} must end below 1, because times to "
                "detection follow from the cases treated in detection.survey_company"
            )


def _check_intervention(parameters: ThibelaParameters, intervention: ThibelaIntervention) -> None:
    first = origin_year(parameters)
    if parameters.years.reference < first:
        raise ValueError(f"years.reference must not be before {first}, when the run starts")
    check_programmes(parameters, intervention, clock_of(parameters))
    for name, part in intervention:
        if isinstance(part, Part) and part.start_year != "enrolment" and part.start_year < first:
            raise ValueError(
                f"{name}.start_year ({part.start_year:g}) is before the run starts in {first}; "
                "lower years.first"
            )
    cure_weeks = intervention.mass_ipt.cure_weeks or parameters.ipt.cure_weeks
    if cure_weeks >= parameters.progression.stage_ends_weeks[-1]:
        raise ValueError("ipt.cure_weeks must be below the last of progression.stage_ends_weeks")
    boundaries = parameters.hiv.cd4.boundaries
    if intervention.art_scale_up.cd4_threshold not in ("all", *boundaries):
        listed = ", ".join(f"{count:g}" for count in boundaries)
        raise ValueError(
            f'art_scale_up.cd4_threshold must be "all" or one of hiv.cd4.boundaries ({listed})'
        )
    if intervention.faster_treatment.rule != "unchanged":
        try:
            faster_starts(intervention.faster_treatment)
        except ValueError as error:
            raise ValueError(f"faster_treatment: {error}") from None
