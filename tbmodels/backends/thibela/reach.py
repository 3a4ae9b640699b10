"""Whom a programme reaches in a week, where there are shares of a stratum in place of people.

For each service, a stratum is in three classes: those who have never had it, those who had it in
an earlier round, and those who have had it in this one. New employees are in the first.
"""

import numpy as np

from tbmodels.backends.thibela import records as codes
from tbmodels.core.arrays import Flags, Floats, Integers, Record, Records
from tbmodels.core.compartments.reach import (
    EARLIER,
    THIS_ROUND,
    UNREACHED,
    part_of,
    share_due_again,
    shares_taken,
)
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.programmes.offers import are_one_round
from tbmodels.core.programmes.programme import Programme
from tbmodels.core.programmes.traits import IS_ON_ART, suits, traits_from
from tbmodels.core.time_steps import WEEKS_PER_YEAR


def eligible_strata(programme: Programme) -> Flags:
    """Those of its ages and its HIV status."""
    of_age = (programme.min_age <= codes.BAND_STARTS) & (programme.max_age >= codes.BAND_ENDS)
    reached: Flags = of_age[codes.AGE_BAND] & np.where(
        codes.HIV_POSITIVE, programme.hiv != "negative", not programme.is_for_hiv
    )
    return reached


@inner
def is_for_art(offer: Record) -> bool:
    """Whether it is for those on ART alone. Its coverage is then a share of them."""
    return bool(offer.required & IS_ON_ART)


@inner
def coverage_of(offer: Record, stratum: int, is_off_art: bool = False) -> float:
    """The offer's coverage in this stratum: 0 unless it is for that HIV status and all its ages."""
    start = codes.BAND_STARTS[codes.AGE_BAND[stratum]]
    end = codes.BAND_ENDS[codes.AGE_BAND[stratum]]
    is_of_age = offer.min_age <= start * WEEKS_PER_YEAR and end * WEEKS_PER_YEAR <= offer.max_age
    is_on_art = codes.HIV_POSITIVE[stratum] and not is_off_art
    if is_of_age and suits(offer, traits_from(is_on_art, False, True)):
        return float(offer.coverage * offer.reaches[int(codes.HIV_POSITIVE[stratum])])
    return 0.0


@large_inner
def share_this_week(
    offers: Records, memories: Integers, first: int, row: int, stratum: int
) -> tuple[float, bool]:
    """With whether a round opens. Programmes that share a round reach the same people first."""
    offer, taken, is_open = offers[row], 0.0, offers[row].part > 0
    for earlier in range(first, row):
        if are_one_round(offer, offers[earlier]):
            coverage = coverage_of(offers[earlier], stratum)
            taken = max(taken, coverage)
            is_open |= coverage > 0 and memories[earlier] == memories[row]
    share = max(coverage_of(offer, stratum) - taken, 0.0) / offer.parts
    return share, share > 0 and not is_open


@inner
def move_rows(source: Floats, target: Floats, rows: int, stratum: int, share: float) -> None:
    """Move a share of the first rows, in one stratum."""
    for row in range(rows):
        target[row, stratum] += source[row, stratum] * share
        source[row, stratum] *= 1 - share


@large_inner
def take_from_classes(
    offer: Record, classes: Floats, taken: Floats, rows: int, stratum: int, share: float,
    opens: bool,
) -> None:  # fmt: skip
    """Move a share of the stratum into `taken`, with its part of each row of its class."""
    move_rows(classes[THIS_ROUND], classes[EARLIER], rows, stratum, 1.0 * opens)
    unreached = classes[UNREACHED, codes.SIZE, stratum]
    earlier = classes[EARLIER, codes.SIZE, stratum]
    of_unreached, of_earlier = shares_taken(offer.later_rounds, share, unreached, earlier)
    for row in range(rows):
        taken[row, stratum] = 0.0
    move_rows(classes[UNREACHED], taken, rows, stratum, of_unreached)
    move_rows(classes[EARLIER], taken, rows, stratum, of_earlier)
    due_again = share_due_again(offer, share, unreached)
    move_rows(classes[EARLIER], classes[UNREACHED], rows, stratum, due_again)


@large_inner
def dose_every_class(classes: Floats, taken: Floats, rows: int, vaccine: int, stratum: int) -> None:
    """For a memory other than that from which `taken` came. The two then have the same totals."""
    others, others_taken = 1.0, taken[codes.SIZE, stratum]
    for row in range(codes.SIZE + 1, rows):
        others -= _in_all_classes(classes, row, stratum)
        others_taken -= taken[row, stratum]
    of_others = part_of(others_taken, others)
    unreached = earlier = this_round = 0.0
    for row in range(rows):
        # The first row counts everyone as without a vaccine, and each later one corrects that.
        share = part_of(taken[row, stratum], _in_all_classes(classes, row, stratum))
        dosed = share - of_others if row else of_others
        unreached += classes[UNREACHED, row, stratum] * dosed
        earlier += classes[EARLIER, row, stratum] * dosed
        this_round += classes[THIS_ROUND, row, stratum] * dosed
        for each in (UNREACHED, EARLIER, THIS_ROUND):
            classes[each, row, stratum] *= 1 - share if row else 1.0
    classes[UNREACHED, vaccine, stratum] += unreached
    classes[EARLIER, vaccine, stratum] += earlier
    classes[THIS_ROUND, vaccine, stratum] += this_round


@inner
def _in_all_classes(classes: Floats, row: int, stratum: int) -> float:
    reached = classes[EARLIER, row, stratum] + classes[THIS_ROUND, row, stratum]
    return float(classes[UNREACHED, row, stratum] + reached)


@inner
def replace_leavers(classes: Floats, leaving: Floats) -> None:
    """Those who leave are replaced by people who have never been reached."""
    for stratum in range(codes.STRATA):
        classes[UNREACHED, codes.SIZE, stratum] = 1.0
        for reached in (EARLIER, THIS_ROUND):
            classes[reached, codes.SIZE, stratum] *= 1 - leaving[stratum]
            classes[UNREACHED, codes.SIZE, stratum] -= classes[reached, codes.SIZE, stratum]
