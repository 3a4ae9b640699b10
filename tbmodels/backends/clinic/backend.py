"""The clinic model behind the backend interface."""

from collections.abc import Mapping, Sequence

from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.backends.clinic import outcomes
from tbmodels.backends.clinic.kernel import ENGINE
from tbmodels.backends.clinic.measures import own_measures
from tbmodels.backends.clinic.parameters import ClinicIntervention, ClinicParameters
from tbmodels.backends.clinic.settings import build_settings, step_of
from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.outcomes import Measure, Outcome, averted_measures

# Room for this many times the first population, which the shipped runs never outgrow.
ROOM_FACTOR = 4


class Clinic(Backend[ClinicParameters, ClinicIntervention]):
    parameter_schema = ClinicParameters
    intervention_schema = ClinicIntervention
    title = "Transmission and infection control in primary health clinics (individual-based)"
    citation = "McCreesh et al. 2022, BMJ Glob Health 7:e007136, doi:10.1136/bmjgh-2021-007136"
    files = SHIPPED_FOLDER
    stochastic = True
    default_runs = 100
    runs_per_batch = 4

    def outcomes(self, parameters: ClinicParameters) -> list[Outcome]:
        return outcomes.describe(parameters)

    def most_people(self, parameters: ClinicParameters) -> int:
        """How far they grow is known only after a run."""
        return parameters.population.initial_size

    def check(self, parameters: ClinicParameters, intervention: ClinicIntervention) -> None:
        intervention.policy.check_start(parameters.population.start_year)
        intervention.policy.check_ages(youngest=15, oldest=80)
        if intervention.policy.art_scale_up.cd4_threshold != "all":
            raise ValueError(
                'policy.art_scale_up.cd4_threshold must be "all", because this model has '
                "no CD4 counts"
            )

    def effect_years(self, parameters: ClinicParameters, intervention: ClinicIntervention) -> range:
        has_control, years = bool(intervention.control), parameters.years
        return years.since(
            intervention.policy.first_start(years.reference, has_control, intervention.start_year)
        )

    def measures(
        self, parameters: ClinicParameters, intervention: ClinicIntervention
    ) -> Sequence[Measure]:
        """Control in clinics cannot prevent childhood infections, so the paper leaves them out."""
        if intervention.policy.in_use():
            return [*super().measures(parameters, intervention), *own_measures(parameters)]
        years = self.effect_years(parameters, intervention)
        return [
            *averted_measures("cases", self.outcome(parameters, "traced_cases"), years),
            *averted_measures("deaths", self.outcome(parameters, "traced_deaths"), years),
            *own_measures(parameters),
        ]

    def run(self, batch: Batch[ClinicParameters, ClinicIntervention]) -> Mapping[str, Floats]:
        parameters = batch.drawn()
        settings = build_settings(parameters, batch.interventions, batch.runs)
        end_step = int(step_of(parameters, batch.last_year + 1))
        room = ROOM_FACTOR * parameters.population.initial_size
        return outcomes.outcomes_of(
            parameters, settings, ENGINE.run_batch(batch, settings, end_step, room)
        )
