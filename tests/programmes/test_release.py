"""What was written for the first release, which had `policy` and no programmes."""

import sys
from importlib.metadata import EntryPoint

import numpy as np
import pytest
from helpers import ROOT, invoke, only
from manual import save_files

import tbmodels
from tbmodels import backends
from tbmodels.core.individuals import policies, programmes, world
from tbmodels.core.programmes.offers import Clock, offers_of
from tbmodels.core.programmes.policies import WithPolicy
from tbmodels.core.programmes.services import SERVICE_FIELDS

POLICIES = ["preventive-therapy", "art-scale-up", "faster-diagnosis", "vaccination"]
# The cases that each averted in `compare --ensemble none --runs 1 --years 5` at commit 03e2bfa.
# Faster diagnosis in zamstar is as corrected in 6659f4c, so that it finds more cases.
AVERTED = {
    "thibela": [451.6486240354, 1806.99976401, 747.4039793617, 1773.698435128],
    "clinic": [111, 31, 71, 249],
    "zamstar": [415, 786, 383, 1205],
    "vaccine": [924, 1373, 2532, 3224],
}


@pytest.mark.thorough
@pytest.mark.parametrize("model", AVERTED)
def test_the_shipped_policies_avert_what_they_did(model):
    table = tbmodels.compare(model, ensemble="none", runs=1, years=5)
    averted = [only(table, scenario=name, measure="cases_averted") for name in POLICIES]
    assert averted == pytest.approx(AVERTED[model], rel=1e-10)


@pytest.fixture
def village(here, monkeypatch):
    save_files((ROOT / "tests/fixtures/released-village.txt").read_text(encoding="utf-8"), here)
    monkeypatch.syspath_prepend(here / "village")
    monkeypatch.delitem(sys.modules, "tbmodels_village", raising=False)
    point = EntryPoint("village", "tbmodels_village:Village", backends.ENTRY_POINT_GROUP)
    monkeypatch.setitem(backends._registered(), "village", point)
    yield "village"
    del sys.modules["tbmodels_village"]


OTHER_WAYS = [
    "intervene --model village --policy plan.toml",
    "compare --model village --scenario yearly-screening",
    "intervene --model village --scenario case-finding+disruption",
    "intervene --model village --set scenarios.case-finding.programmes.p.kind=screening",
]


@pytest.mark.parametrize(
    "words",
    [
        "simulate --params mine.toml",
        *(pytest.param(own, marks=pytest.mark.thorough) for own in OTHER_WAYS),
    ],
)
def test_the_released_teaching_model_refuses_programmes_however_they_come(village, here, words):
    own = "scenarios.own.programmes.p = { kind = 'vaccination', coverage = 0.5 }"
    (here / "plan.toml").write_text(own)
    (here / "mine.toml").write_text(f"extends = 'village'\n{own}")
    result = invoke(*words.split())
    assert (result.exit_code, "does not take programmes" in result.stderr) == (2, True)


def test_the_released_teaching_model_still_runs_and_gains_sweeps_and_scaling(village):
    sweep = "policy.faster_diagnosis.delay_factor=0.9,0.5"
    options = {"scenario": "case-finding", "measure": "cases_averted", "sweep": sweep}
    usual, doubled = (tbmodels.intervene(village, population=n, **options) for n in (None, 20_000))
    assert 0 < usual["estimate"][0] < usual["estimate"][1]
    assert doubled["estimate"] == pytest.approx(2 * usual["estimate"])


def test_the_engine_for_policy_alone_reaches_the_people_whom_programmes_do():
    keys = {"coverage": 0.5, "start_year": 2000, "min_age": 20}
    intervention = WithPolicy(policy={"vaccination": keys, "preventive_therapy": keys})
    policy = np.zeros(1, policies.POLICY).view(np.recarray)
    policies.set_policy(policy, intervention.policy, 2000, 2000, 12)
    offers = offers_of(intervention, Clock(2000, 12, 2000), 12).view(np.recarray)
    before, now = (
        np.zeros(100, [*fields, ("hiv", np.int8), ("tb", np.int8)]).view(np.recarray)
        for fields in (world.OWN_FIELDS, world.PROGRAMME_FIELDS)
    )
    before.key = now.key = np.arange(100)
    before.born = now.born = -6.0 * np.arange(100)
    tally = np.zeros(1, SERVICE_FIELDS).view(np.recarray)[0]
    with np.errstate(over="ignore"):
        for earlier, person in zip(before, now, strict=True):
            policies.visit(policy[0], earlier, False, True, False, 0)
            assert programmes.is_reached(offers[1], person, 0) == (earlier.vaccine_until > 0)
            if programmes.is_reached(offers[0], person, 0):
                programmes.offer_course(offers[0], person, tally, False)
    assert np.array_equal(before.therapy_until, now.therapy_until)
    assert 15 < tally.therapy_courses < 45
