"""The portable interventions, as changes to a cluster's weekly rates."""

import numpy as np

from tbmodels.backends.thibela.interventions import ThibelaIntervention
from tbmodels.backends.thibela.parameters import LONGEST_COURSE_WEEKS, ThibelaParameters
from tbmodels.backends.thibela.records import AFTER, AGE_BAND, BEFORE, HIV_POSITIVE
from tbmodels.core import policies
from tbmodels.core.arrays import Flags, Records
from tbmodels.core.hazards import WEEKS_PER_YEAR, chance_per_step

YOUNGEST, OLDEST = 18, 65
# Each band's ages. Miners do not move between bands.
BAND_STARTS, BAND_ENDS = np.array([YOUNGEST, 30, 40, 50]), np.array([30, 40, 50, OLDEST])


def eligible_strata(part: policies.Part) -> Flags:
    of_age = (part.min_age <= BAND_STARTS) & (part.max_age >= BAND_ENDS)
    reached: Flags = of_age[AGE_BAND] & np.where(
        HIV_POSITIVE, part.hiv != "negative", part.hiv != "positive"
    )
    return reached


def course_weeks(therapy: policies.PreventiveTherapyRound) -> int:
    return max(round(therapy.duration_years * WEEKS_PER_YEAR), 1)


def set_therapy(settings: Records, therapy: policies.PreventiveTherapyRound) -> None:
    """A round that enrols in one week, and that nobody stops early."""
    settings["round_weeks"] = 1
    settings["uptake"], settings["offered"] = therapy.coverage, eligible_strata(therapy)
    settings["course_weeks"] = settings["cure_weeks"] = course_weeks(therapy)
    settings["cure"], settings["reinfection_on_ipt"] = therapy.cure, 1.0
    settings["ipt_protection"] = therapy.protection
    settings["bands"]["on_art_and_ipt"] = settings["bands"]["on_art"] * (1 - therapy.protection)


def set_diagnosis(settings: Records, diagnosis: policies.FasterDiagnosis) -> None:
    mean_delay = 1 + eligible_strata(diagnosis) * diagnosis.coverage * (diagnosis.delay_factor - 1)
    settings["detection"][:, :, AFTER] = settings["detection"][:, :, BEFORE] / mean_delay
    settings["found_on_entry"][:, :, AFTER] = settings["found_on_entry"][:, :, BEFORE]


def set_vaccination(settings: Records, vaccine: policies.VaccinationRound) -> None:
    efficacy = vaccine.efficacy * np.where(HIV_POSITIVE, vaccine.hiv_efficacy_factor, 1.0)
    settings["vaccine_coverage"] = vaccine.coverage * eligible_strata(vaccine)
    settings[f"vaccine_against_{vaccine.prevents}"] = efficacy
    settings["vaccine_takes_in_uninfected"] = vaccine.takes_in != "infected"
    settings["vaccine_waning"] = chance_per_step(
        -np.expm1(-1.0), vaccine.duration_years * WEEKS_PER_YEAR
    )


def check_policy(parameters: ThibelaParameters, intervention: ThibelaIntervention) -> None:
    """Refuse what the compartments cannot represent."""
    policy, own = intervention.policy, intervention.parts_in_use()
    policy.check_ages(YOUNGEST, OLDEST)
    in_use = policy.in_use()
    for name, part in in_use.items():
        for age in (part.min_age, part.max_age):
            if YOUNGEST < age < OLDEST and age not in BAND_STARTS:
                raise ValueError(
                    f"policy.{name}: age {age:g} is inside one of this model's age bands; use 30, "
                    "40 or 50"
                )
    for name, shares_with, clash in (
        ("preventive_therapy", "mass_ipt", intervention.mass_ipt in own),
        ("preventive_therapy", "art_scale_up.ipt_coverage", intervention.art_scale_up.ipt_coverage),
        ("art_scale_up", "art_scale_up", intervention.art_scale_up in own),
        ("faster_diagnosis", "xpert", intervention.xpert.use != "none"),
    ):
        if name in in_use and clash:
            raise ValueError(
                f"policy.{name} and the model's own {shares_with} set the same rates; use one of "
                "them"
            )
    longest = min(LONGEST_COURSE_WEEKS, parameters.progression.stage_ends_weeks[-1] - 1)
    if "preventive_therapy" in in_use and course_weeks(policy.preventive_therapy) > longest:
        raise ValueError(
            "policy.preventive_therapy.duration_years: this model holds courses of up to "
            f"{longest} weeks; for longer ones use mass_ipt.continuing_share"
        )
    if not eligible_strata(policy.art_scale_up)[HIV_POSITIVE].all():
        raise ValueError(
            "policy.art_scale_up cannot have age limits: this model has one ART coverage for all "
            "ages"
        )
    if policy.vaccination.takes_in == "uninfected":
        raise ValueError(
            'policy.vaccination.takes_in cannot be "uninfected": in this model every miner has '
            "been infected"
        )
