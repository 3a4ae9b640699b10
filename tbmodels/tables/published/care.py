"""WHO's files on resistance, notified cases, their tests and treatment, and their contacts."""

from tbmodels.tables.published.burden import Burden, read_columns
from tbmodels.tables.published.countries import Country
from tbmodels.tables.published.indicators import Indicator
from tbmodels.tables.published.sheets import Sheet

RESISTANT_NEW, RESISTANT_RETREATED = "e_rr_pct_new", "e_rr_pct_ret"
# Cohorts of new and relapse cases, of those with HIV, and of those on second-line treatment.
EVERYONE, WITH_HIV, SECOND_LINE = "newrel", "tbhiv", "mdr"
ENDINGS = ("succ", "fail", "died", "lost")
NOTIFIED, EXTRAPULMONARY = "c_newinc", ("new_ep", "ret_rel_ep")
RELAPSES, OTHER_RETREATED = ("ret_rel_labconf", "ret_rel_clindx", "ret_rel_ep"), "ret_nrel"
# WHO's columns changed in 2020. The older ones overlap these, so each set stands alone.
SECOND_LINE_STARTS = (
    ("conf_rr_nfqr_tx", "unconf_rr_nfqr_tx", "conf_rr_fqr_tx"),
    ("conf_rrmdr_tx", "unconf_rrmdr_tx"),
)
# New cases with TB of the lungs, and then relapses.
CONFIRMED, CLINICAL = ("new_labconf", "ret_rel_labconf"), ("new_clindx", "ret_rel_clindx")
# The notified cases who had a rapid test.
RAPID, RAPID_IN_SAMPLE, SAMPLE = "newinc_rdx", "rdxsurvey_newinc_rdx", "rdxsurvey_newinc"
RAPID_BY_TYPE = ("newinc_pulm_labconf_rdx", "newinc_pulm_clindx_rdx", "newinc_ep_rdx")
# Starts of preventive therapy in people with HIV. These overlap, and a country fills in any.
THERAPY_WITH_HIV = (
    *("hiv_all_tpt", "hiv_new_tpt", "hiv_elig_all_tpt", "hiv_elig_new_tpt"),
    *("hiv_ipt_reg_all", "hiv_ipt"),
)
WITH_RESULT, NEWLY_CONFIRMED = "r_rlt_new", "pulm_labconf_new"

HOUSEHOLD_SIZE, HOUSEHOLD_CONTACTS = "e_hh_size", "e_hh_contacts"
SCREENED, FOUND = "newinc_con_screen", "newinc_con_tb"
THERAPY, THERAPY_UNDER_5 = "newinc_con_prevtx", "newinc_con04_prevtx"
# The column that says whether each count holds, and its answers for yes.
AVAILABILITY = dict.fromkeys((SCREENED, FOUND), "screen_data_available")
AVAILABILITY |= dict.fromkeys((THERAPY, THERAPY_UNDER_5), "prevtx_data_available")
AVAILABLE = (1, 60)
SHORT_COURSES, SHORT_COURSES_USED = "prevtx_short_rifamycin", "tpt_short_regimens_used"
NOT_USED = (0, 67, 68)

RESISTANCE = Indicator(
    "--resistance",
    "WHO's estimates of rifampicin resistance",
    (RESISTANT_NEW, RESISTANT_RETREATED),
    "",
)
OUTCOMES = Indicator(
    "--outcomes",
    "WHO's outcomes of treatment",
    tuple(
        f"{cohort}_{end}"
        for cohort in (EVERYONE, WITH_HIV, SECOND_LINE)
        for end in (*ENDINGS, "coh")
    ),
    "",
)
NOTIFICATIONS = Indicator(
    "--notifications",
    "WHO's notified cases",
    (
        *("new_ep", NOTIFIED, *RELAPSES, OTHER_RETREATED),
        *(name for names in SECOND_LINE_STARTS for name in names),
        *(CONFIRMED[0], CLINICAL[0], RAPID, RAPID_IN_SAMPLE, SAMPLE, *RAPID_BY_TYPE),
        *THERAPY_WITH_HIV,
    ),
    "",
)
TESTING = Indicator(
    "--testing", "WHO's surveillance of drug resistance", (WITH_RESULT, NEWLY_CONFIRMED), ""
)
CONTACTS = Indicator(
    "--contacts",
    "WHO's counts of contacts and their therapy",
    (*AVAILABILITY, *dict.fromkeys(AVAILABILITY.values()), SHORT_COURSES, SHORT_COURSES_USED),
    "",
)
HOUSEHOLDS = Indicator(
    "--households", "WHO's estimates of households", (HOUSEHOLD_SIZE, HOUSEHOLD_CONTACTS), ""
)


def read_care(sheet: Sheet, country: Country) -> Burden:
    """Each column that its indicator names, by year."""
    names = list(sheet.indicator.headings)
    return read_columns(sheet, country, names, (RESISTANT_NEW, RESISTANT_RETREATED))
