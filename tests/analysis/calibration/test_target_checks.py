"""Mistakes in targets that would otherwise give a fit."""

import re

import pytest
from helpers import invoke
from toys import thorough, told

import tbmodels

HEADER = "outcome,year,value,events,denominator\n"


def fit_to(folder, rows, *more):
    (folder / "t.csv").write_text(HEADER + rows)
    words = "calibrate --model toy --method weights --samples 9 --targets t.csv --out fit --quiet"
    return invoke(*words.split(), *more)


def warned(result, code):
    """The lines that give this warning."""
    return [line for line in result.stderr.splitlines() if line.endswith(f"[{code}]")]


@pytest.mark.usefixtures("reports_without_figures")
def test_a_repeated_row_is_named_by_its_lines_wherever_the_fit_goes(here):
    result = fit_to(
        here, "hiv_prevalence,2007,,27,100\n\nsignal,2000,2,,\nHIV_prevalence,2007,,27,100"
    )
    (line,) = warned(result, "repeated-target")
    assert result.exit_code == 0
    assert re.search(r"t\.csv, lines 2 and 5: .*hiv_prevalence \(all, 2007\)", line)
    assert "t.csv, lines 2 and 5" in tbmodels.report("fit").read_text()
    assert line in invoke("validate", "--model", "toy", "--set", "targets=t.csv").stderr


def test_rows_in_a_parameter_file_are_named_by_their_order():
    row = {"outcome": "signal", "year": 2000, "value": 2.0}
    fit = tbmodels.calibrate("toy", set={"targets": [row, row]}, method="weights", samples=9)
    assert "targets, rows 1 and 2" in told(fit)["repeated-target"]


def test_two_studies_of_one_value_are_no_repeat(here):
    result = fit_to(here, "signal,2000,2,,\nsignal,2000,2.1,,")
    assert (result.exit_code, warned(result, "repeated-target")) == (0, [])


def test_a_count_takes_no_denominator_but_one(here):
    result = fit_to(here, "tb_cases,2007,,200,6000")
    assert (result.exit_code, "denominator of 6000" in result.stderr) == (2, True)
    assert not (here / "fit").exists()
    assert "tb_cases,all,2007,200.0," in fit_to(here, "tb_cases,2007,,200,1").stdout


@pytest.mark.parametrize(
    ("value", "count"), [thorough(0.002, 1), (2, 1), (20_000, 1), (20, 0), (0, 0)]
)
def test_a_value_on_another_scale_than_the_models_is_warned_of(here, value, count):
    result = fit_to(here, f"signal,2000,2,,\ntb_incidence,2005,,{value},100000")
    lines = warned(result, "target-scale")
    assert (result.exit_code, len(lines)) == (0, count)
    assert all(re.search(r"t\.csv, line 3: tb_incidence .* 200\.", line) for line in lines)


def test_a_series_on_another_scale_is_warned_of_once(here):
    rows = [f"tb_incidence,{year},{value},," for year, value in enumerate([2, 0.2, 200, 2], 2003)]
    result = fit_to(here, "\n".join([*rows, "hiv_prevalence,2007,0.0001,,"]))
    prevalence, incidence = warned(result, "target-scale")
    assert re.search(r"t\.csv, lines 2, 3 and 5: tb_incidence \(all, 2004\) .*0\.2", incidence)
    assert "t.csv, line 6: hiv_prevalence (all, 2007)" in prevalence


def test_a_replacement_for_no_target_is_warned_of(here):
    row = 'calibration.replace_targets=[{outcome="signal",year=2001,value=3.0}]'
    (line,) = warned(fit_to(here, "signal,2000,2,,", "--set", row), "unmatched-replacement")
    assert "signal" in line
