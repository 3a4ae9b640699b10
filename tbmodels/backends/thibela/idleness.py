"""The parts of a scenario that cannot act, and the parameters that a run does not read."""

from collections.abc import Sequence

from tbmodels.backends.thibela.interventions import ThibelaIntervention
from tbmodels.backends.thibela.parameters import ThibelaParameters

ONLY_FOR_MASS_IPT = ("assumption", "cure", "cure_weeks", "early_stopping_share")


def idle_parts(parameters: ThibelaParameters, intervention: ThibelaIntervention) -> dict[str, str]:
    ipt, art, isolation = intervention.mass_ipt, intervention.art_scale_up, intervention.isolation
    by_cluster = ipt.coverage == "cluster"
    covers = any(site.ipt_coverage for site in parameters.clusters) if by_cluster else ipt.coverage
    causes = {
        "mass_ipt": "its coverage is 0" * (not covers and not ipt.recruit_coverage),
        "faster_treatment": 'its rule is "unchanged"'
        * (intervention.faster_treatment.rule == "unchanged"),
        "xpert": 'its use is "none"' * (intervention.xpert.use == "none"),
        "art_scale_up": "its coverage is 0" * (not art.coverage and not art.ipt_coverage)
        or "it is for people with HIV, and hiv.prevalence is 0" * (not parameters.hiv.prevalence),
        "isolation": "both its factors are 1"
        * (isolation.migration_factor == isolation.outside_contact_factor == 1),
    }
    return {key: why for key, why in causes.items() if why and key in intervention.model_fields_set}


def unused_parameters(
    parameters: ThibelaParameters, interventions: Sequence[ThibelaIntervention]
) -> dict[str, str]:
    unused = {}
    if parameters.transmission.contact_rate_per_year != "solve":
        unused["transmission.annual_risk_of_infection"] = (
            'it is used only if transmission.contact_rate_per_year is "solve"'
        )
    rounds = [each.mass_ipt for each in interventions if each.mass_ipt in each.parts_in_use()]
    assumptions = {each.assumption or parameters.ipt.assumption for each in rounds}
    if not rounds:
        reason = "it is for mass_ipt, which no scenario here uses; a programme has keys of its own"
        keys = [*ONLY_FOR_MASS_IPT, "reinfection_protection"]
        if not any(each.art_scale_up.ipt_coverage for each in interventions):
            keys += ["course_weeks", "protection", "protection_with_art"]
            if parameters.cd4_risk.form:
                unused["art.protection"] = f"{parameters.forms_given()['cd4_risk']} takes its place"
        unused |= {f"ipt.{key}": reason for key in keys}
    elif 3 not in assumptions:
        unused["ipt.reinfection_protection"] = "it is used only under assumption 3"
        if assumptions == {1}:
            unused["ipt.cure"] = "under assumption 1, IPT cures every infection"
    if all(each.xpert.use == "none" for each in interventions):
        keys = ["detection.xpert_sensitivity", "detection.xpert_weeks_saved"]
        unused |= dict.fromkeys(keys, "no scenario here uses xpert")
    return unused
