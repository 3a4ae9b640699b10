"""The vaccine model behind the backend interface."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from tbmodels.advice import worded
from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.backends.vaccine import outcomes
from tbmodels.backends.vaccine.founding import populate
from tbmodels.backends.vaccine.kernel import ENGINE
from tbmodels.backends.vaccine.measures import own_measures
from tbmodels.backends.vaccine.parameters import VaccineIntervention, VaccineParameters
from tbmodels.backends.vaccine.records import COHORTS, INDIVIDUAL_SETTING, SETTING
from tbmodels.backends.vaccine.settings import (
    ages_reached,
    build_settings,
    copies_doses,
    step_of,
    with_strategy,
)
from tbmodels.backends.vaccine.twin import run_twin
from tbmodels.core.arrays import Floats, Integers, Records
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.errors import RunError
from tbmodels.core.health import ONSETS
from tbmodels.core.individuals.branching import MOST_SLOTS
from tbmodels.core.individuals.care_outcomes import NO_DIAGNOSTICS
from tbmodels.core.individuals.programmes import OWN_VACCINE, set_programmes
from tbmodels.core.individuals.world import World
from tbmodels.core.natural_history.hiv import STAGE_CEILINGS
from tbmodels.core.outcomes import ALL, Measure, Outcome, following_window
from tbmodels.core.programmes.checks import check_cd4_thresholds, check_dates
from tbmodels.core.programmes.kinds import Screening, Vaccination, programmes_of
from tbmodels.core.programmes.offers import Clock, offers_of
from tbmodels.core.programmes.policies import too_old
from tbmodels.core.programmes.services import DOSES
from tbmodels.core.time_steps import MONTHS_PER_YEAR

VaccineBatch = Batch[VaccineParameters, VaccineIntervention]

ROOM_FACTOR = 2
TWIN_RUNS_PER_BATCH = 64
OTHER_STRATEGY = {"none": "none", "mine": "community", "community": "mine", "men": "mine"}
DIES_OUT = "The population dies out before years.reference. Lower its death rates."


class MineVaccine(Backend[VaccineParameters, VaccineIntervention]):
    parameter_schema = VaccineParameters
    intervention_schema = VaccineIntervention
    title = "Vaccinating gold miners or their home communities (individual-based, with a twin)"
    citation = "Shrestha et al. 2017, Am J Epidemiol 186:1362, doi:10.1093/aje/kwx192"
    files = SHIPPED_FOLDER
    places: ClassVar[Mapping[str, str]] = {
        "vaccine": "a South African community that sends men to the gold mines"
    }
    steps_per_year = MONTHS_PER_YEAR
    ensemble = "vaccine-ensemble.csv"
    stochastic = True
    default_runs = 10
    runs_per_batch = 2
    failure_hint = DIES_OUT
    records_health = True
    has_sexes = True
    can_reach_people_on_art = True
    follows_overlap = True
    further_kinds = ("risk_reduction",)
    why_not_kinds: ClassVar[Mapping[str, str]] = {
        "diagnostics": NO_DIAGNOSTICS,
        "treatment": "in this model treatment cures everyone at once, so it has no length and "
        "cannot fail. Use the model clinic, zamstar or country",
        "contact_investigation": "this model has no households by default, and those that it can "
        "have are all of one size and not families. Use the model zamstar, clinic or country",
    }
    reachable_group = "miners"
    health_caveats = (worded("one-case-fatality"),)
    counted_parts = ("strategy",)
    # Keyed by assumed values that a calibration leaves alone.
    caveats: ClassVar[Mapping[str, str]] = {"hiv": worded("reconstructed-inputs")}
    additions = (
        "variants.literature-priors",
        "campaign.men_min_age",
        "campaign.men_max_age",
        "scenarios.men-targeted",
    )
    comparison_caveats: ClassVar[Mapping[str, str]] = {"": worded("one-case-fatality")}

    def is_stochastic(self, parameters: VaccineParameters) -> bool:
        return parameters.engine == "individual"

    def usual_runs(self, parameters: VaccineParameters) -> int:
        return self.default_runs if self.is_stochastic(parameters) else 1

    def batch_size(self, parameters: VaccineParameters) -> int:
        return self.runs_per_batch if self.is_stochastic(parameters) else TWIN_RUNS_PER_BATCH

    def reported_steps(self, parameters: VaccineParameters) -> int:
        if parameters.engine == "twin":
            raise ValueError(
                "the twin's cohorts grow older once a year, so it reports only whole years. Add "
                "--set engine=individual"
            )
        return MONTHS_PER_YEAR

    def outcomes(self, parameters: VaccineParameters) -> list[Outcome]:
        return outcomes.describe(parameters)

    def most_people(self, parameters: VaccineParameters) -> int:
        return parameters.population.size if self.is_stochastic(parameters) else 0

    def check(self, parameters: VaccineParameters, intervention: VaccineIntervention) -> None:
        programmes = programmes_of(intervention)
        check_dates(programmes, parameters.hiv.start_year, parameters.years.reference)
        if programmes and parameters.engine == "twin":
            raise ValueError(
                "the twin has no policy.* and no programmes, only the campaigns; set "
                'engine = "individual"'
            )
        if "policy.vaccination" in programmes and intervention.strategy != "none":
            raise ValueError(
                "policy.vaccination cannot be combined with a strategy: a person has one vaccine. "
                "Write it as a programme, whose doses then replace the strategy's"
            )
        rule = ", 200, 350 or 500, where this model's CD4 stages end"
        check_cd4_thresholds(programmes, STAGE_CEILINGS, rule)
        for key, programme in programmes.items():
            if isinstance(programme, Screening) and len(set(programme.sensitivity_by_smear)) > 1:
                raise ValueError(
                    f"{key}.sensitivity must be one number, because this model's cases have no "
                    "smear status"
                )

    def own_services(self, intervention: VaccineIntervention) -> Mapping[str, object]:
        return {} if intervention.strategy == "none" else {DOSES: intervention.strategy}

    def own_vaccinations(
        self, parameters: VaccineParameters, intervention: VaccineIntervention
    ) -> Mapping[str, Vaccination]:
        if intervention.strategy == "none":
            return {}
        campaign = parameters.campaign
        youngest, oldest = ages_reached(parameters, intervention.strategy)
        doses = Vaccination(
            kind="vaccination",
            coverage=campaign.uptake,
            every_years=1,
            for_years=campaign.years,
            min_age=youngest,
            max_age=oldest,
            sex="any" if intervention.strategy == "community" else "male",
            **dict(parameters.vaccine),
        )
        return {"strategy": doses}

    def held_constant(self, parameters: VaccineParameters) -> str:
        return (
            "the rates of birth, death, mine work, HIV infection, starting ART, transmission and "
            "TB care stay as they were in 2011"
        )

    def own_starts(
        self, parameters: VaccineParameters, intervention: VaccineIntervention
    ) -> Mapping[str, float]:
        return {"strategy": parameters.years.reference} if intervention.strategy != "none" else {}

    def own_ends(
        self, parameters: VaccineParameters, intervention: VaccineIntervention
    ) -> Mapping[str, float]:
        return {"strategy": parameters.years.reference + parameters.campaign.years}

    def idle_parts(
        self, parameters: VaccineParameters, intervention: VaccineIntervention
    ) -> Mapping[str, str]:
        needed = {
            "vaccine.efficacy": parameters.vaccine.efficacy,
            "campaign.uptake": parameters.campaign.uptake,
            "mining.share_of_males": parameters.mining.share_of_males,
        }
        idle = too_old(programmes_of(intervention), COHORTS)
        if intervention.strategy != "none" and not all(needed.values()):
            idle["strategy"] = f"{min(needed, key=needed.__getitem__)} is 0"
        return idle

    def unused_parameters(
        self, parameters: VaccineParameters, interventions: Sequence[VaccineIntervention]
    ) -> Mapping[str, str]:
        unused = {}
        if all(each.strategy == "none" for each in interventions):
            reason = (
                "it is for the mine and community campaigns, and no scenario here has one; "
                "a policy or a programme has keys of its own"
            )
            unused = dict.fromkeys(("vaccine", "campaign"), reason)
        elif all(each.strategy != "men" for each in interventions):
            reason = "it is for the men's campaign, and no scenario here has one"
            unused = dict.fromkeys(("campaign.men_min_age", "campaign.men_max_age"), reason)
        if not parameters.transmission.household_share:
            unused["transmission.household_size"] = "transmission.household_share is 0"
        return unused

    def measures(
        self, parameters: VaccineParameters, intervention: VaccineIntervention
    ) -> Sequence[Measure]:
        """All that there can be, as `tbmodels list measures` shows them."""
        campaigns = (with_strategy(intervention, strategy) for strategy in ("mine", "men"))
        by_name = {
            measure.name: measure
            for campaign in campaigns
            for measure in self.measures_against(parameters, campaign, VaccineIntervention())
        }
        return list(by_name.values())

    def measures_against(
        self,
        parameters: VaccineParameters,
        intervention: VaccineIntervention,
        comparator: VaccineIntervention,
    ) -> Sequence[Measure]:
        own = partial(own_measures, parameters, intervention, comparator)
        years = self.effect_years(parameters, intervention)
        return [*super().measures(parameters, intervention), *following_window(own, years)]

    def run(self, batch: VaccineBatch) -> Mapping[str, Floats]:
        asked, years = batch.interventions, np.array(batch.parameters.years.span)
        counterparts = [with_strategy(own, OTHER_STRATEGY[own.strategy]) for own in asked]
        # The mine campaign runs before those that copy its doses.
        arms = [with_strategy(own, "mine") for own in asked if copies_doses(own)]
        arms += asked
        if outcomes.COUNTERPART in batch.wanted:
            arms += counterparts
        arms = [own for index, own in enumerate(arms) if own not in arms[:index]]
        is_read = np.isin(years, list(batch.wanted_years or years[years <= batch.last_year]))
        read = np.flatnonzero(np.repeat(is_read, batch.periods_per_year))
        if self.is_stochastic(batch.parameters):
            tallies = _run_individuals(batch, arms)[:, :, read]
        else:
            tallies = _run_twin(batch, arms, years[read])

        results, selected = outcomes.outcomes_of(tallies, batch.periods_per_year), {}
        if ONSETS in batch.wanted:
            results |= outcomes.health_of(tallies)
        for name in batch.wanted:
            source, order = (
                ("tb_cases", counterparts) if name == outcomes.COUNTERPART else (name, asked)
            )
            values = results[source][:, [arms.index(own) for own in order]]
            selected[name] = np.zeros((*values.shape[:-1], len(years) * batch.periods_per_year))
            selected[name][..., read] = values
        return selected


def _limits(batch: VaccineBatch, last_year: int) -> Floats:
    """For each year that the twin runs, the range of incidence in which a draw is of use."""
    start, anything = batch.parameters.hiv.start_year, (-np.inf, np.inf)
    years = range(start, max(last_year + 1, batch.parameters.years.reference))
    return np.array(
        [batch.bounds.get(("tb_incidence", ALL, year), anything) for year in years]
    ).reshape(-1, 2)


def _run_twin(batch: VaccineBatch, arms: list[VaccineIntervention], years: Integers) -> Records:
    settings = build_settings(batch.drawn(), arms, batch.runs, SETTING)
    settings["twin_counts_health"] = ONSETS in batch.wanted
    return run_twin(
        settings, years - batch.parameters.hiv.start_year, _limits(batch, batch.last_year)
    )[0]


def _run_individuals(batch: VaccineBatch, arms: list[VaccineIntervention]) -> Records:
    parameters = batch.drawn()
    for_twin = build_settings(parameters, [VaccineIntervention()], batch.runs, SETTING)
    settings = build_settings(parameters, arms, batch.runs, INDIVIDUAL_SETTING)
    limits = _limits(batch, parameters.hiv.start_year - 1)
    distinct = range(batch.runs if batch.draws else 1)
    starts = [run_twin(for_twin[[run]], np.arange(0), limits)[1] for run in distinct]
    most = np.max([parameters.population.size, *(start.sum() for start in starts)])  # keeps NaN
    if not ROOM_FACTOR * most <= MOST_SLOTS:
        raise RunError(DIES_OUT)

    def found(world: World, run: int) -> None:
        populate(world, settings[run, 0], starts[run % len(starts)])

    end_step = int(step_of(parameters, batch.last_year + 1))
    clock = Clock(parameters.hiv.start_year, MONTHS_PER_YEAR, parameters.years.reference)
    offers = [offers_of(own, clock, end_step) for own in arms]
    set_programmes(settings, offers)
    settings["products"]["vaccines"][..., OWN_VACCINE] = settings["vaccine"]
    return ENGINE.run_batch(batch, settings, end_step, int(ROOM_FACTOR * most) + 1, found, offers)
