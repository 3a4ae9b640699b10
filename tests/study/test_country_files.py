"""`init --country`: each publisher's layout gives the same tables, and gaps are told."""

import textwrap
from functools import cache

import countries
import numpy as np
import pytest
from countries import CODE, NAME, parts_from, people, series, shipped, study_from, table
from helpers import codes, invoke, logged, printed_codes, workbook

import tbmodels
from tbmodels.core.national import AGE_BANDS

HIV, ART = series("hiv_series", "prevalence"), series("art_series", "coverage")


def rows_in(part):
    return [entry.values for entry in part.entries]


def is_repeated(study, advice):
    """Whether every result from the study says this."""
    return advice in " ".join(study.caveats())


def targets_of(study, outcome, group="all"):
    rows = (row for row in study.analyses.targets if (row.outcome, row.group) == (outcome, group))
    return {row.year: [row.value, row.lower, row.upper] for row in rows}


def without(text, start):
    rows = [line.split(",") for line in text.splitlines()]
    kept = [at for at, name in enumerate(rows[0]) if not name.startswith(start)]
    return table(*([row[at] for at in kept] for row in rows))


def test_the_publishers_files_give_the_country_that_they_were_written_from(tmp_path):
    study = study_from(tmp_path, **{name: text() for name, text in countries.EVERY_FILE.items()})
    for key in ("demography", "hiv_series", "art_series"):
        assert getattr(study.parameters, key) == getattr(shipped().parameters, key)
    places = [("tb_incidence", "all"), ("tb_mortality", "all"), ("share_of_cases", "hiv_positive")]
    for place in [*places, ("pulmonary_prevalence", "age_15_plus")]:
        assert targets_of(study, *place) == targets_of(shipped(), *place)
    value, *ends = targets_of(study, "tb_notifications")[2010]
    assert ends == pytest.approx([0.8 * value, 1.2 * value])
    assert targets_of(study, "share_of_cases", "age_0_14") == {2023: [0.12, 0.06, 0.18]}
    assert targets_of(study, "share_of_cases", "age_65_plus") == {2023: [0.1, 0.05, 0.15]}
    sources = dict(study.parameters.sources)
    last_years = [2023, 2050, 2023, 2023, 2016, 2023, 2023, 2022, 2023, 2023, 2023, 2023]
    assert [own.last_year for own in sources.values()] == last_years
    assert all(own.credit and own.file and not own.caveat for own in sources.values())
    assert study.analyses.priors == shipped().analyses.priors


def layouts(values):
    rows, years, numbers = list(values.items()), list(values), list(values.values())
    bank = ["Country Name", "Country Code", "Indicator Name", "Indicator Code"]
    return {
        "plain": table(["year", "value"], *rows),
        "named": table(["Year", "Our estimate (%)"], *reversed(rows)),
        "signs": table(["year", "value"], *([year, f"{own}%"] for year, own in rows)),
        "semicolons": table(["year", "value"], *rows).replace(",", ";").replace(".", ","),
        "bare-wide": table(years, numbers),
        "bank-wide": table(
            ['"Data Source"', '"World Development Indicators"'], [], [*bank, 1980, *years, ""],
            ["Namibia", "NAM", "It (%)", "X", "", *[1] * len(years), ""],
            [NAME, CODE, "It (%)", "X", "", *numbers, ""],
        ),
        "data-bank": table(
            ["Series Code", "Country Code", *(f"{year} [YR{year}]" for year in [1980, *years])],
            *(["SP.POP.TOTL", CODE, *[9] * (1 + len(years))],),
            *([code, CODE, "..", *numbers] for code in ("SH.DYN.AIDS.ZS", "SH.HIV.ARTC.ZS")),
        ),
        "names-only": table(
            ["Country", *(f"{year}, {year}_lower, {year}_Footnote" for year in [1980, *years])],
            ["Namibia", *["1 ,<1 ,"] * (1 + len(years))],
            [NAME.upper(), "... ,... ,", *(f'{own} ,<1 ,"A note, long"' for own in numbers)],
        ),
    }  # fmt: skip


@pytest.mark.parametrize("layout", layouts(HIV))
def test_a_series_is_the_same_in_any_layout(tmp_path, layout):
    parts = parts_from(tmp_path, hiv=layouts(HIV)[layout], art=layouts(ART)[layout])
    assert rows_in(parts["hiv"]) == shipped().document["hiv_series"]
    assert rows_in(parts["art"]) == shipped().document["art_series"]


def test_a_workbook_and_the_marks_of_unaids_are_read(tmp_path):
    file = tmp_path / "art.xlsx"
    file.write_bytes(
        workbook(["Country", 2003, 2010, 2015, 2023], [NAME, "<1", "...", "40 [30 - 50]", ">98"])
    )
    text = tbmodels.country_file(
        CODE, burden=countries.saved(tmp_path, countries.burden()), art=file
    )
    rows = tbmodels.load(countries.saved(tmp_path, text, "own.toml")).parameters.art_series
    assert [(row.year, row.coverage) for row in rows] == [(2003, 0.005), (2015, 0.4), (2023, 0.98)]


@pytest.mark.parametrize(("scale", "reading"), [(0.01, 0.065), (0.05, 0.00325)])
def test_small_values_without_a_sign_are_read_by_whos_share_and_warned_of(tmp_path, scale, reading):
    text = table(["year", "value"], *([year, f"{own * scale:.4g}"] for year, own in HIV.items()))
    part = parts_from(tmp_path, hiv=text)["hiv"]
    assert max(row["prevalence"] for row in rows_in(part)) == reading
    assert codes(part.caveats) == ["share-or-percent"]
    with pytest.raises(tbmodels.InputError, match=r"hiv\.csv: .*%"):
        parts_from(tmp_path, hiv=text, burden=without(countries.burden(), "e_tbhiv"))


def five_year_groups(bands):
    halves = [
        bands[0],
        *np.repeat(np.divide(bands[1:-1], 2), 2),
        0.75 * bands[-1],
        0.25 * bands[-1],
    ]
    return dict(
        zip(
            [*(f"{age}-{age + 4}" for age in range(0, 70, 5)), "70+"],
            np.divide(halves, 1000),
            strict=True,
        )
    )


@cache
def population_layouts():
    by_year = {year: five_year_groups(bands) for year, bands in people().items()}
    long = [[year, *pair] for year, groups in by_year.items() for pair in groups.items()]
    return {
        "ours": table(["year", *AGE_BANDS], *([year, *bands] for year, bands in people().items())),
        "un-long": table(
            ["ISO3_code", "Variant", "Time", "AgeGrp", "PopTotal"],
            *([CODE, "Medium", *row] for row in long),
            *([CODE, "High", *row[:2], 1] for row in long),
        ),
        "un-wide": table(
            ["ISO3 Alpha-code", "Year", *by_year[1970]],
            *([CODE, year, *groups.values()] for year, groups in by_year.items()),
        ),
        "years-across": table(
            ["age", "sex", *by_year],
            *([age, sex, *(own[age] / 2 for own in by_year.values())]
              for age in by_year[1970] for sex in ("Male", "Female")),
        ),
    }  # fmt: skip


@pytest.mark.parametrize("layout", population_layouts())
def test_a_population_is_the_same_in_any_layout_and_in_thousands(tmp_path, layout):
    part = parts_from(tmp_path, demography=population_layouts()[layout])["demography"]
    assert rows_in(part) == shipped().document["demography"]


def test_totals_alone_are_kept_and_their_ages_are_assumed(tmp_path):
    totals = {year: sum(bands) for year, bands in people().items()}
    part = parts_from(tmp_path, demography=table(["year", "value"], *totals.items()))["demography"]
    sums = {row["year"]: sum(row[band] for band in AGE_BANDS) for row in rows_in(part)}
    assert sums == pytest.approx(totals)
    assert codes(part.caveats) == ["assumed-ages"]


def test_the_burden_file_alone_gives_a_study_whose_gaps_are_marked_and_warned_of(tmp_path, caplog):
    words = "init", "--country", NAME, "--burden", countries.saved(tmp_path, countries.burden())
    result = invoke(*words)
    warning, *notes = logged(caplog)
    study = tbmodels.load(countries.saved(tmp_path, result.stdout, "own.toml"))
    assert printed_codes(result) == ["missing-data"]
    assert sum(len(textwrap.wrap(line, 80)) for line in result.stderr.splitlines()) == 3
    assert "--data" in warning
    assumed = ("ages", "growth", "hiv", "art", "duration", "age-risk", "outcomes", "extrapulmonary")
    assert codes(notes) == [f"assumed-{name}" for name in assumed]
    assert all(is_repeated(study, note) for note in notes)
    assert printed_codes(invoke(*words, "--verbose")) == codes([*notes, warning])
    assert invoke(*words, "--quiet").stderr.count("\n") == result.stderr.count("\n") - 1
    rows = [line for line in result.stdout.splitlines() if line.startswith("  { year")]
    assert rows
    assert all(line.endswith("# assumed") for line in rows)
    prevalence = {row.year: row.prevalence for row in study.parameters.hiv_series}
    assert 1 / 3 < 100 * prevalence[2010] / HIV[2010] < 3
    assert not is_repeated(study, "synthetic")
    assert study.parameters.demography[-1].year == 2050
    assert invoke("validate", tmp_path / "own.toml").exit_code == 0


def test_series_that_start_late_or_end_early_are_filled_in_with_a_warning(tmp_path):
    late = table(["year", "value"], [2020, "4.3%"])
    parts = parts_from(tmp_path, hiv=late, art=late)
    assert [row["year"] for row in rows_in(parts["hiv"])] == list(range(2000, 2021))
    assert [[*row.values()] for row in rows_in(parts["art"])] == [[2003, 0], [2020, 0.043]]
    for name in ("hiv", "art"):
        assert codes(parts[name].caveats) == ["short-series"] * 2
        assert all(f"--{name}" in own and "2020" in own for own in parts[name].caveats)


def test_a_file_that_lacks_the_country_gets_a_warning_of_its_own(tmp_path, caplog):
    study_from(tmp_path, "NAM", hiv=countries.hiv())
    assumed, missing = logged(caplog, "warning")
    assert codes([assumed, missing]) == ["missing-data", "missing-from-file"]
    assert ("HIV" in assumed, "--hiv" in missing, "NAM" in missing) == (False, True, True)


def test_without_any_word_of_hiv_there_is_none(tmp_path, caplog):
    caplog.set_level("INFO", "tbmodels")
    study = study_from(tmp_path, burden=without(countries.burden(), "e_tbhiv"))
    assert (study.parameters.hiv_series, study.parameters.art_series) == ((), ())
    assert {"assumed-no-hiv", "unfitted-series"} <= set(codes(logged(caplog)))
    assert "--art" not in logged(caplog, "warning")[0]


def test_a_last_year_leaves_out_all_later_data_and_the_dip(tmp_path):
    study = study_from(tmp_path, last_year=2014, hiv=countries.hiv(), surveys=countries.surveys())
    assert max(row.year for row in (*study.analyses.targets, *study.parameters.hiv_series)) == 2014
    assert (study.parameters.trends.last_year, study.parameters.detection.dip_2020) == (2014, 1)
    assert "detection.dip_2020" not in study.analyses.priors


@pytest.mark.parametrize(
    ("given", "code"),
    [("NA", "NAM"), ("nam", "NAM"), (" namibia ", "NAM"), ("Turkey", "TUR"), ("turkiye", "TUR")],
)
def test_a_country_is_found_by_any_code_or_name(tmp_path, given, code):
    first = rows_in(parts_from(tmp_path, given)["burden"])[0]
    usual = targets_of(shipped(), "tb_incidence")[2000][0]
    assert first["value"] == usual * countries.OTHERS[code][2]


def test_a_file_of_names_is_matched_through_an_older_name_and_never_a_longer_one(tmp_path):
    art = table(["Country", 2010], ["North Namibia", 11], ["Turkey", 22])
    own = study_from(tmp_path, "Turkey", art=art).parameters
    assert (own.place.code, own.art_series[-1].coverage) == ("TUR", 0.22)
    assert "NAM" in parts_from(tmp_path, "NAM", art=art)["art"].lack


def burden_of(*rows):
    return table(
        ["iso3", "year", "e_pop_num", "e_inc_100k", "e_inc_100k_lo", "e_inc_100k_hi"], *rows
    )


def test_bounds_with_no_width_or_below_0_are_mended_and_few_cases_add_noise(tmp_path):
    rows = [
        [CODE, 2000 + n, 1e5, 25, *ends]
        for n, ends in enumerate([(25, 25), (-1, 60), *[("", "")] * 3])
    ]
    study = study_from(tmp_path, burden=burden_of(*rows))
    assert list(targets_of(study, "tb_incidence").values())[:3] == [
        [25, 20, 30],
        [25, 0, 60],
        [25, 20, 30],
    ]
    assert study.analyses.calibration.shared_errors["tb_incidence"].noise == 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"country": "Nambia"}, r"Nambia.*Namibia \(NAM\)"),
        ({"last_year": 2002}, "3 years.*2002"),
        ({"burden": countries.hiv()}, "'e_inc_100k'"),
        ({"burden": without(countries.burden(), "e_pop")}, "e_pop_num.*--demography"),
        ({"burden": burden_of(*([CODE, 2000 + n, 1e4, 30, 1, 60] for n in range(6)))}, "3 cases"),
        (
            {"burden": burden_of([CODE, 2000, 1e6, 30, 40, 60])},
            "line 2, column e_inc_100k: 30 ",
        ),
        ({"hiv": countries.art()}, "art_coverage_percent"),
        ({"art": countries.hiv()}, r"art\.csv.*1996.*--hiv"),
        ({"art": "year,value\n2010,250000"}, "250000 for 2010"),
        ({"art": "year,value\n2010,20\n2010,30"}, "lines 2 and 3: .*2010"),
        ({"art": "year,value\n2010,many"}, "line 2, column value: 'many'"),
        ({"art": "year,old,new\n2010,1,2"}, "'old' and 'new'.*'value'"),
        ({"demography": "year,value\n2020,900000"}, "900,000.* in 2020"),
        ({"demography": "year,0-14,15+\n2020,1e7,2e7"}, r"in 2020: .*65\+"),
        ({"demography": "year,age,value\n2020,May-14,1"}, "line 2, column age: 'May-14'"),
        ({"surveys": "year,value\n2016,0.4"}, r"2016.* 0\.4"),
        ({"ages": "year,value\n2016,400"}, "'age_group'"),
    ],
)
def test_what_would_mislead_is_refused(tmp_path, options, message):
    with pytest.raises(tbmodels.InputError, match=message):
        parts_from(tmp_path, **options)


def test_coverage_under_an_older_definition_is_warned_of_in_every_result(tmp_path, caplog):
    art = table(["Country Code", "Indicator Name", 2010], [CODE, "ART (% with advanced HIV)", 50])
    study = study_from(tmp_path, art=art)
    (warning,) = (own for own in logged(caplog, "warning") if own.code == "art-in-advanced-hiv")
    assert is_repeated(study, warning)


@pytest.mark.parametrize(
    "words",
    [
        "--country KEN",
        "--burden a.csv",
        "--model clinic --country KEN --burden a.csv",
        "--hiv a.csv --costs",
    ],
)
def test_options_that_do_not_go_together_are_refused_and_nothing_is_written(here, words):
    result = invoke("init", *words.split(), "--out", "own.toml")
    assert (result.exit_code, list(here.iterdir())) == (2, [])
    assert "--country" in result.stderr


def test_the_two_congos_are_told_apart(tmp_path):
    burden = countries.burden().replace('"Namibia",NA,NAM', "Congo,CG,COG")
    art = table(
        ["Country", 2010], ["Congo (Kinshasa)", 11], ["Congo (Democratic Republic of the)", 11]
    )
    assert "COG" in parts_from(tmp_path, "Congo", burden=burden, art=art)["art"].lack


@pytest.mark.parametrize(("other", "coverage"), [(0.9, 0.8), (90, 0.008)])
def test_other_countries_values_tell_shares_from_percentages(tmp_path, other, coverage):
    art = table(["iso3", "year", "value"], [CODE, 2020, 0.8], ["NAM", 2020, other])
    assert rows_in(parts_from(tmp_path, art=art)["art"])[-1]["coverage"] == coverage


def test_a_series_in_two_units_is_refused_or_warned_of(tmp_path):
    signed = table(["year", "value"], [2003, 0], [2010, 0.35], [2020, "85%"])
    with pytest.raises(tbmodels.InputError, match=r"line 3: 0\.35 "):
        parts_from(tmp_path, art=signed)
    assert "mixed-units" in codes(parts_from(tmp_path, art=signed.replace("%", ""))["art"].caveats)
    assert not parts_from(tmp_path, art=countries.art())["art"].caveats


def test_a_population_that_is_coarse_or_far_from_whos_is_warned_of(tmp_path):
    total = sum(people()[2020])
    text = table(["year", "0-14", "15-64", "65+"], [2020, *[0.4 * total] * 3])
    caveats = parts_from(tmp_path, demography=text)["demography"].caveats
    assert codes(caveats) == ["split-age-groups", "population-gap", "assumed-growth"]


@pytest.mark.parametrize(("incidence", "is_low"), [(19, True), (20, False)])
def test_a_low_incidence_is_warned_of(tmp_path, incidence, is_low):
    burden = burden_of(*([CODE, 2000 + n, 1e6, incidence, 10, 30] for n in range(5)))
    caveats = parts_from(tmp_path, burden=burden)["burden"].caveats
    assert ("low-incidence" in codes(caveats)) == is_low
