"""What is undefined is missing: never 0, and never a failed run."""

import numpy as np
import pytest
from helpers import codes, invoke, logged, only, printed_codes, rows_of, warned
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import tbmodels
from tbmodels.core import nan_statistics

FEW_PEOPLE = {"population": {"initial_size": 3000, "start_year": 2000, "growth_year": 2000}}
MDR_SHARE = {"outcome": "clinic_share_of_disease", "group": "mdr"}


@given(arrays(float, (4, 6), elements=st.floats(-9, 9) | st.just(np.nan)))
def test_summaries_are_those_of_the_values_that_are_there(values):
    found = [nan_statistics.mean_of_defined(values), nan_statistics.error_of_mean(values)]
    found += [*nan_statistics.quantiles_of_defined(values, (0.1, 0.5))]
    for row, ours in zip(values, np.transpose(found), strict=True):
        row = row[~np.isnan(row)]
        error = row.std(ddof=1) / np.sqrt(len(row)) if len(row) > 1 else np.nan
        theirs = [row.mean(), error, *np.quantile(row, (0.1, 0.5))] if len(row) else [np.nan] * 4
        assert ours == pytest.approx(theirs, nan_ok=True, abs=1e-9)


@pytest.mark.thorough
def test_a_summary_leaves_out_the_runs_without_a_case_and_counts_them(here, caplog):
    study = tbmodels.load("clinic", set=FEW_PEOPLE | {"years.shares": 2030})
    series = tbmodels.simulate(study, group="mdr", runs=30, out="runs").where(year=2030)
    cases, shares = (
        series.where(outcome=n)["value"] for n in ("traced_cases", MDR_SHARE["outcome"])
    )
    without = int((cases == 0).sum())
    assert 0 < without < 30 == len(shares)
    assert np.array_equal(np.isnan(shares), cases == 0)
    (row,) = tbmodels.simulate(study, runs=30, summary=True, **MDR_SHARE).where(year=2030)
    assert (row["missing_runs"], row["mean"]) == (without, pytest.approx(np.nanmean(shares)))
    measure = "clinic_share_of_disease_percent"
    pooled = only(
        tbmodels.intervene(study, scenario="masks", measure=measure, group="mdr", runs=30)
    )
    assert pooled == pytest.approx(100 * np.nansum(shares * cases) / cases.sum())
    assert f"{without} of 30" in warned(caplog, "runs-left-out")
    assert "failed-runs" not in codes(logged(caplog))
    (note,) = (own for own in series.context.notes if own.code == "partly-undefined-outcome")
    assert note in tbmodels.report("runs").read_text()


@pytest.mark.thorough
def test_a_ratio_without_cases_is_empty_in_the_table_and_marked_in_the_plot(here):
    words = "intervene --model zamstar --scenario household-f --runs 2 --plot a.svg --out result"
    changes = ["--set", "seeding.tb_prevalence=0", "--set", "population.initial_size=1000"]
    result = invoke(*words.split(), *changes)
    (row,) = (row for row in rows_of(result.stdout) if row["measure"] == "prevalence_ratio")
    assert [row[name] for name in ("estimate", "lower", "upper", "mc_error")] == [""] * 4
    assert "no-difference" in printed_codes(result)
    assert ">undefined<" in (here / "a.svg").read_text()
    assert "An empty estimate is undefined" in tbmodels.report("result").read_text()


@pytest.mark.parametrize("outcome", ["tb_incidence", "survey_prevalence"])
def test_an_empty_group_is_missing_and_a_run_that_fails_is_left_out(here, thibela, outcome, caplog):
    (here / "sets.csv").write_text(
        "hiv.prevalence,progression.reactivation_per_year.from_40\n0.3,0.01\n0,0.01\n0.3,900\n"
    )
    table = tbmodels.simulate(thibela, ensemble="sets.csv", outcome=outcome, group="hiv_positive")
    last = table.where(year=table["year"][-1])
    assert (last["run"].tolist(), np.isnan(last["value"]).tolist()) == ([0, 1], [False, True])
    assert "1 of 3" in warned(caplog, "failed-runs")


@pytest.mark.thorough
def test_collinear_inputs_have_no_correlation_and_are_named(here, caplog):
    slope, incidence = np.random.default_rng(0).uniform(1, 200, (2, 30))
    rows = (f"{a},{a**3},{b}" for a, b in zip(slope, incidence, strict=True))
    (here / "sets.csv").write_text("line.slope,line.intercept,incidence\n" + "\n".join(rows))
    table = tbmodels.sensitivity("toy", ensemble="sets.csv", measure="cases_averted", plot="a.svg")
    assert table["estimate"] == pytest.approx([1, np.nan, np.nan], nan_ok=True)
    assert "line.slope and line.intercept" in warned(caplog, "collinear-inputs")
    constant = tbmodels.sensitivity("toy", method="prcc", runs=20)
    assert np.isnan(constant["estimate"]).all()
    assert "constant-effect" in codes(logged(caplog))


@pytest.mark.thorough
def test_a_draw_without_a_value_for_a_target_has_not_failed():
    target = MDR_SHARE | {"year": 2015, "value": 0.07}
    changes = FEW_PEOPLE | {"targets": [target], "calibration.while_fitting": FEW_PEOPLE}
    changes["calibration.weights.parameters"] = ["transmission.per_minute"]
    fits = [
        tbmodels.calibrate("clinic", set=changes, method="weights", samples=16, runs=runs)
        for runs in (1, 12)
    ]
    assert [fit.diagnostics["failed_draws"] for fit in fits] == [0, 0]
    assert len(fits[0].ensemble) < len(fits[1].ensemble)
    (told,) = (own for own in fits[0].warnings if own.code == "undefined-target")
    assert f"{16 - len(fits[0].ensemble)} draws" in told
    assert np.isfinite(fits[0]["fitted"]).all()


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["weights", "melding", "rejection", "smc", "likelihood"])
def test_a_target_that_is_never_defined_is_named(thibela, method):
    target = {"outcome": "art_coverage", "group": "hiv_negative", "year": 2004, "value": 0.5}
    changes = {"targets": [target], f"calibration.{method}.parameters": ["hiv.prevalence"]}
    changes |= {"clusters": thibela.document["clusters"][:1], "years.last": 2004}
    changes["calibration.likelihood"] = {"hold": False, "restarts": 0}
    with pytest.raises(
        tbmodels.RunError, match=r"no value for art_coverage \(hiv_negative, 2004\)"
    ):
        tbmodels.calibrate(thibela, set=changes, method=method, samples=8 if method == "smc" else 1)


def test_a_trial_without_cases_has_no_ratio():
    ratio = {"outcome": "tb_cases", "year": 2005, "ratio": 0.6, "log_variance": 0.04}
    changes = {"observed_trial": {"communities": 3, "ratios.cases": ratio}}
    fit = tbmodels.calibrate("toy", set=changes, method="weights", samples=20)
    assert np.isnan(tbmodels.trial(fit, set={"incidence": 0.0}, samples=50)["estimate"]).all()
