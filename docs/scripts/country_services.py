"""The country model's care beside what WHO reports, and its contacts beside those of households."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pages import table

import tbmodels
from tbmodels.study.countries.assembly import Assembled
from tbmodels.study.countries.care import success_of
from tbmodels.study.countries.contacts import reported
from tbmodels.study.countries.counts import Figure, by_year, latest_ratio, recent
from tbmodels.tables.published import care as who

HOMES = {"kind": "contact_investigation", "start_year": 2027, "coverage": 0.8, "sensitivity": 0.8}
WINDOW, RUNS = "2027-2035", 100
# By outcome: its name, the form of its values, and what the model takes from WHO's figure.
COMPARED = {
    "treatment_success": ("Treatment success", ".0%", "It is an input."),
    "second_line_success": ("Second-line success", ".0%", "It is an input."),
    "second_line_starts": (
        "Second-line starts",
        ",.0f",
        "Their share of resistant patients is an input, and resistance is fitted.",
    ),
    "contacts_screened": ("Contacts screened", ",.0f", "Their share of all contacts is an input."),
    "contact_yield": (
        "Contact yield",
        ".1%",
        "Nothing. The model's follows from two assumed inputs, and from prevalence.",
    ),
}


def _latest(counts: dict[int, float]) -> Figure | None:
    return Figure(counts[max(counts)], [max(counts)]) if counts else None


def reported_care(found: Assembled) -> dict[str, Figure]:
    """Each figure that the files have, with its years. Counts are for one year."""
    outcomes, notified, contacts = (
        recent(found.subject, found.sheets.get(name))
        for name in ("outcomes", "notifications", "contacts")
    )
    starts = (_latest(by_year(notified, *names)) for names in who.SECOND_LINE_STARTS)
    screened = reported(contacts, who.SCREENED)
    figures = {
        "treatment_success": success_of(outcomes, who.EVERYONE),
        "second_line_success": success_of(outcomes, who.SECOND_LINE),
        "second_line_starts": next(filter(None, starts), None),
        "contacts_screened": _latest(screened),
        "contact_yield": latest_ratio(reported(contacts, who.FOUND), screened),
    }
    return {name: figure for name, figure in figures.items() if figure}


def measured(study: tbmodels.Study, found: Assembled) -> dict[str, Any]:
    """The yields of contacts, and for each of WHO's figures the model's in the same last year."""
    run = tbmodels.simulate(study, scenario={"homes": HOMES}, group="all", jobs=1)

    def value(outcome: str, year: int) -> float:
        return float(run.where(outcome=outcome, year=year)["value"][0])

    pairs = {
        name: (value(name, figure.years[-1]), figure.value)
        for name, figure in reported_care(found).items()
        if name in study.outcomes
    }
    return pairs | {
        "yield today": value("contact_yield", 2026),
        "yield of programme": value("contact_yield", 2028),
    }


def comparison_table(countries: Sequence[dict[str, Any]]) -> str:
    rows = []
    for key, (name, form, taken) in COMPARED.items():
        ours, theirs = np.transpose([own[key] for own in countries if key in own and own[key][1]])
        spreads = [
            "{:{form}} ({:{form}} to {:{form}})".format(
                *np.percentile(own, [50, 0, 100]), form=shown
            )
            for own, shown in ((ours, form), (theirs, form), (ours / theirs, ".2f"))
        ]
        rows.append([name, len(ours), *spreads, taken])
    header = ["Median (range)", "Countries", "The model", "WHO", "The model over WHO"]
    return table([*header, "What the model takes from WHO's figure"], rows)


def _households(study: tbmodels.Study, limits: dict[str, Any]) -> list[str]:
    plain = HOMES | limits
    scenarios = {"baseline": {}, "plain": plain, "therapy": plain | {"therapy": {"regimen": "3HP"}}}
    changes = {f"scenarios.{name}.programmes.own": own for name, own in scenarios.items() if own}
    runs = RUNS if study.is_stochastic else 1
    run = tbmodels.simulate(
        study, set=changes, scenario=list(scenarios), window=WINDOW, group="all", runs=runs
    )

    def total(outcome: str, name: str) -> float:
        return float(run.where(outcome=outcome, scenario=name)["value"].sum())

    cases, screened = total("tb_cases", "baseline"), total("contacts_screened", "plain")
    averted = {name: cases - total("tb_cases", name) for name in ("plain", "therapy")}
    return [
        f"{1e5 * cases / total('population', 'baseline'):,.0f}",
        f"{screened / total('treatment_starts', 'plain'):.1f}",
        f"{total('found_by_screening', 'plain') / screened:.1%}",
        *(f"{own / cases:.1%}" for own in averted.values()),
        *(f"{1000 * own / total('contacts_screened', name):.0f}" for name, own in averted.items()),
    ]


def households_table(country: tbmodels.Study) -> str:
    """The published models screen no contacts today, so here the country does not either."""
    nothing = dict.fromkeys(("screened_share", "therapy_under_5", "therapy_from_5"), 0.0)
    country = tbmodels.load(country, set={"contacts": nothing})
    columns = {
        "`zamstar`": _households(tbmodels.load("zamstar", set={"years.reference": 2027}), {}),
        "`clinic`, which has only adults": _households(tbmodels.load("clinic"), {}),
        f"`country`, for {country.parameters.place.name}": _households(country, {}),
        "The same, for adult contacts": _households(country, {"min_age": 15}),
    }
    names = [
        "Incidence per 100,000",
        "Contacts screened for each start of treatment",
        "Yield",
        "Cases averted, without therapy",
        "Cases averted, with 3HP",
        "Cases averted for 1,000 contacts, without therapy",
        "Cases averted for 1,000 contacts, with 3HP",
    ]
    return table([WINDOW, *columns], zip(names, *columns.values(), strict=True))
