"""Miners with HIV who are off ART, held apart while a programme is for those on it.

The model gives all with HIV their mean risk. So the main part, which such a programme reaches, has
the share of the *risk* that those on ART have, and a programme that does nothing changes nothing.
Services are counted by their share of the *people*. Miners without HIV are all in the main part.
"""

from tbmodels.backends.thibela.case_layers import start_cases_on_art
from tbmodels.backends.thibela.hiv_risk import HivRisk
from tbmodels.backends.thibela.offer_plan import OfferPlan
from tbmodels.backends.thibela.pools import move_share, pool_size, scale_pool
from tbmodels.backends.thibela.records import SIZE, STRATA, TINY
from tbmodels.backends.thibela.therapy import on_courses
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compartments.reach import EARLIER, THIS_ROUND, UNREACHED
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.compiler.lanes import Lanes, at_least, at_most, load, store

# Added to everyone's relative risk, so that people without any can still be counted.
LEAST_RISK = 1e-12


@inner
def _move_pool(setting: Record, source: Record, target: Record, people: Lanes) -> None:
    """So many people, or as many as there are."""
    share = at_most(at_least(people, 0.0) / at_least(pool_size(setting, source), TINY), 1.0)
    move_share(source.latent, target.latent, share)
    move_share(source.recovered, target.recovered, share)
    for weeks in range(setting.recent_weeks):
        move_share(source.reinfected[weeks], target.reinfected[weeks], share)


@large_inner
def _main_size(setting: Record, workforce: Record, plan: OfferPlan, week: int) -> Lanes:
    reached = pool_size(setting, workforce.past_ipt) + pool_size(
        setting, plan.memories[0].this_round
    )
    return pool_size(setting, workforce.never_ipt) + reached + on_courses(setting, plan, week)


@inner
def _reweigh(setting: Record, workforce: Record, plan: OfferPlan, week: int, growth: Lanes) -> None:
    """Grow the main part at the other's expense, with no change in what either is made of."""
    state = plan.state[0]
    main, off = _main_size(setting, workforce, plan, week), pool_size(setting, state.off_art)
    left = at_least(1 - (growth - 1) * main / at_least(off, TINY), 0.0)
    factor = 1 + off * (1 - left) / at_least(main, TINY)
    scale_pool(setting, state.off_art, state.off_art, left)
    for pool in (workforce.never_ipt, workforce.past_ipt):
        scale_pool(setting, pool, pool, factor)
    for cohort in plan.cohorts:
        scale_pool(setting, cohort.pool, cohort.pool, factor)
    for memory in plan.memories[: setting.memories]:
        for pool in (memory.earlier, memory.this_round):
            scale_pool(setting, pool, pool, factor)
        store(memory.started_in_round, load(memory.started_in_round) * factor)


@large_inner
def _dilute(setting: Record, classes: Floats, rows: int, factor: float) -> None:
    """The first rows are shares of those on ART, and nobody who starts ART has been reached."""
    for stratum in range(STRATA):
        if setting.has_hiv[stratum]:
            reached, protected = 1 - classes[UNREACHED, SIZE, stratum], 0.0
            for each in (UNREACHED, EARLIER, THIS_ROUND):
                for row in range(SIZE + 1, rows):
                    protected += classes[each, row, stratum]
            own = min(factor, 1 / max(reached, protected, TINY))
            for each in (UNREACHED, EARLIER, THIS_ROUND):
                for row in range(rows):
                    classes[each, row, stratum] *= own
            classes[UNREACHED, SIZE, stratum] = 1 - reached * own


@large_inner
def follow_coverage(
    setting: Record, workforce: Record, plan: OfferPlan, week: int, hiv: HivRisk
) -> None:
    """At the start of a week, give each part the size that ART's coverage now asks for."""
    state, has_hiv = plan.state[0], load(setting.has_hiv)
    on = hiv.on_art + LEAST_RISK * hiv.art_coverage
    off = max(hiv.off_ipt - hiv.on_art + LEAST_RISK * (1 - hiv.art_coverage), 0.0)
    is_first = week == setting.programme_week
    was_on, was_off = (on, off) if is_first else (state.risk_on_art, state.risk_off_art)
    state.risk_on_art, state.risk_off_art = on, off
    store(state.main_share, (1 - has_hiv) + has_hiv * (on / (on + off)))
    store(state.main_people, (1 - has_hiv) + has_hiv * hiv.art_coverage)
    store(state.people_per_share, load(state.main_people) / at_least(load(state.main_share), TINY))

    # As others start ART the mean risk falls, so those already on it have a larger share of it.
    growth = (1 - has_hiv) + has_hiv * ((was_on + was_off) / (on + off))
    main = _main_size(setting, workforce, plan, week)
    well = main + pool_size(setting, state.off_art)
    lacking = well * load(state.main_share) / growth - main
    _move_pool(setting, state.off_art, workforce.never_ipt, lacking)
    _move_pool(setting, workforce.never_ipt, state.off_art, 0 - lacking)
    if on != was_on:
        _reweigh(setting, workforce, plan, week, growth)
        for memory in plan.memories[: setting.memories]:
            if setting.vaccinates_on_art:
                _dilute(setting, memory.vaccinated, state.vaccines + 1, was_on / max(on, TINY))
            if setting.screens_on_art:
                _dilute(setting, memory.screened, SIZE + 1, was_on / max(on, TINY))
    if off < was_off:
        start_cases_on_art(setting, plan, 1 - off / was_off)
