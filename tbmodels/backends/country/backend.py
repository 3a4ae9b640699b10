"""The country model behind the backend interface."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np

from tbmodels.advice import Advice, worded
from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.backends.country import plausibility
from tbmodels.backends.country.declaration import curve_of, declare
from tbmodels.backends.country.parameters import CountryParameters
from tbmodels.backends.country.trends import COVID_YEAR, recent_change, recent_years
from tbmodels.core.compartments.backend import DeclaredBackend
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.programmes.kinds import WithProgrammes
from tbmodels.core.schema import leaves, table_fields

NOT_HISTORY = ("place", "sources", "years", "steps_per_year", "projection")


class Country(DeclaredBackend[CountryParameters]):
    parameter_schema = CountryParameters
    title = "Any country, fitted to WHO's estimates (compartmental; our own, not a published model)"
    files = SHIPPED_FOLDER
    is_compared_by_default = False
    health_caveats = (worded("country-health"),)
    caveats: ClassVar[Mapping[str, str]] = {
        "demography": worded("synthetic-country"),
        "targets": worded("synthetic-targets"),
    }
    failure_hint = "Check that its rates are within the bounds of their shipped priors."

    def declare(self, parameters: CountryParameters) -> Declaration:
        return declare(parameters)

    def place_of(self, parameters: CountryParameters) -> str:
        return parameters.place.name

    def caveats_for(self, parameters: CountryParameters) -> list[str]:
        return [
            worded("not-a-forecast"),
            *_baseline_notes(parameters),
            worded("hiv-deaths-unfitted"),
            *_data_notes(parameters),
        ]

    def why_unfitted(self, parameters: CountryParameters) -> str:
        trends = parameters.trends
        changes = (own for trend in (trends.risk, trends.detection) for _, own in trend)
        return "" if any(changes) else worded("unfitted-country", place=parameters.place.name)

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
        super().check(parameters, intervention)

    def held_constant(self, parameters: CountryParameters) -> str:
        return f"the population stays as it is in {parameters.demography[-1].year}, its last row"

    def unused_parameters(
        self, parameters: CountryParameters, interventions: Sequence[WithProgrammes]
    ) -> Mapping[str, str]:
        has_hiv = any(row.prevalence for row in parameters.hiv_series)
        return {} if has_hiv else dict.fromkeys(("hiv", "art_series"), "hiv_series has no HIV")


def _baseline_notes(parameters: CountryParameters) -> Iterator[Advice]:
    """What is assumed after the data."""
    trends, projection = parameters.trends, parameters.projection
    recent = recent_years(trends)
    years = f"{recent[0]}-{recent[-1]}"
    if projection.continued_share:
        yield worded(
            "baseline-trend",
            year=trends.last_year,
            share=projection.continued_share,
            rate=trends.acts_on,
            years=years,
            half_life=projection.half_life_years,
        )
        if recent_change(trends) > 0:
            yield worded("baseline-no-decline", rate=trends.acts_on, years=years)
    else:
        yield worded("baseline-level", year=trends.last_year)
    if trends.last_year >= COVID_YEAR:
        yield worded("baseline-recovery", years=projection.recovery_years)


def _data_notes(parameters: CountryParameters) -> Iterator[Advice]:
    sources = dict(parameters.sources).values()
    credits = [
        f"{own.credit}, to {own.last_year}" if own.last_year else own.credit
        for own in sources
        if own.credit
    ]
    if credits:
        yield worded("data-credits", credits="; ".join(credits))
    for own in sources:
        if own.caveat:
            yield worded("doubtful-data" if own.file else "assumed-data", text=own.caveat)
