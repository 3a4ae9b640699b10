"""`report` makes one page that stands alone, from any command's folder or CSV."""

import re
import shlex
import shutil
from html import escape
from xml.etree import ElementTree

import pytest
from helpers import codes, invoke, logged
from reports import SVG_PREFIX, Page

import tbmodels
from tbmodels.advice import WARNING
from tbmodels.presentation.report.sources import read_material
from tbmodels.presentation.runs import cells_as_written

COMMANDS = {
    "simulate --model noisy --runs 5 --outcome tb_cases --set incidence=150": "Trajectories",
    "simulate --model noisy --runs 5 --outcome tb_cases --summary": "Trajectories",
    "intervene --model noisy --runs 20 --seed 3": "Effects",
    "calibrate --model toy --method likelihood --samples 2": "Fit against targets",
    "sensitivity --model toy": "Sensitivity",
    "compare --model thibela --scenario vaccination --years 3": "Effects",
}
without_figures = pytest.mark.usefixtures("reports_without_figures")


def run(command, *more):
    result = invoke(*shlex.split(command), *more)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def report_of(command):
    run(command, "--out", "result")
    run("report result")
    return Page("result/report.html")


@pytest.mark.parametrize(
    ("command", "heading"),
    [
        pytest.param(command, heading, marks=() if "incidence" in command else pytest.mark.thorough)
        for command, heading in COMMANDS.items()
    ],
)
def test_a_folder_and_its_csv_give_a_whole_page_whose_command_reruns(here, command, heading):
    table = run(command, "--out", "result")
    (here / "table.csv").write_text(table, encoding="utf-8")
    of_folder, of_csv = Page(tbmodels.report("result")), Page(tbmodels.report("table.csv"))
    for page in (of_folder, of_csv):
        assert heading in page.texts["h3"]
        assert {address.startswith(SVG_PREFIX) for address in page.addresses} == {True}
        assert not page.tags & {"script", "link", "iframe", "object"}
        assert not re.search(r"https?:|url\(|@import", page.source)
        assert not re.search(r'(href="|url\()(?!#|data:)', "".join(page.figures))
    # Only a fit's folder has its trajectories.
    is_fit = command.startswith("calibrate")
    # And only a folder records the kind of range, which the caption gives.
    drawn = {re.sub(r"Bands are [^<]*", "", page.figures[-1]) for page in (of_csv, of_folder)}
    assert len(drawn) == (2 if is_fit else 1)
    assert ("Model, best set" in of_folder.figures[-1]) == is_fit
    again = " ".join(of_folder.texts["span"])
    assert run(again.removeprefix("tbmodels ")) == table


@without_figures
@pytest.mark.parametrize("command", list(COMMANDS)[3:5])
def test_each_kind_of_result_has_its_own_appendix(here, command):
    assert COMMANDS[command] in report_of(command).texts["h3"]


@without_figures
def test_changed_parameters_have_their_status_and_caveats_are_kept(here, thibela):
    page = report_of(
        "intervene --model thibela --scenario trial --variant hiv-20 --set art.protection=0.6501"
    )
    assert page.change_of("art.protection") == ["0.6501", "user", "0.65", "published"]
    assert page.change_of("hiv.prevalence") == ["0.2", "published", "0.3", "published"]
    assert "ipt.protection" not in page.source
    assert page.caveats == thibela.caveats()


@without_figures
def test_fitted_values_and_warnings_follow_an_ensemble_into_its_results(here):
    fit = tbmodels.calibrate(
        "toy",
        method="likelihood",
        samples=2,
        set={"priors": {"line.slope": {"lower": 1.2, "upper": 1.5}}},
        out="fit",
    )
    assert Page(tbmodels.report("fit")).source.count(escape(fit.warnings[0])) == 1
    page = report_of("intervene --ensemble fit --set line.intercept=2.5")
    assert page.change_of("line.slope")[1] == "fitted"
    assert page.change_of("line.intercept")[:2] == ["2.5", "user"]
    poor, bound, *_ = fit.warnings  # intervene repeats only the first
    assert [text for text in page.caveats if poor in text] == [poor]
    assert f"From the calibration in fit/: {bound}" in page.caveats
    shutil.rmtree("fit")
    assert Page(tbmodels.report("result")).change_of("line.slope")[1] == "user"


@pytest.mark.thorough
@without_figures
def test_a_comparison_gives_the_years_changes_and_caveats_of_each_model(here, thibela):
    changes = 'years.reference = 2010\ndetection.smear_negative_rate = "solve"\n'
    (here / "later.toml").write_text(f'extends = "thibela"\n{changes}')
    page = report_of("compare --model thibela --params later.toml --scenario vaccination --years 3")
    assert page.facts["Years"] == "2008-2010; 2010-2012"
    assert page.change_of("years.reference")[:3] == ["2010", "user", "2008"]
    shared = tbmodels.load("later.toml").caveats()
    expected = {own if own in shared else f"thibela: {own}" for own in thibela.caveats()}
    assert set(shared) < expected <= set(page.caveats)


@pytest.mark.parametrize(
    "command",
    ["simulate --outcome tb_cases", pytest.param("intervene", marks=pytest.mark.thorough)],
)
def test_markup_in_a_name_shows_as_text(here, command):
    (here / "mine.toml").write_text('extends = "toy"\nscenarios."<b>x</b>".efficacy = 0.2\n')
    page = report_of(f"{command} --params mine.toml --scenario '<b>x</b>'")
    assert "b" not in page.tags
    assert "<b>x</b>" in page.texts["td"]
    assert "<b>x</b>" in ElementTree.fromstring(page.figures[-1]).itertext()


@without_figures
def test_a_table_can_be_piped_in_after_a_spreadsheet_has_saved_it(here):
    table = run("simulate --model toy --summary --outcome signal").replace(".0,", ",")
    assert invoke("report", "-", "--out", "piped.html", stdin=table).exit_code == 0
    assert "5.50" in Page("piped.html").texts["td"]


def test_a_published_result_that_differs_is_marked(here):
    (here / "checks.csv").write_text(
        "model,quantity,published,reproduced,mc_error,tolerance,status,source\n"
        "toy,Slope,0.5,0.5,0.0,0.1,agrees,Table 1\ntoy,Level,2.0,1.0,0.0,0.1,differs,Table 1\n"
    )
    page = Page(tbmodels.report("checks.csv"))
    assert "1 agrees, 1 differs." in page.texts["p"]
    assert re.findall(r'<tr class="missed"><td>(\w+)', page.source) == ["Level"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (".", "no finished result"),
        ("absent.csv", "absent.csv"),
        ("other.csv", "other.csv"),
        ("broken.csv", "text among its numbers"),
        ("broken.csv --out report.pdf", "must end in .html"),
        ("-", "--out"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(here, words, message):
    (here / "other.csv").write_text("name,size\na,1\n")
    (here / "broken.csv").write_text(
        "model,scenario,run,year,outcome,group,value,unit\ntoy,a,0,2000,signal,all,many,units\n"
    )
    result = invoke("report", *words.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert {path.name for path in here.iterdir()} == {"other.csv", "broken.csv"}


@without_figures
def test_overwriting_a_folder_removes_its_outdated_report(here):
    tbmodels.simulate("toy", out="results")
    tbmodels.report("results")
    assert (here / "results" / "report.html").exists()
    tbmodels.simulate("toy", out="results", seed=1, overwrite=True)
    assert not (here / "results" / "report.html").exists()


@pytest.mark.thorough
def test_runs_give_the_summary_of_simulate_by_the_quick_reader_and_the_general_one(here):
    options = {"runs": 30, "scenario": "baseline,=half", "set": {"scenarios.=half.efficacy": 0.5}}
    written = tbmodels.simulate("noisy", **options).to_csv("written.csv")
    (here / "saved.csv").write_text(f"Results\n{written}")
    summary = tbmodels.simulate("noisy", summary=True, **options)
    for name, is_as_written in (("written.csv", True), ("saved.csv", False)):
        with (here / name).open("rb") as stream:
            assert bool(cells_as_written(stream)) == is_as_written
        table = read_material(here / name).table
        for column in table.columns:
            assert table[column].tolist() == pytest.approx(summary[column].tolist()), column


@without_figures
def test_runs_that_were_joined_or_cut_short_give_a_warning(here, caplog):
    lines = tbmodels.simulate("noisy", runs=3, outcome="tb_cases").to_csv().splitlines()
    for kept, expected in (
        (lines, []),
        (lines * 2, ["repeated-runs"]),
        (lines[:-1], ["uneven-runs"]),
    ):
        (here / "runs.csv").write_text("\n".join(kept))
        caplog.clear()
        page, warnings = Page(tbmodels.report("runs.csv")), logged(caplog, WARNING)
        assert (codes(warnings), page.alerts) == (expected, warnings)
    assert re.findall(r"\d+", warnings[0]) == ["2", "3"]
