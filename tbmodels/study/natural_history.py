"""The variants that every model shares, and what users are told when one takes another form."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from tbmodels.advice import worded
from tbmodels.backends import SHIPPED_NATURAL_HISTORY
from tbmodels.core.natural_history.cd4_risk import Cd4RiskForms
from tbmodels.core.natural_history.parameters import WithNaturalHistory
from tbmodels.core.natural_history.progression import ProgressionForms
from tbmodels.messages.names import spelled
from tbmodels.study.documents import Document, Layer, file_layers

FORMS = {"progression": ProgressionForms.FORMS, "cd4_risk": Cd4RiskForms.FORMS}


@cache
def _shipped(model: str) -> Layer:
    (layer,) = file_layers(SHIPPED_NATURAL_HISTORY, SHIPPED_NATURAL_HISTORY.stem)
    variants = {
        name: _with_one_form(table, is_own=name.endswith(f"-{model}"))
        for name, table in layer.document["variants"].items()
    }
    return replace(layer, document={"variants": variants}, is_shared=True)


def is_shared_variant(name: str, table: Document, model: str) -> bool:
    """Whether this variant is the shipped one of its name, unchanged."""
    return bool(_shipped(model).document["variants"].get(name) == table)


def shared_variants(model: str, others: Sequence[Layer]) -> Layer:
    """Another variant of the same name in any file takes the place of one of these, whole."""
    layer = _shipped(model)
    shared, tables = layer.document["variants"], (own.document.get("variants") for own in others)
    taken = {
        spelled(name, shared)
        for own in tables
        if isinstance(own, dict)
        for name, table in own.items()
        if not is_shared_variant(name, table, model)
    }
    kept = {name: table for name, table in shared.items() if name not in taken}
    return replace(layer, document={"variants": kept})


def _with_one_form(variant: Document, is_own: bool) -> Document:
    """It takes back any form that an earlier file or variant gave."""
    return variant | {
        part: dict.fromkeys(forms, False) | ({} if is_own else variant[part])
        for part, forms in FORMS.items()
        if part in variant
    }


def given_natural_history(parameters: object) -> object:
    """The forms and the series that take the place of the model's own, to compare."""
    if not isinstance(parameters, WithNaturalHistory):
        return None
    return dict(parameters)["progression"].form, parameters.cd4_risk.form, parameters.art_series


def natural_history_caveats(parameters: object, years: range) -> list[str]:
    """The advice on any forms, and any series of ART, that take the place of the model's own."""
    if not isinstance(parameters, WithNaturalHistory):
        return []
    caveats: list[str] = []
    if forms := parameters.forms_given():
        caveats.append(worded("other-natural-history", forms=" and ".join(forms.values())))
        caveats += parameters.approximations()
    if parameters.cd4_risk.form:
        lowest, *_, highest = parameters.cd4_risk.risk().by_stratum()
        if highest > lowest * (1 + 1e-9):
            caveats.append(worded("cd4-risk-reversed", form=forms["cd4_risk"]))
    if series := parameters.art_series:
        first, last, percent = series[0].year, series[-1].year, 100 * series[-1].coverage
        if first > years[-1]:
            caveats.append(worded("art-series-too-late", year=first))
        else:
            caveats.append(worded("art-series", first=first, last=last, percent=percent))
        caveats += parameters.series_caveats()
    return caveats
