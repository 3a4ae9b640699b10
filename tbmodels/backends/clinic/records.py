"""The records of the clinic kernel. Times are in months, and hazards are per month."""

import math

import numpy as np

from tbmodels.core.arrays import fields
from tbmodels.core.health import HEALTH
from tbmodels.core.individuals.care_outcomes import care_fields
from tbmodels.core.individuals.health import LIVING
from tbmodels.core.individuals.programmes import PRODUCTS
from tbmodels.core.individuals.world import PROGRAMME_FIELDS, STATE_FIELDS
from tbmodels.core.natural_history.art import ART_SERIES
from tbmodels.core.natural_history.curves import CURVE
from tbmodels.core.programmes import services
from tbmodels.core.time_steps import MONTHS_PER_YEAR

SEXES, AGES, HIV_STATES, STRAINS, PLACES = 2, 3, 3, 2, 4
AGE_LIMITS = tuple(float(years * MONTHS_PER_YEAR) for years in (15, 30, 50, 80))
CHILDHOOD_MONTHS = 15 * MONTHS_PER_YEAR

# Where an infection was acquired. One from childhood or from the seeding has no place.
UNKNOWN, HOME, CLINIC, ELSEWHERE = 0, 1, 2, 3
MALE, FEMALE = 0, 1
COMPLETED, DIED, DROPPED_OUT = 0, 1, 2
EARLY, LATE, FUTURE = 0, 1, 2
NOT_WORKED_OUT = -1
# The `infected_at` of an infection that was seeded or has been cured.
CANNOT_PROGRESS = -math.inf

# Purposes of random numbers.
(
    NEW_PERSON, TRAIT, BIRTHS, LIFE_WAIT, LIFE_EVENT, TB_WAIT, TB_EVENT, SMEAR, INFECTIOUSNESS,
    VISITING, AT_HOME, IN_CLINIC, IN_OTHER_PLACES, STRAIN, SEEDED_HIV, SEEDED_MDR, REGIMEN,
    AT_ONCE, CANCELLED_DEATH, USUAL_ART,
) = range(20)  # fmt: skip

_PERSON_FIELDS = [
    *PROGRAMME_FIELDS,
    # On treatment, `infected_at` is free, and holds a factor on the hazards of leaving it early.
    *fields(np.float32, "life_time", "tb_time", "infected_at", "treatment_end"),
    *fields(np.float32, "infectiousness", "detection_speed"),
    # Draws for TB count from the month of infection, so scenarios that share it share them.
    ("tb_draws", np.int32),
    ("life_draws", np.uint16),
    ("visiting", np.int16),  # the group last worked out, plus twice its period
    *fields(np.int8, "sex", "age", "hiv", "tb", "mdr", "smear", "place", "art_source"),
]
PERSON = np.dtype(_PERSON_FIELDS, align=True)
# PERSON fills one line of the processor's cache, so what only `as_programmed` needs is kept out.
PERSON_AS_PROGRAMMED = np.dtype(
    [
        *_PERSON_FIELDS,
        ("noted_key", np.uint64),  # whose the next three are, since a slot outlasts its person
        ("cancelled_death", np.float32),
        ("episode_hiv", np.int8),
        ("has_been_ill", np.bool_),
    ],
    align=True,
)

STATE = np.dtype(
    [
        *STATE_FIELDS,
        LIVING,
        ("counts", np.int64, (SEXES, AGES, HIV_STATES)),
        # The census of those without TB disease, by `_stratum_number`.
        *fields(np.int64, "uninfected", "housemates", shape=(SEXES * AGES * HIV_STATES,)),
        # The MDR share of the force of infection, in each of the last 15 years' months.
        ("mdr_share", np.float64, (CHILDHOOD_MONTHS,)),
        ("on_second_line", np.int64),
    ],
    align=True,
)

_STRATA = (SEXES, AGES, HIV_STATES)
CARE_OUTCOMES = (
    *services.SECOND_LINE,
    services.BETTER_FIRST_LINE,
    services.BETTER_SECOND_LINE,
    services.CONTACTS,
    services.RISK_YEARS,
    services.FOUND,
    services.CONTACT_YIELD,
)
TALLY = np.dtype(
    [
        *fields(np.float64, "population", "uninfected", "first_infections", shape=_STRATA),
        *fields(np.float64, "prevalent", "treatment_starts", shape=(*_STRATA, STRAINS)),
        *fields(np.float64, "infections", "onsets", "deaths", shape=(*_STRATA, STRAINS, PLACES)),
        ("contact_minutes", np.float64, (*_STRATA, PLACES)),
        ("case_contact_minutes", np.float64, (STRAINS, PLACES)),
        ("treatment_ends", np.float64, (STRAINS, 3)),
        # The sum of the new courses' chances of completion, and whether a programme changes any.
        *fields(np.float64, "expected_completions", "success_is_changed", shape=(STRAINS,)),
        *services.SERVICE_FIELDS,
        *care_fields(CARE_OUTCOMES),
        ("health", HEALTH),
    ]
)

AS_PROGRAMMED = np.dtype(
    [
        *fields(np.bool_, "cancelled_death_stops_tb", "art_at_onset", "mild_childhood_infection"),
        ("smear_redrawn", np.bool_),
        ("treatment_steps", np.int64),
        ("untreated_hiv_death", np.float64),
    ],
    align=True,
)

SETTING = np.dtype(
    [
        ("products", PRODUCTS),
        *fields(np.int64, "initial_size", "first_reported_step", "branch_step", "control_step"),
        *fields(np.int64, "growth_step", "paired_step", "hiv_step", "mdr_step", "art_step"),
        *fields(np.int64, "tb_trend_step", "hiv_trend_step", "treatment_step", "short_mdr_step"),
        *fields(np.int64, "hiv_change_step", "art_change_step", "future_step", "art_with_tb_step"),
        *fields(np.float64, "births", "household_scale", "household_exponent"),
        *fields(np.float64, "infected_share", "diseased_share", "infected_at_15", "mdr_share"),
        ("months_infected_at_15", np.float64),  # at most
        *fields(np.float64, "initial_ages", "initial_hiv", shape=(SEXES, AGES)),
        ("death", np.float64, _STRATA),
        ("hiv_incidence", np.float64, (3, SEXES, AGES)),  # by period
        ("art_start", np.float64, (3, SEXES)),  # by period
        ("highest_hiv_move", np.float64, _STRATA),  # to the next HIV state, in any period
        *fields(np.float64, "home_hazard", "clinic_hazard", "other_hazard", "tb_trend"),
        *fields(np.float64, "smear_negative_infectiousness", "infectiousness_variance"),
        *fields(np.float64, "household_minutes", "clinic_factor_with_tb", "switch_chance"),
        ("clinic_minutes", np.float64, (SEXES, HIV_STATES, 2)),
        ("other_minutes", np.float64, _STRATA),
        ("reinfection", np.float64, (2, HIV_STATES)),  # by period
        ("progression", CURVE, (2, HIV_STATES)),  # by period
        ("highest_progression", CURVE, (HIV_STATES,)),  # with the same stages
        *fields(np.float64, "smear_positive_share", "self_cure", shape=(HIV_STATES,)),
        ("tb_death", np.float64, (HIV_STATES, 2)),  # by smear
        ("treatment_start", np.float64, (2, HIV_STATES)),  # by period
        ("highest_natural_end", np.float64, (HIV_STATES, 2)),  # self-cure and death, by smear
        ("highest_treatment_start", np.float64, (HIV_STATES,)),
        *fields(np.float64, "dropout", "treatment_death", "treatment_months", shape=(STRAINS,)),
        *fields(np.float64, "short_mdr_months", "short_mdr_share", "control_transmission"),
        ("control_contact", np.float64, (HIV_STATES,)),
        ("art_series", ART_SERIES),
        ("as_programmed", AS_PROGRAMMED),
    ],
    align=True,
)
