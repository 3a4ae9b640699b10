"""The four portable interventions in each of the four models, and `compare`."""

from functools import cache

import numpy as np
import pytest
from helpers import ALL_MODELS, invoke, only, rows_of, thorough_but

import tbmodels

PARTS = ("preventive_therapy", "art_scale_up", "faster_diagnosis", "vaccination")
# Strong interventions, so that a few small runs tell the coverages apart.
STRENGTH = {
    "preventive_therapy": {"duration_years": 1.0, "protection": 1.0, "cure": 1.0},
    "art_scale_up": {"years_to_reach": 0.0},
    "faster_diagnosis": {"delay_factor": 0.2},
    "vaccination": {"efficacy": 1.0},
}
COVERAGES = {"none": 0.0, "some": 0.5, "all": 1.0}
# ART for half would add nothing where more than half have it already.
SOME_ART = {"clinic": 0.85, "country": 0.9}
RUNS = {"clinic": 24, "zamstar": 6, "vaccine": 6}


@cache
def averted(model):
    scenarios = {
        f"{part}-{level}": {"policy": {part: STRENGTH[part] | {"coverage": coverage}}}
        for part in PARTS
        for level, coverage in COVERAGES.items()
    }
    scenarios["art_scale_up-some"]["policy"]["art_scale_up"]["coverage"] = SOME_ART.get(model, 0.5)
    study = tbmodels.load(model, set={"scenarios": scenarios})
    return tbmodels.compare(study, scenario=list(scenarios), runs=RUNS.get(model), years=5)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("model", thorough_but(ALL_MODELS, "thibela"))
def test_no_coverage_averts_nothing_and_more_averts_more(model, part):
    none, some, most = (
        only(averted(model), scenario=f"{part}-{level}", measure="cases_averted")
        for level in COVERAGES
    )
    assert none == pytest.approx(0, abs=1e-6)
    assert 1 < some < most


def policy_of(part, **values):
    return {f"scenarios.own.policy.{part}": {"coverage": 0.9} | values}


@pytest.mark.parametrize(
    ("model", "changes", "reason"),
    [
        ("thibela", policy_of("vaccination", min_age=35.0), "age bands"),
        ("thibela", policy_of("vaccination", max_age=10.0), "only ages 18 to 65"),
        ("thibela", policy_of("vaccination", takes_in="uninfected"), "every miner"),
        ("thibela", policy_of("art_scale_up", min_age=40.0), "one ART coverage"),
        ("thibela", policy_of("preventive_therapy", duration_years=3.0), "up to 52 weeks"),
        (
            "thibela",
            policy_of("preventive_therapy") | {"scenarios.own.includes": ["trial"]},
            "mass_ipt",
        ),
        ("clinic", policy_of("art_scale_up", cd4_threshold=350.0), "cd4_threshold"),
        ("vaccine", policy_of("art_scale_up", cd4_threshold=300.0), "cd4_threshold"),
        ("zamstar", policy_of("vaccination", start_year=2100.0), "after the run ends"),
    ],
)
def test_what_a_model_cannot_represent_is_refused_with_the_reason(model, changes, reason):
    with pytest.raises(tbmodels.InputError, match=reason):
        tbmodels.compare(model, set=changes, scenario="own")


def test_thibelas_vaccine_cuts_onsets_as_its_closed_form_says():
    """In the first year, before fewer cases can mean fewer infections or more people at risk."""
    site = tbmodels.load("thibela").document["clusters"][0]
    site |= {"exit_under_30_per_month": 0.02, "exit_from_30_per_month": 0.02}
    changes = policy_of("vaccination", efficacy=0.5, duration_years=2.0, hiv="negative")
    changes |= {"clusters": [site], "transmission.contact_rate_per_year": 0.0}
    series = tbmodels.simulate("thibela", set=changes, scenario="baseline,own")
    rates = series.where(outcome="tb_incidence", year=2008)
    cut = {
        group: 1
        - np.divide(
            *(only(rates, "value", group=group, scenario=name) for name in ("own", "baseline"))
        )
        for group in ("hiv_negative", "hiv_positive")
    }
    lost_per_year = 1 / 2 + 12 * 0.02
    protected = 0.9 * -np.expm1(-lost_per_year) / lost_per_year
    assert cut["hiv_negative"] == pytest.approx(0.5 * protected, rel=0.02)
    assert cut["hiv_positive"] == pytest.approx(0, abs=1e-12)


@pytest.mark.thorough
def test_a_users_policy_file_gives_the_same_in_compare_and_intervene(here):
    (here / "mine.toml").write_text(
        invoke("init", "--policy").stdout.replace("vaccination]", "jab]")
    )
    shared = ("--model", "thibela", "--policy", "mine.toml", "--scenario", "jab+art-scale-up")
    compared = invoke("compare", *shared, "--plot", "effects.png")
    alone = rows_of(invoke("intervene", *shared).stdout)
    assert [row in alone for row in rows_of(compared.stdout)] == [True] * 4
    assert (here / "effects.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.thorough
def test_compare_can_leave_out_shipped_ensembles():
    options = {"scenario": "vaccination", "runs": 1, "years": 2}
    compared = tbmodels.compare("thibela,vaccine", ensemble="none", **options)
    del options["years"]
    alone = tbmodels.intervene("vaccine", ensemble="none", set={"years.last": 2013}, **options)
    where = {"model": "vaccine", "measure": "cases_averted", "group": "all"}
    assert only(compared, **where) == only(alone, **where)
