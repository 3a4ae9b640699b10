"""Contact investigation, treatment and risk reduction, in the individual-based models."""

from functools import cache

import numpy as np
import pytest
from helpers import batch_of, codes, thorough_but
from small_models import named, small
from stillness import ENDING, ONSET, START, both, still

import tbmodels
from tbmodels.core.errors import InputError
from tbmodels.core.programmes import offers
from tbmodels.core.programmes.kinds import WithProgrammes
from tbmodels.core.programmes.shares import mean_factor, shares_served

MODELS = ["zamstar", "clinic", "vaccine"]
WITH_HOMES = MODELS[:2]
OVERLAPS = ["same_people", "independent", "different_people"]
HOMES = {"kind": "contact_investigation", "coverage": 0.8, "sensitivity": 0.8}
FOOD = {"kind": "risk_reduction", "coverage": 0.5, "factor": 0.4}
CARE = {"kind": "treatment", "success": 0.95}
SCREEN = {"kind": "screening", "coverage": 0.2, "sensitivity": 1.0}
HIV = "hiv_negative hiv_positive"
STRAINS = "drug_susceptible mdr"


def results(study, *scenarios, runs=1):
    """Every outcome, with shape (runs, arms, groups, years). The baseline is the first arm."""
    names = [f"s{number}" for number in range(len(scenarios))]
    study = tbmodels.load(study, set={"scenarios": dict(zip(names, scenarios, strict=True))})
    return study.backend.run(batch_of(study, ["baseline", *names], range(runs)))


def sums(study, programmes, years=(START,), runs=3, **keys):
    """By outcome, over runs and years, for the baseline and each list of programmes."""
    dated = [[{"start_year": START} | own for own in each] for each in programmes]
    every = results(study, *(named(each) | keys for each in dated), runs=runs)
    span = study.parameters.years.span
    return {
        name: values[:, :, 0][..., np.isin(span, years)].sum(axis=(0, 2))
        for name, values in every.items()
        if values.shape[-1] == len(span)
    }


@cache
def quiet(model):
    return tbmodels.load(tbmodels.load(model, set=still(model)), set={"years.last": START + 3})


def changed(model, changes):
    return tbmodels.load(quiet(model), set=changes)


def assert_shares(count, among, expected):
    error = np.sqrt(expected * (1 - np.asarray(expected)) / among)
    assert np.all(np.abs(count / among - expected) <= 4 * error), (count / among, expected)


@pytest.mark.parametrize("model", thorough_but(MODELS, "zamstar"))
def test_a_factor_on_risk_multiplies_the_rate_of_disease_in_its_share(model):
    factors, coverage = np.array([0.0, 0.4, 3.0, 10.0]), 0.5
    totals = sums(quiet(model), [[FOOD | {"factor": own}] for own in factors])
    cases = totals["tb_cases"]

    def onsets(rate):
        """In a year, of one who is latent at its start, and is latent again after an episode."""
        both_ways = rate + ENDING
        return rate * (ENDING - rate * np.expm1(-both_ways) / both_ways) / both_ways

    def recovered(rate):
        """Of those ill at its start, who are ONSET / ENDING for each one who is latent."""
        return ONSET * rate / (rate + ENDING) * (1 + np.expm1(-rate - ENDING) / (rate + ENDING))

    ratio = (onsets(ONSET * factors) + recovered(ONSET * factors)) / ONSET
    assert cases[1:] / cases[0] == pytest.approx(1 - coverage + coverage * ratio, rel=0.06)
    assert totals["risk_reduction_years"] / totals["population"] == pytest.approx(
        [0, coverage, coverage, 0, 0], abs=0.01
    )


@pytest.mark.thorough
@pytest.mark.parametrize("model", WITH_HOMES)
def test_a_factor_on_everyones_risk_is_the_same_as_one_on_the_curve_of_progression(model):
    """With transmission, so that disease at once is in it too."""

    def incidence(scale, factor):
        curve = {"immediate_share": 0.04 * scale, "reactivation_per_year": 0.004 * scale}
        # Untreated HIV has a curve of its own in the clinic model.
        without_hiv = {"hiv.start_year": 2100.0} if model == "clinic" else {}
        study = tbmodels.load(model, set={"progression.immediate": curve} | without_hiv)
        first = study.document["population"]["start_year"]
        keys = FOOD | {"coverage": 1.0, "factor": factor, "start_year": first}
        return sums(study, [[keys]], range(2005, 2011), runs=6)["tb_cases"][1]

    assert incidence(1, 2.0) == pytest.approx(incidence(2, 1.0), rel=0.08)
    assert incidence(4, 0.5) == pytest.approx(incidence(2, 1.0), rel=0.08)


@pytest.mark.thorough
@pytest.mark.parametrize("model", MODELS)
def test_a_factor_acts_at_once_on_recent_infection_and_with_hiv(model):
    variant = "progression-clinic" if model == "vaccine" else None
    study = tbmodels.load(model, variant=variant)
    year = study.parameters.years.reference
    factors = {"less": 0.5, "more": 3.0}
    plans = {
        name: named([FOOD | {"coverage": 1.0, "factor": own}]) for name, own in factors.items()
    }
    table = tbmodels.simulate(
        study, set={"scenarios": plans}, scenario=["baseline", *plans], outcome="tb_cases",
        group="all", window=year, by_step=True, runs=80,
    )  # fmt: skip
    usual, less, more = (
        table.where(scenario=name)["value"].reshape(80, -1)[:, 0].sum()
        for name in ["baseline", *plans]
    )
    assert_shares(less, usual, 0.5)
    assert_shares(usual, more, 1 / 3)


@pytest.mark.parametrize("overlap", OVERLAPS)
@pytest.mark.parametrize("model", thorough_but(MODELS, "zamstar"))
def test_factors_multiply_in_those_whom_the_overlap_gives_both(model, overlap):
    coverages, factors = np.array([0.5, 0.7]), np.array([0.0, 0.1])
    pair = [FOOD | {"coverage": a, "factor": b} for a, b in zip(coverages, factors, strict=True)]
    totals = sums(quiet(model), [pair], overlap=overlap)
    assert_shares(*totals["tb_cases"][::-1], mean_factor(coverages, factors, overlap))
    years = totals["risk_reduction_years"][1] / totals["population"][1]
    assert years == pytest.approx(coverages.sum(), abs=0.015)


@pytest.mark.parametrize("model", thorough_but(MODELS, "zamstar"))
def test_a_lower_risk_is_for_the_eligible_and_ends_with_its_programme(model):
    young = "age_under_18" if model == "zamstar" else "female"
    limit = {"max_age": 18} if model == "zamstar" else {"sex": "female"}
    keys = {"coverage": 1.0, "factor": 0.0, "start_year": START, "for_years": 1}
    study = quiet(model)
    groups, years = study.outcomes["tb_cases"].groups, study.parameters.years.span
    cases = results(study, named([FOOD | keys | limit]))["tb_cases"][0, ..., years.index(START) :]
    reached = cases[:, groups.index(young)]
    assert reached[1, 0] == 0 < reached[1, 1]
    assert np.ptp(cases[:, 0, 0] - reached[:, 0]) <= 0.02 * cases[0, 0, 0]


def with_homes(model):
    """Cases are found only by programmes, and are then treated for two years."""
    if model == "zamstar":
        return changed(model, {"treatment.duration_years": 2.0})
    treatment = {"months": both(STRAINS, 24.0), "dropout_per_month": both(STRAINS, 0.0)}
    return changed(model, {"treatment": treatment | {"short_mdr_share": 0.0}})


@pytest.mark.parametrize("model", thorough_but(WITH_HOMES, "zamstar"))
def test_contacts_are_screened_tested_and_treated_in_their_shares(model):
    test = {"sensitivity": 0.9, "specificity": 0.7, "treated_share": 0.6}
    everyone = HOMES | {"coverage": 1.0, "sensitivity": 0.0}
    perfect, few = everyone | {"sensitivity": 1.0}, SCREEN | {"coverage": 0.05}
    therapy = {"therapy": {"coverage": 0.5}}
    arms = [[few], [few, everyone], [few, perfect], [few, HOMES | test | therapy]]
    totals = sums(with_homes(model), arms, runs=10)
    contacts, found = totals["contacts_screened"], totals["found_by_screening"]
    assert found[0] == contacts[0] == contacts[1] == 0
    assert np.array_equal(found, totals["treatment_starts"])
    assert np.ptp(totals["people_screened"][1:]) == 0
    assert_shares(contacts[4], contacts[2], 0.8 * 0.99)
    # Without transmission, contacts have as much TB as anyone of their ages.
    ill = (found[3] - found[1]) / contacts[3]
    prevalence = found[1] / totals["people_screened"][1]
    assert ill == pytest.approx(prevalence, rel=0.12)
    assert totals["contact_yield"][3] / 10 == pytest.approx(ill, rel=0.02)
    assert_shares(found[4] - found[1], contacts[4], ill * 0.9 * 0.6)
    assert_shares(totals["false_positive_treatments"][4], contacts[4], (1 - ill) * 0.3 * 0.6)
    negative = ill * 0.1 + (1 - ill) * 0.7
    assert totals["therapy_courses"][4] / contacts[4] == pytest.approx(negative / 2, rel=0.06)


def test_each_case_has_their_housemates_for_contacts_and_a_contacts_tb_brings_no_more():
    changes = {
        "roster": [{"household": "one", "age": age} for age in (20.0, 30.0, 40.0, 50.0)],
        "population": {"start_year": 2011, "curve_years": [2011.0, 2030.0]},
        "years": {"first": 2011, "reference": 2011, "last": 2012},
        "survey.year": 2012,
        "hiv.peak_year": 2012.0,
    }
    at_once = {"start_year": 2011}
    screening, perfect = SCREEN | {"coverage": 0.01}, {"coverage": 1.0, "sensitivity": 1.0}
    limits = [{}, {"min_age": 25, "max_age": 35}, {"hiv": "positive"}]
    arms = [
        [screening | at_once | {"min_age": 45}, HOMES | perfect | at_once | own] for own in limits
    ]
    totals = sums(changed("zamstar", changes), arms, years=[2011])
    cases, contacts = totals["treatment_starts"][3], totals["contacts_screened"]
    assert totals["treatment_starts"][1] > 1.5 * cases > 100
    assert contacts[1:] / cases == pytest.approx([3, 1, 0], abs=0.05)


@pytest.mark.thorough
@pytest.mark.parametrize("model", WITH_HOMES)
@pytest.mark.parametrize("course", [{"protection": 1.0, "duration_years": 2}, {"cure": 1.0}])
def test_a_contacts_course_protects_while_it_lasts_and_cures_at_its_end(model, course):
    course = {"protection": 0.0, "duration_years": 0.5} | course
    homes = HOMES | {"coverage": 1.0, "sensitivity": 1.0}
    arms = [[SCREEN, homes], [SCREEN, homes | {"therapy": course}]]
    study = with_homes(model)
    courses = sums(study, arms)["therapy_courses"][2]
    totals = sums(study, arms, years=[START + 1])
    # The share of the well who are infected, from their rate of disease.
    well = totals["population"][0] * (1 - totals["tb_prevalence"][0] / 3e5)
    rate = totals["tb_cases"][0] / well
    averted = totals["tb_cases"][1] - totals["tb_cases"][2]
    assert averted == pytest.approx(courses * rate, rel=0.2)


@pytest.mark.parametrize("model", thorough_but(WITH_HOMES, "zamstar"))
def test_therapy_goes_by_its_own_ages_and_hiv(model):
    limits = [{}, {"max_age": 40}, {"min_age": 40}, {"hiv": "positive"}]
    limits.append({"min_age": 40, "any_age_with_hiv": True})
    inert = {"protection": 0.0, "duration_years": 0.1}
    arms = [[SCREEN, HOMES | {"therapy": inert | own}] for own in limits]
    courses = sums(with_homes(model), arms, runs=1)["therapy_courses"]
    assert courses[1] == courses[2] + courses[3] > courses[3] == courses[5] > courses[4] == 0


@pytest.mark.parametrize("model", thorough_but(WITH_HOMES, "zamstar"))
def test_an_investigation_leaves_the_therapy_of_those_beneath_it(model):
    inert = {"protection": 0.0, "duration_years": 0.1}
    everyone, young, old = (
        HOMES | {"therapy": inert | own} for own in ({}, {"max_age": 40}, {"min_age": 40})
    )
    earlier = everyone | {"start_year": START - 1}
    arms = [everyone], [young, old], [earlier, HOMES], [earlier | {"years_to_reach": 9}, HOMES]
    courses = sums(with_homes(model), [[SCREEN, *own] for own in arms], runs=1)["therapy_courses"]
    assert courses[1] == courses[2] == courses[3] == courses[4] > 0


@pytest.mark.parametrize("model", thorough_but(WITH_HOMES, "zamstar"))
def test_the_later_investigation_takes_over_and_rises_from_the_earliers_coverage(model):
    blind = HOMES | {"sensitivity": 0.0}
    earlier = blind | {"coverage": 0.6, "start_year": START - 1}
    later = [
        {"coverage": 1.0},
        {"coverage": 0.2},
        {"coverage": 0.0},
        {"coverage": 0.2, "start_year": START - 0.5, "years_to_reach": 2},
    ]
    arms = [[SCREEN, earlier, blind | own] for own in later]
    contacts = sums(with_homes(model), arms, overlap="different_people")["contacts_screened"]
    risen = 0.25 + 0.25 / quiet(model).backend.steps_per_year
    assert_shares(contacts[2:], contacts[1], np.array([0.2, 0.0, 0.6 - 0.4 * risen]))


def treated_cohort(model, strain="drug_susceptible"):
    """All who are ill are treated at START, and only a failed treatment can kill."""
    if model == "zamstar":
        treatment = {"duration_years": 0.5, "success": both(HIV, 0.7)}
        return changed(model, {"treatment": treatment | {"death_after_failure": both(HIV, 1.0)}})
    return changed(
        model,
        {
            "treatment": {"months": both(STRAINS, 6.0), "short_mdr_share": 0.0},
            "treatment.dropout_per_month": both(STRAINS, 0.0),
            "treatment.death_per_year": both(STRAINS, -2 * np.log(0.7)),
            "seeding": {"mdr_share": float(strain == "resistant"), "mdr_year": START - 0.5},
        },
    )


@pytest.mark.parametrize(
    ("model", "strain"),
    [
        ("zamstar", "drug_susceptible"),
        pytest.param("clinic", "drug_susceptible", marks=pytest.mark.thorough),
        pytest.param("clinic", "resistant", marks=pytest.mark.thorough),
    ],
)
def test_treatment_sets_the_share_who_are_cured_and_the_time_that_it_takes(model, strain):
    levels = [
        {"success": 1.0},
        {"success": 0.9, "coverage": 0.5},
        {"success": 0.4, "duration_years": 0.8},
        {"duration_years": 0.3},
    ]
    all_found, treatment = SCREEN | {"coverage": 1.0}, {"kind": "treatment", "strain": strain}
    arms = [[all_found], *([all_found, treatment | own] for own in levels)]
    totals = sums(treated_cohort(model, strain), arms)
    starts, success = totals["treatment_starts"][1:], np.array([0.7, 1.0, 0.8, 0.4, 0.7])
    assert_shares(totals["tb_deaths"][1:], starts, 1 - success)
    line = "second" if strain == "resistant" else "first"
    assert_shares(totals[f"better_{line}_line_courses"][1:], starts, np.array([0, 1, 0.5, 0, 1]))
    if model == "zamstar":
        # At mid-year, only the longer course is still running.
        assert (totals["on_treatment"][1:] > 0).tolist() == [True, True, True, True, False]
    elif strain == "resistant":
        assert np.array_equal(totals["second_line_starts"][1:], starts)
        # With a constant hazard of leaving, the mean stay is the length times (1 - s) / -log(s).
        stays = [0.5 * 0.3 / -np.log(0.7), 0.5, 0.8 * 0.6 / -np.log(0.4), 0.3 * 0.3 / -np.log(0.7)]
        years = totals["second_line_years"][1:] / starts
        assert years[[0, 1, 3, 4]] == pytest.approx(stays, rel=0.015)
    else:
        assert totals["treatment_completion"][1:] / 3 == pytest.approx(success, abs=0.005)
        assert not totals["second_line_years"].any()


@pytest.mark.parametrize("overlap", OVERLAPS)
def test_each_level_comes_from_the_first_treatment_that_reaches_a_patient_and_sets_it(overlap):
    last = {"kind": "treatment", "coverage": 0.3, "duration_years": 0.8}
    middle = {"kind": "treatment", "coverage": 0.4, "success": 0.2, "start_year": START - 1}
    first = {"kind": "treatment", "coverage": 0.5, "success": 1.0, "start_year": START - 2}
    arms = [[SCREEN | {"coverage": 1.0}, first, last, middle]]
    totals = sums(treated_cohort("zamstar"), arms, overlap=overlap)
    worse, better = shares_served(np.array([0.4, 0.5]), overlap)
    if overlap == "different_people":
        better = 0.5
    failing = 0.8 * worse + 0.3 * (1 - worse - better)
    assert_shares(totals["tb_deaths"][1], totals["treatment_starts"][1], failing)


def assert_same(every, one, other, but=()):
    for name, values in every.items():
        if name not in but:
            assert np.array_equal(values[:, one], values[:, other], equal_nan=True), name


@pytest.mark.parametrize("model", thorough_but(MODELS, "zamstar"))
def test_programmes_that_change_nothing_give_exactly_the_baseline(model):
    idle = [FOOD | {"factor": 1.0}, FOOD | {"coverage": 0.0}]
    if model in WITH_HOMES:
        success = 0.76
        if model == "clinic":
            success = results(small(model))["treatment_completion"][0, 0, 0, 0]
        idle += [
            CARE | {"success": success, "duration_years": 0.5},
            CARE | {"success": success},
            {"kind": "treatment", "duration_years": 0.5},
            CARE | {"coverage": 0.0},
            HOMES | {"coverage": 0.0},
        ]
    blind = [HOMES | {"sensitivity": 0.0}] if model in WITH_HOMES else []
    every = results(small(model), *(named([own]) for own in [*idle, *blind]), runs=2)
    for arm in range(1, len(idle) + 1):
        assert_same(every, 0, arm)
    if blind:
        assert every["contacts_screened"][:, -1].sum() > 0
        assert_same(every, 0, -1, but=("contacts_screened", "contact_yield"))


@pytest.mark.parametrize("overlap", OVERLAPS)
@pytest.mark.parametrize("model", thorough_but(MODELS, "zamstar"))
def test_names_and_order_change_nothing(model, overlap):
    programmes = [FOOD, FOOD | {"factor": 2.0}, FOOD | {"min_age": 30, "coverage": 0.7}, SCREEN]
    if model in WITH_HOMES:
        programmes += [CARE | {"coverage": 0.5}, CARE | {"coverage": 0.5, "success": 0.3}]
        programmes += [HOMES | {"therapy": {"regimen": "3HP"}}, HOMES | {"sensitivity": 0.2}]
    plans = named(programmes), named(programmes[::-1]), named(programmes, "zyxwvuts")
    every = results(small(model), *(own | {"overlap": overlap} for own in plans))
    assert not np.array_equal(every["tb_cases"][:, 0], every["tb_cases"][:, 1])
    assert_same(every, 1, 2)
    assert_same(every, 1, 3)


def test_the_further_kinds_change_no_other_offer():
    therapy = {"kind": "preventive_therapy", "coverage": 0.5, "regimen": "6H", "every_years": 1}
    usual = [therapy, SCREEN | {"therapy": {"cure": 0.2}}]
    further = [HOMES | {"therapy": {"regimen": "3HP"}, "max_age": 5}, FOOD, CARE]
    alone, together = (
        offers.offers_of(WithProgrammes(**named(own)), offers.Clock(2000, 12, 2000), 36)
        for own in (usual, usual + further)
    )
    assert len(together) == len(alone) + 3 * 36
    assert (np.diff(together["step"]) >= 0).all()
    for name in set(offers.OFFER.names) - {"programme"}:
        assert np.array_equal(together[name][together["kind"] <= offers.DIAGNOSIS], alone[name])


def test_housemates_whom_a_visit_treats_are_found_by_screening():
    visits = {"visits": {"coverage": 1.0}}
    unscreened = {"visits": {"coverage": 1.0, "case_finding": 0.0}}
    every = results(small("zamstar"), visits, unscreened, unscreened | named([HOMES]), runs=3)
    found = every["found_by_screening"].sum(axis=(0, 2, 3))
    assert (found > 0).tolist() == [False, True, False, True]
    assert not every["people_screened"][:, 3].any()


BY_SYMPTOMS = {"sensitivity": {"asymptomatic": 0.5, "symptomatic": 0.9}}
NEVER_FAILS = {
    "treatment.dropout_per_month.drug_susceptible": 0.0,
    "treatment.death_per_year.drug_susceptible": 0.0,
}


@pytest.mark.parametrize(
    ("model", "programme", "changes", "key"),
    [
        *((own, {"kind": "diagnostics", "initial_loss": 0.1}, {}, "own.kind") for own in MODELS),
        *((own, HOMES | BY_SYMPTOMS, {}, "own.sensitivity") for own in WITH_HOMES),
        *(
            (own, {"kind": "contact_investigation", "coverage": 0.5}, {}, "own.sensitivity")
            for own in WITH_HOMES
        ),
        *(("clinic-as-programmed", own, {}, "as_programmed") for own in (HOMES, CARE, FOOD)),
        ("vaccine", HOMES, {}, "own.kind"),
        ("vaccine", CARE, {}, "own.kind"),
        ("vaccine", FOOD, {"engine": "twin"}, "engine"),
        ("zamstar", CARE | {"strain": "resistant"}, {}, "own.strain"),
        ("zamstar", HOMES, {"scenarios.plan.visits.coverage": 0.5}, "visits.case_finding"),
        ("clinic", HOMES | {"max_age": 5}, {}, "programmes.own"),
        ("clinic", HOMES | {"therapy": {"max_age": 5}}, {}, "own.therapy"),
        ("clinic", CARE, NEVER_FAILS, "own.success"),
    ],
)
def test_what_a_model_cannot_represent_is_refused_by_its_key(model, programme, changes, key):
    plan = {"scenarios.plan.programmes.own": programme} | changes
    with pytest.raises(InputError, match=key):
        tbmodels.simulate(model, set=plan, scenario="plan", runs=1)


def test_a_length_of_treatment_that_is_rounded_far_is_warned_of():
    def warnings(years):
        plan = {"scenarios.plan": named([{"kind": "treatment", "duration_years": years}])}
        table = tbmodels.simulate(small("zamstar"), set=plan, scenario="plan", runs=1)
        return codes(table.context.warnings)

    assert "rounded-length" in warnings(1 / 3)
    assert "rounded-length" not in warnings(0.3)
