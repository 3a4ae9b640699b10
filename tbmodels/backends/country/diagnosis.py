"""The rate of detection when programmes give some cases a shorter or longer wait than others.

Cases who wait longer pile up, so neither the mean rate nor the mean wait is right. The share of a
band's prevalent cases who have each delay factor is followed instead.
"""

from tbmodels.backends.country.layers import TINY
from tbmodels.backends.country.plans import Plan
from tbmodels.backends.country.records import ASYMPTOMATIC, HIV_STATES, NEGATIVE, SYMPTOMATIC
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.compiler.lanes import add_to, at_least, every_lane, load, store

# Where nobody is ill, this many new cases keep the shares defined.
NEXT_TO_NONE = 1e-100


@inner
def follow_coverage(waiting: Floats, before: Floats, now: Floats) -> None:
    """Prevalent cases leave the factors that have lost coverage, for those that have gained it."""
    moving = gained = every_lane(0.0)
    for factor in range(len(waiting)):
        old, new = load(before[factor]), load(now[factor])
        leaving = load(waiting[factor]) * (at_least(old - new, 0.0) / (old + TINY))
        store(waiting[factor], load(waiting[factor]) - leaving)
        moving, gained = moving + leaving, gained + at_least(new - old, 0.0)
    for factor in range(len(waiting)):
        gain = at_least(load(now[factor]) - load(before[factor]), 0.0)
        add_to(waiting[factor], moving * (gain / (gained + TINY)))


@large_inner
def set_detection(setting: Record, trend: Record, plan: Plan, since_first: int) -> None:
    delays = plan.reach.delay_factors
    for hiv in range(HIV_STATES):
        waiting, status = plan.waiting[hiv], int(hiv != NEGATIVE)
        shares = plan.reach.delay_shares[since_first + 1, status]
        follow_coverage(waiting, plan.reach.delay_shares[since_first, status], shares)
        prevalent, new = every_lane(0.0), every_lane(NEXT_TO_NONE)
        for layer in range(len(plan.people)):
            prevalent += load(plan.people[layer, hiv, SYMPTOMATIC])
            new += load(plan.people[layer, hiv, ASYMPTOMATIC]) * setting.symptoms[hiv]
        detection = setting.detection[hiv] * trend.detection
        other_exits = setting.self_cure[hiv] + setting.tb_death[hiv] * trend.fatality
        total = found = every_lane(0.0)
        for factor in range(len(delays)):
            cases = load(waiting[factor]) * prevalent + load(shares[factor]) * new
            cases = cases / (1 + detection / delays[factor] + other_exits)
            store(waiting[factor], cases)
            total, found = total + cases, found + cases / delays[factor]
        for factor in range(len(delays)):
            store(waiting[factor], load(waiting[factor]) / total)
        store(plan.detection[hiv], found / total)
