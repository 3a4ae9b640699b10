import numpy as np
import pytest
from helpers import codes, invoke, only, rows_of
from scipy import stats
from toys import thorough

import tbmodels
from tbmodels.analysis.sensitivity.methods import partial_rank_correlations

PRIORS = {"priors.incidence": {"lower": 100.0, "upper": 300.0}}
VARIANTS = {"variants.low.incidence": 50.0, "variants.high.incidence": 800.0}


def analyse(**options):
    return tbmodels.sensitivity("toy", set=PRIORS | VARIANTS, measure="cases_averted", **options)


def test_partial_rank_correlations_match_the_inverse_of_spearmans_matrix():
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(200, 3)) @ rng.normal(size=(3, 3))
    response = np.exp(inputs[:, 0]) - inputs[:, 1] + rng.normal(size=200)
    precision = np.linalg.inv(stats.spearmanr(inputs, response).statistic)
    expected = -precision[-1, :-1] / np.sqrt(precision.diagonal()[:-1] * precision[-1, -1])
    assert partial_rank_correlations(inputs, response) == pytest.approx(expected)


def test_only_the_parameter_that_matters_is_correlated():
    table = analyse(method="prcc")
    assert table["input"][0] == "incidence"
    assert table["estimate"] == pytest.approx([1, 0, 0])


def test_one_way_ranges_are_the_effects_at_the_ends_of_each_prior():
    first, *others = analyse()
    assert (first["input"], first["low"], first["reference"], first["high"]) == (
        "incidence",
        500,
        1000,
        1500,
    )
    assert [row["estimate"] for row in others] == [0, 0]


def test_deciles_are_the_mean_effects_in_each_tail():
    (row,) = analyse(method="deciles").where(input="incidence")
    assert (row["low"], row["high"]) == pytest.approx((550, 1450), rel=0.01)


def test_variants_give_each_effect_and_their_range():
    table = analyse(method="variants")
    assert dict(zip(table["input"], table["estimate"], strict=True)) == {
        "(none)": 1000,
        "low": 250,
        "high": 4000,
        "(range)": 1000,
    }
    assert (only(table, "low", input="(range)"), only(table, "high", input="(range)")) == (
        250,
        4000,
    )


def test_refitting_undoes_a_variant_that_the_targets_contradict(here):
    changes = PRIORS | VARIANTS | {"calibration": {"method": "likelihood", "likelihood.samples": 2}}
    changes["targets"] = [{"outcome": "tb_incidence", "year": 2001, "value": 120.0}]
    table = tbmodels.sensitivity("toy", set=changes, measure="cases_averted", refit=True, out="all")
    assert table["estimate"] == pytest.approx(600, rel=0.01)
    assert {path.parent.name for path in here.glob("all/fits/*/best.toml")} == {
        "none",
        "low",
        "high",
    }


def test_a_refits_warning_names_its_variant_whether_it_is_computed_or_reused(here):
    changes = {"calibration": {"method": "likelihood", "likelihood.samples": 2}}
    changes["variants.steep.priors"] = {"line.slope": {"lower": 1.4, "upper": 1.5}}
    manifests = []
    for _ in ("computed", "reused"):
        table = tbmodels.sensitivity("toy", set=changes, refit=True, out="all")
        (poor,) = (own for own in table.context.warnings if own.code == "poor-fit")
        assert poor.subjects == ["steep"]
        manifests.append((here / "all/manifest.json").read_text())
    assert manifests[0] == manifests[1]


def test_an_end_at_which_the_model_fails_is_left_empty_with_a_warning():
    table = tbmodels.sensitivity("toy", set={"nan_above": 1.0})
    assert np.isnan(only(table, "high", input="line.slope"))
    assert codes(table.context.warnings) == ["failed-at-end"]
    assert "line.slope = 1.5" in table.context.warnings[0]


@pytest.mark.parametrize("method", ["prcc", "variants", thorough("one-way"), thorough("deciles")])
@pytest.mark.parametrize("is_plotted", [False, thorough(True)])
def test_every_method_prints_and_plots(here, method, is_plotted):
    words = f"sensitivity --model noisy --method {method} --runs 12 --set variants.v.incidence=9"
    if is_plotted:
        assert invoke(*words.split(), "--plot", "tornado.svg").exit_code == 0
        assert "Cases averted" in (here / "tornado.svg").read_text()
    else:
        assert rows_of(invoke(*words.split()).stdout)[0]["method"] == method
        assert "halve" in invoke(*words.split(), "--format", "table").stdout


def test_a_derived_input_comes_from_the_runs_that_give_the_effects():
    stages = set()
    derived = [{"outcome": "tb_incidence", "year": 2005, "scenario": "halve"}]
    table = tbmodels.sensitivity(
        "toy",
        set=PRIORS | {"sensitivity.derived": derived},
        method="deciles",
        progress=lambda stage, *_: stages.add(stage),
    )
    assert stages == {"Comparing"}
    top = only(table, "input_high", input="tb_incidence (halve:all, 2005)")
    assert top == pytest.approx(only(table, "input_high", input="incidence") / 2)
