"""What `calibrate` shows at a terminal."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import invoke, printed_codes

from tbmodels.cli.terminal.fits import show_fit
from tbmodels.results.fits import FIT_COLUMNS, FitTable
from tbmodels.tables.output import Table

FIT = ["calibrate", "--model", "toy", "--method", "likelihood", "--samples", "2"]
MOST_LINES, WIDTH = 24, 80


@pytest.fixture(autouse=True)
def _terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", str(WIDTH))


@pytest.fixture
def shown(capsys):
    """The lines for targets of 100 (90 to 110), given as outcome, group, year and fitted value."""

    def show(*targets):
        rows = [("toy", *at, 100.0, 90.0, 110.0, own, 90 <= own <= 110) for *at, own in targets]
        empty = Table({"parameter": []})
        fit = FitTable(Table.from_rows(FIT_COLUMNS, rows), None, empty, empty, empty, {}, [])
        fit.folder = Path("fit")
        show_fit(fit, verbose=False)
        return capsys.readouterr().out.splitlines()

    return show


def cells(lines, start):
    return [re.split(r"\s{2,}", line.strip()) for line in lines if line.startswith(start)]


@pytest.mark.parametrize(
    ("changes", "is_poor"), [("unused=1", False), ("priors.line.slope.upper=-0.4", True)]
)
def test_the_verdict_comes_first_and_agrees_with_the_warning(here, changes, is_poor):
    result = invoke(*FIT, "--set", changes, "--format", "table")
    verdict, *others = result.stdout.splitlines()
    assert ("poor" in verdict, "poor-fit" in printed_codes(result)) == (is_poor, is_poor)
    (folder,) = here.glob("fit-toy-*")
    assert folder.name in "".join(others)
    assert folder.name not in result.stderr


@pytest.mark.parametrize(("missed", "is_poor"), [(1, False), (2, True)])
def test_a_fit_is_poor_beyond_one_miss_in_ten(shown, missed, is_poor):
    verdict, *_ = shown(
        *(("y", "all", year, 200.0 if year < missed else 100.0) for year in range(10))
    )
    assert ("poor" in verdict, f"{10 - missed} of 10" in verdict) == (is_poor, True)


def test_a_series_has_its_years_targets_met_and_median_miss(shown):
    lines = shown(
        *(("tb_incidence", "all", *own) for own in [(2003, 96.0), (2001, 101.0), (2002, 150.0)]),
        ("share_of_cases", "trial:hiv_positive", 2005, 100.2),
    )
    series, miss = cells(lines, "TB incidence")
    assert series == ["TB incidence", "2001-2003", "2 of 3", "4%"]
    assert miss == ["TB incidence", "2002", "90 to 110", "150"]
    assert cells(lines, "Share") == [
        ["Share of cases, HIV-positive, in trial", "2005", "1 of 1", "under 1%"]
    ]


def test_the_worst_misses_come_first_with_the_digits_that_show_them(shown):
    values = [110.004, 89.9999, 20.1234, np.nan]
    _, *misses = cells(shown(*(("y", "all", *own) for own in enumerate(values, 2000))), "Y ")
    assert [(row[1], row[-1]) for row in misses] == [
        ("2003", "none"),
        ("2002", "20.1"),
        ("2000", "110.004"),
    ]


@pytest.mark.parametrize(("outcomes", "groups"), [(1, 9), (2, 32), (9, 1), (10, 1), (30, 3)])
@pytest.mark.parametrize(
    "name", ["y", "cases_found_by_screening_among_household_contacts_of_miners"]
)
def test_any_fit_takes_one_screen_and_counts_every_target(shown, name, outcomes, groups):
    lines = shown(
        *(
            (f"{name}_{outcome}", f"trial:cluster_{group}_age_40_plus", year, 123456.0)
            for outcome in range(outcomes)
            for group in range(groups)
            for year in (2000, 2010)
        )
    )
    assert len(lines) <= MOST_LINES
    assert max(map(len, lines)) <= WIDTH
    counts = re.findall(r"2000-2010 +0 of (\d+)", "\n".join(lines))
    assert sum(map(int, counts)) == 2 * outcomes * groups


def test_outcomes_that_miss_keep_their_own_line_among_many(shown):
    lines = shown(*((f"y_{own}", "all", 2000, 200.0 if own == 19 else 100.0) for own in range(20)))
    assert cells(lines, "Y 19")[0] == ["Y 19", "2000", "0 of 1", "100%"]


def test_verbose_adds_every_target_the_estimates_and_the_diagnostics(here):
    words = [*FIT, "--bootstrap", 5, "--format", "table", "--out", "fit"]
    brief, whole = invoke(*words).stdout, invoke(*words, "--verbose").stdout
    for text in ("2003", "2006", "Line: slope", "Deviance"):
        assert (text in brief, text in whole) == (False, True)


def test_a_target_without_a_fitted_value_is_shown_from_its_folder(here):
    words = [*FIT, "--set", "nan_above=-9", "--set", "calibration.while_fitting.nan_above=9"]
    made, read = (invoke(*words, "--format", "table", "--out", "fit") for _ in range(2))
    assert (read.exit_code, read.stdout) == (0, made.stdout)
    assert "0 of 4" in read.stdout
    assert invoke(*words, "--format", "table", "--out", "fit", "--verbose").exit_code == 0
