"""Investigating the household contacts of people who start treatment.

A model calls `notify` at each start that leads to an investigation, and `investigate_contacts`
later in the same step, when no housemate has an event of their own to come before it.
"""

import numpy as np

from tbmodels.core.arrays import Record, Records, joined_records
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.individuals import programmes
from tbmodels.core.individuals.calendar import NEVER, NOBODY
from tbmodels.core.individuals.programmes import Change, Question, TraitsOf, is_for, offers_between
from tbmodels.core.individuals.random import Key, subkey, uniform
from tbmodels.core.individuals.world import TREATED, World
from tbmodels.core.natural_history.hiv import NO_HIV
from tbmodels.core.programmes import offers as kinds


def with_ends_of_courses(offers: Records) -> Records:
    """Adds the steps in which a contact's course may end, if it starts by the end of its step."""
    curing = offers.compress((offers["kind"] == kinds.CONTACTS) & (offers["course"]["cure"] > 0))
    if not len(curing):
        return offers
    earliest = curing["step"] + curing["course"]["steps"]
    marked = offers["step"][offers["kind"] == kinds.END_OF_COURSES]
    steps = np.setdiff1d([earliest, earliest + 1], marked)
    ends = np.zeros(len(steps), kinds.OFFER)
    # `since_first` keys the draw of a cure, and must differ from that of any other step.
    ends["step"], ends["kind"], ends["since_first"] = steps, kinds.END_OF_COURSES, NEVER + steps
    every = joined_records([ends, offers])
    return every.take(np.argsort(every["step"], kind="stable"))


@inner
def notify(world: World, case: Record) -> None:
    """Put down a case's household for this step's investigation, if there is one."""
    first, end = offers_between(world, kinds.CONTACTS, kinds.CONTACTS)
    # There is a place for everyone alive, and so for far more than start treatment in a step.
    if first < end and world.state.notified < len(world.notified):
        entry = world.notified[world.state.notified]
        entry.key, entry.house = case.key, case.house
        world.state.notified += 1


@inner
def _offer_to(world: World, contact: Record, now: int, place: float, traits_of: TraitsOf) -> int:
    """The row of the programme that screens someone with this place from 0 to 1, or NOBODY.

    The first that is for them applies, but for the share that its rise still leaves to the next.
    """
    first, end = offers_between(world, kinds.CONTACTS, kinds.CONTACTS)
    left = 1.0
    for row in range(first, end):
        offer = world.offers[row]
        if is_for(offer, contact, now, traits_of):
            place -= left * offer.coverage
            if place < 0:
                return row
            left *= offer.still_to_rise
    return NOBODY


@inner
def _therapy_for(
    world: World, contact: Record, now: int, screener: int, series: Key, traits_of: TraitsOf
) -> int:
    """The row of the programme whose therapy someone is offered, or NOBODY.

    If that which screens them has none for them, those beneath it that do are chosen among, in
    proportion to the contacts whom they would screen.
    """
    status, age = int(contact.hiv != NO_HIV), now - contact.born
    chosen, left, screened = NOBODY, 1.0, 0.0
    for row in range(screener, offers_between(world, kinds.CONTACTS, kinds.CONTACTS)[1]):
        offer = world.offers[row]
        is_of_age = offer.therapy_ages[status, 0] <= age < offer.therapy_ages[status, 1]
        if is_of_age and is_for(offer, contact, now, traits_of):
            if row == screener:
                return row
            share = left * offer.coverage
            screened, left = screened + share, left * offer.still_to_rise
            if uniform(series, programmes.CONTACT, row - screener) * screened < share:
                chosen = row
    return chosen


@large_inner
def investigate_contacts(
    world: World, setting: Record, tally: Record, now: int, treat: Change,
    is_smear_positive: Question, has_own_course: Question, traits_of: TraitsOf,
) -> None:  # fmt: skip
    """`now` is the start or the end of this step. `treat` must not `notify`."""
    step = world.state.step
    for position in range(world.state.notified):
        case = world.notified[position]
        following = world.houses[case.house].first_member
        while following != NOBODY:
            slot, following = following, world.housemates[following].next_member
            contact = world.people[slot]
            if contact.key == case.key or contact.tb == TREATED:
                continue
            series = subkey(contact.key + subkey(case.key, programmes.CONTACT, step), 0, 0)
            row = _offer_to(world, contact, now, uniform(series, programmes.CONTACT, 0), traits_of)
            if row == NOBODY:
                continue
            offer, smear = world.offers[row], int(is_smear_positive(setting, contact, step))
            tally.contacts_screened += 1
            giver = _therapy_for(world, contact, now, row, series, traits_of)
            uptake = 0.0 if giver == NOBODY else world.offers[giver].therapy_share
            result = programmes.take_test(offer, contact, smear, series, tally, uptake)
            if result == programmes.TO_TREAT:
                tally.contacts_found += 1
                treat(world, setting, slot)
            elif result == programmes.FOR_THERAPY:
                is_on_course = has_own_course(setting, contact, step)
                programmes.offer_course(
                    world.offers[giver], contact, tally, is_on_course, now - step
                )
    world.state.notified = 0
