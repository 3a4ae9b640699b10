"""One step of the deterministic twin. Each value is a block of eight one-year cohorts."""

import math
from typing import NamedTuple

from tbmodels.backends.vaccine import records as codes
from tbmodels.backends.vaccine.records import (
    AT_MINE,
    BLOCKS,
    CLASSES,
    DONE,
    FUTURE_MINER,
    MINER_AT_HOME,
    OPEN,
    PROTECTED,
)
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compiler import lanes
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.lanes import Lanes, add_to, at_least, every_lane, lane_sum, load, store
from tbmodels.core.individuals.world import DISEASED, LATENT, UNINFECTED
from tbmodels.core.natural_history.hiv import NO_HIV, STAGED_ART
from tbmodels.core.time_steps import MONTHS_PER_YEAR


class Scope(NamedTuple):
    """A step's length, and how many campaign states and HIV states can hold anyone."""

    years: float
    campaign_states: int
    hiv_states: int


@inner
def _at_most_one(value: Lanes) -> Lanes:
    return 1 - at_least(1 - value, 0.0)


@inner
def blocks_of(setting: Record, kind: int) -> tuple[int, int]:
    """The blocks of cohorts in which a class can have anyone."""
    first = setting.from_age // lanes.WIDTH if kind >= AT_MINE else 0
    return first, setting.until_age // lanes.WIDTH + 1 if kind >= FUTURE_MINER else BLOCKS


@inner
def headcount(setting: Record, twin: Record, scope: Scope, kind: int) -> tuple[float, float]:
    """People in a class, and those of them with TB."""
    well = ill = every_lane(0.0)
    first, end = blocks_of(setting, kind)
    for state in range(scope.campaign_states):
        for hiv in range(scope.hiv_states):
            people = twin.people[state, kind, hiv]
            for block in range(first, end):
                well = well + (load(people[UNINFECTED, block]) + load(people[LATENT, block]))
                ill = ill + load(people[DISEASED, block])
    return lane_sum(well + ill), lane_sum(ill)


@inner
def step_tb(setting: Record, twin: Record, scope: Scope, kind: int, force: float) -> None:
    """Infection, disease and death. Cases are taken to begin evenly through the step."""
    sex, vaccine = codes.FEMALE if kind == codes.WOMAN else codes.MALE, setting.vaccine
    ending = max((setting.treatment + setting.tb_death) * scope.years, 1e-9)
    old_ended, new_ended = -math.expm1(-ending), 1 + math.expm1(-ending) / ending
    treated_share = 1 - setting.tb_death * scope.years / ending
    has_stages = setting.progression[sex, 0].stages > 0
    first, end = blocks_of(setting, kind)
    for state in range(scope.campaign_states):
        for hiv in range(scope.hiv_states):
            people, multiplier = twin.people[state, kind, hiv], setting.tb_multiplier[hiv]
            risk = vaccine.disease_risk[int(hiv != NO_HIV)] if state == PROTECTED else 1.0
            exposure = vaccine.infection_risk[int(hiv != NO_HIV)] if state == PROTECTED else 1.0
            exposed = force * scope.years * exposure
            for block in range(first, end):
                fast = load(setting.fast_by_age[sex, block]) * multiplier
                first_time, again = _at_most_one(fast), _at_most_one(fast * setting.reinfection)
                if has_stages:
                    young, old = setting.early_excess[sex, hiv]
                    excess = young + load(setting.older[block]) * (old - young)
                    first_time = at_least(first_time + (1 - first_time) * excess, 0.0)
                    again = at_least(again + (1 - again) * excess * setting.reinfection, 0.0)
                from_latent = exposed * again
                from_latent += load(setting.reactivation_by_age[sex, block]) * (
                    multiplier * scope.years
                )
                uninfected = load(people[UNINFECTED, block])
                latent = load(people[LATENT, block])
                ill = load(people[DISEASED, block])
                infected = uninfected * min(exposed, 1.0)
                onsets = infected * first_time * risk + latent * _at_most_one(from_latent * risk)
                ended = ill * old_ended + onsets * new_ended
                alive = 1 - (load(setting.background[block]) + setting.hiv_death[hiv]) * scope.years
                store(people[UNINFECTED, block], (uninfected - infected) * alive)
                still_latent = latent + infected - onsets + ended * treated_share
                store(people[LATENT, block], at_least(still_latent, 0.0) * alive)
                store(people[DISEASED, block], (ill + onsets - ended) * alive)
                add_to(twin.onsets[kind, hiv, block], onsets)
                add_to(twin.episodes_ended[kind, hiv, block], ended)
                add_to(twin.first_infections[kind, hiv, block], infected)


@inner
def _step_hiv(setting: Record, twin: Record, scope: Scope, kind: int, art_years: float) -> None:
    sex = codes.FEMALE if kind == codes.WOMAN else codes.MALE
    first, end = blocks_of(setting, kind)
    for state in range(scope.campaign_states):
        people = twin.people[state, kind]
        for tb in range(3):
            for block in range(first, end):
                here = load(people[NO_HIV, tb, block])
                arriving = here * load(setting.hiv_by_age[sex, block]) * scope.years
                treated = every_lane(0.0)
                store(people[NO_HIV, tb, block], here - arriving)
                for stage in range(NO_HIV + 1, STAGED_ART):
                    here = load(people[stage, tb, block])
                    advancing = here * (setting.hiv_advance[stage] * scope.years)
                    starting = here * (setting.art_start[stage] * art_years)
                    store(people[stage, tb, block], here - advancing - starting + arriving)
                    arriving, treated = advancing, treated + starting
                add_to(people[STAGED_ART, tb, block], treated)


@inner
def step_work(setting: Record, twin: Record, scope: Scope, dosing: bool) -> float:
    """Recruitment, and the exact solution for moves between mine and home. Returns the doses."""
    cycling = setting.leaving_mine + setting.leaving_home
    mixed = -math.expm1(-cycling * scope.years) / cycling
    going_home, returning = setting.leaving_mine * mixed, setting.leaving_home * mixed
    # Some who return within a step have left again by its end, and some who left are back.
    visits = -math.expm1(-setting.leaving_home * scope.years)
    round_trips = max(1 - going_home - math.exp(-setting.leaving_mine * scope.years), 0.0)
    doses = every_lane(0.0)
    first, end = blocks_of(setting, AT_MINE)
    # The open state goes last, so that those whom it vaccinates are not moved twice.
    for state in range(scope.campaign_states - 1, -1, -1):
        offered = dosing and state == OPEN
        for hiv in range(scope.hiv_states):
            for tb in range(3):
                for block in range(first, end):
                    waiting = twin.people[state, FUTURE_MINER, hiv, tb, block]
                    at_mine = twin.people[state, AT_MINE, hiv, tb, block]
                    at_home = twin.people[state, MINER_AT_HOME, hiv, tb, block]
                    recruited = (
                        load(waiting)
                        * load(setting.recruitable[block])
                        * min(setting.recruitment * scope.years, 1.0)
                    )
                    mine, home = load(at_mine), load(at_home)
                    add_to(waiting, 0 - recruited)
                    store(at_mine, mine * (1 - going_home) + home * returning + recruited)
                    store(at_home, home * (1 - returning) + mine * going_home)
                    if dosing and state == PROTECTED and setting.redosing == codes.EVERY_RETURN:
                        doses = doses + home * (setting.leaving_home * scope.years)
                    if offered:
                        entered = recruited + home * returning + mine * round_trips
                        left_again = home * max(visits - returning, 0.0)
                        doses = doses + _offer(setting, twin, AT_MINE, hiv, tb, block, entered)
                        doses = doses + _offer(
                            setting, twin, MINER_AT_HOME, hiv, tb, block, left_again
                        )
    return lane_sum(doses)


@inner
def _offer(
    setting: Record, twin: Record, kind: int, hiv: int, tb: int, block: int, people: Lanes
) -> Lanes:
    """Returns the doses. Refusers have been set aside. One that does not take is as if waned."""
    takes = setting.vaccine.takes[int(tb != UNINFECTED)] > 0
    waned = DONE if setting.redosing == codes.NEVER_AGAIN else OPEN
    add_to(twin.people[OPEN, kind, hiv, tb, block], 0 - people)
    add_to(twin.people[PROTECTED if takes else waned, kind, hiv, tb, block], people)
    return people


@inner
def vaccinate_community(setting: Record, twin: Record, scope: Scope, doses: float) -> None:
    """Spread these doses evenly over the eligible. Any beyond their number go to waste."""
    eligible = every_lane(0.0)
    states = PROTECTED + 1 if setting.redosing == codes.EVERY_RETURN else OPEN + 1
    for state in range(states):
        for kind in range(CLASSES):
            for hiv in range(scope.hiv_states):
                for tb in range(3):
                    for block in range(BLOCKS):
                        of_age = load(setting.community_eligible[block])
                        people = load(twin.people[state, kind, hiv, tb, block])
                        eligible = eligible + people * (of_age * setting.community_reaches[kind])
    share = min(doses / max(lane_sum(eligible), 1e-300), 1.0)
    for kind in range(CLASSES):
        for hiv in range(scope.hiv_states):
            for tb in range(3):
                for block in range(BLOCKS):
                    reached = load(setting.community_eligible[block]) * (
                        setting.community_reaches[kind] * share
                    )
                    people = load(twin.people[OPEN, kind, hiv, tb, block]) * reached
                    _offer(setting, twin, kind, hiv, tb, block, people)


@inner
def move_share(source: Floats, target: Floats, share: float) -> None:
    """Move the same share of every cohort."""
    for block in range(BLOCKS):
        moving = load(source[block]) * share
        add_to(source[block], 0 - moving)
        add_to(target[block], moving)


@inner
def set_aside_refusers(setting: Record, twin: Record, scope: Scope) -> None:
    """A miner accepts every dose or none, so this is settled at the launch, or else at birth."""
    for kind in range(FUTURE_MINER, CLASSES):
        for hiv in range(scope.hiv_states):
            for tb in range(3):
                asked, refusers = twin.people[OPEN, kind, hiv, tb], twin.people[DONE, kind, hiv, tb]
                move_share(asked, refusers, 1 - setting.uptake)


@inner
def wane(setting: Record, twin: Record, scope: Scope) -> None:
    """A step's loss of protection. Unless there is redosing, it is for good."""
    share = -math.expm1(-scope.years * MONTHS_PER_YEAR / setting.vaccine.mean_steps)
    waned = DONE if setting.redosing == codes.NEVER_AGAIN else OPEN
    for kind in range(CLASSES):
        for hiv in range(scope.hiv_states):
            for tb in range(3):
                move_share(
                    twin.people[PROTECTED, kind, hiv, tb], twin.people[waned, kind, hiv, tb], share
                )


@inner
def retire(setting: Record, twin: Record, scope: Scope, share: float) -> None:
    """Move a share of the miners in their last year of work to the other men."""
    block, lane = divmod(setting.until_age, lanes.WIDTH)
    for state in range(scope.campaign_states):
        for kind in range(FUTURE_MINER, CLASSES):
            for hiv in range(scope.hiv_states):
                for tb in range(3):
                    leaving = twin.people[state, kind, hiv, tb, block, lane] * share
                    twin.people[state, kind, hiv, tb, block, lane] -= leaving
                    twin.people[state, codes.OTHER_MAN, hiv, tb, block, lane] += leaving


@inner
def step_population(setting: Record, twin: Record, scope: Scope, starts_art: bool) -> None:
    """Everything but work and vaccination."""
    in_mine, ill_in_mine = headcount(setting, twin, scope, AT_MINE)
    others = ill_others = 0.0
    for kind in (codes.WOMAN, codes.OTHER_MAN, FUTURE_MINER, MINER_AT_HOME):
        count, ill = headcount(setting, twin, scope, kind)
        others, ill_others = others + count, ill_others + ill
    for kind in range(CLASSES):
        if kind == AT_MINE:
            force = setting.mine_contact * ill_in_mine / in_mine if in_mine > 0 else 0.0
        else:
            force = setting.community_contact * ill_others / others if others > 0 else 0.0
        step_tb(setting, twin, scope, kind, force)
        if scope.hiv_states > 1:
            _step_hiv(setting, twin, scope, kind, scope.years * starts_art)
    births = setting.births * scope.years * (in_mine + others)
    boys, newborn = births * setting.male_share, twin.people[OPEN]
    newborn[codes.WOMAN, NO_HIV, UNINFECTED, 0, 0] += births - boys
    newborn[codes.OTHER_MAN, NO_HIV, UNINFECTED, 0, 0] += boys * (1 - setting.mining_share)
    miners, asked = boys * setting.mining_share, setting.strategy == codes.MINE
    refusers = miners * (1 - setting.uptake) if asked and scope.campaign_states > 1 else 0.0
    newborn[FUTURE_MINER, NO_HIV, UNINFECTED, 0, 0] += miners - refusers
    twin.people[DONE, FUTURE_MINER, NO_HIV, UNINFECTED, 0, 0] += refusers
