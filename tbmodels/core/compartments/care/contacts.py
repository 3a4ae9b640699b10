"""The household contacts of notified cases: who they are, and what is found among them.

They have everyone's ages. Within each band, some are drawn from the ill, some from the recently
infected, and the rest from everyone. What is done for them today is within the declared rates. So
only the difference that a programme makes moves anyone, and that may be negative.
"""

from typing import NamedTuple

from tbmodels.core.compartments.care.inputs import Households
from tbmodels.core.compartments.frame import Frame
from tbmodels.core.compartments.structure import (
    DISEASED,
    FOUND_IN_CONTACTS,
    IN_LUNGS,
    WELL,
    Homes,
)
from tbmodels.core.compartments.tape import Operand, Rows
from tbmodels.core.programmes import services

COUNTED = services.CONTACTS, FOUND_IN_CONTACTS, services.COURSES


class Test(NamedTuple):
    sensitivities: tuple[Operand, ...]
    """By role, as in `DISEASED`."""
    specificity: float = 1.0
    treated_share: float = 1.0


class Screened(NamedTuple):
    """Shares of the people in each state and cell."""

    everyone: Rows
    treated: Rows
    """With TB or without."""
    negative: Rows

    def times(self, share: Rows) -> "Screened":
        """Each of them."""
        return Screened(*(own * share for own in self))


class Contacts:
    """In one step, among the people whom its flows have left."""

    def __init__(self, frame: Frame, declared: Homes, people: Rows) -> None:
        self.frame, self.people = frame, people
        self.today = Households(*map(frame.value, declared.terms))
        self.todays_test = Test((self.today.sensitivity, self.today.sensitivity, 0.0, 0.0))
        self.diseased = frame.states_with(*DISEASED)
        self._ill = frame.states_with(*IN_LUNGS)
        self._recent = [frame.states.index(declared.recent_state)]
        self._by_state = people.reshape(len(people), -1).sum(1)
        self._everyone = self._by_state.sum()

    def of_cases(self, cases: Rows) -> Rows:
        """By state, the share of people who are contacts of these cases, who are by cell."""
        today, everyone = self.today, self._everyone
        contacts = (cases * today.per_case).reshape(-1).sum().of_all_ages()
        left = in_band = everyone * contacts.share_of(everyone.of_all_ages())
        shares = self.frame.tape.number(0.0).spread(len(self.people))
        for states, share in (
            (self._ill, today.ill_share),
            (self._recent, today.recently_infected_share),
        ):
            there = self._by_state[states].sum()
            taken = (in_band * share[0, 0]).share_of(there)
            shares, left = shares.with_rows(states, taken), left.minus(taken, there)
        return (shares + left.share_of(everyone)).at_most(1.0)[:, None, None]

    def tested(self, contacts: Rows, test: Test) -> Screened:
        """If all of these contacts were."""
        frame, tape = self.frame, self.frame.tape
        positive = tape.number(0.0).spread(len(contacts), *frame.cells)
        positive = positive.with_rows(frame.states_with(*WELL), tape.number(1 - test.specificity))
        for role, own in zip(DISEASED, test.sensitivities, strict=True):
            rows = own if isinstance(own, Rows) else tape.number(own)
            positive = positive.with_rows(frame.states_with(role), rows)
        negative = positive.complement().with_rows(frame.states_with("treated"), tape.number(0.0))
        return Screened(contacts, contacts * positive * test.treated_share, contacts * negative)

    def as_today(self, cases: Rows) -> Screened:
        """Those whom today's services screen, for these cases."""
        return self.tested(self.of_cases(cases), self.todays_test).times(self.today.screened_share)

    def count(self, screened: Screened, starting_therapy: Rows) -> None:
        """Today's services, or a programme's."""
        frame, people = self.frame, self.people
        well = frame.states_with(*WELL)
        frame.count(services.CONTACTS, people, screened.everyone)
        frame.count(FOUND_IN_CONTACTS, people[self.diseased], screened.treated[self.diseased])
        frame.count(services.FALSE_POSITIVES, people[well], screened.treated[well])
        frame.count(services.COURSES, people, starting_therapy)
