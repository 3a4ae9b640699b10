import csv
import io
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlwt
from openpyxl.worksheet.cell_range import CellRange
from typer.testing import CliRunner

from tbmodels.cli.main import app
from tbmodels.core.backend import Batch
from tbmodels.tables.cells import NO_CHOICE
from tbmodels.tables.reader import grid_for, rows_by_line

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "tbmodels"]
SHIPPED_MODELS = ["thibela", "clinic", "zamstar", "vaccine"]
# With the one that follows no paper.
ALL_MODELS = [*SHIPPED_MODELS, "country"]
# The country in its first structure, which is simple enough for closed forms.
FIRST_COUNTRY = "country-structure-1"
# The twin does not count these, and they add to the baseline's courses and false positives.
WITHOUT_TODAYS_CARE = {"cascade": False, "contacts": False}


def thorough_but(cases, *quick):
    """For `parametrize`: `make test` runs the quick cases, and `make test-thorough` the others."""
    assert all(own in cases for own in quick)
    return [own if own in quick else pytest.param(own, marks=pytest.mark.thorough) for own in cases]


def invoke(*words, stdin=None):
    """Run a command in this process, which is quick."""
    return CliRunner().invoke(app, [str(word) for word in words], input=stdin)


def spawn(*words, **options):
    """Run a command in a process of its own."""
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, **options)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def only(table, column="estimate", **where):
    (value,) = table.where(**where)[column]
    return value


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def less_warnings(files):
    """A folder's contents, but for the warnings that tell how its command went."""
    manifest = json.loads(files["manifest.json"])
    notes = [own for own in manifest["advice"] if own["level"] != "warning"]
    return files | {"manifest.json": manifest | {"warnings": [], "advice": notes}}


def logged(caplog, level=None):
    """The advice that was logged. Notes are there only after `caplog.set_level("INFO")`."""
    every = [record.advice for record in caplog.records if hasattr(record, "advice")]
    return [advice for advice in every if level in (None, advice.level)]


def warned(caplog, code):
    """The one warning with this code."""
    (advice,) = {own for own in logged(caplog, "warning") if own.code == code}
    return advice


def codes(advice):
    """Those of `logged`, of a table's `context.warnings`, or of a manifest's `advice`."""
    return [own["code"] if isinstance(own, dict) else own.code for own in advice]


def printed_codes(result):
    """The codes of the advice that a command printed."""
    return re.findall(r"^(?:Warning|Note): .* \[([a-z0-9-]+)\]$", result.stderr, re.MULTILINE)


def batch_of(study, scenarios=("baseline",), replicates=(0,)):
    interventions = tuple(study.scenario(name).intervention for name in scenarios)
    last_year = study.parameters.years.last
    wanted = frozenset(study.outcomes)
    return Batch(study.parameters, interventions, {}, np.array(replicates), 0, wanted, last_year)


def assert_households_are_whole(world):
    """Every living person is in exactly one household's list, and sizes agree."""
    state, people = world.state, world.people
    listed = []
    for house, (member, size) in enumerate(
        world.houses[: state["houses"]][["first_member", "size"]].tolist()
    ):
        previous, start = -1, len(listed)
        while member != -1:
            assert people["house"][member] == house
            assert world.housemates["previous_member"][member] == previous
            listed.append(member)
            previous, member = member, world.housemates["next_member"][member]
        assert len(listed) - start == size
    assert sorted(listed) == np.flatnonzero(world.marks[: state["slots"]]).tolist()
    assert len(listed) == state["alive"] == state["slots"] - state["free_slots"]


def workbook(*rows, formats=None, merged=(), change=None):
    """The bytes of an .xlsx file. `formats` is by cell, and `change` takes the sheet."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    for area in merged:
        # Not merge_cells, which makes every cell of the area and clears those that are covered.
        book.active.merged_cells.ranges.add(CellRange(area))
    if change:
        change(book.active)
    book.save(saved)
    return saved.getvalue()


def read_rows(content, label, schema):
    grid = grid_for(content, label, schema, NO_CHOICE)
    return list(rows_by_line(grid, label, schema, NO_CHOICE).values())


def stop_after(tasks):
    """A `progress` that interrupts the job."""
    calls = iter(range(tasks))

    def progress(stage, done, total):
        if done and next(calls, None) is None:
            raise KeyboardInterrupt

    return progress


def workbook_of(sheets):
    """The bytes of an .xlsx file, from each sheet's rows by its title."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def old_workbook(*rows, formats=None, change=None):
    """The bytes of an .xls file. `formats` is by row and column, from 0."""
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            number_format = (formats or {}).get((number, column), "General")
            if value is not None:
                sheet.write(number, column, value, xlwt.easyxf(num_format_str=number_format))
    if change:
        change(sheet)
    book.save(saved)
    return saved.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()
