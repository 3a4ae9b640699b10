"""The years of a contrast, and what is said of them."""

import math
import re
from dataclasses import replace

import pytest
from helpers import codes, invoke, logged, only, rows_of, warned

import tbmodels
from tbmodels.analysis.windows import measures_over, window_from
from tbmodels.core.outcomes import averted_measures

HEADLINE = {"measure": "cases_averted", "group": "all"}
VACCINES = {
    f"scenarios.{name}.policy.vaccination": {"start_year": year, "coverage": 0.7}
    for name, year in (("now", 2009.5), ("later", 2015.0))
}


@pytest.fixture(scope="module")
def mine(thibela):
    return tbmodels.load(thibela, set={"clusters": thibela.document["clusters"][:1], **VACCINES})


@pytest.mark.parametrize(
    "given", ["2027-2030", " 2027 \u2013 2030", "2027:2030", (2027, 2030), range(2027, 2031)]
)
def test_a_window_includes_both_its_ends(given):
    assert window_from(given) == range(2027, 2031)


@pytest.mark.parametrize("text", ["2030-2027", "10", "2027-", "2027.5-2030", "soon", ""])
def test_a_window_that_is_not_two_years_in_order_is_refused(text):
    result = invoke("intervene", "--model", "toy", "--window", text)
    assert (result.exit_code, result.stderr.startswith("Error: --window")) == (2, True)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("intervene --model toy --window 2005-2020", "2000 to 2009"),
        ("intervene --model zamstar --window 2007-2100", "to 2099"),
        ("compare --model vaccine --window 1970-2020", "hiv.start_year"),
        ("compare --model thibela --window 2010-2020 --years 5", "--years"),
    ],
)
def test_a_window_that_cannot_be_run_is_refused_with_the_reason(words, reason):
    result = invoke(*words.split())
    assert (result.exit_code, reason in result.stderr) == (2, True)


def test_delaying_a_vaccine_causes_cases(mine):
    (row,) = tbmodels.intervene(mine, scenario="later", versus="now", **HEADLINE)
    assert (row["first_year"], row["last_year"]) == (2009, 2017)
    assert row["estimate"] < 0


def test_rows_with_different_windows_are_warned_of_until_one_is_set(mine, caplog):
    tbmodels.intervene(mine, scenario="now,later", window="2009-2020")
    assert "unlike-rows" not in codes(logged(caplog))
    tbmodels.intervene(mine, scenario="now,later")
    assert re.findall(r"--\w+", warned(caplog, "unlike-rows")) == ["--window"]


def test_rows_with_different_comparators_are_warned_of_until_one_is_set(mine, caplog):
    names = "mass-ipt,art-all,combined"
    tbmodels.intervene(mine, scenario=names, versus="less-delay", **HEADLINE)
    assert "unlike-rows" not in codes(logged(caplog))
    tbmodels.intervene(mine, scenario=names, **HEADLINE)
    assert re.findall(r"--\w+", warned(caplog, "unlike-rows")) == ["--versus"]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("options", "warning", "has_ratio"),
    [
        ({}, "", True),
        ({"scenario": "mine-targeted+faster-diagnosis", "versus": "faster-diagnosis"}, "", True),
        ({"scenario": "mine-targeted+faster-diagnosis"}, "per-dose-confounded", True),
        ({"window": "2014-2016"}, "doses-before-window", True),
        ({"versus": "vaccination"}, "ratio-left-empty", False),
        ({"versus": "faster-diagnosis"}, "ratio-left-empty", False),
    ],
)
def test_the_vaccine_models_own_ratios_say_when_they_would_mislead(
    options, warning, has_ratio, caplog
):
    changes = {"population": {"size": 10_000, "burn_in_years": 10}, "years.last": 2016}
    options = {"scenario": "mine-targeted", "ensemble": "none", "runs": 1} | options
    table = tbmodels.intervene(tbmodels.load("vaccine", set=changes), group="all", **options)
    of_ratios = {"per-dose-confounded", "doses-before-window", "ratio-diluted", "ratio-left-empty"}
    given = of_ratios & set(codes(logged(caplog, "warning")))
    assert warning in given if warning else not given
    assert math.isfinite(only(table, measure="mine_to_community_ratio")) == has_ratio


def test_a_measure_with_years_of_its_own_keeps_them(mine, caplog):
    table = tbmodels.intervene(mine, scenario="later", window="2012-2020", group="all")
    years = {row["measure"]: (row["first_year"], row["last_year"]) for row in table}
    assert years["final_incidence_reduction_percent"] == (2020, 2020)
    # Enrolment is 68 weeks from mid-2006, and 52 of measurement begin 39 weeks later.
    assert years["measured_incidence_impact_percent"] == (2008, 2009)
    assert "later" in warned(caplog, "measured-too-early")


def test_the_clinic_counts_every_case_if_either_arm_has_a_policy_and_says_so(caplog):
    study = tbmodels.load("clinic", set={"population.initial_size": 1000})
    tbmodels.intervene(study, scenario="uvgi,masks", versus="vaccination", runs=1, **HEADLINE)
    assert "different-people" not in codes(logged(caplog))
    tbmodels.intervene(study, scenario="uvgi,uvgi+vaccination", runs=1, **HEADLINE)
    assert re.findall(r"uvgi\S*|15", warned(caplog, "different-people")) == ["uvgi", "15"]


def test_compare_names_its_own_option_for_a_policy_that_is_too_late(mine):
    with pytest.raises(tbmodels.InputError, match=r"--years 5: .* starts in 2015.* years\.last"):
        tbmodels.compare(mine, scenario="later", years=5, set={"years.last": 2050})


def test_the_list_of_measures_gives_the_years_that_intervene_uses(thibela):
    listed = {
        r["measure"]: r for r in rows_of(invoke("list", "measures", "--model", "thibela").stdout)
    }
    for row in tbmodels.intervene(thibela, scenario="trial", group="all"):
        years = listed[row["measure"]]["years"]
        assert str(row["last_year"]) in years
        assert str(row["first_year"]) in years or "earlier arm" in years
        assert not any(map(str.isdigit, listed[row["measure"]]["description"]))


def test_another_packages_measure_moves_only_if_it_was_made_for_the_scenarios_years():
    study = tbmodels.load("toy")

    class Extended(type(study.backend)):
        def measures(self, parameters, intervention):
            cases = self.outcome(parameters, "tb_cases")
            early = averted_measures("early", cases, range(2000, 2003))[0]
            usual = averted_measures("usual", cases, self.effect_years(parameters, intervention))[0]
            return [early, usual, replace(usual, name="plain", years=None, over=None)]

    arms = study.intervention("halve"), study.intervention("baseline")
    measures = measures_over(Extended(), study.parameters, arms, range(2005, 2008))
    assert [measure.years for measure in measures] == [range(2000, 2003), range(2005, 2008), None]
    assert only(tbmodels.intervene(study, window="2005-2007", **HEADLINE)) == 300


@pytest.mark.thorough
def test_the_window_is_shown_at_a_terminal_in_a_plot_and_in_a_report(here):
    words = ["intervene", "--model", "noisy", "--runs", 5, "--window", "2003-2006"]
    shown = invoke(*words, "--format", "table", "--plot", "a.svg", "--out", "result").stdout
    report = tbmodels.report("result").read_text()
    for text in (shown, (here / "a.svg").read_text(), report):
        assert "2003-2006" in text
        assert "chance alone" in text
    assert "<span>--window</span> <span>2003-2006</span>" in report
