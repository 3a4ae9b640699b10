"""Detection that is solved from the survey, and the readings of less delay."""

import numpy as np
import pytest
from helpers import codes, invoke, only
from hypothesis import given, settings
from hypothesis import strategies as st

import tbmodels

WEB_TABLE_3 = {"hiv_negative": 1.15 / 2.3, "hiv_positive": 6 / 3.8}
NO_TURNOVER = dict.fromkeys(("exit_under_30_per_month", "exit_from_30_per_month"), 1e-7)


def treated_per_case(study, variant, sites=(), changes=()):
    """Before ART, in company A."""
    site = study.document["clusters"][0] | {"company": "A"} | dict(sites)
    changes = {"clusters": [site], "years.first": 2002, **dict(changes)}
    outcomes = ("tb_notifications", "tb_prevalence")
    table = tbmodels.simulate(study, variant=variant, set=changes, outcome=outcomes).where(
        year=2002
    )
    return {
        group: np.divide(*(only(table, "value", outcome=name, group=group) for name in outcomes))
        for group in WEB_TABLE_3
    }


def test_only_table_3_gives_back_web_table_3(thibela):
    assert treated_per_case(thibela, "table-3") == pytest.approx(WEB_TABLE_3, rel=0.03)
    usual = treated_per_case(thibela, None)
    assert all(usual[group] < 0.7 * ratio for group, ratio in WEB_TABLE_3.items())


@pytest.mark.thorough
@settings(max_examples=8)
@given(st.floats(0.009, 0.02), st.floats(0.04, 0.07), st.floats(0.02, 0.07))
def test_without_turnover_it_gives_back_any_survey(thibela, without_hiv, with_hiv, death):
    changes = {
        "detection.survey.hiv_negative.treated_per_year": without_hiv,
        "detection.survey.hiv_positive.treated_per_year": with_hiv,
        "disease.death_hiv_positive_per_month": death,
        "workforce.recruit_tb_prevalence": 0.0,
    }
    expected = {"hiv_negative": without_hiv / 0.023, "hiv_positive": with_hiv / 0.038}
    found = treated_per_case(thibela, "table-3", NO_TURNOVER, changes)
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("treated", [0.09, 0.3])
def test_a_survey_that_the_wait_for_treatment_rules_out_is_refused(treated):
    change = f"detection.survey.hiv_positive.treated_per_year={treated}"
    result = invoke("simulate", "--model", "thibela", "--variant", "table-3", "--set", change)
    assert result.exit_code == 2
    assert "detection.survey" in result.stderr
    assert "untreated_by_month" in result.stderr


def test_the_rates_are_solved_for_each_draw(thibela, here):
    key = "disease.death_hiv_positive_per_month"
    (here / "sets.csv").write_text(f"{key}\n0.03\n0.07")
    options = {"variant": "table-3", "outcome": "tb_notifications", "group": "all"}
    drawn = tbmodels.simulate(thibela, ensemble="sets.csv", **options).where(run=1)
    given_alone = tbmodels.simulate(thibela, set={key: 0.07}, **options)
    np.testing.assert_allclose(drawn["value"], given_alone["value"], rtol=1e-10)


@pytest.mark.parametrize(
    ("variant", "told"),
    [(None, ["slow-detection"]), ("table-3", []), ("trial-levels", ["trial-levels"])],
)
def test_the_note_says_what_is_wrong_with_these_rates_at_any_site(thibela, variant, told):
    site = thibela.document["clusters"][0] | {"name": "mine"}
    caveats = tbmodels.load(thibela, variant=variant, set={"clusters": [site]}).caveats()
    assert codes(caveats) == [*told, "unvalidated-deaths"]


def test_less_delay_in_both_arms_leaves_screening_and_ipt_as_the_only_difference(thibela):
    both, control = map(thibela.scenario, ("trial-less-delay-in-both", "control-less-delay"))
    assert both.versus == control.name
    assert both.intervention.faster_treatment == control.intervention.faster_treatment
    assert both.intervention.mass_ipt == thibela.intervention("trial").mass_ipt
    assert control.intervention.parts_in_use() == [control.intervention.faster_treatment]
    assert both.name not in thibela.default_scenarios
