"""`economics` as a whole: its uncertainty, its folder, its report, and its page of the manual."""

import html
import re

import numpy as np
import pytest
from costs import SMALL, costs
from helpers import ROOT, codes, contents, invoke, logged, only, printed_codes, rows_of
from manual import commands_in, save_files

import tbmodels
from tbmodels.analysis.economics.findings import Findings
from tbmodels.analysis.economics.options import Options, Quantity
from tbmodels.analysis.economics.review import review_findings
from tbmodels.backends import SHIPPED_COSTS
from tbmodels.study import costs_schema

PAGE = (ROOT / "docs/economics.md").read_text(encoding="utf-8")
FIXED = {"scenarios": {"uvgi": {"per_year": 2000}, "masks": {"per_year": 1000}}}
NINE = ",".join(tbmodels.load("thibela").scenario_names[1:10])
CLINIC = "--model clinic --set population.initial_size=2000 --set population.start_year=1995 "
CLINIC += "--set population.growth_year=1995"


def clinic(**options):
    study = tbmodels.load("clinic", set=SMALL["clinic"])
    return tbmodels.economics(
        study, costs=costs(FIXED), scenario="uvgi,masks", threshold=300, **options
    )


def test_chance_alone_gives_an_error_but_no_range_and_no_value_of_information():
    table = clinic(runs=12)
    row = next(iter(table.where(scenario="uvgi", measure="dalys_averted")))
    assert (row["lower"], row["upper"], row["interval"]) == (
        row["estimate"],
        row["estimate"],
        "none",
    )
    assert row["mc_error"] > 0
    assert only(table, measure="evpi") == 0
    assert sorted(table.where(measure="probability_best")["estimate"]) == [0, 0, 1]
    assert "certain-dalys" in codes(table.warnings)


def test_one_run_of_each_set_gives_means_and_no_spread():
    table = clinic(ensemble="shipped", runs=6, replicates=1)
    assert np.isfinite(table.where(measure="net_benefit")["estimate"]).all()
    assert np.isnan([*table["lower"], *table.where(measure="evpi")["estimate"]]).all()
    assert "unknown-spread" in codes(table.warnings)


def test_one_run_is_warned_of():
    assert "one-run" in codes(clinic(runs=1).warnings)


@pytest.mark.parametrize(("lead", "is_close"), [(0.5, True), (5, False)])
def test_a_lead_within_two_errors_is_warned_of(caplog, lead, is_close):
    """The two options share most of their chance, and their difference has an error of 1."""
    units = np.array([[0, 0], [90, 110], [89 + lead, 111 + lead]])
    effect = Quantity(units.mean(axis=1, keepdims=True), units)
    cost = Quantity(np.arange(3.0)[:, None], np.arange(3.0)[:, None] * [1, 1])
    noise, weights = np.zeros(3), (np.ones(1), np.full(2, 0.5))
    options = Options(
        ["a", "b", "c"], cost, effect, noise, noise, *weights, "", "", has_chance=True
    )
    findings = Findings("toy", options, None, [100], [1, 2])
    review_findings(findings, findings.table())
    close = {("threshold", 100): ["c", "b"], ("budget", 2): ["c", "b"]}
    assert findings.close_choices == (close if is_close else {})
    expected = ["gain-within-chance", "choice-within-chance", "choice-within-chance"]
    assert codes(logged(caplog, "warning")) == (expected if is_close else [])


def test_over_an_ensemble_the_estimates_are_means_of_its_members(here):
    (here / "sets.csv").write_text("hiv.prevalence,weight\n0.2,1\n0.4,3")
    options = {"costs": costs(), "scenario": "vaccination", "threshold": 100}
    whole = tbmodels.economics("thibela", ensemble="sets.csv", runs=4, **options)
    low, high = (
        tbmodels.economics("thibela", set={"hiv.prevalence": p}, **options) for p in (0.2, 0.4)
    )
    for measure in ("incremental_cost", "dalys_averted", "net_benefit"):
        where = {"scenario": "vaccination", "measure": measure}
        members = only(low, **where), only(high, **where)
        assert only(whole, **where) == pytest.approx(np.average(members, weights=(1, 3)))
        assert [only(whole, end, **where) for end in ("lower", "upper")] == pytest.approx(
            sorted(members)
        )


def test_a_folders_costs_and_draws_give_its_result_again(here, thibela):
    options = {"scenario": "vaccination", "threshold": 100, "window": (2008, 2010)}
    prices = costs({"unit_costs.vaccine_doses": {"lower": 1, "upper": 9}})
    table = tbmodels.economics(thibela, costs=prices, out="out", **options)
    again = tbmodels.economics(thibela, costs="out/costs-used.toml", **options)
    assert again.to_csv() == table.to_csv()
    drawn = tbmodels.economics(draws="out/draws.csv", threshold=100)
    for end in ("estimate", "lower", "upper"):
        first, second = (own.where(measure="net_benefit")[end] for own in (table, drawn))
        assert first == pytest.approx(second)


@pytest.mark.thorough
def test_the_bytes_do_not_depend_on_jobs_and_the_folder_reruns_and_reports(here):
    (here / "costs.toml").write_text(invoke("init", "--costs").stdout.replace("USD", "=<b>R</b>"))
    words = f"economics {CLINIC} --ensemble shipped --runs 6 --replicates 2 --scenario uvgi,masks "
    words += "--threshold 3200 --budget --set costs.health.after_tb=true"
    one, three = (
        invoke(*words.split(), "--costs", "costs.toml", "--jobs", jobs, "--out", f"out{jobs}")
        for jobs in (1, 3)
    )
    assert (one.exit_code, one.stdout) == (0, three.stdout), one.stderr
    assert contents("out1") == contents("out3")
    assert f"`{one.stdout.splitlines()[0]}`" in (ROOT / "docs/command-line.md").read_text("utf-8")
    measures = {re.sub("^cost_of_.*", "cost_of_", row["measure"]) for row in rows_of(one.stdout)}
    assert [name for name in measures if f"`{name}" not in PAGE] == []
    assert ",=<b>" not in one.stdout
    assert {"example-prices", "rough-spread"} <= set(printed_codes(one))

    again = invoke(*words.split()[:-2], "--costs", "out1/costs-used.toml")
    assert again.stdout == one.stdout
    drawn = tbmodels.economics(draws="out1/draws.csv", threshold=3200)
    for row in rows_of(one.stdout):
        if row["measure"] in ("icer", "probability_best", "evpi"):
            found = only(drawn, scenario=row["scenario"], measure=row["measure"])
            assert found == pytest.approx(float(row["estimate"] or "nan"), nan_ok=True)

    page = tbmodels.report("out1").read_text(encoding="utf-8")
    for text in (
        "The frontier",
        "each level of spending",
        "illustration",
        "GBD 2019",
        "<img",
    ):
        assert text in page
    assert "<b>" not in page
    assert html.escape("=<b>R</b>") in page


@pytest.mark.thorough
def test_draws_have_a_folder_a_plot_and_a_report_from_either_folder_or_csv(here):
    (here / "d.csv").write_text("scenario,run,cost,effect\na,1,0,0\na,2,0,0\nb,1,5,1\nb,2,9,2")
    result = invoke("economics", "--draws", "d.csv", "--out", "out", "--plot", "p.svg")
    assert "Acceptability" in (here / "p.svg").read_text()
    (here / "table.csv").write_text(result.stdout)
    for source in ("out", "table.csv"):
        assert "The choice at each threshold" in tbmodels.report(source).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("--model toy --costs costs.toml", "in toy"),
        ("--model thibela", "--costs"),
        ("--model thibela --draws costs.toml", "--model"),
        ("--model thibela --costs costs.toml --budget", "1 to 8"),
        ("--model thibela --costs costs.toml --budget 5 --scenario " + NINE, "not 9"),
        ("--model thibela --costs costs.toml --scenario baseline", "against baseline"),
    ],
)
def test_refusals(here, words, named):
    (here / "costs.toml").write_bytes(SHIPPED_COSTS.read_bytes())
    result = invoke("economics", *words.split())
    assert (result.exit_code, named in result.stderr) == (2, True), result.stderr


def test_the_manual_has_every_key():
    sections = ("Costs", "ScenarioCosts", "Cost", "Discount", "Health", "Weights", "LifeLeft")
    keys = [key for name in sections for key in getattr(costs_schema, name).model_fields]
    assert [key for key in keys if not re.search(rf"`[^`\n]*\b{key}\b[^`\n]*`", PAGE)] == []


@pytest.mark.thorough
def test_the_manuals_commands_run(here):
    save_files(PAGE, here)
    for words in commands_in(PAGE):
        words = [word for word in words if word not in ("--plot",) and not word.endswith(".png")]
        small = [*CLINIC.split()[2:], "--runs", "2", "--replicates", "2"]
        result = invoke(*words, *(small if "clinic" in words else []))
        assert result.exit_code == 0, (words, result.stderr)
