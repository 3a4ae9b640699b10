"""The mechanisms of the authors' program. `tbmodels reproduce` checks their results."""

import numpy as np
import pytest
from helpers import assert_households_are_whole, codes, invoke, printed_codes

import tbmodels
from tbmodels.backends.clinic import as_programmed, records
from tbmodels.backends.clinic.parameters import AsProgrammed
from tbmodels.backends.clinic.settings import build_settings, curves_by_hiv
from tbmodels.core.individuals.world import DISEASED, INFECTIOUS, LATENT
from tbmodels.core.natural_history.hiv import ON_ART, UNTREATED_HIV

NAME = "clinic-as-programmed"
SMALL = {"population.initial_size": 3000}
ALL_OFF = dict.fromkeys(AsProgrammed.model_fields, False) | {"treatment_steps": 1}


def started(changes):
    study = tbmodels.load(NAME, set=changes)
    setting = build_settings(study.parameters, [study.intervention("baseline")], 1)[0, 0]
    return as_programmed.ENGINE.new_world(0, 0, len(study.years), 1000), setting


def until(world, setting, year):
    return as_programmed.ENGINE.run_until(world, setting, 12 * (year - 1950))


def cases_in(world):
    slots = world.state["slots"]
    return world.people[:slots][world.marks[:slots] == INFECTIOUS]


def as_record(setting):
    return np.rec.array(np.array([setting]))[0]


def series(changes):
    options = {"scenario": "baseline,ccmdd+preventive-therapy", "runs": 1}
    return tbmodels.simulate("clinic", set=SMALL | changes, **options)["value"]


@pytest.mark.thorough
def test_with_every_mechanism_off_it_is_the_main_kernel():
    np.testing.assert_array_equal(series({"as_programmed": ALL_OFF}), series({}))


@pytest.mark.thorough
@pytest.mark.parametrize("name", ALL_OFF)
def test_each_mechanism_acts_alone(name):
    changes = {"as_programmed": ALL_OFF | {name: 10 if name == "treatment_steps" else True}}
    assert not np.array_equal(series(changes), series({}), equal_nan=True)


@pytest.mark.thorough
@pytest.mark.parametrize("has_slip", [True, False])
def test_only_with_the_slip_does_anyone_stay_ill_for_twenty_years(has_slip):
    world, setting = started({"as_programmed.cancelled_death_stops_tb": has_slip})
    world = until(world, setting, 2011)
    early = cases_in(world)
    past_their_date = early[
        (early["noted_key"] == early["key"]) & (early["cancelled_death"] < world.state["step"])
    ]
    world = until(world, setting, 2031)
    assert (len(past_their_date) > 5) == has_slip
    assert set(past_their_date["key"]) <= set(cases_in(world)["key"])
    assert set(past_their_date["hiv"]) <= {ON_ART}
    assert_households_are_whole(world)


@pytest.mark.thorough
def test_a_death_is_cancelled_only_if_it_would_have_come_before_the_usual_art():
    _, setting = started({"art.future_factor": {"male": 1.0, "female": 1.0}})
    people = np.zeros(700, records.PERSON_AS_PROGRAMMED).view(np.recarray)
    people.key, people.hiv = np.arange(len(people)), UNTREATED_HIV
    now, setting = 12.0 * (2015 - 1950), as_record(setting)
    with np.errstate(over="ignore"):
        waits = np.array([as_programmed.date_of_hiv_death(setting, p, now) - now for p in people])
    death, art = (1 - (1 - yearly) ** (1 / 12) for yearly in (0.1, 0.16))
    assert np.isfinite(waits).mean() == pytest.approx(death / (death + art), abs=0.05)
    assert waits[np.isfinite(waits)].mean() == pytest.approx(1 / (death + art), rel=0.15)


@pytest.mark.thorough
def test_art_starts_at_onset_and_the_episode_keeps_the_rates_of_untreated_hiv():
    endless = {"smear_negative": 0.0, "smear_positive": 0.0}
    no_treatment = {"hiv_negative": 0.0, "hiv_positive": 0.0}
    world, setting = started(
        SMALL
        | {
            "as_programmed.cancelled_death_stops_tb": False,
            "art": {"with_tb_treatment_year": 2000.0, "start_year": 2100.0},
            "disease.death_per_year": {"untreated_hiv": endless, "on_art.smear_positive": 0.9},
            "disease.self_cure_per_year.untreated_hiv": 0.0,
            "treatment.start_per_year": {"early": no_treatment, "late": no_treatment},
        }
    )
    world = until(world, setting, 2005)
    cases = cases_in(world)
    assert world.tallies["onsets"][..., UNTREATED_HIV, :, :].sum() > 50
    assert world.tallies["deaths"][..., ON_ART, :, :].sum() == 0
    assert set(cases["hiv"][cases["episode_hiv"] == UNTREATED_HIV]) == {ON_ART}


def test_treatment_rises_in_ten_yearly_steps():
    setting = as_record(started({})[1])
    early, late = setting.treatment_start[:, 0]
    rates = [
        as_programmed.treatment_start_in_steps(setting, 0, 12 * (year - 1950) + 5)
        for year in range(2008, 2022)
    ]
    assert rates == pytest.approx([early, *np.linspace(early, late, 11), late, late])


def test_untreated_hiv_raises_progression_for_one_year():
    without, untreated, _ = curves_by_hiv(tbmodels.load(NAME).parameters, 0.2)
    first_year = 12 * (1 - np.exp(-5.14 * (1 - 0.8 ** (1 / 12))))
    assert untreated.cumulative_hazard(8.0) == pytest.approx(first_year + 7 * without.last)


@pytest.mark.thorough
def test_childhood_infections_are_recent_and_lack_the_first_years_risk():
    world, setting = started(
        {
            "years.first": 1950,
            "population.births_per_month": 0.02,
            "seeding": {"infected_at_15": 1.0, "diseased_share": 0.0, "infected_share": 0.0},
            "transmission.per_minute": 0.0,
            "progression": {"by_year_since_infection": [0.9, 0.0], "reactivation_per_year": 0.0},
        }
    )
    world = until(world, setting, 1955)
    people = world.people[: world.state["slots"]]
    infected = people[people["tb"] == LATENT]
    ages = (infected["infected_at"] - infected["born"]) / 12
    assert (ages.min(), ages.mean(), ages.max()) == pytest.approx((10, 12.5, 15), abs=0.1)
    assert not np.any(people["tb"] == DISEASED)


@pytest.mark.thorough
def test_counting_half_the_completions_gives_the_papers_outcomes_of_treatment():
    table = tbmodels.simulate(NAME, set={"population.initial_size": 1}, runs=1).where(year=2017)
    for strain, targets in (("drug_susceptible", [0.78, 0.11, 0.11]), ("mdr", [0.54, 0.23, 0.23])):
        ends = ("completion", "death", "dropout")
        chances = np.concatenate(
            [table.where(outcome=f"treatment_{end}", group=strain)["value"] for end in ends]
        )
        counted = chances * [0.5, 1, 1]
        assert counted / counted.sum() == pytest.approx(targets, rel=0.1)


@pytest.mark.thorough
def test_its_label_follows_its_values_into_a_result_folder(here):
    words = ["simulate", "--set", "population.initial_size=50", "--runs", "1"]
    assert printed_codes(invoke(*words, "--model", NAME, "--out", "runs")) == ["as-programmed"]
    assert printed_codes(invoke(*words, "--params", "runs/parameters.toml")) == ["as-programmed"]


def test_only_it_is_labelled_as_not_for_policy():
    assert codes(tbmodels.load(NAME).caveats()) == ["as-programmed"]
    assert tbmodels.load("clinic").caveats() == []


def test_another_papers_progression_is_refused():
    with pytest.raises(tbmodels.InputError, match="as_programmed"):
        tbmodels.load(NAME, variant="progression-zamstar")
