"""A table shows and plots itself, and data frames and dictionaries stand in for files."""

import io
import subprocess
import sys
import tomllib

import countries
import pandas as pd
import pytest
from costs import costs
from matplotlib.figure import Figure
from reports import Page

import tbmodels
from tbmodels import InputError, Table
from tbmodels.advice import WARNING, Advice, worded
from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.tables.output import Context

VANS = {"kind": "screening", "start_year": 2010, "every_years": 1, "coverage": 0.2}
VANS["sensitivity"] = 0.8
PLAN = """
[scenarios.screen.programmes.screen]
kind = "screening"
start_year = 2010
every_years = 1
coverage = 0.2
sensitivity = 0.8
"""


def test_html_has_the_ends_of_a_long_table_its_caveats_and_no_markup_of_users(here, thibela):
    (here / "long.html").write_text(Table({"<b>": [f"<i>{n}" for n in range(61)]})._repr_html_())
    page = Page("long.html")
    assert [row[0] for row in page.rows[:2] + page.rows[-1:]] == ["<b>", "<i>0", "<i>60"]
    assert (len(page.rows), page.texts["p"], page.tags & {"b", "i"}) == (22, ["61 rows"], set())
    narrowed = tbmodels.intervene(thibela, scenario="trial").where(measure="cases_averted")
    (here / "effects.html").write_text(narrowed._repr_html_(), encoding="utf-8")
    assert set(thibela.caveats()) <= set(Page("effects.html").texts["li"])


def test_html_has_the_table_then_its_warnings_and_folds_the_rest_away():
    table = Table({"a": [1]})
    grave, note = Advice.of("odd", WARNING, "A grave caveat."), worded("unnamed-place")
    table.context = Context(["A warning."], [note], [grave, "A mild caveat."])
    shown, folded = table._repr_html_().split("<details>")
    assert shown.index("</table>") < shown.index("A warning.") < shown.index(grave)
    assert (folded.count("<li>"), note in folded, "A mild caveat." in folded) == (2, True, True)


@pytest.mark.thorough
def test_a_table_shows_itself_whichever_module_was_imported():
    code = "from tbmodels.tables.output import Table; print(Table({'a': [7]})._repr_html_())"
    assert "<td>7</td>" in subprocess.check_output([sys.executable, "-c", code], text=True)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (tbmodels.simulate, {"runs": 3, "outcome": "tb_cases"}),
        pytest.param(tbmodels.intervene, {"runs": 3}, marks=pytest.mark.thorough),
        pytest.param(
            tbmodels.sensitivity,
            {"runs": 3, "measure": "cases_averted"},
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_plot_returns_the_figure_that_the_option_saves(here, function, options):
    figure = function("noisy", plot="option.svg", **options).plot("method.svg")
    assert isinstance(figure, Figure)
    assert (here / "method.svg").read_bytes() == (here / "option.svg").read_bytes()


def test_a_table_without_a_plot_says_so():
    with pytest.raises(InputError, match="columns"):
        Table({"a": [1]}).plot()
    with pytest.raises(InputError, match="no rows"):
        tbmodels.intervene("toy").where(scenario="other").plot()


@pytest.mark.parametrize(
    ("model", "key", "file"),
    [
        ("thibela", "clusters", "thibela-clusters.csv"),
        ("thibela", "targets", "thibela-targets.csv"),
        ("clinic", "targets", "clinic-targets.csv"),
        ("country", "art_series", "country-art.csv"),
    ],
)
def test_a_data_frame_gives_the_study_that_its_file_gives(model, key, file):
    frame = pd.read_csv(SHIPPED_FOLDER / file, comment="#")
    indexed = frame.convert_dtypes().set_index(frame.columns[0])
    for given in (frame, indexed, Table(frame.to_dict("list"))):
        assert tbmodels.load(model, set={key: given}).document == tbmodels.load(model).document


@pytest.mark.usefixtures("reports_without_figures")
def test_an_ensemble_of_one_column_keeps_its_decimal_points(here):
    effects = tbmodels.intervene("toy", ensemble=pd.DataFrame({"incidence": [1.234]}), out="out")
    assert effects["estimate"][0] == pytest.approx(10 * 1.234 / 2)
    assert "made in Python" in tbmodels.report("out").read_text("utf-8")


@pytest.mark.usefixtures("reports_without_figures")
def test_targets_draws_results_and_whos_file_may_be_data_frames(here):
    targets = pd.DataFrame({"outcome": "signal", "year": [2000, 2004], "value": [2.0, 4.0]})
    fit = tbmodels.calibrate("toy", targets=targets, method="likelihood", samples=2)
    assert fit.best.parameters.line.slope == pytest.approx(0.5, abs=1e-3)
    draws = pd.DataFrame({"scenario": ["baseline", "new"], "cost": [0, 90], "effect": [0, 3]})
    value = tbmodels.economics(draws=draws, out="value")
    assert value.where(measure="icer", scenario="new")["estimate"][0] == 30
    assert "The frontier" in tbmodels.report(value.to_pandas(), out="a.html").read_text("utf-8")
    countries.saved(here, countries.burden(), "burden.csv")
    frame = pd.read_csv(io.StringIO(countries.burden()))
    of_frame, of_file = (
        tomllib.loads(tbmodels.country_file(countries.CODE, burden=own)) | {"sources": None}
        for own in (frame, "burden.csv")
    )
    assert of_frame == of_file


def test_coverage_and_a_life_table_may_be_data_frames(thibela):
    def dalys(table_of):
        coverage = table_of([{"year": 2010, "coverage": 0.1}, {"year": 2012, "coverage": 0.3}])
        lives = table_of([{"age": age, "life_expectancy": 90 - age} for age in (0, 80)])
        prices = costs() | {"health": {"life_table": lives}}
        found = tbmodels.economics(
            thibela, scenario={"s": VANS | {"coverage": coverage}}, costs=prices
        )
        return found.where(measure="dalys_averted", scenario="s")["estimate"][0]

    assert dalys(pd.DataFrame) == dalys(list) > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"set": {"art_series": pd.DataFrame({"year": [2005, 2006], "coverage": [0.1, 40]})}},
            "<data frame for art_series>, line 3, column coverage",
        ),
        ({"set": {"art_series": pd.DataFrame({"year": [2005]})}}, "'coverage' is missing"),
        ({"ensemble": {"hiv.prevalence": [0.2]}}, "a data frame or a tbmodels.Table, not a dict"),
        ({"scenario": VANS}, "give each scenario a name"),
        ({"scenario": {"s": VANS | {"coverge": 0.1}}}, "<dictionary> for scenario.*coverge"),
        ({"scenario": {"baseline": VANS}}, "reserved"),
    ],
)
def test_mistakes_in_memory_are_named_as_in_a_file(thibela, options, message):
    with pytest.raises(InputError, match=message):
        tbmodels.intervene(thibela, **options)


def test_dictionaries_give_what_a_policy_file_gives_and_the_folder_keeps_them(here, thibela):
    (here / "plan.toml").write_text(PLAN)
    expected = tbmodels.intervene(thibela, policy="plan.toml").to_csv()
    for options in (
        {"policy": tomllib.loads(PLAN)},
        {"scenario": {"screen": {"programmes": {"screen": VANS}}}},
        {"scenario": [{"screen": VANS}], "out": "out"},
    ):
        assert tbmodels.intervene(thibela, **options).to_csv() == expected
    assert tbmodels.intervene("out/parameters.toml", scenario="screen").to_csv() == expected


def test_a_dictionary_is_not_merged_with_a_shipped_scenario_of_its_name(thibela):
    own, clashing = (
        tbmodels.intervene(thibela, scenario={name: VANS}) for name in ("own", "vaccination")
    )
    assert clashing["estimate"].tolist() == own["estimate"].tolist()


def test_names_may_still_come_from_a_generator(thibela):
    assert tbmodels.intervene(thibela, scenario=iter(["trial"])).distinct("scenario") == ["trial"]
