"""The ends of treatment: how programmes change its success and its length, and what is counted.

A new success scales every way of not succeeding alike, so people with HIV keep their higher risk.
A new length changes only the time that is counted. With quicker flows, a shorter course would
bring its deaths and failures forward, and so would seem to do harm.
"""

from collections.abc import Sequence

import numpy as np

from tbmodels.core.arrays import Flags
from tbmodels.core.compartments.flows import Transitions
from tbmodels.core.compartments.programmes.levels import Levels, gap_to
from tbmodels.core.compartments.structure import DEAD, ENDS, LONGER_TREATMENT, SUCCESSES, WELL
from tbmodels.core.compartments.tape import Rows
from tbmodels.core.programmes import services
from tbmodels.core.programmes.care import Treatment

MOST_UNCURED = 0.99
# In a cell in which nobody is on a treatment, it has no end. It is taken to end this slowly.
SLOWEST_ENDING = 1e-3
# A programme improves treatment if it is better by more than rounding.
ROUNDING = 1e-9
BETTER = services.BETTER_FIRST_LINE, services.BETTER_SECOND_LINE
COUNTED = (*ENDS, *SUCCESSES, *BETTER, LONGER_TREATMENT, *services.SECOND_LINE)


class Course:
    """The treatment in one state. Its rows are by cell."""

    def __init__(self, transitions: Transitions, state: int, rates: Rows) -> None:
        self._transitions, self._state, frame = transitions, state, transitions.frame
        structure, declared = frame.structure, frame.states[state]
        self.is_second_line = declared in structure.second_line_states
        is_switch = transitions.where(structure.is_to_second_line)
        self._is_switch = is_switch & (transitions.target_state == state)
        self._is_end = (transitions.source_state == state) & ~is_switch
        self._is_cure = self._is_end & np.isin(transitions.target_state, frame.states_with(*WELL))
        is_death = self._is_end & (transitions.target_state == DEAD)
        ending, dying, uncured = (
            transitions.by_cell(rates[own], own)
            for own in (self._is_end, is_death, self._is_end & ~self._is_cure)
        )
        self._died, self._uncured = dying.share_of(ending), uncured.share_of(ending)
        self._years = frame.tape.number(1.0) / (ending - dying).at_least(SLOWEST_ENDING)
        self._success = dict(structure.successes).get(declared)
        self.today = {"duration_years": self._years}
        """By the key of a programme."""
        if self._success:
            self.today["success"] = frame.value(self._success.reported)
        self._scale = self._length = frame.tape.number(1.0)
        self._improved = frame.tape.number(0.0)

    def changed(self, rates: Rows, levels: Levels, programmes: Sequence[Treatment]) -> Rows:
        """One layer's, under the programmes for its line."""
        transitions, frame = self._transitions, self._transitions.frame
        # Better first-line treatment does nothing for resistant TB.
        is_changed = frame.structure.responds_to_therapy()[: frame.cells[0]] | self.is_second_line
        if self._success:
            scale = frame.tape.number(1.0)
            for programme, share in levels.shares_served(
                [own for own in programmes if own.success]
            ):
                today = self._success_for(programme)
                gain = gap_to(programme.levels["success"], today)
                scale = scale.minus(share, gain / today.complement())
            scale = scale.at_most((frame.tape.number(MOST_UNCURED) / self._uncured).at_least(1.0))
            self._scale = self._only_in(is_changed, scale, 1.0)
        self._improved = self._only_in(is_changed, self._share_improved(levels, programmes), 0.0)
        length = levels.moved(programmes, "duration_years", self._years) / self._years
        self._length = self._only_in(is_changed, length, 1.0)
        pace = self._died.complement() / (self._died * self._scale).complement()
        curing = pace * ((self._uncured * self._scale).complement() / self._uncured.complement())
        in_cells = is_changed.ravel()[transitions.cell]
        for chosen, factor in (
            (self._is_cure & in_cells, curing),
            (self._is_end & ~self._is_cure & in_cells, pace * self._scale),
        ):
            rates = rates.with_rows(chosen, rates[chosen] * transitions.of_entries(factor, chosen))
        return rates

    @property
    def _not_succeeding(self) -> Rows:
        if not self._success:
            return self._uncured
        return self._uncured + self._transitions.frame.value(self._success.uncounted)

    def _success_for(self, programme: Treatment) -> Rows:
        """Today's among its patients, which is the national rate unless it goes by HIV."""
        if programme.hiv == "any":
            return self.today["success"]
        return self._not_succeeding.complement()

    def _share_improved(self, levels: Levels, programmes: Sequence[Treatment]) -> Rows:
        """The share of patients who get a treatment that succeeds more often, or is shorter."""
        improved = nothing = self._years.tape.number(0.0)
        for programme, share in levels.shares_served(programmes):
            gain = nothing
            if programme.success is not None and self._success:
                gain = gap_to(programme.success, self._success_for(programme))
            if programme.duration_years is not None:
                gain = gain.at_least(self._years - programme.duration_years)
            improved = improved.plus(share, (gain - ROUNDING).share_of(0.0))
        return improved

    def _only_in(self, cells: Flags, rows: Rows, elsewhere: float) -> Rows:
        return rows.spread(*cells.shape).with_rows(~cells, rows.tape.number(elsewhere))

    def count(self, years: Rows, rates: Rows) -> None:
        """Courses are counted as they end, since that is when a programme has changed them."""
        transitions, frame = self._transitions, self._transitions.frame
        ends = transitions.taking(self._is_end, years, rates)
        line, failing = int(self.is_second_line), self._not_succeeding
        lived = years.reshape(*frame.shape)[self._state]
        frame.count(ENDS[line], ends)
        frame.count(SUCCESSES[line], ends, (failing * self._scale).complement().at_least(0.0))
        frame.count(BETTER[line], ends, self._improved)
        frame.count(LONGER_TREATMENT, lived, self._length - 1.0)
        if self.is_second_line:
            frame.count(
                services.SECOND_LINE_STARTS, transitions.taking(self._is_switch, years, rates)
            )
            frame.count(services.SECOND_LINE_YEARS, lived, self._length)
