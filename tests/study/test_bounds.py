"""Input that is deep, long or huge meets a stated limit, and `includes` does not multiply."""

from pathlib import Path

import pytest
from helpers import invoke
from hypothesis import given
from hypothesis import strategies as st

import tbmodels
from tbmodels.study import documents
from tbmodels.study.scenarios import Scenarios

DEEP, HUGE, CONTROL = "limit of 32", "limit of 9,223,372,036,854,775,807", "control character"
LINES = {
    "arrays": (f"unused = {'[' * 2000}{']' * 2000}", DEEP),
    "a few arrays": (f"unused = {'[' * 40}{']' * 40}", DEEP),
    "tables": (f"unused = {'{a = ' * 2000}1{'}' * 2000}", DEEP),
    "dotted key": (f"{'a.' * 100_000}a = 1", DEEP),
    "quoted key": (f'"{"a ." * 2000}a" = 1', DEEP),
    "5,000 digits": (f"unused = {'9' * 5000}", HUGE),
    "400 digits": (f"unused = -{'9' * 400}", HUGE),
    "hexadecimal": (f"format = 0x{'f' * 5000}", HUGE),
    "path": ('targets = "data\\targets\\u0000.csv"', CONTROL),
}


@pytest.mark.parametrize("name", LINES)
def test_a_file_and_an_option_are_refused_with_the_limit(here, name):
    line, limit = LINES[name]
    Path("mine.toml").write_text(f'extends = "toy"\n{line}\n')
    forms = {"mine.toml": ["mine.toml"], "--set": ["--model", "toy", "--set", line]}
    for label in forms:
        result = invoke("validate", *forms[label])
        assert result.exit_code == 2
        assert result.stderr.startswith(f"Error: {label}")
        assert limit in result.stderr
        assert len(result.stderr) < 400


def test_a_description_may_run_over_lines():
    study = tbmodels.load("toy", set={"scenarios.halve.description": "One\n\ttwo"})
    assert study.scenarios.heading("halve").description == "One\n\ttwo"


@pytest.mark.parametrize("limit", [5, pytest.param(1000, marks=pytest.mark.thorough)])
def test_a_chain_of_extends_works_up_to_its_limit(here, monkeypatch, limit):
    assert documents.LONGEST_CHAIN == 1000
    monkeypatch.setattr(documents, "LONGEST_CHAIN", limit)
    Path("1.toml").write_text('extends = "toy"\nunused = 7')
    for number in range(2, limit + 1):
        Path(f"{number}.toml").write_text(f'extends = "{number - 1}.toml"')
    assert tbmodels.load(f"{limit - 1}.toml").parameters.unused == 7
    with pytest.raises(tbmodels.InputError, match=rf"{limit}\.toml: extends: .* {limit:,} files"):
        tbmodels.load(f"{limit}.toml")


def test_each_scenario_of_a_long_and_doubling_chain_is_merged_once(here, monkeypatch):
    count, merges, own_keys = 1500, [], Scenarios.own_keys
    monkeypatch.setattr(Scenarios, "own_keys", lambda *given: merges.append(1) or own_keys(*given))
    scenarios = {f"s{i}": {"includes": [f"s{i - 1}"] * 2} for i in range(count, 0, -1)}
    study = tbmodels.load("toy", set={"scenarios": scenarios | {"s0": {"efficacy": 0.3}}})
    assert study.intervention(f"s{count}").efficacy == 0.3
    assert len(merges) == count + 1


@pytest.mark.thorough
@given(st.data())
def test_includes_equal_a_plain_recursive_merge(thibela, data):
    keys = [
        {"coverage": 0.1},
        {"coverage": 0.2},
        {"start_year": 2009.0},
        {"start_year": 2010.0},
        {},
    ]
    scenarios = {}
    for name in "abcdef":
        earlier = st.lists(st.sampled_from(["baseline", *scenarios]), max_size=3)
        part = {"vaccination": data.draw(st.sampled_from(keys))}
        scenarios[name] = {"includes": data.draw(earlier), "policy": part}

    def order(name):
        included = [each for each in scenarios[name]["includes"] if each != "baseline"]
        return [*(below for each in included for below in order(each)), name]

    study = tbmodels.load(thibela, set={"scenarios": scenarios})
    for joined in ("f", "e+f", "f+c+d"):
        values = {}
        for name in dict.fromkeys(below for part in joined.split("+") for below in order(part)):
            values = documents.merged(values, {"policy": scenarios[name]["policy"]})
        assert study.intervention(joined) == study.backend.intervention_schema(**values)
