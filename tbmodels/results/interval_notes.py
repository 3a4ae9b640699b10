"""Saying which kinds of 95% range a table of results holds."""

from tbmodels.advice import listed
from tbmodels.messages.intervals import CHANCE, NONE, UNRECORDED, Wording, wording_of
from tbmodels.tables.output import Table


def wordings_in(table: Table) -> list[Wording]:
    """Those of the table's ranges. Rows without one count only if no row has any."""
    if "interval" not in table.columns:
        return [UNRECORDED]
    kinds = [kind for kind in table.distinct("interval") if kind not in (NONE, "")]
    return [wording_of(kind) for kind in kinds or [NONE]]


def _owners(table: Table) -> dict[Wording, list[str]]:
    """The models that have each kind of range. None is named if the table has only one."""
    if not {"interval", "model"} <= set(table.columns) or len(table.distinct("model")) == 1:
        return {wording: [] for wording in wordings_in(table)}
    owners: dict[Wording, list[str]] = {}
    for model in table.distinct("model"):
        for wording in wordings_in(table.where(model=model)):
            owners.setdefault(wording, []).append(model)
    return owners


def intervals_explained(table: Table) -> list[str]:
    """A sentence or two for each kind, with the models that have it if there are several."""
    return [
        f"{', '.join(names)}: {wording.full}" if names else wording.full
        for wording, names in _owners(table).items()
    ]


def intervals_in_a_line(table: Table, marks: str, width: int) -> str:
    """For a plot, whose `marks` are its ranges. Models are counted if their names do not fit."""
    owners = _owners(table)
    if list(owners) == [wording_of(NONE)]:
        return wording_of(NONE).full
    if list(owners) == [wording_of(CHANCE)]:
        return f"{marks} are 95% ranges from chance alone, and not the uncertainty of the result."
    if len(owners) == 1:
        return f"{marks} are 95% ranges {next(iter(owners)).cause}."
    causes = {wording.cause or "none": names for wording, names in owners.items()}
    named = [f"{cause} for {listed(names)}" if names else cause for cause, names in causes.items()]
    if len(line := f"{marks} are 95% ranges: {'; '.join(named)}.") <= width:
        return line
    counted = (f"{cause} for {len(names)}" for cause, names in causes.items())
    return f"{marks} are 95% ranges: {'; '.join(counted)}."
