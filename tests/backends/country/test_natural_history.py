"""The optional parts of the country model, against closed forms, identities and scipy."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import FIRST_COUNTRY, WITHOUT_TODAYS_CARE, batch_of, thorough_but
from scipy.linalg import expm

import tbmodels
from tbmodels.analysis.calibration.priors import build_space
from tbmodels.backends.country.plausibility import checked_values
from tbmodels.core.compartments.course import Course
from tbmodels.core.compartments.draws import parts_of
from tbmodels.core.compartments.ledger import ledger_of

LEVEL = {f"period_{number}": 0.0 for number in range(1, 7)}
HISTORIES = [None, "spectrum"]
EVERY_KIND = "adolescent-vaccine+yearly-screening+hiv-therapy+disruption+art-scale-up"
X_RAY = {"asymptomatic": 0.67, "symptomatic": 0.84, "noninfectious": 0.67, "extrapulmonary": 0.1}


def still(variant=None, **changes):
    """With no HIV, no change over time and no difference by age, so that TB is in balance."""
    country = tbmodels.load("country", variant=variant)
    steady = {
        "hiv_series": [],
        "demography": country.document["demography"][:1],
        "transmission.early_change": 0.0,
        "trends": dict.fromkeys(("risk", "detection", "fatality", "reporting"), LEVEL),
        "detection": {"dip_2020": 1.0, "dip_2021": 1.0, "child_factor": 1.0, "per_year": 0.6},
        "disease.death_by_age": [1.0] * 8,
        "projection.baseline": "services_held",
        "years.last": 2030,
    }
    without = {"sex": False, "resistance": False, "treatment.failure": 0.0}
    return tbmodels.load(tbmodels.load(country, set=steady), set=without | changes)


def value(study, outcome, group="all", year=2015, scenario=None):
    options = {"outcome": outcome, "group": group, "window": year, "scenario": scenario}
    (found,) = tbmodels.simulate(study, **options)["value"]
    return found


def with_programme(study, **keys):
    return tbmodels.load(study, set={"scenarios.own.programmes.p": {"start_year": 2015} | keys})


def course_of(study):
    return Course(study.backend.declare(study.parameters), 2015.5)


def test_untreated_cases_die_as_their_competing_rates_say():
    fatality, years = course_of(tbmodels.load("country")).untreated("symptomatic")
    dying = 0.17 * np.array([0.81, 0.18, 0.55, 0.74, 1.0, 1.35, 1.82, 2.46])
    assert fatality == pytest.approx(dying / (dying + 0.175))
    assert years == pytest.approx(1 / (dying + 0.175))
    assert fatality[:2] == pytest.approx([0.436, 0.149], abs=0.005)  # Jenkins et al. 2017


def test_the_risk_after_infection_is_that_of_its_rates():
    study = still(**{"disease.extrapulmonary_share": 0.0})
    early = 0.5 * np.expm1(4 * (0.042 - 0.00063)) + 0.00063
    rates = np.zeros((6, 6))  # recent, remote, asymptomatic, recovered, cleared, a case
    rates[0, [1, 2]], rates[1, [2, 4]] = (0.5, early), (0.00063, 0.036)
    rates[2, [3, 5]], rates[3, [1, 2]] = (0.175, 1 / 0.9), (1 / 3, 0.01563)
    expected = expm(5 * (rates - np.diag(rates.sum(axis=1))))[0, 5]
    assert checked_values(study.parameters)["five_year_risk"] == pytest.approx(expected)


def test_under_spectrum_a_case_dies_unless_it_regresses_for_good():
    fatality, _ = course_of(still("spectrum")).untreated("symptomatic")
    recovers = 1.66 * 0.18 / (0.18 + 0.25)
    for_good = 0.54 * recovers / (recovers + 1 / 1.136)
    assert fatality == pytest.approx(0.34 / (0.34 + for_good))


@pytest.mark.parametrize("variant", HISTORIES)
def test_each_case_is_counted_once_and_ends_in_one_way(variant):
    """Without care, deaths are the cases times the fatality. A second count would lower that."""
    study = still(variant, **{"detection.per_year": 0.0, "disease.recorded_deaths": 1.0})
    fatality, _ = course_of(study).untreated("symptomatic")
    # Ageing and other deaths take about a tenth of them first.
    assert 0.85 < value(study, "tb_deaths") / value(study, "tb_cases") / fatality[0] < 1
    quick = still(variant, **{"detection.per_year": 20.0})
    untreated_ends = quick.parameters.disease.death_per_year.hiv_negative / fatality[0]
    treated = value(quick, "treatment_starts") / value(quick, "tb_cases")
    assert treated == pytest.approx(20 / (20 + untreated_ends), rel=0.005)


# Other deaths take some whose disease is in the lungs before they get symptoms, the more so the
# longer that takes.
@pytest.mark.parametrize(("variant", "excess"), [(None, 0.01), ("spectrum", 0.03)])
def test_the_extrapulmonary_share_is_that_of_cases(variant, excess):
    """Diagnosis is so quick that those with symptoms are in proportion to new cases."""
    changes = {"detection.per_year": 20.0, "disease.extrapulmonary_share": 0.3}
    study = still(variant, **changes)
    in_lungs = value(study, "pulmonary_prevalence")
    outside = value(study, "tb_prevalence") - in_lungs
    with_symptoms = in_lungs * (1 - value(study, "asymptomatic_share"))
    assert 0.3 <= outside / (outside + with_symptoms) < 0.3 + excess


def test_screening_misses_extrapulmonary_disease_unless_it_is_told_otherwise():
    study = still(**{"detection.per_year": 0.0})
    people = value(study, "population") / 1e5
    for sensitivity, outcome in (
        (1.0, "pulmonary_prevalence"),
        ({"asymptomatic": 1.0, "symptomatic": 1.0, "extrapulmonary": 1.0}, "tb_prevalence"),
    ):
        screened = with_programme(study, kind="screening", coverage=0.5, sensitivity=sensitivity)
        found = value(screened, "treatment_starts", scenario="own")
        assert found == pytest.approx(0.5 * people * value(study, outcome), rel=0.005)


def test_only_a_test_that_says_so_finds_noninfectious_disease():
    study, keys = still("spectrum"), {"kind": "screening", "coverage": 1.0}
    sputum = {"asymptomatic": 0.8, "symptomatic": 0.8}
    one_number, by_symptoms, x_ray = (
        value(with_programme(study, sensitivity=own, **keys), "tb_cases", year=2020, scenario="own")
        for own in (0.8, sputum, sputum | {"noninfectious": 0.8})
    )
    assert x_ray < by_symptoms == one_number


def test_deaths_on_treatment_do_not_follow_the_fatality_of_untreated_disease():
    changes = {"disease.fatality_factor": 0.0, "disease.recorded_deaths": 1.0}
    study = still(**changes, **{"treatment.fatality.hiv_negative": 0.1})
    died = value(study, "tb_deaths") / value(study, "treatment_starts")
    assert died == pytest.approx(0.1, rel=0.02)


def test_those_whom_treatment_fails_start_it_again():
    changes = {"detection.per_year": 20.0, "treatment.fatality.hiv_negative": 0.0}
    study = still(**changes, **{"treatment.failure": 0.2})
    starts = value(study, "treatment_starts") / value(study, "tb_cases")
    assert starts == pytest.approx(1 / 0.8, rel=0.03)


@pytest.mark.parametrize(
    ("key", "outcome"),
    [("disease.recorded_deaths", "tb_deaths"), ("detection.reported_share", "notified_cases")],
)
def test_what_is_recorded_changes_its_own_outcome_alone(key, outcome):
    whole, half = (tbmodels.load("country", set={key: own}) for own in (1.0, 0.5))
    assert value(half, outcome, year=2030) == pytest.approx(value(whole, outcome, year=2030) / 2)
    for same in ("tb_cases", "treatment_starts", "population"):
        assert value(half, same, year=2030) == value(whole, same, year=2030)


def test_reporting_has_a_series_of_its_own():
    study = still(**{"trends.reporting.period_6": 0.1, "detection.reported_share": 0.8})
    shares = [
        value(study, "notified_cases", year=year) / value(study, "treatment_starts", year=year)
        for year in (2015, 2025)
    ]
    assert shares == pytest.approx([0.8 * np.exp(-0.2), 0.8])


def test_sexes_and_strains_that_do_not_differ_change_nothing():
    shipped = tbmodels.load("country").document
    sex = {"male_share": 0.4, "male_risk": 1.0, "female_detection": 1.0}
    resistance = shipped["resistance"] | {"fitness": 1.0, "first_line_failure": 0.05}
    resistance |= {"second_line_share": 0.0, "acquired": 0.0}
    plain = still(**{"treatment.failure": 0.05})
    both = tbmodels.load(plain, set={"sex": sex, "resistance": resistance})
    for outcome in ("tb_cases", "tb_deaths", "tb_prevalence"):
        assert value(both, outcome) == pytest.approx(value(plain, outcome), rel=1e-9)
    assert value(both, "share_of_cases", "male") == pytest.approx(0.4)

    # With acquisition the second strain spreads, and is still only a label for those failures.
    acquiring = {"acquired": 0.03, "acquired_change": 0.0, "start_year": 1971}
    labelled = tbmodels.load(both, set={"resistance": acquiring, "treatment.failure": 0.02})
    assert value(labelled, "share_of_cases", "resistant") > 0.05
    assert value(labelled, "tb_cases") == pytest.approx(value(plain, "tb_cases"), rel=0.01)


def test_a_part_that_is_left_out_has_no_compartments():
    sizes = {}
    for name, study in (
        ("full", tbmodels.load("country")),
        ("first", tbmodels.load(FIRST_COUNTRY)),
    ):
        structure = study.backend.declare(study.parameters).structure()
        sizes[name] = len(structure.states), structure.cells[1]
    structure = (study := still()).backend.declare(study.parameters).structure()
    assert sizes == {"full": (10, 4), "first": (8, 1)}
    assert (len(structure.states), structure.cells[1], len(structure.forces)) == (9, 1, 1)


def test_the_rates_of_each_strain_are_among_everyone():
    run = tbmodels.simulate("country", window=2023)
    for outcome in ("tb_incidence", "tb_mortality", "tb_prevalence", "force_of_infection"):
        everyone, *parts = (
            run.where(outcome=outcome, group=own)["value"][0]
            for own in ("all", "drug_susceptible", "resistant")
        )
        assert min(parts) > 0
        assert sum(parts) == pytest.approx(everyone)


def test_the_given_share_of_resistant_cases_get_second_line_treatment():
    resistance = tbmodels.load("country").document["resistance"] | {"second_line_share": 0.7}
    study = still(resistance=resistance)
    starts, second = (
        value(study, own, "resistant", 2030) for own in ("treatment_starts", "second_line_starts")
    )
    assert second / starts == pytest.approx(0.7, rel=0.01)


def test_therapy_does_nothing_against_the_resistant_strain():
    """Nobody transmits to speak of in one year, so only the course itself can act."""
    study = tbmodels.load("country", set={"years.last": 2017, "treatment.failure": 0.0})
    keys = {"kind": "preventive_therapy", "coverage": 1.0, "protection": 1.0, "cure": 1.0}
    treated = with_programme(study, **keys)
    left = {
        strain: value(treated, "tb_cases", strain, 2016, "own")
        / value(study, "tb_cases", strain, 2016)
        for strain in ("drug_susceptible", "resistant")
    }
    assert left["drug_susceptible"] < 0.5
    assert left["resistant"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("variant", HISTORIES)
def test_more_cure_never_brings_more_cases(variant):
    study = tbmodels.load("country", variant=variant)
    keys = {"kind": "preventive_therapy", "coverage": 0.5, "hiv": "positive", "every_years": 1}
    cases = [
        value(with_programme(study, cure=cure, **keys), "tb_cases", year=2030, scenario="own")
        for cure in (0.0, 0.5, 1.0)
    ]
    assert cases[0] > cases[1] > cases[2]


def drawn(study, scenarios, count):
    """Near the middle of the priors."""
    space = build_space(study, None)
    points = space.from_unit(np.random.default_rng(1).uniform(0.3, 0.7, (count, len(space.keys))))
    draws = dict(zip(space.keys, points.T, strict=True))
    return replace(batch_of(study, scenarios, range(count)), draws=draws)


@pytest.mark.parametrize("variant", thorough_but(HISTORIES, None))
def test_people_are_conserved_and_never_negative(variant):
    study = tbmodels.load("country", variant=variant)
    model = study.backend.declare(drawn(study, [EVERY_KIND], 2).drawn())
    ledger = ledger_of(model, study.intervention(EVERY_KIND), 2031, 2027, draws=2)
    assert ledger.unaccounted_share < 1e-13
    assert ledger.fewest_people == 0


@pytest.mark.parametrize("variant", HISTORIES)
def test_draws_run_together_and_do_not_depend_on_their_batch(variant):
    study = tbmodels.load("country", variant=variant, set={"years.last": 2030})
    batch = drawn(study, ["baseline", "disruption"], 3)
    last = {key: values[2:] for key, values in batch.draws.items()}
    alone = study.backend.run(replace(batch, draws=last, replicates=np.arange(1)))
    for name, values in study.backend.run(batch).items():
        np.testing.assert_array_equal(values[2:], alone[name], err_msg=name)
    assert len(parts_of(study.backend.declare, batch)) == 1


@pytest.mark.parametrize(
    "variant",
    [
        pytest.param(None, marks=pytest.mark.thorough),
        pytest.param("spectrum", marks=pytest.mark.slow),
    ],
)
def test_monthly_steps_are_within_1_percent_of_scipys_solution(variant):
    screen = {"kind": "screening", "start_year": 2026, "coverage": 0.5, "sensitivity": X_RAY}
    changes = {"years.last": 2029, "resistance.acquired": 0.02, "detection.per_year": 2.0}
    changes["scenarios.own.programmes.p"] = screen | {"therapy": {"regimen": "3HP"}}
    changes |= WITHOUT_TODAYS_CARE
    study = tbmodels.load("country", variant=variant, set=changes)
    plain = study.backend.twin(study.parameters, study.intervention("own"))
    stepped = study.backend.run(batch_of(study, ["own"]))
    for name, values in plain.items():
        floor = 0.001 * np.nanmax(values)
        np.testing.assert_allclose(stepped[name][0, 0], values, 0.01, floor, err_msg=name)
