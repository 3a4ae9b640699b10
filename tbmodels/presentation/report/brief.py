"""The first pages of a report, for a reader who will decide and not rerun."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from tbmodels.advice import WARNING, given_advice, listed
from tbmodels.advice.uncoded import uncoded_note, uncoded_warning
from tbmodels.messages.words import capitalised
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.report.agreement import OF_SCENARIOS, disagreements
from tbmodels.presentation.report.choices import choices_in
from tbmodels.presentation.report.fit import FitAccount, fit_accounts, synthetic_warnings
from tbmodels.presentation.report.over_time import figures_over_time
from tbmodels.presentation.report.scenarios import Account, accounts_of
from tbmodels.presentation.report.setting import (
    OWN_SETTING,
    Population,
    place_of,
    populations_of,
    windows_of,
)
from tbmodels.presentation.report.sources import FROM_FIT, Material
from tbmodels.results.appraisals import OTHER_PROGRAM
from tbmodels.results.interval_notes import intervals_explained

SUBJECTS = {
    Kind.EFFECTS: "The effects of TB scenarios",
    Kind.ECONOMICS: "The costs and effects of TB scenarios",
    Kind.TRAJECTORIES: "TB over time",
    Kind.SENSITIVITY: "What the effects of TB scenarios depend on",
    Kind.TRIAL: "TB scenarios against a trial",
    Kind.FIT: "The fit of a TB model",
    Kind.REPRODUCTION: "Published results and ours",
}
ASIDE = re.compile(r" \([^()]*\)")
NOT_RECORDED = "Not recorded in this result"
EXAMPLE_COSTS = "The prices are an example, and not local ones. So the costs are an illustration."
THE_BASELINE = "The baseline is the course of TB that the model expects without any scenario."
DALYS = (
    "A DALY, or disability-adjusted life year, is a year of healthy life that is lost. Costs and "
    "DALYs are means, and costs are what is left after savings."
)
MEDIANS = (
    "Over an ensemble, cases and deaths are medians, so a number and its percentage need not "
    "divide exactly."
)


@dataclass(frozen=True)
class Brief:
    title: str
    facts: dict[str, str]
    alerts: list[str]
    """What changes the meaning of every number, and so stands above them."""
    scenarios: list[Account]
    how_to_read: list[str]
    choices: list[tuple[str, list[str]]]
    over_time: list[tuple[str, str]]
    """Each figure's image and caption."""
    fits: list[FitAccount]
    caveats: list[str]
    notes: list[str]


def brief_of(materials: Sequence[Material], title: str | None, place: str | None) -> Brief:
    main = [own for own in materials if own.kind in OF_SCENARIOS] or list(materials)
    places = [place] if place else _places(main)
    mismatches, unsound = disagreements(materials), _unsound(materials)
    for text in mismatches:
        uncoded_warning("%s", text)
    costed = [own for own in materials if own.kind is Kind.ECONOMICS]
    illustrations = [EXAMPLE_COSTS] * any(own.has_example_costs for own in costed)
    facts = {
        "Place": "; ".join(places) or "Not named",
        "Population": _each(_populations(main)) or NOT_RECORDED,
        "Years": _each(years for own in main for years in windows_of(own)) or NOT_RECORDED,
        "Model": _each(_models(materials)),
    }
    return Brief(
        title or _usual_title(materials, places),
        facts,
        [*mismatches, *unsound, *synthetic_warnings(materials), *illustrations],
        accounts_of(materials),
        _how_to_read(materials),
        [(own.name * (len(costed) > 1), choices_in(own.table)) for own in costed],
        list(figures_over_time(materials)),
        fit_accounts([own for own in materials if own.kind not in (Kind.REPRODUCTION, Kind.OTHER)]),
        _caveats(materials, [*mismatches, *unsound]),
        _by_source(materials, [own.notes * (own.kind is not Kind.FIT) for own in materials]),
    )


def _unsound(materials: Sequence[Material]) -> list[str]:
    """The warnings that the files were edited, or that the model was never fitted to its place."""
    unfitted = {s.backend.why_unfitted(s.parameters) for own in materials for s in own.studies}
    warned = (text for own in materials for text in own.caveats)
    texts = [text for text in warned if any(why and why in text for why in unfitted)]
    return list(dict.fromkeys([*(text for own in materials for text in own.edits), *texts]))


def _each(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(texts))


def _places(materials: Sequence[Material]) -> list[str]:
    places = list(dict.fromkeys(place_of(study) for own in materials for study in own.studies))
    if not any(places):
        uncoded_note("The results do not name their place. Give it with --place.")
        return []
    return [place or "A place that is not named" for place in places]


def _usual_title(materials: Sequence[Material], places: Sequence[str]) -> str:
    kinds = {own.kind for own in materials}
    ranked = (kind for kind in (Kind.ECONOMICS, *SUBJECTS) if kind in kinds)
    subject = SUBJECTS.get(next(ranked, Kind.OTHER), "Results of a TB model")
    return f"{subject}: {places[0].removesuffix(OWN_SETTING)}" if len(places) == 1 else subject


def _populations(materials: Sequence[Material]) -> list[str]:
    """One figure if the results agree on it, and otherwise each with whose it is."""
    found: dict[str, Population] = {}
    for material in materials:
        for own in populations_of(material):
            if not any(own.is_like(earlier) for earlier in found.values()):
                found[own.model if len(material.models) > 1 else material.name] = own
    whom = (study.backend.people_are for own in materials for study in own.studies)
    return [f"{own} ({name})" if len(found) > 1 else str(own) for name, own in found.items()] or [
        f"{capitalised(people)}, whose number is not recorded" for people in whom
    ]


def _models(materials: Sequence[Material]) -> Iterator[str]:
    studies = {m: study for own in materials for m, study in own.models.items() if study}
    for model in (model for own in materials for model in own.models):
        title = studies[model].backend.title if model in studies else ""
        yield f"{model}: {title}" if title and len(studies) > 1 else title or model


def _how_to_read(materials: Sequence[Material]) -> list[str]:
    effects = [own.table for own in materials if own.kind is Kind.EFFECTS]
    told = [THE_BASELINE] * any(OTHER_PROGRAM not in own.models for own in materials)
    told += [text for table in effects for text in intervals_explained(table)]
    told += [MEDIANS] * any(
        "parameters" in text
        for own in effects
        if "interval" in own.columns
        for text in own["interval"]
    )
    told += [DALYS] * any(own.kind is Kind.ECONOMICS and own.studies for own in materials)
    return list(dict.fromkeys(told))


def _caveats(materials: Sequence[Material], alerts: Sequence[str]) -> list[str]:
    """What a calibration says, its results need not repeat, unless they add an aside to it."""
    direct = {text for own in materials for text in own.caveats}
    extended = {shorter for text in direct if (shorter := ASIDE.sub("", text)) != text}

    def is_new(text: str) -> bool:
        said = text.partition("/: ")[2] if text.startswith(FROM_FIT) else text
        return said not in extended and (said == text or said not in direct)

    kept = [
        [text for text in own.caveats if is_new(text) and text not in alerts] for own in materials
    ]
    # The report's own, from reading the results and drawing them.
    shown = [*direct, *alerts]
    warnings = (advice for advice in given_advice() if advice.level == WARNING)
    new = [text for text in warnings if not any(text in other for other in shown)]
    return [*_by_source(materials, kept), *new]


def _by_source(materials: Sequence[Material], texts: Sequence[Sequence[str]]) -> list[str]:
    """Each once. If two results are of one kind, it matters which of them a text is from."""
    owners: dict[str, list[str]] = {}
    for material, own in zip(materials, texts, strict=True):
        for text in dict.fromkeys(own):
            owners.setdefault(text, []).append(material.name)
    is_unclear = len({own.kind for own in materials}) < len(materials)
    return [
        text + f" (From {listed(names)}.)" * (is_unclear and len(names) < len(materials))
        for text, names in owners.items()
    ]
