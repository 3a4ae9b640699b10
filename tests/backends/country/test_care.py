"""The kinds that change care, against closed forms, in a steady country without transmission."""

import numpy as np
import pytest
from scipy.linalg import expm

import tbmodels
from tbmodels.backends.country import declaration
from tbmodels.core.national import AGE_BANDS
from tbmodels.modelling import Batch, WithProgrammes

START, LATE = 1990, 2010
DETECTION, DEATH, SELF_CURE, FAILURE, FATALITY = 0.9, 0.2, 0.175, 0.05, 0.04
TODAY = {
    "tested_share": 0.7, "molecular_share": 0.5, "molecular_sensitivity": 0.9,
    "clinical_share": 0.4, "clinical_specificity": 0.99, "initial_loss": 0.2,
}  # fmt: skip
LEVEL = {f"period_{number}": 0.0 for number in range(1, 7)}
STEADY = {
    "demography": [{"year": 2000} | dict.fromkeys(AGE_BANDS, 1e6) | {"age_0_4": 5e5}],
    "hiv_series": [],
    "years": {"first": 1985, "last": LATE},
    "trends": dict.fromkeys(("risk", "detection", "fatality", "reporting"), LEVEL)
    | {"first_year": 1971, "last_year": 1980, "period_ends": []},
    "projection.baseline": "services_held",
    "progression.relapse_per_year": 0.0,
    "disease": {"death_by_age": [1.0] * 8, "recorded_deaths": 1.0},
    "disease.death_per_year.hiv_negative": DEATH,
    "detection": {"per_year": DETECTION, "child_factor": 1.0, "reported_share": 0.9},
    "sex.female_detection": 1.0,
    "treatment": {"failure": FAILURE, "success": 0.85, "hiv_share": 0.0},
    "treatment.fatality.hiv_negative": FATALITY,
    "resistance": {"acquired": 0.0, "second_line_since": 1971, "second_line_share": 0.3},
    "cascade": TODAY | {"molecular_since": 1971, "resistance_tested": 0.8},
    "contacts": {"since": 1971, "screened_share": 0.3, "per_case": 3.0},
}


@pytest.fixture(autouse=True)
def without_transmission(monkeypatch):
    """Everyone is infected at one rate, whatever the number of cases."""
    usual = declaration._forces

    def constant(*arguments):
        forces = zip(usual(*arguments).items(), (0.002, 0.0002), strict=True)
        return {strain: force * 0.0 + rate for (strain, force), rate in forces}

    monkeypatch.setattr(declaration, "_forces", constant)


def results(*programmes, changes=(), year=LATE, overlap="same_people"):
    """A function of an outcome and a group, which gives the baseline's value and the scenario's."""
    study = tbmodels.load("country", set=STEADY | dict(changes))
    own = {f"p{at}": {"start_year": START} | keys for at, keys in enumerate(programmes)}
    arms = WithProgrammes(), WithProgrammes(programmes=own, overlap=overlap)
    study.backend.check(study.parameters, arms[1])
    batch = Batch(study.parameters, arms, {}, np.arange(1), 0, frozenset(study.outcomes), LATE)
    values = study.backend.run(batch)

    def value(outcome, group="all", year=year):
        position = study.outcomes[outcome].groups.index(group)
        return values[outcome][0, :, position, study.years.index(year)]

    value.every = values
    return value


def chances(tested_share, molecular_share, molecular_sensitivity, clinical_share,
            clinical_specificity, initial_loss):  # fmt: skip
    """By following each branch: of a positive test, of a diagnosis, and of a wrong treatment."""
    mix = np.array([molecular_share, 1 - molecular_share]) * tested_share
    positive, wrongly = mix @ [molecular_sensitivity, 0.6], mix @ [0.005, 0.01]
    wrongly += (1 - wrongly) * (1 - clinical_specificity)
    return positive, positive + (1 - positive) * clinical_share, wrongly * (1 - initial_loss)


def treated_at_a_visit(levels):
    return chances(**levels)[1] * (1 - levels["initial_loss"])


def deaths_for_each_case(detection, died=FATALITY, uncured=(1 - FATALITY) * FAILURE):
    """Those whom treatment fails begin again."""
    ending = detection + DEATH + SELF_CURE
    return (DEATH + detection * died) / (ending - detection * uncured)


def fatality(value):
    return value("tb_deaths", "drug_susceptible") / value("tb_cases", "drug_susceptible")


CHANGES = [
    {"molecular_share": 1.0, "initial_loss": 0.05},
    {"molecular_share": 0.1, "tested_share": 0.4, "clinical_share": 0.1},
    {"molecular_sensitivity": 1.0, "clinical_specificity": 0.9, "care_seeking_factor": 1.5},
]


@pytest.mark.parametrize("change", CHANGES)
def test_diagnostics_change_deaths_tests_and_the_cascade_as_the_steps_imply(change):
    value = results({"kind": "diagnostics"} | change)
    seeking = change.get("care_seeking_factor", 1.0)
    levels = {key: change.get(key, own) for key, own in TODAY.items()}
    visiting = DETECTION / treated_at_a_visit(TODAY) * seeking
    detection = visiting * treated_at_a_visit(levels)
    expected = deaths_for_each_case(detection) / deaths_for_each_case(DETECTION)
    assert fatality(value)[1] / fatality(value)[0] == pytest.approx(expected, rel=0.01)

    usual_starts, starts = value("treatment_starts")
    others = 10 * usual_starts / treated_at_a_visit(TODAY) * seeking
    tests = (starts / treated_at_a_visit(levels) + others) * levels["tested_share"]
    assert value("molecular_tests")[1] == pytest.approx(tests * levels["molecular_share"])
    assert value("molecular_tests")[1] + value("microscopy_tests")[1] == pytest.approx(tests)
    wrong = value("false_positive_treatments")
    assert wrong[1] == pytest.approx(others * chances(**levels)[2])
    notified = value("notified_cases") / (value("treatment_starts") + wrong)
    assert notified[1] == pytest.approx(notified[0])

    assessed = 1 - (1 - levels["tested_share"]) * (1 - levels["clinical_share"])
    rates = visiting * np.array([1, assessed, chances(**levels)[1], treated_at_a_visit(levels)])
    steps = ["sought_care", "tested", "diagnosed", "treated"]
    reached = [value("care_cascade", own)[1] for own in steps]
    assert reached == pytest.approx(rates / (rates + DEATH + SELF_CURE))
    cured = value("care_cascade", "treated_successfully")
    assert cured == pytest.approx(value("care_cascade", "treated") * value("treatment_success"))


def test_better_reporting_raises_notifications_and_cures_nobody():
    value = results({"kind": "diagnostics", "notified_share": 1.0})
    everyone = value("treatment_starts") + value("false_positive_treatments")
    assert value("notified_cases") == pytest.approx(
        [0.9 * value("treatment_starts")[0], everyone[1]]
    )
    for name, own in value.every.items():
        if name not in ("notified_cases", "tb_notifications", "treatment_coverage"):
            np.testing.assert_allclose(own[:, 1], own[:, 0], rtol=1e-12, err_msg=name)


def test_a_fit_with_more_notifications_than_treatments_has_all_of_them_notified():
    programme = {"kind": "diagnostics", "notified_share": 1.0}
    value = results(programme, changes={"detection.reported_share": 1.7})
    assert value("notified_cases")[1] == pytest.approx(value("notified_cases")[0])
    assert value("false_positive_treatments") == pytest.approx(0.7 * value("treatment_starts"))


def test_testing_for_resistance_brings_more_patients_to_the_second_line():
    confirmed, diagnosed, _ = chances(**TODAY)
    for keys, share in (
        ({"resistance_tested": 1.0}, 0.3 / 0.8),
        ({"resistance_tested": 0.0}, 0.0),
        ({"resistant_treated": 1.0}, confirmed / diagnosed * 0.8),
    ):
        value = results({"kind": "diagnostics"} | keys)
        found = value("second_line_starts") / value("treatment_starts", "resistant")
        assert found == pytest.approx([0.3, share], rel=0.01, abs=1e-9)


@pytest.mark.parametrize(("success", "coverage"), [(0.95, 1.0), (0.55, 0.5), (1.0, 1.0)])
def test_treatment_scales_every_way_of_not_succeeding(success, coverage):
    value = results({"kind": "treatment", "success": success, "coverage": coverage})
    mean = 0.85 + coverage * (success - 0.85)
    assert value("treatment_success", "drug_susceptible") == pytest.approx([0.85, mean])
    scale = (1 - mean) / 0.15
    expected = deaths_for_each_case(DETECTION, scale * FATALITY, scale * (1 - FATALITY) * FAILURE)
    assert fatality(value)[1] / fatality(value)[0] == pytest.approx(
        expected / deaths_for_each_case(DETECTION), rel=0.005
    )
    starts = value("treatment_starts", "drug_susceptible")[1]
    improved = coverage * starts if success > 0.85 else 0.0
    assert value("better_first_line_courses") == pytest.approx([0, improved], rel=0.02)
    assert fatality(value)[0] == pytest.approx(deaths_for_each_case(DETECTION), rel=0.04)


def test_a_shorter_regimen_takes_less_time_and_has_the_same_ends():
    value = results({"kind": "treatment", "strain": "resistant", "duration_years": 0.5})
    years = value("second_line_years") / value("second_line_starts")
    assert years == pytest.approx(np.array([1.0, 0.5]) * (1 - 0.13), rel=0.03)
    assert value("second_line_success") == pytest.approx([0.68, 0.68])
    deaths = value("tb_deaths", "resistant")
    assert deaths[1] == pytest.approx(deaths[0])
    assert value("better_second_line_courses")[1] == pytest.approx(
        value("second_line_starts")[1], rel=0.02
    )


@pytest.mark.parametrize(
    ("overlap", "first", "second"),
    [("same_people", 0.3, 0.3), ("independent", 0.3, 0.42), ("different_people", 0.3, 0.6)],
)
def test_two_treatments_share_out_the_patients(overlap, first, second):
    wider = {"kind": "treatment", "strain": "resistant", "success": 0.9, "coverage": 0.6}
    value = results(wider, wider | {"success": 0.4, "coverage": 0.3}, overlap=overlap)
    expected = 0.68 + first * (0.4 - 0.68) + second * (0.9 - 0.68)
    assert value("second_line_success")[1] == pytest.approx(expected)


def test_a_cut_is_laid_over_a_plan_which_then_returns():
    plan = {"kind": "treatment", "success": 0.95, "years_to_reach": 4}
    cut = {"kind": "treatment", "success": 0.6, "start_year": 2000, "end_year": 2003}
    value = results(plan, cut)
    found = [
        value("treatment_success", "drug_susceptible", year)[1] for year in (1989, 1991, 2001, 2003)
    ]
    assert found == pytest.approx([0.85, 0.85 + 0.1 * 1.5 / 4, 0.6, 0.95], abs=2e-4)


@pytest.mark.parametrize(
    ("overlap", "left"),
    [
        ("same_people", 0.5 + 0.3 * 0.6 + 0.2 * 0.6 * 2),
        ("independent", 0.8 * 1.2),
        ("different_people", 0.3 + 0.5 * 0.6 + 0.2 * 2),
    ],
)
def test_risk_reduction_multiplies_the_rate_of_disease(overlap, left):
    food = {"kind": "risk_reduction", "coverage": 0.5, "factor": 0.6, "min_age": 15}
    famine = food | {"coverage": 0.2, "factor": 2.0}
    rare = {"progression.risk_factor": 1e-3, "disease.counted_at": "onset"}
    value = results(food, famine, changes=rare, overlap=overlap)
    adults, children = (value("tb_cases", own) for own in ("age_15_plus", "age_0_14"))
    assert [adults[1] / adults[0], children[1] / children[0]] == pytest.approx([left, 1], rel=1e-3)
    covered = 0.5 * value("population", "age_15_plus")[1]
    assert value("risk_reduction_years") == pytest.approx([0, covered], rel=1e-3)


HOMES = {"kind": "contact_investigation", "coverage": 0.9, "sensitivity": 0.8}
# Hardly any of these die of other causes before their TB has run its course.
YOUNG = {"max_age": 45}
NO_THERAPY = {"contacts.therapy_under_5": 0.0, "contacts.therapy_from_5": 0.0}


def test_contacts_follow_notified_cases_and_have_the_disease_of_households():
    value = results(HOMES | {"specificity": 0.99}, changes={"disease.extrapulmonary_share": 0.0})
    found, wrong = value("found_by_screening"), value("false_positive_treatments")
    usual_starts, starts = value("treatment_starts")
    notified_share = 0.9 * usual_starts / (usual_starts + wrong[0])
    notified_share *= np.divide(*chances(**TODAY)[:2])  # only those with a positive test count
    # Today's finds are within the usual starts, so only the rest are added to them.
    presented = (starts - found[1]) / (1 - 3 * notified_share * 0.3 * value("contact_yield")[0])
    contacts = 3 * notified_share * np.array([0.3 * usual_starts, 0.9 * presented])
    assert value("contacts_screened") == pytest.approx(contacts, rel=1e-3)
    ill = 0.03 + 0.72 * value("tb_prevalence") / 1e5
    assert value("contact_yield") == pytest.approx(ill * [0.5, 0.8], rel=0.002)
    assert wrong[1] - wrong[0] == pytest.approx(0.01 * contacts[1] * (1 - ill[1]), rel=0.005)


@pytest.mark.parametrize("coverage", [0.0, 0.9])
def test_each_case_found_among_contacts_saves_what_its_disease_would_have_cost(coverage):
    changes = NO_THERAPY | {"disease.extrapulmonary_share": 0.0, "disease.counted_at": "onset"}
    changes |= {"disease.early_recovery_per_year": 0.0, "disease.asymptomatic_years": 1.0}
    value = results(HOMES | YOUNG | {"coverage": coverage}, changes=changes)
    found = np.diff(value("found_by_screening"))[0]
    untreated = deaths_for_each_case(DETECTION)
    treated = FATALITY + (1 - FATALITY) * FAILURE * untreated
    assert np.sign(found) == np.sign(coverage - 0.3)
    saved = -np.diff(value("tb_deaths", "drug_susceptible"))[0]
    found = np.diff(value("found_by_screening", "drug_susceptible"))[0]
    assert saved == pytest.approx(found * (untreated - treated), rel=0.02)


@pytest.mark.parametrize(("protection", "cure"), [(0.6, 0.0), (0.0, 0.5), (0.9, 0.9)])
def test_therapy_averts_the_cases_that_recently_infected_contacts_would_have_had(protection, cure):
    """With even risks at all ages, and none but from recent infection."""
    leaving, years = 0.5, 0.5
    changes = NO_THERAPY | {"disease.counted_at": "onset", "disease.extrapulmonary_share": 0.0}
    changes |= {"sex.male_risk": 1.0, "progression.reactivation_per_year": 0.0}
    changes |= {f"progression.{own}_factor": 1.0 for own in ("child", "under_5", "older")}
    changes |= {"contacts.per_case": 1.0, "contacts.ill_share": 0.0}
    therapy = {"protection": protection, "cure": cure, "duration_years": years}
    value = results(HOMES | YOUNG | {"therapy": therapy, "sensitivity": 0.0}, changes=changes)
    onset = (
        declaration.curve_of(tbmodels.load("country").parameters.progression).in_one_stage().extra
    )
    slowed = onset * (1 - protection)
    still_recent, ill = expm(np.array([[-slowed - leaving, slowed], [0, 0]]) * years)[0]
    risk = onset / (onset + leaving)
    averted = risk - ill - still_recent * (1 - cure) * risk
    recent = value("tb_cases") / onset
    treated = value("therapy_courses")[1] * (0.25 + 0.75 * recent[1] / value("population")[1])
    responding = value("tb_cases", "drug_susceptible")[1] / value("tb_cases")[1]
    cases = value("tb_cases")
    assert cases[0] - cases[1] == pytest.approx(treated * responding * averted, rel=0.02)


def test_where_no_contact_is_screened_there_is_no_yield():
    value = results(HOMES | {"coverage": 0.0})
    assert value("contacts_screened")[1] == value("therapy_courses")[1] == 0
    assert np.isnan(value("contact_yield")[1])


def test_contacts_outside_a_programmes_therapy_keep_todays():
    young = {"regimen": "3HP", "max_age": 5, "coverage": 0.9}
    value = results(HOMES | {"therapy": young, "sensitivity": 0.0})
    under_5 = value("population", "age_0_4")[1] / value("population")[1]
    uptake = value("therapy_courses") / value("contacts_screened")
    assert uptake[1] == pytest.approx(0.9 * under_5 + 0.2 * (1 - under_5), rel=1e-3)
