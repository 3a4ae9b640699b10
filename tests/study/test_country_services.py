"""Today's diagnosis, success and care of contacts, as `init` derives them from synthetic counts."""

import re

import countries
import pytest
from countries import CODE, NAME, parts_from, saved, study_from, table, whos
from helpers import ROOT, invoke, printed_codes

import tbmodels
from tbmodels.study.countries.assembly import assemble
from tbmodels.study.countries.folders import read_folder

# The synthetic files have 17,000 confirmed cases, each with 4 contacts.
EVERY_CONTACT = 68_000
CONTACTS = "screen_data_available,newinc_con_screen,newinc_con_prevtx,newinc_con04_prevtx"


def yearly(columns, rows):
    numbers = ([NAME, CODE, "AFR", *row] for row in rows.items())
    return table(["country,iso3,g_whoregion,year", columns], *numbers)


def values_from(folder, last_year=None, **texts):
    parts = parts_from(folder, last_year=last_year, **texts).values()
    return {key: value for part in parts for key, (value, _) in part.values.items()}


def of_contacts(folder, rows, columns=CONTACTS):
    others = {"notifications": countries.notifications(), "households": countries.households()}
    values = values_from(folder, contacts=yearly(columns, rows), **others)
    return {key.removeprefix("contacts."): own for key, own in values.items() if "contacts." in key}


def downloads(folder, **changes):
    for name, text in countries.EVERY_FILE.items():
        saved(folder, changes.get(name) or text(), f"{name}.csv")
    return folder


def test_every_value_is_written_with_its_years_and_gives_back_whos_counts(tmp_path):
    text = tbmodels.country_file(CODE, data=downloads(tmp_path))
    own = tbmodels.load(saved(tmp_path, text, "own.toml")).parameters
    assert (own.cascade.molecular_share, own.cascade.resistance_tested) == (0.6, 0.7)
    assert (own.treatment.success, own.treatment.hiv_share) == (0.85, 0.2)
    assert own.resistance.second_line_success == 0.7
    contacts = own.contacts
    assert (contacts.per_case, contacts.screened_share, contacts.regimen) == (4, 0.4, "3HP")
    people = countries.people()
    bands = people[min(people, key=lambda year: abs(year - 2023))]
    young = bands[0] / sum(bands)
    starts = young * contacts.therapy_under_5, (1 - young) * contacts.therapy_from_5
    assert [27_200 * share for share in starts] == pytest.approx([2000, 5000], rel=0.005)
    in_2023 = re.findall(r"^(?:cascade|contacts)\.\w+ = .*# derived: .* in 2023$", text, re.M)
    assert len(in_2023) == 9
    assert re.search(r"^treatment\.success = .*# derived: .* in 2020-2022$", text, re.M)


def test_services_change_no_target_and_no_prior(tmp_path):
    without = study_from(tmp_path).analyses
    files = {name: countries.CARE_FILES[name]() for name in ("testing", "contacts", "households")}
    assert study_from(tmp_path, **files).analyses == without


@pytest.mark.parametrize(("clinical", "is_capped"), [(0, False), (4000, False), (20_000, True)])
def test_the_cascade_gives_whos_ratio_of_clinical_to_confirmed_cases(tmp_path, clinical, is_capped):
    columns = "c_newinc,new_ep,newinc_rdx,new_labconf,ret_rel_labconf,new_clindx,ret_rel_clindx"
    numbers = f"40000,1000,8000,9000,1000,{0.8 * clinical},{0.2 * clinical}"
    own = study_from(tmp_path, notifications=whos(columns, numbers, [2023])).parameters.cascade
    found = own.tested_share * (0.2 * own.molecular_sensitivity + 0.8 * own.microscopy_sensitivity)
    specificity = 0.2 * own.molecular_specificity + 0.8 * own.microscopy_specificity
    wrongly_found = own.tested_share * (1 - specificity)
    confirmed = found + own.others_per_case * wrongly_found
    true = (1 - found) * own.clinical_share
    false = own.others_per_case * (1 - wrongly_found) * (1 - own.clinical_specificity)
    assert (true + false) / confirmed == pytest.approx(clinical / 10_000, rel=0.005)
    if is_capped:
        assert own.clinical_share == 0.8
    else:
        assert true == pytest.approx(3 * false, rel=0.005)


@pytest.mark.parametrize(
    ("last", "share"),
    [
        ("1000,700,,,,,", 0.7),
        ("1000,,400,150,50,,", 0.6),
        ("1000,,,,,200,90", 0.45),
        ("1000,1100,,,,,", 1),
        ("1000,,400,,,,", 0.2),
        ("1000,,,,,,", 0.2),
        ("1000,0,,,,,", 0.2),
        ("20,20,,,,,", 0.2),
    ],
)
def test_rapid_tests_are_those_of_the_last_year_with_a_whole_report(tmp_path, last, share):
    columns = "new_ep,c_newinc,newinc_rdx,newinc_pulm_labconf_rdx,newinc_pulm_clindx_rdx"
    columns += ",newinc_ep_rdx,rdxsurvey_newinc,rdxsurvey_newinc_rdx"
    rows = {2021: "9,1000,100,,,,,", 2022: "9,1000,200,,,,,", 2023: f"9,{last}"}
    text = yearly(columns, rows)
    assert values_from(tmp_path, notifications=text)["cascade.molecular_share"] == share
    assert values_from(tmp_path, 2021, notifications=text)["cascade.molecular_share"] == 0.1


@pytest.mark.parametrize(("results", "share"), [(0, 0.01), (50, 0.5), (130, 1)])
def test_resistance_testing_is_kept_within_its_range(tmp_path, results, share):
    text = whos("pulm_labconf_new,r_rlt_new", f"100,{results}", [2023])
    assert values_from(tmp_path, testing=text)["cascade.resistance_tested"] == share


@pytest.mark.parametrize("cohort", ["", 0, 1000])
def test_without_a_cohort_with_hiv_the_share_is_that_of_cases(tmp_path, cohort):
    columns = "newrel_coh,newrel_succ,newrel_fail,newrel_died,tbhiv_coh"
    values = values_from(tmp_path, outcomes=whos(columns, f"1000,700,10,40,{cohort}", [2022]))
    of_cases = countries.targets("share_of_cases", "hiv_positive")[2023][0]
    assert values["treatment.hiv_share"] == pytest.approx(of_cases, rel=0.005)
    assert values["treatment.success"] == 0.7


def test_no_patient_has_hiv_in_a_model_without_it(tmp_path):
    burden = whos("e_pop_num,e_inc_100k", "1e7,200", range(2010, 2024))
    values = values_from(tmp_path, burden=burden, outcomes=countries.outcomes())
    assert values["treatment.hiv_share"] == 0


@pytest.mark.parametrize(
    ("rows", "screened"),
    [
        ({2022: "60,6800,,", 2023: "1,34000,,"}, 0.5),
        ({2022: "60,6800,,", 2023: "0,0,,"}, 0.1),
        ({2023: "1,90000,,"}, 1),
        ({2023: "0,,13600,"}, 0.2),
        ({2022: "60,6800,,", 2023: "0,,13600,"}, 0.2),
        ({2022: "60,34000,,", 2023: "0,,13600,"}, 0.5),
        ({2022: "0,,13600,", 2023: "1,6800,,"}, 0.1),
        ({2023: "1,0,0,0"}, 0),
        ({2023: "0,,,"}, None),
    ],
)
def test_screening_is_a_share_of_all_contacts_and_no_less_than_therapy(tmp_path, rows, screened):
    assert of_contacts(tmp_path, rows).get("screened_share") == screened


@pytest.mark.parametrize(
    ("row", "shares"),
    [
        ("1,20000,5000,", (0.25, 0.25)),
        ("1,90000,17000,", (17_000 / EVERY_CONTACT,) * 2),
        ("1,5000,5000,5000", (1, 0)),
        ("1,5000,,5000", (1, None)),
        ("1,5000,,", (None, None)),
    ],
)
def test_therapy_is_a_share_of_the_screened_by_age_where_that_is_known(tmp_path, row, shares):
    values = of_contacts(tmp_path, {2023: row})
    assert (values.get("therapy_under_5"), values.get("therapy_from_5")) == shares


def test_either_other_file_tells_how_many_contacts_there_are(tmp_path):
    def screened(*names):
        files = {name: countries.CARE_FILES[name]() for name in ("contacts", *names)}
        return values_from(tmp_path, **files).get("contacts.screened_share")

    assumed = 17_000 * countries.shipped().parameters.contacts.per_case
    assert screened("households") == 27_200 / 64_000
    assert screened("notifications") == pytest.approx(27_200 / assumed, rel=0.005)
    assert screened() is None


@pytest.mark.parametrize(
    ("short", "with_hiv", "regimen"),
    [("1,600", "", "3HP"), ("1,600", 500, "6H"), ("0,", "", "6H"), ("1,", "", None)],
)
def test_the_regimen_is_that_of_most_courses(tmp_path, short, with_hiv, regimen):
    columns = "newinc_con_screen,newinc_con_prevtx,tpt_short_regimens_used,prevtx_short_rifamycin"
    files = {
        "contacts": whos(columns, f"2000,1000,{short}", [2023]),
        "notifications": whos("c_newinc,new_ep,hiv_new_tpt", f"900,90,{with_hiv}", [2023]),
    }
    assert values_from(tmp_path, **files).get("contacts.regimen") == regimen


@pytest.mark.parametrize("size", [0.4, 375])
def test_an_impossible_household_is_refused(tmp_path, size):
    with pytest.raises(tbmodels.InputError, match=r"households\.csv: e_hh_size"):
        parts_from(tmp_path, households=whos("e_hh_size", size, [2023]))


def test_what_a_country_does_not_report_stays_assumed_with_a_note_and_no_warning(tmp_path):
    downloads(tmp_path, contacts=whos(CONTACTS, "0,,,", [2023]))
    result = invoke("init", "--country", CODE, "--data", tmp_path)
    assert printed_codes(result) == ["files-used", "assumed-services"]
    own = tbmodels.load(saved(tmp_path, result.stdout, "own.toml")).parameters
    assert own.contacts.screened_share == countries.shipped().parameters.contacts.screened_share
    assert not own.sources.contacts.file
    assert "synthetic" not in result.stdout.replace(NAME, "")


def test_the_summary_tells_when_the_file_of_ages_has_no_sexes(tmp_path):
    def told(ages):
        words = "init", "--country", CODE, "--data", downloads(tmp_path, ages=ages)
        return printed_codes(invoke(*words))

    rows = countries.ages().splitlines(True)
    assert "left-out-of-model" not in told(countries.ages())
    assert "left-out-of-model" in told("".join(own for own in rows if not re.search(",[mf],", own)))


def test_the_checks_get_whos_own_figures_with_their_years(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs" / "scripts")
    from country_services import reported_care

    found = assemble(CODE, read_folder(downloads(tmp_path)).sheets_for(CODE))
    assert reported_care(found) == {
        "treatment_success": (0.85, [2020, 2021, 2022]),
        "second_line_success": (0.7, [2020, 2021, 2022]),
        "second_line_starts": (300, [2023]),
        "contacts_screened": (27_200, [2023]),
        "contact_yield": (0.025, [2023]),
    }
