"""The advice that must stand beside a result wherever it is shown, and how to say it in a line."""

import re
from collections.abc import Sequence

from tbmodels.advice import WARNING, Advice, coded, listed
from tbmodels.tables.output import Context

# These change what every number means, so they come first, even if they are only notes.
GRAVE = {
    "unfitted-country": "The model is not fitted",
    "poor-fit": "The fit is poor",
    "synthetic-country": "The shipped country is synthetic",
    "synthetic-targets": "The targets are synthetic",
    "example-prices": "The prices are an example",
}
# Not after an abbreviation, as in St. Lucia.
SENTENCE_END = re.compile(r"(?<=[^A-Z ]{3}\.) (?=[A-Z])")
LONGEST_NAMES, ROOM_FOR_A_COUNT = 25, len(" Other warnings: 99.")


def warnings_in(context: Context) -> list[Advice]:
    """Its warnings, with any caveat or note that matters as much."""
    every = [coded(text, "model-warning") for text in context.warnings]
    every += [coded(text, "model-caveat") for text in (*context.caveats, *context.notes)]
    return list(dict.fromkeys(own for own in every if own.level == WARNING or own.code in GRAVE))


def cautions_in_a_line(context: Context, width: int) -> str:
    """Whole sentences for as many warnings as fit, and then the codes or a count of the rest."""
    by_code: dict[str, list[Advice]] = {code: [] for code in GRAVE}
    for advice in warnings_in(context):
        by_code.setdefault(advice.code, []).append(advice)
    said, rest = "", []
    for code, alike in by_code.items():
        sentence = _first_sentence(alike) if alike else ""
        if sentence and len(f"Warning:{said} {sentence}") + ROOM_FOR_A_COUNT <= width:
            said += f" {sentence}"
        elif alike:
            rest.append(code)
    if not rest:
        return f"Warning:{said}" if said else ""
    opening = f"Warning:{said} Other warnings:" if said else "Warnings:"
    lines = (f"{opening} {listed(rest, most)}." for most in range(len(rest) + 1, 1, -1))
    return next((own for own in lines if len(own) <= width), f"{opening} {len(rest)}.")


def _first_sentence(alike: Sequence[Advice]) -> str:
    """For advice with one code. It is empty if no one sentence holds for them all."""
    if (code := alike[0].code) not in GRAVE:
        return SENTENCE_END.split(alike[0])[0] if len(alike) == 1 else ""
    names = dict.fromkeys(name for own in alike for name in own.subjects)
    whom = listed(names) if len(", ".join(names)) <= LONGEST_NAMES else f"{len(names)} of them"
    return f"{GRAVE[code]} for {whom}." if names else f"{GRAVE[code]}."
