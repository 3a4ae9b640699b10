"""Weekly rates of detection and smear conversion, from the appendix's formulas (2.2, 2.4, 4.4)."""

from typing import Literal, NamedTuple

import numpy as np

from tbmodels.backends.thibela.parameters import Company, Detection, Survey, ThibelaParameters
from tbmodels.core.arrays import Drawn
from tbmodels.core.hazards import WEEKS_PER_YEAR, chance_per_step

XpertUse = Literal["none", "diagnosis", "screening"]
HivStatus = Literal["hiv_negative", "hiv_positive"]


class SmearPair(NamedTuple):
    negative: Drawn
    positive: Drawn


def weeks_to_detection(parameters: ThibelaParameters, hiv: HivStatus) -> SmearPair:
    """Web Table 3, rows K and L: prevalence over the rate of detection."""
    survey: Survey = getattr(parameters.detection.survey, hiv)
    untreated = parameters.companies[parameters.detection.survey_company].untreated_by_month
    negative_years = (survey.prevalence - survey.smear_positive_prevalence) / (
        survey.treated_per_year - survey.smear_positive_treated_per_year
    )
    positive_years = survey.smear_positive_prevalence / survey.smear_positive_treated_per_year
    # More were detected than treated, by those lost to follow-up.
    return SmearPair(
        WEEKS_PER_YEAR * negative_years * (1 - untreated.smear_negative[-1]),
        WEEKS_PER_YEAR * positive_years * (1 - untreated.smear_positive[-1]),
    )


def smear_conversion(parameters: ThibelaParameters, hiv: HivStatus) -> Drawn:
    """Equation 2.5."""
    share = getattr(parameters.disease.smear_positive_share, hiv)
    return share / (weeks_to_detection(parameters, hiv).positive * (1 - share))


def found_at_examination(detection: Detection, company: Company, xpert: XpertUse) -> SmearPair:
    """Equation 2.15: the share of cases found at a routine or entry examination."""
    if xpert == "screening":
        sensitivity = detection.xpert_sensitivity
        return SmearPair(sensitivity.smear_negative, sensitivity.smear_positive)
    confirmed: Drawn = company.cultured_share
    if xpert == "diagnosis":
        confirmed = np.maximum(confirmed, detection.xpert_sensitivity.smear_negative)
    return SmearPair(
        detection.xray_sensitivity.smear_negative * detection.investigated_share * confirmed,
        detection.xray_sensitivity.smear_positive * detection.investigated_share,
    )


def routine_detection(detection: Detection, company: Company, xpert: XpertUse) -> SmearPair:
    """Equation 2.14."""
    return SmearPair(
        *(
            chance_per_step(detection.examined_share * found, detection.round_weeks)
            for found in found_at_examination(detection, company, xpert)
        )
    )


def passive_detection(
    parameters: ThibelaParameters, company: Company, hiv: HivStatus, xpert: XpertUse
) -> SmearPair:
    """Equations 2.16, 2.17 and 4.9: what routine examinations leave of the overall rate."""
    weeks = weeks_to_detection(parameters, hiv)
    routine = routine_detection(parameters.detection, company, "none")
    negative = 1 / weeks.negative - routine.negative - smear_conversion(parameters, hiv)
    if xpert != "none":
        # Xpert saves time only where the diagnosis of every case waited for a culture.
        saved = np.where(company.cultured_share == 1, parameters.detection.xpert_weeks_saved, 0.0)
        negative = negative / (1 - saved * negative)
    return SmearPair(negative, 1 / weeks.positive - routine.positive)
