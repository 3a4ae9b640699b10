"""`--ensemble shipped`, for the files whose ensemble is not their default."""

import logging

import numpy as np
import pytest
from helpers import ROOT, SHIPPED_MODELS, codes, invoke, logged, only

import tbmodels
from tbmodels.analysis.calibration.targets import build_targets
from tbmodels.api.inputs import load_with_ensemble

NAMES = ["thibela", "clinic", "zamstar", "zamstar-zambia", "country"]
FEW_PEOPLE = {"population.initial_size": 500}


def shipped(model=None, params=None, changes=None, variant=None):
    return load_with_ensemble(model, params, changes, variant, "shipped")


@pytest.mark.thorough
@pytest.mark.parametrize("name", NAMES)
def test_each_has_distinct_sets_within_its_priors_and_runs_them_only_if_asked(name):
    study, members = shipped(name)
    assert list(members.inputs) == [f"shipped:{name}-ensemble.csv"]
    assert not members.misfit
    assert len(np.unique(np.column_stack(list(members.draws.values())), axis=0)) >= 90
    assert set(study.analyses.priors) - set(members.draws) <= {"transmission.contact_rate_per_year"}
    for key, values in members.draws.items():
        prior = study.analyses.priors[key]
        assert prior.lower <= values.min() < values.max() <= prior.upper
    assert load_with_ensemble(name, None, None, None, None, shipped_by_default=True)[1] is None


@pytest.mark.thorough
@pytest.mark.parametrize(
    "name", [NAMES[0], *(pytest.param(name, marks=pytest.mark.slow) for name in NAMES[1:])]
)
def test_the_sets_meet_about_as_many_targets_as_the_manual_says(name):
    study = tbmodels.load(name)
    targets = build_targets(study, study.analyses.targets)
    scenarios = sorted({at.scenario for at in targets.locations})
    outcomes = sorted({at.outcome for at in targets.locations})
    table = tbmodels.simulate(
        study, ensemble="shipped", scenario=scenarios, outcome=outcomes, summary=True
    )
    means = [
        only(table, "mean", scenario=at.scenario, outcome=at.outcome, group=at.group, year=at.year)
        for at in targets.locations
    ]
    page = (ROOT / "docs" / "ensembles.md").read_text("utf-8")
    row = next(line for line in page.splitlines() if line.startswith(f"| `{name}` |"))
    assert targets.within(np.array(means)).sum() >= int(row.split("|")[3].split()[0]) - 2


def test_thibelas_sets_bring_their_variant_but_a_users_own_value_wins(here):
    assert (
        shipped("thibela")[0].parameters == shipped("thibela", variant="trial-levels")[0].parameters
    )
    (here / "mine.toml").write_text(
        "extends = 'thibela'\ncompanies.B.untreated_by_month.smear_positive = [0.5]"
    )
    study, members = shipped(params="mine.toml")
    assert study.parameters.detection.smear_negative_rate == "solve"
    assert study.parameters.companies["B"].untreated_by_month.smear_positive == (0.5,)
    assert "companies.B.untreated_by_month.smear_positive" in members.misfit[0]


def test_a_rival_variant_runs_in_place_of_the_one_that_the_sets_bring():
    rival = tbmodels.load("thibela", variant="table-3")
    for study, members in (shipped("thibela", variant="table-3"), shipped(rival)):
        assert study.parameters == rival.parameters
        assert "detection.passive_smear_negative_factor" in members.misfit[0]


@pytest.mark.thorough
def test_comparing_variants_runs_each_as_intervene_does_and_warns_alike(caplog):
    options = {"ensemble": "shipped", "scenario": "trial", "runs": 3, "group": "all"}
    options |= {"measure": "cases_averted", "variant": "table-3"}
    table = tbmodels.sensitivity("thibela", method="variants", **options)
    assert "shipped-sets-misfit" in codes(logged(caplog))
    assert only(table, input="table-3") == only(tbmodels.intervene("thibela", **options))
    assert only(table, input="table-3") != only(table, "reference", input="table-3")


@pytest.mark.thorough
def test_a_shipped_value_in_a_file_is_a_choice_unless_the_file_is_a_copy(here):
    (here / "mine.toml").write_text(
        "extends = 'thibela'\nhiv.prevalence = 0.3\ndetection.passive_smear_negative_factor = 1.0"
    )
    study, members = shipped(params="mine.toml")
    assert study.parameters.detection.passive_smear_negative_factor == 1
    assert "hiv.prevalence" not in members.draws
    assert "hiv.prevalence" in members.misfit[0]
    for name in ("thibela", "zamstar-zambia"):
        assert invoke("init", "--model", name, "--out", f"{name}.toml").exit_code == 0
        (study, members), (usual, all_members) = shipped(params=f"{name}.toml"), shipped(name)
        assert study.parameters == usual.parameters
        assert (members.draws.keys(), members.misfit) == (all_members.draws.keys(), [])


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["thibela", "zamstar-zambia"])
def test_a_result_folder_gives_the_same_result_again(here, name):
    options = {"ensemble": "shipped", "runs": 2, "outcome": "tb_cases", "group": "all"}
    changes = None if name == "thibela" else FEW_PEOPLE
    first = tbmodels.simulate(name, set=changes, out="runs", **options)
    assert tbmodels.simulate("runs/parameters.toml", **options).to_csv() == first.to_csv()
    page = tbmodels.report("runs").read_text("utf-8")
    assert page.count("<td>user</td>") == len(changes or ())
    assert "The parameter sets of --ensemble are not in it." in page


@pytest.mark.parametrize(
    "name", ["clinic-as-printed", "clinic-as-programmed", "zamstar-as-written"]
)
def test_a_file_does_not_take_the_sets_of_the_one_that_it_extends(name):
    with pytest.raises(tbmodels.InputError, match=f"{name} has none"):
        shipped(name)


@pytest.mark.parametrize(
    ("model", "changes", "variant", "told"),
    [
        ("clinic", {"years.last": 2035, **FEW_PEOPLE}, None, ""),
        ("clinic", {"trends.tb_factor": 0.9}, None, "other values of trends.tb_factor"),
        ("clinic", None, "progression-zamstar", "other values of progression.fast_then_slow"),
        ("vaccine", None, "efficacy-30", ""),
        ("vaccine", None, "literature-priors", "priors of the variant literature-priors"),
    ],
)
def test_a_change_that_the_sets_were_not_fitted_with_is_warned_of(model, changes, variant, told):
    members = shipped(model, changes=changes, variant=variant)[1]
    assert told in "".join(members.misfit)
    assert bool(told) == bool(members.misfit)
    assert members.draws.keys().isdisjoint(changes or ())


@pytest.mark.thorough
def test_compare_gives_every_model_an_interval_of_its_parameters():
    small = [
        tbmodels.load("thibela"),
        *(tbmodels.load(name, set=FEW_PEOPLE) for name in ("clinic", "zamstar")),
        tbmodels.load("vaccine", set={"population.size": 2000}),
    ]
    table = tbmodels.compare(
        small, ensemble="shipped", scenario="faster-diagnosis", years=2, runs=2
    )
    assert table.distinct("model") == SHIPPED_MODELS
    assert table.where(measure="cases_averted").distinct("interval") == ["parameters"]


def test_compare_runs_a_model_that_has_no_sets_and_says_so(caplog):
    study = tbmodels.load("clinic-as-printed", set=FEW_PEOPLE)
    with caplog.at_level(logging.WARNING):
        table = tbmodels.compare(study, ensemble="shipped", scenario="vaccination", runs=2)
    assert table.where(measure="cases_averted").distinct("interval") == ["chance"]
    assert "no-shipped-sets" in codes(logged(caplog))
