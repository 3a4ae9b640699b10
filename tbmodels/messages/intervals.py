"""The kinds of 95% range, and the words for them in notes, tables, plots and reports."""

from typing import NamedTuple

NONE, CHANCE, PARAMETERS, BOTH = "none", "chance", "parameters", "parameters+chance"


class Wording(NamedTuple):
    brief: str
    full: str
    cause: str = ""
    """To follow a range in a sentence."""


WORDINGS = {
    NONE: Wording(
        "no interval",
        "A single run of one parameter set has no interval. That does not make it certain.",
    ),
    CHANCE: Wording(
        "chance alone",
        "The 95% range is chance alone: how runs of a population of the simulated size differ, "
        "with one parameter set. It is not the uncertainty of the result.",
        "from chance alone",
    ),
    PARAMETERS: Wording(
        "parameters",
        "The 95% range is the uncertainty of the parameters that vary in the ensemble. It leaves "
        "out that of the others, and of the model's structure.",
        "from uncertain inputs",
    ),
    BOTH: Wording(
        "parameters and chance",
        "The 95% range mixes the uncertainty of the ensemble's parameters with chance in a "
        "population of the simulated size.",
        "from uncertain inputs and chance",
    ),
}
UNRECORDED = Wording(
    "kind not recorded",
    "This result does not record what its 95% range is. For a stochastic model without an "
    "ensemble it is chance alone, and not the uncertainty of the result.",
    "of a kind that is not recorded",
)
OVER_TRIALS = (
    "A ratio's 95% range is how trials of this size differ, by the parameters and the chance of "
    "their communities. It is not the uncertainty of the true effect."
)


def wording_of(kind: object) -> Wording:
    """For a cell of the column `interval`."""
    return WORDINGS.get(str(kind), UNRECORDED)
