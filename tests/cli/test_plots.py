import pytest
from helpers import invoke
from matplotlib.figure import Figure

from tbmodels import Table
from tbmodels.io.plots.effects import plot_effects
from tbmodels.io.plots.tornado import plot_tornado


@pytest.fixture
def figures(here, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    return drawn


def test_an_effect_is_drawn_beside_its_own_scenario_and_names_its_group(here, figures):
    names = ("scenario", "measure", "group", "versus", "estimate", "lower", "upper", "unit")
    cells = [("a", "cases", "all"), ("b", "cases", "all"), ("b", "doses", "adults")]
    effects = Table.from_rows(names, [(*cell, "baseline", 1.0, 0.0, 2.0, "") for cell in cells])
    plot_effects(effects, here / "a.png", [])
    cases, doses = figures[0].axes
    assert list(doses.lines[-1].get_ydata()) == [1]
    assert doses.get_ylim() == cases.get_ylim()
    assert doses.get_title("left") == "Doses\nadults"


def test_bars_on_one_side_of_the_reference_do_not_hide_each_other(here, figures):
    row = dict.fromkeys(("scenario", "versus", "measure", "group", "input", "unit"), "a")
    row |= {"method": "one-way", "estimate": 1.0, "low": 1.0, "high": 2.0, "reference": 0.0}
    plot_tornado(Table.from_rows(list(row), [list(row.values())]), here / "a.png", [])
    low, high = figures[0].axes[0].patches
    assert low.get_y() + low.get_height() <= high.get_y() + 1e-12


def test_chosen_groups_are_plotted_and_what_is_left_out_is_said(figures):
    words = ("--model", "thibela", "--group", "all,hiv_positive", "--plot", "a.png")
    assert "Choose them with --outcome" in invoke("simulate", *words).stderr
    assert "TB incidence\nhiv_positive" in [axes.get_title("left") for axes in figures[0].axes]
