"""From parameters to rates per step, for each draw."""

from typing import NamedTuple

import numpy as np

from tbmodels.backends.country.parameters import CountryParameters, Progression
from tbmodels.backends.country.records import HIV_CLASS, IS_CHILD, LATE_SHARE, SETTING
from tbmodels.core.arrays import Drawn, Floats, Records, as_table, fill
from tbmodels.core.compiler.lanes import aligned_zeros
from tbmodels.core.natural_history.cd4_risk import Cd4Risk, Piece
from tbmodels.core.natural_history.curves import Curve
from tbmodels.core.natural_history.hiv import ADVANCED_BELOW, ByHivState


class OneStage(NamedTuple):
    """A curve with one stage of recent infection, which people leave at a constant rate."""

    immediate: Drawn
    extra: Drawn
    """The hazard that the stage adds to the last one."""
    leaving: Drawn
    last: Drawn


def curve_of(progression: Progression) -> Curve:
    """That of the form that was given, or else the model's own."""
    return progression.given_curve() if progression.form else progression.as_curve()


def one_stage(curve: Curve) -> OneStage:
    """With the curve's excess risk over its last hazard, and the mean time to that excess."""
    stages = list(zip(curve.hazards, [0.0, *curve.ends], curve.ends, strict=False))
    excesses = [np.maximum(hazard - curve.last, 0) * (end - start) for hazard, start, end in stages]
    timed = sum(
        own * (start + end) / 2 for own, (_, start, end) in zip(excesses, stages, strict=True)
    )
    total = sum(excesses)
    leaving = np.where(total > 0, total / np.where(total > 0, timed, 1.0), 1.0)
    extra = leaving * np.expm1(np.maximum(curve.excess_after(0.0), 0.0))
    return OneStage(curve.immediate, extra, leaving, curve.last)


def _hiv_risks(parameters: CountryParameters) -> list[Drawn]:
    """Progression in each HIV state, relative to that without HIV."""
    hiv = parameters.hiv
    pieces = [Piece(0.0, hiv.late_relative_risk), Piece(ADVANCED_BELOW, hiv.early_relative_risk)]
    risk = parameters.cd4_risk.risk(Cd4Risk(pieces, 1 - hiv.art_protection))
    late, *others = risk.by_stratum()
    added = [sum(others) / len(others) - 1, late - 1]
    added += [(risk.on_art(risk.mean()) - 1) * hiv.art_risk_factor, risk.mean() - 1]
    return [1.0, *(np.maximum(1 + own * hiv.risk_factor, 0.0) for own in added)]


def _by_hiv(values: ByHivState[float]) -> Floats:
    return as_table(values)[:, HIV_CLASS]


def _column(values: Drawn) -> Floats:
    return as_table(values)[:, np.newaxis]


def build_settings(parameters: CountryParameters, draws: int) -> Records:
    """A drawn parameter holds an array of shape (draws,)."""
    settings, step = aligned_zeros(draws, SETTING), 1 / parameters.steps_per_year
    transmission, hiv = parameters.transmission, parameters.hiv
    by_age = [transmission.child_exposure if own else 1.0 for own in IS_CHILD]
    fill(
        settings,
        exposure=[[own * by_hiv for own in by_age] for by_hiv in (1.0, *[hiv.exposure_factor] * 4)],
        infectiousness=[transmission.child_infectiousness if own else 1.0 for own in IS_CHILD],
        asymptomatic_infectiousness=transmission.asymptomatic_infectiousness,
        reinfection=_by_hiv(transmission.reinfection),
        hiv_infection=hiv.infection_by_age,
        highest_hiv_infection=max(hiv.infection_by_age),
        infected_births=hiv.infected_births,
        late_art_priority=hiv.late_art_priority,
        hiv_advance=hiv.advance_per_year * step,
    )
    late, on_art = hiv.late_death_per_year * step, hiv.art_death_per_year * step
    fill(settings, hiv_death=[0.0, 0.0, late, on_art, LATE_SHARE * late])
    _set_progression(settings, parameters, step)
    _set_disease(settings, parameters, step)
    return settings


def _set_progression(settings: Records, parameters: CountryParameters, step: float) -> None:
    own = parameters.progression
    stage = one_stage(curve_of(own))
    children = [own.child_factor * own.under_5_factor, own.child_factor]
    by_age = as_table([*children, *[1.0] * 4, np.sqrt(own.older_factor), own.older_factor])
    by_hiv = as_table(_hiv_risks(parameters)) * _column(own.risk_factor)
    multipliers = by_hiv[:, :, np.newaxis] * by_age[:, np.newaxis]
    rates = {
        "immediate": stage.immediate,
        "fast": stage.extra * step,
        "reactivation": stage.last * own.reactivation_factor * step,
    }
    for name, rate in rates.items():
        settings[name] = multipliers * _column(rate)[:, np.newaxis]
    fill(
        settings,
        stabilising=stage.leaving * step,
        relapse=own.relapse_per_year * step,
        settling=step / own.relapse_years,
    )


def _set_disease(settings: Records, parameters: CountryParameters, step: float) -> None:
    disease, detection, treatment = parameters.disease, parameters.detection, parameters.treatment
    with_hiv = disease.fatality_factor * disease.hiv_fatality_factor
    fatality = as_table([disease.fatality_factor, with_hiv, with_hiv])[:, HIV_CLASS]
    dying = _by_hiv(treatment.fatality)
    fill(
        settings,
        symptoms=step / _column(disease.asymptomatic_years) / _by_hiv(disease.asymptomatic_factor),
        self_cure=step * _by_hiv(disease.self_cure_per_year),
        detection=step * _column(detection.per_year) * _by_hiv(detection.factor),
        tb_death=step * fatality * _by_hiv(disease.death_per_year),
        treatment_end=step / treatment.years,
        treatment_death=step / _column(treatment.years) * fatality * dying / (1 - dying),
    )
