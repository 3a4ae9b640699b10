"""The male share of people or cases, from files that have sexes."""

import countries
import pytest

from tbmodels.tables.published.ages import male_share
from tbmodels.tables.published.countries import Atlas, Country
from tbmodels.tables.published.indicators import CASES, POPULATION
from tbmodels.tables.published.sheets import Sheet

OURS = Country(countries.CODE, countries.NAME)
UN = """Time,AgeGrp,PopMale,PopFemale,PopTotal
2000,0-14,5,5,10
2000,15-49,3,7,10
2000,50+,1,9,10
2020,0-14,5,5,10
2020,15-49,6,4,10
2020,50+,2,8,10
"""


@pytest.mark.parametrize(
    ("text", "indicator", "year", "share"),
    [
        (countries.ages, CASES, 2020, 0.58),
        (countries.demography, POPULATION, 2020, 0.5),
        (lambda: UN, POPULATION, 2005, 9 / 30),
        (lambda: UN, POPULATION, 2015, 13 / 30),
        (lambda: "year,0-14,15+\n2020,5,5\n", POPULATION, 2020, None),
        (lambda: "year,value\n2020,5\n", POPULATION, 2020, None),
    ],
)
def test_the_share_is_that_of_the_nearest_year(tmp_path, text, indicator, year, share):
    sheet = Sheet(countries.saved(tmp_path, text()), indicator, Atlas([OURS]))
    assert male_share(sheet, OURS, year) == pytest.approx(share)
