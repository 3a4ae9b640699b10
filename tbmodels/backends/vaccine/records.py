"""The records of the individual model and of its twin. Rates in a setting are per year."""

import math

import numpy as np

from tbmodels.backends.vaccine.parameters import LONGEST_RUN_YEARS
from tbmodels.core.arrays import fields
from tbmodels.core.compiler.lanes import WIDTH
from tbmodels.core.health import HEALTH
from tbmodels.core.individuals.care_outcomes import care_fields
from tbmodels.core.individuals.health import LIVING
from tbmodels.core.individuals.programmes import PRODUCTS
from tbmodels.core.individuals.world import INFECTIOUS, PROGRAMME_FIELDS, STATE_FIELDS
from tbmodels.core.natural_history.art import ART_SERIES
from tbmodels.core.natural_history.curves import CURVE
from tbmodels.core.natural_history.hiv import STAGED_STATES
from tbmodels.core.programmes.protection import VACCINE
from tbmodels.core.programmes.services import FOUND, RISK_YEARS, SERVICE_FIELDS
from tbmodels.core.time_steps import MONTHS_PER_YEAR

# The twin's cohorts, in blocks of eight. Over a year, cohort a has a mean age of a.
BLOCKS = 13
COHORTS = BLOCKS * WIDTH
BAND_LIMITS = (15, 25, 30, 35, 50, 55)
BANDS = len(BAND_LIMITS) + 1
HIV_AGE_LIMITS = (2, 15, 25, 40)

MALE, FEMALE = 0, 1
# Classes of people. The last two are the miners.
WOMAN, OTHER_MAN, FUTURE_MINER, AT_MINE, MINER_AT_HOME = range(5)
CLASSES = 5
# As to the campaign: open to a dose; protected; and not to be vaccinated again.
OPEN, PROTECTED, DONE = 0, 1, 2
NO_CAMPAIGN, MINE, COMMUNITY = 0, 1, 2
NEVER_AGAIN, AFTER_WANING, EVERY_RETURN = 0, 1, 2
IN_MINE_MARK = INFECTIOUS + 1
# The `infected_at` of someone who is past the stages of progression.
LONG_AGO = -math.inf

# Purposes of random numbers.
(
    NEW_PERSON, TRAIT, BIRTHS, HIV_WAIT, HIV_EVENT, TB_WAIT, TB_EVENT, WORK_WAIT, EXPOSURE,
    AT_HOME, WANING, DOSES, REACTIVATION, REACTIVATES, EARLY_WAIT,
) = range(15)  # fmt: skip

# It fills one cache line.
PERSON = np.dtype(
    [
        *PROGRAMME_FIELDS,
        *fields(np.float32, "natural_death", "hiv_time", "tb_time", "work_time", "detection_speed"),
        ("infected_at", np.float32),
        *fields(np.int16, "onset_step", "work_draws", "early_draws", "hiv_returns"),
        *fields(np.int8, "kind", "hiv", "tb", "stage_before_art", "art_source"),
        *fields(np.bool_, "vaccinated", "cured"),
    ],
    align=True,
)
STATE = np.dtype(
    [
        *STATE_FIELDS,
        *fields(np.int64, "present", "infectious", shape=(2,)),  # in the community, and in the mine
        LIVING,
        # By the first census after birth, plus COHORTS. All miners count as at the mine.
        ("cohorts", np.int32, (COHORTS + LONGEST_RUN_YEARS + 2, CLASSES, STAGED_STATES, 3)),
    ],
    align=True,
)

FLOWS = ("onsets", "treatment_starts", "deaths", "first_infections")
STOCKS = ("population", "prevalent", "uninfected")
CARE_OUTCOMES = (RISK_YEARS, FOUND)
TALLY = np.dtype(
    [
        *fields(np.float64, *FLOWS, *STOCKS, shape=(CLASSES, BANDS, STAGED_STATES)),
        *SERVICE_FIELDS,
        *care_fields(CARE_OUTCOMES),
        ("health", HEALTH),
    ]
)

_BY_AGE = (BLOCKS, WIDTH)
TWIN = np.dtype(
    [
        (
            "people",
            np.float64,
            (3, CLASSES, STAGED_STATES, 3, *_BY_AGE),
        ),  # campaign state first, TB last
        # This year's flows, by cohort.
        *fields(
            np.float64,
            "onsets",
            "episodes_ended",
            "first_infections",
            shape=(CLASSES, STAGED_STATES, *_BY_AGE),
        ),
        # Under `art_series`, the share of those on ART who started in each stage.
        ("art_origins", np.float64, (STAGED_STATES,)),
    ]
)

SETTING = np.dtype(
    [
        *fields(np.float64, "background", "recruitable", "community_eligible", shape=_BY_AGE),
        *fields(
            np.float64, "fast_by_age", "reactivation_by_age", "hiv_by_age", shape=(2, *_BY_AGE)
        ),
        ("older", np.float64, _BY_AGE),
        ("summed_background", np.float64, (COHORTS + 1,)),  # from birth to each birthday
        ("vaccine", VACCINE),
        *fields(np.int64, "first_reported_step", "branch_step", "paired_step", "campaign_end_step"),
        *fields(
            np.int64, "burn_in_years", "history_steps", "campaign_steps", "from_age", "until_age"
        ),
        *fields(np.int64, "strategy", "redosing", "dose_source", "household_size"),
        *fields(np.float64, "size", "births", "male_share", "mining_share"),
        *fields(np.float64, "recruitment", "leaving_mine", "leaving_home"),
        *fields(np.float64, "community_contact", "mine_contact", "household_share"),
        *fields(np.float64, "older_age", "reinfection", "treatment", "tb_death"),
        ("progression", CURVE, (2, 2)),  # by sex, and younger or older
        ("highest_progression", CURVE, (2,)),  # at either age
        # For the twin: what the stages add to the share at once, by sex, HIV state and age.
        ("early_excess", np.float64, (2, STAGED_STATES, 2)),
        ("hiv_incidence", np.float64, (2, len(HIV_AGE_LIMITS) - 1)),
        *fields(
            np.float64,
            "hiv_advance",
            "hiv_death",
            "art_start",
            "tb_multiplier",
            shape=(STAGED_STATES,),
        ),
        *fields(np.float64, "uptake", "community_min_age", "community_max_age"),
        ("community_reaches", np.float64, (CLASSES,)),
        ("art_series", ART_SERIES),
        ("twin_counts_health", np.bool_),
    ],
    align=True,
)
MOST_MONTHS = LONGEST_RUN_YEARS * MONTHS_PER_YEAR
# The individual model's setting also holds the doses of the mine campaign in each month.
INDIVIDUAL_SETTING = np.dtype(
    [
        *((name, SETTING[name]) for name in SETTING.names or ()),
        ("doses", np.int32, (MOST_MONTHS,)),
        ("products", PRODUCTS),
    ],
    align=True,
)
