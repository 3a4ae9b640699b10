"""What things are called, and the order in which they are given, changes no number."""

from functools import partial

import numpy as np
import pytest
from costs import SMALL, costs
from helpers import ALL_MODELS, stop_after
from hypothesis import given, settings
from hypothesis import strategies as st

import tbmodels
from tbmodels.analysis.calibration import run
from tbmodels.analysis.calibration.run import plan_calibration
from tbmodels.analysis.economics.appraisals import appraisal_of
from tbmodels.study.costs import load_costs

NAMES = st.permutations(["a", "B", "z9", "mid way", "é", "10", "9"])
# Few values, so that options often tie, in their means or in a draw.
VALUES = st.sampled_from([0.0, 0.1, 0.2, 0.3, 0.1 + 0.2, 0.4, 0.5])
NUMBERS = ("estimate", "lower", "upper", "mc_error")


def assert_same_findings(first, second, identities, other_identities):
    """Each has, for every name, something that tells its option from any that is not its twin."""

    def rows(table, identity):
        def option(name):
            return sorted(identity.get(part, part) for part in name.split("+"))

        def label(row):
            words = (row[column] for column in ("measure", "status", "threshold", "first_year"))
            return str([option(row["scenario"]), option(row["versus"]), *words, row["budget"]])

        ordered = sorted(table, key=label)
        return list(map(label, ordered)), np.array([[row[n] for n in NUMBERS] for row in ordered])

    (labels, numbers), (other_labels, others) = (
        rows(first, identities),
        rows(second, other_identities),
    )
    assert labels == other_labels
    np.testing.assert_allclose(numbers, others, rtol=1e-6, atol=1e-9)


@pytest.mark.thorough
@settings(max_examples=20)
@given(st.data(), st.integers(1, 3), st.booleans())
def test_a_table_of_draws(data, runs, chooses):
    option = st.lists(st.tuples(VALUES, VALUES), min_size=runs, max_size=runs)
    options = data.draw(st.lists(option, min_size=3, max_size=5))
    options.append(options[0][::-1])  # the same means, from other draws

    def analysed():
        names = dict(zip(data.draw(NAMES), options, strict=False))
        rows = [
            {"scenario": name, "run": number, "cost": cost, "effect": effect}
            for name, own in names.items()
            for number, (cost, effect) in enumerate(own)
        ]
        rows, columns = data.draw(st.permutations(rows)), data.draw(st.permutations(list(rows[0])))
        draws = tbmodels.Table({column: [row[column] for row in rows] for column in columns})
        chosen = data.draw(st.permutations(list(names))) if chooses else None
        table = tbmodels.economics(draws=draws, scenario=chosen, threshold=[0, 1], budget=0.2)
        return table, {name: str(np.round(own, 9)) for name, own in names.items()}

    (first, identities), (second, others) = analysed(), analysed()
    assert_same_findings(first, second, identities, others)


def programmes(start):
    screening = {"kind": "screening", "start_year": start, "sensitivity": 0.8, "coverage": 0.5}
    quicker = {"kind": "faster_diagnosis", "start_year": start, "delay_factor": 0.7}
    return [screening, quicker, {"kind": "vaccination", "start_year": start, "coverage": 0.6}]


def check_a_model(model, data, **options):
    study = tbmodels.load(model, set=SMALL[model])
    start = study.parameters.years.reference
    # The same distribution throughout, so that only the random numbers tell the prices apart.
    fixed = {"start_up": {"mean": 9000, "sd": 3000}, "per_year": {"lower": 100, "upper": 900}}

    def analysed():
        places = {name: place for place, name in enumerate(data.draw(NAMES)[:3])}
        in_file, of_costs, chosen = (data.draw(st.permutations(list(places))) for _ in range(3))
        policy = {n: {"programmes": {f"{n}!": programmes(start)[places[n]]}} for n in in_file}
        own = fixed | {"unit_costs": {"art_person_years": {"mean": 300, "sd": 90}}}
        prices = {"scenarios": dict.fromkeys(of_costs, own)}
        prices["programmes"] = {f"{name}!": fixed for name in of_costs}
        prices["unit_costs.treatment_starts"] = {"mean": 400, "sd": 100}
        table = tbmodels.economics(
            study,
            policy=policy,
            scenario=chosen,
            costs=costs(prices),
            window=(start, start + 2),
            threshold=500,
            budget=40_000,
            **options,
        )
        return table, {name: str(place) for name, place in places.items()}

    (first, identities), (second, others) = analysed(), analysed()
    assert_same_findings(first, second, identities, others)


@pytest.mark.thorough
@settings(max_examples=2)
@given(st.data())
def test_a_models_scenarios_and_their_prices(data):
    check_a_model("thibela", data, ensemble="none")


@pytest.mark.properties
@pytest.mark.parametrize("model", ALL_MODELS)
@settings(max_examples=4)
@given(data=st.data())
def test_the_scenarios_of_every_model_over_an_ensemble(model, data):
    ensemble = "shipped"
    if model == "vaccine":
        key, prior = next(iter(tbmodels.load(model).analyses.priors.items()))
        ensemble = tbmodels.Table({key: np.linspace(prior.lower, prior.upper, 8)[1:-1]})
    check_a_model(model, data, ensemble=ensemble, runs=6, replicates=2)


@pytest.mark.parametrize("names", [["household-c", "household-f"], ["household-f", "household-c"]])
def test_scenarios_are_not_combined_if_the_later_would_win(names):
    prices = load_costs(costs({"scenarios": {name: {"per_year": 1} for name in names}}), {})
    plan = appraisal_of(tbmodels.load("zamstar"), prices, names, "baseline", None, combines=True)
    assert list(plan.left_out) == ["+".join(names)]


PRIORS = {"line.intercept": (-4.0, 6.0), "line.slope": (-0.5, 1.5), "incidence": (50.0, 300.0)}
TARGETS = [("signal", 2000, 1.2), ("signal", 2004, 3.1), ("signal", 2009, 5.2)]
TARGETS += [("tb_cases", 2003, 180.0), ("tb_cases", 2003, 200.0)]
METHODS = {
    "likelihood": {"samples": 2, "bootstrap": 3},
    "rejection": {"samples": 2000},
    "melding": {"samples": 300},
    "weights": {"samples": 100},
    "smc": {"samples": 50},
    "auto": {"samples": 50, "set": {"calibration.auto.waves": 1}},
}


def shuffled_toy(folder, data, model="toy"):
    keys, rows = (data.draw(st.permutations(list(own))) for own in (PRIORS, TARGETS))
    targets = ", ".join(
        f"{{outcome='{name}', year={year}, value={value}, lower={value / 3}, upper={value * 2}}}"
        for name, year, value in rows
    )
    priors = "".join(f"'{k}' = {{lower={PRIORS[k][0]}, upper={PRIORS[k][1]}}}\n" for k in keys)
    file = folder / "shuffled.toml"
    file.write_text(f"model = '{model}'\ntargets = [{targets}]\n[priors]\n{priors}")
    return tbmodels.load(file), keys, rows


def lines_of(table):
    return sorted(str(sorted(row.items())) for row in table)


def check_a_fit(folder, data, method, model="toy"):
    fits = []
    for _ in range(2):
        study, _, rows = shuffled_toy(folder, data, model)
        fits.append(fit := tbmodels.calibrate(study, method=method, **METHODS[method]))
        assert list(fit.estimates["parameter"]) == list(study.analyses.priors)
        assert [(row["outcome"], row["year"], row["target"]) for row in fit] == rows
    for first, second in zip(*((fit, fit.ensemble, fit.estimates) for fit in fits), strict=True):
        assert lines_of(first) == lines_of(second)


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["likelihood", "weights"])
@settings(max_examples=2)
@given(data=st.data())
def test_the_priors_and_targets_of_a_fit(tmp_path, method, data):
    check_a_fit(tmp_path, data, method)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["toy", "noisy"])
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=3)
@given(data=st.data())
def test_the_priors_and_targets_of_any_fit(tmp_path, model, method, data):
    check_a_fit(tmp_path, data, method, model)


def test_a_checkpoint_in_the_written_order_is_not_taken_for_one_in_ours(here):
    """An earlier release leaves one."""
    turned = {"targets": list(tbmodels.load("toy").document["targets"])[::-1]}
    fit = partial(tbmodels.calibrate, "toy", set=turned, method="weights", samples=1000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "target_order", lambda study, rows: list(range(len(rows))))
        with pytest.raises(KeyboardInterrupt):
            fit(out="fit", progress=stop_after(3))
    assert fit(out="fit").ensemble.to_csv() == fit().ensemble.to_csv()


@pytest.mark.parametrize(
    "method", ["prcc", "one-way", pytest.param("sobol", marks=pytest.mark.slow)]
)
@settings(max_examples=2)
@given(data=st.data())
def test_the_inputs_of_a_sensitivity_analysis(tmp_path, method, data):
    studies = [shuffled_toy(tmp_path, data)[0] for _ in range(2)]
    first, second = (
        tbmodels.sensitivity(study, method=method, measure="cases_averted", runs=16)
        for study in studies
    )
    assert first.to_csv() == second.to_csv()


@pytest.mark.parametrize("model", ALL_MODELS)
def test_a_shipped_fit_has_the_order_of_its_file_however_it_is_given(model):
    """The shipped results were made in that order."""
    study = tbmodels.load(model)
    plan = plan_calibration(study, 0)
    assert not plan.is_reordered
    turned = tbmodels.load(study, set={"targets": list(study.document["targets"])[::-1]})
    assert plan_calibration(turned, 0).targets.rows == plan.targets.rows
