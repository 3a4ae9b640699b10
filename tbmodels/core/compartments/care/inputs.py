"""Today's care, as a declaration gives it.

A value is an amount there, the position of its term in a `Structure`, and rows on a tape.
"""

from typing import Generic, NamedTuple, TypeVar

Value = TypeVar("Value")


class Cascade(NamedTuple, Generic[Value]):
    """What happens at a visit by someone with symptoms. Care seeking is what their rates imply."""

    tested_share: Value
    molecular_share: Value
    molecular_sensitivity: Value
    microscopy_sensitivity: Value
    molecular_specificity: Value
    microscopy_specificity: Value
    clinical_share: Value
    """Of people with TB and no positive test, those who are diagnosed all the same."""
    clinical_specificity: Value
    others_per_case: Value
    """Visits by people without TB, for each by someone with it."""
    initial_loss: Value
    resistance_tested: Value
    notified: Value
    """Notifications, right or wrong, for each person with TB who starts treatment."""


class Success(NamedTuple, Generic[Value]):
    """Of the treatment in one state."""

    reported: Value
    uncounted: Value
    """The share of patients who are cured, but are lost or not evaluated, and so are no success."""


class Households(NamedTuple, Generic[Value]):
    """The contacts of notified cases. What is done for them today is within the declared rates."""

    per_case: Value
    ill_share: Value
    """This and the next are beyond the shares in other people of their age."""
    recently_infected_share: Value
    screened_share: Value
    sensitivity: Value
    therapy_share: Value
