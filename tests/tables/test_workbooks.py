"""A workbook is read as it looks."""

import sys
from datetime import date

import pytest
from helpers import codes, logged, read_rows, workbook
from openpyxl.worksheet._read_only import ReadOnlyWorksheet

from tbmodels import InputError
from tbmodels.study.calibration_schema import Target
from tbmodels.tables.workbooks import _streamed_sheets, sheets_of

HEADER = ["outcome", "year", "value", "scenario"]


def targets(*rows, **options):
    return read_rows(workbook(*rows, **options), "targets.xlsx", Target)


def value_of(number, number_format):
    return targets(HEADER, ["x", 2008, number], formats={"C2": number_format})[0]["value"]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("number", "number_format", "expected"),
    [
        (0.0235, "0%", "2.35%"),
        (0.0235, "0.00%_);(0.00%)", "2.35%"),
        (-0.0235, "0.00%_);[Red](0.00%)", "-2.35%"),
        (0.0235, '0.0%" of adults"', "2.35%"),
        (0.0235, "%0.0", "2.35%"),
        (0.0235, "[$-40C]0.00\\ %;@", "2.35%"),
        (0, '0.0%;-0.0%;"-"', "0%"),
        (0.0005, '[<0.001]"<0.1%";0.0%', "0.05%"),
        (2.35, "0.00\\%", "2.35%"),
        (2.35, '0.00" %"', "2.35%"),
        (2.35, '0.00" per cent"', "2.35%"),
        (2.35, 'General"%"', "2.35%"),
        (2.35, '"%"0.00', "2.35%"),
        (2.35, "0.00[$%-409]", "2.35%"),
        (2.35, "0.00_%", 2.35),
        (2.35, "0.00*%", 2.35),
        (2.35, '0.0" (95% CI)"', 2.35),
        (2.35, '0.0";";0%', 2.35),
        (2.35, "0.00;0.00%", 2.35),
        (-0.5, "0.00;0.00%", "-50%"),
        (0.5, "[<1]0%;#,##0", "50%"),
        (3600, "[<1]0%;#,##0", 3600),
        (3600, "[<=1]0%;[<100]0.0\\%;0", 3600),
        (36, "[<=1]0%;[<100]0.0\\%;0", "36%"),
        (3600, '0.0,"k"', 3600),
        (3600, '_(* #,##0_);_(* \\(#,##0\\);_(* "-"??_);_(@_)', 3600),
        (3600, "@", 3600),
    ],
)
def test_a_number_is_a_percentage_when_it_shows_as_one(caplog, number, number_format, expected):
    assert value_of(number, number_format) == expected
    assert not caplog.text


@pytest.mark.parametrize("number_format", ["0%%", "0.0,%", '0.0"‰"'])
def test_a_format_that_shows_another_quantity_is_refused_where_it_is_used(number_format):
    with pytest.raises(InputError, match=r"line 2, column value: .*format"):
        value_of(0.5, number_format)
    assert targets([*HEADER, "note"], ["x", 2008, 1, None, 0.5], formats={"E2": number_format})


def test_a_number_shown_in_thousands_is_read_as_it_is_held_with_a_warning(caplog):
    assert value_of(3600, "#,##0.0,") == 3600
    assert codes(logged(caplog)) == ["scaled-format"]
    assert "line 2, column value: 3600" in caplog.text


def test_a_date_is_a_year_only_when_it_shows_as_one():
    rows = HEADER, ["x", date(2008, 7, 1), 1]
    assert targets(*rows, formats={"B2": "yyyy"})[0]["year"] == 2008
    with pytest.raises(InputError, match="column year"):
        targets(*rows, formats={"B2": "mmm yyyy"})


def test_true_is_not_a_hundred_percent():
    with pytest.raises(InputError, match="column value: 'True'"):
        value_of(True, "0%")


def test_a_merged_cell_stands_for_each_of_its_rows_whatever_lies_under_it():
    rows = HEADER, ["x", 2009, 1, "trial"], [None, 2010, 2, "unseen"], [None, 2011, 3]
    found = targets(*rows, merged=["A2:A4", "D2:D3"])
    assert [(row["outcome"], row.get("scenario")) for row in found] == [
        ("x", "trial"),
        ("x", "trial"),
        ("x", None),
    ]


def test_merges_that_are_only_layout_add_no_row_and_no_column():
    rows = (
        ["Targets, 2026"],
        ["outcome", None, "value", "95% range"],
        [None, None, None, "lower", "upper"],
        ["x", None, 2, 1, 3],
        [],
        ["# From the survey"],
    )
    tall = [f"{column}4:{column}5" for column in "CDE"]
    merged = ["A1:E1", "A2:B3", "C2:C3", "D2:E2", "A4:B5", *tall, "A6:E6"]
    assert targets(*rows, merged=merged) == [{"outcome": "x", "value": 2, "lower": 1, "upper": 3}]


def test_a_cell_merged_across_columns_stands_for_each():
    (row,) = targets(["outcome", "events", "denominator"], ["x", 40], merged=["B2:C2"])
    assert row["events"] == row["denominator"] == 40


def test_cells_far_from_the_table_add_nothing_between():
    def stray(sheet):
        sheet["XFD2"] = "a note"

    options = {"formats": {"XFD1048576": "0%"}, "merged": ["A9:XFC1048576"], "change": stray}
    content = workbook(HEADER, ["x", 2008, 1], **options)
    assert sheets_of(content, "targets.xlsx")[0].lines("targets.xlsx", HEADER) == [
        (1, [*HEADER, ""]),
        (2, ["x", "2008", "1", "", "a note"]),
    ]


def test_what_is_hidden_is_read_with_a_warning_but_a_visible_sheet_comes_first(caplog):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["B"].hidden = True
        draft = sheet.parent.create_sheet("Draft")
        draft.append(HEADER)
        draft.sheet_state = "hidden"

    assert len(targets(HEADER, ["x", 2008, 1], ["x", 2009, 1], change=hide)) == 2
    assert codes(logged(caplog, "warning")) == ["hidden-cells"]
    assert "row 3 and column B" in caplog.text


@pytest.mark.parametrize(
    "remove",
    [
        lambda patch: patch.setitem(sys.modules, "openpyxl.worksheet._reader", None),
        lambda patch: patch.delattr(ReadOnlyWorksheet, "_get_source"),
    ],
    ids=["the parser", "a sheet's source"],
)
def test_a_workbook_reads_the_same_without_openpyxls_private_parts(monkeypatch, remove):
    def change(sheet):
        sheet.row_dimensions[3].hidden = True
        sheet.column_dimensions.group("B", "C", hidden=True)
        draft = sheet.parent.create_sheet("Draft")
        draft.append(["year", True])
        draft.sheet_state = "hidden"

    def read():
        return [
            [sheet.title, sheet.is_hidden, sheet.hidden_rows, sheet.hidden_columns]
            + [[(type(cell), cell) for cell in cells] for _, cells in sheet.lines("a", HEADER)]
            for sheet in sheets_of(content, "a")
        ]

    rows = HEADER, ["x", date(2008, 7, 1), 0.25, "=1+1"], [None, 2009, 3600, " trial "]
    formats = {"B2": "yyyy", "C2": "0%", "C3": "0,"}
    content = workbook(*rows, formats=formats, merged=["A2:A3"], change=change)
    usual = read()
    assert [cell for row in usual[0][5:] for _, cell in row] == [
        *("x", "2008", "25%", "="),
        *("x", "2009", "3600", "trial"),
    ]
    remove(monkeypatch)
    with pytest.raises((ImportError, AttributeError)):
        next(_streamed_sheets(content))
    assert read() == usual
