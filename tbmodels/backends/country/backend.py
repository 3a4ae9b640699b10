"""The country model behind the backend interface."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import numpy as np

from tbmodels.advice import Advice, advise, worded
from tbmodels.backends import SHIPPED_FOLDER
from tbmodels.backends.country import plausibility
from tbmodels.backends.country.declaration import curve_of, declare
from tbmodels.backends.country.parameters import CountryParameters
from tbmodels.backends.country.trends import recent_change, recent_years, trend_end
from tbmodels.core.compartments.backend import DeclaredBackend
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.national import COVID_YEAR
from tbmodels.core.programmes.kinds import WithProgrammes
from tbmodels.core.schema import leaves, replaced, table_fields

FIRST_STRUCTURE = "country-structure-1"
NAMED_BASELINES = ["trend", "services_held"]
KEYS_OF_BASELINES = {
    "trend": ("incidence_change",),
    "continued_risk": ("continued_share", "half_life_years", "recovery_years"),
}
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
    keys_outside_fit = (
        *("cascade", "contacts", "risk_groups", "treatment.success", "treatment.hiv_share"),
        "resistance.second_line_success",
    )
    failure_hint = "Check that its rates are within the bounds of their shipped priors."

    def declare(self, parameters: CountryParameters) -> Declaration:
        return declare(parameters)

    def file_under(self, name: str, given: Mapping[str, object]) -> str:
        given = {key.lower(): own for key, own in given.items()}
        # Whatever init or a command has written names its place, and needs no value of ours.
        if name != FIRST_STRUCTURE and not given.keys() & {"structure", "place"}:
            advise("structure-not-named")
        return FIRST_STRUCTURE if given.get("structure", 1) == 1 else name

    def batch_size(self, parameters: CountryParameters) -> int:
        # The full model's runs are slow enough for the 64 chains of a fit to fill two cores.
        return self.runs_per_batch if parameters.structure == 1 else self.runs_per_batch // 2

    def place_of(self, parameters: CountryParameters) -> str:
        return parameters.place.name

    def caveats_for(self, parameters: CountryParameters) -> list[str]:
        return [
            worded("not-a-forecast"),
            *_baseline_notes(parameters),
            worded("hiv-deaths-unfitted"),
            *_structure_notes(parameters),
            *_data_notes(parameters),
            *plausibility.missed_ratios(parameters),
        ]

    def why_unfitted(self, parameters: CountryParameters) -> str:
        trends = parameters.trends
        changes = (own for trend in (trends.risk, trends.detection) for _, own in trend)
        return "" if any(changes) else worded("unfitted-country", place=parameters.place.name)

    def doubts_of_fit(self, parameters: CountryParameters) -> list[str]:
        return list(plausibility.doubts(parameters))

    def doubts_of_baseline(
        self, parameters: CountryParameters, seen: Mapping[int, float]
    ) -> list[str]:
        if parameters.projection.baseline != "continued_risk":
            return []  # the user has chosen it by name
        return list(plausibility.stray_baseline(parameters, seen))

    def fitted_history(self, parameters: CountryParameters) -> Mapping[str, object]:
        values = {leaf.key: leaf.value for leaf in leaves(parameters)}
        later = {*NOT_HISTORY, *self.keys_outside_fit}
        history = {key: own for key, own in values.items() if not {key, key.split(".")[0]} & later}
        for key in table_fields(CountryParameters):
            history[key] = [row for row in values[key] if row.year <= parameters.trends.last_year]
        return history

    def baselines(self, parameters: CountryParameters) -> Mapping[str, CountryParameters]:
        projection = parameters.projection
        others = ["services_held"] if projection.incidence_change is None else NAMED_BASELINES
        return {
            name: replaced(parameters, {"projection.baseline": name})
            for name in (projection.baseline, *others)
        }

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
        unused = {}
        if not any(row.prevalence for row in parameters.hiv_series):
            unused = dict.fromkeys(("hiv", "art_series"), "hiv_series has no HIV")
        for baseline, keys in KEYS_OF_BASELINES.items():
            if parameters.projection.baseline != baseline:
                reason = f"projection.baseline is not {baseline}"
                unused |= {f"projection.{key}": reason for key in keys}
        return unused | {"structure": "only a file can choose it"}


def _baseline_notes(parameters: CountryParameters) -> Iterator[Advice]:
    """What is assumed after the data."""
    trends, projection = parameters.trends, parameters.projection
    if projection.baseline == "trend":
        change, until = projection.incidence_change, trend_end(trends)
        yield worded("baseline-line", year=trends.last_year, change=change, until=until)
    elif projection.baseline == "services_held":
        yield worded("baseline-services-held", year=trends.last_year)
    else:
        yield from _continued_risk_notes(parameters)


def _continued_risk_notes(parameters: CountryParameters) -> Iterator[Advice]:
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


def _structure_notes(parameters: CountryParameters) -> Iterator[Advice]:
    if parameters.structure == 1:
        yield worded("first-structure")
    if parameters.disease.counted_at == "symptoms":
        yield worded("cases-at-symptoms")
    if (share := parameters.disease.recorded_deaths) is not None:
        yield worded("deaths-on-scale", share=share)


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
