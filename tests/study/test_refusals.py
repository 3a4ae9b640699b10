"""Each kind of bad input, on each model, is refused before any work."""

import math
import re

import pytest
from helpers import ALL_MODELS, invoke

import tbmodels
from tbmodels.core import machine
from tbmodels.execution.limits import check_population
from tbmodels.execution.workers import Workers

PROPORTIONS = {
    "thibela": "hiv.prevalence",
    "clinic": "seeding.infected_share",
    "zamstar": "transmission.protection",
    "vaccine": "mining.share_of_males",
    "country": "hiv.art_protection",
}
POPULATIONS = {
    "clinic": "population.initial_size",
    "zamstar": "population.initial_size",
    "vaccine": "population.size",
}


def refused(message):
    return pytest.raises(tbmodels.InputError, match=re.escape(message))


@pytest.fixture(scope="module", params=ALL_MODELS)
def study(request):
    return tbmodels.load(request.param)


def test_a_bad_proportion_is_refused(study):
    key = PROPORTIONS[study.model]
    for value, rule in ((30, "at most 1"), (math.nan, "a finite"), (math.inf, "a finite")):
        with refused(f"{key}: must be {rule}"):
            tbmodels.load(study, set={key: value})
    with refused("lower (0.5) must be below upper (0.1)"):
        tbmodels.load(study, set={f"priors.{key}": {"lower": 0.5, "upper": 0.1}})


def test_years_must_be_in_order_and_within_the_limit(study):
    early, limit = (1970, 2100) if study.model == "country" else (1900, 2200)
    for year, message in ((early, "must not be before first"), (3000, f"must be at most {limit}")):
        with refused(message):
            tbmodels.load(study, set={"years.last": year})


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ("thibela", {"workforce.age_shares": [0.5] * 4}, "must sum to 1, not 2"),
        ("clinic", {"population.initial_ages.male.age_15_29": 0.9}, "must sum to 1"),
        ("thibela", {"progression.reactivation_per_year.from_40": 900}, "empty a compartment"),
        (
            "thibela",
            {
                "detection.survey_company": "A",
                "companies.A.untreated_by_month.smear_negative": [1.0],
            },
            "must end below 1",
        ),
        (
            "clinic",
            {"contacts.other_minutes.male.age_15_29.on_art": 1e7, "trends.tb_factor": 9},
            "times a month",
        ),
        ("clinic", {"scenarios.own.control.crowding.transmission": 1000}, "multiply to at most"),
    ],
)
def test_values_that_cannot_run_together_are_refused(model, changes, message):
    with refused(message):
        tbmodels.load(model, set=changes)


@pytest.mark.parametrize("model", POPULATIONS)
def test_too_many_people_are_refused_with_the_memory_that_they_need(model):
    with pytest.raises(tbmodels.InputError, match=r"10000000, not 60000000.* about 18"):
        tbmodels.load(model, set={POPULATIONS[model]: 60_000_000})


def test_too_many_runs_are_refused_with_the_memory_that_they_need(study, monkeypatch):
    monkeypatch.setattr(machine, "usable_memory", lambda: 8e9)
    for runs in (10**6, 10**9):
        with pytest.raises(tbmodels.InputError, match=r"would need about [\d,]+ GB of memory"):
            tbmodels.simulate(study, runs=runs)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("calibrate --model toy --samples 1000000000", "about 192 GB"),
        ("calibrate --model toy --samples 1000000000 --method melding", "about 32 GB"),
        ("calibrate --model toy --set calibration.smc.samples=1000000000", " 32 GB"),
        ("calibrate --model noisy --runs 100000000", "about 88 GB"),
        ("calibrate --model noisy --runs 1000000 --jobs 10", "about 8.8 GB"),
        ("sensitivity --model toy --method prcc --runs 100000000", "about 88 GB"),
        ("simulate --model toy --ensemble sets.csv --runs 100000000", "about 88 GB"),
    ],
)
def test_too_many_draws_are_refused_with_the_memory_that_they_need(
    here, monkeypatch, words, message
):
    monkeypatch.setattr(machine, "usable_memory", lambda: 8e9)
    (here / "sets.csv").write_text("line.slope\n0.1\n0.2\n")
    result = invoke(*words.split())
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize(
    "model",
    ["vaccine", *(pytest.param(own, marks=pytest.mark.thorough) for own in ("clinic", "zamstar"))],
)
@pytest.mark.parametrize("command", ["simulate", "intervene", "calibrate", "compare"])
def test_populations_that_would_not_fit_side_by_side_are_refused(monkeypatch, model, command):
    monkeypatch.setattr(machine, "usable_memory", lambda: 1e9)
    monkeypatch.setattr(Workers, "map", lambda *_: pytest.fail("The work started."))
    key = POPULATIONS[model]
    with pytest.raises(tbmodels.InputError, match=r" 1 GB.* [\d,]+ people"):
        getattr(tbmodels, command)(model, set={key: 5_000_000}, runs=32, jobs=4)


def test_only_populations_that_this_machine_holds_at_once_count(monkeypatch):
    monkeypatch.setattr(machine, "usable_memory", lambda: 1e9)
    study = tbmodels.load("vaccine", set={"population.size": 4_000_000})
    check_population(study, Workers(jobs=3))
    check_population(study, Workers(jobs=64), tasks=3)
    check_population(study, Workers(jobs=64, scheduler="never connected"))
    check_population(tbmodels.load(study, set={"engine": "twin"}), Workers(jobs=64))
    with refused("--jobs: 4"):
        check_population(study, Workers(jobs=4))
    with refused("about 1.7 GB"):
        check_population(study, Workers(jobs=3), scenarios=7)


def test_a_population_that_follows_a_curve_is_checked_at_its_largest(monkeypatch):
    monkeypatch.setattr(machine, "usable_memory", lambda: 1e9)
    study = tbmodels.load("zamstar-zambia", set={"population.initial_size": 10_000_000})
    with refused("Use a smaller population."):
        check_population(study, Workers(jobs=1))


def test_an_unwritable_destination_is_refused(study, tmp_path):
    (tmp_path / "file").touch()
    with refused("cannot be written"):
        tbmodels.simulate(study, out=tmp_path / "file" / "results")


def test_the_memory_that_a_job_is_allowed_counts(tmp_path):
    files = {
        "proc/self/cgroup": "0::/job/step\n",
        "sys/fs/cgroup/job/memory.max": "4096\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert machine.usable_memory(tmp_path) == 4096
