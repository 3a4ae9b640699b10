"""The records of the ZAMSTAR kernel. Times are in steps of 0.1 year, and rates are per step."""

import numpy as np

from tbmodels.backends.zamstar.parameters import (
    ADULT_AGE,
    LONGEST_RUN_YEARS,
    MIXING_GROUPS,
    MOST_LIFE_TABLE_AGES,
    STEPS_PER_YEAR,
)
from tbmodels.core.arrays import fields
from tbmodels.core.health import HEALTH
from tbmodels.core.individuals.care_outcomes import care_fields
from tbmodels.core.individuals.health import LIVING
from tbmodels.core.individuals.programmes import PRODUCTS
from tbmodels.core.individuals.world import (
    INFECTIOUS,
    LARGEST_HOUSEHOLD,
    PROGRAMME_FIELDS,
    STATE_FIELDS,
)
from tbmodels.core.natural_history.art import ART_SERIES
from tbmodels.core.natural_history.cd4_risk import CD4_RISK
from tbmodels.core.natural_history.curves import CURVE
from tbmodels.core.natural_history.hiv import CD4_DECLINE
from tbmodels.core.programmes import services
from tbmodels.core.programmes.policies import OLDEST

MOST_STEPS = LONGEST_RUN_YEARS * STEPS_PER_YEAR + 1
AGE_STEPS = int(OLDEST) * STEPS_PER_YEAR + 2
ADULT, AGE_15, AGE_50 = (years * STEPS_PER_YEAR for years in (ADULT_AGE, 15, 50))
# Outcomes are tallied in bands that end at these ages.
BAND_LIMITS = tuple(years * STEPS_PER_YEAR for years in (5, 12, 15, ADULT_AGE))
BANDS, HIV_STATES = len(BAND_LIMITS) + 1, 3
FIRST_BAND_FROM_15 = 3

DEATH, SELF_CURE, DETECTION = 0, 1, 2
# Whether a latent infection can progress: yes; only once its host has HIV; no; there has been none.
LIVE, DORMANT, CURED, NEVER_INFECTED = 0, 1, 2, 3
# Values of `ipt`, which is given once in a life.
NO_IPT, IPT_WITH_ART, IPT_AT_VISIT = 0, 1, 2
# Bits of `reach`: a convert may be visited later.
UNREACHED, VISITED, CONVERTED = 0, 1, 2
# The mark of everyone else whom a census must look at.
COUNTED = INFECTIOUS + 1

# Purposes of random numbers.
(
    NEW_PERSON, TRAIT, BIRTHS, HOUSES, MOVES, MIGRATION, ONSET_WAIT, ONSET, EPISODE, TREATMENT,
    AT_HOME, IN_COMMUNITY, HIV_INFECTIONS, HIV_SURVIVAL, CARE, ART_WAIT, ART_IPT, CLEARANCE, VISIT,
    OFFER, DIFFUSION, AT_ONCE,
) = range(22)  # fmt: skip

PERSON = np.dtype(
    [
        *PROGRAMME_FIELDS,
        # `tb_since` is the time of infection while latent, and of onset while ill. On
        # treatment, `episode_length` is free, and holds a programme's chance of success, or 0.
        *fields(np.float32, "natural_death", "tb_since", "tb_time", "episode_length"),
        # `hiv_since` moves on by any time spent on ART; `hiv_time` is a start or a stop of ART.
        *fields(np.float32, "hiv_since", "hiv_survival", "hiv_death", "hiv_time", "art_since"),
        ("tb_draws", np.int32),
        *fields(np.int16, "in_care_from", "ipt_until", "art_draws"),
        *fields(np.int8, "tb", "smear", "fate", "latency", "hiv", "reach", "ipt", "art_source"),
        *fields(np.bool_, "changed_behaviour", "art_from_visit"),
    ],
    align=True,
)

_STRATA = (BANDS, HIV_STATES)
FLOWS = ("infections", "first_infections", "onsets", "treatment_starts", "deaths")
STOCKS = (
    "population",
    "never_infected",
    "prevalent",
    "on_treatment",
    "visited",
    "converted",
    "ipt_from_visit",
    "art_from_visit",
)
CARE_OUTCOMES = (
    services.BETTER_FIRST_LINE,
    services.CONTACTS,
    services.RISK_YEARS,
    services.FOUND,
    services.CONTACT_YIELD,
)
TALLY = np.dtype(
    [
        *fields(np.float64, *FLOWS, *STOCKS, shape=_STRATA),
        # For the survey alone. A value that is summed over steps has the number that define it.
        *fields(np.float64, "hiv_clustering", "tb_clustering", "tb_clustering_steps"),
        *fields(np.float64, "child_risk", "child_risk_steps"),
        *services.SERVICE_FIELDS,
        (services.VISITS, np.float64),
        *care_fields(CARE_OUTCOMES),
        ("health", HEALTH),
        ("houses_by_size", np.int32, (LARGEST_HOUSEHOLD + 2,)),
    ]
)

STATE = np.dtype(
    [
        *STATE_FIELDS,
        LIVING,
        # By step of birth, plus AGE_STEPS.
        *fields(np.int32, "cohorts", "never_infected_cohorts", shape=(AGE_STEPS + MOST_STEPS,)),
        ("in_group", np.int64, (MIXING_GROUPS,)),
        *fields(np.int64, "in_band", "never_infected_in_band", shape=(BANDS,)),
        *fields(np.float64, "infectious", "force", shape=(MIXING_GROUPS,)),
        # A house's chance, by its size, of accepting a mover or a newcomer.
        *fields(np.float64, "mover_weight", "newcomer_weight", shape=(LARGEST_HOUSEHOLD + 2,)),
        ("ever_added", np.int64),  # the living, the dead and phantoms
        ("redraw_factor", np.float64),
        ("visited", np.int64),
        ("visited_in_step", np.int32, (MOST_STEPS,)),
        ("child_infections", np.int64),
    ],
    align=True,
)

SETTING = np.dtype(
    [
        ("products", PRODUCTS),
        ("cd4", CD4_DECLINE),
        *fields(np.int64, "first_reported_step", "branch_step", "paired_step", "survey_step"),
        *fields(np.int64, "infection_steps", "clustering_steps", "life_table_ages"),
        ("overcorrection_end", np.int64),
        ("counts_houses", np.bool_),
        *fields(np.int64, "treatment_steps", "ipt_steps", "art_step", "art_with_tb_step"),
        *fields(np.bool_, "latent_after_treatment", "protection_with_hiv", "only_adults_move"),
        *fields(np.bool_, "diffusion_is_brief", "second_detection_draw", "explicit_migration"),
        *fields(
            np.float64, "size", "births", "migration", "hiv_incidence", "care", shape=(MOST_STEPS,)
        ),
        ("table_ages", np.float64, (MOST_LIFE_TABLE_AGES,)),
        ("life_tables", np.float32, (MOST_STEPS, MOST_LIFE_TABLE_AGES)),
        *fields(np.float32, "early_by_age", "smear_positive", "hiv_weight", shape=(AGE_STEPS,)),
        *fields(np.int8, "group_at", "band_at", shape=(AGE_STEPS,)),
        ("group_limits", np.int64, (MIXING_GROUPS - 1,)),
        ("mixing", np.float64, (MIXING_GROUPS, MIXING_GROUPS)),
        *fields(np.float64, "moves", "tb_prevalence", "initial_force", "latent_share"),
        *fields(np.float64, "household", "smear_negative_infectiousness", "protection"),
        ("hiv_smear_factor", np.float64),
        ("progression", CURVE),  # each hazard serves as the chance in a step
        ("cd4_risk", CD4_RISK),
        # By HIV state and stage: the highest chance of onset in a step, and that as a hazard.
        ("highest_onset", np.float64, (HIV_STATES, *CURVE["hazards"].shape)),
        ("highest_progression", CURVE, (HIV_STATES,)),
        *fields(np.float64, "episode_shape", "smear_negative_odds"),
        *fields(np.float64, "episode_scale", "detection", "timing", shape=(2,)),  # by HIV
        *fields(np.float64, "success", "death_after_failure", "clearance", shape=(2,)),
        ("fatality", np.float64, (2, 2)),  # by HIV and smear
        ("ipt_hazard_ratio", np.float64, (HIV_STATES,)),
        *fields(np.float64, "household_hiv_ratio", "survival_shape", "survival_scale"),
        *fields(np.float64, "art_threshold", "art_in_care", "art_otherwise", "art_dropout"),
        *fields(np.float64, "in_care_at_15", "care_hiv_factor", "art_ipt_share"),
        *fields(np.int64, "visits_start", "visits_end", "ipt_under_age", "ipt_hiv_from_age"),
        *fields(np.float64, "visit_coverage", "case_finding", "visit_ipt", "visit_art"),
        *fields(np.float64, "behaviour_coverage", "odds_ratio", "delay_factor"),
        *fields(np.float64, "diffusion", "diffusion_coverage"),
        ("art_series", ART_SERIES),
    ],
    align=True,
)
