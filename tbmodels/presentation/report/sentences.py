"""A row of results as a sentence: how much, out of how many, and how uncertain."""

import math
from collections.abc import Iterator, Mapping

from tbmodels.advice import listed
from tbmodels.core.outcomes import ALL
from tbmodels.core.programmes.services import SERVICES, USUAL_CARE
from tbmodels.messages.formatting import period_of, rounded
from tbmodels.messages.intervals import NONE, wording_of
from tbmodels.messages.words import capitalised, group_words, label_of_name
from tbmodels.presentation.appraisals import Row, rows_of
from tbmodels.results import appraisals as names
from tbmodels.study.scenarios import BASELINE
from tbmodels.tables.output import Table

AVERTED = {"cases": "TB cases", "deaths": "TB deaths"}
GIVEN = {
    "people_screened": "screenings",
    "therapy_courses": "courses of preventive therapy",
    "vaccine_doses": "vaccine doses",
    "false_positive_treatments": "treatments of people who do not have TB",
    "household_visits": "household visits",
}
BEATEN = {
    names.DOMINATED: "Another option does at least as much for no more money.",
    names.EXTENDEDLY_DOMINATED: "A mix of two other options does more for the money.",
}
MOST_OTHER_MEASURES = 3


def of_effects(effects: Table, totals: Table | None, each_group: bool) -> list[str]:
    """For one scenario. `totals` has its comparator's cases and deaths, if they were saved."""
    groups = [effects.where(group=name) for name in effects.distinct("group")]
    parts = groups if each_group else [effects]
    sentences = [
        text for own in parts for noun in AVERTED for text in _of_averted(noun, own, totals)
    ]
    sentences = sentences or [text for own in parts for text in _of_other_measures(own)]
    given = [
        f"{rounded(abs(row['estimate']))} {'more' if row['estimate'] > 0 else 'fewer'} {what}"
        for name, what in GIVEN.items()
        for row in effects.where(measure=name)
        if abs(row["estimate"]) > 0
    ]
    return [*sentences, f"It takes {listed(given, len(given))}."] if given else sentences


def with_group(words: str, group: str) -> str:
    """With the group after them in brackets, unless it is everyone."""
    return words if group == ALL else f"{words} ({group_words(group)})"


def _main_row(rows: Table) -> Row | None:
    return next(iter(rows.where(group=ALL)), None) or next(iter(rows), None)


def _of_averted(noun: str, effects: Table, totals: Table | None) -> Iterator[str]:
    count, share = (
        _main_row(effects.where(measure=f"{noun}_averted{end}")) for end in ("", "_percent")
    )
    if not (row := count or share):
        return
    place = {"measure": row["measure"], "group": row["group"]}
    total = next(iter(totals.where(**place)), None) if totals else None
    things = with_group(AVERTED[noun], row["group"])
    yield _averted(row, things, total["estimate"] if total else None, share if count else None)
    if total and total["counts_only"] and noun == _nouns_in(effects)[-1]:
        yield f"These numbers count only {total['counts_only']}."


def _nouns_in(effects: Table) -> list[str]:
    return [
        noun for noun in AVERTED if any(m.startswith(f"{noun}_averted") for m in effects["measure"])
    ]


def _averted(row: Row, things: str, total: float | None, share: Row | None = None) -> str:
    """`row` is a count or a percentage. `share` is the percentage that goes with a count."""
    if math.isnan(row["estimate"]):
        return f"The effect on {things} is undefined."
    sign = -1 if row["estimate"] < 0 else 1
    mark = "%" if row["unit"] == "percent" else ""
    amount, verb = rounded(sign * row["estimate"]) + mark, "averts" if sign > 0 else "adds"
    if total is None and not mark:
        claim = f"{amount} {things}, compared with {_comparator(row)}"
    else:
        whole = things if total is None else f"{rounded(total)} {things}"
        claim = f"{amount} {'of' if sign > 0 else 'to'} the {whole} expected {_against(row)}"
    sentences = [capitalised(f"{_when(row)}it {verb} {claim} ({_range(row, sign, mark)}).")]
    if share and sign * share["estimate"] > 0:
        change = "fall" if sign > 0 else "rise"
        sentences.append(f"That is a {change} of {rounded(sign * share['estimate'])}%.")
    if _has_range(row) and row["lower"] < 0 < row["upper"]:
        sentences.append("The range includes both a gain and a loss.")
    return " ".join(sentences)


def _when(row: Row) -> str:
    if "-" in (years := period_of(row)):
        return f"From {years.replace('-', ' to ')}, "
    return f"In {years}, " if years else ""


def _comparator(row: Row) -> str:
    return "the baseline" if row["versus"] == BASELINE else str(row["versus"])


def _against(row: Row) -> str:
    return f"{'in' if row['versus'] == BASELINE else 'under'} {_comparator(row)}"


def _has_range(row: Row) -> bool:
    is_stated = row.get("interval", NONE if row["lower"] == row["upper"] else "") != NONE
    return is_stated and not math.isnan(row["lower"] + row["upper"])


def _range(row: Row, sign: int = 1, mark: str = "") -> str:
    if not _has_range(row):
        return "no range was worked out"
    low, high = (rounded(end) + mark for end in sorted(sign * row[e] for e in ("lower", "upper")))
    return f"95% range {low} to {high}, {wording_of(row.get('interval')).cause}"


def _of_other_measures(effects: Table) -> list[str]:
    """For a table without cases or deaths averted."""
    chosen = [m for m in effects.distinct("measure") if m not in SERVICES or m in USUAL_CARE]
    rows = (_main_row(effects.where(measure=name)) for name in chosen[:MOST_OTHER_MEASURES])
    return [_of_measure(row) for row in rows if row]


def _of_measure(row: Row) -> str:
    scope = [label_of_name(row["measure"].removesuffix("_percent")), period_of(row)]
    if row["group"] != ALL:
        scope.append(group_words(row["group"]))
    value = f"{rounded(row['estimate'])} {row['unit']} ({_range(row)})"
    told = "undefined" if math.isnan(row["estimate"]) else value
    return f"{', '.join(filter(None, scope))}, against {_comparator(row)}: {told}."


def of_costs(findings: Table, scenario: str, totals: Mapping[str, float] | None) -> list[str]:
    """With `totals`, which are the comparator's if they were saved, cases and deaths come first."""
    own = {row["measure"]: row for row in findings.where(scenario=scenario)}
    cost, effect = own[names.COST], own[names.EFFECT]
    is_dalys = effect["unit"] == names.DALYS
    total = rows_of(findings, names.TOTAL_DALYS).get(cost["versus"])
    sentences = [
        _averted(own[name], things, totals.get(f"tb_{noun}"))
        for noun, things in AVERTED.items()
        if (name := f"tb_{noun}_averted") in own and totals is not None
    ]
    if is_dalys:
        things = "DALYs from TB and HIV"
        sentences.append(_averted(effect, things, total["estimate"] if total else None))
    else:
        sentences.append(f"Its extra effect is {rounded(effect['estimate'])} ({_range(effect)}).")
    sign = -1 if cost["estimate"] < 0 else 1
    amount = f"{rounded(sign * cost['estimate'])} {cost['unit']}"
    claim = f"costs {amount} more than" if sign > 0 else f"costs {amount} less than"
    sentences.append(f"It {claim} {_comparator(cost)} ({_range(cost, sign)}).")
    ratio = own[names.AVERAGE_RATIO]
    if sign > 0 and effect["estimate"] > 0 and not math.isnan(ratio["estimate"]):
        sentences[-1] += f" That is {rounded(ratio['estimate'])} {ratio['unit']}."
    step = own[names.ICER]
    if step["versus"] not in ("", cost["versus"]) and not math.isnan(step["estimate"]):
        sentences[-1] += (
            f" As a step up from {step['versus'].replace('+', ' + ')}, the next cheaper option "
            f"that is worth having, it costs {rounded(step['estimate'])} {step['unit']}."
        )
    if beaten := BEATEN.get(cost["status"]):
        sentences[-1] += f" {beaten}"
    return sentences
