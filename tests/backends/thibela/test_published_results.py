"""The paper's results at its own disease rates. Tolerances are in percentage points."""

import pytest
from helpers import only

import tbmodels

INCIDENCE, PREVALENCE = "measured_incidence_impact_percent", "prevalence_impact_percent"


@pytest.fixture(scope="module")
def assumptions(thibela):
    """Under the first two, only the scenarios of the trial are read."""
    of_trial = {"scenario": "trial,optimised-trial"}
    first, second = (
        tbmodels.intervene(thibela, variant=f"assumption-{n}", **of_trial) for n in "12"
    )
    return [first, second, tbmodels.intervene(thibela)]


def trial(assumptions, measure, group="all", scenario="trial"):
    return [only(table, scenario=scenario, measure=measure, group=group) for table in assumptions]


def test_the_trials_impact_under_each_ipt_assumption(assumptions):
    published = [24.6, 18.1, 11.3]
    assert trial(assumptions, INCIDENCE) == pytest.approx(published, abs=6)
    assert trial(assumptions, INCIDENCE, "size_weighted") == pytest.approx(published, abs=3)
    assert trial(assumptions, PREVALENCE, "size_weighted") == pytest.approx(
        [17.2, 10.7, 7.3], abs=5
    )
    for measure in (INCIDENCE, PREVALENCE):
        first, second, third = trial(assumptions, measure)
        assert first > second > third


def test_the_causes_of_disease(assumptions):
    assert trial(assumptions, "disease_from_reinfection_percent") == pytest.approx([85] * 3, abs=8)
    for when in ("", "_before_art"):
        assert all(
            0 < x < 10 for x in trial(assumptions, f"attributable_to_silicosis{when}_percent")
        )
        assert all(60 < x < 70 for x in trial(assumptions, f"attributable_to_hiv{when}_percent"))


def test_the_gain_from_optimising_the_trial(assumptions):
    usual = trial(assumptions, INCIDENCE)
    best = trial(assumptions, INCIDENCE, scenario="optimised-trial")
    assert [best[0] - usual[0], best[2] - usual[2]] == pytest.approx([21, 13], abs=5)


@pytest.mark.parametrize(
    ("scenario", "group", "published", "tolerance"),
    [
        ("less-delay", "all", 25, 7),
        ("art-all", "all", 30, 8),
        ("xpert-screening", "all", 30, 8),
        ("xpert-diagnosis", "all", 0, 5),
        ("continuous-ipt", "all", 40, 8),
        ("combined", "all", 60, 10),
        ("combined-ipt", "all", 70, 10),
        ("combined-ipt", "hiv_positive", 80, 10),
    ],
)
def test_the_fall_in_incidence_by_2017(assumptions, scenario, group, published, tolerance):
    fall = trial(assumptions[2:], "final_incidence_reduction_percent", group, scenario)[0]
    assert fall == pytest.approx(published, abs=tolerance)
