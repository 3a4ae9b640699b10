"""What the individual-based models count and refuse, of the programmes that change care."""

from collections.abc import Mapping, Sequence

import numpy as np

from tbmodels.core.arrays import Floats, Records, fields
from tbmodels.core.outcomes import ALL, Outcome, divide_or_nan
from tbmodels.core.programmes.care import ContactInvestigation
from tbmodels.core.programmes.checks import Programmes
from tbmodels.core.programmes.services import CONTACT_YIELD, CONTACTS, service_outcomes

CONTACTS_FOUND = "contacts_found"
NO_DIAGNOSTICS = (
    "this model has no tests or other steps between falling ill and treatment. Use "
    'kind = "faster_diagnosis", or the model country'
)


def care_fields(names: Sequence[str]) -> list[tuple[object, ...]]:
    """Those that a tally needs for these outcomes."""
    counted = (CONTACTS_FOUND if name == CONTACT_YIELD else name for name in names)
    return list(fields(np.float64, *counted))


def care_outcomes(years: range, names: Sequence[str]) -> list[Outcome]:
    """They are for the whole population."""
    return [own for own in service_outcomes(years, (ALL,), *names) if own.name in names]


def care_counts(tallies: Records, names: Sequence[str]) -> dict[str, Floats]:
    """The values of `care_outcomes`, from tallies of shape (runs, arms, periods)."""
    values = {name: tallies[name] for name in names if name != CONTACT_YIELD}
    if CONTACT_YIELD in names:
        values[CONTACT_YIELD] = divide_or_nan(tallies[CONTACTS_FOUND], tallies[CONTACTS])
    return {name: own[:, :, np.newaxis] for name, own in values.items()}


def investigations_of(programmes: Programmes) -> dict[str, ContactInvestigation]:
    """By key."""
    return {key: own for key, own in programmes.items() if isinstance(own, ContactInvestigation)}


def check_investigations(programmes: Programmes) -> None:
    """Refuse one that screens people without saying how well."""
    for key, programme in investigations_of(programmes).items():
        if programme.sensitivity is None and programme.highest_coverage:
            raise ValueError(
                f"{key}.sensitivity is required: this model's baseline screens no contacts, so it "
                "has no test to take it from. Give the share of contacts with TB who test positive"
            )


def idle_investigations(programmes: Programmes) -> Mapping[str, str]:
    """For `Backend.idle_parts`. One without coverage can act only by stopping another."""
    investigations = investigations_of(programmes)
    if any(own.highest_coverage for own in investigations.values()):
        return {}
    return dict.fromkeys(investigations, "its coverage is 0, as the baseline's is in this model")
