"""Commands that answer one question in two ways give one answer, in every model.

Each example has three scenarios of random kinds and start dates. TBMODELS_TEST_EXAMPLES sets how
many there are.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
from helpers import ALL_MODELS, only, thorough_but
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st
from small_models import small

import tbmodels
from tbmodels.core.national import AGE_BANDS

EXAMPLES = int(os.environ.get("TBMODELS_TEST_EXAMPLES", "4"))
NAMES = ["a", "b", "c"]
COUNTS = {"cases_averted": "cases", "deaths_averted": "deaths"}
RUNS = {"thibela": None, "clinic": 3, "zamstar": 3, "vaccine": 2, "country": None}
POLICIES = {
    "preventive_therapy": {"cure": 0.5},
    "art_scale_up": {"years_to_reach": 0.5},
    "faster_diagnosis": {"delay_factor": 0.4},
    "vaccination": {"efficacy": 0.8},
}
OWN = {
    "thibela": lambda start: {"mass_ipt": {"start_year": start, "coverage": 0.6}},
    "clinic": lambda start: {"start_year": start, "control": {"air": {"transmission": 0.1}}},
    "zamstar": lambda start: {"visits": {"start_year": start, "end_year": 2020.0, "coverage": 1.0}},
    "vaccine": lambda start: {"strategy": "mine" if int(start) % 2 else "community"},
}
HIV, SEX = ["hiv_negative", "hiv_positive"], ["male", "female"]
VACCINE_AGES = ["age_0_14", "age_15_24", "age_25_34", "age_35_54", "age_55_plus"]
PARTITIONS = {
    "thibela": [HIV, ["age_under_40", "age_40_plus"], ["cluster_1", "cluster_2"]],
    "clinic": [HIV, SEX, ["age_15_29", "age_30_49", "age_50_plus"]],
    "zamstar": [HIV, ["age_under_18", "age_18_plus"]],
    "vaccine": [HIV, SEX, ["miners", "non_miners"], VACCINE_AGES],
    "country": [HIV, ["age_0_14", "age_15_plus"], list(AGE_BANDS)],
}


class Example:
    def __init__(self, model, random):
        self.model, self.random, years = model, random, small(model).parameters.years
        self.starts, self.has_policy, scenarios = {"baseline": np.inf}, {"baseline": False}, {}
        for name in NAMES:
            start = round(random.uniform(years.reference - 3, years.last), 1)
            kind = random.choice([*POLICIES, *(["own", "own"] if model in OWN else [])])
            if kind == "own":
                scenarios[name] = OWN[model](start)
                start = years.reference if model == "vaccine" else start
            else:
                coverage = round(random.uniform(0.5, 1), 2)
                part = POLICIES[kind] | {"start_year": start, "coverage": coverage}
                scenarios[name] = {"policy": {kind: part}}
            self.starts[name], self.has_policy[name] = start, kind != "own"
        self.study = tbmodels.load(small(model), set={"scenarios": scenarios})
        self.options = {"runs": RUNS[model], "seed": random.randrange(100), "ensemble": "none"}
        self.years = years
        note(f"{scenarios}, {self.options}")

    def window(self):
        first = self.random.randint(self.years.reference - 4, self.years.last - 1)
        return first, self.random.randint(first + 1, self.years.last + 2)

    def intervene(self, scenario, **options):
        return tbmodels.intervene(self.study, scenario=scenario, **self.options | options)

    def simulate(self, scenario, **options):
        return tbmodels.simulate(self.study, scenario=scenario, **self.options | options)

    def counted(self, noun, *arms):
        """As in its paper, the clinic's own controls count only disease from adult infection."""
        is_traced = self.model == "clinic" and not any(map(self.has_policy.get, arms))
        return f"traced_{noun}" if is_traced else f"tb_{noun}"


def in_every_model(test):
    def with_example(model, random):
        test(Example(model, random))

    with_example.__name__ = test.__name__
    # Drawing each value from hypothesis gives long series of nearly equal examples.
    drawn = given(random=st.randoms(use_true_random=True))(with_example)
    limited = settings(max_examples=EXAMPLES, phases=[Phase.generate])(drawn)
    return pytest.mark.parametrize("model", thorough_but(ALL_MODELS, "thibela"))(limited)


def close(values):
    return pytest.approx(values, rel=1e-9, abs=1e-7, nan_ok=True)


def assert_same(table, other):
    assert len(table) == len(other) > 0
    for name in table.columns:
        expected = close(other[name]) if table[name].dtype == float else other[name].tolist()
        assert table[name].tolist() == expected, name


@in_every_model
def test_intervene_equals_sums_of_simulate_over_the_window_that_it_states(example):
    versus = example.random.choice(["baseline", "c"])
    window = example.random.choice([None, example.window()])
    effects = example.intervene("a,b", versus=versus, window=window, group="all,hiv_positive")
    series = example.simulate(["a", "b", versus], set={"years.last": example.years.last + 2})
    rows = [row for row in effects if row["measure"].removesuffix("_percent") in COUNTS]
    assert len(rows) == 16
    for row in rows:
        start = int(min(example.starts[row["scenario"]], example.starts[versus]))
        assert (row["first_year"], row["last_year"]) == (window or (start, example.years.last))
        outcome = example.counted(row["measure"].partition("_")[0], row["scenario"], versus)

        def totals(scenario, row=row, outcome=outcome):
            own = series.where(scenario=scenario, outcome=outcome, group=row["group"])
            counted = (row["first_year"] <= own["year"]) & (own["year"] <= row["last_year"])
            return np.bincount(own["run"], own["value"] * counted)

        averted = totals(versus) - totals(row["scenario"])
        if row["unit"] == "people":
            by_hand = [averted.mean(), *np.quantile(averted, [0.025, 0.975])]
            assert [row["estimate"], row["lower"], row["upper"]] == close(by_hand)
        else:
            assert row["estimate"] == close(100 * averted.sum() / (totals(versus).sum() or np.nan))


@pytest.mark.thorough
@in_every_model
def test_contrasts_reverse_and_add_up(example):
    def averted(scenario, versus, **options):
        options |= {"measure": list(COUNTS), "group": ["all", *HIV]}
        return example.intervene(scenario, versus=versus, **options)

    a_b, b_a, b_c, a_c = (averted(*pair) for pair in ("ab", "ba", "bc", "ac"))
    assert a_b["estimate"] == close(-b_a["estimate"])
    assert a_b["lower"] == close(-b_a["upper"])
    assert a_b["first_year"].tolist() == b_a["first_year"].tolist()
    # Each has its own window, but no arm differs from the baseline before it starts.
    if len({example.counted("cases", *pair) for pair in ("ab", "bc", "ac")}) == 1:
        assert a_b["estimate"] + b_c["estimate"] == close(a_c["estimate"])


@pytest.mark.thorough
@in_every_model
def test_windows_that_meet_add_up(example):
    first, last = example.window()
    middle = example.random.randrange(first, last)
    early, late, whole = (
        example.intervene("a", versus="b", measure=list(COUNTS), window=window)["estimate"]
        for window in ((first, middle), (middle + 1, last), (first, last))
    )
    assert early + late == close(whole)


@in_every_model
def test_groups_that_partition_the_population_add_up_to_all(example):
    series, effects = example.simulate("a"), example.intervene("a", versus="b")
    tables = [(series.where(outcome=n), "value") for n in ("population", "tb_cases", "tb_deaths")]
    tables += [(effects.where(measure=name), "estimate") for name in COUNTS]
    for table, column in tables:
        partitions = [p for p in PARTITIONS[example.model] if p[0] in table.distinct("group")]
        assert partitions
        for groups in partitions:
            parts = sum(table.where(group=group)[column] for group in groups)
            assert parts == close(table.where(group="all")[column])
    people, cases, rate = (
        series.where(outcome=name)["value"] for name in ("population", "tb_cases", "tb_incidence")
    )
    assert rate == close(1e5 * cases / np.where(people > 0, people, np.nan))


@pytest.mark.thorough
@in_every_model
def test_compare_agrees_with_intervene_on_the_same_window(example):
    first, last = example.window()[0], example.years.last + example.random.randint(0, 2)
    stated = {"window": (first, last)}
    if example.random.random() < 0.5:
        first, stated = example.years.reference, {"years": last + 1 - example.years.reference}
    compared = tbmodels.compare(example.study, scenario="a,b", **stated, **example.options)
    measures = compared.distinct("measure")
    alone = example.intervene("a,b", window=(first, last), measure=measures, group="all")
    assert_same(compared, alone)
    assert {(row["first_year"], row["last_year"]) for row in compared} == {(first, last)}


@pytest.mark.thorough
@in_every_model
def test_an_effect_depends_on_nothing_that_only_shapes_the_output(example):
    usual, random = example.intervene("a", versus="b"), example.random
    later = {"years.first": random.randint(example.years.first + 1, example.years.last)}
    assert_same(example.intervene("a", versus="b", set=later, jobs=1), usual)
    row = random.choice(list(usual))
    chosen = {"measure": row["measure"], "group": row["group"]}
    with tempfile.TemporaryDirectory() as folder:
        among_others = example.intervene("c,a", versus="b", out=Path(folder) / "out", **chosen)
    assert_same(among_others.where(scenario="a"), usual.where(**chosen))
    window = example.window()
    longer = example.intervene("a", window=window, set={"years.last": example.years.last + 3})
    assert_same(longer, example.intervene("a", window=window))


@pytest.mark.thorough
@in_every_model
def test_a_series_depends_on_nothing_that_only_shapes_the_output(example):
    usual, random = example.simulate("a"), example.random
    year = random.randint(example.years.first + 1, example.years.last)
    yearly = [name for name in usual.distinct("outcome") if example.study.is_yearly(name)]
    outcome = random.choice(yearly)
    chosen = {"outcome": outcome, "group": random.choice(example.study.outcomes[outcome].groups)}
    years = {"first": year, "last": example.years.last + 2}
    trimmed = example.simulate("b,a", set={"years": years}, jobs=1, **chosen)
    assert_same(trimmed.where(scenario="a", year=year), usual.where(year=year, **chosen))
    values = usual.where(year=year, **chosen)["value"]
    (row,) = example.simulate("a", summary=True, **chosen).where(year=year)
    defined = values[~np.isnan(values)]
    assert row["missing_runs"] == len(values) - len(defined)
    assert row["mean"] == close(defined.mean() if len(defined) else np.nan)


@pytest.mark.thorough
@in_every_model
def test_sensitivity_and_a_saved_folder_repeat_intervene(example):
    change = {"years.reference": example.years.reference - 1}
    study = tbmodels.load(example.study, set={"variants.sooner": change})
    asked = {"scenario": "a", "versus": "b", "measure": "cases_averted", "group": "all"}
    asked |= {"window": example.random.choice([None, example.window()]), **example.options}
    variants = tbmodels.sensitivity(study, method="variants", variant="sooner", **asked)
    with tempfile.TemporaryDirectory() as folder:
        usual = tbmodels.intervene(study, out=folder, **asked)
        assert_same(tbmodels.intervene(Path(folder) / "parameters.toml", **asked), usual)
    changed = tbmodels.intervene(study, set=change, **asked)
    for name, table in (("(none)", usual), ("sooner", changed)):
        for ours, theirs in (("estimate",) * 2, ("low", "lower"), ("first_year",) * 2):
            assert only(variants, ours, input=name) == close(only(table, theirs))


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "key", "values"),
    [
        ("thibela", "hiv.prevalence", (0.2, 0.4)),
        ("clinic", "contacts.clinic_factor", (0.5, 2.0)),
        ("zamstar", "transmission.protection", (0.2, 0.6)),
        ("vaccine", "transmission.per_year", (12.0, 18.0)),
    ],
)
def test_a_value_acts_alike_when_it_is_set_drawn_or_varied(here, model, key, values):
    asked = {"scenario": "vaccination", "measure": "cases_averted_percent", "group": "all"}
    asked |= {"runs": RUNS[model]}
    (here / "ends.csv").write_text(f"{key}\n{values[0]}\n{values[1]}\n")
    varied = tbmodels.sensitivity(small(model), method="one-way", ensemble="ends.csv", **asked)
    for value, end in zip(values, ("low", "high"), strict=True):
        (here / "one.csv").write_text(f"{key}\n{value}\n")
        as_set = tbmodels.intervene(small(model), set={key: value}, ensemble="none", **asked)
        assert_same(tbmodels.intervene(small(model), ensemble="one.csv", **asked), as_set)
        assert only(varied, end) == close(only(as_set))


def test_a_fitted_value_is_what_simulate_gives_at_the_best_set(here):
    target = {"outcome": "tb_prevalence", "year": 2009, "value": 4000.0, "scenario": "trial"}
    changes = {"targets": [target], "calibration.weights.parameters": ["hiv.prevalence"]}
    fit = tbmodels.calibrate(small("thibela"), set=changes, method="weights", samples=8, out="fit")
    series = tbmodels.simulate("fit/best.toml", scenario="trial", outcome="tb_prevalence")
    assert fit["fitted"] == close([only(series, "value", group="all", year=2009)])


def test_the_order_of_scenarios_changes_nothing_even_from_the_first_step():
    policy = {"policy.faster_diagnosis": {"start_year": 1980.0, "delay_factor": 0.2}}
    study = tbmodels.load(small("zamstar"), set={"scenarios.a": policy})
    first, second = (
        tbmodels.simulate(study, scenario=s, runs=2) for s in ("a,baseline", "baseline")
    )
    assert_same(first.where(scenario="baseline"), second)
