"""Households: each is a linked list through its members, with a queue of places to fill."""

from tbmodels.core.compiler.decorators import inner
from tbmodels.core.individuals.calendar import NOBODY
from tbmodels.core.individuals.random import Key, exponential, uniform
from tbmodels.core.individuals.world import World


@inner
def build_house(world: World) -> int:
    """The number of a new house, which is empty."""
    house: int = world.state.houses
    world.state.houses += 1
    world.houses[house].first_member = NOBODY
    return house


@inner
def move_in(world: World, slot: int, house: int) -> None:
    """For someone who has no house now."""
    mates, home = world.housemates[slot], world.houses[house]
    world.people[slot].house = house
    mates.next_member, mates.previous_member = home.first_member, NOBODY
    if home.first_member != NOBODY:
        world.housemates[home.first_member].previous_member = slot
    home.first_member = slot
    home.size += 1


@inner
def move_out(world: World, slot: int) -> None:
    """It leaves no vacancy unless the model calls `list_vacancy`."""
    mates, home = world.housemates[slot], world.houses[world.people[slot].house]
    if mates.previous_member == NOBODY:
        home.first_member = mates.next_member
    else:
        world.housemates[mates.previous_member].next_member = mates.next_member
    if mates.next_member != NOBODY:
        world.housemates[mates.next_member].previous_member = mates.previous_member
    home.size -= 1


@inner
def list_vacancy(world: World, house: int) -> None:
    """Put a house at the back of the queue for a new member."""
    state = world.state
    if state.end_of_vacancies == len(world.vacancies):
        waiting = state.end_of_vacancies - state.first_vacancy
        for place in range(waiting):
            world.vacancies[place] = world.vacancies[state.first_vacancy + place]
        state.first_vacancy, state.end_of_vacancies = 0, waiting
    world.vacancies[state.end_of_vacancies] = house
    state.end_of_vacancies += 1


@inner
def house_with_vacancy(world: World, size_if_new: int) -> int:
    """The house that has waited longest for a member, or else a new one meant for this size."""
    state = world.state
    if state.first_vacancy < state.end_of_vacancies:
        state.first_vacancy += 1
        return int(world.vacancies[state.first_vacancy - 1])
    house = build_house(world)
    for _ in range(size_if_new - 1):
        list_vacancy(world, house)
    return house


@inner
def first_exposed(world: World, house: int, hazard: float, series: Key) -> int:
    """With `next_exposed`, the members who are each exposed with chance 1 - exp(-hazard)."""
    home = world.houses[house]
    # Most cases expose nobody in a step, which this finds without a logarithm or a walk.
    if 1 - uniform(series, 0, 0) > hazard * home.size:
        return NOBODY
    return _skip_members(world, home.first_member, exponential(series, 0, 0) / hazard)


@inner
def next_exposed(world: World, member: int, hazard: float, series: Key, exposed: int) -> int:
    """`exposed` counts those found so far, `member` being the last."""
    gap = exponential(series, 0, exposed) / hazard
    return _skip_members(world, world.housemates[member].next_member, gap)


@inner
def _skip_members(world: World, member: int, gap: float) -> int:
    while member != NOBODY and gap >= 1:
        member, gap = world.housemates[member].next_member, gap - 1
    return member
