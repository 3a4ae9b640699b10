"""From files to a fit and its effects, and what users are told on the way."""

import logging

import countries
import numpy as np
import pytest
from helpers import invoke, rows_of

import tbmodels


def warnings_of(caplog, command, *arguments, **options):
    caplog.clear()
    with caplog.at_level(logging.WARNING, "tbmodels"):
        command(*arguments, **options)
    return " ".join(caplog.messages)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("country")
    files = {
        name: countries.saved(folder, text(), f"{name}.csv")
        for name, text in countries.FILES.items()
    }
    options = [word for name, file in files.items() for word in (f"--{name}", file)]
    made = invoke(
        "init", "--model", "country", "--country", "xsy", *options, "--out", folder / "own.toml"
    )
    assert (made.exit_code, made.stderr.count("Warning")) == (0, 0)
    tbmodels.calibrate(folder / "own.toml", out=folder / "fit", plot=folder / "fit.svg")
    return folder


@pytest.fixture(scope="module")
def fit(folder):
    return tbmodels.calibrate(folder / "own.toml", out=folder / "fit")


def test_the_posterior_holds_the_values_that_made_the_data(fit):
    truth = np.array([countries.shipped().numbers[key] for key in fit.estimates["parameter"]])
    assert np.mean((fit.estimates["lower"] < truth) & (truth < fit.estimates["upper"])) >= 0.9
    assert fit.diagnostics["effective_sample_size"] >= 100
    assert fit["within"].all()
    assert not fit.warnings


def test_every_tenth_member_is_from_a_different_chain(fit):
    assert len(set(fit.ensemble["detection.per_year"][::10])) == len(fit.ensemble) // 10


def test_it_also_holds_the_true_effect_of_a_programme(folder):
    options = {"scenario": "yearly-screening", "measure": "cases_averted", "group": "all"}
    (truth,) = tbmodels.intervene("country", **options)["estimate"]
    (found,) = tbmodels.intervene(ensemble=folder / "fit", runs=100, **options)
    assert found["lower"] < truth < found["upper"]
    assert found["interval"] == "parameters"


def test_the_plot_has_each_series_and_the_credits(folder):
    plot = (folder / "fit.svg").read_text("utf-8")
    for words in ("TB incidence<", "Share of cases, HIV-positive", "Global TB Report"):
        assert words in plot


def test_the_best_fit_is_that_from_which_the_chains_start(folder, fit):
    best = tbmodels.calibrate(folder / "own.toml", method="likelihood")
    assert best.diagnostics["deviance"] == pytest.approx(fit.diagnostics["deviance"], abs=0.1)
    assert best.diagnostics["model_runs"] <= 1000


def test_every_result_says_what_the_model_is_and_credits_the_data(folder, caplog):
    told = warnings_of(caplog, tbmodels.simulate, params=folder / "fit" / "best.toml")
    assert "Synthetica: the country model is our own" in told
    assert "is not a forecast" in told
    assert "TB estimates from WHO's Global TB Report, to 2023" in told
    assert "not been fitted" not in told
    assert "The shipped country is synthetic" in warnings_of(caplog, tbmodels.simulate, "country")


def test_results_from_a_file_that_is_not_fitted_are_warned_of(folder, caplog):
    options = {"params": folder / "own.toml", "scenario": "vaccination"}
    assert "not been fitted" in warnings_of(caplog, tbmodels.intervene, **options)
    shipped = options | {"ensemble": "shipped", "runs": 2}
    assert "not been fitted" in warnings_of(caplog, tbmodels.intervene, **shipped)
    with_fit = options | {"ensemble": folder / "fit", "runs": 2}
    assert "not been fitted" not in warnings_of(caplog, tbmodels.intervene, **with_fit)


@pytest.mark.parametrize(
    ("variant", "is_told"), [("reactivation-doubled", True), ("decline-stops", False)]
)
def test_a_variant_that_alters_a_fits_past_is_warned_of(folder, caplog, variant, is_told):
    options = {"ensemble": folder / "fit", "variant": variant, "scenario": "vaccination", "runs": 2}
    for command, more in ((tbmodels.intervene, {}), (tbmodels.sensitivity, {"method": "variants"})):
        assert ("alters its past" in warnings_of(caplog, command, **options, **more)) == is_told


@pytest.mark.parametrize(
    ("changes", "what"),
    [
        ({"transmission.risk_of_infection": 0.35}, "annual risk of infection"),
        ({"transmission.risk_of_infection": 0.25}, "share of people who are infected"),
        ({"detection.per_year": 0.01, "disease.asymptomatic_years": 2.0}, "duration of disease"),
        (
            {
                "hiv": {"risk_factor": 20.0, "exposure_factor": 30.0},
                "transmission.risk_of_infection": 0.001,
            },
            "with HIV",
        ),
        (
            {"trends.risk.period_5": 0.4, "transmission.risk_of_infection": 1e-5},
            "yearly change",
        ),
        (
            {"hiv_series": [{"year": 2010, "prevalence": 0.2}, {"year": 2012, "prevalence": 0.01}]},
            "falls faster",
        ),
    ],
)
def test_values_that_make_no_sense_are_warned_of_in_every_result(caplog, changes, what):
    assert what in warnings_of(
        caplog, tbmodels.simulate, "country", set=changes, outcome="tb_cases"
    )
    assert what not in warnings_of(caplog, tbmodels.simulate, "country", outcome="tb_cases")


def test_a_fit_keeps_its_doubts():
    changes = {"calibration.likelihood.parameters": ["detection.dip_2020"]}
    changes |= {"detection.per_year": 0.01, "disease.asymptomatic_years": 2.0}
    fit = tbmodels.calibrate("country", method="likelihood", set=changes)
    assert "may not make sense: the mean duration" in " ".join(fit.warnings)


def test_one_command_refits_every_structure(folder):
    words = ["--params", folder / "own.toml", "--set", "calibration.method=likelihood"]
    few = [
        "--set",
        'calibration.likelihood.parameters=["progression.risk_factor", "trends.risk.period_4"]',
    ]
    result = invoke(
        "sensitivity",
        *words,
        *few,
        "--refit",
        "--measure",
        "cases_averted",
        "--scenario",
        "vaccination",
    )
    estimates = {row["input"]: row["estimate"] for row in rows_of(result.stdout)}
    assert list(estimates) == ["(none)", *countries.shipped().own_variants, "(range)"]
    assert len(set(estimates.values())) == len(estimates) - 1
    assert "alters its past" not in result.stderr


def test_compare_runs_it_when_it_is_named():
    assert tbmodels.compare("country", scenario="vaccination").distinct("model") == ["country"]


@pytest.mark.parametrize("keeps_the_past", [True, False])
def test_a_plan_for_art_may_add_to_a_fits_table_but_not_replace_it(fit, caplog, keeps_the_past):
    rows = [*fit.best.document["art_series"] * keeps_the_past, {"year": 2030, "coverage": 0.95}]
    told = warnings_of(caplog, tbmodels.simulate, ensemble=fit, set={"art_series": rows}, runs=2)
    assert ("art_series comes after the fit" in told) != keeps_the_past
