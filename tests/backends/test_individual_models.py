"""What the engine guarantees for every model that is built on it."""

from dataclasses import dataclass

import numpy as np
import pytest
from helpers import batch_of, only, thorough_but

import tbmodels
from tbmodels.core.individuals.branching import Engine
from tbmodels.core.individuals.world import copied


@dataclass
class Case:
    small: dict
    scenario: str
    inert: dict
    no_tb: dict
    dying_out: dict


NONE = {"younger": 0.0, "older": 0.0}
CASES = {
    "clinic": Case(
        small={"population.initial_size": 3000},
        scenario="uvgi",
        inert={"scenarios.uvgi.control.uvgi.transmission": 1.0},
        no_tb={"seeding.diseased_share": 0.0, "seeding.infected_at_15": 0.0},
        dying_out={"population.births_per_month": 0.0},
    ),
    "zamstar": Case(
        small={"population.initial_size": 5000},
        scenario="household-f",
        inert={
            "scenarios.household-f.visits": {"case_finding": 0.0, "ipt": 0.0, "art": 0.0},
            "scenarios.household-f.behaviour.coverage": 0.0,
            "scenarios.household-f.behaviour.diffusion_coverage": 0.0,
        },
        no_tb={"seeding.tb_prevalence": 0.0},
        dying_out={"population.relative_size": [1.0, 0.5, *[0.0] * 7]},
    ),
    "vaccine": Case(
        small={"population.size": 10_000},
        scenario="community-targeted",
        inert={"vaccine.efficacy": 0.0},
        no_tb={
            "transmission.per_year": 0.0,
            "progression.reactivation_per_year": dict.fromkeys(("male", "female"), NONE),
        },
        dying_out={
            "population": {"size": 20, "births_per_year": 0.001},
            "years": {"reference": 1990, "last": 2150},
        },
    ),
}


@pytest.fixture(params=thorough_but(CASES, "zamstar"))
def model(request):
    case = CASES[request.param]
    return tbmodels.load(request.param, set=case.small), case


def test_a_replicate_is_the_same_alone_in_a_batch_and_at_any_jobs(model):
    study, case = model
    alone = study.backend.run(batch_of(study, [case.scenario], [7]))["tb_cases"][0, 0].ravel()
    for runs, jobs, beside in ((8, 1, []), (11, 3, ["baseline"])):
        names = [*beside, case.scenario]
        table = tbmodels.simulate(study, scenario=names, outcome="tb_cases", runs=runs, jobs=jobs)
        assert np.array_equal(table.where(run=7, scenario=case.scenario)["value"], alone)
        assert not np.array_equal(table.where(run=6, scenario=case.scenario)["value"], alone)


def test_arms_are_identical_until_the_intervention_starts(model):
    study, case = model
    table = tbmodels.simulate(study, scenario=["baseline", case.scenario], runs=2)
    usual, changed = (table.where(scenario=name) for name in ("baseline", case.scenario))
    before = usual["year"] < study.parameters.years.reference
    assert np.array_equal(usual["value"][before], changed["value"][before], equal_nan=True)
    assert not np.array_equal(usual["value"], changed["value"], equal_nan=True)


def test_an_intervention_with_no_effect_averts_exactly_zero(model):
    study, case = model
    measures = ["cases_averted", "deaths_averted"]
    table = tbmodels.intervene(
        study, set=case.inert, scenario=case.scenario, measure=measures, runs=4
    )
    assert not np.any([table[name] for name in ("estimate", "lower", "upper")])


@pytest.mark.thorough
def test_pairing_cuts_the_variance_of_cases_averted_at_least_fourfold(model):
    study, case = model
    table = tbmodels.simulate(
        study, scenario=["baseline", case.scenario], outcome="tb_cases", group="all", runs=60
    )
    after = table["value"][table["year"] >= study.parameters.years.reference]
    usual, changed = after.reshape(2, 60, -1).sum(axis=2)
    assert usual.var() + changed.var() >= 4 * (usual - changed).var()


def test_a_population_that_outgrows_its_arrays_gives_the_same_result(model, monkeypatch):
    study, case = model
    options = {"scenario": ["baseline", case.scenario], "runs": 1}
    roomy, run_until, rooms = tbmodels.simulate(study, **options), Engine.run_until, []

    def in_tight_arrays(engine, world, setting, end_step):
        rooms.append(max(world.state["slots"], world.state["houses"], 1))
        grown = run_until(engine, copied(world, rooms[-1]), setting, end_step)
        rooms[-1] = len(grown.people) / rooms[-1]
        return grown

    monkeypatch.setattr(Engine, "run_until", in_tight_arrays)
    assert np.array_equal(
        tbmodels.simulate(study, **options)["value"], roomy["value"], equal_nan=True
    )
    assert max(rooms) > 1


@pytest.mark.parametrize("outcome", ["tb_cases", "population"])
def test_a_population_without_tb_or_without_people_gives_valid_output(model, outcome):
    study, case = model
    study = tbmodels.load(study, set=case.no_tb if outcome == "tb_cases" else case.dying_out)
    table = tbmodels.simulate(study, runs=2)
    assert np.isfinite(table.where(unit="people")["value"]).all()
    assert not np.isinf(table["value"]).any()
    is_empty = table.where(outcome="population")["value"] == 0
    assert np.array_equal(np.isnan(table.where(outcome="tb_incidence")["value"]), is_empty)
    assert table.where(outcome=outcome, group="all")["value"][-1] == 0
    effects = tbmodels.intervene(study, scenario=case.scenario, runs=2, ensemble="none")
    assert not effects.where(measure="cases_averted")["estimate"].any()
    since = table.where(outcome="tb_cases", group="all")
    has_cases = since["value"][since["year"] >= study.parameters.years.reference].any()
    assert np.isnan(only(effects, measure="cases_averted_percent", group="all")) != has_cases
