"""What `init` derives from WHO's files of care, and where it starts a country, worked by hand."""

import countries
import numpy as np
import pytest
from countries import parts_from, study_from, table


def every_file():
    return {name: text() for name, text in countries.EVERY_FILE.items()}


def targets_in(study, outcome, group="all"):
    rows = (own for own in study.analyses.targets if (own.outcome, own.group) == (outcome, group))
    return {own.year: (own.lower, own.value, own.upper) for own in rows}


def test_outcomes_sites_and_second_line_treatment_come_from_their_counts(tmp_path):
    study = study_from(tmp_path, **every_file())
    expected = {
        "treatment.failure": (300 + 0.35 * 1500) / (25500 + 300 + 1500),
        "treatment.fatality.on_art": 720 / 5820,
        "treatment.fatality.hiv_negative": (1800 - 720) / (29100 - 5820),
        "resistance.second_line_fatality": 65 / 480,
        "resistance.second_line_failure": (25 + 0.35 * 40) / 415,
        "resistance.second_line_share": 300 / (0.01 * 28000 + 0.11 * 2900),
        "disease.extrapulmonary_share": 4500 / 30000,
    }
    assert {key: study.numbers[key] for key in expected} == pytest.approx(expected, rel=0.005)
    assert targets_in(study, "share_of_cases", "male")[2023][1] == 0.58
    assert targets_in(study, "share_of_cases", "resistant")[2023] == (0.006, 0.01, 0.016)
    assert list(targets_in(study, "share_of_retreated", "resistant")) == [2023]


def test_without_their_data_sex_and_resistance_are_left_out(tmp_path):
    study = study_from(tmp_path, outcomes=countries.outcomes())
    assert (study.parameters.sex, study.parameters.resistance) == (None, None)
    assert not any(key.startswith(("sex", "resistance")) for key in study.analyses.priors)
    assert not {"male", "resistant"} & set(study.outcomes["tb_cases"].groups)


def test_too_few_patients_say_nothing_of_outcomes(tmp_path):
    few = countries.whos("newrel_succ,newrel_fail,newrel_died,newrel_lost", "5,0,2,", [2021, 2022])
    part = parts_from(tmp_path, outcomes=few)["outcomes"]
    assert part.lack
    assert list(part.values) == ["treatment.hiv_share"]


def burden(change, years=range(2000, 2024)):
    rates = {year: 200 * (1 + change) ** (min(year, 2019) - 2019) for year in years}
    rows = ([year, 1e7, rate * (1.3 if year > 2019 else 1), 150] for year, rate in rates.items())
    return table(["year,e_pop_num,e_inc_100k,c_newinc_100k"], *rows)


@pytest.mark.parametrize(("change", "line"), [(-0.03, -0.03), (-0.14, -0.1), (0.06, 0.02)])
def test_the_line_is_whos_trend_before_covid_within_its_limits(tmp_path, change, line):
    values = parts_from(tmp_path, burden=burden(change))["burden"].values
    assert values["projection.incidence_change"][0] == line


@pytest.mark.parametrize("years", [range(2000, 2024), range(2018, 2023), range(2000, 2015)])
def test_the_last_years_are_held_tightly(tmp_path, years):
    study, last = study_from(tmp_path, burden=burden(0.0, years)), years[-1]
    notified = targets_in(study, "notified_cases")
    assert list(notified) == list(years[-3:])
    assert notified[last] == pytest.approx(15_000 * np.array([0.966, 1, 1.035]), rel=0.002)
    assert list(targets_in(study, "tb_cases")) == [last]
    assert study.parameters.trends.period_ends[-1] == last + 0.5
