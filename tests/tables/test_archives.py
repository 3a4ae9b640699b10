"""Any table may come packed, or in an .xls workbook."""

import gzip
import struct
import zipfile
from datetime import date

import pytest
from helpers import codes, logged, old_workbook, read_rows, workbook, zipped

import tbmodels
from tbmodels import InputError
from tbmodels.core.natural_history.art import ArtYear
from tbmodels.files import text
from tbmodels.tables.reader import table_from

ROWS = ["year", "coverage"], [2005, 0.1], [2010, 0.45]
CSV = b"year,coverage\n2005,0.1\n2010,0.45\n"
EXPECTED = [{"year": 2005, "coverage": 0.1}, {"year": 2010, "coverage": 0.45}]
PACKED = {
    "gzip": gzip.compress(CSV),
    "gzip in two parts": gzip.compress(CSV[:20]) + gzip.compress(CSV[20:]),
    "zip": zipped({"art.csv": CSV}),
    "zip with more": zipped(
        {"a/notes.txt": "Hello", "a/art.csv": CSV, "__MACOSX/a/._art.csv": CSV, "b.png": b"a\xff\0"}
    ),
    "workbook in a zip": zipped({"art.xlsx": workbook(*ROWS)}),
    "xls": old_workbook(["A title"], *ROWS),
    "xls in gzip": gzip.compress(old_workbook(*ROWS)),
}


def read(content):
    return read_rows(content, "art", ArtYear)


@pytest.mark.parametrize("form", PACKED)
def test_a_table_is_the_same_however_it_is_packed(form):
    assert read(PACKED[form]) == EXPECTED
    assert table_from(PACKED[form], "art", ["year"])["coverage"].tolist() == [0.1, 0.45]


def test_of_two_tables_in_a_zip_file_the_user_must_name_one(tmp_path):
    file = tmp_path / "art.zip"
    file.write_bytes(zipped({"old.csv": CSV, "new.csv": CSV.replace(b"0.45", b"0.5")}))
    with pytest.raises(InputError, match=r"old\.csv and new\.csv"):
        tbmodels.load("country", set={"art_series": file})
    study = tbmodels.load("country", set={"art_series.file": file, "art_series.sheet": "new.csv"})
    assert study.parameters.art_series[-1].coverage == 0.5


def test_an_old_workbook_is_read_as_it_looks(caplog):
    def change(sheet):
        sheet.write_merge(2, 3, 1, 1, 0.5)
        sheet.row(3).hidden = True

    rows = ROWS[0], [date(2005, 7, 1), 10], [2010], [2011]
    content = old_workbook(*rows, formats={(1, 0): "yyyy", (1, 1): "0\\%"}, change=change)
    assert [[*row.values()] for row in read(content)] == [[2005, 0.1], [2010, 0.5], [2011, 0.5]]
    assert codes(logged(caplog, "warning")) == ["hidden-cells"]
    assert "row 4" in caplog.text


LARGE = CSV + b"\n" * 6_000


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(LARGE * 2),
        zipped({"a.csv": LARGE, "b.csv": LARGE}),
        zipped({"a.gz": gzip.compress(LARGE), "b.gz": gzip.compress(LARGE)}),
        zipped({"xl/workbook.xml": LARGE * 2}),
    ],
    ids=["gzip", "zip", "nested", "xlsx"],
)
def test_the_limit_is_on_all_that_is_unpacked(monkeypatch, content):
    monkeypatch.setattr(text, "LARGEST_FILE_BYTES", 10_000)
    assert len(content) < 2000
    assert read(gzip.compress(LARGE)) == EXPECTED
    with pytest.raises(InputError, match="limit"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV)[:-9],
        zipped({"a.csv": LARGE}).replace(struct.pack("<I", len(LARGE)), struct.pack("<I", 23)),
        zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2),
        zipped({"a.png": b"a\xff\0", "b.png": b"a\xff\0"}),
        gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))),
        old_workbook(*ROWS)[:700],
    ],
    ids=["cut short", "misstated size", "bzip2", "no table", "too deep", "damaged xls"],
)
def test_an_archive_that_cannot_be_read_whole_is_refused(content):
    with pytest.raises(InputError, match=r"^art: "):
        read(content)
