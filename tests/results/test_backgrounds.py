"""The trajectories and totals that a folder of effects holds, against `simulate`."""

import numpy as np
import pytest
from helpers import only

import tbmodels
from tbmodels.tables.reader import read_table


def saved(folder, name):
    return read_table(folder / f"{name}.csv", ["model"])


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("noisy", {"scenario": "halve", "runs": 9}),
        pytest.param(
            "thibela",
            {"scenario": "vaccination", "ensemble": "shipped", "runs": 5},
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            "zamstar",
            {"scenario": "vaccination", "ensemble": "shipped", "runs": 2, "replicates": 2},
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            "country", {"scenario": "vaccination", "population": 5000}, marks=pytest.mark.thorough
        ),
    ],
)
def test_trajectories_are_the_summary_of_simulate_and_change_no_effect(here, model, options):
    effects = tbmodels.intervene(model, out="out", **options)
    assert effects.to_csv() == tbmodels.intervene(model, **options).to_csv()
    both = options | {"scenario": ["baseline", options["scenario"]]}
    summary = tbmodels.simulate(model, summary=True, group="all", **both)
    trajectories = saved(here / "out", "trajectories")
    assert trajectories.columns == summary.columns
    for name in both["scenario"]:
        for outcome in ("population", "tb_incidence", "tb_mortality", "tb_cases", "tb_deaths"):
            ours, theirs = (
                t.where(scenario=name, outcome=outcome) for t in (trajectories, summary)
            )
            ours = ours.rows(np.isin(ours["year"], theirs["year"]))
            for column in ("year", "mean", "lower", "upper"):
                assert ours[column].tolist() == pytest.approx(theirs[column].tolist())


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("scenario", "counted"), [("masks", "traced_cases"), ("vaccination", "tb_cases")]
)
def test_a_total_counts_the_same_people_and_years_as_its_effect(here, scenario, counted):
    options = {"window": "2024-2028", "runs": 2, "group": "hiv_positive"}
    tbmodels.intervene("clinic", scenario=scenario, measure="cases_averted", out="out", **options)
    expected = tbmodels.simulate("clinic", outcome=counted, **options)["value"].sum() / 2
    (total,) = saved(here / "out", "totals")
    assert total["estimate"] == pytest.approx(expected)
    assert bool(total["counts_only"]) == (counted == "traced_cases")


@pytest.mark.parametrize(
    ("key", "values", "totals", "left"),
    [
        ("efficacy", [0.25, 0.5], [2000, 2000], [150, 100]),
        ("incidence", [100.0, 300.0], [1000, 3000], [50, 150]),
    ],
)
def test_each_value_of_a_sweep_has_its_own(here, key, values, totals, left):
    tbmodels.intervene("toy", sweep={key: values}, measure="cases_averted", out="out")
    assert saved(here / "out", "totals")["estimate"].tolist() == totals
    series = saved(here / "out", "trajectories").where(outcome="tb_cases", year=2005)
    assert [only(series, "mean", scenario="halve", input_value=own) for own in values] == left


@pytest.mark.thorough
def test_measures_of_no_yearly_outcome_save_none_and_remove_older_ones(here):
    tbmodels.intervene("thibela", scenario="trial", out="out")
    measure = "measured_incidence_impact_percent"
    tbmodels.intervene("thibela", scenario="trial", measure=measure, out="out", overwrite=True)
    assert not (here / "out" / "trajectories.csv").exists()
    assert "Measured incidence impact" in tbmodels.report("out").read_text("utf-8")
