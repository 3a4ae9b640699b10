"""The first pages of a report say in sentences what the tables hold."""

import json
import shutil
from pathlib import Path

import countries
import pytest
from costs import costs
from helpers import ROOT, codes, invoke, logged, only
from hypothesis import given
from hypothesis import strategies as st
from reports import Page, amount

import tbmodels
from tbmodels.advice import WARNING, worded
from tbmodels.advice.catalogue import catalogue
from tbmodels.messages.formatting import rounded
from tbmodels.presentation.kinds import COLUMNS, Kind
from tbmodels.presentation.report import over_time
from tbmodels.presentation.report.caveats import EXAMPLE_COSTS, caveats_of
from tbmodels.presentation.report.sources import Material

QUICK_FIT = {"method": "likelihood", "samples": 2}

pytestmark = pytest.mark.usefixtures("reports_without_figures")


def brief_of(*results, **options):
    return Page(tbmodels.report(results, out="brief.html", **options))


@given(st.floats(0.01, 1e11), st.sampled_from([1, -1]))
def test_a_rounded_number_reads_back_as_nearly_itself(size, sign):
    assert amount(rounded(sign * size)) == pytest.approx(
        sign * size, 0.005 if size >= 100 else 0.05
    )


def test_a_sentence_has_the_years_the_total_and_the_description(here):
    # The toy has 200 cases a year, and a death for every ten.
    changes = {"scenarios.halve": {"description": "Stop <half> of it", "efficacy": 0.25}}
    tbmodels.intervene("toy", set=changes, window="2004-2007", out="effects")
    page = brief_of("effects", title="A <plan>", place="Here & there")
    assert page.texts["h1"] == ["A <plan>"]
    assert (page.facts["Place"], page.facts["Years"]) == ("Here & there", "2004-2007")
    assert "Stop <half> of it." in page.texts["p"]
    assert "efficacy 25%" in page.brief
    assert page.texts["li"][:2] == [
        f"From 2004 to 2007, it averts {count} of the {total} TB {things} expected in the baseline "
        "(no range was worked out). That is a fall of 25%."
        for count, total, things in ((200, 800, "cases"), (20, 80, "deaths"))
    ]


def test_a_harm_is_not_called_averted_and_its_range_keeps_its_meaning(here):
    changes = {"scenarios.none.efficacy": 0.0}
    options = {"scenario": "none", "versus": "halve", "runs": 50}
    effects = tbmodels.intervene("noisy", set=changes, out="effects", **options)
    page, row = brief_of("effects"), next(iter(effects.where(measure="cases_averted")))
    (claim,) = page.claims("TB cases")
    assert claim == pytest.approx((row["estimate"], 1000, row["lower"], row["upper"]), rel=0.02)
    assert claim.averted < 0
    for words in ("it adds", "expected under halve", "from chance alone", "a rise of"):
        assert words in page.brief


def test_a_range_that_spans_no_effect_says_so(here):
    tbmodels.intervene("noisy", set={"scenarios.halve.efficacy": 0.001}, runs=50, out="effects")
    assert "includes both a gain and a loss" in brief_of("effects").brief


@pytest.mark.thorough
@pytest.mark.thorough
def test_the_heading_has_the_place_and_the_scaled_population(here):
    options = {"scenario": "vaccination", "window": "2010-2015", "population": 5000}
    tbmodels.intervene("thibela", out="effects", **options)
    assert list(brief_of("effects").facts.values())[:3] == [
        "Gold mines in South Africa (the model's own setting)",
        "5,000 miners in 2010",
        "2010-2015",
    ]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "changes", "place"),
    [
        ("zamstar-zambia", {}, "in Zambia"),
        ("zamstar", {"targets": [{"outcome": "tb_cases", "year": 2005, "value": 9}]}, "Not named"),
    ],
)
def test_a_place_is_claimed_only_for_the_data_that_it_came_with(here, model, changes, place):
    tbmodels.simulate(model, set=changes, runs=1, outcome="tb_cases", out="first")
    # A saved file no longer says which shipped one it began as.
    tbmodels.simulate("first/parameters.toml", runs=1, outcome="tb_cases", out="again")
    assert place in brief_of("again").facts["Place"]


def test_a_result_that_names_no_place_gives_a_note(here, caplog):
    caplog.set_level("INFO", "tbmodels")
    tbmodels.intervene("toy", out="effects")
    assert brief_of("effects").facts["Place"] == "Not named"
    assert "unnamed-place" in codes(logged(caplog))


def test_the_fit_is_found_and_synthetic_targets_are_declared_even_once_it_is_gone(here):
    (here / "targets.csv").write_text(
        "outcome,year,value,lower,upper,status\nsignal,2000,2,1,3,Synthetic\n"
        "signal,2005,4,3,5,published\nhiv_prevalence,2005,0.5,0.4,0.6,published\n"
    )
    tbmodels.calibrate("toy", targets="targets.csv", out="fit", **QUICK_FIT)
    tbmodels.intervene(ensemble="fit", out="effects")
    page = brief_of("effects")
    assert "within the range of 2 of them. It misses 1 for HIV prevalence." in page.brief
    (here / "fit").rename("moved")
    assert "cannot say how well it fits" in brief_of("effects").brief
    assert "within the range of 2" in brief_of("moved", "effects").brief
    for page in (brief_of("effects"), brief_of("moved", "effects")):
        (alert,) = page.alerts
        assert alert.startswith("1 of the 3 targets that the model toy was fitted to are synthetic")


@pytest.fixture(scope="module")
def vaccination(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results") / "one"
    tbmodels.intervene("thibela", scenario="vaccination", out=folder)
    return folder


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"runs": 2}, []),
        ({"set": {"incidence": 9.0}}, ["incidence"]),
        ({"versus": "none", "set": {"scenarios.none.efficacy": 0.0}}, ["comparator", "halve"]),
        ({"window": "2004-2007"}, ["2000-2009", "2004-2007"]),
        ({"set": {"scenarios.halve.efficacy": 0.1}}, ["halve"]),
    ],
)
def test_results_that_do_not_belong_together_are_warned_of(here, caplog, options, named):
    tbmodels.intervene("toy", scenario="halve", out="one")
    tbmodels.intervene("toy", scenario="halve", out="other", **options)
    caplog.clear()
    page, warnings = brief_of("one", "other"), logged(caplog, WARNING)
    assert codes(warnings) == (["results-differ"] if named else [])
    assert page.alerts == warnings
    assert all(words in warnings[0] for words in named)
    assert "(other)" not in page.facts["Population"]


def test_the_heading_has_the_place_and_each_population_if_they_differ(here, vaccination):
    tbmodels.intervene("thibela", scenario="vaccination", population=1000, out="other")
    page = brief_of(vaccination, "other")
    (alert,) = page.alerts
    assert "41,000 miners in 2008, and 1,000" in alert
    assert page.facts["Place"] == "Gold mines in South Africa (the model's own setting)"
    assert "1,000 miners in 2008 (other)" in page.facts["Population"]


def test_a_fit_that_is_not_behind_the_effects_is_not_passed_off_as_theirs(here):
    tbmodels.calibrate("toy", out="fit", **QUICK_FIT)
    tbmodels.intervene("toy", out="effects")
    page = brief_of("fit", "effects")
    assert page.alerts[-1] == worded("unrelated-fit", fit="fit", results="effects")
    assert "For effects: The model ran with its parameter file's values" in page.brief


@pytest.mark.thorough
def test_economics_alone_gives_the_cases_of_intervene_and_the_best_choice(here):
    options = {"scenario": "vaccination,preventive-therapy", "population": 20_000}
    prices = costs({"unit_costs": {"vaccine_doses": 500, "therapy_courses": 2}})
    tbmodels.intervene("thibela", out="effects", **options)
    value = tbmodels.economics("thibela", costs=prices, threshold=10, out="value", **options)
    alone, together = brief_of("value"), brief_of("effects", "value")
    assert sorted(alone.claims("TB cases")) == sorted(together.claims("TB cases"))
    assert alone.facts["Population"] == "20,000 miners in 2008"
    assert together.alerts == []
    best = max(value.where(measure="net_benefit"), key=lambda row: row["estimate"])["scenario"]
    assert f"the best choice is {best.replace('baseline', 'the baseline')}." in together.brief
    cost = only(value, measure="incremental_cost", scenario="vaccination")
    assert f"It costs {rounded(cost)} " in together.brief


def test_folders_of_one_name_are_told_apart_and_a_repeated_one_counts_once(here):
    for folder in ("a", "b"):
        tbmodels.intervene("toy", out="effects")
        shutil.move("effects", f"{folder}/effects")
    assert invoke("report", "a/effects", "b/effects", "a/effects/").exit_code == 0
    headings = Page("report.html").texts["h2"]
    assert headings[-2:] == [
        "Appendix 1: the details of a/effects",
        "Appendix 2: the details of b/effects",
    ]


def test_a_blanked_cell_and_a_spreadsheets_total_become_no_claim(here):
    lines = tbmodels.intervene("toy", measure="cases_averted").to_csv().replace("1000.0", "", 1)
    (here / "edited.csv").write_text(f"{lines}Total,,,,,5.0,5.0,5.0,,,,,\n")
    assert brief_of("edited.csv").texts["li"] == ["The effect on TB cases is undefined."]


@pytest.mark.thorough
def test_an_unfitted_country_and_an_edited_result_are_said_before_any_number(here):
    countries.saved(here, countries.burden(), "burden.csv")
    (here / "own.toml").write_text(
        tbmodels.country_file(countries.CODE, burden="burden.csv"), "utf-8"
    )
    study = tbmodels.load("own.toml")
    tbmodels.intervene(study, scenario="vaccination", out="effects")
    with (here / "effects" / "totals.csv").open("a") as file:
        file.write("\n")
    edited, unfitted = brief_of("effects").alerts
    assert edited == worded("changed-result", path=Path("effects/totals.csv"))
    assert unfitted == study.backend.why_unfitted(study.parameters) != ""


def test_a_released_folder_has_its_alerts_and_each_caveat_once_though_it_has_no_codes(here):
    shutil.copytree(ROOT / "tests/fixtures/bf2d587/value", "value")
    manifest = json.loads((here / "value/manifest.json").read_text("utf-8"))
    with (here / "value/curves.csv").open("a") as file:
        file.write("\n")
    page, (unfitted, *warnings) = brief_of("value"), manifest["warnings"]
    assert page.alerts == [worded("changed-result", path=Path("value/curves.csv")), unfitted]
    assert (page.caveats, page.explanations) == ([*manifest["caveats"], *warnings], {})


def test_example_prices_are_one_alert_whether_from_a_folder_or_a_table(here):
    prices = costs() | {"illustration": True}
    value = tbmodels.economics("thibela", scenario="vaccination", costs=prices, out="value")
    (advice,) = (own for own in value.context.every if own.code == "example-prices")
    for page in (brief_of("value"), brief_of(value)):
        assert (page.alerts, advice in page.brief) == ([EXAMPLE_COSTS], False)
        cost = only(value, measure="incremental_cost", scenario="vaccination")
        assert f"It costs {rounded(abs(cost))} " in page.brief


def test_the_longer_story_of_each_caveat_is_after_the_brief(here, vaccination, thibela):
    page = brief_of(vaccination)
    assert page.caveats == thibela.caveats() != []
    for caveat in thibela.caveats():
        assert page.explanations[caveat.code] == catalogue()[caveat.code].why
        assert f"[{caveat.code}]" in page.brief


def test_what_a_result_repeats_of_its_fit_is_told_once_and_in_the_results_words(here):
    def material(name, columns, caveats):
        table = tbmodels.Table({column: [0] for column in columns})
        return Material(name, table, caveats, [], fits=[here])

    start, fitted = (worded("baseline-level", year=year) for year in (2020, 2023))
    old, extended = (worded("earlier-note", text=f"It falls{aside}.") for aside in ("", " (by 2%)"))
    own = worded("earlier-note", text="Only of the fit.")
    fit = material("fit", COLUMNS[Kind.FIT], [start, old, own])
    effects = material("effects", COLUMNS[Kind.EFFECTS], [fitted, extended])
    assert caveats_of([fit, effects], []) == [own, fitted, extended]
    assert caveats_of([fit], []) == [start, old, own]


def test_each_value_of_a_sweep_is_drawn_against_its_own_comparator(here, monkeypatch):
    drawn = []
    monkeypatch.setattr(over_time, "image_of", lambda _, cells, *rest: drawn.extend(cells) or "")
    tbmodels.intervene("toy", sweep={"incidence": [100.0, 400.0]}, out="effects")
    brief_of("effects")
    (change,) = (own for own in drawn if own["outcome"][0] == "change_in_tb_incidence")
    assert {(row["scenario"], row["mean"]) for row in change} == {
        *(("baseline at 100", 0), ("baseline at 400", 0)),
        *(("halve at 100", -50), ("halve at 400", -50)),
    }


def test_every_group_that_was_asked_for_is_in_the_brief_the_appendix_and_the_plot(here):
    options = {"scenario": "vaccination", "measure": "cases_averted", "group": "hiv_positive,all"}
    effects = tbmodels.intervene("thibela", out="effects", **options)
    page = brief_of("effects")
    for things, group in (("TB cases", "all"), (r"TB cases \(HIV-positive\)", "hiv_positive")):
        (claim,) = page.claims(things)
        assert claim.averted == pytest.approx(only(effects, group=group), rel=0.005)
    assert {"everyone", "HIV-positive"} <= set(page.texts["td"])
    assert len(effects.plot().axes) == 2


@pytest.mark.parametrize(
    "change",
    [
        {"set": {"incidence": 9.0}},
        pytest.param({"sweep": {"incidence": [8, 9]}}, marks=pytest.mark.thorough),
    ],
)
def test_a_change_after_the_fit_is_an_alert(here, change):
    tbmodels.calibrate("toy", out="fit", **QUICK_FIT)
    tbmodels.intervene(ensemble="fit", out="effects", **change)
    for results in (["effects"], ["fit", "effects"]):
        (alert,) = brief_of(*results).alerts
        assert alert == worded("stale-fit", result="effects", keys="incidence")


def test_a_harm_that_saves_money_is_not_simply_called_best(here):
    draws = {"scenario": ["now", "cuts", "a+b"], "cost": [0, -900, 50], "effect": [0, -3, 1]}
    tbmodels.economics(draws=tbmodels.Table(draws), threshold=10, budget=0, out="value")
    page = brief_of("value")
    assert page.texts["li"][0].startswith("Choosing cuts does harm: it loses 3 ")
    assert "a + b" in page.texts["h3"]
    assert "The baseline is" not in page.brief
