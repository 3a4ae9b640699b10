"""The kernel's week for miners without disease who are not on a course of IPT."""

from typing import NamedTuple

from tbmodels.core.arrays import Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.lanes import Lanes, at_least, every_lane, load, store


class Hazards(NamedTuple):
    """This week's chances for miners without disease, either on IPT or off it."""

    risk: Lanes
    """Multiplies the setting's curve of progression."""
    reinfection: Lanes
    exit: Lanes


class Onsets(NamedTuple):
    reactivation: Lanes
    reinfection: Lanes


@inner
def onset_in(setting: Record, stage: int, risk: Lanes) -> Lanes:
    """The stage after the last is that of latent infection."""
    return load(setting.progression.hazards[stage]) * risk


@inner
def ill_at_once(setting: Record, risk: Lanes) -> Lanes:
    """The share of new reinfections that go straight to disease."""
    return 1 - at_least(1 - load(setting.progression.immediate) * risk, 0.0)


@inner
def add_onsets(first: Onsets, second: Onsets) -> Onsets:
    """The sum of two, route by route."""
    return Onsets(first.reactivation + second.reactivation, first.reinfection + second.reinfection)


@inner
def age_pool(
    setting: Record, pool: Record, hazards: Hazards, mix: Record, joining: Lanes
) -> Onsets:
    """One week of disease, reinfection and exits, and then `joining` recruits spread by `mix`."""
    curve, last = setting.progression, setting.recent_weeks - 1
    onset = onset_in(setting, curve.stages - 1, hazards.risk)
    onsets = load(pool.reinfected[last]) * onset
    maturing = load(pool.reinfected[last]) * (1 - onset - hazards.exit)
    # From the oldest reinfections down, so that each cell moves up in place.
    for stage in range(curve.stages - 1, -1, -1):
        onset = onset_in(setting, stage, hazards.risk)
        stay = 1 - onset - hazards.exit
        start = curve.ends[stage - 1] if stage > 0 else 0
        at_risk = every_lane(0.0)
        for weeks in range(min(curve.ends[stage], last) - 1, max(start, 0) - 1, -1):
            cell = load(pool.reinfected[weeks])
            at_risk = at_risk + cell
            recruited = joining * load(mix.reinfected[weeks + 1])
            store(pool.reinfected[weeks + 1], cell * stay + recruited)
        onsets = onsets + at_risk * onset

    latent, recovered = load(pool.latent), load(pool.recovered)
    stay = 1 - hazards.reinfection - hazards.exit
    reinfections = hazards.reinfection * (latent + recovered)
    at_once = reinfections * ill_at_once(setting, hazards.risk)
    reactivation = onset_in(setting, curve.stages, hazards.risk)
    store(pool.reinfected[0], reinfections - at_once + joining * load(mix.reinfected[0]))
    store(pool.recovered, recovered * stay + joining * load(mix.recovered))
    still_latent = latent * (stay - reactivation)
    store(pool.latent, still_latent + maturing + joining * load(mix.latent))
    return Onsets(latent * reactivation, onsets + at_once)


@inner
def pool_size(setting: Record, pool: Record) -> Lanes:
    """Its miners in each stratum."""
    total = load(pool.latent) + load(pool.recovered)
    for weeks in range(setting.recent_weeks):
        total = total + load(pool.reinfected[weeks])
    return total
