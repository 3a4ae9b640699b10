"""Results as sentences: how much, out of how many, how uncertain, and what is worth paying for."""

import math
from collections.abc import Iterator, Mapping, Sequence

from tbmodels.advice import listed
from tbmodels.core.outcomes import ALL
from tbmodels.core.programmes.services import SERVICES, USUAL_CARE
from tbmodels.messages.formatting import period_of, rounded
from tbmodels.messages.intervals import NONE, wording_of
from tbmodels.messages.words import capitalised, group_words, label_of_name
from tbmodels.presentation.appraisals import Row, as_percent, money, rows_of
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
    "contacts_screened": "screenings of contacts",
    "molecular_tests": "molecular tests",
    "second_line_starts": "courses of second-line treatment",
    "better_first_line_courses": "improved courses of first-line treatment",
    "better_second_line_courses": "improved courses of second-line treatment",
    "risk_reduction_years": "person-years of support that lowers risk",
}
BEATEN = {
    names.DOMINATED: "Another option does at least as much for no more money.",
    names.EXTENDEDLY_DOMINATED: "A mix of two other options does more for the money.",
}
MOST_OTHER_MEASURES, MOST_AMOUNTS = 3, 4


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


def choices_in(findings: Table) -> list[str]:
    """The best option at each threshold, or else along the frontier, and within each budget."""
    is_dalys = findings.where(measure=names.EFFECT)["unit"][0] == names.DALYS
    gain = "a DALY averted" if is_dalys else "a unit of effect"
    thresholds = list(findings.where(measure=names.EVPI))
    steps = list(findings.where(measure=names.ICER, status=names.FRONTIER))
    if len(thresholds) <= MOST_AMOUNTS:
        chosen, sentences = thresholds, [_at_threshold(findings, row, gain) for row in thresholds]
    else:
        chosen, sentences = steps, _along_the_frontier(findings, steps, gain)
    best, chances = (findings.where(measure=m) for m in (names.AFFORDABLE, names.STAYS_WITHIN))
    budgets = [_within_budget(findings, *rows) for rows in zip(best, chances, strict=True)]
    if len(budgets) > MOST_AMOUNTS:
        budgets[MOST_AMOUNTS:] = ["The appendix has the larger budgets."]
    return [*_harms(findings, [row["scenario"] for row in (*chosen, *best)]), *sentences, *budgets]


def _harms(findings: Table, chosen: Sequence[str]) -> list[str]:
    """An option can come out best by saving money alone."""
    effects = rows_of(findings, names.EFFECT)
    return [
        f"Choosing {_option(row)} does harm: it loses {rounded(-row['estimate'])} "
        f"{row['unit'].replace(names.DALYS, 'years of healthy life (DALYs)')}. Where it is called "
        "best below, that is only for the money that it saves."
        for row in (effects[name] for name in dict.fromkeys(chosen))
        if row["estimate"] < 0
    ]


def _option(row: Row) -> str:
    return names.option_in_words(str(row["scenario"]))


def _is_varied(findings: Table, measure: str) -> bool:
    return any(kind != NONE for kind in findings.where(measure=measure)["interval"])


def _at_threshold(findings: Table, row: Row, gain: str) -> str:
    chance = rows_of(findings, names.PROBABILITY, threshold=row["threshold"])[row["scenario"]]
    worth = f"{row['threshold']:,.15g} {money(findings)}"
    told = f"If {gain} is worth {worth}, the best choice is {_option(row)}."
    sure = f" Its chance of being the best of these options is {as_percent(chance)}."
    return told + sure if _is_varied(findings, names.BENEFIT) else told


def _along_the_frontier(findings: Table, steps: Sequence[Row], gain: str) -> list[str]:
    if len(steps) == 1:
        return [f"Whatever {gain} is worth, the best choice is {_option(steps[0])}."]
    return [
        f"If {gain} is worth nothing, the best choice is the cheapest, {_option(row)}."
        if math.isnan(row["estimate"])
        else f"From a worth of {rounded(row['estimate'])} {money(findings)}, it is {_option(row)}."
        for row in steps
    ]


def _within_budget(findings: Table, best: Row, chance: Row) -> str:
    told = names.within_budget(findings, best)
    if best["verdict"] == names.COMPARATOR or not _is_varied(findings, names.COST):
        return told
    return (
        f"{told} The chance that its cost, after any discounting, stays within that budget is "
        f"{as_percent(chance)}."
    )
