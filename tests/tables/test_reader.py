import io
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
from helpers import codes, logged, read_rows, workbook
from hypothesis import given
from hypothesis import strategies as st

from tbmodels import InputError
from tbmodels.core import machine
from tbmodels.core.schema import Number, Proportion, Section
from tbmodels.files import text
from tbmodels.study.calibration_schema import Target


class Site(Section):
    name: str
    size: Number
    risk_share: Proportion
    note: Number | None = None


EXPECTED = [
    {"name": "Zoë", "size": 1433.0, "risk_share": 0.076},
    {"name": "NA", "size": 20.0, "risk_share": 0.5},
]
CLEAN = "name,size,risk_share\nZoë,1433,0.076\nNA,20,0.5\n"
AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": "sep=;\nname;size;risk_share\nZoë;1.433;0,076\nNA;20;0,5\n",
    "title and gaps": "Sites, 2026\n\n Name , SIZE,Risk share\n\nZoë , 1433 ,0.076\n,,\nNA,20,.5",
    "percent and thousands": 'name,size,risk_share\nZoë,"1,433",7.6%\nNA,20,50 %\n',
    "spaced thousands": "name,size,risk_share\nZoë,1\u202f433,0.076\nNA,20,0.5\n",
    "pasted from Markdown": f"```csv\n{CLEAN}```\n",
    "extra column": "size,colour,name,risk_share\n1433,red,Zoë,0.076\n20,,NA,0.5\n",
    "write.csv": '"","name","size",risk_share,note\n"1","Zoë",1433,0.076,NA\n"2","NA",20,0.5,NA\n',
    "write.table with spaces": '"name" "size" "risk_share"\n"1" "Zoë" 1433 0.076\n"2" "NA" 20 .5',
    "decomposed accent": CLEAN.replace("ë", "e\u0308"),
    "write.table": '"name","size","risk_share"\n"1","Zoë",1433,0.076\n"2","NA",20,0.5\n',
}


def read(content):
    return read_rows(content if isinstance(content, bytes) else content.encode(), "sites.csv", Site)


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_table_reads_the_same_however_it_was_saved(form):
    assert read(AS_SAVED[form]) == EXPECTED


def test_a_guessed_code_page_is_shown(caplog):
    read(CLEAN.replace("Zoë", "Жук").encode("cp1251"))
    (warning,) = logged(caplog, "warning")
    assert (warning.code, "'Æóê' on line 2" in warning) == ("guessed-encoding", True)


@pytest.mark.parametrize("name", ["notes", "note_2026"])
def test_a_misnamed_optional_column_gives_a_warning(caplog, name):
    read(f"name,size,risk_share,{name}\nA,1,1,1")
    (warning,) = logged(caplog, "warning")
    assert (warning.code, "'note'" in warning) == ("misnamed-column", True)


def test_a_workbook_is_read_from_the_sheet_that_has_the_table():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["Sites"], list(EXPECTED[0]), *(list(row.values()) for row in EXPECTED)):
        sheet.append(row)
    sheet["C3"].number_format = "0.0%"
    saved = io.BytesIO()
    book.save(saved)
    assert read(saved.getvalue()) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;size;risk_share\nA;1,433;1", "line 2, column size: '1,433' could be 1.433 or 1433"),
        ("name,size,risk_share\nA,many,1", "line 2, column size: 'many'"),
        ("name,size,risk_share\nA,5%,1", "column size: '5%'"),
        ("name,size,risk_share\n\nA,5,30", "line 3, column risk_share: must be at most 1"),
        ("name,size,risk_share\nA,,1", "line 2, column size"),
        ("name,size,risk_share\nA,1,433,1", "line 2: "),
        ("name,size,risk_shar\nA,1,1", "'risk_share'"),
        ("Name,Size,p\nA,1,1", "'Name', 'Size' and 'p'"),
        ("Sites\nid;n;p\nA;1;1", "'id', 'n' and 'p'"),
        (f"name,size,risk_share\nA,{'9' * 5000},1", "400 characters"),
        ("name,size,size,risk_share\nA,1,1,1", "named 'size'"),
        ("name,size,risk_share\n", "no rows"),
        ("", "no header row"),
        (b"PK\x03\x04 cut short", ".xlsx"),
    ],
    ids=lambda value: repr(value[:40]),
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=f"sites.csv.*{re.escape(message)}"):
        read(content)


def test_a_formula_without_a_result_is_refused_only_in_a_column_that_is_used():
    header, row = ["name", "size", "risk_share"], ["A", 1, 1, "=B2*2"]
    assert read(workbook([*header, "double"], row)) == [{"name": "A", "size": 1, "risk_share": 1}]
    with pytest.raises(InputError, match=r"line 2, column note: .*formula"):
        read(workbook([*header, "note"], row))


def test_a_no_break_space_in_a_name_is_a_space():
    assert read("name,size,risk_share\nNorth\xa0shaft,1,1")[0]["name"] == "North shaft"


def test_a_keyword_may_have_any_letter_case():
    (row,) = read_rows(b"outcome,value,relative_to\ntb_cases,1,Model", "targets.csv", Target)
    assert row["relative_to"] == "model"


def test_a_whole_row_that_looks_like_a_comment_is_not_skipped_silently(caplog):
    assert read(f"{CLEAN}# A remark\n# 3 shaft,5,0.1\n") == EXPECTED
    assert codes(logged(caplog)) == ["skipped-row"]
    assert "sites.csv, line 5" in caplog.text


def test_the_size_limit_holds_for_files_pipes_and_unpacked_workbooks(tmp_path, monkeypatch):
    packed = workbook(*[["name", "size"]] * 500)
    monkeypatch.setattr(text, "LARGEST_FILE_BYTES", len(packed))
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(packed * 2)))
    (tmp_path / "large.csv").write_bytes(packed * 2)
    refusal = r"over the limit of .* GB of memory"
    for path in (tmp_path / "large.csv", Path("-")):
        with pytest.raises(InputError, match=refusal):
            text.read_bytes(path)
    with pytest.raises(InputError, match=refusal):
        read(packed)


def test_a_table_that_would_not_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(machine, "usable_memory", lambda: 100)
    with pytest.raises(InputError, match=r"sites\.csv: this would need about .* GB of memory"):
        read(CLEAN)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_that_we_write_is_read_back_exactly(size):
    assert read(f"name,size,risk_share\nA,{size!r},0\n")[0]["size"] == size
