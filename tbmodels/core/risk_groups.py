"""The schema of risk groups: adults with more TB than others, such as prisoners or miners."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from tbmodels.core.schema import Number, Proportion, Section, Unit, Years, about

# Each group adds as much work to a run as there is without any.
MOST_GROUPS, LARGEST_SHARE = 6, 0.9
OTHER_ADULTS = "other_adults"
TAKEN_NAMES = ("all", "male", "female", "drug_susceptible", "resistant", OTHER_ADULTS)


class RiskGroup(Section):
    share: Annotated[Proportion, Field(ge=1e-6, le=LARGEST_SHARE)] = about(
        "Share of adults who are in the group, at every age from 15"
    )
    incidence_ratio: Annotated[Number, Field(ge=0.1, le=100), Unit("factor")] = about(
        "TB incidence in the group, relative to that in adults who are in no group"
    )
    years: Annotated[Years, Field(ge=0.1)] | None = about(
        "Mean stay in the group. By default, it is for life", None
    )


def _can_be_told_apart(groups: dict[str, RiskGroup]) -> dict[str, RiskGroup]:
    # They are ordered by what they are, so that no result can depend on a name.
    in_order = sorted(groups, key=lambda name: (groups[name].share, repr(groups[name]), name))
    by_name = {name.casefold(): groups[name] for name in in_order}
    if len(by_name) < len(groups):
        raise ValueError("two names differ only in their capitals. Rename one")
    for name in by_name:
        if name in TAKEN_NAMES or name.startswith(("age_", "hiv_")):
            raise ValueError(f"the name '{name}' could be taken for another group. Rename it")
        if not re.fullmatch(r"\w[\w -]*", name):
            raise ValueError(f"the name '{name}' may have only letters, digits, spaces, - and _")
    if len(groups) > MOST_GROUPS:
        raise ValueError(f"there may be up to {MOST_GROUPS}. Join those that are most alike")
    if sum(own.share for own in groups.values()) > LARGEST_SHARE + 1e-9:
        raise ValueError(
            f"their shares must add up to at most {LARGEST_SHARE:g}, because nobody is in two"
        )
    return by_name


RiskGroups = Annotated[dict[str, RiskGroup], AfterValidator(_can_be_told_apart)]
