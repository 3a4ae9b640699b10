"""Any parameters that validate give finite results or a clear error, and never a crash."""

import math
import os
import subprocess
import sys
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import numpy as np
import pytest
from helpers import ALL_MODELS, ROOT, SHIPPED_MODELS
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st
from pydantic import BaseModel

import tbmodels
from tbmodels.backends.vaccine import backend as vaccine_backend
from tbmodels.core.compiler.decorators import inner, kernel, lean_kernel
from tbmodels.core.individuals import branching
from tbmodels.core.schema import Unit, table_fields
from tbmodels.study.documents import merged, nested

EXAMPLES = int(os.environ.get("TBMODELS_TEST_EXAMPLES", "8"))
THOROUGH_EXAMPLES = 150
MOST_CHANGES = 24
MOST_PEOPLE = 1500
CLOSEST = 1e-9  # to a bound that is itself refused
MOST_YEARS_MOVED = 6
SMALL = {
    "thibela": {"years.last": 2011},
    "clinic": {
        "population": {"initial_size": 1000, "start_year": 2008, "growth_year": 2008},
        "years": {"first": 2015, "last": 2024},
    },
    "zamstar": {"population.initial_size": 1000},
    "vaccine": {"population": {"size": 1000, "burn_in_years": 5}, "years.last": 2016},
}


def bound(marks, name, tightest, default):
    found = [getattr(mark, name) for mark in marks if hasattr(mark, name)]
    return tightest(found, default=default)


def number(random, kind, marks, usual):
    """Within the declared bounds, and often on them."""
    low = max(bound(marks, "ge", max, -1e9), bound(marks, "gt", max, -math.inf) + CLOSEST)
    high = min(bound(marks, "le", min, 1e9), bound(marks, "lt", min, math.inf) - CLOSEST)
    if kind is int:
        low, high = math.ceil(low), math.floor(high)
        if Unit("people") in marks:
            high = min(high, MOST_PEOPLE)
        if Unit("year") in marks:
            usual = usual or 2020
            low, high = usual - MOST_YEARS_MOVED, usual + MOST_YEARS_MOVED
        return random.choice([low, high, random.randint(low, high)])
    if Unit("year") in marks:
        near = random.uniform(1995, 2025)
    else:
        near = random.uniform(0, 4) * (usual if isinstance(usual, float) else 1)
    return random.choice([low, high, random.uniform(low, high), min(max(near, low), high)])


def value(random, annotation, marks, usual):
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        own = [mark for part in parts[1:] for mark in getattr(part, "metadata", [part])]
        return value(random, parts[0], [*marks, *own], usual)
    if origin in (Union, UnionType):
        return value(random, random.choice([p for p in parts if p is not NoneType]), marks, usual)
    if origin is Literal or annotation is bool:
        return random.choice(parts or [True, False])
    if origin is tuple and not isinstance(usual, tuple):  # a table in place of a number
        return [{"year": 2027 + 2 * row, "coverage": random.random()} for row in range(3)]
    if origin is tuple:
        entries = [value(random, parts[0], [], entry) for entry in usual]
        shorter = list(usual[: random.randint(0, len(usual))])
        return random.choice([entries, sorted(entries), sorted(entries)[::-1], shorter])
    return number(random, annotation, marks, usual) if annotation in (int, float) else usual


def fields_under(section, prefix=""):
    """The dotted key, declaration and value of everything but tables."""
    for name, field in type(section).model_fields.items():
        usual, key = getattr(section, name), f"{prefix}{name}"
        if isinstance(usual, BaseModel):
            yield from fields_under(usual, f"{key}.")
        elif isinstance(usual, dict):
            for entry, child in usual.items():
                yield from fields_under(child, f"{key}.{entry}.")
        elif name not in table_fields(type(section)):
            yield key, field, usual


def changed(random, section, can_run=lambda section: None):
    """The section as a document, with each of some random changes that leaves it valid."""
    document, kept = section.model_dump(mode="json", exclude_none=True), {}
    count = random.randint(1, MOST_CHANGES)
    for key, field, usual in random.choices(list(fields_under(section)), k=count):
        change = {key: value(random, field.annotation, field.metadata, usual)}
        attempt = merged(document, nested(change))
        try:
            can_run(type(section).model_validate(attempt))
        except ValueError:
            continue
        document, kept = attempt, kept | change
    note(f"{type(section).__name__}: {kept}")
    return document


@pytest.fixture(autouse=True)
def small_worlds(monkeypatch):
    """Extreme births or deaths turn a small population into millions, which take minutes."""
    for module in (branching, vaccine_backend):
        monkeypatch.setattr(module, "MOST_SLOTS", 50_000)


@cache
def small_study(model, progression, cd4_risk, has_series):
    rows = [{"year": 2005, "coverage": 0.8}, {"year": 2009, "coverage": 0.1}]
    series, variants = rows if has_series else [], [f"progression-{progression}"]
    if cd4_risk != "clinic":
        variants.append(f"cd4-risk-{cd4_risk}")
    return tbmodels.load(model, variant=variants, set=SMALL.get(model, {}) | {"art_series": series})


@pytest.mark.thorough
@pytest.mark.parametrize("model", ALL_MODELS)
@settings(max_examples=EXAMPLES, phases=[Phase.generate])
# Drawing each value from hypothesis gives long series of nearly equal examples.
@given(random=st.randoms(use_true_random=True))
def test_valid_parameters_give_finite_results_or_a_clear_error(model, random):
    run_with_random_values(model, random)


@settings(max_examples=1)
@given(random=st.randoms(use_true_random=True))
def test_one_random_set_of_values_does_too(random):
    run_with_random_values("thibela", random)


def run_with_random_values(model, random):
    own = model if model in SHIPPED_MODELS else "zamstar"
    progression, cd4_risk = (random.choice([own, random.choice(SHIPPED_MODELS)]) for _ in "ab")
    study = small_study(model, progression, cd4_risk, has_series=random.random() < 0.5)
    check, baseline = study.backend.check, study.intervention("baseline")
    document = changed(random, study.parameters, lambda own: check(own, baseline))
    parameters = study.backend.parameter_schema.model_validate(document)
    for key, row in table_fields(study.backend.parameter_schema).items():

        def suits(own, key=key):
            check(type(parameters).model_validate(document | {key: [own]}), baseline)

        document[key] = [changed(random, row(**own), suits) for own in document[key][:2]]

    def can_run(intervention):
        check(parameters, intervention)
        intervention.policy.check_end(parameters.years.reference, parameters.years.last)

    scenario = changed(random, study.intervention(random.choice(study.scenario_names)), can_run)
    refusal = None
    try:
        drawn = tbmodels.load(study, set=document | {"scenarios": {"drawn": scenario}})
        series = tbmodels.simulate(drawn, scenario=["baseline", "drawn"], runs=1, jobs=1)
        assert np.isfinite(series.where(unit="people")["value"]).all()
        assert not np.isinf(series["value"]).any()
        effects = tbmodels.intervene(drawn, scenario="drawn", ensemble="none", runs=1, jobs=1)
        assert np.isfinite(effects.where(measure="cases_averted")["estimate"]).all()
    except (tbmodels.InputError, tbmodels.RunError) as error:
        refusal = str(error)
    assert refusal is None or refusal.endswith((".", "?"))


@inner
def entry_of(record, index):
    return record.entries[index]


@pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="run by the next test")
@pytest.mark.parametrize("compiled", [kernel, lean_kernel])
def test_kernels_honour_bounds_checks(compiled):
    def read(records, row, index):
        return entry_of(records[row], index)

    records = np.zeros(2, [("entries", np.float64, (3,))])
    read.__qualname__ += compiled.__name__  # each gets its own place in the cache
    for row, index in ((2, 0), (0, 3)):
        with pytest.raises(IndexError):
            compiled(read)(records, row, index)


@pytest.mark.slow
def test_no_index_is_out_of_bounds(tmp_path):
    environment = os.environ | {
        "NUMBA_BOUNDSCHECK": "1",
        "TBMODELS_CACHE_DIR": str(tmp_path),
        "TBMODELS_TEST_EXAMPLES": str(THOROUGH_EXAMPLES),
    }
    command = [sys.executable, "-m", "pytest", "-q", "-m", "not slow", __file__]
    result = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "skipped" not in result.stdout
