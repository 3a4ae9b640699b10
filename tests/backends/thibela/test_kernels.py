"""The kernel against its plain twin, and both against what must hold in any such model."""

import numpy as np
import pytest
from backends.thibela import reference
from hypothesis import assume, given
from hypothesis import strategies as st

import tbmodels
from tbmodels.backends.thibela import records
from tbmodels.backends.thibela.batches import run_settings
from tbmodels.backends.thibela.kernel import advance
from tbmodels.backends.thibela.settings import build_settings
from tbmodels.backends.thibela.steady_state import solve_steady_state
from tbmodels.core.compiler.decorators import kernel
from tbmodels.core.compiler.lanes import aligned_zeros

compiled_steady_state, compiled_advance = kernel(solve_steady_state), kernel(advance)

share = st.floats(0, 1)


@st.composite
def sites(draw):
    art = sorted([draw(share), draw(share)])
    return {
        "name": "site",
        "size": draw(st.floats(1, 1e6)),
        "company": draw(st.sampled_from("ABC")),
        "start_year": draw(st.floats(2004.2, 2007)),
        "enrolment_weeks": draw(st.integers(1, 70)),
        "ipt_coverage": draw(st.floats(0, 0.95)),
        "ipt_retention": draw(st.floats(0.01, 1)),
        "silicosis_from_40": draw(st.floats(0, 0.5)),
        "exit_under_30_per_month": draw(st.floats(0, 0.1)),
        "exit_from_30_per_month": draw(st.floats(0, 0.1)),
        "exit_on_treatment_per_month": draw(st.floats(0, 0.2)),
        "art_at_enrolment": art[0],
        "art_at_survey": art[1],
    }


curves = st.fixed_dictionaries(
    {
        "immediate_share": share,
        "stage_ends_years": st.sampled_from([[0.01, 0.3], [0.5, 1.0], [1.234, 9.0]]),
        "hazards_per_year": st.lists(st.floats(0.01, 0.1), min_size=2, max_size=2),
        "last_hazard_per_year": st.floats(0, 0.01),
    }
)
art_years = st.fixed_dictionaries({"year": st.integers(2003, 2011), "coverage": share})
cd4_curve = {"counts": [50, 700], "relative_risks": [20, 2], "art_protection": 0.5}
valid_changes = st.fixed_dictionaries(
    {
        "progression.curve": st.just(False) | curves,
        "cd4_risk.curve": st.sampled_from([False, cd4_curve]),
        "art_series": st.lists(art_years, max_size=3, unique_by=lambda row: row["year"]),
        "clusters": st.lists(sites(), min_size=1, max_size=1),
        "years.last": st.just(2010),
        "transmission.contact_rate_per_year": st.floats(0, 60),
        "transmission.outside_force_per_year": st.floats(0, 0.1),
        "workforce.recruit_tb_prevalence": st.floats(0, 0.2),
        "hiv.prevalence": share,
        "progression.stage_ends_weeks": st.sampled_from([[8, 52, 104], [1, 2, 53], [30, 59, 60]]),
        "progression.reactivation_per_year.under_40": st.floats(0, 0.05),
        "progression.reinfection_per_year.from_40": st.floats(0, 0.5),
        "treatment.duration_weeks": st.integers(1, 104),
        "ipt.course_weeks": st.integers(1, 52),
        "ipt.cure_weeks": st.integers(1, 52),
        "ipt.cure.hiv_negative": share,
        "ipt.cure.hiv_positive": share,
        "ipt.reinfection_protection.hiv_positive": share,
        "ipt.early_stopping_share": share,
        "scenarios.random.includes": st.sampled_from(
            [["trial"], ["trial", "combined-ipt"], ["optimised-less-migration"], ["mass-ipt"]]
        ),
        "scenarios.random.mass_ipt.continuing_share": share,
        "scenarios.random.mass_ipt.recruit_coverage": share,
    }
)


def settings_for(changes):
    try:
        study = tbmodels.load("thibela", set=changes)
        interventions = [study.scenario(name).intervention for name in ("baseline", "random")]
    except tbmodels.InputError as error:
        assume("would empty a compartment" not in str(error))
        raise
    return build_settings(study.parameters, interventions, draws=1, years=8)


def assert_same_tallies(ours, plain, size):
    for name in records.TALLY.names:
        np.testing.assert_allclose(ours[name], plain[name], 1e-9, 1e-13 * size, err_msg=name)


@pytest.mark.thorough
def test_the_kernel_matches_the_reference_in_every_shipped_scenario(thibela):
    names = [name for name in thibela.scenario_names if name not in thibela.shared_scenarios]
    interventions = [thibela.intervention(name) for name in names]
    settings = build_settings(thibela.parameters, interventions, draws=1, years=9)
    ours = run_settings(settings, np.ones(1, bool), years=9)[0]
    assert ours["on_ipt"].max() > 100
    assert_same_tallies(ours, reference.run_reference(settings[0], years=9), size=1)


@pytest.mark.thorough
@given(valid_changes)
def test_the_kernel_matches_the_reference_and_conserves_people(changes):
    settings = settings_for(changes)
    ours = run_settings(settings, np.ones(1, bool), years=8)[0]
    plain = reference.run_reference(settings[0], years=8)
    size = settings["size"][0, :, :, np.newaxis]
    assert_same_tallies(ours, plain, size.sum())
    for tallies in (ours, plain):
        assert np.abs(tallies["population"] - size).max() <= 1e-10 * size.sum() / 2


@pytest.mark.thorough
@given(valid_changes)
def test_no_compartment_goes_negative_in_any_week(changes):
    setting = settings_for(changes)[0, 1, 0]
    kinds = (records.WORKFORCE, records.COURSES, records.RECRUIT_MIX)
    workforce, courses, recruits = (aligned_zeros(1, kind) for kind in kinds)
    compiled_steady_state(setting, workforce[0], recruits[0])
    miners, plain_recruits = reference.steady_state(setting)
    miners = reference.with_room_for_course(miners, setting["course_weeks"])
    unread = np.zeros(1, records.TALLY)
    parts = workforce[0], courses[0], recruits[0]
    for week in range(setting["survey_week"]):
        compiled_advance(setting, *parts, None, unread, week, week + 1)
        reference.advance(setting, miners, plain_recruits, unread, week, week + 1)
        assert min(part.min() for part in (workforce.view(float), *miners)) >= 0
    assert courses.view(float).min() >= 0


@pytest.mark.thorough
@given(valid_changes)
def test_the_solved_steady_state_stays_put_until_art(changes):
    setting = settings_for(changes | {"art_series": []})[0, 0, 0]
    setting["art_at_survey"] = 0
    miners, recruits = reference.steady_state(setting)
    before = [part.copy() for part in miners]
    reference.advance(setting, miners, recruits, np.zeros(1, records.TALLY), 0, 200)
    for start, end in zip(before, miners, strict=True):
        np.testing.assert_allclose(end, start, rtol=0, atol=1e-9 * setting["size"].sum())


@pytest.mark.parametrize("share", [0.3, 0.5, 0.9])
def test_the_steady_state_is_found_when_many_fall_ill_at_once(thibela, share):
    changes = {
        "clusters": [thibela.document["clusters"][0] | {"exit_on_treatment_per_month": 0.2}],
        "progression.immediate": {"immediate_share": share, "reactivation_per_year": 0.001},
        "transmission.contact_rate_per_year": 60.0,
        "hiv.prevalence": 0.55,
        "years.first": 1995,
    }
    cases = tbmodels.simulate(thibela, set=changes, outcome="tb_cases", group="all")["value"]
    assert cases[:8] == pytest.approx(cases[0], 1e-9)


def test_a_cohort_on_ipt_thins_out_to_the_stated_retention(thibela):
    changes = {
        "scenarios.trial.mass_ipt": {"coverage": 0.2, "enrolment_weeks": 1, "retention": 0.6}
    }
    changes |= {"scenarios.trial.mass_ipt.start_year": 2008.0, "ipt.protection": 1.0}
    changes |= {"ipt.protection_with_art": 1.0}
    series = tbmodels.simulate(thibela, set=changes, scenario="trial", group="cluster_1")
    values = {row["outcome"]: row["value"] for row in series.where(year=2008)}
    eligible = 1 - (values["tb_prevalence"] + values["on_treatment"]) / 1e5
    assert values["ipt_coverage"] == pytest.approx(0.2 * eligible * 0.6, rel=0.01)
