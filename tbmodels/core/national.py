"""The yearly tables that describe a country, in the age bands of WHO's estimates."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import Field

from tbmodels.core.schema import Number, Proportion, Section, Unit, Year, about

# A country's run starts from a steady state in the first year, and cannot go beyond the last.
START_YEAR, LAST_YEAR = 1970, 2100
COVID_YEAR = 2020
# Each fitted trend has a slope of its own in this many parts of the years of the data.
PERIODS = 6
# The age at which each band starts. The last has no end.
AGE_BANDS = {
    "age_0_4": 0,
    "age_5_14": 5,
    "age_15_24": 15,
    "age_25_34": 25,
    "age_35_44": 35,
    "age_45_54": 45,
    "age_55_64": 55,
    "age_65_plus": 65,
}
STARTS = np.array(list(AGE_BANDS.values()))
# Where single years of age are needed, the last band ends here.
OLDEST = 100
# No country has had more than about 30%, so a higher value is a slip.
HIGHEST_HIV_PREVALENCE = 0.4

People = Annotated[Number, Field(ge=1, le=1e10), Unit("people")]


def decade_before_covid(years: range) -> range:
    """The last ten of these years, without what came with COVID-19 if any are earlier."""
    end = min(years.stop, COVID_YEAR) if years[0] < COVID_YEAR else years.stop
    return range(max(end - 10, years[0]), end)


def yearly_change(by_year: Mapping[int, float]) -> float:
    """As a share, from the straight line through the logarithms of two values or more."""
    return float(np.expm1(np.polyfit(list(by_year), np.log(list(by_year.values())), 1)[0]))


class PopulationYear(Section):
    """A row of `demography`."""

    year: Year = about("Calendar year")
    age_0_4: People = about("People under 5 at mid-year")
    age_5_14: People = about("People aged 5 to 14")
    age_15_24: People = about("People aged 15 to 24")
    age_25_34: People = about("People aged 25 to 34")
    age_35_44: People = about("People aged 35 to 44")
    age_45_54: People = about("People aged 45 to 54")
    age_55_64: People = about("People aged 55 to 64")
    age_65_plus: People = about("People aged 65 or over")


class HivYear(Section):
    """A row of `hiv_series`."""

    year: Annotated[Year, Field(gt=START_YEAR)] = about("Calendar year")
    prevalence: Annotated[Proportion, Field(le=HIGHEST_HIV_PREVALENCE)] = about(
        "Share of people aged 15 to 49 who have HIV at mid-year"
    )
