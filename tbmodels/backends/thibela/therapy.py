"""The courses that programmes give. Those who start together are a cohort with a pool of its own.

The classes of `reach.py` are pools too. In the first memory they are `never_ipt`, `past_ipt`, and
one for this round.
"""

from tbmodels.backends.thibela.offer_plan import OfferPlan
from tbmodels.backends.thibela.pools import Hazards, Onsets, add_onsets, age_pool, pool_size
from tbmodels.backends.thibela.reach import move_rows
from tbmodels.backends.thibela.records import TINY
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compartments.reach import (
    EARLIER,
    THIS_ROUND,
    UNREACHED,
    share_due_again,
    shares_taken,
)
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.compiler.lanes import Lanes, at_least, at_most, every_lane, load, store
from tbmodels.core.programmes.offers import RANDOM


@large_inner
def _move_people(
    setting: Record, source: Record, target: Record, stratum: int, share: float
) -> None:
    if share > 0:
        move_rows(source.reinfected, target.reinfected, setting.recent_weeks, stratum, share)
        target.latent[stratum] += source.latent[stratum] * share
        target.recovered[stratum] += source.recovered[stratum] * share
        source.latent[stratum] *= 1 - share
        source.recovered[stratum] *= 1 - share


@large_inner
def _people_in(setting: Record, pool: Record, stratum: int) -> float:
    people = pool.latent[stratum] + pool.recovered[stratum]
    for weeks in range(setting.recent_weeks):
        people += pool.reinfected[weeks, stratum]
    return float(people)


@inner
def empty_pool(setting: Record, pool: Record) -> None:
    """Set every cell that the setting uses to zero."""
    store(pool.latent, every_lane(0.0))
    store(pool.recovered, every_lane(0.0))
    for weeks in range(setting.recent_weeks):
        store(pool.reinfected[weeks], every_lane(0.0))


@large_inner
def _add_people(setting: Record, source: Record, target: Record, share: Lanes) -> None:
    """To the target, and not from the source. The share may be negative, but no cell becomes so."""
    store(target.latent, at_least(load(target.latent) + load(source.latent) * share, 0.0))
    store(target.recovered, at_least(load(target.recovered) + load(source.recovered) * share, 0.0))
    for weeks in range(setting.recent_weeks):
        added = load(source.reinfected[weeks]) * share
        store(target.reinfected[weeks], at_least(load(target.reinfected[weeks]) + added, 0.0))


@inner
def _classes_of(workforce: Record, plan: OfferPlan, memory: int) -> tuple[Record, Record, Record]:
    """The first memory's are the miners themselves. The others' are copies of some of them."""
    own = plan.memories[memory]
    if memory == 0:
        return workforce.never_ipt, workforce.past_ipt, own.this_round
    return plan.state[0].unreached, own.earlier, own.this_round


@inner
def _count_still_on_course(setting: Record, plan: OfferPlan, offer: Record, memory: int) -> None:
    """Those who started before this round did."""
    total = every_lane(0.0)
    for cohort in plan.cohorts:
        is_earlier = cohort.until - cohort.weeks < offer.step - offer.part
        if is_earlier and offer.step < cohort.until and cohort.memory == memory:
            total = total + pool_size(setting, cohort.pool)
    store(plan.state[0].still_on_course, total)


@inner
def _find_unreached(setting: Record, workforce: Record, plan: OfferPlan, memory: int) -> None:
    state = plan.state[0]
    for pool in (state.off_course, state.unreached):
        empty_pool(setting, pool)
        for own in _classes_of(workforce, plan, 0):
            _add_people(setting, own, pool, every_lane(1.0))
    for own in (plan.memories[memory].earlier, plan.memories[memory].this_round):
        _add_people(setting, own, state.unreached, every_lane(-1.0))


@inner
def _on_other_courses(plan: OfferPlan, memory: int, stratum: int) -> tuple[float, float]:
    """Of those on another memory's courses: whom this one has never reached, and whom earlier."""
    unreached = earlier = 0.0
    for other in plan.cohorts:
        if other.memory != memory:
            origins, size = plan.origins[other.number, memory], other.size[stratum]
            unreached += size * (1 - origins[EARLIER, stratum] - origins[THIS_ROUND, stratum])
            earlier += size * origins[EARLIER, stratum]
    return unreached, earlier


@inner
def _pass_over(
    plan: OfferPlan, memory: int, stratum: int, shares: tuple[float, float], due_again: float
) -> None:
    """Those whom a round finds on another memory's course have had their turn."""
    for other in plan.cohorts:
        if other.memory != memory:
            origins = plan.origins[other.number, memory]
            earlier, this_round = origins[EARLIER, stratum], origins[THIS_ROUND, stratum]
            this_round += (1 - earlier - this_round) * shares[0] + earlier * shares[1]
            earlier *= (1 - shares[1]) * (1 - due_again)
            origins[EARLIER, stratum], origins[THIS_ROUND, stratum] = earlier, this_round
            origins[UNREACHED, stratum] = 1 - earlier - this_round


@large_inner
def open_cohort(setting: Record, workforce: Record, plan: OfferPlan, row: int) -> Record:
    """One that has ended is empty. Recruits arrive at the end of the week, and start then."""
    offer, memory = plan.offers[row], plan.memory_of_offer[row]
    if offer.later_rounds != RANDOM:
        _count_still_on_course(setting, plan, offer, memory)
    if setting.memories > 1:
        _find_unreached(setting, workforce, plan, memory)
        for other in plan.cohorts:
            store(other.size, pool_size(setting, other.pool))
    free = 0
    while plan.cohorts[free].until > offer.step:
        free += 1
    cohort = plan.cohorts[free]
    cohort.until = offer.step + offer.on_joining + offer.course.steps
    cohort.weeks, cohort.memory = offer.course.steps, memory
    cohort.risk = offer.course.risk
    cohort.cure = offer.course.cure
    for other in range(setting.memories):
        goes_to = THIS_ROUND if other == memory and not offer.on_joining else UNREACHED
        for each in (UNREACHED, EARLIER, THIS_ROUND):
            store(plan.origins[free, other, each], every_lane(1.0 if each == goes_to else 0.0))
    plan.state[0].has_courses = True
    return cohort


@large_inner
def start_courses(
    setting: Record, workforce: Record, plan: OfferPlan, offer: Record, cohort: Record,
    stratum: int, share: float, opens: bool, taking: float,
) -> float:  # fmt: skip
    """Reach a share of those without TB, of whom a share `taking` start. Returns how many do."""
    started = plan.memories[cohort.memory].started_in_round
    never, past, this_round = _classes_of(workforce, plan, cohort.memory)
    if opens:
        _move_people(setting, this_round, past, stratum, 1.0)
        started[stratum] = 0.0
        for other in range(len(plan.cohorts)):
            if other != cohort.number:
                origins = plan.origins[other, cohort.memory]
                origins[EARLIER, stratum] += origins[THIS_ROUND, stratum]
                origins[THIS_ROUND, stratum] = 0.0
    free = _people_in(setting, never, stratum), _people_in(setting, past, stratum)
    blocked = (
        _on_other_courses(plan, cohort.memory, stratum) if setting.memories > 1 else (0.0, 0.0)
    )
    unreached, earlier = free[0] + blocked[0], free[1] + blocked[1]
    # At random, some of the share falls on those who are on a course. Else their turn is later.
    busy = 0.0 if offer.later_rounds == RANDOM else plan.state[0].still_on_course[stratum]
    wanted = share * (unreached + earlier + busy + started[stratum])
    of_unreached = shares_taken(offer.later_rounds, wanted, unreached, earlier + busy)[0]
    of_earlier = shares_taken(offer.later_rounds, wanted, unreached, earlier)[1]
    for pool, reached in ((never, of_unreached), (past, of_earlier)):
        _move_people(setting, pool, cohort.pool, stratum, reached * taking)
        if taking < 1:
            declining = reached * (1 - taking) / (1 - reached * taking)
            _move_people(setting, pool, this_round, stratum, declining)
    due_again = share_due_again(offer, wanted, unreached)
    _move_people(setting, past, never, stratum, due_again)
    if setting.memories > 1:
        _pass_over(plan, cohort.memory, stratum, (of_unreached, of_earlier), due_again)
    started[stratum] += of_unreached * unreached + of_earlier * earlier
    return (of_unreached * free[0] + of_earlier * free[1]) * taking


@inner
def _take_share(people: Floats, taken: Floats, everyone: Floats) -> Lanes:
    gone = load(people) * at_most(load(taken) / at_least(load(everyone), TINY), 1.0)
    store(people, load(people) - gone)
    return gone


@large_inner
def take_from_other_memories(
    setting: Record, workforce: Record, plan: OfferPlan, cohort: Record
) -> None:
    """Those who have just started a course come from each class of the other memories alike."""
    taken, everyone = cohort.pool, plan.state[0].off_course
    size = at_least(pool_size(setting, taken), TINY)
    for memory in range(setting.memories):
        for each in range(THIS_ROUND + 1 if memory != cohort.memory else 0):
            pool = _classes_of(workforce, plan, memory)[each]
            gone = _take_share(pool.latent, taken.latent, everyone.latent)
            gone += _take_share(pool.recovered, taken.recovered, everyone.recovered)
            for weeks in range(setting.recent_weeks):
                own = pool.reinfected[weeks]
                gone += _take_share(own, taken.reinfected[weeks], everyone.reinfected[weeks])
            store(plan.origins[cohort.number, memory, each], gone / size)


@inner
def _end_course(setting: Record, workforce: Record, plan: OfferPlan, cohort: Record) -> None:
    """It can cure only an infection that was there throughout."""
    pool = cohort.pool
    cured = load(pool.latent) * cohort.cure
    store(pool.latent, load(pool.latent) - cured)
    for weeks in range(cohort.weeks, setting.recent_weeks):
        cured = cured + load(pool.reinfected[weeks]) * cohort.cure
        store(pool.reinfected[weeks], load(pool.reinfected[weeks]) * (1 - cohort.cure))
    store(pool.recovered, load(pool.recovered) + cured)
    for memory in range(setting.memories):
        for each in range(THIS_ROUND + 1):
            share = load(plan.origins[cohort.number, memory, each])
            _add_people(setting, pool, _classes_of(workforce, plan, memory)[each], share)
    empty_pool(setting, pool)


@large_inner
def age_other_pool(
    setting: Record, pool: Record, hazards: Hazards, mix: Record, joining: Lanes
) -> Onsets:
    """`age_pool`, compiled once for all the pools of programmes."""
    return age_pool(setting, pool, hazards, mix, joining)


@inner
def age_reached(
    setting: Record, workforce: Record, plan: OfferPlan, hazards: Hazards, mix: Record, week: int
) -> Onsets:
    """A week for everyone who is on a programme's course, or has had one."""
    nobody = every_lane(0.0)
    onsets = add_onsets(
        age_other_pool(setting, workforce.past_ipt, hazards, mix, nobody),
        age_other_pool(setting, plan.memories[0].this_round, hazards, mix, nobody),
    )
    for memory in plan.memories[1 : setting.memories]:
        for pool in (memory.earlier, memory.this_round):
            age_other_pool(setting, pool, hazards, mix, nobody)
    for memory in plan.memories[: setting.memories]:
        store(memory.started_in_round, load(memory.started_in_round) * (1 - hazards.exit))
    for cohort in plan.cohorts:
        if week < cohort.until:
            on_course = Hazards(hazards.risk * cohort.risk, hazards.reinfection, hazards.exit)
            more = age_other_pool(setting, cohort.pool, on_course, mix, load(cohort.joining))
            onsets = add_onsets(onsets, more)
            store(cohort.joining, nobody)
    for cohort in plan.cohorts:
        if week + 1 == cohort.until:
            _end_course(setting, workforce, plan, cohort)
    return onsets


@inner
def on_courses(setting: Record, plan: OfferPlan, week: int) -> Lanes:
    """The miners in each stratum who are on a programme's course in this week."""
    total = every_lane(0.0)
    for cohort in plan.cohorts:
        if week < cohort.until:
            total = total + pool_size(setting, cohort.pool)
    return total
