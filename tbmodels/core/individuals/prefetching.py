"""Finding the people whom a step will touch in advance, to fetch their records early.

A population outgrows the processor's cache, and waiting for each person's record in turn would
take longer than their event does. The people and their order are those of a plain loop.
"""

from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.instructions import prefetch as prefetch
from tbmodels.core.individuals.calendar import NOBODY, list_with, next_with
from tbmodels.core.individuals.random import Key, next_candidate
from tbmodels.core.individuals.world import CANDIDATES_AT_ONCE, FETCHED_AHEAD, HOUSES_AT_ONCE, World

# In slots. Below these, people and their housemates' links are in the cache already.
FITS_IN_CACHE, LINKS_FIT_IN_CACHE = 50_000, 100_000
WINDOW = 4096
CANDIDATES_AHEAD = 12
MEMBERS_FETCHED = 5


@inner
def next_due(world: World, after: int) -> int:
    """The next slot in this step's calendar. On entering a window, its people are fetched.

    Slower than `list_due`, but right even if one person's event changes when another is due.
    """
    step, slots = world.state.step, world.state.slots
    found = slot = next_with(world.due, step, after, slots)
    if slots > FITS_IN_CACHE and found // WINDOW != after // WINDOW:
        end = min((found // WINDOW + 1) * WINDOW, slots)
        while slot != NOBODY:
            prefetch(world.people, slot)
            slot = next_with(world.due, step, slot, end)
    return found


@inner
def list_due(world: World) -> int:
    """List this step's people, for `listed_slot`. Returns their number."""
    return _listed(world, list_with(world.due, world.state.step, world.state.slots, world.listed))


@inner
def list_marked(world: World, mark: int) -> int:
    """List the people who have this mark, for `listed_slot`. Returns their number."""
    return _listed(world, list_with(world.marks, mark, world.state.slots, world.listed))


@inner
def _listed(world: World, count: int) -> int:
    for ahead in range(FETCHED_AHEAD):
        world.listed[count + ahead] = 0  # so that looking ahead always finds a slot
        prefetch(world.people, world.listed[ahead])
    return count


@inner
def listed_slot(world: World, position: int) -> int:
    """One of those listed, while fetching one who will come a little later."""
    prefetch(world.people, world.listed[position + FETCHED_AHEAD])
    return int(world.listed[position])


@inner
def fetch_households(world: World, position: int, count: int) -> None:
    """Walk the houses of the next few listed people side by side, so that the waits overlap."""
    if position % HOUSES_AT_ONCE != 0 or world.state.slots < LINKS_FIT_IN_CACHE:
        return
    walkers, houses = world.state.walkers, min(HOUSES_AT_ONCE, count - position)
    for walker in range(houses):
        case = world.people[world.listed[position + walker]]
        walkers[walker] = world.houses[case.house].first_member
    for _ in range(MEMBERS_FETCHED):
        for walker in range(houses):
            # A walk that has ended stays on slot 0, which needs no branch.
            walkers[walker] = max(world.housemates[walkers[walker]].next_member, 0)
            prefetch(world.housemates, walkers[walker])


@inner
def candidate(world: World, series: Key, number: int, height: float) -> tuple[int, float]:
    """`next_candidate` among a world's slots, drawn many at a time in vector instructions."""
    state, place = world.state, number & (CANDIDATES_AT_ONCE - 1)
    first, slots = number - place, max(state.slots, 1)
    is_drawn = state.first_candidate == first and state.candidate_series == series
    if not is_drawn or state.candidates_among != slots:
        state.first_candidate, state.candidate_series, state.candidates_among = first, series, slots
        for ahead in range(CANDIDATES_AT_ONCE + FETCHED_AHEAD):
            state.candidate_slots[ahead] = next_candidate(series, first + ahead, 0.0, slots)[0]
        for ahead in range(CANDIDATES_AT_ONCE):
            state.candidate_gaps[ahead] = next_candidate(series, first + ahead, 0.0, slots)[1]
    return state.candidate_slots[place], height + state.candidate_gaps[place]


@inner
def candidate_ahead(world: World, number: int) -> int:
    """The slot of a candidate who comes a little after this one."""
    return int(world.state.candidate_slots[(number & (CANDIDATES_AT_ONCE - 1)) + FETCHED_AHEAD])


@inner
def fetch_candidate_ahead(world: World, number: int) -> None:
    """Fetch the record and the mark of `candidate_ahead`."""
    prefetch(world.people, candidate_ahead(world, number))
    prefetch(world.marks, candidate_ahead(world, number))
