"""What programmes guarantee in each model. A model's scenarios share their runs."""

from functools import cache

import numpy as np
import pytest
from helpers import ALL_MODELS, SHIPPED_MODELS, WITHOUT_TODAYS_CARE

import tbmodels

INDIVIDUAL_MODELS = SHIPPED_MODELS[1:]
QUICK = ["thibela"]
START, YEARS = 2012, 6
SMALL = {
    "clinic": {"population.initial_size": 4000, "years.reference": START},
    "zamstar": {"population.initial_size": 12_000},
    "vaccine": {"population.size": 15_000},
}
ALL_NOTIFIED = {"detection.reported_share": 1.0, "trends.reporting": False}
OWN_CHANGES = {"country": ALL_NOTIFIED | WITHOUT_TODAYS_CARE}
KINDS = {
    "vaccination": {"efficacy": 0.8},
    "preventive_therapy": {"cure": 0.5},
    "screening": {"sensitivity": 0.8, "specificity": 0.9, "treated_share": 0.5, "therapy": {}},
    "faster_diagnosis": {"delay_factor": 0.4},
    "art_scale_up": {},
    "art_interruption": {"for_years": 2},
}
GIVEN, RELEASED = list(KINDS)[:3], ["vaccination", "preventive_therapy", *list(KINDS)[3:5]]
REPEATED = {"every_years": 2, "years_to_reach": 1.5, "later_rounds": "new"}
BY_YEAR = [{"year": START + 1, "coverage": 0.2}, {"year": START + 3, "coverage": 0.6}]


def one(kind, **keys):
    return {"kind": kind, "start_year": START, "coverage": 0.6} | KINDS[kind] | keys


def programmes_for(model):
    routine = {"on_joining": True} if model == "thibela" else {"at_age": 30}
    every = {
        "zero": [one(kind, coverage=0.0) for kind in KINDS],
        "dose": [one("vaccination")],
        "dose-and-zero": [one("vaccination"), one("vaccination", coverage=0.0, start_year=2010)],
        "doubled": [one("vaccination"), one("vaccination", coverage=0.3)],
        "two-dates": [one("vaccination"), one("vaccination", start_year=START + 2)],
        "repeated": [one("vaccination", every_years=2, end_year=START + 4)],
        "same": [one("vaccination", every_years=1, later_rounds="same", duration_years=1000)],
        "lasting": [one("vaccination", duration_years=1000)],
        "replaced": [
            one("vaccination", coverage=1.0),
            one("vaccination", coverage=1.0, start_year=START + 0.1, efficacy=0.0),
        ],
        "spread": [one("vaccination", years_to_reach=4, end_year=START + 3)],
        "table": [one("vaccination", coverage=BY_YEAR, end_year=START + 5)],
        "routine": [one("vaccination", **routine)],
        "routine-screening": [one("screening", **routine)],
        "back-to-back": [
            one("preventive_therapy", coverage=1.0, duration_years=1, every_years=0.5)
        ],
        "screening": [one("screening", start_year=START + 0.5)],
        "interruption": [one("art_interruption", coverage=0.4)],
        "brief-interruption": [one("art_interruption", coverage=1.0, for_years=0.1)],
        "slower": [one("faster_diagnosis", delay_factor=3.0, coverage=1.0, for_years=2)],
        "cancelled": [one("faster_diagnosis", delay_factor=factor) for factor in (0.5, 2.0)],
        "scale-up": [one("art_scale_up", coverage=0.95, years_to_reach=0)],
        "scale-up-ended": [one("art_scale_up", coverage=0.95, years_to_reach=0, for_years=1)],
    }
    every["scale-up-interrupted"] = every["scale-up"] + every["interruption"]
    every |= {f"named-{kind}": [one(kind, coverage=0.9)] for kind in RELEASED}
    interruption = [] if model == "thibela" else ["art_interruption"]
    for kind in [*GIVEN, "faster_diagnosis", *interruption]:
        keys = REPEATED if kind in GIVEN else {}
        every[f"whole-{kind}"] = [one(kind, **keys)]
        age = 45 if model == "country" else 40  # where a band ends
        every[f"parts-{kind}"] = [one(kind, max_age=age, **keys), one(kind, min_age=age, **keys)]
    return every


@cache
def runs_of(model):
    scenarios = {
        name: {"programmes": {f"p{number}": keys for number, keys in enumerate(programmes)}}
        for name, programmes in programmes_for(model).items()
    }
    for kind in RELEASED:
        keys = {key: value for key, value in one(kind, coverage=0.9).items() if key != "kind"}
        scenarios[f"policy-{kind}"] = {"policy": {kind: keys}}
    return tbmodels.simulate(
        model,
        set=SMALL.get(model, OWN_CHANGES.get(model, {})) | {"scenarios": scenarios},
        scenario=["baseline", *scenarios],
        group="all",
        window=(START - 1, START + YEARS - 1),
        runs=4 if model in SMALL else 1,
    )


def everything(model, scenario):
    return runs_of(model).where(scenario=scenario)["value"]


def yearly(model, scenario, outcome):
    """From START, as means over runs."""
    values = runs_of(model).where(scenario=scenario, outcome=outcome)["value"]
    return values.reshape(-1, YEARS + 1).mean(axis=0)[1:]


def extra(model, scenario, outcome):
    return yearly(model, scenario, outcome) - yearly(model, "baseline", outcome)


def assert_same(model, first, second, rounding=1e-10):
    """A compartmental model adds up its people in another order."""
    rounding *= model not in INDIVIDUAL_MODELS
    np.testing.assert_allclose(everything(model, first), everything(model, second), rounding)


THOROUGH = [pytest.param(own, marks=pytest.mark.thorough) for own in ALL_MODELS if own not in QUICK]


@pytest.fixture(params=[*QUICK, *THOROUGH])
def model(request):
    return request.param


def test_zero_coverage_is_exactly_the_baseline_and_changes_no_other_programme(model):
    np.testing.assert_array_equal(everything(model, "zero"), everything(model, "baseline"))
    np.testing.assert_array_equal(everything(model, "dose-and-zero"), everything(model, "dose"))


@pytest.mark.parametrize("kind", RELEASED)
def test_a_section_of_policy_is_one_programme(model, kind):
    assert_same(model, f"policy-{kind}", f"named-{kind}")
    assert extra(model, f"named-{kind}", "tb_cases").any()


def test_two_programmes_for_disjoint_ages_equal_one_for_both(model):
    for kind in (name[6:] for name in programmes_for(model) if name.startswith("whole-")):
        # The country model ends a programme's courses at one rate for all its ages.
        has_courses = model == "country" and kind in ("preventive_therapy", "screening")
        assert_same(model, f"parts-{kind}", f"whole-{kind}", 1e-3 if has_courses else 1e-10)
        assert extra(model, f"whole-{kind}", "tb_cases").any(), kind


def test_rounds_written_apart_equal_one_repeated_programme(model):
    assert_same(model, "two-dates", "repeated")


def test_nobody_is_counted_twice_in_a_round(model):
    assert_same(model, "doubled", "dose")


def test_a_later_dose_replaces_an_earlier_one(model):
    averted = -extra(model, "dose", "tb_cases").sum()
    assert abs(extra(model, "replaced", "tb_cases").sum()) < 0.2 * averted


def test_nobody_starts_a_course_while_on_another(model):
    """Everyone is offered a year's course twice a year."""
    people = yearly(model, "back-to-back", "population")
    # Newcomers take theirs too, and Thibela's turnover is a fifth a year.
    assert extra(model, "back-to-back", "therapy_courses") == pytest.approx(people, rel=0.12)


def test_doses_equal_coverage_times_the_eligible(model):
    expected = {
        "dose": [0.6, 0, 0, 0, 0, 0],
        "repeated": [0.6, 0, 0.6, 0, 0, 0],
        "spread": [0.15, 0.15, 0.15, 0, 0, 0],
        "table": [0, 0.2, 0.4, 0.6, 0.6, 0],
        "same": [0.6] * YEARS,
    }
    for scenario, shares in expected.items():
        given = yearly(model, scenario, "vaccine_doses") / yearly(model, scenario, "population")
        assert given == pytest.approx(shares, rel=1e-9 if model == "thibela" else 0.05), scenario


def test_screening_counts_follow_from_its_test(model):
    people, ill = (yearly(model, "baseline", name)[0] for name in ("population", "tb_prevalence"))
    ill *= people / 1e5
    screened, false, courses = (
        extra(model, "screening", name)[0]
        for name in ("people_screened", "false_positive_treatments", "therapy_courses")
    )
    assert screened == pytest.approx(0.6 * people, rel=0.025)  # less those on treatment
    well = screened - 0.6 * ill
    assert false == pytest.approx(well * 0.1 * 0.5, rel=1e-3 if model == "thibela" else 0.15)
    assert courses == pytest.approx(well * 0.9 + 0.6 * ill * 0.2, rel=0.015)
    assert 0 < extra(model, "screening", "treatment_starts")[0] < 0.6 * ill


def test_routine_delivery_reaches_a_share_of_those_who_come_to_it(model):
    if model == "thibela":
        sites = tbmodels.load(model).parameters.clusters
        leaving = [
            0.17 * s.exit_under_30_per_month + 0.83 * s.exit_from_30_per_month for s in sites
        ]
        fewest = 12 * np.dot(leaving, [site.size for site in sites])
        coming = fewest + yearly(model, "routine", "tb_deaths")
    else:
        # Everyone passes through a band of one year once.
        band = {
            "scenarios.band.programmes.p": one(
                "vaccination", coverage=1.0, min_age=29, max_age=30, every_years=1
            )
        }
        options = {"scenario": "band", "window": (START, START + YEARS - 1)}
        options["runs"] = 4 if model in SMALL else 1
        coming = tbmodels.simulate(
            model, set=SMALL.get(model, {}) | band, outcome="vaccine_doses", **options
        )
        coming = coming["value"]
    for scenario, count in (("routine", "vaccine_doses"), ("routine-screening", "people_screened")):
        assert yearly(model, scenario, count).mean() == pytest.approx(0.6 * coming.mean(), rel=0.06)


@pytest.mark.thorough
def test_joining_the_mine_is_what_the_vaccine_models_own_campaign_comes_to_dose():
    """Within a few years it has reached every miner, and is left with the recruits."""
    own = {"scenarios.own.programmes.p": one("vaccination", on_joining=True)}
    options = {"scenario": "own,mine-targeted", "window": (START + 8, START + 18), "runs": 2}
    table = tbmodels.simulate(
        "vaccine", set=SMALL["vaccine"] | own, outcome="vaccine_doses", **options
    )
    routine, campaign = table["value"].reshape(2, -1).sum(axis=1)
    assert routine == pytest.approx(0.6 * campaign, rel=0.08)


def test_repeating_a_lasting_vaccine_in_the_same_people_adds_little_but_newcomers(model):
    once, same, at_random = (
        -extra(model, s, "tb_cases").sum() for s in ("lasting", "same", "whole-vaccination")
    )
    assert 0.98 * once < same < (1.6 if model == "thibela" else 1.15) * once
    assert at_random > 0


def test_an_interruption_takes_its_share_off_art_and_then_gives_it_back(model):
    for scenario, usual in (("interruption", "baseline"), ("scale-up-interrupted", "scale-up")):
        for outcome in ("art_coverage", "art_person_years"):
            kept = yearly(model, scenario, outcome) / yearly(model, usual, outcome)
            assert kept[:2] == pytest.approx(0.6, abs=1e-9 if model == "thibela" else 0.07)
            # Some have died without it.
            assert kept[2:] == pytest.approx(1, abs=1e-9 if model == "thibela" else 0.3)
            assert kept[-1] > 0.8


def test_a_brief_interruption_shows_in_person_years_and_lengthens_no_life(model):
    kept = yearly(model, "brief-interruption", "art_person_years")
    kept /= yearly(model, "baseline", "art_person_years")
    assert kept[0] == pytest.approx(0.9, abs=0.05)
    assert kept[1:].mean() < 1.01


def test_person_years_on_art_are_near_the_number_on_it_at_mid_year(model):
    on_art = np.prod(
        [yearly(model, "baseline", n) for n in ("population", "hiv_prevalence", "art_coverage")], 0
    )
    assert yearly(model, "baseline", "art_person_years") == pytest.approx(on_art, rel=0.03)


def test_after_a_scale_up_ends_nobody_is_taken_off_art_and_coverage_drifts_down(model):
    ended, kept_up, usual = (
        yearly(model, s, "art_coverage") for s in ("scale-up-ended", "scale-up", "baseline")
    )
    assert ended[0] == kept_up[0] == pytest.approx(0.95, abs=0.025)
    assert np.all(np.diff(ended) < 0)
    assert ended[1] > 0.8
    assert np.all(ended > usual)


def test_a_slower_diagnosis_ends_and_factors_multiply(model):
    excess = extra(model, "slower", "tb_prevalence")
    assert excess[1] > 0
    assert excess[-1] < excess.max()
    assert_same(model, "cancelled", "baseline")


def test_treatment_starts_are_the_notifications(model):
    starts, rate, people = (
        runs_of(model).where(scenario="screening", outcome=name)["value"]
        for name in ("treatment_starts", "tb_notifications", "population")
    )
    assert starts == pytest.approx(rate * people / 1e5)


def test_thibela_conserves_its_miners_under_every_programme():
    people = runs_of("thibela").where(outcome="population")["value"]
    assert people == pytest.approx(people[0], rel=1e-11)


@pytest.mark.thorough
@pytest.mark.parametrize("model", INDIVIDUAL_MODELS)
def test_pairing_survives_to_2050(model):
    small = {key: size // 2 for key, size in SMALL[model].items() if key.startswith("population")}
    table = tbmodels.simulate(
        model,
        set=small,
        scenario="baseline,hiv-therapy",
        outcome="tb_cases",
        group="all",
        window=(2027, 2050),
        runs=24,
    )
    usual, changed = table["value"].reshape(2, 24, -1).sum(axis=2)
    assert usual.var() + changed.var() >= 4 * (usual - changed).var()
