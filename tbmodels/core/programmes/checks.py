"""For `Backend.check` and `Backend.idle_parts`: what a model cannot do with its programmes."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import TypeAlias

from tbmodels.advice import worded
from tbmodels.core.programmes.kinds import (
    FURTHER_KINDS,
    ArtScaleUp,
    WithProgrammes,
    course_of,
    programmes_of,
    vaccine_of,
)
from tbmodels.core.programmes.policies import EVERYONE
from tbmodels.core.programmes.programme import BySymptoms, Delivered, Programme

Programmes: TypeAlias = Mapping[str, Programme]
# Users are told if whole steps change a length by more than this share of it.
MOST_ROUNDING = 0.05


def check_dates(programmes: Programmes, first_year: float, reference_year: float) -> None:
    """Refuse a programme that starts before the run, or that ends before it starts."""
    for key, programme in programmes.items():
        start, end = programme.start(reference_year), programme.end(reference_year)
        if start < first_year:
            rule = f"{key}.start_year must not be"
            if programme.table and programme.start_year is None:
                rule = f"the table of {key}.coverage must not begin"
            raise ValueError(f"{rule} before {first_year:g}, when the run starts")
        if end <= start:
            raise ValueError(
                f"{key}.end_year ({end:g}) must be after its start ({start:g}), because it is the "
                "date from which it no longer acts"
            )


def check_no_workforce(programmes: Programmes) -> None:
    """Refuse `on_joining`, in a model that has no miners."""
    for key, programme in programmes.items():
        if isinstance(programme, Delivered) and programme.on_joining:
            raise ValueError(
                f"{key}.on_joining cannot be set: this model has no workforce to join. For "
                "routine delivery, use at_age"
            )


def check_no_symptoms(programmes: Programmes) -> None:
    """Refuse a sensitivity by symptoms, in a model that has no asymptomatic disease."""
    for key, programme in programmes.items():
        if isinstance(dict(programme).get("sensitivity"), BySymptoms):
            raise ValueError(
                f"{key}.sensitivity cannot differ by symptoms: this model has no asymptomatic "
                "disease. Give one number"
            )


def check_cd4_thresholds(programmes: Programmes, counts: Sequence[float], rule: str) -> None:
    """`rule` completes 'must be "all"'."""
    for key, programme in programmes.items():
        if isinstance(programme, ArtScaleUp) and programme.cd4_threshold not in ("all", *counts):
            raise ValueError(f'{key}.cd4_threshold must be "all"{rule}')


def check_kinds(
    programmes: Programmes, carried: Collection[str], reasons: Mapping[str, str]
) -> None:
    """Refuse those of `FURTHER_KINDS` that a model does not carry out."""
    for key, programme in programmes.items():
        if programme.kind in FURTHER_KINDS and programme.kind not in carried:
            reason = reasons.get(programme.kind, "this model's code was not written for that kind")
            raise ValueError(f'{key}.kind cannot be "{programme.kind}": {reason}')


def check_whom(programmes: Programmes, has_sexes: bool, knows_art: bool, *groups: str) -> None:
    """Refuse a programme for people whom a model cannot tell from the rest."""
    for key, programme in programmes.items():
        if programme.sex != "any" and not has_sexes:
            raise ValueError(f"{key}.sex cannot be set: this model has no sexes. Leave it out")
        if programme.hiv == "on_art" and not knows_art:
            raise ValueError(
                f'{key}.hiv cannot be "on_art": this model cannot reach those on ART alone. Use '
                '"positive"'
            )
        if programme.group not in (EVERYONE, *groups):
            names = " and ".join(f'"{own}"' for own in groups)
            choice = f"only {names}" if groups else "no group to reach"
            keys = "max_age, hiv or sex" if has_sexes else "max_age or hiv"
            raise ValueError(
                f'{key}.group cannot be "{programme.group}": this model has {choice}. To choose '
                f"other people, use min_age, {keys}"
            )


def fixed_groups_that_meet(intervention: WithProgrammes, reference_year: float) -> dict[str, str]:
    """For `Backend.rough_programmes`, in a model that remembers each series of rounds by itself.

    It cannot know who is in both of two fixed groups, which matters if they get the same product.
    """
    fixed = {
        key: own
        for key, own in programmes_of(intervention).items()
        if isinstance(own, Delivered) and own.later_rounds == "same" and own.highest_coverage
    }
    rough: dict[str, str] = {}
    for (key, one), (other_key, other) in combinations(fixed.items(), 2):
        rounds = {(own.kind, own.start(reference_year), own.years_to_reach) for own in (one, other)}
        are_shared = len(rounds) == 1 and intervention.overlap != "independent"
        are_alike = any(gives(one) and gives(other) for gives in (course_of, vaccine_of))
        share_ages = max(one.min_age, other.min_age) < min(one.max_age, other.max_age)
        if are_alike and share_ages and not (are_shared or one.is_for_others_than(other)):
            rough[key] = worded("two-fixed-groups", one=key, other=other_key)
    return rough
