"""Each scenario of a report: its own words, what was modelled, and what every result says of it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from tbmodels.core.errors import InputError
from tbmodels.core.programmes.kinds import named_programmes
from tbmodels.core.schema import Leaf, Section, leaves
from tbmodels.messages.formatting import as_given
from tbmodels.messages.words import label_of_name, swept_words, words_of
from tbmodels.presentation.appraisals import MOST_OPTIONS, leading_options, rows_of
from tbmodels.presentation.kinds import Kind, shows_each_group
from tbmodels.presentation.report import sentences
from tbmodels.presentation.report.inputs import option_values
from tbmodels.presentation.report.setting import origin_of
from tbmodels.presentation.report.sources import SWEPT, Material
from tbmodels.results import appraisals as names
from tbmodels.results.interval_notes import intervals_explained
from tbmodels.study.documents import flattened
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study

THE_BASELINE = "The baseline is the course of TB that the model expects without any scenario."
DALYS = (
    "A DALY, or disability-adjusted life year, is a year of healthy life that is lost. Costs and "
    "DALYs are means, and costs are what is left after savings."
)
MEDIANS = (
    "Over an ensemble, cases and deaths are medians, so a number and its percentage need not "
    "divide exactly."
)
MOST_ROWS_LISTED = 6
# A programme's effect rests on these, so they are shown even if they have their defaults.
ALWAYS_SHOWN = ("efficacy", "protection", "duration_years", "specificity", "treated_share")
# The words before and after a value, for keys that do not read well as they are.
PHRASES = {
    "start_year": ("starting in", ""),
    "end_year": ("no longer acting from", ""),
    "for_years": ("for", "years"),
    "every_years": ("in rounds", "years apart"),
    "years_to_reach": ("phased in over", "years"),
    "duration_years": ("lasting", "years"),
    "min_age": ("from age", ""),
    "later_rounds": ("later rounds reach", "people"),
    "hiv": ("HIV status", ""),
    "group": ("for", ""),
    "strain": ("for", "TB"),
    "factor": ("risk of disease times", ""),
}
OVERLAPS = {
    "same_people": "they reach the same people",
    "independent": "they choose their people independently",
    "different_people": "they reach different people",
}


@dataclass
class Account:
    name: str
    description: str = ""
    settings: list[str] = field(default_factory=list)
    findings: list[tuple[str, list[str]]] = field(default_factory=list)
    """Sentences, under what tells them from the scenario's others: a model, a value, a folder."""


def accounts_of(materials: Sequence[Material]) -> list[Account]:
    """Two results that mean different things by one name get an account each."""
    accounts: list[Account] = []

    def account(material: Material, model: str, name: str) -> Account:
        study, swept = material.models[model], material.swept_key
        new = Account(name)
        if study:
            with suppress(InputError):  # a row's name need not be a scenario of the study
                new.description = _description(study, name)
                new.settings = _settings(study, name, swept)
        for own in accounts:
            if own.name == name and (own.settings == new.settings or not study):
                return own
        accounts.append(new)
        return new

    several_models = len({model for own in materials for model in own.models}) > 1
    has_effects = any(own.kind is Kind.EFFECTS for own in materials)
    for kind in (Kind.EFFECTS, Kind.ECONOMICS, Kind.TRAJECTORIES):
        alike = [own for own in materials if own.kind is kind]
        for material in alike:
            for model, name in _scenarios_in(material):
                own = account(material, model, name)
                source = f"from {material.name}" if len(alike) > 1 else ""
                origin = origin_of(material, model) if several_models else ""
                for label, told in _findings(material, model, name, has_effects):
                    own.findings.append((", ".join(filter(None, [source, origin, label])), told))
    return accounts


def how_to_read(materials: Sequence[Material]) -> list[str]:
    """What the words in the accounts mean."""
    effects = [own.table for own in materials if own.kind is Kind.EFFECTS]
    has_a_model = any(names.OTHER_PROGRAM not in own.models for own in materials)
    told = [THE_BASELINE] if has_a_model else []
    told += [text for table in effects for text in intervals_explained(table)]
    if any("parameters" in row.get("interval", "") for table in effects for row in table):
        told.append(MEDIANS)
    if any(own.kind is Kind.ECONOMICS and own.studies for own in materials):
        told.append(DALYS)
    return list(dict.fromkeys(told))


def _scenarios_in(material: Material) -> list[tuple[str, str]]:
    table = material.table
    if material.kind is not Kind.ECONOMICS:
        pairs = dict.fromkeys(zip(table["model"], table["scenario"], strict=True))
        # A row without a scenario is one that was added in a spreadsheet, such as a total.
        skipped = ["", BASELINE] if material.kind is Kind.TRAJECTORIES else [""]
        return [(model, name) for model, name in pairs if name not in skipped]
    # Of the packages that a budget combines, only those that are worth having.
    costs, shown = rows_of(table, names.COST), leading_options(table, MOST_OPTIONS)
    if names.BEST_FROM in table["measure"] and names.OTHER_PROGRAM not in material.models:
        chosen = {*rows_of(table, names.AFFORDABLE), *rows_of(table, names.EVPI)}
        chosen |= {*option_values(material.manifest, "--scenario")}
        chosen |= {name for name in shown if costs[name]["status"] == names.FRONTIER}
        shown = [name for name in costs if "+" not in name or name in chosen]
    return [
        (table["model"][0], name) for name in shown if costs[name]["verdict"] != names.COMPARATOR
    ]


def _findings(
    material: Material, model: str, name: str, has_effects: bool
) -> Iterator[tuple[str, list[str]]]:
    table, place = material.table, {"model": model, "scenario": name}
    if material.kind is Kind.ECONOMICS:
        # Its cases are means, and beside the medians of effects they would seem not to add up.
        counts = None if has_effects else material.manifest.get("comparator", {})
        yield "", sentences.of_costs(table, name, counts)
    if material.kind is not Kind.EFFECTS:
        return
    effects, key = table.where(**place), material.swept_key
    for value in effects.distinct(SWEPT) if key else [None]:
        at = {SWEPT: value} if key else {}
        totals = material.background.totals.where(**place, **at) if material.background else None
        label = f"with {swept_words(key)} at {as_given(value)}" if key else ""
        yield label, sentences.of_effects(effects.where(**at), totals, shows_each_group(table))


def _description(study: Study, name: str) -> str:
    """Those of its parts, if + joins several."""
    parts = [study.scenarios.heading(own).description for own in study.scenarios.parts_of(name)]
    return " ".join(own.strip().removesuffix(".") + "." for own in parts if own.strip())


def _settings(study: Study, name: str, swept: str) -> list[str]:
    """The values themselves, since `--set` or an edit can leave a description out of date."""
    intervention = study.intervention(name)
    given = dict(flattened(intervention.model_dump(exclude_unset=True, exclude_none=True)))
    titles = {}
    for key, own in named_programmes(intervention).items():
        kind = label_of_name(own.kind)
        titles[key] = (
            kind if key == f"programmes.{own.kind}" else f"{kind} ({key.partition('.')[2]})"
        )
    prefixes = ["", *(f"scenarios.{own}." for own in study.scenarios.behind(name))]
    parts: dict[str, list[str]] = {}
    for leaf in leaves(intervention):
        section = next((key for key in titles if leaf.key.startswith(f"{key}.")), "")
        is_decisive = section and leaf.key.removeprefix(f"{section}.") in ALWAYS_SHOWN
        if leaf.key == "overlap" and leaf.key in given and swept.rpartition(".")[2] != leaf.key:
            parts["Programmes of one kind that act together"] = [OVERLAPS[leaf.value]]
            continue
        if not (leaf.key in given or (is_decisive and leaf.value)) or leaf.key.endswith(".kind"):
            continue
        path = leaf.key.removeprefix(f"{section}.").removeprefix("policy.").split(".")
        title = titles[section] if section else label_of_name(path.pop(0)) if path[1:] else ""
        is_swept = swept in (own + leaf.key for own in prefixes)
        words = " ".join(map(words_of, path))
        value = "varied" if is_swept else _value_words(leaf)
        before, after = (words, "") if is_swept else PHRASES.get(".".join(path), (words, ""))
        after = after.replace("years", "year") if value == "1" else after
        parts.setdefault(title, []).append(f"{before} {value} {after}".strip())
    return [f"{title}: {'; '.join(own)}.".removeprefix(": ") for title, own in parts.items()]


def _value_words(leaf: Leaf) -> str:
    value: Any = leaf.value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        if len(value) > MOST_ROWS_LISTED:
            return f"from a table of {len(value)} rows"
        return ", ".join(map(_item_words, value))
    is_share = leaf.unit == "proportion" and isinstance(value, float)
    return f"{100 * value:.6g}%" if is_share else as_given(value)


def _item_words(item: object) -> str:
    return (
        ": ".join(map(_value_words, leaves(item))) if isinstance(item, Section) else as_given(item)
    )
