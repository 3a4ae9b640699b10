"""Whom a round reaches in a compartmental model, which has classes in place of people."""

from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.programmes.offers import NEW, SAME

# Those who have not had a service, who had it in an earlier round, and who had it in this one.
UNREACHED, EARLIER, THIS_ROUND = range(3)
# A new cycle is phased in once those without a turn are fewer than this share of a round.
NEARLY_DONE = 0.1


@inner
def part_of(wanted: float, available: float) -> float:
    """The share of those available who are wanted, from 0 to 1."""
    return min(max(wanted, 0.0) / available, 1.0) if available > 0 else 0.0


@inner
def shares_taken(
    later_rounds: int, wanted: float, unreached: float, earlier: float
) -> tuple[float, float]:
    """Of the two classes that are open to this round."""
    if later_rounds == SAME:
        return part_of(wanted - earlier, unreached), part_of(wanted, earlier)
    if later_rounds == NEW:
        return part_of(wanted, unreached), part_of(wanted - unreached, earlier)
    return part_of(wanted, unreached + earlier), part_of(wanted, unreached + earlier)


@inner
def share_due_again(offer: Record, wanted: float, unreached: float) -> float:
    """Of those reached in earlier rounds, the share who join the unreached after this offer.

    That is all of them once everyone has had a turn. If it were none until then, results would
    jump at each coverage that just completes a cycle.
    """
    if offer.later_rounds != NEW or wanted <= 0:
        return 0.0
    if offer.part < offer.parts - 1:
        return 1.0 if wanted >= unreached else 0.0
    return 1 - part_of(unreached - wanted, NEARLY_DONE * wanted * offer.parts)
