"""The shipped fit against the paper. Tolerances are in percentage points.

Most of these are slow tests, because `make reproduce` checks the same figures.
"""

import numpy as np
import pytest
from helpers import only

import tbmodels
from tbmodels.analysis.calibration.targets import build_targets

CASES, DEATHS = "cases_averted_percent", "deaths_averted_percent"
# A run has only about four MDR cases a year, so their share takes hundreds of runs to settle.
MDR_SHARES = {("share_of_incidence", "mdr", 2012), ("share_of_incidence", "mdr", 2018)}
OTHER_PROGRAM = "the paper's effects come from the mechanisms of clinic-as-programmed"


def known_gap(*values, reason):
    return pytest.param(
        *values, marks=pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True)
    )


def missed_targets(series):
    study = tbmodels.load("clinic")
    targets = build_targets(study, study.analyses.targets)
    places = [(at.outcome, at.group, at.year) for at in targets.locations]
    means = [only(series, "mean", outcome=o, group=g, year=y) for o, g, y in places]
    assert len(places) == 46
    return {
        place for place, met in zip(places, targets.within(np.array(means)), strict=True) if not met
    }


@pytest.fixture(scope="module")
def series():
    return tbmodels.simulate("clinic", summary=True)


@pytest.fixture(scope="module")
def effects():
    return tbmodels.intervene("clinic", runs=400)


@pytest.mark.slow
def test_every_target_but_the_noisy_mdr_shares_is_met_at_default_settings(series):
    assert missed_targets(series) <= MDR_SHARES


@pytest.mark.slow
def test_every_target_is_met():
    assert missed_targets(tbmodels.simulate("clinic", runs=600, summary=True)) == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("of", "group", "published", "tolerance"),
    [
        ("disease", "all", 7.6, 1.5),
        ("disease", "hiv_positive", 9.3, 2),
        ("disease", "hiv_negative", 5.3, 1.5),
        ("infections", "all", 4.9, 1),
        known_gap("contact_time", "all", 2.3, 0.3, reason="Table 1's hours do not give it"),
    ],
)
def test_the_shares_of_clinics(series, of, group, published, tolerance):
    share = only(series, "mean", outcome=f"clinic_share_of_{of}", group=group, year=2019)
    assert 100 * share == pytest.approx(published, abs=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "measure", "published", "tolerance"),
    [
        ("windows", CASES, 5.3, 1.5),
        ("retrofits", CASES, 4.3, 1.5),
        ("masks", CASES, 4.5, 1.5),
        known_gap("appointments", CASES, 5.9, 1.5, reason=OTHER_PROGRAM),
        known_gap("uvgi", CASES, 7.4, 1.5, reason=OTHER_PROGRAM),
        known_gap("queue-outdoor", CASES, 8.0, 1.5, reason=OTHER_PROGRAM),
        known_gap("ccmdd", CASES, 3.4, 1.5, reason=OTHER_PROGRAM),
        known_gap("queue-outdoor", DEATHS, 7.2, 2, reason=OTHER_PROGRAM),
        ("ccmdd", DEATHS, 3.0, 2),
    ],
)
def test_the_effects_of_infection_control(effects, scenario, measure, published, tolerance):
    ours = only(effects, scenario=scenario, measure=measure, group="all")
    assert ours == pytest.approx(published, abs=tolerance)


@pytest.mark.slow
def test_at_default_settings_the_seven_effects_are_precise_and_in_the_papers_order_and_ranges():
    plausible = {
        "ccmdd": (0.7, 8.7),
        "retrofits": (0.8, 11.2),
        "masks": (2.1, 8.8),
        "windows": (1.3, 12.5),
        "appointments": (2.2, 12.9),
        "uvgi": (3.2, 14.7),
        "queue-outdoor": (3.8, 15.2),
    }
    rows = sorted(
        tbmodels.intervene("clinic").where(measure=CASES, group="all"),
        key=lambda row: row["estimate"],
    )
    assert [row["scenario"] for row in rows] == list(plausible)
    for row, (lowest, highest) in zip(rows, plausible.values(), strict=True):
        assert lowest < row["estimate"] < highest
        assert row["mc_error"] < 0.3


@pytest.mark.thorough
def test_the_printed_values_miss_the_papers_own_targets():
    printed = tbmodels.simulate("clinic-as-printed", runs=8, summary=True)
    assert only(printed, "mean", outcome="tb_incidence", group="all", year=2011) > 2 * 1194
    assert only(printed, "mean", outcome="population_growth", group="all", year=2019) < 0
    assert missed_targets(printed) >= {
        ("treatment_death", "drug_susceptible", 2017),
        ("treatment_dropout", "drug_susceptible", 2017),
        ("hiv_prevalence_change", "male", 2030),
        ("art_coverage_change", "male", 2030),
    }


def test_the_printed_file_replaces_every_fitted_value():
    fitted, printed = map(tbmodels.load, ("clinic", "clinic-as-printed"))
    assert [k for k in fitted.analyses.priors if fitted.numbers[k] == printed.numbers[k]] == []
