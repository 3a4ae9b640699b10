"""Slips in targets that would otherwise give a fit."""

import pytest
from helpers import invoke

import tbmodels

HEADER = "outcome,year,value,events,denominator\n"


def fit_to(folder, rows, *more):
    (folder / "t.csv").write_text(HEADER + rows)
    words = "calibrate --model toy --method weights --samples 9 --targets t.csv --out fit --quiet"
    return invoke(*words.split(), *more)


def test_a_repeated_row_is_named_by_its_lines_wherever_the_fit_goes(here):
    result = fit_to(
        here, "hiv_prevalence,2007,,27,100\n\nsignal,2000,2,,\nHIV_prevalence,2007,,27,100"
    )
    told = "t.csv, lines 2 and 5: the target for hiv_prevalence (all, 2007) is repeated"
    assert (result.exit_code, result.stderr.count(told)) == (0, 1)
    assert told in tbmodels.report("fit").read_text()
    assert told in invoke("validate", "--model", "toy", "--set", "targets=t.csv").stderr


def test_rows_in_a_parameter_file_are_named_by_their_order():
    row = {"outcome": "signal", "year": 2000, "value": 2.0}
    fit = tbmodels.calibrate("toy", set={"targets": [row, row]}, method="weights", samples=9)
    assert "targets, rows 1 and 2" in fit.warnings[0]


def test_two_studies_of_one_value_are_no_repeat(here):
    assert "repeated" not in fit_to(here, "signal,2000,2,,\nsignal,2000,2.1,,").stderr


def test_a_count_takes_no_denominator_but_one(here):
    result = fit_to(here, "tb_cases,2007,,200,6000")
    assert (result.exit_code, "is itself a count" in result.stderr) == (2, True)
    assert not (here / "fit").exists()
    assert "tb_cases,all,2007,200.0," in fit_to(here, "tb_cases,2007,,200,1").stdout


@pytest.mark.parametrize(
    ("value", "factor"), [(0.002, "100,000"), (2, "100"), (20_000, "100"), (20, ""), (0, "")]
)
def test_a_value_on_another_scale_than_the_models_is_warned_of(here, value, factor):
    result = fit_to(here, f"signal,2000,2,,\ntb_incidence,2005,,{value},100000")
    assert result.exit_code == 0
    assert ("t.csv, line 3: the target for tb_incidence" in result.stderr) == bool(factor)
    assert (f"a factor of {factor}. Check" in result.stderr) == bool(factor)


def test_a_series_on_another_scale_is_warned_of_once(here):
    rows = [f"tb_incidence,{year},{value},," for year, value in enumerate([2, 0.2, 200, 2], 2003)]
    said = fit_to(here, "\n".join([*rows, "hiv_prevalence,2007,0.0001,,"])).stderr
    assert said.count("in the outcome's unit") == 2
    assert "t.csv, lines 2, 3 and 5: 3 targets for tb_incidence (all) are far" in said
    assert "The furthest, for 2004, is 0.2" in said
    assert "t.csv, line 6: the target for hiv_prevalence (all, 2007)" in said


def test_a_replacement_for_no_target_is_warned_of(here):
    row = 'calibration.replace_targets=[{outcome="signal",year=2001,value=3.0}]'
    assert "the row for signal is ignored" in fit_to(here, "signal,2000,2,,", "--set", row).stderr
