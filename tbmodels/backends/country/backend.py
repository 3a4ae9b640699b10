"""The country model behind the backend interface."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.backends.country import outcomes, plausibility
from tbmodels.backends.country.batches import CountryBatch, run_batch
from tbmodels.backends.country.demography import split_bands
from tbmodels.backends.country.parameters import CountryParameters
from tbmodels.backends.country.plans import clock_of
from tbmodels.backends.country.schedules import check_schedules
from tbmodels.backends.country.settings import curve_of
from tbmodels.backends.country.trends import COVID_YEAR, recent_change, recent_years
from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Backend
from tbmodels.core.national import OLDEST, START_YEAR
from tbmodels.core.natural_history.hiv import ADVANCED_BELOW
from tbmodels.core.outcomes import Outcome
from tbmodels.core.programmes.checks import check_cd4_thresholds, check_dates, check_no_workforce
from tbmodels.core.programmes.kinds import (
    ArtScaleUp,
    PreventiveTherapy,
    Screening,
    WithProgrammes,
    programmes_of,
)
from tbmodels.core.programmes.policies import too_old
from tbmodels.core.schema import BySmear, leaves, table_fields
from tbmodels.core.time_steps import MONTHS_PER_YEAR

NOT_HISTORY = ("place", "sources", "years", "steps_per_year", "projection")


class Country(Backend[CountryParameters, WithProgrammes]):
    parameter_schema = CountryParameters
    intervention_schema = WithProgrammes
    title = "Any country, fitted to WHO's estimates (compartmental; our own, not a published model)"
    files = SHIPPED_FOLDER
    steps_per_year = MONTHS_PER_YEAR
    records_health = True
    has_asymptomatic_disease = True
    is_compared_by_default = False
    health_caveats = (
        "In country, disease without symptoms has no disability. Within each of its eight age "
        "bands, deaths are spread as the people are. Treatment that is not notified is costed too.",
    )
    caveats: ClassVar[Mapping[str, str]] = {
        "demography": "The shipped country is synthetic. For a real one, give WHO's file to "
        "`tbmodels init --model country`.",
        "targets": "The shipped targets are synthetic: the model's own values, with invented "
        "errors and bounds.",
    }
    failure_hint = "Check that its rates are within the bounds of their shipped priors."

    def place_of(self, parameters: CountryParameters) -> str:
        return parameters.place.name

    def outcomes(self, parameters: CountryParameters) -> list[Outcome]:
        return outcomes.describe(parameters)

    def caveats_for(self, parameters: CountryParameters) -> list[str]:
        sources = dict(parameters.sources)
        credits = [
            f"{own.credit}{f', to {own.last_year}' * bool(own.last_year)}"
            for own in sources.values()
            if own.credit
        ]
        return [
            f"{parameters.place.name}: the country model is our own, and not a published one. It "
            "compares policies under a stated baseline, and is not a forecast.",
            f"In the baseline after {parameters.trends.last_year}, {_baseline(parameters)}.",
            "Deaths by HIV status are not fitted, and can be far from WHO's.",
            *[f"Data: {'; '.join(credits)}."] * bool(credits),
            *(own.caveat for own in sources.values() if own.caveat),
        ]

    def why_unfitted(self, parameters: CountryParameters) -> str:
        trends = parameters.trends
        changes = (own for trend in (trends.risk, trends.detection) for _, own in trend)
        return (
            f"These values have not been fitted, so the results do not describe "
            f"{parameters.place.name}. Run calibrate, and give its folder as --ensemble."
        ) * (not any(changes))

    def doubts_of_fit(self, parameters: CountryParameters) -> list[str]:
        return list(plausibility.doubts(parameters))

    def fitted_history(self, parameters: CountryParameters) -> Mapping[str, object]:
        values = {leaf.key: leaf.value for leaf in leaves(parameters)}
        history = {key: own for key, own in values.items() if key.split(".")[0] not in NOT_HISTORY}
        for key in table_fields(CountryParameters):
            history[key] = [row for row in values[key] if row.year <= parameters.trends.last_year]
        return history

    def check(self, parameters: CountryParameters, intervention: WithProgrammes) -> None:
        if np.any(curve_of(parameters.progression).excess_after(0.0) < 0):
            raise ValueError(
                "progression has less risk early than later, which this model's one stage of "
                "recent infection cannot follow"
            )
        if not (programmes := programmes_of(intervention)):
            return
        check_dates(programmes, START_YEAR, parameters.years.reference)
        check_no_workforce(programmes)
        check_cd4_thresholds(
            programmes, [ADVANCED_BELOW], " or 200, where this model's late HIV starts"
        )
        for key, programme in programmes.items():
            if isinstance(programme, Screening) and isinstance(programme.sensitivity, BySmear):
                raise ValueError(
                    f"{key}.sensitivity cannot differ by smear, which this model's cases do not "
                    "have. Give one number, or asymptomatic and symptomatic"
                )
            if isinstance(programme, ArtScaleUp) and (bands := split_bands(*programme.ages)):
                raise ValueError(
                    f"{key} is for only part of the ages {' and '.join(bands)}, but this model has "
                    "one ART coverage in each age band. Give min_age and max_age from 5, 15, 25, "
                    "35, 45, 55 and 65"
                )
        clock = clock_of(parameters)
        check_schedules(intervention, clock, clock.step_of(parameters.years.last + 1))

    def held_constant(self, parameters: CountryParameters) -> str:
        return f"the population stays as it is in {parameters.demography[-1].year}, its last row"

    def idle_parts(
        self, parameters: CountryParameters, intervention: WithProgrammes
    ) -> Mapping[str, str]:
        return too_old(programmes_of(intervention), OLDEST)

    def rough_parts(self, intervention: WithProgrammes) -> Mapping[str, str]:
        return {
            key: f"is for only part of the ages {' and '.join(bands)}. The model gives it to that "
            "share of the whole age band, so it misses any difference in TB within the band, and "
            "may overstate what repeating it adds"
            for key, own in programmes_of(intervention).items()
            if isinstance(own, Screening | PreventiveTherapy) and (bands := split_bands(*own.ages))
        }

    def unused_parameters(
        self, parameters: CountryParameters, interventions: Sequence[WithProgrammes]
    ) -> Mapping[str, str]:
        has_hiv = any(row.prevalence for row in parameters.hiv_series)
        return {} if has_hiv else dict.fromkeys(("hiv", "art_series"), "hiv_series has no HIV")

    def run(self, batch: CountryBatch) -> Mapping[str, Floats]:
        return run_batch(batch)


def _baseline(parameters: CountryParameters) -> str:
    """In words, what is assumed after the data."""
    trends, projection, years = (
        parameters.trends,
        parameters.projection,
        recent_years(parameters.trends),
    )
    share = projection.continued_share
    decline = (
        f"{f'{share:.0%} of ' * (share < 1)}any decline in {trends.acts_on} over "
        f"{years[0]}-{years[-1]} goes on, halving every {projection.half_life_years:g} years"
        f"{' (the best fit has none)' * bool(recent_change(trends) > 0)}, "
    )
    recovery = "any setback since 2019 is made good, " * (trends.last_year >= COVID_YEAR)
    changes = decline * bool(share) + recovery
    return f"{changes}and other rates stay level" if changes else "its rates stay level"
