"""One person's TB, in continuous time (supplement 2.9).

Each wait is drawn at the highest rate of any period. When it ends, the rates then in force decide
what happens, which may be nothing. So a change of period needs no rescheduling.
"""

import math

from tbmodels.backends.clinic import records as codes
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.individuals.care import changed_treatment, is_better, risk_factor
from tbmodels.core.individuals.contacts import notify
from tbmodels.core.individuals.health import count_at_age, set_tb
from tbmodels.core.individuals.programmes import detection_speed, onset_risk
from tbmodels.core.individuals.random import Key, exponential, gamma, uniform
from tbmodels.core.individuals.world import DISEASED, LATENT, TREATED, UNINFECTED, World, tally_for
from tbmodels.core.natural_history.curves import stage_of, time_to_onset
from tbmodels.core.natural_history.hiv import ON_ART
from tbmodels.core.programmes.traits import traits_from
from tbmodels.core.time_steps import MONTHS_PER_YEAR

DRAWS_PER_INFECTION = 2**16


@inner
def tally_now(world: World, setting: Record) -> Record:
    """That of this month, or of the year which it is in."""
    return tally_for(world, setting.first_reported_step, MONTHS_PER_YEAR)


@inner
def traits_of(person: Record) -> int:
    """What a programme can ask of a person."""
    return traits_from(person.hiv == ON_ART, person.sex == codes.FEMALE, False)


@inner
def trend(setting: Record, step: int) -> float:
    """The factor on transmission and progression in this month."""
    return float(setting.tb_trend) if step >= setting.tb_trend_step else 1.0


@inner
def draw_tb_time(setting: Record, person: Record, now: float) -> None:
    """The time of the next candidate event in the person's state of TB, if there can be one."""
    is_inert = person.tb == LATENT and person.infected_at == codes.CANNOT_PROGRESS
    if person.tb == UNINFECTED or is_inert:
        person.tb_time = math.inf
        return
    person.tb_draws += 1
    budget, hiv = exponential(person.key, codes.TB_WAIT, person.tb_draws), person.hiv
    if person.tb == LATENT:
        since = now - person.infected_at
        person.tb_time = now + time_to_onset(setting.highest_progression[hiv], since, budget)
    elif person.tb == DISEASED:
        person.tb_time = now + budget / _disease_hazard_bound(setting, person)
    else:
        leaving = _usual_leaving(setting, person) * person.infected_at
        person.tb_time = min(now + budget / leaving, person.treatment_end)


@inner
def _usual_leaving(setting: Record, person: Record) -> float:
    """The hazard of dropping out of treatment, or of dying of TB on it."""
    return float(setting.dropout[person.mdr] + setting.treatment_death[person.mdr])


@inner
def _disease_hazard_bound(setting: Record, person: Record) -> float:
    natural = setting.highest_natural_end[person.hiv, person.smear]
    return float(natural + setting.highest_treatment_start[person.hiv] * person.detection_speed)


@inner
def become_latent(person: Record, infected_at: float) -> None:
    """For someone without disease, so no count of the living changes."""
    person.tb, person.infected_at = LATENT, infected_at


@inner
def _recover(world: World, person: Record, now: float) -> None:
    set_tb(world, person, LATENT)
    person.infected_at = now


@inner
def draw_smear(setting: Record, person: Record) -> None:
    """By the share of their HIV state who are smear-positive."""
    share = setting.smear_positive_share[person.hiv]
    person.smear = int(uniform(person.key, codes.SMEAR, person.tb_draws) < share)


@inner
def fall_ill(world: World, setting: Record, person: Record, now: float) -> None:
    """Start an episode. The caller counts the onset, and draws the next event."""
    set_tb(world, person, DISEASED)
    draw_smear(setting, person)
    person.detection_speed = detection_speed(world, person, now, traits_of)
    variance = setting.infectiousness_variance
    person.infectiousness = (
        variance * gamma(1 / variance, person.key, codes.INFECTIOUSNESS) if variance > 0 else 1.0
    )


@inner
def curve_now(setting: Record, person: Record, step: int) -> Record:
    """The curve of progression for this person's HIV state, in this period."""
    return setting.progression[int(step >= setting.hiv_trend_step), person.hiv]


@inner
def age_in_years(person: Record, now: float) -> float:
    """`now` is in months, as `born` is."""
    return float(now - person.born) / MONTHS_PER_YEAR


@inner
def _count_onset(tally: Record, person: Record, now: float) -> None:
    count_at_age(tally.health.onsets_by_age, age_in_years(person, now))
    tally.onsets[person.sex, person.age, person.hiv, person.mdr, person.place] += 1


@inner
def progress_from_infection(world: World, setting: Record, person: Record) -> None:
    """Someone just infected falls ill within the month, or waits for a later onset."""
    step = world.state.step
    now, share = float(step), curve_now(setting, person, step).immediate
    if share > 0:
        share = min(share * trend(setting, step), 1.0)
        share *= onset_risk(setting.products, person, now)
        share = min(share * risk_factor(world, person, traits_of), 1.0)
        chance = uniform(person.key, codes.AT_ONCE, step)
        if chance < share:
            # At a random time in the month, so that a case is counted for its true length.
            now += chance / share
            fall_ill(world, setting, person, now)
            _count_onset(tally_now(world, setting), person, now)
    draw_tb_time(setting, person, now)


@inner
def _event_chance(person: Record) -> float:
    return uniform(person.key, codes.TB_EVENT, person.tb_draws)


@inner
def latent_event(world: World, setting: Record, person: Record, now: float, curve: Record) -> None:
    """A candidate onset, which happens or not by this curve and any protection."""
    highest = setting.highest_progression[person.hiv]
    stage = stage_of(highest, now - person.infected_at)
    hazard = curve.hazards[stage]
    hazard *= trend(setting, world.state.step) * onset_risk(setting.products, person, now)
    hazard *= min(risk_factor(world, person, traits_of), 1.0)
    if _event_chance(person) * highest.hazards[stage] < hazard:
        fall_ill(world, setting, person, now)
        _count_onset(tally_now(world, setting), person, now)


@inner
def try_extra_onset(
    world: World, setting: Record, person: Record, excess: float, series: Key
) -> bool:
    """At `excess` times the usual hazard, for this month. Returns whether they fall ill."""
    step = world.state.step
    if person.infected_at == codes.CANNOT_PROGRESS:
        return False
    excess *= trend(setting, step) * onset_risk(setting.products, person, step)
    budget, curve = exponential(series, 0, 0) / excess, curve_now(setting, person, step)
    now = step + time_to_onset(curve, step - float(person.infected_at), budget)
    if now >= step + 1:
        return False
    fall_ill(world, setting, person, now)
    _count_onset(tally_now(world, setting), person, now)
    draw_tb_time(setting, person, now)
    return True


@inner
def disease_event(
    world: World, setting: Record, person: Record, now: float, hiv: int, treatment_start: float
) -> bool:
    """At the rates of one HIV state. Returns whether the person lives on."""
    chance = _event_chance(person) * _disease_hazard_bound(setting, person)
    if chance < setting.tb_death[hiv, person.smear]:
        return False
    chance -= setting.tb_death[hiv, person.smear]
    if chance < setting.self_cure[hiv]:
        _recover(world, person, now)
    elif chance < setting.self_cure[hiv] + treatment_start * person.detection_speed:
        start_treatment(world, setting, person, now)
        notify(world, person)
    return True


@inner
def count_second_line(
    world: World, setting: Record, person: Record, change: int, now: float
) -> None:
    """For someone who starts or leaves treatment. A month counts those who were on it at first."""
    if person.mdr:
        world.state.on_second_line += change
        rest_of_month = (world.state.step + 1 - now) / MONTHS_PER_YEAR
        tally_now(world, setting).second_line_years += change * rest_of_month


@inner
def _plan_course(world: World, setting: Record, person: Record, usual: float, now: float) -> None:
    """`usual` is its length without a programme. A new length keeps its chance of completion."""
    tally, is_mdr = tally_now(world, setting), person.mdr == 1
    success, months = changed_treatment(world, person, is_mdr, person.tb_draws, now, traits_of)
    months, leaving = months if months > 0 else usual, _usual_leaving(setting, person)
    usual_success = math.exp(-leaving * usual)
    if success > 0 and leaving > 0:
        factor = math.log(1 / success) / (leaving * months)
    else:
        success, factor = usual_success, usual / months
    person.treatment_end, person.infected_at = now + months, factor
    tally.expected_completions[person.mdr] += success
    if is_mdr:
        tally.second_line_starts += 1
        tally.better_second_line_courses += is_better(success, months, usual_success, usual)
    else:
        tally.better_first_line_courses += is_better(success, months, usual_success, usual)


@inner
def start_treatment(world: World, setting: Record, person: Record, now: float) -> None:
    """Choose the regimen, set its end, and count the start."""
    short = person.mdr == 1 and world.state.step >= setting.short_mdr_step
    short = short and uniform(person.key, codes.REGIMEN, person.tb_draws) < setting.short_mdr_share
    months = setting.short_mdr_months if short else setting.treatment_months[person.mdr]
    set_tb(world, person, TREATED)
    _plan_course(world, setting, person, months, now)
    count_second_line(world, setting, person, 1, now)
    tally_now(world, setting).treatment_starts[person.sex, person.age, person.hiv, person.mdr] += 1


@inner
def end_treatment(world: World, setting: Record, person: Record, now: float) -> bool:
    """Returns whether the person lives on."""
    death, dropout = setting.treatment_death[person.mdr], setting.dropout[person.mdr]
    ends = tally_now(world, setting).treatment_ends
    if now >= person.treatment_end:
        ends[person.mdr, codes.COMPLETED] += 1
        _recover(world, person, now)
    elif _event_chance(person) * (death + dropout) < death:
        ends[person.mdr, codes.DIED] += 1
        return False
    else:
        ends[person.mdr, codes.DROPPED_OUT] += 1
        set_tb(world, person, DISEASED)
    count_second_line(world, setting, person, -1, now)
    return True


@inner
def tb_event(world: World, setting: Record, person: Record, now: float) -> bool:
    """Returns whether the person lives on."""
    step = world.state.step
    if person.tb == LATENT:
        latent_event(world, setting, person, now, curve_now(setting, person, step))
        return True
    if person.tb == TREATED:
        return end_treatment(world, setting, person, now)
    starting = setting.treatment_start[int(step >= setting.treatment_step), person.hiv]
    return disease_event(world, setting, person, now, person.hiv, starting)
