"""The paper's results, as medians over the shipped ensemble.

The inputs are a reconstruction, so most tolerances are the paper's own 95% ranges. They show
consistency, not equality: docs/models/vaccine.md states the gaps.
"""

import numpy as np
import pytest
from helpers import only

import tbmodels

MINE, COMMUNITY = "mine-targeted", "community-targeted"
RATIO = "mine_to_community_ratio"
TWIN = {"engine": "twin"}
# `make reproduce` checks the same figures.
ENGINES = [pytest.param(engine, marks=pytest.mark.slow) for engine in ("twin", "individual")]


@pytest.fixture(scope="module", params=ENGINES)
def effects(request):
    return tbmodels.intervene("vaccine", set={"engine": request.param})


def median(effects, measure, scenario=MINE, group="all"):
    return only(effects, scenario=scenario, measure=measure, group=group)


def ratio_with(variant, changes=TWIN):
    options = {"scenario": MINE, "measure": RATIO, "group": "all", "ensemble": "none"}
    return only(tbmodels.intervene("vaccine", set=changes, variant=variant, **options))


def accepted_share(samples, variant=None):
    fit = tbmodels.calibrate("vaccine", set=TWIN, variant=variant, samples=samples)
    return fit.diagnostics["accepted"] / samples


def test_the_doses(effects):
    assert median(effects, "doses") == pytest.approx(22_000, rel=0.35)
    assert median(effects, "doses", COMMUNITY) == median(effects, "doses")


def test_the_cases_averted(effects):
    assert 3750 <= median(effects, "cases_averted") <= 13_300
    assert 2360 <= median(effects, "cases_averted", COMMUNITY) <= 10_000


def test_the_cases_averted_per_dose(effects):
    assert 0.274 <= median(effects, "cases_averted_per_dose") <= 0.527
    assert median(effects, "cases_averted_per_dose", COMMUNITY) == pytest.approx(0.254, rel=0.35)


def test_mines_are_the_better_target_and_stay_so(effects):
    assert 1.13 <= median(effects, RATIO) <= 1.91
    assert 1.08 <= median(effects, RATIO, group="year_2031") <= 1.9
    assert median(effects, "favouring_mines_percent") >= 99


def test_the_advantage_is_greatest_in_miners_and_adults(effects):
    miners, adults = (median(effects, RATIO, group=group) for group in ("miners", "age_15_plus"))
    assert miners > adults > median(effects, RATIO)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_advantage_rises_with_mens_share_of_tb_and_falls_with_the_share_of_miners(engine):
    """The paper ranks men's share first. Here the share of miners is stronger."""
    table = tbmodels.sensitivity("vaccine", set={"engine": engine})
    men = "share_of_incidence (male_age_15_plus, 2011)"
    assert men in table["input"][np.argsort(-np.abs(table["estimate"]))[:3]]
    assert only(table, input=men) > 0 > only(table, input="mining.share_of_males")


def test_the_advantage_is_smaller_with_more_miners():
    assert ratio_with("fewer-miners") > ratio_with("more-miners")


def test_the_advantage_falls_with_efficacy_only_because_of_transmission_in_the_mine():
    assert ratio_with("efficacy-30") > 1.3 * ratio_with("efficacy-90")
    without = TWIN | {"transmission.mine_factor": 0.0}
    weak, strong = (ratio_with(f"efficacy-{percent}", without) for percent in (30, 90))
    assert weak == pytest.approx(strong, rel=0.05)


def test_a_vaccine_for_the_uninfected_alone_does_little():
    options = {"scenario": MINE, "measure": "cases_averted", "group": "all", "ensemble": "none"}
    usual, before_infection = (
        only(tbmodels.intervene("vaccine", set=TWIN, variant=variant, **options))
        for variant in (None, "pre-infection")
    )
    assert 0 < before_infection < usual / 2


@pytest.mark.slow
def test_about_one_draw_in_a_hundred_is_accepted_and_fewer_if_mines_transmit_more():
    usual = accepted_share(12_000)
    assert 0.003 <= usual <= 0.02
    assert accepted_share(12_000, "mine-transmission") < usual
