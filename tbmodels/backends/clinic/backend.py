"""The clinic model behind the backend interface."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from tbmodels.advice import worded
from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.backends.clinic import as_programmed, outcomes
from tbmodels.backends.clinic.kernel import ENGINE
from tbmodels.backends.clinic.measures import own_measures, traced_measures
from tbmodels.backends.clinic.parameters import ClinicIntervention, ClinicParameters
from tbmodels.backends.clinic.settings import build_settings, step_of
from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.health import ONSETS, health_results
from tbmodels.core.individuals.care_outcomes import (
    NO_DIAGNOSTICS,
    check_investigations,
    idle_investigations,
)
from tbmodels.core.individuals.contacts import with_ends_of_courses
from tbmodels.core.individuals.programmes import set_programmes
from tbmodels.core.outcomes import Measure, Outcome
from tbmodels.core.programmes.care import ContactInvestigation, Treatment
from tbmodels.core.programmes.checks import check_cd4_thresholds, check_dates, check_no_workforce
from tbmodels.core.programmes.kinds import FURTHER_KINDS, programmes_of
from tbmodels.core.programmes.offers import Clock, offers_of
from tbmodels.core.programmes.policies import check_ages
from tbmodels.core.programmes.programme import Programme
from tbmodels.core.programmes.services import SECOND_LINE
from tbmodels.core.time_steps import MONTHS_PER_YEAR

# Room for this many times the first population, which the shipped runs never outgrow.
ROOM_FACTOR = 4
YOUNGEST, OLDEST = 15, 80
NOT_AS_PROGRAMMED = ("screening", "art_interruption", *FURTHER_KINDS)


class Clinic(Backend[ClinicParameters, ClinicIntervention]):
    parameter_schema = ClinicParameters
    intervention_schema = ClinicIntervention
    title = "Transmission and infection control in primary health clinics (individual-based)"
    citation = "McCreesh et al. 2022, BMJ Glob Health 7:e007136, doi:10.1136/bmjgh-2021-007136"
    files = SHIPPED_FOLDER
    steps_per_year = MONTHS_PER_YEAR
    stochastic = True
    default_runs = 100
    runs_per_batch = 4
    people_are = "adults aged 15 to 79"
    places: ClassVar[Mapping[str, str]] = {"clinic": "a community in KwaZulu-Natal, South Africa"}
    additions = ("scenarios.ccmdd-both-factors",)
    has_sexes = True
    can_reach_people_on_art = True
    follows_overlap = True
    further_kinds = ("treatment", "contact_investigation", "risk_reduction")
    why_not_kinds: ClassVar[Mapping[str, str]] = {"diagnostics": NO_DIAGNOSTICS}
    records_health = True
    health_caveats = (worded("clinic-no-children"),)

    def outcomes(self, parameters: ClinicParameters) -> list[Outcome]:
        return outcomes.describe(parameters)

    def reported_steps(self, parameters: ClinicParameters) -> int:
        return MONTHS_PER_YEAR

    def caveats_for(self, parameters: ClinicParameters) -> list[str]:
        return [worded("as-programmed")] if parameters.as_programmed else []

    def most_people(self, parameters: ClinicParameters) -> int:
        """How far they grow is known only after a run."""
        return parameters.population.initial_size

    def check(self, parameters: ClinicParameters, intervention: ClinicIntervention) -> None:
        programmes = programmes_of(intervention)
        check_dates(programmes, parameters.population.start_year, parameters.years.reference)
        check_ages(programmes, YOUNGEST, OLDEST)
        check_no_workforce(programmes)
        check_cd4_thresholds(programmes, (), ", because this model has no CD4 counts")
        for key, programme in programmes.items():
            if parameters.as_programmed and programme.kind in NOT_AS_PROGRAMMED:
                raise ValueError(
                    f"{key} cannot be used with as_programmed, which has rules of its own for "
                    "progression, treatment and ART; use the model clinic"
                )
            _check_therapy_is_for_adults(key, programme)
            _check_treatment_can_fail(key, programme, parameters)
        check_investigations(programmes)

    def usual_services(self, parameters: ClinicParameters) -> Sequence[str]:
        return SECOND_LINE

    def held_constant(self, parameters: ClinicParameters) -> str:
        return (
            f"the rates of HIV infection and of starting ART keep their values of "
            f"{parameters.hiv.future_year:g}, and those of births, deaths, contact, transmission "
            "and TB care keep their last values"
        )

    def own_starts(
        self, parameters: ClinicParameters, intervention: ClinicIntervention
    ) -> Mapping[str, float]:
        start = intervention.start_year or parameters.years.reference
        start = max(start, parameters.population.start_year)
        return {f"control.{name}": start for name in intervention.control}

    def idle_parts(
        self, parameters: ClinicParameters, intervention: ClinicIntervention
    ) -> Mapping[str, str]:
        idle = dict(idle_investigations(programmes_of(intervention)))
        if not intervention.control:
            keys = sorted(intervention.model_fields_set & {"effect", "start_year"})
            return idle | dict.fromkeys(
                keys, "it applies only to measures under control, and there are none"
            )
        return idle | {
            f"control.{name}": "all its factors are 1"
            for name, measure in intervention.control.items()
            if all(getattr(factor, intervention.effect, factor) == 1 for _, factor in measure)
        }

    def measures(
        self, parameters: ClinicParameters, intervention: ClinicIntervention
    ) -> Sequence[Measure]:
        if programmes_of(intervention):
            return [*super().measures(parameters, intervention), *own_measures(parameters)]
        years = self.effect_years(parameters, intervention)
        return [*traced_measures(parameters, years), *own_measures(parameters)]

    def measures_against(
        self,
        parameters: ClinicParameters,
        intervention: ClinicIntervention,
        comparator: ClinicIntervention,
    ) -> Sequence[Measure]:
        """A programme in either arm can prevent any case, so then every case counts."""
        return self.measures(parameters, comparator if programmes_of(comparator) else intervention)

    def run(self, batch: Batch[ClinicParameters, ClinicIntervention]) -> Mapping[str, Floats]:
        parameters = batch.drawn()
        settings = build_settings(parameters, batch.interventions, batch.runs)
        end_step = int(step_of(parameters, batch.last_year + 1))
        clock = Clock(parameters.population.start_year, MONTHS_PER_YEAR, parameters.years.reference)
        offers = [
            with_ends_of_courses(offers_of(own, clock, end_step)) for own in batch.interventions
        ]
        set_programmes(settings, offers)
        room = ROOM_FACTOR * parameters.population.initial_size
        engine = as_programmed.ENGINE if parameters.as_programmed else ENGINE
        tallies = engine.run_batch(batch, settings, end_step, room, offers=offers)
        results = outcomes.outcomes_of(parameters, settings, tallies, batch.periods_per_year)
        if ONSETS in batch.wanted:
            results |= health_results(tallies["health"])
        return results


def _check_therapy_is_for_adults(key: str, programme: Programme) -> None:
    if isinstance(programme, ContactInvestigation) and (therapy := programme.therapy):
        ages = map(therapy.ages_for, (False, True))
        if not any(low < OLDEST and high > YOUNGEST for low, high in ages):
            raise ValueError(
                f"{key}.therapy is for ages {therapy.min_age:g} to {therapy.max_age:g}, but this "
                f"model has only ages {YOUNGEST} to {OLDEST}. For children, use the model zamstar "
                "or country"
            )


def _check_treatment_can_fail(key: str, programme: Programme, parameters: ClinicParameters) -> None:
    """Failures are shared between drop-out and death as the model's own are."""
    if isinstance(programme, Treatment) and (programme.success or 1) < 1:
        strain = "mdr" if programme.is_second_line else programme.strain
        ways = parameters.treatment.dropout_per_month, parameters.treatment.death_per_year
        if not any(getattr(way, strain) for way in ways):
            raise ValueError(
                f"{key}.success cannot be below 1 while no course can fail. Raise "
                f"treatment.dropout_per_month.{strain} or treatment.death_per_year.{strain} above 0"
            )
