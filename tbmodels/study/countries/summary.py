"""Telling the user what a country's parameter file was made from, and what it lacks."""

from pathlib import Path

from tbmodels.advice import advise, give, listed
from tbmodels.study.countries.assembly import Assembled
from tbmodels.study.countries.files import FILES
from tbmodels.study.countries.listing import name_in
from tbmodels.tables.published.country_rows import is_same

MOST_OPTIONS = 3
# Many countries do not report these, which no user can mend. Each has its file, and its words.
SERVICES = {
    "cascade.molecular_share": ("notifications", "molecular testing"),
    "cascade.clinical_share": ("notifications", "clinical diagnosis"),
    "cascade.resistance_tested": ("testing", "resistance testing"),
    "treatment.success": ("outcomes", "treatment success"),
    "resistance.second_line_success": ("outcomes", "second-line success"),
    "contacts.per_case": ("households", "household size"),
    "contacts.screened_share": ("contacts", "contact screening"),
    "contacts.therapy_from_5": ("contacts", "contacts' therapy"),
}


def give_summary(found: Assembled, folder: Path) -> None:
    """What was used, and what the model leaves out. `give_gaps` tells what is assumed."""
    used = [
        f"{FILES[name].holds} to {part.last_year} ({_described(name, found, folder)})"
        for name, part in found.parts.items()
        if part.last_year
    ]
    advise("files-used", files=listed(used, len(used)))
    left_out = {
        name: kind.holds
        for name, kind in FILES.items()
        if not kind.assumed_without and name not in found.sheets
    }
    if "sex" in found.parts["ages"].values:
        left_out["ages"] = "sexes"
    if left_out:
        options = listed(f"--{name}" for name in left_out)
        advise("left-out-of-model", features=" and no ".join(left_out.values()), options=options)


def _described(name: str, found: Assembled, folder: Path) -> str:
    sheet = found.sheets[name]
    file = name_in(folder, sheet.label)
    texts = [] if sheet.places.columns else [*sheet.written_header, *sheet.titles, file]
    named = (own for text in texts for own in sheet.atlas.named_in(text))
    if texts and not any(is_same(own, found.subject.country) for own in named):
        return f"{file}, which names no country"
    return file


def give_gaps(found: Assembled) -> None:
    """One warning names all that is assumed for want of a file, and notes give the details."""
    lacking = [name for name, part in found.parts.items() if part.lack]
    absent = [name for name in lacking if name not in found.sheets and FILES[name].assumed_without]
    if absent:
        assumed = listed(dict.fromkeys(FILES[name].assumed_without for name in absent), len(absent))
        options = (
            listed(f"--{name}" for name in absent) if len(absent) <= MOST_OPTIONS else "--data"
        )
        advise("missing-data", assumed=assumed, options=options)
    for name, part in found.parts.items():
        if part.lack and name in found.sheets:
            is_assumed = bool(FILES[name].assumed_without)
            result = "an assumption stands in" if is_assumed else "the model has none"
            advise("missing-from-file", lack=f"{part.lack}, so {result}")
        give(*part.notes, *part.caveats)
    if unreported := _unreported_services(found):
        advise("assumed-services", services=listed(unreported, len(unreported)))


def _unreported_services(found: Assembled) -> list[str]:
    """Those that are assumed, though no warning has named their file."""
    settled = {key for part in found.parts.values() for key in part.values}
    return [
        words
        for key, (name, words) in SERVICES.items()
        # A section that is left out has its bare name among the values.
        if not found.parts[name].lack and settled.isdisjoint((key, key.partition(".")[0]))
    ]
