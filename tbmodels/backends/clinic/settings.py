"""From parameters to the monthly hazards that the kernel reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tbmodels.backends.clinic.parameters import AsProgrammed, ClinicIntervention, ClinicParameters
from tbmodels.backends.clinic.records import CHILDHOOD_MONTHS, SETTING
from tbmodels.core.arrays import Drawn, Floats, Records, as_table, fill, for_each_arm
from tbmodels.core.natural_history.art import set_art_series
from tbmodels.core.natural_history.curves import Curve, set_curve
from tbmodels.core.natural_history.hiv import NO_HIV
from tbmodels.core.natural_history.progression import yearly_curve
from tbmodels.core.time_steps import MONTHS_PER_YEAR, chance_per_step

# For each HIV state, the entry to read in a table that has only two.
BY_HIV, BY_ART = [0, 1, 1], [0, 0, 1]
PROGRAMMED_CHILDHOOD_YEARS = 5


def step_of(parameters: ClinicParameters, year: Drawn) -> Drawn:
    """The nearest month of the run, or the first for any earlier date."""
    return np.maximum(np.rint((year - parameters.population.start_year) * MONTHS_PER_YEAR), 0)


def _monthly(parameters: ClinicParameters, yearly: Any) -> Floats:
    values = as_table(yearly)
    if parameters.yearly_values_are == "hazards":
        return values / MONTHS_PER_YEAR
    hazards: Floats = chance_per_step(values, MONTHS_PER_YEAR)
    return hazards


def build_settings(
    parameters: ClinicParameters, interventions: Sequence[ClinicIntervention], runs: int
) -> Records:
    """Settings of shape (runs, arms). Drawn parameters have shape (runs,)."""
    usual = np.zeros(runs, SETTING)
    _set_schedule(usual, parameters)
    _set_population(usual, parameters)
    _set_hiv(usual, parameters)
    _set_transmission(usual, parameters)
    _set_progression(usual, parameters)
    _set_disease(usual, parameters)
    _set_as_programmed(usual, parameters)
    settings = for_each_arm(usual, len(interventions))
    years = parameters.years
    for own, intervention in zip(settings.T, interventions, strict=True):
        off_art, on_art = map(intervention.factor, ("contact_off_art", "contact_on_art"))
        control_step = step_of(parameters, intervention.start_year or years.reference)
        fill(
            own,
            control_step=control_step,
            branch_step=control_step,
            control_transmission=intervention.factor("transmission"),
            control_contact=[off_art, off_art, on_art],
        )
    return settings


def _set_schedule(settings: Records, parameters: ClinicParameters) -> None:
    hiv, art, treatment = parameters.hiv, parameters.art, parameters.treatment
    years = {
        "first_reported_step": parameters.years.first,
        "growth_step": parameters.population.growth_year,
        "paired_step": parameters.years.reference,
        "mdr_step": parameters.seeding.mdr_year,
        "tb_trend_step": parameters.trends.tb_year,
        "hiv_trend_step": parameters.trends.untreated_hiv_year,
        "treatment_step": treatment.change_year,
        "short_mdr_step": treatment.short_mdr_year,
        "hiv_step": hiv.start_year,
        "hiv_change_step": hiv.change_year,
        "future_step": hiv.future_year,
        "art_step": art.start_year,
        "art_change_step": art.change_year,
        "art_with_tb_step": art.with_tb_treatment_year,
    }
    fill(settings, **{name: step_of(parameters, year) for name, year in years.items()})


def _set_population(settings: Records, parameters: ClinicParameters) -> None:
    population, seeding = parameters.population, parameters.seeding
    fill(
        settings,
        initial_size=population.initial_size,
        births=population.births_per_month,
        initial_ages=population.initial_ages,
        household_scale=population.household_scale,
        household_exponent=population.household_exponent,
        infected_share=seeding.infected_share,
        diseased_share=seeding.diseased_share,
        infected_at_15=seeding.infected_at_15,
        months_infected_at_15=CHILDHOOD_MONTHS,
        mdr_share=seeding.mdr_share,
    )


def _set_hiv(settings: Records, parameters: ClinicParameters) -> None:
    hiv, art = parameters.hiv, parameters.art
    from_hiv = _monthly(parameters, [0.0, hiv.untreated_death_per_year, hiv.art_death_per_year])
    background = _monthly(parameters, parameters.population.death_per_year)
    early, late = _monthly(parameters, hiv.incidence_per_year).swapaxes(0, 1)
    future = late * as_table(hiv.future_factor)[..., np.newaxis]
    fill(
        settings,
        initial_hiv=hiv.initial_prevalence,
        death=background[..., np.newaxis] + from_hiv[:, np.newaxis, np.newaxis],
        hiv_incidence=[early, late, future],
    )
    early, late = _monthly(parameters, art.start_per_year).swapaxes(0, 1)
    fill(settings, art_start=[early, late, late * as_table(art.future_factor)])
    start_year = parameters.population.start_year
    set_art_series(settings["art_series"], parameters.art_series, start_year, MONTHS_PER_YEAR)
    settings["highest_hiv_move"][..., 0] = settings["hiv_incidence"].max(axis=1)
    settings["highest_hiv_move"][..., 1] = settings["art_start"].max(axis=1)[..., np.newaxis]


def _set_transmission(settings: Records, parameters: ClinicParameters) -> None:
    transmission, contacts = parameters.transmission, parameters.contacts
    per_minute, weight = transmission.per_minute, transmission.ventilation_weight
    clinic_factor = as_table(contacts.clinic_factor).reshape(-1, 1, 1, 1)
    fill(
        settings,
        home_hazard=per_minute * weight.household * contacts.household_minutes,
        clinic_hazard=per_minute * weight.clinic,
        other_hazard=per_minute * weight.other,
        tb_trend=parameters.trends.tb_factor,
        smear_negative_infectiousness=transmission.smear_negative_infectiousness,
        infectiousness_variance=transmission.infectiousness_variance,
        household_minutes=contacts.household_minutes,
        clinic_minutes=as_table(contacts.clinic_minutes) * clinic_factor,
        clinic_factor_with_tb=contacts.clinic_factor_with_tb,
        switch_chance=contacts.switch_chance,
        other_minutes=as_table(contacts.other_minutes)[..., BY_ART],
        reinfection=[
            [transmission.reinfection_hiv_negative, untreated, transmission.reinfection_on_art]
            for _, untreated in transmission.reinfection_untreated_hiv
        ],
    )


def curves_by_hiv(parameters: ClinicParameters, untreated_per_year: Drawn) -> list[Curve]:
    """For each HIV state, in a period with this risk for untreated HIV."""

    def hazard_of(risk: Drawn) -> Floats:
        return _monthly(parameters, risk) * MONTHS_PER_YEAR

    progression = parameters.progression
    own = progression.as_curve(hazard_of)
    curve = progression.given_curve() if progression.form else own
    if parameters.cd4_risk.form:
        risk = parameters.cd4_risk.risk()
        return [curve, curve.times(risk.mean()), curve.times(risk.on_art(risk.mean()))]
    # The paper gives untreated HIV a curve of its own, and not a relative risk.
    untreated = yearly_curve([untreated_per_year] * 2, hazard_of)
    untreated = untreated.times(progression.untreated_hiv_first_year_factor, 1.0)
    if progression.form:
        untreated = curve.plus_gap(untreated, own)
    if parameters.as_programmed:
        untreated = _untreated_as_programmed(parameters.as_programmed, untreated, curve)
    return [curve, untreated, curve.times(progression.art_factor)]


def _untreated_as_programmed(program: AsProgrammed, untreated: Curve, without_hiv: Curve) -> Curve:
    if program.hiv_risk_for_one_year:
        # The program takes each monthly value x as a hazard of 1 - exp(-x).
        first_year = -MONTHS_PER_YEAR * np.expm1(-untreated.hazards[0] / MONTHS_PER_YEAR)
        untreated = Curve(0.0, untreated.ends, [first_year], without_hiv.last)
    # A mild infection follows the curve without HIV, which needs the same stages.
    return untreated.over(without_hiv.ends) if program.mild_childhood_infection else untreated


def _set_progression(settings: Records, parameters: ClinicParameters) -> None:
    curves, highest = settings["progression"], settings["highest_progression"]
    for period, (_, untreated) in enumerate(parameters.progression.untreated_hiv_per_year):
        for hiv, curve in enumerate(curves_by_hiv(parameters, untreated)):
            set_curve(curves[:, period, hiv], curve, MONTHS_PER_YEAR)
    highest[...] = curves[:, 0]
    trend = np.maximum(settings["tb_trend"], 1).reshape(-1, 1, 1)
    highest["hazards"] = curves["hazards"].max(axis=1) * trend


def _set_disease(settings: Records, parameters: ClinicParameters) -> None:
    disease, treatment = parameters.disease, parameters.treatment
    fill(
        settings,
        smear_positive_share=disease.smear_positive_share,
        self_cure=_monthly(parameters, disease.self_cure_per_year),
        tb_death=_monthly(parameters, disease.death_per_year),
        treatment_start=_monthly(parameters, treatment.start_per_year)[..., BY_HIV],
        dropout=treatment.dropout_per_month,
        treatment_death=_monthly(parameters, treatment.death_per_year),
        treatment_months=treatment.months,
        short_mdr_months=treatment.short_mdr_months,
        short_mdr_share=treatment.short_mdr_share,
    )
    settings["highest_natural_end"] = settings["self_cure"][..., np.newaxis] + settings["tb_death"]
    settings["highest_treatment_start"] = settings["treatment_start"].max(axis=1)


def _set_as_programmed(settings: Records, parameters: ClinicParameters) -> None:
    """A person may now have another HIV state's rates, so the highest rates must allow for it."""
    if not (program := parameters.as_programmed):
        return
    switches = ("cancelled_death_stops_tb", "art_at_onset", "mild_childhood_infection")
    fill(
        settings["as_programmed"],
        **{name: getattr(program, name) for name in switches},
        smear_redrawn=program.smear_redrawn,
        treatment_steps=program.treatment_steps,
        untreated_hiv_death=_monthly(parameters, parameters.hiv.untreated_death_per_year),
    )
    if program.art_at_onset:
        for name in ("highest_natural_end", "highest_treatment_start"):
            settings[name] = settings[name].max(axis=1, keepdims=True)
    if program.mild_childhood_infection:
        settings["months_infected_at_15"] = PROGRAMMED_CHILDHOOD_YEARS * MONTHS_PER_YEAR
        highest = settings["highest_progression"]["hazards"]
        highest[...] = np.maximum(highest, highest[:, [NO_HIV]])
