"""The shipped synthetic country, written out in the layouts that publishers use."""

from functools import cache

import numpy as np

import tbmodels
from tbmodels.core.national import AGE_BANDS
from tbmodels.study.countries.assembly import assemble
from tbmodels.study.countries.files import read_sheets

CODE, NAME = "XSY", "Synthetica"
# Real names, with the synthetic country's numbers scaled, to test the finding of one.
OTHERS = {"NAM": ("NA", "Namibia", 0.5), "TUR": ("TR", "Türkiye", 0.25)}
EVERY = {CODE: ("XS", NAME, 1.0), **OTHERS}
WHO_AGES = ("04", "514", "1524", "2534", "3544", "4554", "5564", "65")


@cache
def shipped():
    return tbmodels.load("country")


def table(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def saved(folder, text, name="table.csv"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def people():
    rows = shipped().document["demography"]
    return {row["year"]: [int(row[band]) for band in AGE_BANDS] for row in rows}


def series(key, column):
    """In percent."""
    return {row["year"]: round(100 * row[column], 6) for row in shipped().document[key]}


def targets(outcome, group="all"):
    rows = (r for r in shipped().analyses.targets if (r.outcome, r.group) == (outcome, group))
    return {row.year: np.array([row.value, row.lower, row.upper]) for row in rows}


@cache
def burden():
    names = ("e_inc_100k", "e_mort_100k", "e_tbhiv_prct")
    header = ["country", "iso2", "iso3", "year", "e_pop_num", "c_newinc_100k"]
    rows = [[*header, *(name + end for name in names for end in ("", "_lo", "_hi"))]]
    totals = {year: sum(bands) for year, bands in people().items()}
    deaths, notified = targets("tb_mortality"), targets("tb_notifications")
    shares = targets("share_of_cases", "hiv_positive")
    for code, (short, name, scale) in EVERY.items():
        for year, incidence in targets("tb_incidence").items():
            total = round(np.interp(year, list(totals), list(totals.values())))
            numbers = [scale * notified[year][0], *scale * incidence, *scale * deaths[year]]
            numbers += [*100 * shares[year]]
            rows.append([f'"{name}"', short, code, year, total, *(f"{own:.6g}" for own in numbers)])
    return table(*rows)


def demography():
    columns = [f"e.pop.{sex}{ages}" for sex in "mf" for ages in (*WHO_AGES, "014", "15plus")]
    rows = [["country", "year", "iso3", *columns]]
    for year, bands in people().items():
        halves = [own // 2 for own in (*bands, sum(bands[:2]), sum(bands[2:]))]
        rows += [[name, year, code, *halves * 2] for code, (_, name, _) in EVERY.items()]
    return table(*rows)


def hiv():
    rows = [[NAME, CODE, *pair] for pair in series("hiv_series", "prevalence").items()]
    return table(
        ["Country Name", "Country Code", "Year", "Value"], ["World", "WLD", 2000, 1], *rows
    )


def art():
    rows = [[CODE.lower(), *pair] for pair in series("art_series", "coverage").items()]
    return table(["geo", "time", "art_coverage_percent"], ["nam", 2010, 1], *rows)


def surveys():
    ((year, numbers),) = targets("pulmonary_prevalence", "age_15_plus").items()
    header = "country,iso3,year,case.type,sex,age.group,area.type,prev,prev.lo,prev.hi"
    kinds = ["b,a,15plus,a", "s,a,15plus,a", "b,m,15plus,a", "b,a,15_24,a", "b,a,15plus,r"]
    rows = ([NAME, CODE, year, kind, *numbers * (1 + at)] for at, kind in enumerate(kinds))
    return table([header], *rows)


def ages():
    header = "country,iso3,year,measure,unit,age_group,sex,risk_factor,best,lo,hi"
    rows = [
        *("0-14,a,all,6000,3000,9000", "0-4,f,all,1000,0,3000", "0-4,m,all,1000,0,3000"),
        *("15plus,a,all,44000,30000,58000", "15plus,a,smk,900,100,2000"),
        *("65plus,f,all,2000,500,3500", "65plus,m,all,3000,1000,5000"),
        *("all,a,all,50000,30000,70000", "all,a,hiv,9000,5000,13000"),
        *("all,f,all,21000,10000,30000", "all,m,all,29000,15000,40000"),
    ]
    return table([header], *([NAME, CODE, 2023, "inc", "num", row] for row in rows))


def whos(columns, numbers, years):
    """One of WHO's yearly files, with the same numbers in every year."""
    rows = ([NAME, "XS", CODE, "AFR", year, numbers] for year in years)
    return table(["country,iso2,iso3,g_whoregion,year", columns], *rows)


def resistance():
    columns = (f"e_rr_pct_{own}{end}" for own in ("new", "ret") for end in ("", "_lo", "_hi"))
    return whos(",".join(columns), "1,0.6,1.6,11,8,15", range(2015, 2024))


def outcomes():
    ends = ("coh", "succ", "fail", "died", "lost")
    columns = (f"{own}_{end}" for own in ("newrel", "tbhiv", "mdr") for end in ends)
    numbers = "30000,25500,300,1800,1500,6000,4680,60,720,360,500,350,25,65,40"
    return whos(",".join(columns), numbers, range(2015, 2023))


def notifications():
    columns = "c_newinc,new_ep,ret_rel_labconf,ret_rel_clindx,ret_rel_ep,ret_nrel,conf_rr_nfqr_tx"
    columns += ",new_labconf,new_clindx,newinc_rdx"
    return whos(columns, "30000,4300,1200,600,200,900,300,15800,7900,18000", range(2015, 2024))


def surveillance():
    return whos("pulm_labconf_new,r_rlt_new", "15800,11060", range(2017, 2024))


def contacts():
    columns = "screen_data_available,newinc_con,newinc_con_screen,newinc_con_tb"
    columns += ",prevtx_data_available,newinc_con_prevtx,newinc_con04_prevtx,prevtx_short_rifamycin"
    return whos(columns, "60,30000,27200,680,1,7000,2000,4000", range(2018, 2024))


def households():
    columns = "source_hh,e_hh_size,e_hh_contacts,newinc_con_prevtx,newinc_con04_prevtx"
    return whos(columns, "A survey,5,64000,7000,2000", range(2015, 2024))


FILES = {own.__name__: own for own in (burden, demography, hiv, art, surveys, ages)}
CARE_FILES = {own.__name__: own for own in (resistance, outcomes, notifications)}
CARE_FILES |= {"testing": surveillance, "contacts": contacts, "households": households}
EVERY_FILE = FILES | CARE_FILES


def _files(folder, texts):
    texts = {"burden": burden()} | texts
    return {name: saved(folder, text, f"{name}.csv") for name, text in texts.items()}


def study_from(folder, country=CODE, last_year=None, **texts):
    """From the burden file and the texts of any others."""
    text = tbmodels.country_file(country, last_year=last_year, **_files(folder, texts))
    return tbmodels.load(saved(folder, text, "own.toml"))


def parts_from(folder, country=CODE, last_year=None, **texts):
    """What would be written for `study_from`, which is much quicker to get."""
    files = _files(folder, texts)
    return assemble(country, read_sheets(files.pop("burden"), files), last_year).parts
