"""What WHO reports of a country's care, against which the checks hold the model's."""

from tbmodels.study.countries.assembly import Assembled
from tbmodels.study.countries.care import success_of
from tbmodels.study.countries.contacts import reported
from tbmodels.study.countries.counts import Figure, by_year, latest_ratio, recent
from tbmodels.study.countries.diagnosis import clinical_per_confirmed
from tbmodels.tables.published import care as who


def _latest(counts: dict[int, float]) -> Figure | None:
    return Figure(counts[max(counts)], [max(counts)]) if counts else None


def reported_care(found: Assembled) -> dict[str, Figure]:
    """Each figure that the files have, with its years. Counts are for one year, and none is capped.

    `init` takes inputs from all but `contact_yield`, so only that is an independent check.
    """
    outcomes, notified, contacts = (
        recent(found.subject, found.sheets.get(name))
        for name in ("outcomes", "notifications", "contacts")
    )
    starts = (_latest(by_year(notified, *names)) for names in who.SECOND_LINE_STARTS)
    screened, clinical = reported(contacts, who.SCREENED), clinical_per_confirmed(notified)
    figures = {
        "treatment_success": success_of(outcomes, who.EVERYONE),
        "second_line_success": success_of(outcomes, who.SECOND_LINE),
        "second_line_starts": next(filter(None, starts), None),
        "contacts_screened": _latest(screened),
        "contact_yield": latest_ratio(reported(contacts, who.FOUND), screened),
        "confirmed_share": Figure(1 / (1 + clinical.value), clinical.years) if clinical else None,
    }
    return {name: figure for name, figure in figures.items() if figure}
