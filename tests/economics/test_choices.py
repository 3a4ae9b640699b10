"""The frontier, acceptability and EVPI, against published examples and their definitions."""

import math
from itertools import combinations

import numpy as np
import pytest
from helpers import invoke, only, rows_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import tbmodels
from tbmodels.analysis.economics.costing import Replicates
from tbmodels.analysis.economics.prices import drawn_price
from tbmodels.study.costs_schema import Cost

# The example of calculate_icers in the R package dampack.
DAMPACK = {"UC": (5000, 1), "A": (12000, 1.5), "B": (10000, 2), "C": (25000, 3)}
DAMPACK |= {"D": (35000, 4), "E": (55000, 5)}
# The Sick-Sicker tutorial of the DARTH group.
SICK_SICKER = {"SoC": (151580, 20.711), "A": (284805, 21.499), "B": (259100, 22.184)}
SICK_SICKER |= {"AB": (378875, 23.137)}
SCALES = st.sampled_from([1.0, 0.1, 1 / 3, 1e-20, 1e20 / 7])


def analysed(here, options, weights=None, **keywords):
    lines = ["scenario,run,cost,effect,weight" if weights else "scenario,run,cost,effect"]
    for name, pair in options.items():
        columns = [*np.broadcast_arrays(*map(np.atleast_1d, pair)), *([weights] if weights else [])]
        lines += [
            ",".join(map(str, (name, i, *row))) for i, row in enumerate(zip(*columns, strict=True))
        ]
    (here / "draws.csv").write_text("\n".join(lines))
    return tbmodels.economics(draws="draws.csv", **keywords)


def icers(table):
    rows = table.where(measure="icer")
    return {
        r["scenario"]: (r["versus"], r["estimate"]) if r["versus"] else r["status"] for r in rows
    }


def test_the_example_of_dampack(here):
    assert icers(analysed(here, DAMPACK)) == {
        "UC": "frontier",
        "B": ("UC", 5000),
        "A": "dominated",
        "C": "extendedly-dominated",
        "D": ("B", 12500),
        "E": ("D", 20000),
    }


def test_the_sick_sicker_tutorial(here):
    """Effects are published to 0.001, which leaves each gain unsure by as much."""
    assert icers(analysed(here, SICK_SICKER)) == {
        "SoC": "frontier",
        "B": ("SoC", pytest.approx(72988, rel=0.001 / 1.473)),
        "A": "dominated",
        "AB": ("B", pytest.approx(125764, rel=0.001 / 0.953)),
    }


@given(
    st.lists(st.tuples(st.integers(-6, 6), st.integers(-6, 6)), min_size=2, max_size=9),
    SCALES,
    SCALES,
)
def test_an_option_is_off_the_frontier_just_when_another_or_a_mix_beats_it(
    points, cost_scale, effect_scale
):
    """Tenths and thirds are not exact in binary, so the table has rounding in it."""
    costs, effects = np.transpose(points)
    columns = {"cost": (costs + 700) * cost_scale, "effect": (effects + 90) * effect_scale}
    draws = tbmodels.Table({"scenario": [f"s{own}" for own in range(len(points))]} | columns)
    for row in tbmodels.economics(draws=draws, threshold=1).where(measure="icer"):
        own, status = int(row["scenario"][1:]), row["status"]
        cost, effect = points[own]
        is_beaten = any(c <= cost and e >= effect and (c, e) != points[own] for c, e in points)
        by_mix = any(
            e1 < effect < e2 and c1 * (e2 - effect) + c2 * (effect - e1) < cost * (e2 - e1)
            for (c1, e1), (c2, e2) in combinations(sorted(points, key=lambda p: p[1]), 2)
        )
        expected = "dominated" if is_beaten else "extendedly-dominated" if by_mix else "frontier"
        assert status == expected


@pytest.mark.parametrize("scale", [1, 1e-18, 3e11])
def test_rounding_makes_no_ratio_and_no_place_on_the_frontier(here, scale):
    usual, same = scale * np.array([0.3, 0.6]), scale * np.array([0.4, 0.5])
    more, as_much = scale * np.array([0.7, 0.2 + 0.9]), scale * np.array([0.8, 1.0])
    options = {"baseline": (1, usual), "pills": (2, same), "vans": (3, more), "bus": (4, as_much)}
    table = analysed(here, options)
    assert icers(table) == {
        "baseline": "frontier",
        "pills": "dominated",
        "vans": ("baseline", pytest.approx(2 / 0.45 / scale)),
        "bus": "dominated",
    }
    assert only(table, scenario="pills", measure="dalys_averted") == 0
    table = analysed(here, {"baseline": (usual, 2), "cut": (same, 1), "gain": (same, 3)})
    verdicts = {row["scenario"]: row["verdict"] for row in table}
    assert verdicts == {"baseline": "comparator", "cut": "harmful", "gain": "gains-at-no-cost"}


def test_rounding_decides_no_draw_and_no_budget(here):
    options = {"baseline": (0, 0), "a": (0.1 + 0.2, 1), "b": (0.3, 1), "idle": (9, 1e-17)}
    table = analysed(here, options, threshold=5, budget=0.3)
    chances = [only(table, scenario=name, measure="probability_best") for name in "ab"]
    assert chances == [0.5, 0.5]
    assert only(table, measure="best_affordable") == 1
    assert only(table, "verdict", scenario="idle", measure="icer") == "no-gain"


@pytest.mark.parametrize("comparator", ["baseline", "now"])
def test_choosing_scenarios_keeps_the_comparator(here, comparator):
    options = {"vans": (9000, 11), comparator: (1000, 10), "clinics": (12000, 12), "ads": (1500, 9)}
    table = analysed(here, options, scenario="vans,clinics", threshold=4000)
    assert icers(table) == {
        comparator: "frontier",
        "vans": "extendedly-dominated",
        "clinics": (comparator, 5500),
    }
    assert only(table, "scenario", measure="evpi") == comparator


def test_acceptability_and_evpi_of_a_normal_net_benefit(here):
    effects = 1.0 + 0.8 * norm.ppf((np.arange(2000) + 0.5) / 2000)
    table = analysed(here, {"baseline": (0, effects * 0), "new": (600, effects)}, threshold=1000)
    mean, sd = 400, 800
    assert only(table, scenario="new", measure="net_benefit") == pytest.approx(mean)
    chance = only(table, scenario="new", measure="probability_best")
    assert chance == pytest.approx(norm.cdf(mean / sd), abs=0.001)
    loss = sd * norm.pdf(mean / sd) - mean * norm.sf(mean / sd)
    assert only(table, measure="evpi") == pytest.approx(loss, rel=0.002)
    assert only(table, scenario="new", measure="icer") == pytest.approx(600)
    assert math.isnan(only(table, "upper", scenario="new", measure="icer"))


def test_a_weight_counts_as_repeats_of_its_run(here):
    weighted = {"a": ([0, 0, 0], 0), "b": ([5, 9, 1], [1, 0.2, 3])}
    repeated = {"a": ([0] * 4, 0), "b": ([5, 9, 9, 9], [1, 0.2, 0.2, 0.2])}
    first = analysed(here, weighted, [1, 3, 0], threshold=20)["estimate"]
    assert first == pytest.approx(analysed(here, repeated, threshold=20)["estimate"], nan_ok=True)


def test_savings_and_harm_are_named_and_no_ratio_is_negative(here):
    options = {"baseline": (100, 5), "thrift": (90, 6), "harm": (120, 4), "cut": (10, 3)}
    table = analysed(here, options | {"same": (100, 5), "waste": (110, 5)})
    assert {row["scenario"]: row["verdict"] for row in table.where(measure="icer")} == {
        "cut": "cheaper-but-harmful",
        "thrift": "cost-saving",
        "baseline": "comparator",
        "same": "no-difference",
        "waste": "no-gain",
        "harm": "harmful",
    }
    assert np.isnan(table.where(measure="cost_per_daly_averted")["estimate"]).all()
    assert np.nanmin(table.where(measure="icer")["estimate"]) == pytest.approx(80 / 3)
    shown = invoke("economics", "--draws", "draws.csv", "--format", "table", "--verbose").stdout
    assert "cost-saving" in shown
    assert "cheaper but harmful" in shown


def test_in_a_table_of_differences_the_comparator_is_the_row_of_zeros(here):
    table = analysed(here, {"cut": (-5, -1), "now": (0, 0)})
    assert only(table, scenario="cut", measure="incremental_cost") == -5


def test_a_budget_takes_an_option_that_is_dominated_only_by_extension(here):
    analysed(here, DAMPACK)
    rows = rows_of(invoke("economics", "--draws", "draws.csv", "--budget", "20000,29999").stdout)
    chosen = {
        m: [r["scenario"] for r in rows if r["measure"] == m] for m in {r["measure"] for r in rows}
    }
    assert chosen["best_from_budget"] == ["UC", "B", "C", "D", "E"]
    assert chosen["best_affordable"] == ["C", "C"]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("scenario,run,cost\na,1,2", "'effect'"),
        ("scenario,run,cost,effect\na,1,2,3\nb,1,,3", "line 3, column cost"),
        ("scenario,run,cost,effect\na,1,2,3\nb,1,2,3\nb,2,2,3", "run 2"),
        ("scenario,run,cost,effect\na,1,2,3\na,1,2,3", "line 3"),
        ("scenario,cost,effect\na,2,3\na,2,3", "named run"),
        ("scenario,cost,effect\na,2,3", "against a"),
        ("scenario,cost,effect,weight\na,2,3,1\nb,2,3,2", "column weight"),
        ("scenario,cost,effect,weight\na,2,3,0\nb,2,3,0", "column weight"),
    ],
)
def test_a_bad_table_of_draws_is_refused(here, text, named):
    (here / "draws.csv").write_text(text)
    with pytest.raises(tbmodels.InputError, match=named):
        tbmodels.economics(draws="draws.csv")


@pytest.mark.parametrize("amount", ["-1", "$3200", "3,200", "1,000,000", "nan", "5000,1,000"])
def test_a_doubtful_amount_is_refused(amount):
    with pytest.raises(tbmodels.InputError, match="--threshold"):
        tbmodels.economics(draws="unread.csv", threshold=amount)


def noisy_runs(signal, options, sets=200, replicates=4):
    """The parameters move all options together. Chance has a variance of 1 in each set's mean."""
    rng = np.random.default_rng(1)
    truth = signal * np.outer(rng.normal(size=sets), np.linspace(1, 2, options))
    noise = rng.normal(size=(sets * replicates, options)) * replicates**0.5
    runs = Replicates(np.repeat(np.arange(sets), replicates))
    return runs, np.repeat(truth, replicates, axis=0) + noise, truth


@pytest.mark.parametrize("options", [2, 7, 127])
@pytest.mark.parametrize("signal", [0, 1, 5])
def test_chance_is_taken_out_of_the_spread_and_the_means_stay(signal, options):
    runs, values, truth = noisy_runs(signal, options)
    left = runs.without_chance(values)
    assert left.mean(axis=0) == pytest.approx(values.mean(axis=0))
    # Averaging alone would add 1 to each variance, and 2 to that of a difference.
    assert left.var(axis=0).mean() == pytest.approx(truth.var(axis=0).mean(), abs=0.25, rel=0.05)
    assert np.diff(left).var(axis=0).mean() < 1.2 * np.diff(truth).var(axis=0).mean() + 0.35


def test_runs_without_chance_keep_their_spread_whatever_the_sets_weights():
    sets = np.repeat(np.arange(5), [2, 4, 2, 6, 3])
    values = np.random.default_rng(0).normal(size=(5, 9))
    assert Replicates(sets).without_chance(values[sets]) == pytest.approx(values)


@pytest.mark.parametrize(
    ("keys", "mean", "sd"),
    [
        ({"mean": 200, "sd": 60}, 200, 60),
        ({"distribution": "log-normal", "mean": 200, "sd": 60}, 200, 60),
        ({"lower": 10, "upper": 22}, 16, 12 / 12**0.5),
        ({"lower": 0, "mode": 0, "upper": 9}, 3, 4.5**0.5),
    ],
)
def test_a_drawn_cost_has_its_mean_and_spread_and_is_its_own(keys, mean, sd):
    one, other = (drawn_price(key, Cost(**keys), 0, 50, 20) for key in ("one", "other"))
    assert (one.mean(), one.std()) == (pytest.approx(mean), pytest.approx(sd, rel=0.03))
    assert one.reshape(50, 20).mean(axis=1).std() < sd / 10
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.1
