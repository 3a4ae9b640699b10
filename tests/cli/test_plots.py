import re

import pytest
from helpers import codes, invoke, logged, printed_codes
from matplotlib.figure import Figure

import tbmodels
from tbmodels import Table
from tbmodels.advice import WARNING, Advice, worded
from tbmodels.advice.catalogue import catalogue
from tbmodels.presentation.cautions import GRAVE, caption_lines, cautions_in_a_line
from tbmodels.presentation.plots.effects import plot_effects
from tbmodels.presentation.plots.style import CAPTION_WIDTH, PAGE_HEIGHT_INCHES
from tbmodels.presentation.plots.tornado import plot_tornado
from tbmodels.tables.output import Context


@pytest.fixture
def figures(here, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    return drawn


def test_an_effect_is_drawn_beside_its_own_scenario_and_names_its_group(here, figures):
    names = (
        "scenario",
        "measure",
        "group",
        "model",
        "versus",
        "estimate",
        "lower",
        "upper",
        "unit",
    )
    cells = [("a", "cases", "all"), ("b", "cases", "all"), ("b", "doses", "adults")]
    effects = Table.from_rows(
        names, [(*cell, "m", "baseline", 1.0, 0.0, 2.0, "") for cell in cells]
    )
    plot_effects(effects).save(here / "a.png")
    cases, doses = figures[0].axes
    assert list(doses.lines[-1].get_ydata()) == [1]
    assert doses.get_ylim() == cases.get_ylim()
    assert doses.get_title("left") == "Doses\nadults"


def test_bars_on_one_side_of_the_reference_do_not_hide_each_other(here, figures):
    row = dict.fromkeys(("scenario", "versus", "measure", "group", "input", "unit"), "a")
    row |= {"method": "one-way", "estimate": 1.0, "low": 1.0, "high": 2.0, "reference": 0.0}
    plot_tornado(Table.from_rows(list(row), [list(row.values())])).save(here / "a.png")
    low, high = figures[0].axes[0].patches
    assert low.get_y() + low.get_height() <= high.get_y() + 1e-12


def test_chosen_groups_are_plotted_and_what_is_left_out_is_said(figures):
    words = ("--model", "thibela", "--group", "all,hiv_positive", "--plot", "a.png")
    assert "partial-plot" in printed_codes(invoke("simulate", *words, "--verbose"))
    assert "TB incidence\nHIV-positive" in [axes.get_title("left") for axes in figures[0].axes]


def findings(cells):
    """From the scenario, measure, input and size of each bar."""
    rest = {"versus": "baseline", "group": "all", "unit": "percent", "method": "one-way"}
    rest |= {"low": 0.0, "reference": 0.0}
    names = ("scenario", "measure", "input", "estimate", "high", *rest)
    return Table.from_rows(names, [(*cell, cell[-1], *rest.values()) for cell in cells])


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_panels_share_one_order_of_inputs_and_the_reference_is_labelled(here, figures):
    cells = [("s", "a", "x", 2.0), ("s", "a", "y", 1.9), ("s", "b", "y", 9.0), ("s", "b", "x", 1.0)]
    plot_tornado(findings(cells)).save(here / "a.png")
    first, second = figures[0].axes
    assert texts(first.get_yticklabels()) == texts(second.get_yticklabels()) == ["Y", "X"]
    assert {round(bar.get_center()[1]): bar.get_width() for bar in first.patches} == {0: 1.9, 1: 2}
    assert "Effect with no change" in texts(figures[0].legends[0].texts)


@pytest.mark.parametrize("method", ["one-way", "prcc"])
def test_a_count_and_its_percentage_are_told_apart(here, figures, method):
    table = findings([("s", "cases", "x", 1.0), ("s", "cases_percent", "x", 1.0)]).to_dict()
    table |= {"method": [method] * 2, "unit": ["people", "percent"]}
    plot_tornado(Table(table)).save(here / "a.png")
    count, share = (axes.get_title("left") + axes.get_xlabel() for axes in figures[0].axes)
    assert "percent" in share or "(%)" in share
    assert not re.search("percent|%", count + figures[0].get_supxlabel())


@pytest.mark.parametrize("count", [3, pytest.param(21, marks=pytest.mark.thorough)])
def test_of_many_effects_every_scenario_keeps_its_first_measure(here, figures, caplog, count):
    caplog.set_level("INFO", "tbmodels")
    scenarios = [f"s{number}" for number in range(count)]
    cells = [(s, m, str(i), 1.0) for s in scenarios for m in ("cases", "b", "c") for i in range(20)]
    plot_tornado(findings(cells)).save(here / "a.png")
    assert [axes.get_title("left") for axes in figures[0].axes] == scenarios
    assert figures[0].get_supxlabel() == "Cases (everyone), percent"
    assert figures[0].get_figheight() < PAGE_HEIGHT_INCHES + 0.5
    (note,) = logged(caplog)
    assert (note.code, re.findall(r"\d+", note)) == ("partial-plot", [str(count), str(3 * count)])


@pytest.mark.thorough
def test_a_fit_of_many_parameters_fits_a_page(figures):
    fit = tbmodels.calibrate("thibela", method="weights", samples=20, plot="a.png")
    assert figures[0].get_figheight() < PAGE_HEIGHT_INCHES + 0.5
    assert len(figures[0].axes[1].get_yticks()) == len(fit.estimates) > 40


def test_the_legend_of_a_fit_names_only_what_is_drawn(figures):
    assert all(tbmodels.calibrate("toy", method="likelihood", samples=2, plot="a.png")["within"])
    _, targets, *_ = figures[0].axes  # under the line's trajectory
    assert texts(targets.get_legend().texts) == ["Range of the target", "Fitted"]


@pytest.mark.parametrize(
    "name", ["plot.png", *(pytest.param(n, marks=pytest.mark.thorough) for n in ("a.pdf", "a.svg"))]
)
def test_letters_that_the_font_lacks_give_one_plain_warning(here, name, caplog, recwarn):
    changes = {"scenarios.結核対策.efficacy": 0.2}
    tbmodels.intervene("toy", set=changes, measure="cases_averted", plot=name)
    assert codes(logged(caplog, WARNING)) == ([] if name == "a.svg" else ["missing-letters"])
    assert ("結核対策" in caplog.text) == (name != "a.svg")
    assert not recwarn.list


def titles(figure):
    return [axes.get_title("left").partition("\n")[0] for axes in figure.axes]


@pytest.mark.parametrize(
    "scenario", ["masks", pytest.param("masks,uvgi", marks=pytest.mark.thorough)]
)
def test_default_panels_leave_out_what_only_describes_the_comparator(scenario):
    effects = tbmodels.intervene("clinic", scenario=scenario, runs=2)
    assert "staff_share_percent" in effects["measure"]
    assert set(titles(effects.plot())) <= {
        *("Cases averted", "Deaths averted", "Treatment starts", "ART person-years")
    }
    assert titles(effects.where(measure="staff_share_percent").plot()) == ["Staff share"]


def test_default_trajectories_are_those_that_differ_between_scenarios(thibela):
    series = tbmodels.simulate(thibela, scenario="baseline,trial", group="all")
    assert {"TB incidence", "ART coverage"} & set(titles(series.plot())) == {"TB incidence"}
    assert "ART coverage" in titles(series.where(scenario="baseline").plot())


@pytest.mark.parametrize("method", ["one-way", "sobol"])
def test_a_tornado_names_each_input_in_words_with_its_range(method):
    found = tbmodels.sensitivity("noisy", method=method, measure="cases_averted", runs=32)
    (label,) = texts(found.plot().axes[0].get_yticklabels())
    assert " ".join(label.split()) == "Incidence (50 to 500)"


def test_a_correlation_records_the_span_of_its_input(here):
    (here / "sets.csv").write_text("incidence\n" + "\n".join(map(str, range(100, 120))))
    found = tbmodels.sensitivity("toy", ensemble="sets.csv", measure="cases_averted")
    assert (found["input_low"][0], found["input_high"][0]) == (100, 119)


def warning(code, text, *subjects):
    return Advice.of(code, WARNING, text, subjects)


def test_a_plot_of_thirty_models_with_many_warnings_has_two_whole_lines_under_it():
    models = [f"fits/the-republic-with-a-long-name-{number}" for number in range(30)]
    rest = {"scenario": "s", "versus": "baseline", "measure": "cases_averted_percent"}
    rest |= {"group": "all", "estimate": 2.0, "lower": 1.0, "upper": 3.0, "unit": "percent"}
    table = Table({"model": models} | {name: [cell] * 30 for name, cell in rest.items()})
    table = Table(table.to_dict() | {"interval": ["chance"] * 10 + ["parameters"] * 20})
    others = [warning(f"trouble-number-{n}", f"{'Long. ' * n}{'word ' * 40}.") for n in range(25)]
    poor = [warning("poor-fit", f"It misses {n}.", name) for n, name in enumerate(models[:12])]
    table.context = Context([*others, *poor], notes=[worded("unnamed-place")])
    (caption,) = texts(table.plot().texts)
    ranges, warnings = caption.splitlines()
    assert re.findall(r"\d+", ranges) == ["95", "10", "20"]
    assert warnings.startswith(f"Warning: {GRAVE['poor-fit']} for 12 ")
    assert "--place" not in caption
    assert all(len(line) <= CAPTION_WIDTH and line.endswith(".") for line in (ranges, warnings))


@pytest.mark.parametrize(
    ("width", "line"),
    [
        (99, "Warning: St. Lucia: Too few runs. Other warnings: 2 (uneven-rows and odd-years)."),
        (60, "Warning: St. Lucia: Too few runs. Other warnings: 2."),
        (50, "Warnings: 3 (few-runs, uneven-rows and odd-years)."),
        (40, "Warnings: 3 (few-runs and 2 more)."),
    ],
)
def test_a_warning_that_does_not_fit_under_a_plot_is_named_or_counted(width, line):
    few = warning("few-runs", "Too few runs. Add more.", "St. Lucia")
    # No one sentence holds for both of these.
    uneven = [warning("uneven-rows", f"{count} rows.") for count in (1, 2)]
    context = Context([few, *uneven], caveats=[warning("odd-years", "Long " * 20)])
    assert cautions_in_a_line(context, width) == line


@pytest.mark.parametrize(
    ("credits", "lines"),
    [
        ("WHO", ["Bars. Data: WHO.", "Warning: Odd."]),
        ("WHO; the UN", ["Bars. Data: WHO, and others.", "Warning: Odd."]),
        ("a name that is too long for either line", ["Bars.", "Warning: Odd."]),
    ],
)
def test_the_data_are_credited_where_there_is_room(credits, lines):
    context = Context(["Odd."], caveats=[worded("data-credits", credits=credits)])
    assert caption_lines("Bars.", context, 40) == lines


def test_warnings_without_codes_of_their_own_are_each_told():
    assert cautions_in_a_line(Context(["One thing.", "Two."]), 99) == "Warning: One thing. Two."


def test_a_plot_tells_of_grave_advice_even_if_it_is_a_note_and_of_no_other_note():
    assert GRAVE.keys() <= catalogue().keys()
    context = Context(notes=[worded("unnamed-place"), Advice.of("example-prices", "note", "")])
    assert cautions_in_a_line(context, 99) == f"Warning: {GRAVE['example-prices']}."
    assert cautions_in_a_line(Context(notes=context.notes[:1]), 99) == ""
