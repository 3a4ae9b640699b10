"""`init --data`: a folder's files are told by their contents, and a wrong one is never taken."""

import gzip
import zipfile
from pathlib import Path

import countries
import pytest
from countries import CODE, NAME, parts_from, saved, table
from helpers import codes, invoke, printed_codes, workbook

import tbmodels
from tbmodels.advice import collecting
from tbmodels.study.countries.folders import read_folder
from tbmodels.tables.published.indicators import ART, HIV
from tbmodels.tables.published.landmarks import LANDMARKS

BANK = "Country Name,Country Code,Indicator Name,Indicator Code,2010,2020\n"
INCIDENCE = f"{NAME},{CODE},Incidence of HIV (per 1000),SH.HIV.INCD.ZS,2,1\n"
PREVALENCE = f"{NAME},{CODE},Prevalence of HIV,SH.DYN.AIDS.ZS,5,4\n"


def series(heading, *rows):
    return table(["iso3", "year", heading], *([CODE, *row] for row in rows or [(2020, 4)]))


def until(text, last):
    return "".join(row for row in text.splitlines(True) if f",{last + 1}," not in row)


def fill(folder, files):
    for name, content in ({"who.csv": countries.burden()} | files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def taken(folder, country=CODE, **given):
    """The file of each kind, and the codes of the notes and warnings."""
    with collecting(is_private=True) as collection:
        sheets = read_folder(folder, **given).sheets_for(country)
    return {name: Path(own.label).name for name, own in sheets.items()}, codes(collection.advice)


def test_every_kind_is_told_whatever_its_name_and_gives_what_its_option_does(tmp_path):
    texts = {name: text() for name, text in countries.EVERY_FILE.items()}
    texts["hiv"] = BANK + PREVALENCE
    names = {name: f"file{at}" for at, name in enumerate(texts)} | {"burden": "who.csv"}
    fill(tmp_path, {names[name]: text for name, text in texts.items()})
    assert taken(tmp_path) == (names, [])
    files = {name: tmp_path / own for name, own in names.items()}
    assert tbmodels.country_file(CODE, data=tmp_path) == tbmodels.country_file(CODE, **files)


@pytest.mark.parametrize(
    ("name", "content", "kinds"),
    [
        ("a.csv", series("SH.DYN.AIDS.ZS"), ["hiv"]),
        ("a.csv", series("HIV prevalence (%)").encode("utf-16"), ["hiv"]),
        ("hiv_2024.csv", series("value"), ["hiv"]),
        ("a/b/c.gz", gzip.compress(series("art_coverage").encode()), ["art"]),
        ("a.xlsx", workbook(["ART coverage"], ["Country", 2020], [NAME, 70]), ["art"]),
        ("a.csv", series("population"), ["demography"]),
        ("a.csv", "Variant,Time,PopTotal\nMedium,2020,9\n", ["demography"]),
        ("a.csv", BANK + INCIDENCE * 60 + PREVALENCE, ["hiv"]),
        ("hiv-prevalence.csv", BANK + INCIDENCE, []),
        ("hiv-prevalence.csv", series("cases"), []),
        ("hiv-incidence.csv", series("value"), []),
        ("hiv-uganda.csv", "year,value\n2020,5%\n", []),
        ("art-costs.csv", series("value"), []),
        ("a.csv", series("value"), []),
        ("a.csv", series("prevalence"), []),
        ("a.csv", series("hiv_prevalence_in_women"), []),
        ("a.csv", "year,population,cases\n2020,9,1\n", []),
        ("a.csv", "World Population Prospects\nDeaths by age\nYear,0-4,5+\n2020,1,1\n", []),
        ("hiv.csv", "scenario,outcome,year,value\nbaseline,hiv_prevalence,2020,4\n", []),
        ("a.csv", countries.whos("rr_new,mdr_new,rr_hivpos", "1,2,3", [2020]), []),
        ("a.csv", countries.whos("hiv_tpt,priv_new_dx,exp_cpp_dstb", "1,2,3", [2020]), []),
        ("a.csv", "variable_name,dataset,definition\ne_inc_100k,Estimates,Incidence\n", []),
        ("README.txt", countries.outcomes(), []),
        ("~$a.xlsx", b"\x05owner", []),
        (".old/a.csv", countries.outcomes(), []),
        ("a/b/c/d/e.csv", countries.outcomes(), []),
        ("a.png", b"\x89PNG\0\0\xff", []),
    ],
    ids=lambda own: own if isinstance(own, str) and len(own) < 25 else "",
)
def test_a_file_is_taken_only_if_it_says_what_it_holds(tmp_path, name, content, kinds):
    files, advice = taken(fill(tmp_path, {name: content}))
    assert list(files) == ["burden", *kinds]
    assert set(advice) <= {"other-files"}


@pytest.mark.parametrize(("indicator", "kind"), [(HIV, "hiv"), (ART, "art")])
def test_a_series_that_names_nothing_is_told_by_its_values(tmp_path, indicator, kind):
    def scaled(factor):
        rows = ([*key, factor * sum(ends) / 2] for key, ends in LANDMARKS[indicator].items())
        return table(["iso3", "year", "value"], [CODE, 2020, 4], *rows)

    files, advice = taken(fill(tmp_path, {"a.csv": scaled(1), f"{kind}.csv": scaled(0.3)}))
    assert (files, advice) == ({"burden": "who.csv", kind: "a.csv"}, ["known-by-values"])


def test_the_file_that_has_the_country_and_ends_last_is_used(tmp_path):
    newer = "".join(row for row in countries.burden().splitlines(True) if ",NAM," not in row)
    files = {"who.csv": newer, "copy/who.csv": newer, "a.csv": until(countries.burden(), 2022)}
    files |= {"ages.csv": countries.demography(), "totals.csv": series("population", (2100, 9))}
    fill(tmp_path, files)
    assert taken(tmp_path)[0] == {"burden": "who.csv", "demography": "ages.csv"}
    assert taken(tmp_path, "Namibia")[0]["burden"] == "a.csv"
    assert taken(tmp_path, burden=tmp_path / "a.csv")[0]["burden"] == "a.csv"


def test_a_tie_is_refused_until_an_option_settles_it(tmp_path):
    fill(tmp_path, {f"{own}.csv": series("art_coverage", (2020, own)) for own in (60, 70)})
    with pytest.raises(tbmodels.InputError, match=r"60\.csv.*70\.csv.*--art"):
        taken(tmp_path)
    assert taken(tmp_path, art=tmp_path / "70.csv")[0]["art"] == "70.csv"


def test_only_the_chosen_file_gives_advice(tmp_path):
    older = f"Données\n{series('art_coverage', (2019, 60))}".encode("cp1252")
    assert taken(fill(tmp_path, {"a.csv": older}))[1] == ["guessed-encoding"]
    assert taken(fill(tmp_path, {"b.csv": series("art_coverage")}))[1] == []


def test_an_archive_may_hold_several_downloads(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("a.csv", countries.burden())
        archive.writestr("b.csv", countries.demography())
    assert taken(tmp_path)[0] == {"burden": "a.csv", "demography": "b.csv"}


@pytest.mark.parametrize(
    "damaged",
    [
        countries.outcomes()[:-20],
        countries.outcomes().replace("newrel_died", "died"),
        countries.outcomes().replace("25500", "many"),
        countries.outcomes().splitlines()[0],
    ],
    ids=["cut", "column", "cell", "empty"],
)
def test_a_damaged_file_is_refused_unless_another_stands_in(tmp_path, damaged):
    with pytest.raises(tbmodels.InputError, match=r"a\.csv.*--outcomes"):
        taken(fill(tmp_path, {"a.csv": damaged}))
    files, advice = taken(fill(tmp_path, {"b.csv": countries.outcomes()}))
    assert (files["outcomes"], advice) == ("b.csv", ["damaged-file"])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xlsx", b"PK\x03\x04cut"),
        ("TB_outcomes_2025-01-01.csv", "<html>"),
        ("a.part", ""),
        ("a.csv", ""),
    ],
)
def test_a_file_too_damaged_to_tell_is_warned_of(tmp_path, name, content):
    assert taken(fill(tmp_path, {name: content}))[1] == ["unreadable-file"]


@pytest.mark.parametrize("folder", ["missing", "empty", "other", "other/art.csv"])
def test_a_folder_without_a_burden_file_is_refused(tmp_path, folder):
    for name in ("empty", "other"):
        (tmp_path / name).mkdir()
    saved(tmp_path / "other", countries.art(), "art.csv")
    with pytest.raises(tbmodels.InputError, match=r"--data .*--burden"):
        tbmodels.country_file(CODE, data=tmp_path / folder)


@pytest.mark.parametrize(
    ("kind", "whos_name"),
    [
        ("resistance", "MDR_RR_TB"),
        ("outcomes", "TB_outcomes"),
        ("notifications", "TB_notif"),
        ("testing", "TB_dr_"),
        ("contacts", "TB_contact"),
        ("households", "LTBI"),
    ],
)
def test_an_option_refuses_another_of_whos_files(tmp_path, kind, whos_name):
    file = saved(tmp_path, countries.burden())
    result = invoke("init", "--country", CODE, "--burden", file, f"--{kind}", file)
    assert (result.exit_code, whos_name in result.stderr) == (2, True)


def test_the_command_sums_up_and_may_write_into_the_folder_but_not_over_its_data(tmp_path):
    fill(tmp_path, {"notes.pdf": "%PDF"})
    words = "init", "--country", CODE, "--data", tmp_path, "--overwrite", "--out"
    summary = ["files-passed-over", "files-used", "left-out-of-model"]
    assert printed_codes(invoke(*words, tmp_path / "own.toml")) == [*summary, "missing-data"]
    again = invoke(*words, tmp_path / "own.toml", "--quiet")
    assert (again.exit_code, printed_codes(again)) == (0, ["missing-data"])
    assert "--resistance" not in again.stderr
    assert invoke(*words, tmp_path / "who.csv").exit_code == 2
    assert (tmp_path / "who.csv").read_text("utf-8") == countries.burden()


def test_what_who_adds_to_its_file_of_ages_changes_nothing(tmp_path):
    groups = ("10-14", "15-19", "75plus", "18plus", "unknown", "adolescent")
    added = [f"inc,num,{own},a,all" for own in groups]
    added += [f"{own},num,0-14,a,all" for own in ("mort", "inc_rr", "notified")]
    added += ["inc,num,0-14,u,all", "inc,num,0-14,a,new", "inc,pct,0-14,a,all"]
    text = countries.ages() + table(*([NAME, CODE, 2023, own, 7, 1, 9] for own in added))
    header, *rows = text.splitlines()
    text = table([header, "count,best_lo,basis"], *([row, "3,1,rate"] for row in rows))
    usual = parts_from(tmp_path, ages=countries.ages())["ages"].entries
    assert parts_from(tmp_path, ages=text)["ages"].entries == usual
    with pytest.raises(tbmodels.InputError, match="May-14"):
        parts_from(tmp_path, ages=countries.ages().replace("0-4", "May-14"))
