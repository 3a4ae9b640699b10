"""Choosing a form of progression or CD4 risk in a file, a variant or on the command line."""

import json
import re
import tomllib

import numpy as np
import pytest
from helpers import SHIPPED_MODELS, codes, invoke, logged, printed_codes, rows_of

import tbmodels
from tbmodels.backends import SHIPPED_NATURAL_HISTORY
from tbmodels.backends.clinic.settings import curves_by_hiv

SHARED = tomllib.loads(SHIPPED_NATURAL_HISTORY.read_text(encoding="utf-8"))["variants"]
SMALL = {
    "thibela": {},
    "clinic": {"population.initial_size": 2000},
    "zamstar": {"population.initial_size": 3000},
    "vaccine": {"population.size": 5000},
}
SHARED_FORMS = {
    "progression": SHARED["progression-zamstar"]["progression"],
    "cd4_risk": SHARED["cd4-risk-thibela"]["cd4_risk"],
}


def curve(ends, hazards, last):
    keys = f"stage_ends_years={ends}, hazards_per_year={hazards}, last_hazard_per_year={last}"
    return f"progression.curve={{{keys}}}"


def quick_in_thibela(names):
    """Its runs are much the shortest."""
    return [
        pytest.param(own, marks=() if "thibela" in own else pytest.mark.thorough) for own in names
    ]


def named_by(code, caplog):
    """The text of all the advice with this code, which is then forgotten."""
    found = " ".join(own for own in logged(caplog) if own.code == code)
    caplog.clear()
    return found


def cases(model, variant=None, **changes):
    options = {"outcome": "tb_cases", "runs": 1, "variant": variant}
    return tbmodels.simulate(model, set=SMALL[model] | changes, **options)["value"]


def test_the_shared_variants_are_those_of_the_four_papers():
    papers = [f"progression-{model}" for model in SHIPPED_MODELS]
    assert list(SHARED) == [*papers, "cd4-risk-thibela", "cd4-risk-zamstar", "cd4-risk-vaccine"]


@pytest.mark.parametrize("model", quick_in_thibela(SHIPPED_MODELS))
def test_a_models_own_variants_change_nothing_and_every_other_one_does(model):
    usual = cases(model)
    for name in SHARED:
        assert np.array_equal(cases(model, name), usual) == name.endswith(model), name


def test_a_models_own_variant_keeps_the_users_values_and_takes_back_another_form():
    mine = tbmodels.load("thibela", set={"progression.reinfection_per_year.from_40": 0.06})
    back = tbmodels.load(mine, variant="progression-clinic,progression-thibela")
    assert back.parameters == mine.parameters


@pytest.mark.parametrize(
    "name", quick_in_thibela(own for own in SHARED if own != "progression-clinic")
)
def test_a_papers_form_given_to_its_own_model_as_a_strangers_is_that_model(name):
    model = name.rpartition("-")[2]
    form = {key: value for key, value in SHARED[name].items() if key != "description"}
    assert cases(model, **form) == pytest.approx(cases(model), 1e-9)


def test_the_clinics_shared_form_has_its_own_values():
    own = tbmodels.load("clinic").parameters.progression
    shared = tbmodels.load("thibela", variant="progression-clinic").parameters.progression
    assert shared.yearly_risks.as_curve() == own.as_curve()


def test_in_the_clinic_model_untreated_hiv_adds_the_same_hazard_to_another_form():
    def gap(variant):
        parameters = tbmodels.load("clinic", variant=variant).parameters
        without, untreated, _ = curves_by_hiv(parameters, 0.04)
        years = np.arange(1.0, 9)[:, np.newaxis]
        return untreated.cumulative_hazard(years) - without.cumulative_hazard(years)

    assert gap("progression-zamstar") == pytest.approx(gap(None))


@pytest.mark.parametrize("model", quick_in_thibela(SHIPPED_MODELS))
def test_drawn_values_of_a_form_give_what_setting_them_gives(here, model):
    key = "progression.fast_then_slow.fast_years"
    (here / "sets.csv").write_text(f"{key},cd4_risk.strata.art_protection\n1.0,0.5\n3.07,0.9\n")
    study = tbmodels.load(model, set=SMALL[model] | SHARED_FORMS)
    options = {"outcome": "tb_cases", "runs": 2}
    drawn = tbmodels.simulate(study, ensemble="sets.csv", **options)
    for run, values in enumerate(((1.0, 0.5), (3.07, 0.9))):
        changes = {key: values[0], "cd4_risk.strata.art_protection": values[1]}
        alone = tbmodels.simulate(study, set=changes, **options).where(run=run)["value"]
        assert drawn.where(run=run)["value"] == pytest.approx(alone, 1e-12)


def test_a_study_with_another_form_says_so():
    caveats = tbmodels.load("thibela", variant="progression-clinic").caveats()
    assert {"other-natural-history", "early-risk-shortened"} <= set(codes(caveats))


@pytest.mark.thorough
def test_a_run_with_another_form_says_so_and_its_folder_runs_again(here, reports_without_figures):
    words = ["simulate", "--outcome", "tb_cases", "--group", "all", "--verbose"]
    first = invoke(*words, "--model", "thibela", "--variant", "progression-clinic", "--out", "run")
    advice = json.loads((here / "run/manifest.json").read_text())["advice"]
    texts = {own["code"]: own["text"] for own in advice}
    assert "progression.yearly_risks" in texts["other-natural-history"]
    assert "104" in texts["early-risk-shortened"]
    assert {"other-natural-history", "early-risk-shortened"} <= set(printed_codes(first))
    assert invoke(*words, "--params", "run/parameters.toml").stdout == first.stdout
    page = tbmodels.report("run").read_text(encoding="utf-8")
    assert "progression.yearly_risks.reactivation_per_year" in page
    assert "progression.curve" not in page


def test_a_key_that_another_form_replaces_is_warned_of(caplog):
    changes = ["--variant", "cd4-risk-vaccine", "--set", "hiv.cd4.lowest_relative_risk=20"]
    invoke("simulate", "--model", "thibela", "--outcome", "tb_cases", *changes)
    assert re.search(
        "hiv.cd4.lowest_relative_risk.*cd4_risk.stages", named_by("ignored-key", caplog)
    )
    invoke("validate", "--model", "zamstar", "--variant", "progression-clinic")
    assert re.search("progression.fast_per_year.*yearly_risks", named_by("idle-prior", caplog))


@pytest.mark.thorough
@pytest.mark.parametrize(("scenario", "is_read"), [("art-all", False), ("combined-ipt", True)])
def test_under_another_risk_thibela_reads_art_protection_only_for_ipt(scenario, is_read):
    words = f"intervene --model thibela --variant cd4-risk-zamstar --scenario {scenario}".split()
    result = invoke(*words, "--set", "art.protection=0.7")
    assert (result.stdout != invoke(*words).stdout) == is_read
    assert ("ignored-key" not in printed_codes(result)) == is_read


def test_a_risk_that_rises_with_the_cd4_count_is_pointed_out():
    def caveats(risks):
        form = {"counts": [50, 700], "relative_risks": risks, "art_protection": 0.7}
        return codes(tbmodels.load("clinic", set={"cd4_risk.curve": form}).caveats())

    assert "cd4-risk-reversed" in caveats([2, 25])
    assert "cd4-risk-reversed" not in caveats([25, 2]) + caveats([6, 6])


OWN_CURVE = """extends = "thibela"
targets = [{ outcome = "tb_incidence", year = 2005, value = 4000.0 }]
progression.curve = { immediate_share = 0.05, last_hazard_per_year = 0.003 }
[priors]
"progression.curve.immediate_share" = { lower = 0.01, upper = 0.2 }
"progression.fast_then_slow.fast_per_year" = { lower = 0.01, upper = 0.2 }
[calibration]
method = "rejection"
tolerance = 0.5
constraints = ["progression.curve.last_hazard_per_year <= progression.curve.immediate_share"]
[calibration.rejection]
samples = 12
parameters = ["progression.curve.immediate_share", "progression.fast_then_slow.fast_per_year"]
"""
AVERTED = "--scenario trial --measure cases_averted --group all"


@pytest.mark.thorough
def test_each_refit_varies_the_priors_of_its_own_form(here, caplog):
    (here / "own.toml").write_text(OWN_CURVE)
    words = f"sensitivity --params own.toml --refit {AVERTED} --variant"
    invoke(*words.split(), "progression-zamstar", "--out", "out")
    assert "progression.curve is" in named_by("idle-prior", caplog)
    fits = sorted((here / "out/fits").glob("*/estimates.csv"))
    assert [[row["parameter"] for row in rows_of(fit.read_text())] for fit in fits] == [
        ["progression.curve.immediate_share"],
        ["progression.fast_then_slow.fast_per_year"],
    ]
    result = invoke(*words.split(), "progression-clinic")
    assert (result.exit_code, "progression.curve" in result.stderr) == (2, True)


@pytest.mark.thorough
def test_a_variant_that_takes_a_form_back_takes_the_ensembles_values_of_it_too(here):
    (here / "own.toml").write_text(OWN_CURVE)
    (here / "sets.csv").write_text("progression.curve.immediate_share\n0.01\n0.03\n")
    usual = f"{AVERTED} --variant progression-clinic".split()
    (alone,) = rows_of(invoke("intervene", "--model", "thibela", *usual).stdout)
    usual += ["--params", "own.toml", "--ensemble", "sets.csv"]
    result = invoke("intervene", *usual)
    assert "variant-over-ensemble" in printed_codes(result)
    compared = rows_of(invoke("sensitivity", "--method", "variants", *usual).stdout)[1]
    for row in (*rows_of(result.stdout), compared):
        assert float(row["estimate"]) == pytest.approx(float(alone["estimate"]))
    result = invoke("simulate", "--model", "thibela", "--ensemble", "sets.csv")
    assert (result.exit_code, "progression.curve" in result.stderr) == (2, True)


@pytest.mark.thorough
def test_sensitivity_warns_of_an_input_that_another_form_replaces(here, caplog):
    (here / "sets.csv").write_text("hiv.cd4.lowest_relative_risk\n10\n20\n")
    (here / "own.toml").write_text(
        'model = "thibela"\npriors."hiv.cd4.lowest_relative_risk" = { lower = 10, upper = 20 }'
    )
    words = f"sensitivity --params own.toml --method one-way --variant cd4-risk-vaccine {AVERTED}"
    for more, code in (([], "idle-prior"), (["--ensemble", "sets.csv"], "idle-ensemble-columns")):
        invoke(*words.split(), *more)
        assert "cd4_risk.stages" in named_by(code, caplog)


def test_validate_looks_at_a_prior_that_no_fit_uses(here, caplog):
    (here / "own.toml").write_text(
        'extends = "thibela"\npriors."progression.stage_risks" = { lower = 0.1, upper = 1 }'
    )
    invoke("validate", "own.toml")
    assert "sensitivity" in named_by("command-refused", caplog)


@pytest.mark.thorough
def test_the_first_people_of_the_vaccine_model_have_their_share_of_recent_infections():
    def first_year(engine, **options):
        changes = {"engine": engine, "years.first": 1982, "population.size": 200_000}
        series = tbmodels.simulate(
            "vaccine", variant="progression-zamstar", set=changes, outcome="tb_incidence", **options
        )
        return series.where(year=1982, group="all")["value"].mean()

    # With none, it is a third lower. Chance is about 2%, and the twin's steps add 3%.
    assert first_year("individual", runs=4) == pytest.approx(first_year("twin"), 0.12)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (
            "zamstar --variant progression-clinic",
            curve([2], [0.05], 0.001),
            "yearly_risks and curve",
        ),
        ("clinic", "progression.curve.stage_ends_years=[2]", "last_hazard_per_year: "),
        ("clinic", curve([1, 2], [1], 0), "stage_ends_years"),
        ("clinic", "progression.curve.last_hazard=0.1", "'last_hazard_per_year'"),
        (
            "zamstar --variant progression-zamstar",
            "progression.fast_then_slow.fast_years=1",
            "--set: progression.fast_then_slow.fast_per_year: ",
        ),
        ("clinic", "hiv.art_series=art.csv", "art_series at the top"),
        ("clinic", "cd4_risk.curve=true", "counts"),
        ("thibela", curve([20], [0], 0.01), "end its stages sooner"),
        ("vaccine --set engine=twin", curve([2], [0], 0.01), 'engine = "individual"'),
    ],
)
def test_a_form_that_cannot_be_used_is_refused(model, changes, message):
    result = invoke("validate", "--model", *model.split(), "--set", changes)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_users_variant_of_the_same_name_is_theirs_alone(here):
    (here / "mine.toml").write_text(
        'extends = "thibela"\n[variants.progression-clinic]\nhiv.prevalence = 0.2'
    )
    parameters = tbmodels.load("mine.toml", variant="progression-clinic").parameters
    assert (parameters.hiv.prevalence, parameters.progression.form) == (0.2, None)


def test_sensitivity_compares_the_shared_variants_only_when_they_are_named(here):
    (here / "mine.toml").write_text(
        'model = "thibela"\npriors = {}\nvariants.low.hiv.prevalence = 0.2'
    )

    def compared(*words):
        options = ["--params", "mine.toml", "--method", "variants", "--scenario", "trial"]
        rows = rows_of(invoke("sensitivity", *options, *words).stdout)
        return {row["input"] for row in rows} - {"(none)", "(range)"}

    assert compared() == {"low"}
    assert compared("--variant", "progression-vaccine") == {"progression-vaccine"}


@pytest.mark.thorough
def test_a_model_that_is_already_fitted_is_refitted_under_another_form(here):
    changes = {
        "engine": "twin",
        "calibration": {"tolerance": 0.99, "rejection": {"samples": 40, "screens": []}},
        "targets": [{"outcome": "tb_incidence", "year": 2011, "value": 1230.0}],
    }
    variants = "progression-vaccine,cd4-risk-thibela,efficacy-30"
    tbmodels.sensitivity("vaccine", set=changes, refit=True, variant=variants, runs=2, out="out")
    assert [fit.name for fit in (here / "out/fits").iterdir()] == ["cd4-risk-thibela"]
    advice = json.loads((here / "out/manifest.json").read_text())["advice"]
    (note,) = (own["text"] for own in advice if own["code"] == "other-natural-history")
    assert note.startswith("cd4-risk-thibela: ")
