import numpy as np
import pytest
from helpers import only

import tbmodels


def test_a_summary_describes_the_runs():
    options = {"outcome": "tb_incidence", "runs": 50}
    values = tbmodels.simulate("noisy", **options).where(year=2003)["value"]
    (row,) = tbmodels.simulate("noisy", summary=True, **options).where(year=2003)
    expected = [values.mean(), *np.quantile(values, [0.5, 0.025, 0.975])]
    assert [row[name] for name in ("mean", "median", "lower", "upper")] == pytest.approx(expected)


def test_results_depend_on_the_seed_and_not_on_jobs_or_other_runs():
    def values(**options):
        return tbmodels.simulate("noisy", outcome="tb_cases", **options).where(run=17)["value"]

    assert np.array_equal(values(runs=18, jobs=1), values(runs=90, jobs=3))
    assert not np.array_equal(values(runs=18), values(runs=18, seed=1))


def test_a_deterministic_effect_is_exact():
    (row,) = tbmodels.intervene("toy", measure="cases_averted")
    assert (row["estimate"], row["lower"], row["upper"], row["mc_error"]) == (1000, 1000, 1000, 0)
    reversed_ = tbmodels.intervene("toy", scenario="baseline", versus="halve")
    assert only(reversed_, measure="deaths_averted_percent") == -100


def test_the_error_and_range_of_an_effect_match_those_of_poisson_counts():
    table = tbmodels.intervene("noisy", runs=1600)
    (count,) = table.where(measure="cases_averted")
    spread = np.sqrt(2000 + 1000)
    assert count["mc_error"] == pytest.approx(spread / 40, rel=0.1)
    assert count["upper"] - count["lower"] == pytest.approx(2 * 1.96 * spread, rel=0.1)
    (percent,) = table.where(measure="cases_averted_percent")
    assert percent["mc_error"] == pytest.approx(50 * np.sqrt(1 / 2000 + 1 / 1000) / 40, rel=0.1)
    assert percent["estimate"] == pytest.approx(50, abs=4 * percent["mc_error"])


def test_a_job_too_large_for_the_machine_is_refused_with_its_memory(thibela):
    with pytest.raises(tbmodels.InputError, match=r"about [\d,]+ GB of memory"):
        tbmodels.simulate(thibela, scenario=thibela.scenario_names, runs=1_000_000)
