"""Everything that a run changes, as a few arrays that can be copied to start a scenario."""

from typing import Any, NamedTuple

import numpy as np

from tbmodels.core.arrays import Record, Records
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.lanes import aligned_zeros
from tbmodels.core.individuals.calendar import BLOCK, NEVER, NOBODY, Slots, Steps
from tbmodels.core.individuals.random import Key, below
from tbmodels.core.programmes.offers import NO_OFFERS

LARGEST_HOUSEHOLD = 200
CANDIDATES_AT_ONCE, HOUSES_AT_ONCE, FETCHED_AHEAD = 32, 16, 8

# Fields that the engine needs. A model's own records start with these.
_FIRST_FIELDS: list[Any] = [
    ("key", np.uint64),
    ("born", np.float32),  # in steps from the start, as are all times
    ("house", np.int32),
    ("vaccine_until", np.float32),
]
OWN_FIELDS: list[Any] = [*_FIRST_FIELDS, ("therapy_until", np.float32)]
# In their place and in as many bytes, for a model that takes programmes.
PROGRAMME_FIELDS: list[Any] = [
    *_FIRST_FIELDS,
    ("therapy_until", np.int16),
    ("course", np.int8),  # which one is held until then, by its number
    ("vaccine", np.int8),
]
HOUSEMATE_FIELDS: list[Any] = [("next_member", np.int32), ("previous_member", np.int32)]
# With `OWN_FIELDS` alone, housemates get an array of their own, which is faster to walk through.
PERSON_FIELDS: list[Any] = [*OWN_FIELDS, *HOUSEMATE_FIELDS]
STATE_FIELDS: list[Any] = [
    ("key", np.uint64),
    ("step", np.int64),
    ("years", np.int64),  # those reported, or their steps if each has a tally
    ("alive", np.int64),
    ("slots", np.int64),  # those ever used
    ("free_slots", np.int64),
    ("reserving", np.bool_),
    ("is_by_step", np.bool_),
    ("houses", np.int64),
    ("first_vacancy", np.int64),
    ("end_of_vacancies", np.int64),
    ("art_coverage_at_start", np.float64),
    # The rows of `World.offers` for this step.
    ("first_offer", np.int64),
    ("end_of_offers", np.int64),
    ("notified", np.int64),  # the entries of `World.notified`, of which none outlasts its step
    # Working space for prefetching.py.
    ("walkers", np.int32, (HOUSES_AT_ONCE,)),
    ("candidate_series", np.uint64),
    ("first_candidate", np.int64),
    ("candidates_among", np.int64),
    ("candidate_slots", np.int64, (CANDIDATES_AT_ONCE + FETCHED_AHEAD,)),
    ("candidate_gaps", np.float64, (CANDIDATES_AT_ONCE,)),
]
HOUSE = np.dtype([("first_member", np.int32), ("size", np.int16), ("flagged", np.int16)])
NOTIFIED = np.dtype([("key", np.uint64), ("house", np.int64)])

UNINFECTED, LATENT, DISEASED, TREATED = 0, 1, 2, 3
# Values of `World.marks`. A model may add its own above these.
EMPTY, UNMARKED, INFECTIOUS = 0, 1, 2


class World(NamedTuple):
    state: Record
    people: Records
    due: Steps
    marks: Steps
    free: Slots
    houses: Records
    vacancies: Slots
    tallies: Records
    housemates: Records
    listed: Slots
    """Those whom the current pass through the population visits."""
    offers: Records = NO_OFFERS
    """Those of the scenario's programmes."""
    notified: Records = np.zeros(0, NOTIFIED)
    """The cases whose contacts are yet to be investigated."""


def new_world(
    state: np.dtype[Any], person: np.dtype[Any], tallies: Records, key: Key, room: int
) -> World:
    """Room that is not used yet costs no memory: the system supplies zeros only when touched."""
    record = np.zeros(1, state)[0]
    record["key"] = key
    people = aligned_zeros(room, person)
    return World(
        record,
        people,
        np.zeros(room + BLOCK, np.int16),
        np.zeros(room + BLOCK, np.int16),
        np.zeros(room, np.int32),
        np.zeros(room, HOUSE),
        np.zeros(2 * (room + LARGEST_HOUSEHOLD), np.int32),
        tallies,
        people if "next_member" in (person.names or ()) else np.zeros(room, HOUSEMATE_FIELDS),
        np.zeros(room + 2 * BLOCK, np.int32),
        notified=np.empty(room, NOTIFIED),
    )


def copied(world: World, room: int) -> World:
    """A world that shares only its offers with this one, and has room for so many people."""
    state = world.state
    copy = new_world(state.dtype, world.people.dtype, world.tallies.copy(), state["key"], room)
    used = {"free": "free_slots", "houses": "houses", "vacancies": "end_of_vacancies"}
    names = ["people", "due", "marks", *used]
    if state["houses"]:
        names.append("housemates")
    for name in names:
        count = state[used.get(name, "slots")]
        # As bytes, because numpy copies a structured array one field at a time.
        getattr(copy, name)[:count].view(np.uint8)[:] = getattr(world, name)[:count].view(np.uint8)
    return copy._replace(state=np.array([state])[0], offers=world.offers)


@inner
def has_room(world: World, arrivals: int) -> bool:
    """Whether this many more people and houses fit. If not, a kernel returns to be given room."""
    return bool(max(world.state.slots, world.state.houses) + arrivals <= len(world.people))


@inner
def add_person(world: World, key: Key, born: float) -> int:
    """While `reserving`, no slot is used twice, so a person has one slot in every scenario."""
    state = world.state
    if state.free_slots > 0 and not state.reserving:
        state.free_slots -= 1
        slot = int(world.free[state.free_slots])
    else:
        slot = state.slots
        state.slots += 1
    person = world.people[slot]
    person.key, person.born, person.house = key, born, NOBODY
    person.vaccine_until, person.therapy_until = 0.0, 0
    world.marks[slot], world.due[slot] = UNMARKED, NEVER
    state.alive += 1
    return slot


@inner
def free_slot(world: World, slot: int) -> None:
    """Make a slot empty and ready for reuse, without counting anyone as gone."""
    world.marks[slot], world.due[slot] = EMPTY, NEVER
    world.free[world.state.free_slots] = slot
    world.state.free_slots += 1


@inner
def skip_person(world: World) -> None:
    """Keep the slot of someone who is not born here, but may be in another scenario."""
    if world.state.reserving:
        world.state.slots += 1
        free_slot(world, world.state.slots - 1)


@inner
def remove_person(world: World, slot: int) -> None:
    """For a death or a departure. The model must first move them out of any house."""
    free_slot(world, slot)
    world.state.alive -= 1


@inner
def tally_for(world: World, first_reported_step: int, steps_per_year: int) -> Record:
    """This year's tally, or this step's. What is not reported counts into a last, unread one."""
    steps = world.state.step - first_reported_step
    period = steps if world.state.is_by_step else steps // steps_per_year
    return world.tallies[period if 0 <= period < world.state.years else len(world.tallies) - 1]


@inner
def anyone(world: World, series: Key) -> int:
    """A living person, at random. There must be one."""
    attempt = 0
    while True:
        slot = below(world.state.slots, series, 0, attempt)
        if world.marks[slot] != EMPTY:
            return slot
        attempt += 1
