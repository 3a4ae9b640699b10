"""The ZAMSTAR kernel against closed forms, and its population against its inputs."""

import math

import numpy as np
import pytest
from helpers import assert_households_are_whole, only

import tbmodels
from tbmodels.backends.zamstar import records
from tbmodels.backends.zamstar.founding import populate
from tbmodels.backends.zamstar.kernel import ENGINE
from tbmodels.backends.zamstar.settings import build_settings, hiv_incidence

NO_SPREAD = {
    "transmission": {"community_per_year": 0.0, "household_per_year": 0.0},
    "hiv.peak_incidence_per_year": 0.0,
}


def founded(model="zamstar", scenario="baseline", changes=None):
    study = tbmodels.load(model, set=changes)
    setting = build_settings(study.parameters, [study.intervention(scenario)], 1)[0, 0]
    world = ENGINE.new_world(
        0, 0, len(study.parameters.years.span), study.parameters.population.initial_size
    )
    populate(world, study.parameters, setting)
    return world, setting


def living(world):
    return world.people[: world.state["slots"]][world.marks[: world.state["slots"]] > 0]


def size_shares(world):
    counts = np.bincount(world.houses["size"][: world.state["houses"]], minlength=13)[1:]
    return counts / counts.sum()


@pytest.mark.parametrize(("model", "growth"), [("zamstar", 1.737), ("zamstar-zambia", 2.296)])
def test_the_population_follows_its_curve_and_keeps_its_household_sizes(model, growth):
    world, setting = founded(model, "household-f")
    first = size_shares(world)
    stated = np.array(tbmodels.load(model).parameters.households.size_percent)
    assert first == pytest.approx(stated / stated.sum(), abs=0.02)
    world = ENGINE.run_until(world, setting, 300)
    assert world.state["alive"] == round(25_000 * growth)
    assert size_shares(world) == pytest.approx(first, abs=0.04)
    assert_households_are_whole(world)
    ages = 300 - living(world)["born"]
    assert np.array_equal(
        np.bincount(np.digitize(ages, setting["group_limits"])), world.state["in_group"]
    )
    assert np.array_equal(
        np.bincount(np.digitize(ages, records.BAND_LIMITS)), world.state["in_band"]
    )
    assert (living(world)["reach"] == records.VISITED).sum() == world.state["visited"] > 0


def test_a_roster_is_sampled_by_whole_households(here):
    (here / "roster.csv").write_text("Name,Household,Age\nx,A,30\ny,7,70\nz,A,4\nw,A,0\n")
    world, _ = founded(changes={"roster": "roster.csv", "population.initial_size": 4000})
    people = living(world)
    ages = [
        sorted(-people["born"][people["house"] == house] // 10)
        for house in range(world.state["houses"] - 1)
    ]
    assert {tuple(household) for household in ages} == {(0, 4, 30), (70,)}
    assert ages.count([70]) / len(ages) == pytest.approx(0.5, abs=0.05)


def test_newborns_die_by_the_life_table_of_their_year():
    world, setting = founded(
        changes={"population.life_expectancy": [60.0] * 12, "population.initial_size": 100_000}
    )
    people = living(ENGINE.run_until(world, setting, 50))
    young = people[people["born"] > 45]
    lifetimes = (young["natural_death"] - young["born"]) / 10
    alive = [(lifetimes > age).mean() for age in (5, 50, 70, 90)]
    assert alive == pytest.approx([0.958, 0.887, 0.639, 0.073], abs=0.035)


def test_episodes_have_their_lengths_and_fates():
    world, _ = founded(
        changes=NO_SPREAD | {"seeding.tb_prevalence": 0.3, "population.initial_size": 100_000}
    )
    cases = world.people[world.people["tb"] == records.DISEASED]
    for smear, detected, fatal in ((1, 0.57, 0.7), (0, 0.57 * 0.7 / (0.43 + 0.57 * 0.7), 0.3)):
        fates = (
            np.bincount(cases["fate"][cases["smear"] == smear]) / (cases["smear"] == smear).sum()
        )
        assert fates == pytest.approx(
            [(1 - detected) * fatal, (1 - detected) * (1 - fatal), detected], abs=0.02
        )
    found, mean_steps = cases["fate"] == records.DETECTION, 32.5 * math.gamma(1 + 1 / 1.5)
    assert cases["episode_length"][~found].mean() == pytest.approx(mean_steps, rel=0.02)
    assert cases["episode_length"][found].mean() == pytest.approx(mean_steps / 2, rel=0.02)
    assert np.array_equal(cases["tb_time"], np.floor(cases["episode_length"]) + 1)


def test_hiv_incidence_peaks_as_stated_and_infects_only_ages_15_to_49():
    incidence = hiv_incidence(tbmodels.load("zamstar").parameters)[0]
    assert (incidence.argmax(), incidence.max(), incidence[-1]) == pytest.approx(
        (160, 0.025, 0.025 * 0.57)
    )
    world, setting = founded()
    people = living(ENGINE.run_until(world, setting, 170))
    recent = people[(people["hiv"] > 0) & (people["hiv_since"] >= 160)]
    assert len(recent) == pytest.approx(0.025 * (170 - people["born"] >= 150).sum(), rel=0.15)
    ages = recent["hiv_since"] - recent["born"]
    assert 150 <= ages.min() < ages.max() < 500


@pytest.mark.parametrize("variant", tbmodels.load("zamstar").analyses.sensitivity.variants)
def test_each_of_the_texts_rules_changes_the_run_and_all_make_up_as_written(variant):
    options = {"set": {"population.initial_size": 4000}, "scenario": "household-f", "runs": 1}
    usual, changed = (
        tbmodels.simulate("zamstar", variant=name, **options)["value"] for name in (None, variant)
    )
    assert not np.array_equal(usual, changed)
    assert (
        tbmodels.load("zamstar-as-written", variant=variant).parameters
        == tbmodels.load("zamstar-as-written").parameters
    )


def test_each_part_of_a_visit_can_be_switched_off():
    changes = {"population.initial_size": 4000, "years.last": 2030}
    changes["scenarios.household-f"] = {
        "visits": {"ipt": 0.0, "art": 0.0},
        "behaviour.diffusion_coverage": 0.0,
    }
    table = tbmodels.intervene("zamstar", set=changes, scenario="household-f", group="all", runs=2)
    reached = [
        name
        for name in table["measure"]
        if ("reach" in name or "coverage" in name) and only(table, measure=name)
    ]
    assert reached == ["direct_reach_percent"]
