"""The Thibela model behind the backend interface."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from tbmodels.advice import worded
from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.backends.thibela import checks, outcomes, rates
from tbmodels.backends.thibela.batches import run_settings
from tbmodels.backends.thibela.interventions import Part, ThibelaIntervention
from tbmodels.backends.thibela.measures import own_measures
from tbmodels.backends.thibela.offer_plan import plan_for
from tbmodels.backends.thibela.parameters import ThibelaParameters
from tbmodels.backends.thibela.settings import build_settings, clock_of, origin_year
from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Backend, Batch, DerivedRate
from tbmodels.core.health import ONSETS
from tbmodels.core.outcomes import Measure, Outcome
from tbmodels.core.programmes.checks import fixed_groups_that_meet
from tbmodels.core.programmes.services import COURSES, SCREENED
from tbmodels.core.time_steps import WEEKS_PER_YEAR

FACTOR_OF_TRIAL_LEVELS = 1.5

MOST_SITES_NAMED = 4
ONLY_FOR_MASS_IPT = ("assumption", "cure", "cure_weeks", "early_stopping_share")


class Thibela(Backend[ThibelaParameters, ThibelaIntervention]):
    parameter_schema = ThibelaParameters
    intervention_schema = ThibelaIntervention
    title = "Mass preventive therapy in South African gold mines (compartmental)"
    citation = "Vynnycky et al. 2015, Am J Epidemiol 181(8), doi:10.1093/aje/kwu320"
    files = SHIPPED_FOLDER
    steps_per_year = WEEKS_PER_YEAR
    people_are = "miners"
    places: ClassVar[Mapping[str, str]] = {"thibela": "gold mines in South Africa"}
    can_reach_people_on_art = True
    follows_overlap = True
    reachable_group = "miners"
    further_kinds = ("risk_reduction",)
    why_not_kinds: ClassVar[Mapping[str, str]] = {
        "diagnostics": "this model has rates of detection, and no steps from seeking care to a "
        "test. Use faster_diagnosis, its own xpert or faster_treatment, or the model country",
        "treatment": "in this model nobody fails treatment, stops it or relapses, and there is no "
        "drug resistance, so a regimen has nothing to improve. Use the model country",
        "contact_investigation": "this model has no households, and all of a mine's workers mix "
        "alike. Use screening, or the model country",
    }
    records_health = True
    has_hiv_deaths = False
    health_caveats = (worded("thibela-health"),)
    counted_parts = ("mass_ipt", "art_scale_up")
    caveats: ClassVar[Mapping[str, str]] = {
        "clusters": worded("reconstructed-clusters"),
        "targets": worded("synthetic-targets"),
    }
    # Without it, a fit makes up for slow detection with far too much HIV.
    ensemble_variant = "trial-levels"
    additions = (
        "detection.smear_negative_rate",
        "detection.passive_smear_negative_factor",
        "scenarios.control-less-delay",
        "scenarios.trial-less-delay-in-both",
        "scenarios.optimised-less-delay-in-both",
        "variants.table-3",
        "variants.trial-levels",
    )
    failure_hint = (
        "No contact rate up to 1,000 a year gives transmission.annual_risk_of_infection: "
        "lower it, or set transmission.contact_rate_per_year to a number. If it is one, "
        "the rates of disease are too high for the model to have a steady state."
    )

    def place_of(self, parameters: ThibelaParameters) -> str:
        names = [cluster.name for cluster in parameters.clusters]
        if len(names) > MOST_SITES_NAMED:
            return f"{len(names)} mining sites"
        sites = "sites" if len(names) > 1 else "site"
        return f"the mining {sites} {', '.join(names)}"

    def outcomes(self, parameters: ThibelaParameters) -> list[Outcome]:
        return outcomes.describe(parameters)

    def reported_steps(self, parameters: ThibelaParameters) -> int:
        return WEEKS_PER_YEAR

    def derived_rates(
        self, parameters: ThibelaParameters, scenarios: Mapping[str, ThibelaIntervention]
    ) -> Sequence[DerivedRate]:
        return list(rates.derived_rates(parameters, scenarios))

    def caveats_for(self, parameters: ThibelaParameters) -> list[str]:
        detection, caveats = parameters.detection, []
        if detection.smear_negative_rate != "solve":
            caveats.append(worded("slow-detection"))
        elif detection.passive_smear_negative_factor == FACTOR_OF_TRIAL_LEVELS:
            caveats.append(worded("trial-levels"))
        return [*caveats, worded("unvalidated-deaths")]

    def check(self, parameters: ThibelaParameters, intervention: ThibelaIntervention) -> None:
        checks.check(parameters, intervention)

    def own_starts(
        self, parameters: ThibelaParameters, intervention: ThibelaIntervention
    ) -> Mapping[str, float]:
        enrolment = min(cluster.start_year for cluster in parameters.clusters)
        in_use = intervention.parts_in_use()
        return {
            name: enrolment if part.start_year == "enrolment" else part.start_year
            for name, part in intervention
            if part in in_use
        }

    def own_ends(
        self, parameters: ThibelaParameters, intervention: ThibelaIntervention
    ) -> Mapping[str, float]:
        """A round of IPT ends with its last course, unless some stay on it or recruits get it."""
        ipt = intervention.mass_ipt
        if ipt.continuing_share or ipt.recruit_coverage:
            return {}
        last = max(
            (site.start_year if ipt.start_year == "enrolment" else ipt.start_year)
            + (site.enrolment_weeks if ipt.enrolment_weeks == "cluster" else ipt.enrolment_weeks)
            / WEEKS_PER_YEAR
            for site in parameters.clusters
        )
        course_weeks = ipt.course_weeks or parameters.ipt.course_weeks
        return {"mass_ipt": last + course_weeks / WEEKS_PER_YEAR}

    def own_services(self, intervention: ThibelaIntervention) -> Mapping[str, object]:
        ipt, art = intervention.mass_ipt, intervention.art_scale_up
        givers: dict[str, list[Part]] = {}
        if ipt.coverage and ipt.screening_sensitivity:
            givers[SCREENED] = [ipt]
        if ipt.coverage or ipt.recruit_coverage:
            givers[COURSES] = [ipt]
        if art.ipt_coverage > 0:
            givers.setdefault(COURSES, []).append(art)
        return givers

    def held_constant(self, parameters: ThibelaParameters) -> str:
        return (
            "the size and ages of the workforce, its HIV prevalence, silicosis and turnover, TB "
            "among recruits and in the community, and TB care stay as they were in the trial, and "
            "ART stays at its last coverage"
        )

    def idle_parts(
        self, parameters: ThibelaParameters, intervention: ThibelaIntervention
    ) -> Mapping[str, str]:
        ipt, art, idle = intervention.mass_ipt, intervention.art_scale_up, {}
        sites_cover = any(site.ipt_coverage for site in parameters.clusters)
        covers = sites_cover if ipt.coverage == "cluster" else ipt.coverage
        if not covers and not ipt.recruit_coverage:
            idle["mass_ipt"] = "its coverage is 0"
        if intervention.faster_treatment.rule == "unchanged":
            idle["faster_treatment"] = 'its rule is "unchanged"'
        if intervention.xpert.use == "none":
            idle["xpert"] = 'its use is "none"'
        if not art.coverage and not art.ipt_coverage:
            idle["art_scale_up"] = "its coverage is 0"
        elif not parameters.hiv.prevalence:
            idle["art_scale_up"] = "it is for people with HIV, and hiv.prevalence is 0"
        isolation = intervention.isolation
        if isolation.migration_factor == isolation.outside_contact_factor == 1:
            idle["isolation"] = "both its factors are 1"
        return {key: why for key, why in idle.items() if key in intervention.model_fields_set}

    def rough_programmes(
        self, parameters: ThibelaParameters, intervention: ThibelaIntervention
    ) -> Mapping[str, str]:
        return fixed_groups_that_meet(intervention, parameters.years.reference)

    def unused_parameters(
        self, parameters: ThibelaParameters, interventions: Sequence[ThibelaIntervention]
    ) -> Mapping[str, str]:
        unused = {}
        if parameters.transmission.contact_rate_per_year != "solve":
            unused["transmission.annual_risk_of_infection"] = (
                'it is used only if transmission.contact_rate_per_year is "solve"'
            )
        rounds = [own.mass_ipt for own in interventions if own.mass_ipt in own.parts_in_use()]
        assumptions = {each.assumption or parameters.ipt.assumption for each in rounds}
        if not rounds:
            reason = (
                "it is for mass_ipt, which no scenario here uses; a programme has keys of its own"
            )
            keys = [*ONLY_FOR_MASS_IPT, "reinfection_protection"]
            if not any(each.art_scale_up.ipt_coverage for each in interventions):
                keys += ["course_weeks", "protection", "protection_with_art"]
                if parameters.cd4_risk.form:
                    form = parameters.forms_given()["cd4_risk"]
                    unused["art.protection"] = f"{form} takes its place"
            unused |= {f"ipt.{key}": reason for key in keys}
        elif 3 not in assumptions:
            unused["ipt.reinfection_protection"] = "it is used only under assumption 3"
            if assumptions == {1}:
                unused["ipt.cure"] = "under assumption 1, IPT cures every infection"
        if all(each.xpert.use == "none" for each in interventions):
            keys = ["detection.xpert_sensitivity", "detection.xpert_weeks_saved"]
            unused |= dict.fromkeys(keys, "no scenario here uses xpert")
        return unused

    def measures(
        self, parameters: ThibelaParameters, intervention: ThibelaIntervention
    ) -> Sequence[Measure]:
        own = own_measures(parameters, self.effect_years(parameters, intervention))
        return [*super().measures(parameters, intervention), *own]

    def run(self, batch: Batch[ThibelaParameters, ThibelaIntervention]) -> Mapping[str, Floats]:
        parameters = batch.drawn(trailing_axes=2)
        yearly = not batch.wanted.isdisjoint(outcomes.YEARLY)
        years = parameters.years.last + 1 - origin_year(parameters) if yearly else 0
        # The first arm supplies the shared history, so it must be a control.
        control = ThibelaIntervention()
        added = [] if batch.interventions[0] == control else [control]
        with np.errstate(all="ignore"):
            settings = build_settings(parameters, [*added, *batch.interventions], batch.runs, years)
        settings["is_by_week"] = batch.periods_per_year > 1
        usable = checks.usable_draws(settings)
        plan = plan_for(settings, [*added, *batch.interventions], clock_of(parameters))
        tallies = run_settings(settings, usable, years, plan)

        results = outcomes.trial_outcomes(parameters, settings, tallies)
        if yearly:
            results |= outcomes.yearly_outcomes(parameters, tallies, batch.periods_per_year)
        if ONSETS in batch.wanted:
            results |= outcomes.health_of(outcomes.reported_periods(parameters, tallies))
        if not batch.wanted.isdisjoint(outcomes.ATTRIBUTABLE):
            results |= outcomes.attributable_outcomes(parameters, settings, usable)
        for values in results.values():
            values[~usable] = np.nan
        return {name: values[:, len(added) :] for name, values in results.items()}
