"""The individual model against its twin, and both against what a campaign must do."""

import numpy as np
import pytest
from helpers import assert_households_are_whole, batch_of, logged, only, thorough_but

import tbmodels
from tbmodels.backends.vaccine import records
from tbmodels.backends.vaccine.founding import populate
from tbmodels.backends.vaccine.individuals import next_tick
from tbmodels.backends.vaccine.kernel import ENGINE
from tbmodels.backends.vaccine.settings import build_settings
from tbmodels.core.individuals.world import DISEASED

STRATEGIES = ["mine-targeted", "community-targeted"]
ONE_SET = {"ensemble": "none"}
SMALL = {"population.size": 20_000}


@pytest.fixture(scope="module")
def twin():
    return tbmodels.load("vaccine", set={"engine": "twin"})


@pytest.mark.thorough
def test_the_individual_models_mean_is_its_twins(twin):
    options = {
        "scenario": ["baseline", *STRATEGIES],
        "group": ["all", "miners", "female_age_25_34"],
    }
    expected = tbmodels.simulate(twin, set={"twin.history_steps_per_year": 12}, **options)
    runs = tbmodels.simulate("vaccine", runs=12, **options)
    for outcome in (
        "population",
        "tb_cases",
        "tb_deaths",
        "tb_prevalence",
        "hiv_prevalence",
        "doses",
    ):
        for scenario in options["scenario"]:
            for group in runs.where(outcome=outcome).distinct("group"):
                place = {"outcome": outcome, "scenario": scenario, "group": group}
                totals = runs.where(**place)["value"].reshape(12, -1).sum(axis=1)
                wanted = expected.where(**place)["value"].sum()
                # Four standard errors, and 2% for the twin's steps and one-year cohorts.
                assert (
                    abs(totals.mean() - wanted) <= 4 * totals.std(ddof=1) / 12**0.5 + 0.02 * wanted
                ), place


@pytest.mark.thorough
@pytest.mark.parametrize(
    "variant",
    [
        "uptake-50",
        "against-infection",
        "pre-infection",
        "redose-after-waning",
        "miners-at-home-only",
    ],
)
def test_the_engines_agree_on_each_kind_of_campaign(twin, variant):
    options = {"variant": variant, "measure": ["doses", "cases_averted"], "group": "all", **ONE_SET}
    expected = tbmodels.intervene(twin, **options)["estimate"] / 5
    table = tbmodels.intervene("vaccine", set=SMALL, runs=16, **options)
    assert np.all(np.abs(table["estimate"] - expected) <= 4 * table["mc_error"] + 0.03 * expected)


@pytest.mark.parametrize("engine", thorough_but(["individual", "twin"], "twin"))
@pytest.mark.parametrize("redosing", ["never", "after-waning", "every-return"])
def test_both_arms_get_the_same_doses_each_year_even_when_run_apart(engine, redosing):
    study = tbmodels.load(
        "vaccine", set=SMALL | {"engine": engine, "campaign": {"redosing": redosing, "years": 15}}
    )
    mine, community = (
        tbmodels.simulate(study, scenario=name, outcome="doses", runs=1) for name in STRATEGIES
    )
    assert np.array_equal(mine["value"], community["value"])
    assert mine["year"][mine["value"] > 0].tolist() == list(range(2012, 2027))


@pytest.mark.thorough
def test_the_engines_agree_on_the_doses_and_the_effect_of_a_small_campaign(twin):
    options = {"scenario": "mine-targeted", "measure": ["doses", "cases_averted"], "group": "all"}
    short = {"years.last": 2016}
    expected = tbmodels.intervene(twin, set=short, **options, **ONE_SET)["estimate"] / 5
    table = tbmodels.intervene("vaccine", set=SMALL | short, runs=8, **options, **ONE_SET)
    assert np.all(np.abs(table["estimate"] - expected) <= 4 * table["mc_error"] + 0.03 * expected)


def test_the_community_campaign_vaccinates_as_many_people_as_it_has_doses(monkeypatch):
    study = tbmodels.load(
        "vaccine", set=SMALL | {"years.last": 2012, "transmission.household_share": 0.2}
    )
    worlds, run_until = [], type(ENGINE).run_until

    def keeping(*arguments):
        worlds.append(run_until(*arguments))
        return worlds[-1]

    monkeypatch.setattr(type(ENGINE), "run_until", keeping)
    doses = study.backend.run(batch_of(study, STRATEGIES))["doses"][0, 0, 0, -1]
    for world in worlds[1:]:
        vaccinated = world.people[world.people["vaccinated"]]
        assert len(vaccinated) == doses > 0
        ages = (12 * 31 - vaccinated["born"]) / 12
        assert 10 <= ages.min() < ages.max() < 61
        assert_households_are_whole(world)
        living = world.people[: world.state["slots"]][world.marks[: world.state["slots"]] > 0]
        assert world.state["cohorts"].sum() == world.state["present"].sum() == len(living)
        assert world.state["infectious"].sum() == (living["tb"] == DISEASED).sum()


def test_zero_efficacy_averts_nothing_in_the_twin_beyond_rounding(twin):
    table = tbmodels.intervene(
        twin, set={"vaccine.efficacy": 0.0}, measure="cases_averted", **ONE_SET
    )
    assert np.abs(table["estimate"]).max() < 1e-6


def test_the_twin_has_the_closed_forms_of_a_stable_population(twin):
    no_hiv = dict.fromkeys(("age_2_14", "age_15_24", "age_25_39"), 0.0)
    changes = {
        "hiv.incidence_per_year": {"male": no_hiv, "female": no_hiv},
        "disease.death_per_year": 0.0,
        "population.mortality": {"child": 0.0, "constant": 0.05, "adult": 0.0},
        "population.births_per_year": 0.07,
    }
    table = tbmodels.simulate(twin, set=changes)
    people = table.where(outcome="population", group="all")["value"]
    assert np.log(people[-1] / people[-11]) / 10 == pytest.approx(0.02, abs=0.001)
    value = {(row["outcome"], row["group"]): row["value"] for row in table.where(year=2020)}
    assert value["population", "age_15_plus"] / people[38] == pytest.approx(
        np.exp(-0.07 * 15), rel=0.02
    )
    assert value["tb_incidence", "all"] / value["tb_prevalence", "all"] == pytest.approx(
        1.45, rel=0.02
    )


@pytest.mark.thorough
def test_stopping_draws_early_does_not_change_which_are_accepted(twin):
    study = tbmodels.load(twin, set={"calibration.predictions": 0})
    early = tbmodels.calibrate(study, samples=1200)
    late = tbmodels.calibrate(study, samples=1200, set={"calibration.rejection.screens": []})
    assert early.ensemble.to_csv() == late.ensemble.to_csv()
    assert early.diagnostics["failed_draws"] == 0


@pytest.mark.thorough
def test_every_shipped_set_meets_every_target_on_the_twin(twin):
    table = tbmodels.simulate(
        twin, ensemble="shipped", set={"years": {"first": 2011, "last": 2011}}
    )
    for target in twin.analyses.targets:
        values = table.where(outcome=target.outcome, group=target.group)["value"]
        assert len(values) >= 200
        assert np.abs(values / target.value - 1).max() <= 0.35


def test_a_changed_value_wins_over_the_shipped_ensemble(twin, here, caplog):
    caplog.set_level("INFO")
    (here / "mine.toml").write_text(
        'extends = "vaccine"\nengine = "twin"\nmining.share_of_males = 0.0'
    )
    table = tbmodels.intervene("mine.toml", scenario="mine-targeted", runs=5)
    assert only(table, "upper", measure="doses") == 0
    assert any("mining.share_of_males" in advice for advice in logged(caplog))


@pytest.mark.parametrize("redosing", ["never", "after-waning", "every-return"])
def test_a_miner_who_accepts_one_dose_accepts_the_next_in_the_twin(twin, redosing):
    def doses(uptake):
        changes = {"vaccine.efficacy": 0.0, "campaign": {"redosing": redosing, "uptake": uptake}}
        return tbmodels.simulate(twin, set=changes, scenario="mine-targeted", outcome="doses")

    assert doses(0.5)["value"] == pytest.approx(doses(1.0)["value"] / 2)


def test_a_clock_ticks_at_its_rate_and_at_the_same_times_whenever_it_is_consulted():
    clock, per_year, ticks = np.uint64(7), 3.0, [0.0]
    with np.errstate(over="ignore"):
        for _ in range(2000):
            ticks.append(next_tick(clock, per_year, ticks[-1]))
        for now in np.linspace(0, ticks[-2], 100):
            assert next_tick(clock, per_year, now) == ticks[np.searchsorted(ticks, now, "right")]
    gaps = np.diff(ticks) / 12 * per_year
    assert [gaps.mean(), gaps.std()] == pytest.approx([1, 1], abs=0.1)
    assert next_tick(clock, 0.0, 5.0) == np.inf


def test_neither_campaign_protects_from_the_exposures_of_the_month_of_its_doses():
    study = tbmodels.load("vaccine", set={"vaccine": {"efficacy": 1.0, "prevents": "infection"}})
    batch = batch_of(study, ["baseline", *STRATEGIES])
    settings = build_settings(batch.drawn(), batch.interventions, 1, records.INDIVIDUAL_SETTING)
    settings["branch_step"] = settings["paired_step"] = 0
    people = np.zeros((records.CLASSES, 1, 3, records.COHORTS))
    people[records.MINER_AT_HOME, 0, :, 30] = 5000, 0, 1000
    world = ENGINE.new_world(0, 0, 1, 12_000)
    populate(world, settings[0, 0], people)
    usual, mine, community = ENGINE.run_arms(world, settings[0], 1)
    assert mine["vaccine_doses"] == community["vaccine_doses"] > 1000
    infected = [arm["first_infections"].sum() for arm in (usual, mine, community)]
    assert infected[0] == infected[1] == infected[2] > 100


@pytest.mark.parametrize("engine", ["individual", "twin"])
def test_a_population_that_dies_out_in_the_burn_in_is_reported(engine):
    changes = {"size": 1000, "mortality": {"adult": 0.87}, "burn_in_years": 900}
    with pytest.raises(tbmodels.RunError, match=r"years\.reference"):
        tbmodels.simulate("vaccine", runs=1, set={"population": changes, "engine": engine})
