"""The ZAMSTAR model behind the backend interface."""

from collections.abc import Mapping, Sequence

from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.backends.zamstar import outcomes
from tbmodels.backends.zamstar.founding import populate
from tbmodels.backends.zamstar.kernel import ENGINE
from tbmodels.backends.zamstar.parameters import ZamstarIntervention, ZamstarParameters
from tbmodels.backends.zamstar.settings import build_settings, growth_curve, step_of
from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.engine.branching import MOST_PEOPLE
from tbmodels.core.engine.world import World
from tbmodels.core.outcomes import Measure, Outcome

ROOM_FACTOR = 1.5


class Zamstar(Backend[ZamstarParameters, ZamstarIntervention]):
    parameter_schema = ZamstarParameters
    intervention_schema = ZamstarIntervention
    title = "The ZAMSTAR household intervention, in South Africa or Zambia (individual-based)"
    citation = (
        "Dodd et al., Mathematical modelling of the ZAMSTAR household intervention (unpublished)"
    )
    files = SHIPPED_FOLDER
    stochastic = True
    default_runs = 32
    runs_per_batch = 4

    def outcomes(self, parameters: ZamstarParameters) -> list[Outcome]:
        return outcomes.describe(parameters)

    def check(self, parameters: ZamstarParameters, intervention: ZamstarIntervention) -> None:
        intervention.policy.check_start(parameters.population.start_year)
        visits = intervention.visits
        start = visits.start_year or parameters.years.reference
        if visits.coverage and visits.end_year <= start:
            raise ValueError(
                f"visits.end_year ({visits.end_year:g}) must be after the visits start ({start:g})"
            )
        if (most := self.most_people(parameters)) > 3 * MOST_PEOPLE:
            raise ValueError(
                f"the population would grow to {most:,}, over the limit of {3 * MOST_PEOPLE:,}; "
                "lower population.initial_size"
            )

    def effect_years(
        self, parameters: ZamstarParameters, intervention: ZamstarIntervention
    ) -> range:
        visits, years = intervention.visits, parameters.years
        return years.since(
            intervention.policy.first_start(years.reference, visits.coverage > 0, visits.start_year)
        )

    def measures(
        self, parameters: ZamstarParameters, intervention: ZamstarIntervention
    ) -> Sequence[Measure]:
        return [*super().measures(parameters, intervention), *outcomes.own_measures()]

    def run(self, batch: Batch[ZamstarParameters, ZamstarIntervention]) -> Mapping[str, Floats]:
        parameters = batch.drawn()
        settings = build_settings(parameters, batch.interventions, batch.runs)
        if "survey_tb_clustering" not in batch.wanted:
            settings["clustering_steps"] = 0
        last_year = min(batch.last_year, parameters.years.last)
        end_step = int(step_of(parameters, max(last_year + 1, parameters.survey.year)))

        def found(world: World, run: int) -> None:
            populate(world, batch.parameters, settings[run, 0])

        room = int(ROOM_FACTOR * self.most_people(parameters))
        return outcomes.outcomes_of(ENGINE.run_batch(batch, settings, end_step, room, found))

    def most_people(self, parameters: ZamstarParameters) -> int:
        return int(
            growth_curve(parameters)[: int(step_of(parameters, parameters.years.last + 1))].max()
        )
