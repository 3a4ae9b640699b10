"""The years that a contrast covers, and making the model report them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

from tbmodels.advice import listed
from tbmodels.core.backend import Backend
from tbmodels.core.errors import InputError
from tbmodels.core.outcomes import Measure
from tbmodels.core.programmes.kinds import HORIZON, named_programmes
from tbmodels.core.programmes.services import givers_of, service_measures
from tbmodels.core.schema import Section
from tbmodels.messages.formatting import period
from tbmodels.study.documents import last_to_set
from tbmodels.study.study import Scenario, Study

Window: TypeAlias = str | int | Sequence[int] | None


def window_from(given: Window) -> range | None:
    """From "2027-2050", one year, a pair of years or a range. Both ends are included."""
    if given is None:
        return None
    if isinstance(given, range) and given.step == 1 and given:
        return given
    text = "-".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    match = re.fullmatch(r"\s*([0-9]{4})\s*(?:[-\u2013:,]\s*([0-9]{4})\s*)?", text)
    if not match:
        raise InputError(f"--window {text}: give the first and last whole years, like 2027-2050.")
    first, last = int(match[1]), int(match[2] or match[1])
    if last < first:
        raise InputError(f"--window {text}: the last year must not be before the first.")
    return range(first, last + 1)


def reporting(study: Study, years: Iterable[int]) -> Study:
    """The study with its output widened to these years. Raises ValueError if it cannot be."""
    every = [*years, study.years[0], study.years[-1]]
    return study.over_years(min(every), max(every))


def reporting_window(study: Study, window: range, alone: bool = False) -> Study:
    """With `alone`, the study's own years are not kept."""
    ends = window[0], window[-1]
    try:
        return study.over_years(*ends) if alone else reporting(study, ends)
    except ValueError as error:
        raise InputError(
            f"--window {period(window)}: {study.model} cannot run those years: {error}"
        ) from None


def last_year_for(study: Study, *names: str) -> int:
    """A programme that does not fit within the run takes it on to 2050.

    If the user has set `years.last`, only one that starts after it does.
    """
    last = study.years[-1]
    programmes = [p for name in names for p in named_programmes(study.intervention(name)).values()]
    if not programmes:
        return last
    reference = study.parameters.years.reference
    start = int(max(own.start(reference) for own in programmes))
    is_chosen = last != study.shipped_values.get("years", {}).get("last")
    is_chosen |= last_to_set("years.last", study.layers) == "--set"
    outlasts = not is_chosen and max(own.last_date(reference) for own in programmes) > last + 1
    return max(HORIZON, start, last) if start > last or outlasts else last


def reporting_programmes(study: Study, *names: str) -> Study:
    """The study, run on for as long as these scenarios' programmes need."""
    last = last_year_for(study, *names)
    try:
        return reporting(study, [last])
    except ValueError as error:
        raise InputError(
            f"The programmes of {listed(names)} need a run to {last}, which {study.model} cannot "
            f"make: {error} Start them sooner, or choose the years with --window."
        ) from None


def reporting_starts(study: Study, scenarios: Iterable[Scenario]) -> Study:
    """So that `years.first`, which only trims the output, cuts nothing from an effect."""
    starts = [int(start) for scenario in scenarios for start in study.starts(scenario).values()]
    # A start before the run's own leaves the window as it is, and the table says so.
    with suppress(ValueError):
        return reporting(study, [min([*starts, study.years[0]])])
    return study


def reporting_measures(study: Study, measures: Iterable[Measure]) -> Study:
    """For measures that read a yearly outcome in a year of their own."""
    for measure in measures:
        if measure.years and any(study.is_yearly(name) for name in measure.needs):
            try:
                study = reporting(study, (measure.years[0], measure.years[-1]))
            except ValueError as error:
                raise InputError(
                    f"{measure.name} is for {period(measure.years)}, which {study.model} cannot "
                    f"run: {error}"
                ) from None
    return study


def usual_window(study: Study, scenario: Scenario, comparator: Scenario, last: int) -> range:
    """From the year in which the earlier arm starts. An arm that sets nothing has no start."""
    arms = [arm for arm in (scenario, comparator) if study.starts(arm)] or [scenario]
    spans = [study.backend.effect_years(study.parameters, arm.intervention) for arm in arms]
    last = min(max(span[-1] for span in spans), last)
    return range(min(last, *(span.start for span in spans)), last + 1)


def measures_over(
    backend: Backend[Any, Any], parameters: Section, arms: tuple[Section, Section], window: range
) -> list[Measure]:
    """A contrast's measures. One that a model made for years of its own keeps them."""
    spans = [backend.effect_years(parameters, arm) for arm in arms]
    own = [
        measure.over(window)
        if measure.over and any(measure.over(span).years == measure.years for span in spans)
        else replace(measure, over=None)
        for measure in backend.measures_against(parameters, *arms)
    ]
    scenario, comparator = (givers_of(arm, backend.own_services(arm)) for arm in arms)
    counts = service_measures(backend.outcomes(parameters), scenario, comparator, window)
    return own + [count for count in counts if all(count.name != other.name for other in own)]
