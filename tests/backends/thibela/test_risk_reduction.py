"""Programmes that change the risk of disease, and the kinds that the model refuses."""

import numpy as np
import pytest
from stillness import ONSET, START, both, site, still

import tbmodels
from tbmodels.backends.thibela import offer_plan
from tbmodels.core.programmes import offers

YEARS, SIZE = 4, site(0.0)["size"]
RISK = {"kind": "risk_reduction", "coverage": 0.6, "factor": 0.5}
VACCINE = {"kind": "vaccination", "coverage": 0.5}
SCREENING = {"kind": "screening", "coverage": 0.5, "sensitivity": 0.8, "every_years": 1}
DIAGNOSIS = {"kind": "faster_diagnosis", "delay_factor": 0.5}
ON_ART = {"hiv": "on_art"}
EPIDEMIC = ["tb_cases", "tb_deaths", "treatment_starts", "population"]
COVERED = "risk_reduction_years"


def plan(*programmes, **keys):
    named = {f"p{number}": {"start_year": START} | own for number, own in enumerate(programmes)}
    return {"programmes": named} | keys


def weekly(changes, *plans, group="all", outcomes=(*EPIDEMIC, COVERED)):
    """For each plan, each outcome in every week from START."""
    scenarios = {f"s{number}": own for number, own in enumerate(plans)}
    table = tbmodels.simulate(
        "thibela",
        set=changes | {"scenarios": scenarios},
        scenario=list(scenarios),
        outcome=list(outcomes),
        group=group,
        window=(START, START + YEARS - 1),
        by_step=True,
    )
    return [
        {own: np.array(table.where(scenario=name, outcome=own)["value"]) for own in outcomes}
        for name in scenarios
    ]


def mine(art_coverage=0.4):
    """With transmission, turnover and HIV."""
    return {
        "clusters": [site(0.2)],
        "transmission.contact_rate_per_year": 10.0,
        "art_series": [{"year": 2003, "coverage": art_coverage}],
    }


def one_rate_of_disease():
    """All who are well fall ill at ONSET, by whichever route."""
    rates = both("under_40 from_40", ONSET)
    return still("thibela") | {
        "clusters": [site(0.0) | {"silicosis_from_40": 0.0}],
        # Below ONSET, recruits would keep up a pool of the recovered, who have no risk.
        "transmission.outside_force_per_year": 0.5,
        "progression": both("reactivation_per_year reinfection_per_year", rates)
        | {"stage_risks": [1.0, 1.0, 1.0]},
    }


WEEKS = np.arange(YEARS * 52)
PAIR = [RISK, RISK | {"coverage": 0.3, "factor": 3.0}]


@pytest.mark.parametrize(
    ("scenario", "factor", "covered"),
    [
        (plan(RISK), 0.7, 0.6),
        (plan(RISK | {"coverage": 1.0, "factor": 0.0}), 0.0, 1.0),
        (plan(RISK | {"coverage": 1.0, "factor": 10.0}), 10.0, 0.0),
        (plan(RISK | {"for_years": 1}), 1 - 0.3 * (WEEKS < 52), 0.6 * (WEEKS < 52)),
        (
            plan(RISK | {"years_to_reach": YEARS}),
            1 - 0.3 * (WEEKS + 0.5) / len(WEEKS),
            0.6 * (WEEKS + 0.5) / len(WEEKS),
        ),
        (plan(*PAIR), 0.3 * 1.5 + 0.3 * 0.5 + 0.4, 0.6),
        (plan(*PAIR, overlap="independent"), 0.7 * 1.6, 0.6),
        (plan(*PAIR, overlap="different_people"), 0.6 * 0.5 + 0.3 * 3 + 0.1, 0.6),
        (plan(RISK, RISK), 0.6 * 0.25 + 0.4, 1.2),
    ],
)
def test_the_well_fall_ill_at_the_mean_factor_times_their_rate(scenario, factor, covered):
    (found,) = weekly(
        one_rate_of_disease(), scenario, outcomes=["tb_cases", "tb_prevalence", COVERED]
    )
    well = SIZE * (1 - found["tb_prevalence"] / 1e5)
    assert found["tb_cases"] == pytest.approx(well * factor * ONSET / 52, rel=1e-9)
    assert found[COVERED] == pytest.approx(SIZE * covered / 52)


def test_a_change_of_risk_is_for_the_eligible_alone():
    changes = still("thibela") | {"hiv.prevalence": 0.3, "workforce.age_shares": [0.25] * 4}
    plans = plan(), plan(RISK | {"hiv": "negative", "min_age": 40})
    assert weekly(changes, plans[1])[0][COVERED] == pytest.approx(SIZE * 0.7 * 0.5 * 0.6 / 52)
    for group in ("hiv_positive", "age_under_40", "age_40_plus"):
        usual, own = weekly(changes, *plans, group=group, outcomes=["tb_cases"])
        assert np.array_equal(usual["tb_cases"], own["tb_cases"]) == (group != "age_40_plus")


@pytest.mark.parametrize(
    "beside",
    [
        plan(includes=["continuous-ipt", "combined-ipt"]),
        plan(VACCINE, SCREENING | {"therapy": {}}, DIAGNOSIS),
        plan(VACCINE | ON_ART, SCREENING | ON_ART),
    ],
)
def test_a_factor_multiplies_what_other_interventions_leave_by_every_route(beside):
    changes = mine() | {
        "progression.immediate": {"immediate_share": 0.005, "reactivation_per_year": 0.005}
    }
    later = {"programmes": beside["programmes"] | {"own": RISK | {"start_year": START + 1}}}
    without, found = weekly(changes, beside, beside | later)
    assert found["tb_cases"][:53] / without["tb_cases"][:53] == pytest.approx([1] * 52 + [0.7])
    assert found["population"] == pytest.approx(SIZE, rel=1e-10)


def test_a_change_of_risk_for_those_on_art_goes_by_their_share_of_the_risk():
    flat = {"counts": [50, 700], "relative_risks": [6, 6], "art_protection": 0.7}
    changes = mine(0.4) | {"hiv.prevalence": 1.0, "cd4_risk.curve": flat}
    usual, alone, with_all = weekly(changes, plan(), plan(RISK | ON_ART), plan(RISK | ON_ART, RISK))
    on_art = 0.4 * 0.3 / (0.4 * 0.3 + 0.6)
    ratios = [own["tb_cases"][0] / usual["tb_cases"][0] for own in (alone, with_all)]
    assert ratios == pytest.approx([1 - on_art * 0.3, on_art * 0.55 + (1 - on_art) * 0.7])
    assert alone[COVERED] == pytest.approx(SIZE * 0.4 * 0.6 / 52)
    assert with_all[COVERED] == pytest.approx(SIZE * 1.4 * 0.6 / 52)


def test_programmes_that_do_nothing_give_exactly_the_baseline():
    idle = [RISK | {"factor": 1.0}, RISK | {"coverage": 0.0}, RISK | {"start_year": START + YEARS}]
    usual, *others = weekly(mine(), plan(), plan(*idle), *map(plan, idle))
    for own in others:
        np.testing.assert_equal(own, usual)


def test_offers_of_the_later_kinds_do_not_reach_the_kernel(monkeypatch):
    scenario = plan(DIAGNOSIS, RISK)
    expected = weekly(mine(), scenario)
    monkeypatch.setattr(offer_plan.kinds, "offers_of", offers.separate_offers_of)
    np.testing.assert_equal(weekly(mine(), scenario), expected)


TENFOLD = RISK | {"coverage": 1.0, "factor": 10.0}


@pytest.mark.parametrize(
    ("scenario", "key"),
    [
        (plan({"kind": "treatment", "duration_years": 0.33}), "p0.kind.*country"),
        (plan({"kind": "diagnostics", "molecular_share": 0.9}), "p0.kind.*faster_diagnosis"),
        (plan({"kind": "contact_investigation", "coverage": 0.5}), "p0.kind.*screening"),
        (plan(RISK | {"min_age": 35}), "p0.*35"),
        (plan(RISK | ON_ART, includes=["mass-ipt"]), "p0.hiv.*mass_ipt"),
        (plan(TENFOLD, TENFOLD | {"start_year": 2016}), "risk_reduction"),
    ],
)
def test_what_the_model_cannot_represent_is_refused(thibela, scenario, key):
    with pytest.raises(tbmodels.InputError, match=key):
        tbmodels.load(thibela, set={"scenarios.own": scenario}).scenario("own")
