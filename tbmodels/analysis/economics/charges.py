"""Which of a file's costs each scenario pays, and when."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from tbmodels.advice import listed
from tbmodels.core.arrays import Flags, Floats
from tbmodels.core.errors import InputError
from tbmodels.core.programmes.kinds import programmes_of
from tbmodels.core.programmes.programme import Delivered, Programme
from tbmodels.core.programmes.services import givers_of
from tbmodels.messages.names import spelled
from tbmodels.study.costs import CostFile
from tbmodels.study.costs_schema import Cost, FixedCosts, ScenarioCosts
from tbmodels.study.documents import flattened, is_under
from tbmodels.study.scenarios import without_names
from tbmodels.study.study import Scenario, Study

PROGRAMMES = "programmes."


class TwoPricesError(InputError):
    """A scenario gives one service at two prices."""


# Dates in decimal years. The end is not included, and may be infinite.
Span: TypeAlias = tuple[float, float]


class Price(NamedTuple):
    key: str
    cost: Cost


class Payment(NamedTuple):
    """Paid at its start if it has no end, and otherwise at its price for each year."""

    price: Price
    start: float
    end: float | None

    def times_paid(self, window: range) -> Floats:
        if self.end is None:
            return np.array([year == math.floor(self.start) for year in window], float)
        return np.array([max(min(self.end, y + 1) - max(self.start, y), 0) for y in window], float)


class OwnPrice(NamedTuple):
    """In place of the usual one, in each calendar year in which a scenario's work goes on."""

    price: Price
    start: float
    end: float


@dataclass(frozen=True)
class Charges:
    """Those of one scenario."""

    unit_prices: Mapping[str, Price]
    own_prices: Mapping[str, OwnPrice]
    payments: Sequence[Payment]

    @property
    def dated(self) -> list[OwnPrice | Payment]:
        return [*self.own_prices.values(), *self.payments]

    @property
    def prices(self) -> list[Price]:
        return [*self.unit_prices.values(), *(own.price for own in self.dated)]

    def at_own_price(self, service: str, window: range) -> Flags:
        own = self.own_prices.get(service)
        return np.array([own is not None and own.start < y + 1 and y < own.end for y in window])


class _Entry(NamedTuple):
    key: str
    costs: ScenarioCosts
    spans: list[Span]


def charges_of(study: Study, arm: Scenario, costs: CostFile, window: range) -> Charges:
    """What a scenario pays. Work that would be free, or has two prices, is refused."""
    spans, values = _spans_by_part(study, arm), costs.values
    payments: list[Payment] = []
    covered = {key for key in spans if _is_counted(study, arm, key)}
    entries: dict[str, _Entry] = {}
    for name in study.scenarios.behind(arm.name):
        if (written := spelled(name, values.scenarios, costs.label)) not in values.scenarios:
            continue
        every, own = _parts_of(study, name)
        behind = study.scenarios.behind(name)
        covered.update(key for key in every if key in spans and _setter(study, arm, key) in behind)
        present = [span for key in own or every or spans for span in spans.get(key, ())]
        if not every and not present:
            present = [(window.start, math.inf)]
        if present:  # a later scenario may have removed all that it did
            entries[name] = _Entry(f"scenarios.{written}", values.scenarios[written], present)
            payments += _payments(*entries[name])
    for key, periods in spans.items():
        written = spelled(key.removeprefix(PROGRAMMES), values.programmes, costs.label)
        if key.startswith(PROGRAMMES) and written in values.programmes:
            covered.add(key)
            payments += _payments(PROGRAMMES + written, values.programmes[written], periods)
    if free := [key for key in spans if key not in covered]:
        raise InputError(_uncosted(study, arm, free[0], costs))
    usual = {name: Price(f"unit_costs.{name}", own) for name, own in values.unit_costs.items()}
    return Charges(usual, _own_prices(study, arm, entries, spans, costs.label), payments)


def _is_counted(study: Study, arm: Scenario, key: str) -> bool:
    programme = programmes_of(arm.intervention).get(key)
    return not programme.has_uncounted_work if programme else key in study.backend.counted_parts


def _parts_of(study: Study, name: str) -> tuple[list[str], list[str]]:
    """All of a scenario's parts, and those that its own keys set."""
    every = list(study.backend.starts(study.parameters, study.intervention(name)))
    keys = [key for key, _ in flattened(study.scenarios.own_keys(name))]
    return every, [part for part in every if any(is_under(key, part) for key in keys)]


def _setter(study: Study, arm: Scenario, key: str) -> str:
    """The scenario that has the last word on a part."""
    parts = {name: _parts_of(study, name) for name in study.scenarios.behind(arm.name)}
    setters = [name for name, (_, own) in parts.items() if key in own]
    holders = (name for name, (every, _) in parts.items() if key in every)
    return setters[-1] if setters else next(holders, arm.name)


def _payments(key: str, entry: FixedCosts, spans: Sequence[Span]) -> Iterator[Payment]:
    start, _ = _whole(spans)
    if entry.start_up:
        yield Payment(Price(f"{key}.start_up", entry.start_up), start, None)
    if entry.per_year:
        for span in (
            [(start, start + entry.for_years)] if entry.for_years else _without_overlaps(spans)
        ):
            yield Payment(Price(f"{key}.per_year", entry.per_year), *span)


def _uncosted(study: Study, arm: Scenario, key: str, costs: CostFile) -> str:
    name = _setter(study, arm, key)
    quoted = name if name.replace("-", "").replace("_", "").isalnum() else f'"{name}"'
    return (
        f"{costs.label}: the scenario {name} has no costs, and its {key} gives no counted "
        f"service, so it would be free. Add [scenarios.{quoted}] with its own start_up or "
        "per_year, even if that is 0. The costs of any scenario that it includes are added."
    )


def _own_prices(
    study: Study,
    arm: Scenario,
    entries: Mapping[str, _Entry],
    by_part: Mapping[str, list[Span]],
    label: str,
) -> dict[str, OwnPrice]:
    """A model counts all of a service together, so a scenario can have only one price for it."""

    def givers(name: str, service: str) -> int:
        intervention = study.intervention(name)
        own = study.backend.own_services(intervention)
        return len(givers_of(intervention, own).get(service, ()))

    setters: dict[str, dict[str, Price]] = {}
    spans: dict[str, list[Span]] = {}
    for name, entry in entries.items():
        for service, cost in entry.costs.unit_costs.items():
            own = setters.setdefault(service, {})
            for included in study.scenarios.behind(name):
                own.pop(included, None)
            own[name] = Price(f"{entry.key}.unit_costs.{service}", cost)
            # What it includes may give the service for longer than its own parts do.
            parts = _parts_of(study, name)[0] if givers(name, service) else []
            spans.setdefault(service, []).extend(entry.spans)
            spans[service] += [span for key in parts for span in by_part.get(key, ())]
    for service, own in setters.items():
        has_others = givers(arm.name, service) > sum(givers(name, service) for name in own)
        if has_others or len({price.cost for price in own.values()}) > 1:
            keys = [price.key for price in own.values()]
            if has_others:
                keys.append(f"unit_costs.{service}")
            raise TwoPricesError(
                f"{label}: {arm.name} has two prices for {service} ({listed(keys)}), but the "
                "model counts them all together. Write it as a scenario that includes its parts, "
                "and give that their average price."
            )
    # Equal prices have draws of their own, so the order of a package's parts must not pick one.
    work = {name: without_names(study.intervention(name)) for name in entries}
    return {
        service: OwnPrice(own[min(own, key=work.__getitem__)], *_whole(spans[service]))
        for service, own in setters.items()
    }


def optional_services(study: Study, arms: Sequence[Scenario]) -> set[str]:
    """Those of usual care that need no price, so that a file which lacks them still works."""
    backend = study.backend
    given = (givers_of(arm.intervention, backend.own_services(arm.intervention)) for arm in arms)
    return set(backend.usual_services(study.parameters)).difference(*given)


def check_priced(
    arms: Sequence[Scenario],
    charges: Sequence[Charges],
    used: Mapping[str, Floats],
    window: range,
    label: str,
) -> None:
    """Refuse a service that is used and has no price. `used` has totals by arm and year."""
    lacking: dict[str, str] = {}
    for service, totals in used.items():
        for arm, own, yearly in zip(arms, charges, totals, strict=True):
            if service not in own.unit_prices and yearly[~own.at_own_price(service, window)].any():
                lacking.setdefault(service, arm.name)
    if lacking:
        told = ", ".join(f"{service} (in {name})" for service, name in lacking.items())
        raise InputError(
            f"{label}: unit_costs: these are used, and have no price: {told}. Add a line for each "
            f"under [unit_costs], such as {next(iter(lacking))} = 100, or 0 if it is free."
        )


def _spans_by_part(study: Study, arm: Scenario) -> dict[str, list[Span]]:
    """When the work of each part goes on."""
    starts = study.starts(arm)
    ends = study.backend.own_ends(study.parameters, arm.intervention)
    own = {key: [(start, ends.get(key, math.inf))] for key, start in starts.items()}
    return own | {
        key: _spans_of(programme, study.parameters.years.reference)
        for key, programme in programmes_of(arm.intervention).items()
    }


def _spans_of(programme: Programme, reference: int) -> list[Span]:
    start, end = programme.start(reference), programme.end(reference)
    is_campaign = isinstance(programme, Delivered) and programme.is_in_rounds
    if is_campaign and not getattr(programme, "years_between_rounds", None):
        return [(start, min(end, start + (programme.years_to_reach or 1.0)))]
    if not programme.table:
        return [(start, end)]
    last = max(programme.table[-1].year, int(start))
    years = (
        (max(year, start), min(year + 1 if year < last else math.inf, end))
        for year in range(int(start), last + 1)
        if programme.coverage_in(year)
    )
    return [(since, until) for since, until in years if since < until] or [(start, start)]


def _without_overlaps(spans: Sequence[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


def _whole(spans: Sequence[Span]) -> Span:
    return min(start for start, _ in spans), max(end for _, end in spans)
