"""Cases whom programmes find at different speeds, each followed in a layer of their own.

A case has a place from 0 to 1, which it keeps, and a change to diagnosis covers the places below
its coverage. A layer is a range of places, in one of the two parts of `off_art.py`. While there
are layers, the workforce holds only their sums.
"""

from tbmodels.backends.thibela.cases import age_cases
from tbmodels.backends.thibela.offer_plan import OfferPlan
from tbmodels.backends.thibela.pools import move_share
from tbmodels.backends.thibela.reach import coverage_of
from tbmodels.backends.thibela.records import CASES, SMEAR_NEGATIVE, SMEAR_POSITIVE, STRATA, TINY
from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner, large_inner
from tbmodels.core.compiler.lanes import Lanes, add_to, at_least, at_most, every_lane, load, store
from tbmodels.core.natural_history.treatment import FOLLOW_UP_WEEKS
from tbmodels.core.programmes.offers import DIAGNOSIS

SMEARS = (SMEAR_NEGATIVE, SMEAR_POSITIVE)


@inner
def _own(setting: Record) -> slice:
    """Its layers among the plan's: none, if all of a stratum's cases are always alike."""
    return slice(setting.first_layer, setting.end_of_layers)


@inner
def _is_screened(setting: Record, layer: Record) -> bool:
    return not (layer.is_off_art and setting.screens_on_art)


@inner
def speed_of(plan: OfferPlan, stratum: int, lower: float, upper: float, is_off_art: bool) -> float:
    """The mean over these places of how many times as fast as usual cases are found."""
    state, level, mean = plan.state[0], lower, 0.0
    while level < upper:
        next_level, factor = upper, 1.0
        for row in range(state.first, state.end):
            offer = plan.offers[row]
            if offer.kind == DIAGNOSIS and coverage_of(offer, stratum, is_off_art) > level:
                next_level, factor = min(next_level, offer.coverage), factor * offer.delay_factor
        level, mean = next_level, mean + (next_level - level) / (upper - lower) / factor
    return mean


@large_inner
def fill_layers(setting: Record, workforce: Record, plan: OfferPlan) -> None:
    """Share out the cases that there are when the first programme starts."""
    main = load(plan.state[0].main_share)
    for layer in plan.layers[_own(setting)]:
        share = (1 - main if layer.is_off_art else main) * (layer.upper - layer.lower)
        for smear in SMEARS:
            store(layer.undetected[smear], load(workforce.undetected[smear]) * share)
            store(layer.all_detected[smear], load(workforce.all_detected[smear]) * share)
            for waited in range(FOLLOW_UP_WEEKS):
                waiting = load(workforce.detected[smear, waited])
                store(layer.detected[smear, waited], waiting * share)


@large_inner
def start_cases_on_art(setting: Record, plan: OfferPlan, share: float) -> None:
    """Move a share of the cases who are off ART to the same places in the main part."""
    layers = plan.layers[_own(setting)]
    half = len(layers) // 2
    for position in range(half):
        main, off = layers[position], layers[half + position]
        for smear in SMEARS:
            move_share(off.undetected[smear], main.undetected[smear], every_lane(share))
            move_share(off.all_detected[smear], main.all_detected[smear], every_lane(share))
            for waited in range(FOLLOW_UP_WEEKS):
                source, target = off.detected[smear, waited], main.detected[smear, waited]
                move_share(source, target, every_lane(share))


@large_inner
def count_unscreenable(setting: Record, plan: OfferPlan) -> None:
    """The cases who are off ART, when screening is for those on it."""
    state = plan.state[0]
    for smear in SMEARS:
        undetected = waiting = every_lane(0.0)
        for layer in plan.layers[_own(setting)]:
            if layer.is_off_art:
                undetected = undetected + load(layer.undetected[smear])
                waiting = waiting + load(layer.all_detected[smear])
        store(state.unscreenable_undetected[smear], undetected)
        store(state.unscreenable_waiting[smear], waiting)


@large_inner
def remove_treated(
    setting: Record, plan: OfferPlan, smear: int, stratum: int, undetected: float, waiting: float
) -> None:
    """Screening has treated these shares of the cases whom it can reach, whatever their places."""
    for layer in plan.layers[_own(setting)]:
        if _is_screened(setting, layer):
            layer.undetected[smear, stratum] *= 1 - undetected
            layer.all_detected[smear, stratum] *= 1 - waiting
            for waited in range(FOLLOW_UP_WEEKS):
                layer.detected[smear, waited, stratum] *= 1 - waiting


@inner
def _set_speeds(setting: Record, plan: OfferPlan, week: int) -> None:
    """Of each layer, and then the mean chance of detection of those whom screening can reach."""
    for layer in plan.layers[_own(setting)]:
        for stratum in range(STRATA):
            layer.speed[stratum] = speed_of(
                plan, stratum, layer.lower, layer.upper, layer.is_off_art > 0
            )
    for smear in SMEARS:
        usual = load(setting.detection[int(week >= setting.xpert_week), smear])
        cases = found = every_lane(0.0)
        for layer in plan.layers[_own(setting)]:
            if _is_screened(setting, layer):
                own = load(layer.undetected[smear])
                cases, found = cases + own, found + own * at_most(usual * load(layer.speed), 1.0)
        store(plan.state[0].detection[smear], found / at_least(cases, TINY))


@inner
def _part_of(layer: Record, everyone: Lanes, off_art: Lanes) -> Lanes:
    own = off_art if layer.is_off_art else at_least(everyone - off_art, 0.0)
    return own * (layer.upper - layer.lower)


@large_inner
def age_layers(
    setting: Record, workforce: Record, plan: OfferPlan, week: int, onsets: Lanes
) -> Lanes:
    """A week for the cases of every layer. Returns the number who start treatment."""
    state, treated = plan.state[0], every_lane(0.0)
    _set_speeds(setting, plan, week)
    for smear in SMEARS:
        store(workforce.undetected[smear], every_lane(0.0))
        store(workforce.all_detected[smear], every_lane(0.0))
    recruits, off_art = state.recruits, state.recruits_off_art
    for layer in plan.layers[_own(setting)]:
        negative = _part_of(layer, load(recruits[CASES]), load(off_art[CASES]))
        positive = _part_of(layer, load(recruits[CASES + 1]), load(off_art[CASES + 1]))
        own = _part_of(layer, onsets, load(state.onsets_off_art))
        treated += age_cases(setting, layer, week, own, negative, positive, load(layer.speed))
        for smear in SMEARS:
            add_to(workforce.undetected[smear], load(layer.undetected[smear]))
            add_to(workforce.all_detected[smear], load(layer.all_detected[smear]))
    if setting.screens_on_art:
        count_unscreenable(setting, plan)
    return treated
