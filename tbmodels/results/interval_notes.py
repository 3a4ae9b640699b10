"""Saying which kinds of 95% range a table of results holds."""

from tbmodels.messages.intervals import NONE, UNRECORDED, Wording, wording_of
from tbmodels.tables.output import Table


def wordings_in(table: Table) -> list[Wording]:
    """Those of the table's ranges. Rows without one count only if no row has any."""
    if "interval" not in table.columns:
        return [UNRECORDED]
    kinds = [kind for kind in table.distinct("interval") if kind not in (NONE, "")]
    return [wording_of(kind) for kind in kinds or [NONE]]


def intervals_explained(table: Table) -> list[str]:
    """A sentence or two for each kind, with the models that have it if there are several."""
    if "interval" not in table.columns or len(models := table.distinct("model")) == 1:
        return [wording.full for wording in wordings_in(table)]
    owners: dict[str, list[str]] = {}
    for model in models:
        for wording in wordings_in(table.where(model=model)):
            owners.setdefault(wording.full, []).append(model)
    return [f"{', '.join(names)}: {text}" for text, names in owners.items()]
