"""Whom each schedule reaches in a step. `reach.py` has the same rules for a single class."""

from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Flags, Floats, Integers
from tbmodels.core.compartments.programmes.copies import Copies, shares_to_make_up
from tbmodels.core.compartments.programmes.plan import VACCINES
from tbmodels.core.compartments.reach import EARLIER, THIS_ROUND, UNREACHED
from tbmodels.core.compartments.tape import Rows, stacked
from tbmodels.core.programmes.offers import NEW, RANDOM, SAME
from tbmodels.core.programmes.schedules import numbered

# The names of a tape's inputs.
OFFERED, OPENS, SLACK = "offered", "opens", "slack"


class Round:
    """The people whom a step's offers reach. All schedules choose from those at its start.

    `shares` and `taken` are by part. They are 0 where the present round has been already.
    """

    def __init__(self, copies: Copies, own_dose_tilts: Rows | None) -> None:
        self.copies, plan, tape = copies, copies.plan, copies.frame.tape
        offered = tape.table(OFFERED, (len(plan.deliveries), plan.sorts.size))
        offered = offered[:, plan.sorts.of_cell[: copies.frame.cells[0]]]
        coverage = offered.sum_by(plan.schedule_of_delivery, len(plan.families))
        self._weights = offered.share_of(coverage[plan.schedule_of_delivery])[:, None]
        self.is_open: Flags = copies.reached != THIS_ROUND
        self._open_rounds()
        copies.fill_in_the_rest()
        self.shares = self._shares_of_parts(coverage * copies.everyone.sum())
        shares = self.shares.spread(*copies.people.shape)
        if own_dose_tilts is not None:
            shares = self._with_tilts(shares, own_dose_tilts)
        taken = copies.people[self.is_open] * shares[self.is_open]
        self.taken = tape.number(0.0).spread(*shares.shape).with_rows(self.is_open, taken)

    def _open_rounds(self) -> None:
        """Those whom the last round reached are forgotten, unless later rounds depend on them."""
        copies, tape = self.copies, self.copies.frame.tape
        schedules = copies.schedule[~self.is_open]
        classes = np.where(copies.plan.later_rounds[schedules] == RANDOM, UNREACHED, EARLIER)
        opens = tape.table(OPENS, copies.plan.families.shape)
        with tape.only_if(opens.sum()):
            targets = copies.like(~self.is_open, classes)
            copies.people[~self.is_open].move_to(targets, opens[schedules, None, None, None])

    def _shares_of_parts(self, wanted: Rows) -> Rows:
        copies, tape, count = self.copies, self.copies.frame.tape, len(wanted)
        classes = (copies.reached * count + copies.schedule)[self.is_open]
        sizes = copies.people[self.is_open].sum(1).sum_by(classes, 2 * count)
        unreached, earlier = sizes[:count], sizes[count:]
        is_same, is_new = (
            tape.numbers(copies.plan.later_rounds == way)[:, None, None] for way in (SAME, NEW)
        )
        has_cycle_left = (unreached - wanted).share_of(
            wanted * tape.table(SLACK, (count,))[:, None, None]
        )
        self._due_again = has_cycle_left.complement() * (wanted.share_of(0.0) * is_new)
        by_class = (
            wanted.minus(earlier, is_same).share_of(unreached),
            wanted.minus(unreached, is_new).share_of(earlier),
            tape.number(0.0),
        )
        return stacked(by_class, *wanted.shape)[copies.reached, copies.schedule][:, None]

    def _with_tilts(self, shares: Rows, tilts: Rows) -> Rows:
        """As many of each class, but with a schedule's own holders as their ages say."""
        copies = self.copies
        chosen = self.is_open & copies.families[VACCINES].has_part
        people, holdings = copies.people[chosen], copies.holding[chosen]
        is_own = holdings >= 0
        firsts, classes = numbered(copies.reached[chosen], copies.schedule[chosen])
        usual = self.shares[chosen]
        tilted = (usual[is_own] * tilts[holdings[is_own]][:, None]).at_most(1.0)
        others = people[~is_own].sum_by(classes[~is_own], len(firsts))
        wanted = people.sum_by(classes, len(firsts), usual)
        tilted, of_others = shares_to_make_up(
            wanted, people[is_own], classes[is_own], tilted, others
        )
        return shares.with_rows(chosen, of_others[classes].with_rows(is_own, tilted))

    def mean_chance(self, chances: Floats, groups: Integers, count: int) -> Rows:
        """For someone whom a schedule reaches, summed over each group of its deliveries.

        `chances` are by delivery and state. A delivery whose group is negative is left out.
        """
        frame, chosen = self.copies.frame, groups >= 0
        firsts, alike = numbered(*chances[chosen])
        rows = frame.tape.numbers(chances[chosen][:, firsts])[..., None, None]
        rows = rows.spread(*rows.shape[:2], *frame.cells)
        return rows.sum_by(groups[chosen], count, self._weights[chosen])[:, alike]

    def set_apart(self) -> None:
        """Take the people who were reached out of their parts, so that `taken` can be changed."""
        chosen = self.is_open & self.copies.has_layer
        self.copies.people[chosen].add(self.taken[chosen], -1.0)

    def put_back(self) -> None:
        """Put those who are left in `taken` among the people whom this round has reached."""
        copies = self.copies
        has_round = copies.plan.has_this_round[copies.schedule]
        chosen = self.is_open & (has_round | copies.has_layer)
        copies.like(chosen, np.where(has_round, THIS_ROUND, UNREACHED)[chosen]).add(
            self.taken[chosen]
        )

    def start_cycles_again(self) -> None:
        """For rounds that reach those who have waited longest, once nearly all have had a turn."""
        copies = self.copies
        chosen = (copies.reached == EARLIER) & (copies.plan.later_rounds[copies.schedule] == NEW)
        shares = self._due_again[copies.schedule[chosen]][:, None]
        copies.people[chosen].move_to(copies.like(chosen, UNREACHED), shares)


class Hazards(NamedTuple):
    """From the chance that each of some schedules has of acting on someone, independently."""

    any: Rows
    any_other: Rows
    none_before: Rows

    @classmethod
    def of(cls, chances: Rows) -> "Hazards":
        """The last two are by schedule."""
        spared = chances.complement()
        before, after = spared.running_products(), spared[:0:-1].running_products()[::-1]
        any_other = chances.tape.number(1.0).minus(before[:-1], after)
        return cls(before[-1].complement(), any_other, before[:-1])
