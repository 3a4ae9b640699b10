"""What the engine's programmes and series of ART ask of a person in this model, and do to them."""

import math

from tbmodels.backends.zamstar import records as codes
from tbmodels.backends.zamstar.care import treat_contact, treat_screened
from tbmodels.backends.zamstar.hiv import go_on_art, start_art, stop_art
from tbmodels.backends.zamstar.parameters import STEPS_PER_YEAR
from tbmodels.backends.zamstar.people import file_person, tally_now, traits_of
from tbmodels.backends.zamstar.tuberculosis import current_cd4, draw_onset, try_extra_onset
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.individuals.art_programmes import interrupt_art, scale_up_art
from tbmodels.core.individuals.art_series import follow_art_series
from tbmodels.core.individuals.care import cover_with_risks
from tbmodels.core.individuals.contacts import investigate_contacts
from tbmodels.core.individuals.policies import ABOVE_THRESHOLD, HAS_ART, WAITING_FOR_ART
from tbmodels.core.individuals.programmes import deliver, has_offers, nobody
from tbmodels.core.individuals.random import Key
from tbmodels.core.individuals.world import World
from tbmodels.core.natural_history.hiv import ADVANCED_BELOW, ON_ART


@inner
def _art_standing(setting: Record, person: Record, step: int, cd4_threshold: float) -> int:
    if person.hiv == ON_ART:
        return HAS_ART
    is_below = current_cd4(setting, person, step) < cd4_threshold
    return WAITING_FOR_ART if is_below else ABOVE_THRESHOLD


@inner
def _is_advanced(setting: Record, person: Record, step: int) -> bool:
    return current_cd4(setting, person, step) < ADVANCED_BELOW


@inner
def _is_smear_positive(setting: Record, person: Record, step: int) -> bool:
    return bool(person.smear)


@inner
def _has_ipt_from_visit(setting: Record, person: Record, step: int) -> bool:
    return bool(person.ipt == codes.IPT_AT_VISIT and person.ipt_until > step)


@large_inner
def _put_on_art(world: World, setting: Record, slot: int) -> None:
    start_art(world, setting, world.people[slot])
    file_person(world, slot)


@large_inner
def _take_off_art(world: World, setting: Record, slot: int) -> None:
    person = world.people[slot]
    stop_art(world, setting, person)
    person.hiv_death = max(person.hiv_death, world.state.step + 1)
    file_person(world, slot)


@inner
def _pause_art(world: World, setting: Record, slot: int) -> None:
    """Until it resumes, `art_since` holds the time that they have had on ART."""
    person = world.people[slot]
    _take_off_art(world, setting, slot)
    person.hiv_time, person.art_since = math.inf, world.state.step - person.art_since
    file_person(world, slot)


@inner
def _resume_art(world: World, setting: Record, slot: int) -> None:
    """Not as a new start, after which the model would let them live longer than without a pause."""
    person = world.people[slot]
    go_on_art(world, setting, person, float(world.state.step - person.art_since))
    file_person(world, slot)


@inner
def _cure(world: World, setting: Record, slot: int) -> None:
    world.people[slot].latency = codes.CURED
    draw_onset(setting, world.people[slot], world.state.step)
    file_person(world, slot)


@inner
def give_services(world: World, setting: Record) -> None:
    """At the start of a step."""
    if has_offers(world):
        tally = tally_now(world, setting)
        deliver(
            world, setting, tally, treat_screened, _cure, _is_smear_positive, nobody,
            _has_ipt_from_visit, traits_of,
        )  # fmt: skip
        scale_up_art(world, setting, _art_standing, _put_on_art, traits_of)


@inner
def see_contacts(world: World, setting: Record) -> None:
    """After the step's detections, and before its onsets and infections."""
    if world.state.notified > 0:
        investigate_contacts(
            world, setting, tally_now(world, setting), world.state.step, treat_contact,
            _is_smear_positive, _has_ipt_from_visit, traits_of,
        )  # fmt: skip


@inner
def _add_risk(world: World, setting: Record, slot: int, excess: float, series: Key) -> None:
    if try_extra_onset(world, setting, world.people[slot], excess, series):
        file_person(world, slot)


@inner
def change_risks(world: World, setting: Record) -> None:
    """After the step's usual onsets."""
    if has_offers(world):
        tally = tally_now(world, setting)
        cover_with_risks(world, setting, tally, STEPS_PER_YEAR, _add_risk, traits_of)


@inner
def settle_art(world: World, setting: Record) -> None:
    """After the step's own starts and stops."""
    if world.state.step >= setting.art_series.start:
        end = world.state.step + 1.0
        follow_art_series(
            world, setting, end, _art_standing, _is_advanced, _put_on_art, _take_off_art
        )
    if has_offers(world):
        interrupt_art(world, setting, _art_standing, _pause_art, _resume_art, traits_of)
