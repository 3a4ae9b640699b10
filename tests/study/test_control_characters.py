"""A name with a control character opens, with that character written out."""

from pathlib import Path

import pytest
from helpers import codes, invoke, logged, only, rows_of

import tbmodels
from tbmodels.presentation.report.sources import read_material

FILE = r"""extends = "toy"
[scenarios]
"a\tb".efficacy = 0.1
"a\nb".efficacy = 0.2
"a b".efficacy = 0.3
"\u001b[2J" = { includes = ["a\nb"], versus = "a\tb" }
[variants."\u0000"]
incidence = 1000.0
"""


def test_names_stay_apart_and_references_follow(here, caplog):
    Path("mine.toml").write_text(FILE)
    table = tbmodels.intervene("mine.toml", variant="\0", measure="cases_averted", out="out")
    averted = {row["scenario"]: round(row["estimate"]) for row in table}
    assert averted == {"halve": 5000, r"a\tb": 1000, r"a\nb": 2000, "a b": 3000, r"\x1b[2J": 1000}
    assert codes(logged(caplog)).count("control-character") >= 4
    assert tbmodels.load("out/parameters.toml").scenario_names[1:] == list(averted)


@pytest.mark.parametrize("name", ["a\tb", r"a\tb", "A\tB+baseline"])
def test_an_option_names_it_either_way(here, name):
    Path("mine.toml").write_text(FILE)
    result = invoke("intervene", "--params", "mine.toml", "--scenario", name, "--versus", "a\nb")
    assert float(rows_of(result.stdout)[0]["estimate"]) == pytest.approx(-200)
    assert not {"\t", "\x1b", "\0"} & set(result.output)


def test_two_names_that_would_become_one_are_refused(here):
    Path("mine.toml").write_text(FILE.replace('"a b"', r"'a\tb'"))
    assert invoke("validate", "mine.toml").exit_code == 2


def test_a_result_that_has_the_character_itself_still_finds_its_scenario(here):
    Path("mine.toml").write_text(FILE)
    tbmodels.intervene("mine.toml", scenario="a\tb", out="out")
    results = Path("out/results.csv")
    results.write_text(results.read_text().replace(r"a\tb", "a\tb"))
    material = read_material(Path("out"))
    assert only(material.table, "scenario", measure="cases_averted") == r"a\tb"
    assert r"a\tb" in material.studies[0].scenario_names


def test_a_name_in_a_table(here):
    Path("draws.csv").write_text('scenario,cost,effect\nbaseline,0,0\n"a\x1bb",6,2')
    table = tbmodels.economics(draws="draws.csv", scenario="a\x1bb", threshold=1)
    assert only(table, scenario=r"a\x1bb", measure="icer") == 3
