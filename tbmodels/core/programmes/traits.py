"""What a programme can ask of people, beyond their age and whether they have HIV.

A person's traits are bits. An offer reaches those who have all that it requires, and none that it
excludes.
"""

from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner

IS_ON_ART, IS_FEMALE, IS_IN_GROUP = 1, 2, 4


def trait_of_group(position: int) -> int:
    """The bit of one of a model's groups. Nobody is in two."""
    return IS_IN_GROUP << position


def sets_of_traits(asked: int) -> list[int]:
    """All those that someone can have, of these bits."""
    possible = (own for own in range(asked + 1) if own & asked == own)
    return [own for own in possible if (own // IS_IN_GROUP).bit_count() <= 1]


@inner
def traits_from(is_on_art: bool, is_female: bool, is_in_group: bool) -> int:
    """The bits of someone of whom these are true or not."""
    return IS_ON_ART * is_on_art + IS_FEMALE * is_female + IS_IN_GROUP * is_in_group


@inner
def no_traits(person: Record) -> int:
    """For a model in which programmes cannot ask for any."""
    return 0


@inner
def suits(offer: Record, traits: int) -> bool:
    """Whether an offer is for people with these traits."""
    return bool(traits & (offer.required | offer.excluded) == offer.required)
