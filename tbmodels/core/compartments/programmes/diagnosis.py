"""The rate of diagnosis when programmes give some cases a shorter or longer wait than others.

Cases who wait longer pile up, so neither the mean rate nor the mean wait is right. The share of
each compartment's cases who have each delay factor is followed instead.
"""

import numpy as np

from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.compartments.flows import Transitions, by_compartment
from tbmodels.core.compartments.tape import BEFORE, Rows

# The name of a tape's input.
DELAY_SHARES = "delay shares"
# Where nobody is ill, this many new cases keep the shares defined.
NEXT_TO_NONE = 1e-100


class Waits:
    """Its rows are by factor, and by compartment from which people can be diagnosed."""

    def __init__(self, transitions: Transitions, sort_of_cell: Integers, factors: Floats) -> None:
        tape = transitions.frame.tape
        self._transitions = transitions
        self._is_diagnosis = transitions.of_kind("diagnosis")
        self._compartments = np.unique(transitions.source[self._is_diagnosis])
        sorts = sort_of_cell.ravel()[self._compartments % transitions.cell_count]
        self._covered = tape.table(DELAY_SHARES, (len(factors), sort_of_cell.max() + 1))[:, sorts]
        self._speeds = tape.numbers(1 / factors)[:, None]
        self._waiting, self._last_covered = (tape.remembered(self._covered.shape) for _ in range(2))
        self._new = tape.remembered(self._compartments.shape)
        self._with_own_waits = tape.remembered(self._covered.shape)
        with tape.section(BEFORE):
            self._waiting[0].set(1.0)
            self._last_covered[0].set(1.0)

    def _follow_coverage(self) -> None:
        """Prevalent cases leave the factors that have lost coverage, for those that have gained."""
        gains = self._covered - self._last_covered
        leaving = self._waiting * (gains * -1.0).share_of(self._last_covered)
        gains = gains.at_least(0.0)
        self._waiting.add(leaving, -1.0)
        self._waiting.add(leaving.sum(), gains.share_of(gains.sum()))
        self._last_covered.set(self._covered)

    def changed(self, rates: Rows, people: Rows) -> Rows:
        """The rates, with those of diagnosis at their mean over the step."""
        transitions, at = self._transitions, self._compartments
        self._follow_coverage()
        diagnosis, others = (
            rates[chosen, 0].sum_by(np.searchsorted(at, transitions.source[chosen]), len(at))
            for chosen in (
                self._is_diagnosis,
                ~self._is_diagnosis & np.isin(transitions.source, at),
            )
        )
        cases = self._waiting * by_compartment(people)[at, 0]
        # This step's arrivals are not known yet, so the last step's stand for them.
        arriving = self._with_own_waits.plus(self._covered, self._new + NEXT_TO_NONE).reshape(-1)
        exits = others.plus(diagnosis, self._speeds).reshape(-1)
        years, each = cases.tape.new(cases.shape), np.arange(len(exits))
        arrivals = each, arriving, cases.tape.number(1.0).spread(len(each))
        cases.reshape(-1).live(years.reshape(-1), (each, exits), arrivals)
        self._waiting.set(cases.share_of(cases.sum()))
        speed = years.sum(times=self._speeds) / years.sum()
        by_entry = speed[np.searchsorted(at, transitions.source[self._is_diagnosis])][:, None]
        # Every layer has the same rate of diagnosis.
        return rates.with_rows(self._is_diagnosis, rates[self._is_diagnosis, :1] * by_entry)

    def learn_from(self, years: Rows, rates: Rows) -> None:
        """At the end of the step, from the first layer's person-years."""
        transitions, at = self._transitions, self._compartments
        coming = np.isin(transitions.target, at)
        people = years[transitions.source[coming]] * rates[coming, 0]
        targets = np.searchsorted(at, transitions.target[coming])
        is_new = ~np.isin(transitions.source[coming], at)
        self._new.set(people[is_new].sum_by(targets[is_new], len(at)))
        # Those who could be diagnosed where they come from bring their waits with them.
        waits = self._waiting[:, np.searchsorted(at, transitions.source[coming][~is_new])]
        moved = waits.moved_first(1).sum_by(targets[~is_new], len(at), people[~is_new, None])
        self._with_own_waits.set(moved.moved_first(1))
