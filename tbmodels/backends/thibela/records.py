"""The records that the kernels read and write. All rates are chances per week.

Rows of eight hold one number for each stratum: four ages without HIV, then four with.
"""

import numpy as np

from tbmodels.backends.thibela.parameters import LONGEST_COURSE_WEEKS, LONGEST_TREATMENT_WEEKS
from tbmodels.core.arrays import fields
from tbmodels.core.compiler.lanes import WIDTH
from tbmodels.core.natural_history.art import ART_SERIES
from tbmodels.core.natural_history.curves import curve_record
from tbmodels.core.natural_history.progression import LONGEST_RECENT_INFECTION_WEEKS
from tbmodels.core.natural_history.treatment import FOLLOW_UP_WEEKS
from tbmodels.core.programmes.kinds import MOST_PRODUCTS
from tbmodels.core.programmes.protection import VACCINE
from tbmodels.core.programmes.services import RISK_YEARS, SERVICE_FIELDS

STRATA = WIDTH
AGE_BAND = np.tile(np.arange(4), 2)
HIV_POSITIVE = np.arange(STRATA) >= 4
FROM_30 = AGE_BAND >= 1
FROM_40 = AGE_BAND >= 2
# Each band's ages. Miners do not move between bands.
BAND_STARTS, BAND_ENDS = np.array([18, 30, 40, 50]), np.array([30, 40, 50, 65])

SMEAR_NEGATIVE, SMEAR_POSITIVE = 0, 1
# A rate that an intervention changes has a value for each of these phases.
BEFORE, AFTER = 0, 1
# IPT is stopped at one rate for this many weeks, and at another afterwards.
EARLY_IPT_WEEKS = 4
# With other outflows held below the rest, this cap keeps every compartment positive.
HIGHEST_FORCE = 0.5
# Keeps 0/0 out of a cluster without any TB, and out of an empty pool.
TINY = 1e-150


def _rows(name: str, *shape: int) -> tuple[str, type, tuple[int, ...]]:
    return (name, np.float64, (*shape, STRATA))


# People with HIV: the lowest CD4 stratum, others whom a scale-up reaches, and the rest.
LOWEST, NEWLY_ELIGIBLE, REST = 0, 1, 2
# A band's share of them, and its part of their mean relative risk under each treatment.
BAND = np.dtype(fields(np.float64, "share", "untreated", "on_art", "on_art_and_ipt"))

# One cluster under one intervention. Weeks count from the start of the run.
SETTING = np.dtype(
    [
        _rows("size"),
        _rows("has_hiv"),
        ("progression", curve_record(np.int64, (STRATA,))),  # before HIV and IPT multiply it
        _rows("conversion"),
        _rows("death", 2),  # by smear
        _rows("death_on_treatment"),
        _rows("detection", 2, 2),  # by phase and smear
        _rows("exit", 2),  # by phase
        _rows("exit_on_treatment", 2),  # by phase
        _rows("cure"),
        _rows("reinfection_on_ipt"),
        ("found_on_entry", np.float64, (2, 2)),  # by phase and smear
        ("treatment_start", np.float64, (2, 2, FOLLOW_UP_WEEKS)),  # by phase, smear, weeks waited
        ("outside_force", np.float64, (2,)),  # by phase
        *fields(np.int64, "recent_weeks", "treatment_weeks"),
        *fields(np.float64, "contact_rate", "target_force", "smear_negative_infectiousness"),
        *fields(np.float64, "recruit_prevalence"),
        ("hiv_risk", np.float64),  # the mean of all with HIV, without ART or IPT
        ("bands", BAND, (3,)),
        *fields(np.float64, "art_week", "art_at_survey", "art_exponent", "art_rise_weeks"),
        *fields(
            np.float64, "scale_up_coverage", "scale_up_weeks", "ipt_with_art", "ipt_protection"
        ),
        *fields(np.float64, "uptake", "screening", "early_stopping", "late_stopping"),
        *fields(np.float64, "continuing_share", "recruit_coverage", "screened_per_starter"),
        *fields(np.int64, "round_week", "round_weeks", "course_weeks", "cure_weeks"),
        ("usual_course_weeks", np.int64),  # whatever a round's is; it counts the IPT with ART
        *fields(np.int64, "treatment_week", "xpert_week", "scale_up_week", "isolation_week"),
        *fields(np.int64, "programme_week", "enrolment_week", "measurement_week", "survey_week"),
        *fields(np.int64, "branch_week", "end_week", "first_offer", "end_of_offers"),
        *fields(np.int64, "first_layer", "end_of_layers", "memories"),
        *fields(np.int64, "first_risk_change", "end_of_risk_changes"),
        ("highest_risk_factor", np.float64),  # of its programmes together, and at least 1
        # Whether any programme is for those on ART alone, and whether these services are.
        *fields(np.int64, "holds_art_apart", "vaccinates_on_art", "screens_on_art"),
        ("is_by_week", np.int64),  # whether each week has a tally, in place of each year
        ("art_series", ART_SERIES),
    ]
)

# Miners without TB disease who share a history of IPT.
POOL = np.dtype(
    [
        _rows("latent"),
        _rows("recovered"),
        _rows("reinfected", LONGEST_RECENT_INFECTION_WEEKS),  # by weeks since reinfection
    ]
)

# Everyone in a cluster but those on a course of IPT, who are in `COURSES`.
WORKFORCE = np.dtype(
    [
        ("never_ipt", POOL),
        ("past_ipt", POOL),
        ("continuous_ipt", POOL),
        _rows("undetected", 2),  # by smear
        _rows("detected", 2, FOLLOW_UP_WEEKS),  # by smear and weeks waited
        _rows("on_treatment", LONGEST_TREATMENT_WEEKS),  # by weeks treated
        # Sums of `detected` and `on_treatment`, so that a week need not add them up.
        _rows("all_detected", 2),
        _rows("all_on_treatment"),
    ]
)

# Some of a workforce's cases; see case_layers.py.
LAYER = np.dtype(
    [
        *((name, WORKFORCE[name]) for name in ("undetected", "detected", "all_detected")),
        _rows("speed"),
        *fields(np.float64, "lower", "upper"),
        ("is_off_art", np.int64),
    ]
)

# The parts of off_art.py. Unless those off ART are held apart, everyone is in the first.
MAIN, OFF_ART = 0, 1
# One week, by part: the mean factor on disease, and the summed coverage of those that lower it.
RISK_CHANGE = np.dtype([_rows("factor", 2), _rows("covered", 2)])

# Where new employees go: shares of those without disease, and of those with it.
RECRUIT_MIX = np.dtype([("healthy", POOL), _rows("smear_positive")])

# The kernel's store of those on a course; see courses.py.
COURSES = np.dtype(
    [
        _rows("early", LONGEST_RECENT_INFECTION_WEEKS),
        _rows("late", LONGEST_RECENT_INFECTION_WEEKS),
        _rows("survival", LONGEST_RECENT_INFECTION_WEEKS),
        _rows("latent", LONGEST_COURSE_WEEKS),
        _rows("recovered", LONGEST_COURSE_WEEKS),
        _rows(
            "reinfected",
            LONGEST_COURSE_WEEKS,
            LONGEST_COURSE_WEEKS + LONGEST_RECENT_INFECTION_WEEKS,
        ),
        ("staying", np.float64, (LONGEST_COURSE_WEEKS + 1,)),
    ]
)

# Flows summed over a period, and stocks at one moment: mid-year, each week, or the survey.
FLOWS = ("onsets", "reinfection_onsets", "treatment_starts", "deaths", "force")
STOCKS = ("population", "prevalent", "smear_positive", "on_treatment", "on_ipt", "on_art")
TALLY = np.dtype(
    [
        *map(_rows, (*FLOWS, *STOCKS, "force_at_enrolment", "force_stopped_by_vaccine")),
        *map(_rows, ("weeks_untreated", "weeks_on_treatment")),  # summed over people
        *SERVICE_FIELDS,
        (RISK_YEARS, np.float64),
    ]
)

# A stratum's classes as to a service are those of core/compartments/reach.py.
# A class's first row is its share of the stratum. For screening, its undetected cases follow, by
# smear. Recruits have the same rows, with those who are well in the first.
SIZE, WELL, CASES = 0, 0, 1

# Those who start a programme's course in one week.
COHORT = np.dtype(
    [
        ("pool", POOL),
        *map(_rows, ("joining", "size")),  # the size is kept only where there are several memories
        *fields(np.int64, "number", "memory", "until", "weeks"),
        *fields(np.float64, "risk", "cure"),
    ]
)
# The classes of one series of rounds; see memories.py.
MEMORY = np.dtype(
    [
        *(_rows(name, 3, MOST_PRODUCTS + 1) for name in ("vaccinated", "screened")),  # by class
        *((name, POOL) for name in ("earlier", "this_round")),  # by therapy
        _rows("started_in_round"),  # those whom this round of therapy has reached
    ]
)
PROGRAMME_STATE = np.dtype(
    [
        _rows("taken", MOST_PRODUCTS + 1),
        _rows("still_on_course"),  # from an earlier round
        # Before an offer of therapy: all who are on no course, and those whom it has not reached.
        *((name, POOL) for name in ("off_course", "unreached")),
        # This week's factors on the kernel's own rates.
        *map(_rows, ("risk_left", "exposure_left", "first_infections_stopped", "speed")),
        # This week's recruits, and those of them who are left to the kernel.
        *(_rows(name, CASES + 2) for name in ("arriving", "recruits")),
        *map(_rows, ("without_course", "treated_on_joining", "treated")),
        # By smear, of the cases whom screening can reach:
        _rows("undetected", 2),  # before the week
        _rows("waiting", 2),  # for treatment, before the week's rounds
        _rows("detection", 2),  # their mean chance of it
        *(_rows(name, 2) for name in ("unscreenable_undetected", "unscreenable_waiting")),
        # See off_art.py: the main part's share of each stratum and of its people, and their ratio.
        *map(_rows, ("main_share", "main_people", "people_per_share", "onsets_off_art")),
        _rows("recruits_off_art", CASES + 2),
        ("off_art", POOL),
        *fields(np.float64, "risk_on_art", "risk_off_art"),  # last week's
        ("no_cohort", COHORT),
        ("vaccine", VACCINE, (MOST_PRODUCTS + 1,)),
        ("art_held", np.float64, (2,)),  # last week's coverage, in the bands that scale-ups raised
        *fields(np.int64, "first", "end"),  # the rows of this week's offers
        *fields(np.int64, "vaccines", "has_courses", "has_screened"),
    ]
)
