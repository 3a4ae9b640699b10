"""Remembering who has had what, at a cost that grows only with the number of programmes.

The first layer of people is everyone. Each schedule then divides everyone into *parts*, by whether
it has reached them and by what they hold. A part is a tagged copy: it takes the same step as
everyone, at the same force of infection, and other schedules act on it in the share that they take
of each compartment. The parts of people whom a schedule has not reached, and who have nothing from
it, need no layer, because they are what the others leave.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tbmodels.core.arrays import Flags, Integers
from tbmodels.core.compartments.frame import Frame
from tbmodels.core.compartments.programmes.plan import FAMILIES, NO_FAMILY, Plan
from tbmodels.core.compartments.reach import EARLIER, THIS_ROUND, UNREACHED
from tbmodels.core.compartments.tape import Rows, joined
from tbmodels.core.programmes.offers import RANDOM

# What a part holds, if not one of its schedule's own holdings. The second is anything of the same
# family from another schedule.
NOTHING, ANOTHERS = -1, -2


def _parts_of(plan: Plan) -> list[tuple[int, int, int]]:
    """The schedule, class and holding of each."""
    parts = []
    for schedule, family in enumerate(plan.families):
        classes, holdings = [UNREACHED], [NOTHING]
        if plan.later_rounds[schedule] != RANDOM:
            classes.append(EARLIER)
        if plan.has_this_round[schedule]:
            classes.append(THIS_ROUND)
        if family != NO_FAMILY and (plan.families == family).sum() > 1:
            holdings.append(ANOTHERS)
        holdings += np.flatnonzero(plan.schedule_of_holding == schedule).tolist()
        parts += [(schedule, reached, holding) for reached in classes for holding in holdings]
    return parts


class Family(NamedTuple):
    """The schedules that give vaccines, or those that give courses. It numbers them from 0."""

    code: int
    size: int
    holdings: Integers
    owners: Integers
    """The schedule of each of its holdings."""
    has_part: Flags
    schedule: Integers
    """By part, for those that it has."""


class Copies:
    """The parts of every schedule. `schedule`, `reached` and `holding` are by part."""

    def __init__(self, frame: Frame, plan: Plan, everyone: Rows) -> None:
        self.frame, self.plan, self.everyone = frame, plan, everyone
        parts = _parts_of(plan)
        self._positions = {part: position for position, part in enumerate(parts)}
        self.schedule, self.reached, self.holding = np.array(parts).T
        self.has_layer: Flags = (self.reached != UNREACHED) | (self.holding >= 0)
        layers = frame.tape.remembered((self.has_layer.sum(), *frame.shape))
        self.layers = joined([everyone[None], layers])
        # Until `fill_in_the_rest`, the parts without a layer are one place that nothing reads.
        self.people = frame.tape.new(frame.shape).spread(len(parts), *frame.shape)
        self.people = self.people.with_rows(self.has_layer, layers)
        self.families = {code: self._family(code) for code in FAMILIES if code in plan.families}

    def _family(self, code: int) -> Family:
        is_member = self.plan.families == code
        numbers = np.cumsum(is_member) - 1
        holdings = np.flatnonzero(is_member[self.plan.schedule_of_holding])
        owners = numbers[self.plan.schedule_of_holding[holdings]]
        return Family(
            code,
            is_member.sum(),
            holdings,
            owners,
            is_member[self.schedule],
            numbers[self.schedule],
        )

    def like(self, chosen: Flags, reached: Any = None, holding: Any = None) -> Rows:
        """The people of the parts that differ from these only in class, or in what they hold."""
        classes = self.reached[chosen] if reached is None else reached
        holdings = self.holding[chosen] if holding is None else holding
        return self.parts(*np.broadcast_arrays(self.schedule[chosen], classes, holdings))

    def parts(self, schedules: Integers, classes: Integers, holdings: Integers) -> Rows:
        """The people of the parts with these."""
        keys = zip(schedules.tolist(), classes.tolist(), holdings.tolist(), strict=True)
        return self.people[np.array([self._positions[key] for key in keys], int)]

    def by_layer(self, of_everyone: Rows, by_part: Rows) -> Rows:
        """Values for `layers`."""
        return joined([of_everyone.spread(1, *by_part.shape[1:]), by_part[self.has_layer]])

    def fill_in_the_rest(self) -> None:
        """Work out the parts that have no layer."""
        for family in self.families.values():
            if (is_anothers := family.has_part & (self.holding == ANOTHERS)).any():
                known = is_anothers & self.has_layer
                tagged = self.people[known].sum_by(family.schedule[known], family.size)
                rest = Holders(self, family).of_others().excess_over(tagged)
                self.people = self.people.with_rows(is_anothers & ~known, rest)
        known = self.has_layer | (self.holding == ANOTHERS)
        tagged = self.people[known].sum_by(self.schedule[known], len(self.plan.families))
        self.people = self.people.with_rows(~known, self.everyone.excess_over(tagged))


class Holders:
    """Who holds each of a family's holdings, in some states, until anyone moves."""

    def __init__(self, copies: Copies, family: Family, states: Any = slice(None)) -> None:
        self._copies, self._family, self._states = copies, family, states
        is_own = family.has_part & (copies.holding >= 0)
        positions = np.searchsorted(family.holdings, copies.holding[is_own])
        self._people = copies.people[is_own][:, states].sum_by(positions, len(family.holdings))

    def of_others(self) -> Rows:
        """For each schedule, the people who hold something from another."""
        by_schedule = self._people.sum_by(self._family.owners, self._family.size)
        return by_schedule.sum() - by_schedule

    def by_part(
        self, values: Rows, then: Callable[[Rows], Rows] | None = None
    ) -> tuple[Rows, Rows]:
        """The mean among everyone and in each part, of a value that is 0 without a holding.

        `values` is by holding, state and cell. `then` is applied to each mean.
        """
        copies, family = self._copies, self._family
        sums = self._people.sum_by(family.owners, family.size, values[family.holdings])
        total, is_anothers = sums.sum(), family.has_part & (copies.holding == ANOTHERS)
        means = [
            total.share_of(copies.everyone[self._states]),
            copies.frame.tape.number(0.0),
            values,
        ]
        if (is_anothers := is_anothers & copies.has_layer).any():
            schedules = np.unique(family.schedule[is_anothers])
            means.append((total - sums[schedules]).share_of(self.of_others()[schedules]))
        of_everyone, of_nothing, of_own, *of_others = map(then, means) if then else means
        is_own = family.has_part & (copies.holding >= 0)
        by_part = of_everyone.spread(len(copies.people), *of_everyone.shape)
        by_part = by_part.with_rows(family.has_part, of_nothing)
        by_part = by_part.with_rows(is_own, of_own[copies.holding[is_own]])
        if of_others:
            positions = np.searchsorted(schedules, family.schedule[is_anothers])
            by_part = by_part.with_rows(is_anothers, of_others[0][positions])
        return of_everyone, by_part


def shares_to_make_up(
    wanted: Rows, holders: Rows, groups: Integers, shares: Rows, others: Rows
) -> tuple[Rows, Rows]:
    """Those of some holders, and of the others in their groups, that take as many as wanted.

    The holders keep the given shares, unless those take too many, or there are too few others.
    """
    taken = holders.sum_by(groups, len(wanted), shares)
    shares, lacking = shares * wanted.share_of(taken)[groups], wanted - taken
    more = (lacking - others).share_of(holders.sum_by(groups, len(wanted)) - taken)
    return shares.plus(shares.complement(), more[groups]), lacking.share_of(others)
