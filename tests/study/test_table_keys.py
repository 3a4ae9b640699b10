"""Naming a table's columns, and keeping a roster out of result folders."""

import json
import logging
import re
import shutil
from collections import Counter
from pathlib import Path

import pytest
from helpers import codes, contents, logged, workbook

import tbmodels
from tbmodels.study.documents import parse_setting

SIZES = {("north", 1): 3, ("north", 2): 2, ("north", 3): 2, ("south", 1): 2, ("south", 2): 4}
PEOPLE = [(place, house) for (place, house), size in SIZES.items() for _ in range(size)]
AGE = "41.375"
SMALL = {"population.initial_size": 2000}
QUICK = {"runs": 1, "outcome": "population"}


@pytest.fixture(autouse=True)
def _only_warnings(caplog):
    caplog.set_level(logging.WARNING, "tbmodels")


def write_roster(header="community,household,age", people=PEOPLE, name="people.csv"):
    Path(name).write_text("\n".join([header, *(f"{a},{b},{AGE}" for a, b in people)]))


def numbers_in(advice):
    return re.findall(r"\b\d+(?:\.\d+)?\b", advice)


def sizes(**changes):
    roster = tbmodels.load("zamstar", set=changes).parameters.roster
    return sorted(Counter(row.household for row in roster).values())


@pytest.mark.parametrize(
    "changes",
    [
        {"roster": {"file": "people.csv", "household": ["EA", "HH no"], "age": "years"}},
        {"roster": "people.csv", "Roster.Household": ("ea", "hh_no"), "roster.age": "Years"},
    ],
)
def test_the_columns_that_make_a_household_can_be_named(here, caplog, changes):
    write_roster("EA,HH no,Years")
    assert sizes(**changes) == sorted(SIZES.values())
    assert not caplog.text


@pytest.mark.parametrize(
    ("label", "code", "named"),
    [
        ("NA", "doubtful-label", "line 3, column household: 'NA'"),
        ("#REF!", "doubtful-label", "missing"),
        ("1.23461E+11", "doubtful-label", "rounded"),
        ("008", "kept-apart", "'8' and '008'"),
        ("8.0", "kept-apart", "'8' and '8.0'"),
    ],
)
def test_a_household_that_may_not_be_what_it_seems_is_warned_of(here, caplog, label, code, named):
    caplog.set_level(logging.INFO, "tbmodels")
    write_roster(people=[("a", 8), ("a", label), ("a", label)])
    assert sizes(roster="people.csv") == [1, 2]
    _, note, warning = advice = logged(caplog)
    assert codes(advice) == ["unused-columns", "group-sizes", code]
    assert named in warning
    assert numbers_in(note) == ["3", "2", "1.5", "2"]


def test_a_file_that_is_read_twice_gives_the_advice_of_the_reading_that_is_used(here, caplog):
    caplog.set_level(logging.INFO, "tbmodels")
    write_roster()
    Path("base.toml").write_text('extends = "zamstar"\nroster = "people.csv"')
    Path("mine.toml").write_text(
        'extends = "base.toml"\nroster.household = ["community", "household"]'
    )
    assert tbmodels.load("mine.toml").table_warnings == []
    (note,) = logged(caplog)
    assert (note.code, numbers_in(note)[:2]) == ("group-sizes", ["13", "5"])
    assert codes(tbmodels.load("base.toml").table_warnings) == ["numbers-restart"]


def test_a_table_that_is_refused_still_gives_the_warning_that_may_be_the_cause(here, caplog):
    Path("seen.csv").write_text("outcome,year,values\nsignal,2003,1")
    with pytest.raises(tbmodels.InputError, match="line 2"):
        tbmodels.load("toy", set={"targets": "seen.csv"})
    assert codes(logged(caplog)) == ["misnamed-column"]


def test_a_second_sheet_with_such_a_table_gives_a_warning_until_one_is_chosen(here, caplog):
    def add_older(sheet):
        older = sheet.parent.create_sheet("Old")
        for row in (["outcome", "year", "value", "group"], ["signal", 2003, 1, "all"]):
            older.append(row)

    rows = ["outcome", "year", "value"], ["signal", 2003, 2]
    Path("seen.xlsx").write_bytes(workbook(*rows, change=add_older))

    def value(**keys):
        study = tbmodels.load("toy", set={"targets": {"file": "seen.xlsx", **keys}})
        return study.analyses.targets[0].value

    assert (value(sheet="sheet"), value(sheet="Old"), caplog.text) == (2, 1, "")
    assert value() == 1
    assert (codes(logged(caplog)), "sheet 'Old'" in caplog.text) == (["rival-sheet"], True)
    with pytest.raises(tbmodels.InputError, match="sheet 'new'"):
        value(sheet="new")


def test_joined_labels_cannot_collide(here):
    write_roster(people=[("1/2", 3), (1, "2/3"), (12, 3), (1, 23)])
    assert sizes(roster={"file": "people.csv", "household": ["community", "household"]}) == [1] * 4


def test_later_sources_change_a_tables_keys_one_by_one(here):
    write_roster()
    write_roster(people=PEOPLE[:5], name="other.csv")
    Path("mine.toml").write_text('extends = "zamstar"\nroster = "people.csv"')
    study = tbmodels.load("mine.toml", set={"roster.household": ["community", "household"]})
    assert len({row.household for row in study.parameters.roster}) == len(SIZES)
    other = tbmodels.load(study, set={"roster": "other.csv"})
    assert {row.household for row in other.parameters.roster} == {"north/1", "north/2"}


@pytest.mark.parametrize(
    "header",
    [pytest.param("community,household,age", marks=pytest.mark.thorough), "community,hh,age"],
)
def test_set_names_the_columns_of_a_files_roster_before_it_is_first_read(here, caplog, header):
    write_roster(header)
    Path("mine.toml").write_text('extends = "zamstar"\nRoster = "people.csv"')
    changes = SMALL | {"roster.household": header.split(",")[:2]}
    assert len(tbmodels.simulate("mine.toml", set=changes, **QUICK))
    assert not caplog.text


def test_a_path_beside_a_tables_keys_is_explained(here):
    Path("mine.toml").write_text('extends = "zamstar"\nroster = "a.csv"\nroster.copy = false')
    with pytest.raises(tbmodels.InputError, match=r"roster\.file"):
        tbmodels.load("mine.toml")


def test_a_change_to_a_variants_table_keeps_that_variants_file(here):
    write_roster()
    write_roster(people=PEOPLE[:5], name="other.csv")
    study = tbmodels.load("zamstar", set={"roster": "people.csv", "variants.v.roster": "other.csv"})
    changed = tbmodels.load(study, set={"variants.v.roster.copy": False})
    assert len(tbmodels.load(changed, variant="v").parameters.roster) == 5


def test_any_table_can_name_its_columns(here):
    Path("seen.csv").write_text("outcome,year,value,estimate\nsignal,2003,1,3")
    study = tbmodels.load("toy", set={"targets": {"file": "seen.csv", "value": "estimate"}})
    assert [target.value for target in study.analyses.targets] == [3]


@pytest.mark.parametrize(
    ("header", "people", "place"),
    [
        ("community,household,age", PEOPLE, "community"),
        ("Cluster,household,age", sorted(PEOPLE, key=lambda row: row[1]), "Cluster"),
        ("q1,household,age", PEOPLE, "q1"),
        ("q1,household,age", [("", house) for _, house in PEOPLE], "PLACE"),
    ],
)
def test_numbers_that_start_again_give_a_warning_unless_the_user_has_said(
    here, caplog, header, people, place
):
    write_roster(header, people)
    sizes(roster={"file": "people.csv", "household": ["household"]})
    assert not caplog.text
    sizes(roster="people.csv")
    (warning,) = logged(caplog)
    assert (warning.code, numbers_in(warning)) == ("numbers-restart", ["5", "3"])
    assert f'roster.household = ["{place}", "household"]' in warning


def test_a_result_keeps_the_warnings_of_its_tables(here):
    write_roster()
    tbmodels.simulate("zamstar", set=SMALL | {"roster": "people.csv"}, out="out", **QUICK)
    assert "numbers-restart" in codes(json.loads(Path("out/manifest.json").read_text())["advice"])


@pytest.mark.parametrize(
    ("header", "people"),
    [
        ("community,household,age", [(place, f"{place}{house}") for place, house in PEOPLE]),
        ("sex,household,age", [(sex, house) for sex in "FM" for house in range(5)]),
        ("initial,household,age", [(name, house) for house in range(5) for name in "ABC"]),
    ],
)
def test_a_sound_roster_gives_no_warning(here, caplog, header, people):
    write_roster(header, people)
    assert len(sizes(roster="people.csv")) == 5
    assert not caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("", "'comid', 'hhbarcode' and 'age'.*roster.household ="),
        ("roster.household=hhbarkode", "'hhbarkode'.*If it is 'hhbarcode'"),
        ("roster.household=[]", "roster.household: .*list"),
        ("roster.age=['age','comid']", "roster.age: (?!.*list)"),
        ("roster.houshold=comid", "'houshold'.*'household'"),
        ("roster.copy=no", "roster.copy: .*true or false"),
        ("targets.copy=false", "targets: .*'copy'"),
        ("roster.household=['comid','hhbarcode']", "line 3, column comid: "),
    ],
)
def test_a_wrong_key_or_column_is_refused_with_the_fix(here, settings, message):
    write_roster("comid,hhbarcode,age", [(1, 1), ("", 2)])
    given = ["roster=people.csv", *settings.split()]
    if "targets" in settings:
        given = [settings]
    with pytest.raises(tbmodels.InputError, match=message):
        tbmodels.load("zamstar", set=dict(map(parse_setting, given)))


def holds_people(folder):
    return any(AGE.encode() in content for content in contents(folder).values())


@pytest.mark.parametrize(("copy", "is_told"), [({}, True), ({"roster.copy": True}, False)])
def test_a_roster_is_copied_with_a_warning_unless_that_was_asked_for(here, caplog, copy, is_told):
    write_roster(people=PEOPLE[:7])
    tbmodels.simulate("zamstar", set=SMALL | {"roster": "people.csv"} | copy, out="out", **QUICK)
    assert holds_people("out")
    told = [numbers_in(own) for own in logged(caplog) if own.code == "personal-data"]
    assert told == ([["7"]] if is_told else [])


@pytest.fixture
def private_fit(here, reports_without_figures):
    write_roster("EA,HH,age")
    write_roster("EA,HH,age", PEOPLE[:5], "other.csv")
    Path("targets.csv").write_text("outcome,year,value\nhiv_prevalence,2005,0.1")
    Path("mine.toml").write_text(
        'extends = "zamstar"\npopulation.initial_size = 2000\ntargets = "targets.csv"\n'
        'roster = { file = "people.csv", household = ["EA", "HH"], copy = false }\n'
        'variants.other.roster = "other.csv"\ncalibration.predictions = 0\n'
    )
    return tbmodels.calibrate("mine.toml", samples=2, runs=1, out="runs/fit")


@pytest.mark.thorough
def test_a_roster_that_is_left_out_is_in_no_file_and_is_read_from_its_place(private_fit, caplog):
    tbmodels.report("runs/fit")
    from_folder = tbmodels.simulate(ensemble="runs/fit", out="later", **QUICK)
    assert from_folder.to_csv() == tbmodels.simulate(ensemble=private_fit, **QUICK).to_csv()
    assert len(tbmodels.load("later/parameters.toml", variant="other").parameters.roster) == 5
    assert not holds_people("runs/fit")
    assert not holds_people("later")
    assert "roster" not in caplog.text


@pytest.mark.thorough
def test_without_its_roster_a_folder_gives_a_report_but_never_runs(private_fit, caplog):
    shutil.move("people.csv", "moved.csv")
    assert "a table that is left out" in tbmodels.report("runs/fit").read_text(encoding="utf-8")
    for source in ({"ensemble": "runs/fit"}, {"params": "runs/fit/best.toml"}):
        with pytest.raises(tbmodels.InputError, match=r"people\.csv.*--set roster="):
            tbmodels.simulate(**source)
    found = tbmodels.simulate(ensemble="runs/fit", set={"roster": "moved.csv"}, out="x", **QUICK)
    assert found.to_csv() == tbmodels.simulate(ensemble=private_fit, **QUICK).to_csv()
    assert not holds_people("x")
    assert "changed-table" not in codes(logged(caplog))
    tbmodels.load("runs/fit/best.toml", set={"roster": "other.csv"})
    assert "changed-table" in codes(logged(caplog))


def test_a_folder_without_a_copy_is_another_result_and_needs_the_same_file(here):
    write_roster(people=PEOPLE[:7])
    changes = SMALL | {"roster": "people.csv"}
    tbmodels.simulate("zamstar", set=changes, out="out", **QUICK)
    private = {"set": changes | {"roster.copy": False}, "out": "out", **QUICK}
    with pytest.raises(tbmodels.InputError, match="--overwrite"):
        tbmodels.simulate("zamstar", **private)
    tbmodels.simulate("zamstar", overwrite=True, **private)
    assert not holds_people("out")
    assert len(tbmodels.load("out/parameters.toml").parameters.roster) == 7
    write_roster(people=PEOPLE[:5])
    assert codes(tbmodels.load("out/parameters.toml").table_warnings) == ["changed-table"]
    Path("people.csv").unlink()
    with pytest.raises(tbmodels.InputError, match="--set roster="):
        tbmodels.simulate("out/parameters.toml")
