"""One person's TB: infection, onset, the course of an episode, and IPT."""

import math

from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.people import age_in_years, age_of, stratum_of, tally_now, traits_of
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.individuals.care import risk_factor
from tbmodels.core.individuals.health import count_at_age, set_tb
from tbmodels.core.individuals.programmes import detection_speed, onset_risk
from tbmodels.core.individuals.random import Key, exponential, subkey, uniform, weibull
from tbmodels.core.individuals.world import DISEASED, LATENT, TREATED, UNINFECTED, World
from tbmodels.core.natural_history.cd4_risk import risk_at
from tbmodels.core.natural_history.curves import stage_of, time_to_onset
from tbmodels.core.natural_history.disease import with_odds_ratio
from tbmodels.core.natural_history.hiv import NO_HIV, ON_ART, cd4_count

DRAWS_PER_INFECTION = 2**16
# Counts of an episode's draws.
SMEAR, LENGTH, DETECTED, FATAL, DETECTED_AFTER_ALL = range(5)


@inner
def current_cd4(setting: Record, person: Record, step: int) -> float:
    """Of someone with HIV. On ART, it is the count at which they started."""
    until = float(person.art_since) if person.hiv == ON_ART else float(step)
    return cd4_count(setting.cd4, max(until - person.hiv_since, 0.0) / person.hiv_survival)


@inner
def draw_onset(setting: Record, person: Record, first_step: int) -> None:
    """The next step with a candidate onset, at the highest chance that the HIV state allows."""
    if person.latency != codes.LIVE:
        person.tb_time = math.inf
        return
    first_step = max(first_step, int(person.tb_since))
    person.tb_draws += 1
    budget = exponential(person.key, codes.ONSET_WAIT, person.tb_draws)
    since = first_step - float(person.tb_since)
    wait = time_to_onset(setting.highest_progression[person.hiv], since, budget)
    person.tb_time = first_step + math.floor(min(wait, codes.MOST_STEPS))


@inner
def become_latent(setting: Record, person: Record, step: int) -> None:
    """The first stage starts in the next step."""
    person.tb, person.latency, person.tb_since = LATENT, codes.LIVE, step + 1
    person.tb_draws = (step + 1) * DRAWS_PER_INFECTION
    draw_onset(setting, person, step + 1)


@inner
def _clear_infection(person: Record) -> None:
    person.tb, person.tb_time = UNINFECTED, math.inf


@inner
def _detection_chance(setting: Record, person: Record, speed: float) -> float:
    """Detection competes with death and self-cure, so its speed multiplies its odds."""
    odds = speed if person.smear else speed * setting.smear_negative_odds
    odds *= setting.odds_ratio if person.changed_behaviour else 1.0
    return with_odds_ratio(setting.detection[int(person.hiv != NO_HIV)], odds)


@inner
def plan_end(person: Record, length: float, step: int) -> None:
    """An episode of length T is infectious for floor(T) steps, and prevalent for one more."""
    person.episode_length = min(length, codes.MOST_STEPS)
    person.tb_time = max(person.tb_since + math.floor(person.episode_length) + 1, step + 1)


@inner
def _plan_detection(setting: Record, person: Record, length: float, step: int) -> None:
    person.fate = codes.DETECTION
    length *= setting.timing[int(person.hiv != NO_HIV)]
    plan_end(person, length * (setting.delay_factor if person.changed_behaviour else 1.0), step)


@inner
def start_episode(world: World, setting: Record, person: Record, step: int) -> None:
    """Smear status, length and fate are all drawn at onset."""
    person.tb_draws += 1
    series, has_hiv = subkey(person.key, codes.EPISODE, person.tb_draws), person.hiv != NO_HIV
    positive = setting.smear_positive[age_of(person, step)] * (
        setting.hiv_smear_factor if has_hiv else 1.0
    )
    set_tb(world, person, DISEASED)
    person.tb_since, person.smear = step, int(uniform(series, 0, SMEAR) < positive)
    length = setting.episode_scale[int(has_hiv)] * weibull(setting.episode_shape, series, 0, LENGTH)
    speed = detection_speed(world, person, step, traits_of)
    if uniform(series, 0, DETECTED) < _detection_chance(setting, person, speed):
        # However slow it is, detection comes no later than the episode would have ended.
        _plan_detection(setting, person, length / max(speed, setting.timing[int(has_hiv)]), step)
    else:
        fatal = uniform(series, 0, FATAL) < setting.fatality[int(has_hiv), person.smear]
        person.fate = codes.DEATH if fatal else codes.SELF_CURE
        plan_end(person, length, step)


@inner
def change_behaviour(setting: Record, person: Record, step: int) -> None:
    """From now on they seek care differently. With TB, they may get a new chance of detection."""
    already = person.changed_behaviour
    person.changed_behaviour = True
    matters = setting.odds_ratio != 1 or setting.delay_factor != 1
    if person.tb == DISEASED and setting.second_detection_draw and matters and not already:
        series = subkey(person.key, codes.EPISODE, person.tb_draws)
        if uniform(series, 0, DETECTED_AFTER_ALL) < _detection_chance(setting, person, 1.0):
            _plan_detection(setting, person, person.episode_length, step)


@inner
def _hiv_risk(setting: Record, person: Record, step: int) -> float:
    if person.hiv == NO_HIV:
        return 1.0
    return risk_at(setting.cd4_risk, current_cd4(setting, person, step), person.hiv == ON_ART)


@inner
def _risk_despite_prevention(setting: Record, person: Record, step: int) -> float:
    with_ipt = setting.ipt_hazard_ratio[person.hiv] if person.ipt_until > step else 1.0
    return float(with_ipt * onset_risk(setting.products, person, step))


@inner
def _fall_ill(world: World, setting: Record, person: Record) -> None:
    tally, step = tally_now(world, setting), world.state.step
    tally.onsets[stratum_of(setting, person, step)] += 1
    count_at_age(tally.health.onsets_by_age, age_in_years(person, step))
    start_episode(world, setting, person, step)


@large_inner
def try_onset_at_once(world: World, setting: Record, person: Record) -> None:
    """For someone who has just been infected."""
    step = world.state.step
    share = setting.progression.immediate * setting.early_by_age[age_of(person, step)]
    share = min(share * _hiv_risk(setting, person, step), 1.0)
    share *= risk_factor(world, person, traits_of)
    if uniform(person.key, codes.AT_ONCE, step) < share * _risk_despite_prevention(
        setting, person, step
    ):
        _fall_ill(world, setting, person)


@inner
def _chance_of_onset(setting: Record, person: Record, step: int, stage: int) -> float:
    curve = setting.progression
    chance = curve.hazards[stage] * _hiv_risk(setting, person, step)
    if stage < curve.stages:
        chance *= setting.early_by_age[age_of(person, step)]
    return float(chance * _risk_despite_prevention(setting, person, step))


@inner
def try_extra_onset(
    world: World, setting: Record, person: Record, excess: float, series: Key
) -> bool:
    """For someone whom the step's usual chance has spared. Returns whether they fall ill."""
    step = world.state.step
    if person.latency != codes.LIVE or person.tb_since > step:
        return False
    stage = stage_of(setting.progression, step - float(person.tb_since))
    chance = _chance_of_onset(setting, person, step, stage)
    falls_ill = uniform(series, 0, 0) * (1 - chance) < excess * chance
    if falls_ill:
        _fall_ill(world, setting, person)
    return falls_ill


@inner
def try_onset(world: World, setting: Record, person: Record) -> None:
    """A candidate onset, which happens or not by their own risk. If not, the next is drawn."""
    step = world.state.step
    stage = stage_of(setting.progression, step - float(person.tb_since))
    chance = _chance_of_onset(setting, person, step, stage)
    chance *= min(risk_factor(world, person, traits_of), 1.0)
    highest = setting.highest_onset[person.hiv, stage]
    if uniform(person.key, codes.ONSET, person.tb_draws) * highest < chance:
        _fall_ill(world, setting, person)
    else:
        draw_onset(setting, person, step + 1)


@inner
def end_treatment(world: World, setting: Record, person: Record, step: int) -> bool:
    """Returns whether the person lives on."""
    series = subkey(person.key, codes.TREATMENT, person.tb_draws)
    has_hiv = int(person.hiv != NO_HIV)
    success = person.episode_length if person.episode_length > 0 else setting.success[has_hiv]
    cured = uniform(series, 0, 0) < success
    if not cured and uniform(series, 0, 1) < setting.death_after_failure[has_hiv]:
        return False
    set_tb(world, person, LATENT)
    if not setting.latent_after_treatment:
        _clear_infection(person)
    elif cured:
        person.latency, person.tb_since = codes.LIVE, step - setting.progression.end
        draw_onset(setting, person, step)
    else:
        start_episode(world, setting, person, step)
    return True


@inner
def offer_ipt(world: World, setting: Record, person: Record, occasion: int) -> None:
    """Once in a life, and not with TB."""
    if person.ipt == codes.NO_IPT and person.tb != DISEASED and person.tb != TREATED:
        person.ipt, person.ipt_until = occasion, world.state.step + setting.ipt_steps
        tally_now(world, setting).therapy_courses += 1


@inner
def end_ipt(setting: Record, person: Record) -> None:
    """A finished course may clear a latent infection."""
    person.ipt_until = 0
    cleared = uniform(person.key, codes.CLEARANCE, 0) < setting.clearance[int(person.hiv != NO_HIV)]
    if cleared and person.tb == LATENT:
        _clear_infection(person)
