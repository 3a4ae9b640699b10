"""What the engine's programmes and series of ART ask of a person in this model, and do to them."""

import math

from tbmodels.backends.clinic import records as codes
from tbmodels.backends.clinic.life import change_hiv, file_person, go_on_after_tb_event
from tbmodels.backends.clinic.tuberculosis import (
    draw_tb_time,
    start_treatment,
    tally_now,
    traits_of,
    try_extra_onset,
)
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.individuals.art_programmes import interrupt_art, scale_up_art
from tbmodels.core.individuals.art_series import follow_art_series
from tbmodels.core.individuals.care import ROUNDING, cover_with_risks
from tbmodels.core.individuals.contacts import investigate_contacts, notify
from tbmodels.core.individuals.health import count_step_lived
from tbmodels.core.individuals.policies import HAS_ART, WAITING_FOR_ART
from tbmodels.core.individuals.programmes import deliver, has_offers, nobody, offers_between
from tbmodels.core.individuals.random import Key
from tbmodels.core.individuals.world import World
from tbmodels.core.natural_history.hiv import ON_ART, UNTREATED_HIV
from tbmodels.core.programmes.offers import TREATMENT
from tbmodels.core.time_steps import MONTHS_PER_YEAR


@inner
def _art_standing(setting: Record, person: Record, step: int, cd4_threshold: float) -> int:
    return HAS_ART if person.hiv == ON_ART else WAITING_FOR_ART


@inner
def _is_smear_positive(setting: Record, person: Record, step: int) -> bool:
    return bool(person.smear)


@large_inner
def _change_art(world: World, setting: Record, slot: int) -> None:
    """Start it, or stop it."""
    person = world.people[slot]
    hiv = UNTREATED_HIV if person.hiv == ON_ART else ON_ART
    change_hiv(world, setting, person, hiv, float(world.state.step))
    file_person(world, slot)


@inner
def _cure(world: World, setting: Record, slot: int) -> None:
    world.people[slot].infected_at = codes.CANNOT_PROGRESS
    draw_tb_time(setting, world.people[slot], float(world.state.step))
    file_person(world, slot)


@large_inner
def _treat_found(world: World, setting: Record, slot: int, now: float) -> None:
    person = world.people[slot]
    tally_now(world, setting).found_by_screening += 1
    start_treatment(world, setting, person, now)
    go_on_after_tb_event(world, setting, person, now)
    file_person(world, slot)


@inner
def _treat(world: World, setting: Record, slot: int) -> None:
    _treat_found(world, setting, slot, float(world.state.step))
    notify(world, world.people[slot])


@inner
def _treat_contact(world: World, setting: Record, slot: int) -> None:
    _treat_found(world, setting, slot, world.state.step + 1.0)


@inner
def see_contacts(world: World, setting: Record) -> None:
    """At the end of a month, which everyone has then lived through."""
    if world.state.notified > 0:
        investigate_contacts(
            world, setting, tally_now(world, setting), world.state.step + 1, _treat_contact,
            _is_smear_positive, nobody, traits_of,
        )  # fmt: skip


@inner
def _add_risk(world: World, setting: Record, slot: int, excess: float, series: Key) -> None:
    if try_extra_onset(world, setting, world.people[slot], excess, series):
        file_person(world, slot)


@inner
def change_risks(world: World, setting: Record) -> None:
    """After a month's infections, and before its other events."""
    if has_offers(world):
        tally = tally_now(world, setting)
        cover_with_risks(world, setting, tally, MONTHS_PER_YEAR, _add_risk, traits_of)


@inner
def _note_changes_to_success(world: World, setting: Record, tally: Record) -> None:
    first, end = offers_between(world, TREATMENT, TREATMENT)
    for row in range(first, end):
        offer = world.offers[row]
        mdr = offer.is_resistant
        leaving = setting.dropout[mdr] + setting.treatment_death[mdr]
        gain = offer.success - math.exp(-leaving * setting.treatment_months[mdr])
        is_usual = abs(gain) < ROUNDING and not (mdr and setting.short_mdr_share > 0)
        if offer.success > 0 and offer.coverage > 0 and not is_usual:
            tally.success_is_changed[mdr] = 1


@inner
def give_services(world: World, setting: Record) -> None:
    """At the start of a month. Without CD4 counts, nobody is known to have advanced HIV."""
    step, tally = world.state.step, tally_now(world, setting)
    if step >= setting.art_series.start:
        follow_art_series(
            world, setting, float(step), _art_standing, nobody, _change_art, _change_art
        )
    if has_offers(world):
        deliver(world, setting, tally, _treat, _cure, _is_smear_positive, nobody, nobody, traits_of)
        scale_up_art(world, setting, _art_standing, _change_art, traits_of)
        interrupt_art(world, setting, _art_standing, _change_art, _change_art, traits_of)
        _note_changes_to_success(world, setting, tally)
    count_step_lived(world, tally, MONTHS_PER_YEAR)
