import numba
import numpy as np
import pytest
from helpers import assert_households_are_whole
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tbmodels.core.individuals import calendar, households, prefetching, random, world
from tbmodels.core.natural_history.progression import wait_for_onset

KEY = random.replicate_key(1, 2)
COUNT = 50_000


@numba.njit
def draws(key):
    values = np.empty((6, COUNT))
    for count in range(COUNT):
        person = random.subkey(key, 0, count)
        values[0, count] = random.uniform(key, 1, count)
        values[1, count] = random.uniform(key, 2, count)
        values[2, count] = random.uniform(person, 1, 0)
        values[3, count] = random.weibull(2.3, person, 2, 0)
        values[4, count] = random.gamma(0.03, person, 3)
        values[5, count] = random.poisson(3.0 if count % 50 else 1234.0, person, 4, 0)
    return values


@pytest.mark.thorough
def test_keyed_draws_have_their_distributions_and_are_independent():
    values = draws(KEY)
    shapes = [stats.uniform()] * 3 + [stats.weibull_min(2.3), stats.gamma(0.03)]
    for sample, shape in zip(values, shapes, strict=False):
        assert stats.kstest(sample, shape.cdf).pvalue > 0.001
    for counts, mean in ((values[5, 1::50], 3), (values[5, ::50], 1234)):
        assert counts.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / len(counts)))
        assert counts.var() == pytest.approx(mean, rel=0.2)
    other_replicate = draws(random.replicate_key(1, 3))[0]
    related = np.corrcoef([*values[:4], np.roll(values[0], 1), other_replicate])
    assert np.abs(related - np.eye(6)).max() < 4 / np.sqrt(COUNT)


@numba.njit
def uniforms_and_exponentials(key):
    return [(random.uniform(key, 0, n), random.exponential(key, 0, n)) for n in range(COUNT)]


@pytest.mark.thorough
def test_the_tabled_logarithm_is_the_logarithm():
    uniforms, exponentials = np.array(uniforms_and_exponentials(KEY)).T
    np.testing.assert_allclose(exponentials, -np.log(uniforms), rtol=0, atol=1e-13)


@numba.njit
def all_due(due, step, slots):
    found, slot = [], calendar.next_with(due, step, calendar.NOBODY, slots)
    while slot != calendar.NOBODY:
        found.append(slot)
        slot = calendar.next_with(due, step, slot, slots)
    return found


@numba.njit
def all_listed(due, step, slots):
    listed = np.empty(len(due), np.int32)
    return listed[: calendar.list_with(due, step, slots, listed)]


@pytest.mark.thorough
@given(st.integers(0, 700), st.integers(1, 200), st.integers(0, 100))
def test_the_calendar_finds_exactly_those_who_are_due(slots, steps, seed):
    due = np.random.default_rng(seed).integers(steps, size=slots + calendar.BLOCK, dtype=np.int16)
    expected = np.flatnonzero(due[:slots] == 0).tolist()
    assert all_due(due, 0, slots) == expected
    assert all_listed(due, 0, slots).tolist() == expected
    assert all_listed.py_func(due, 0, slots).tolist() == expected


def empty_village(room, person_fields=world.PERSON_FIELDS):
    kinds = np.dtype(world.STATE_FIELDS), np.dtype(person_fields)
    return world.new_world(*kinds, np.zeros(1), KEY, room)


@numba.njit
def candidates_both_ways(village, series):
    rows, height, plain_height = [], 0.0, 0.0
    for number in range(200):
        slot, height = prefetching.candidate(village, series, number, height)
        plain, plain_height = random.next_candidate(series, number, plain_height, 1000)
        rows.append(
            (slot, plain, height, plain_height, prefetching.candidate_ahead(village, number))
        )
    return rows


@pytest.mark.thorough
def test_candidates_drawn_in_bulk_are_those_drawn_one_at_a_time():
    village = empty_village(1000)
    village.state["slots"] = 1000
    for series in (KEY, random.replicate_key(3, 4)):
        slots, plain, heights, plain_heights, ahead = zip(
            *candidates_both_ways(village, series), strict=True
        )
        assert (slots, heights) == (plain, plain_heights)
        assert ahead[: -world.FETCHED_AHEAD] == slots[world.FETCHED_AHEAD :]


@given(st.lists(st.floats(0.001, 1), min_size=8, max_size=8), st.floats(0, 120), st.floats(0, 30))
def test_the_wait_for_onset_uses_up_exactly_its_hazard(hazards, since, budget):
    def summed(time):
        edges = np.append(12 * np.arange(8), np.inf)
        return np.clip(time - edges[:-1], 0, np.diff(edges)) @ hazards

    wait = wait_for_onset(np.array(hazards), 12.0, since, budget)
    assert summed(since + wait) - summed(since) == pytest.approx(budget, abs=1e-9)


@numba.njit
def churn(village, actions):
    for action in actions:
        if action >= 0 and village.marks[action] != world.EMPTY:
            households.list_vacancy(village, village.people[action].house)
            households.move_out(village, action)
            world.remove_person(village, action)
        elif world.has_room(village, 1):
            slot = world.add_person(village, village.state.key, 0.0)
            households.move_in(
                village, slot, households.house_with_vacancy(village, 1 + action % 5)
            )


@pytest.mark.thorough
@pytest.mark.parametrize("person_fields", [world.PERSON_FIELDS, world.OWN_FIELDS])
@given(st.integers(0, 100), st.booleans())
def test_households_stay_whole_through_arrivals_deaths_and_copies(person_fields, seed, reserving):
    village = empty_village(20, person_fields)
    village.state["reserving"] = reserving
    actions = np.random.default_rng(seed).integers(-10, 20, size=3000)
    churn(village, actions)
    alive, copy = village.state["alive"], world.copied(village, 40)
    churn(copy, actions)
    assert village.state["alive"] == alive
    assert_households_are_whole(village)
    assert_households_are_whole(copy)
