"""Which of the results' advice a report shows, where, and each piece only once."""

from collections.abc import Iterable, Iterator, Sequence

from tbmodels.advice import WARNING, Advice, give, given_advice, listed
from tbmodels.advice.catalogue import catalogue
from tbmodels.presentation.cautions import GRAVE, topic_of
from tbmodels.presentation.kinds import Kind
from tbmodels.presentation.report.agreement import disagreements
from tbmodels.presentation.report.fit import synthetic_warnings
from tbmodels.presentation.report.sources import Material

EDITS = ("changed-result", "removed-result", "damaged-manifest", "repeated-runs", "uneven-runs")
UNFITTED_AS_RELEASED = "These values have not been fitted, so the results do not describe"
EXAMPLE_COSTS = "The prices are an example, and not local ones. So the costs are an illustration."


def alerts_of(materials: Sequence[Material]) -> list[str]:
    """What changes the meaning of every number. It warns if the results do not belong together."""
    mismatches = disagreements(materials)
    give(*mismatches)
    warnings = dict.fromkeys(own for material in materials for own in material.warnings)
    # Earlier releases gave no codes, and another package's model need not.
    uncoded = {s.backend.why_unfitted(s.parameters) for own in materials for s in own.studies}
    unsound = [
        own
        for own in warnings
        if own.code in (*EDITS, "unfitted-country")
        or any(text and text in own for text in (UNFITTED_AS_RELEASED, *uncoded))
    ]
    alerts = [*mismatches, *unsound, *synthetic_warnings(materials)]
    is_example = any(own.code == "example-prices" for own in warnings)
    if is_example or any(own.has_example_costs for own in materials):
        alerts.append(EXAMPLE_COSTS)
    return alerts


def caveats_of(materials: Sequence[Material], alerts: Sequence[str]) -> list[Advice]:
    """With the warnings, but for what an alert has said. Call it once the figures are drawn."""
    said = {own for material in materials for own in (*material.caveats, *material.warnings)}
    kept = []
    for material in materials:
        direct = [*material.caveats, *material.warnings]
        direct += [own for own in material.notes if own.code in GRAVE]
        if material.kind is Kind.FIT:
            told = list(_not_restated(direct, material, materials))
        else:
            of_fits = (own for own in material.advice_of_fits if not _is_among(own, said))
            told = [*direct, *_not_restated(of_fits, material, materials)]
        kept.append([own for own in told if own not in alerts and own.code != "example-prices"])
    # The report's own, from reading the results and drawing them.
    new = [own for own in given_advice() if own.level == WARNING and not _is_among(own, said)]
    return [*_by_source(materials, kept), *(own for own in new if own not in alerts)]


def notes_of(materials: Sequence[Material]) -> list[Advice]:
    """Not a calibration's, which are for a modeller, and so are in its appendix."""
    notes = [() if own.kind is Kind.FIT else own.notes for own in materials]
    return [own for own in _by_source(materials, notes) if own.code not in GRAVE]


def explanations_of(advice: Iterable[Advice]) -> dict[str, str]:
    """The longer story of each piece that has one, by its code."""
    codes = sorted(catalogue().keys() & map(topic_of, advice))
    return {code: catalogue()[code].why for code in codes}


def _is_among(advice: Advice, said: Iterable[str]) -> bool:
    """A manifest keeps a sentence after the names of its subjects."""
    return any(text.endswith(advice.sentence) for text in said)


def _not_restated(
    of_fit: Iterable[Advice], material: Material, materials: Sequence[Material]
) -> Iterator[Advice]:
    """A fit's caveats are of its first values. A result on it has them for the fitted ones."""
    on_it = (own for own in materials if own.resolved_fits & material.resolved_fits)
    results = [own for own in on_it if own.kind is not Kind.FIT]
    topics = {topic_of(caveat) for own in results for caveat in own.caveats}
    said = [text for own in results for text in (*own.warnings, *own.caveats)]
    return (own for own in of_fit if topic_of(own) not in topics and not _is_among(own, said))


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
