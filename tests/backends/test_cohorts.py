"""In each kernel and for each form, a cohort infected at one moment follows the closed form."""

import math

import numpy as np
import pytest
from backends.thibela import reference
from helpers import thorough_but

import tbmodels
from tbmodels.backends.clinic import kernel as clinic
from tbmodels.backends.clinic import settings as clinic_settings
from tbmodels.backends.thibela import settings as thibela_settings
from tbmodels.backends.thibela.hiv_risk import hiv_risk
from tbmodels.backends.vaccine import founding as vaccine_founding
from tbmodels.backends.vaccine import kernel as vaccine
from tbmodels.backends.vaccine import records as vaccine_records
from tbmodels.backends.vaccine import settings as vaccine_settings
from tbmodels.backends.vaccine import twin_steps
from tbmodels.backends.zamstar import founding as zamstar_founding
from tbmodels.backends.zamstar import kernel as zamstar
from tbmodels.backends.zamstar import settings as zamstar_settings
from tbmodels.core.compiler.decorators import kernel
from tbmodels.core.compiler.lanes import aligned_zeros
from tbmodels.core.individuals.calendar import NEVER
from tbmodels.core.individuals.world import DISEASED, LATENT, UNINFECTED

SIZE = 60_000
YEARS = np.array([0.5, 1, 2, 3, 5, 10])
OWN_CURVE = {
    "immediate_share": 0.04,
    "stage_ends_years": [0.33, 1.5, 7.0],
    "hazards_per_year": [0.2, 0.01, 0.03],
    "last_hazard_per_year": 0.01,
}
# The share at once, then each hazard with the time until which it holds. Written out from the
# papers, and not read from the shipped files.
YEARLY = (0.0866, 0.0355, 0.0112, 0.0074, 0.0024)
FORMS = {
    "thibela": (0, [(0, 8 / 52), (0.089, 1), (0.089 * 0.41, 2), (0.005, math.inf)]),
    "clinic": (0, [*((-math.log(1 - p), n) for n, p in enumerate(YEARLY, 1)), (0.0005, math.inf)]),
    "zamstar": (0, [(0.067, 2), (0.005, math.inf)]),
    "vaccine": (0.195, [(0.00325, math.inf)]),
    "curve": (0.04, [(0.2, 0.33), (0.01, 1.5), (0.03, 7), (0.01, math.inf)]),
}
# Off ART, by the stages from the lowest counts.
LOG_LINEAR = [
    np.exp(0.0036 * (1000 - np.linspace(*ends, 10_001))).mean()
    for ends in ((0, 200), (200, 350), (350, 500), (500, 750))
]
BY_STAGE = {
    "thibela": [17, *(5.9 / 6.1 * np.array([9.7, 5.8, 2.8]))],
    "zamstar": LOG_LINEAR,
    "vaccine": [16, 8, 4, 2],
}


def closed_form(form, years, times=1.0):
    immediate, stages = FORMS[form]
    starts = [0, *(end for _, end in stages)]
    hazard = sum(
        rate * np.clip(years - start, 0, end - start)
        for (rate, end), start in zip(stages, starts, strict=False)
    )
    return 1 - (1 - min(immediate * times, 1)) * np.exp(-times * hazard)


def study_with(model, form, risk, changes):
    variants = [] if form == "curve" else [f"progression-{form}"]
    if risk:
        variants.append(f"cd4-risk-{risk}")
    curve = {"progression.curve": OWN_CURVE} if form == "curve" else {}
    study = tbmodels.load(model, variant=variants, set=changes | curve)
    return study.parameters, [study.intervention("baseline")]


def follow(engine, world, setting, spread, steps_per_year, offset=0):
    """Infect in the first step alone. Returns the cohort's size, and its shares who are ill."""
    count = world.state["slots"]
    was_well = world.people["tb"][:count] == UNINFECTED
    world = engine.run_until(world, setting, 1)
    cohort = np.flatnonzero(was_well & (world.people["tb"][:count] != UNINFECTED))
    setting[spread] = 0
    shares = []
    for years in YEARS:
        world = engine.run_until(world, setting, round(years * steps_per_year) + offset)
        shares.append((world.people["tb"][cohort] == DISEASED).mean())
    return len(cohort), np.array(shares)


def assert_near(cohort, expected, approximation):
    size, shares = cohort
    assert size > SIZE / 3
    error = np.sqrt(expected * (1 - expected) / size)
    assert np.all(np.abs(shares - expected) <= 4 * error + approximation * expected)


def clinic_cohort(form, risk=None):
    def for_all(value):
        ages = dict.fromkeys(("age_15_29", "age_30_49", "age_50_79"), value)
        return {"male": ages, "female": ages}

    young = {"age_15_29": 1.0, "age_30_49": 0.0, "age_50_79": 0.0}
    changes = {
        "population": {"initial_size": SIZE, "births_per_month": 0.0},
        "population.initial_ages": {"male": young, "female": young},
        "seeding": {"diseased_share": 0.05, "infected_share": 0.0},
        "transmission.per_minute": 0.001,
        "hiv": {"start_year": 1950.0, "untreated_death_per_year": 0.0},
        "hiv.initial_prevalence": for_all(float(bool(risk))),
        "hiv.incidence_per_year.early": for_all(0.0),
    }
    setting = clinic_settings.build_settings(*study_with("clinic", form, risk, changes), 1)[0, 0]
    setting["tb_death"] = setting["self_cure"] = setting["treatment_start"] = 0
    world = clinic.ENGINE.new_world(0, 0, 1, SIZE)
    # The founders enter in the first step, so those who are infected then are found by their place.
    world = clinic.ENGINE.run_until(world, setting, 1)
    cohort = np.flatnonzero(world.people["place"])
    setting["home_hazard"] = setting["clinic_hazard"] = setting["other_hazard"] = 0
    ill = [
        (clinic.ENGINE.run_until(world, setting, round(12 * years)).people["tb"][cohort])
        == DISEASED
        for years in YEARS
    ]
    return len(cohort), np.mean(ill, axis=1)


def zamstar_cohort(form, risk=None, hiv=0):
    changes = {
        "population": {"initial_size": SIZE, "relative_size": [1.0] * 9},
        "population.births_per_1000": [0.0] * 12,
        "roster": [{"household": "adult", "age": 40.0}],
        "rules.overcorrection_end_year": 1980.0,
        "seeding.turnover_per_year": 1000.0,
        "transmission": {"community_per_year": 1000.0, "household_per_year": 0.0},
        "seeding.tb_prevalence": 0.05,
        "hiv.peak_incidence_per_year": 0.0,
        "disease.duration_years": {"shape": 100.0, "scale": 1000.0},
    }
    parameters, arms = study_with("zamstar", form, risk, changes)
    setting = zamstar_settings.build_settings(parameters, arms, 1)[0, 0]
    world = zamstar.ENGINE.new_world(0, 0, 31, 2 * SIZE)
    zamstar_founding.populate(world, parameters, setting)
    people = world.people[:SIZE]
    people["natural_death"] = np.inf
    world.due[:SIZE][people["tb"] == UNINFECTED] = NEVER
    # A count that stays at 750 (1 - 0.4)^2 = 270, and was that at the start of any ART.
    people["hiv"], people["hiv_survival"], people["hiv_since"] = hiv, 1e6, -4e5
    # Infection comes at the end of the first step.
    return follow(zamstar.ENGINE, world, setting, "mixing", 10, offset=1)


def vaccine_setting(form, risk, dtype):
    both = {"younger": 0.195, "older": 0.195}, {"younger": 0.00325, "older": 0.00325}
    changes = {
        "population.mortality": {"child": 0.0, "adult": 0.0},
        "population.births_per_year": 1e-9,
        "transmission.per_year": 200.0,
        "progression.immediate_share": {"male": both[0], "female": both[0]},
        "progression.reactivation_per_year": {"male": both[1], "female": both[1]},
        "progression.reinfection_factor": 0.0,
        "disease": {"treatment_per_year": 0.0, "death_per_year": 0.0},
    }
    parameters, arms = study_with("vaccine", form, risk, changes)
    setting = vaccine_settings.build_settings(parameters, arms, 1, dtype)[0, 0]
    setting["hiv_death"] = 0
    return setting


def vaccine_cohort(form, risk=None, hiv=0):
    setting = vaccine_setting(form, risk, vaccine_records.INDIVIDUAL_SETTING)
    start = np.zeros(vaccine_records.TWIN["people"].shape[1:])
    start[vaccine_records.WOMAN, 0, [UNINFECTED, DISEASED], 6, 0] = SIZE, SIZE / 5
    world = vaccine.ENGINE.new_world(0, 0, 50, 2 * SIZE)
    vaccine_founding.populate(world, setting, start)
    world.people["hiv"] = hiv
    return follow(vaccine.ENGINE, world, setting, "community_contact", 12)


compiled_twin_step = kernel(twin_steps.step_tb)


def twin_cohort(form, risk=None, hiv=0):
    setting = vaccine_setting(form, risk, vaccine_records.SETTING)
    twin, scope = aligned_zeros(1, vaccine_records.TWIN)[0], twin_steps.Scope(0.01, 1, 6)
    people = twin["people"][0, 0, hiv, :, 6, 0]
    people[UNINFECTED], shares = 1.0, []
    for step in range(1001):
        compiled_twin_step(setting, twin, scope, 0, 100.0 * (step == 0))
        shares.append(1 - people[LATENT])
    return np.array(shares)[(100 * YEARS).astype(int)]


def thibela_cohort(form, risk=None, changes=None):
    changes = {"silicosis.relative_risk": {"hiv_negative": 1.0, "hiv_positive": 1.0}} | (
        changes or {}
    )
    settings = thibela_settings.build_settings(*study_with("thibela", form, risk, changes), 1, 0)
    setting = settings[0, 0, 0]
    stratum, times = (
        (7, hiv_risk(settings.view(np.recarray)[0, 0, 0], 0).off_ipt) if risk else (3, 1.0)
    )
    pool = np.zeros(reference.REINFECTED + setting["recent_weeks"])
    pool[reference.RECOVERED], shares = 1.0, []
    for week in range(521):
        reference.age_pool(setting, stratum, pool, times, float(week == 0), 0.0)
        shares.append(1 - pool.sum())
    return np.array(shares)[(52 * YEARS).astype(int)]


@pytest.mark.parametrize("form", thorough_but(FORMS, "curve"))
def test_the_clinic_model_follows_each_form(form):
    # Its own form reads each monthly chance as a hazard, which is 0.4% less.
    assert_near(clinic_cohort(form), closed_form(form, YEARS), 0.004 * (form == "clinic"))


@pytest.mark.thorough
@pytest.mark.parametrize("form", thorough_but(FORMS, "curve"))
def test_zamstar_follows_each_form(form):
    # A step's chance is the hazard times 0.1, which adds up to a twentieth of the hazard.
    assert_near(zamstar_cohort(form), closed_form(form, YEARS), 0.2 / 20)


@pytest.mark.parametrize("form", thorough_but(FORMS, "curve"))
def test_the_vaccine_model_follows_each_form(form):
    # Infections are spread through the first month.
    assert_near(vaccine_cohort(form), closed_form(form, YEARS - 1 / 24), 0)


@pytest.mark.thorough
@pytest.mark.parametrize("form", FORMS)
def test_the_twin_takes_the_early_risk_at_once_and_is_exact_after_the_stages(form):
    last = FORMS[form][1][-1][0]
    at_ten = closed_form(form, 10.0)
    assert twin_cohort(form) == pytest.approx(1 - (1 - at_ten) * np.exp(last * (10 - YEARS)), 1e-4)


@pytest.mark.thorough
@pytest.mark.parametrize("form", FORMS)
def test_thibela_follows_each_form_for_a_year_and_is_exact_again_after_the_stages(form):
    shares, expected = thibela_cohort(form), closed_form(form, YEARS)
    end = max(end for _, end in [(0, 0), *FORMS[form][1][:-1]])
    is_exact = (YEARS <= 1) | (end <= YEARS) | (end <= 2)
    # A week's chance is the hazard over 52.
    assert shares[is_exact] == pytest.approx(expected[is_exact], 0.2 / 104)
    assert np.all(shares[~is_exact] > expected[~is_exact])


@pytest.mark.thorough
def test_thibela_follows_five_years_of_stages_if_its_own_last_as_long():
    shares = thibela_cohort("clinic", changes={"progression.stage_ends_weeks": [8, 52, 260]})
    assert shares == pytest.approx(closed_form("clinic", YEARS), 0.001)


@pytest.mark.thorough
@pytest.mark.parametrize("risk", BY_STAGE)
def test_each_model_multiplies_the_curve_by_the_risk_of_its_own_hiv_states(risk):
    stages = BY_STAGE[risk]
    mean, early = np.mean(stages), YEARS <= 1
    assert_near(clinic_cohort("curve", risk), closed_form("curve", YEARS, mean), 0)
    third_stage = closed_form("curve", YEARS - 1 / 24, stages[1])
    assert_near(vaccine_cohort("curve", risk, hiv=3), third_stage, 0)
    assert twin_cohort("curve", risk, hiv=3)[-1] == pytest.approx(
        closed_form("curve", 10.0, stages[1]), 1e-3
    )
    at_270 = math.exp(0.0036 * 730) if risk == "zamstar" else stages[1]
    assert_near(zamstar_cohort("zamstar", risk, hiv=1), closed_form("zamstar", YEARS, at_270), 0.05)
    expected = closed_form("zamstar", YEARS, mean)
    assert thibela_cohort("zamstar", risk)[early] == pytest.approx(expected[early], 0.01)


@pytest.mark.thorough
@pytest.mark.parametrize("risk", BY_STAGE)
def test_each_model_gives_art_the_protection_of_the_form(risk):
    stages, fixed = BY_STAGE[risk], {"zamstar": math.exp(0.9), "vaccine": 2}.get(risk)
    from_270, from_any = fixed or 0.35 * stages[1], fixed or 0.35 * np.mean(stages)
    assert_near(zamstar_cohort("curve", risk, hiv=2), closed_form("curve", YEARS, from_270), 0.035)
    expected = closed_form("curve", YEARS - 1 / 24, from_any)
    assert_near(vaccine_cohort("curve", risk, hiv=5), expected, 0)
    everyone = {"art_series": [{"year": 2003, "coverage": 1.0}]}
    shares = thibela_cohort("zamstar", risk, everyone)
    assert shares == pytest.approx(closed_form("zamstar", YEARS, from_any), 0.003)


@pytest.mark.thorough
def test_in_thibela_no_cd4_stratum_has_more_than_all_fall_ill_at_once():
    at_once = np.mean(np.minimum(0.195 * np.array(BY_STAGE["thibela"]), 1))
    later = math.exp(-0.00325 * np.mean(BY_STAGE["thibela"]) / 2)
    assert thibela_cohort("vaccine", "thibela")[0] == pytest.approx(1 - (1 - at_once) * later, 1e-5)
