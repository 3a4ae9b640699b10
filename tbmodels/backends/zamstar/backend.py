"""The ZAMSTAR model behind the backend interface."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

from tbmodels.advice import worded
from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.backends.zamstar import outcomes
from tbmodels.backends.zamstar.founding import populate
from tbmodels.backends.zamstar.kernel import ENGINE
from tbmodels.backends.zamstar.parameters import (
    STEPS_PER_YEAR,
    ZamstarIntervention,
    ZamstarParameters,
)
from tbmodels.backends.zamstar.settings import build_settings, growth_curve, step_of
from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.health import ONSETS, health_results
from tbmodels.core.individuals.branching import MOST_PEOPLE
from tbmodels.core.individuals.care import ROUNDING
from tbmodels.core.individuals.care_outcomes import (
    NO_DIAGNOSTICS,
    check_investigations,
    idle_investigations,
    investigations_of,
)
from tbmodels.core.individuals.contacts import with_ends_of_courses
from tbmodels.core.individuals.programmes import set_programmes
from tbmodels.core.individuals.world import World
from tbmodels.core.outcomes import Measure, Outcome
from tbmodels.core.programmes.care import Treatment
from tbmodels.core.programmes.checks import MOST_ROUNDING, check_dates, check_no_workforce
from tbmodels.core.programmes.kinds import programmes_of
from tbmodels.core.programmes.offers import Clock, offers_of
from tbmodels.core.programmes.policies import too_old
from tbmodels.core.programmes.services import COURSES, SCREENED, VISITS

ROOM_FACTOR = 1.5


class Zamstar(Backend[ZamstarParameters, ZamstarIntervention]):
    parameter_schema = ZamstarParameters
    intervention_schema = ZamstarIntervention
    title = "The ZAMSTAR household intervention, in South Africa or Zambia (individual-based)"
    citation = (
        "Dodd et al., Mathematical modelling of the ZAMSTAR household intervention (unpublished)"
    )
    files = SHIPPED_FOLDER
    places: ClassVar[Mapping[str, str]] = {
        "zamstar": "a community of the ZAMSTAR trial in South Africa",
        "zamstar-zambia": "a community of the ZAMSTAR trial in Zambia",
    }
    steps_per_year = STEPS_PER_YEAR
    stochastic = True
    default_runs = 32
    runs_per_batch = 4
    records_health = True
    health_caveats = (worded("zamstar-health"),)
    counted_parts = ("visits",)
    can_reach_people_on_art = True
    follows_overlap = True
    further_kinds = ("treatment", "contact_investigation", "risk_reduction")
    why_not_kinds: ClassVar[Mapping[str, str]] = {"diagnostics": NO_DIAGNOSTICS}
    comparison_caveats: ClassVar[Mapping[str, str]] = {
        "transmission.community_per_year": worded("unfitted-zamstar")
    }

    def outcomes(self, parameters: ZamstarParameters) -> list[Outcome]:
        return outcomes.describe(parameters)

    def reported_steps(self, parameters: ZamstarParameters) -> int:
        return STEPS_PER_YEAR

    def check(self, parameters: ZamstarParameters, intervention: ZamstarIntervention) -> None:
        programmes = programmes_of(intervention)
        check_dates(programmes, parameters.population.start_year, parameters.years.reference)
        check_no_workforce(programmes)
        check_investigations(programmes)
        _check_no_second_screen(parameters, intervention)
        for key, programme in programmes.items():
            if isinstance(programme, Treatment) and programme.is_second_line:
                raise ValueError(
                    f'{key}.strain cannot be "resistant": this model has no drug resistance. '
                    "Leave it out, or use the model clinic or country"
                )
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

    def own_starts(
        self, parameters: ZamstarParameters, intervention: ZamstarIntervention
    ) -> Mapping[str, float]:
        start = intervention.visits.start_year or parameters.years.reference
        start = max(start, parameters.population.start_year)
        return {"visits": start} if intervention.visits.coverage else {}

    def own_ends(
        self, parameters: ZamstarParameters, intervention: ZamstarIntervention
    ) -> Mapping[str, float]:
        return {"visits": intervention.visits.end_year}

    def own_services(self, intervention: ZamstarIntervention) -> Mapping[str, object]:
        visits = intervention.visits
        given = {VISITS: 1.0, SCREENED: visits.case_finding, COURSES: visits.ipt}
        return {name: visits for name, share in given.items() if visits.coverage and share}

    def held_constant(self, parameters: ZamstarParameters) -> str:
        population = parameters.population
        return (
            f"the population changes by as many people each year as it did just before "
            f"{population.curve_years[-1]:g}, the birth rate and life expectancy keep their values "
            f"of {int(population.rate_years[-1])}, HIV incidence levels off, and TB care and the "
            f"CD4 threshold for ART ({parameters.art.cd4_threshold:g}) stay as they were"
        )

    def idle_parts(
        self, parameters: ZamstarParameters, intervention: ZamstarIntervention
    ) -> Mapping[str, str]:
        idle = too_old(programmes_of(intervention), parameters.life_tables.ages[-1])
        idle |= idle_investigations(programmes_of(intervention))
        written, behaviour = intervention.model_fields_set, intervention.behaviour
        if not intervention.visits.coverage:
            keys = sorted(written & {"visits", "behaviour"})
            idle |= dict.fromkeys(keys, "visits.coverage is 0")
        elif (
            "behaviour" in written and behaviour.detection_odds_ratio == behaviour.delay_factor == 1
        ):
            idle["behaviour"] = "its detection_odds_ratio and delay_factor are both 1"
        return idle

    def rough_parts(self, intervention: ZamstarIntervention) -> Mapping[str, str]:
        rough: dict[str, str] = {}
        for key, programme in programmes_of(intervention).items():
            if isinstance(programme, Treatment) and (given := programme.duration_years):
                used = math.ceil(given * STEPS_PER_YEAR - ROUNDING) / STEPS_PER_YEAR
                if used - given > MOST_ROUNDING * given:
                    rough[key] = worded(
                        "rounded-length",
                        key=key,
                        what="has a course of",
                        used=used,
                        given=given,
                        steps=STEPS_PER_YEAR,
                    )
        return rough

    def unused_parameters(
        self, parameters: ZamstarParameters, interventions: Sequence[ZamstarIntervention]
    ) -> Mapping[str, str]:
        tables = ("size_percent", "under_18_share", "age_limits", "age_percent")
        reason = "the roster takes its place"
        return {f"households.{name}": reason for name in tables if parameters.roster}

    def measures(
        self, parameters: ZamstarParameters, intervention: ZamstarIntervention
    ) -> Sequence[Measure]:
        return [*super().measures(parameters, intervention), *outcomes.own_measures(parameters)]

    def run(self, batch: Batch[ZamstarParameters, ZamstarIntervention]) -> Mapping[str, Floats]:
        parameters = batch.drawn()
        settings = build_settings(parameters, batch.interventions, batch.runs)
        if "survey_tb_clustering" not in batch.wanted:
            settings["clustering_steps"] = 0
        settings["counts_houses"] = outcomes.HOUSEHOLD_SIZES in batch.wanted
        last_year = min(batch.last_year, parameters.years.last)
        end_step = int(step_of(parameters, max(last_year + 1, parameters.survey.year)))
        clock = Clock(parameters.population.start_year, STEPS_PER_YEAR, parameters.years.reference)
        offers = [
            with_ends_of_courses(offers_of(own, clock, end_step)) for own in batch.interventions
        ]
        set_programmes(settings, offers)

        def found(world: World, run: int) -> None:
            populate(world, batch.parameters, settings[run, 0])

        room = int(ROOM_FACTOR * self.most_people(parameters))
        tallies = ENGINE.run_batch(batch, settings, end_step, room, found, offers)
        results = outcomes.outcomes_of(tallies, batch.periods_per_year)
        if outcomes.HOUSEHOLD_SIZES in batch.wanted:
            largest = batch.parameters.largest_household()
            results[outcomes.HOUSEHOLD_SIZES] = outcomes.household_sizes(tallies, largest)
        if ONSETS in batch.wanted:
            results |= health_results(tallies["health"][..., :-1])  # less the survey's
        return results

    def most_people(self, parameters: ZamstarParameters) -> int:
        return int(
            growth_curve(parameters)[: int(step_of(parameters, parameters.years.last + 1))].max()
        )


def _check_no_second_screen(
    parameters: ZamstarParameters, intervention: ZamstarIntervention
) -> None:
    visits, reference = intervention.visits, parameters.years.reference
    if not (visits.coverage and visits.case_finding):
        return
    for key, programme in investigations_of(programmes_of(intervention)).items():
        start = max(programme.start(reference), visits.start_year or reference)
        if programme.highest_coverage and start < min(programme.end(reference), visits.end_year):
            raise ValueError(
                f"{key} and visits would both screen a case's household in {start:g}. Start one "
                "when the other ends, or set visits.case_finding = 0 to leave the screening to "
                "the programme"
            )
