"""The first pages of a report, for a reader who will decide and not rerun."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from tbmodels.advice import WARNING, Advice, advise, give, given_advice, listed
from tbmodels.advice.catalogue import catalogue
from tbmodels.messages.words import capitalised
from tbmodels.presentation.cautions import EXAMPLE_PRICES, GRAVE, UNFITTED
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.report import setting
from tbmodels.presentation.report.agreement import OF_SCENARIOS, disagreements
from tbmodels.presentation.report.choices import choices_in
from tbmodels.presentation.report.fit import FitAccount, fit_accounts, synthetic_warnings
from tbmodels.presentation.report.over_time import figures_over_time
from tbmodels.presentation.report.scenarios import Account, accounts_of
from tbmodels.presentation.report.sources import Material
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
# Advice that the files are not as they were written, or that the model was never fitted.
ALERTS = (
    *("changed-result", "removed-result", "damaged-manifest", "repeated-runs", "uneven-runs"),
    UNFITTED,
)
UNFITTED_AS_RELEASED = "These values have not been fitted, so the results do not describe"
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
    caveats: list[Advice]
    notes: list[Advice]

    @property
    def explanations(self) -> dict[str, str]:
        """The longer story of each caveat and note that has one, by its code."""
        codes = sorted({own.code for own in (*self.caveats, *self.notes) if _has_own_words(own)})
        return {code: catalogue()[code].why for code in codes}


def brief_of(materials: Sequence[Material], title: str | None, place: str | None) -> Brief:
    """The brief of these results. It also warns if they do not belong together."""
    main = [own for own in materials if own.kind in OF_SCENARIOS] or list(materials)
    places = [place] if place else _places(main)
    mismatches = disagreements(materials)
    give(*mismatches)
    costed = [own for own in materials if own.kind is Kind.ECONOMICS]
    every = [own for one in materials for own in (*one.caveats, *one.warnings, *one.notes)]
    alerts = [*mismatches, *_unsound(materials), *synthetic_warnings(materials)]
    if any(own.has_example_costs for own in costed) or EXAMPLE_PRICES in {
        own.code for own in every
    }:
        alerts.append(EXAMPLE_COSTS)
    facts = {
        "Place": "; ".join(places) or "Not named",
        "Population": _each(_populations(main)) or NOT_RECORDED,
        "Years": _each(years for own in main for years in setting.windows_of(own)) or NOT_RECORDED,
        "Model": _each(_models(materials)),
    }
    return Brief(
        title or _usual_title(materials, places),
        facts,
        alerts,
        accounts_of(materials),
        _how_to_read(materials),
        [(own.name if len(costed) > 1 else "", choices_in(own.table)) for own in costed],
        list(figures_over_time(materials)),
        fit_accounts([own for own in materials if own.kind not in (Kind.REPRODUCTION, Kind.OTHER)]),
        _caveats(materials, alerts),
        _by_source(materials, [_lesser_notes(own) for own in materials]),
    )


def _unsound(materials: Sequence[Material]) -> list[str]:
    """The warnings that the files were edited, or that the model was never fitted to its place."""
    # Another package's model gives its warning no code, and nor did earlier releases.
    unfitted = {s.backend.why_unfitted(s.parameters) for own in materials for s in own.studies}
    texts = [UNFITTED_AS_RELEASED, *filter(None, unfitted)]
    warnings = dict.fromkeys(own for material in materials for own in material.warnings)
    return [own for own in warnings if own.code in ALERTS or any(text in own for text in texts)]


def _each(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(texts))


def _places(materials: Sequence[Material]) -> list[str]:
    places = list(
        dict.fromkeys(setting.place_of(study) for own in materials for study in own.studies)
    )
    if not any(places):
        advise("unnamed-place")
        return []
    return [place or "A place that is not named" for place in places]


def _usual_title(materials: Sequence[Material], places: Sequence[str]) -> str:
    kinds = {own.kind for own in materials}
    ranked = (kind for kind in (Kind.ECONOMICS, *SUBJECTS) if kind in kinds)
    subject = SUBJECTS.get(next(ranked, Kind.OTHER), "Results of a TB model")
    return (
        f"{subject}: {places[0].removesuffix(setting.OWN_SETTING)}" if len(places) == 1 else subject
    )


def _populations(materials: Sequence[Material]) -> list[str]:
    """One figure if the results agree on it, and otherwise each with whose it is."""
    found: dict[str, setting.Population] = {}
    for material in materials:
        for own in setting.populations_of(material):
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
    told = [THE_BASELINE] if any(OTHER_PROGRAM not in own.models for own in materials) else []
    told += [text for table in effects for text in intervals_explained(table)]
    if any("parameters" in row.get("interval", "") for table in effects for row in table):
        told.append(MEDIANS)
    if any(own.kind is Kind.ECONOMICS and own.studies for own in materials):
        told.append(DALYS)
    return list(dict.fromkeys(told))


def _caveats(materials: Sequence[Material], alerts: Sequence[str]) -> list[Advice]:
    """With the warnings and grave notes, but for what an alert has said."""
    said = {own for material in materials for own in (*material.caveats, *material.warnings)}
    kept = []
    for material in materials:
        own = [*material.caveats, *material.warnings]
        own += [note for note in material.notes if note.code in GRAVE]
        # A calibration's caveats are of its first values. Its results have them for the fitted ones.
        results = [other for other in materials if other.kind is not Kind.FIT]
        results = [other for other in results if other.resolved_fits & material.resolved_fits]
        restated = {_topic(caveat) for other in results for caveat in other.caveats}
        if material.kind is Kind.FIT:
            own = [advice for advice in own if _topic(advice) not in restated]
        of_fits = (advice for advice in material.advice_of_fits if advice.sentence not in said)
        own += [advice for advice in of_fits if _topic(advice) not in restated]
        kept.append([one for one in own if one not in alerts and one.code != EXAMPLE_PRICES])
    # The report's own, from reading the results and drawing them.
    shown = {*said, *alerts}
    new = [own for own in given_advice() if own.level == WARNING and own not in shown]
    return [*_by_source(materials, kept), *new]


def _lesser_notes(material: Material) -> list[Advice]:
    """A calibration's are for a modeller, and so are in its appendix."""
    return [
        own for own in material.notes if own.code not in GRAVE and material.kind is not Kind.FIT
    ]


def _has_own_words(advice: Advice) -> bool:
    """Not if its code only passes on the text of a file, another package or an earlier release."""
    return advice.code in catalogue() and catalogue()[advice.code].text != "{text}"


def _topic(advice: Advice) -> str:
    """Its code, or else its words without the figures that they have in brackets."""
    return advice.code if _has_own_words(advice) else ASIDE.sub("", advice.sentence)


def _by_source(materials: Sequence[Material], told: Sequence[Sequence[Advice]]) -> list[Advice]:
    """Each once. If two results are of one kind, it matters which of them a text is from."""
    owners: dict[Advice, list[str]] = {}
    for material, own in zip(materials, told, strict=True):
        for advice in dict.fromkeys(own):
            owners.setdefault(advice, []).append(material.name)
    is_unclear = len({own.kind for own in materials}) < len(materials)
    return [
        Advice.of(advice.code, advice.level, f"{advice} (From {listed(names)}.)")
        if is_unclear and len(names) < len(materials)
        else advice
        for advice, names in owners.items()
    ]
