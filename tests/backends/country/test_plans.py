"""Plans of many programmes: against exact layers, against the release, and by their cost."""

import csv
import json
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from helpers import FIRST_COUNTRY, ROOT, WITHOUT_TODAYS_CARE, batch_of, thorough_but
from plans import DOSE, SCREEN, THERAPY, TWELVE, scenario_of, unlike_programmes

import tbmodels
from tbmodels.core.compartments import runs
from tbmodels.core.compartments.ledger import ledger_of
from tbmodels.core.compartments.programmes import scenario
from tbmodels.core.compartments.recording import Recording
from tbmodels.core.compartments.steps import USUAL_SWEEPS
from tbmodels.modelling import WithProgrammes

RELEASE = ROOT / "tests/fixtures/bf2d587"
SERVICES = ["people_screened", "therapy_courses", "vaccine_doses"]


@pytest.fixture(scope="module")
def country():
    return tbmodels.load("country", set={"years.last": 2036} | WITHOUT_TODAYS_CARE)


def run(study, *plans):
    arms = tuple(WithProgrammes(**scenario_of(own)) for own in ([], *plans))
    found = study.backend.run(replace(batch_of(study), interventions=arms))
    return {name: own[0, :, 0] for name, own in found.items()}


SAME, NEW = {"later_rounds": "same"}, {"later_rounds": "new"}
HALF, LATER = {"coverage": 0.5}, {"start_year": 2028.5}
MIXTURES = {
    "screening": [SCREEN | HALF | SAME, SCREEN | HALF | NEW | LATER | {"therapy": {"cure": 0.3}}],
    "therapy": [
        THERAPY | HALF | SAME | {"cure": 0.4},
        THERAPY | HALF | LATER | {"duration_years": 1.5, "protection": 0.9},
    ],
    "vaccines": [
        DOSE | {"every_years": 1, "coverage": 0.4, "efficacy": 0.3} | SAME,
        DOSE | LATER | {"years_to_reach": 3, "efficacy": 0.8},
        DOSE | {"at_age": 20, "prevents": "infection"},
    ],
    "kinds": [SCREEN | HALF | SAME, THERAPY | HALF | {"cure": 0.4}, *TWELVE[-4:]],
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", MIXTURES)
def test_tagged_copies_give_the_effects_of_exact_layers(country, name):
    stepped = run(country, MIXTURES[name])
    plain = country.backend.twin(country.parameters, WithProgrammes(**scenario_of(MIXTURES[name])))
    for outcome in ("tb_cases", "tb_deaths", *SERVICES):
        usual, changed = stepped[outcome][:, 27:]
        # Before the plan, the two differ only by the time step.
        level = stepped[outcome][0, 26] / plain[outcome][0, 26] if usual.any() else 1.0
        exact = (plain[outcome][0, 27:] * level - usual).sum()
        assert (changed - usual).sum() == pytest.approx(exact, rel=0.02), outcome


@pytest.mark.parametrize("programmes", [TWELVE, *MIXTURES.values()])
def test_a_pruned_tape_gives_what_the_whole_tape_gives(country, monkeypatch, programmes):
    monkeypatch.setattr(scenario, "_recorded", scenario._recorded.__wrapped__)
    found = run(country, programmes)
    monkeypatch.setattr(scenario, "pruned", lambda recording, tables: recording)
    monkeypatch.setattr(scenario, "packed", lambda recording: recording)
    for name, whole in run(country, programmes).items():
        np.testing.assert_allclose(found[name], whole, rtol=1e-12, err_msg=name)


def test_a_scenario_branches_from_one_history(country, monkeypatch):
    country = tbmodels.load(country, variant="services-held")
    steps, play = [], Recording.run
    monkeypatch.setattr(Recording, "run", lambda *own: steps.append(len(own[4])) or play(*own))
    plans = [[DOSE | {"start_year": year}] for year in (2030, 1990, 2020.5)]
    together = run(country, *plans)["tb_cases"]
    # The steady state, the years without HIV, the baseline, and each scenario from its start.
    assert sum(steps) == USUAL_SWEEPS + 12 * (30 + 67 + 7 + 47 + 16.5)
    for position, plan in enumerate(plans, 1):
        np.testing.assert_array_equal(together[position], run(country, plan)["tb_cases"][1])
    np.testing.assert_array_equal(together[1, :30], together[0, :30])


def test_the_work_and_the_memory_grow_on_a_line_with_the_programmes(country):
    model = country.backend.declare(country.parameters)
    time = runs.timeline_of(model, range(2027, 2030), 2027, False)

    def size(count):
        plan = WithProgrammes(**scenario_of(unlike_programmes(count)))
        arguments = model.demography, time.clock, len(time.periods), ()
        recording = scenario.scenario_of(model.structure(), plan, *arguments).played.recording
        return np.array([len(recording.entries), len(recording.memory)])

    of_8, of_16, of_32 = map(size, (8, 16, 32))
    assert np.all(of_32 < 2.1 * of_16)
    assert np.all(of_16 < 2.1 * of_8)


@pytest.mark.parametrize("count", thorough_but([12, 32], 12))
def test_a_large_plan_keeps_everyone_and_gives_each_programmes_services(country, count):
    plan = TWELVE if count == 12 else unlike_programmes(count)
    model, intervention = (
        country.backend.declare(country.parameters),
        WithProgrammes(**scenario_of(plan)),
    )
    ledger = ledger_of(model, intervention, 2036, 2027)
    assert ledger.unaccounted_share < 1e-13
    assert ledger.fewest_people >= 0
    found = run(country, plan, *([own] for own in plan))
    averted = (found["tb_cases"][0] - found["tb_cases"][1:]).sum(axis=1)
    assert averted[1:].max() < averted[0] < averted[1:].sum()
    for service in ("people_screened", "vaccine_doses"):
        assert found[service][1].sum() == pytest.approx(found[service][2:].sum(), rel=0.01)


def released_rows(file):
    with (RELEASE / "country-results.csv").open(encoding="utf-8") as lines:
        return [row for row in csv.DictReader(lines) if row["file"] == file]


@pytest.mark.parametrize("file", thorough_but(["synthetica.toml", "country"], "synthetica.toml"))
def test_the_releases_baseline_and_effects_are_kept(file):
    study = tbmodels.load(FIRST_COUNTRY if file == "country" else RELEASE / file)
    by_plan = {
        plan: list(rows) for plan, rows in groupby(released_rows(file), lambda own: own["plan"])
    }
    found = run(study, *map(json.loads, by_plan))
    for position, (plan, rows) in enumerate(by_plan.items(), 1):
        for row in rows:
            years = slice(int(row["first"]) - study.years[0], int(row["last"]) - study.years[0] + 1)
            usual, changed = found[row["outcome"]][[0, position], years].sum(axis=1)
            if plan == "[]":
                assert usual == pytest.approx(float(row["value"]), rel=0.01), row
            else:
                assert changed - usual == pytest.approx(float(row["value"]), rel=0.03), row
