"""The appendix's tables of derived rates. Where one has a misprint, the comment gives it."""

import numpy as np
import pytest

from tbmodels.backends.thibela import detection
from tbmodels.backends.thibela.settings import faster_starts
from tbmodels.core.natural_history import treatment


def test_web_table_3_times_to_detection(thibela):
    weeks = detection.weeks_to_detection
    assert weeks(thibela.parameters, "hiv_positive") == pytest.approx((30.8, 7.48), abs=0.05)
    assert weeks(thibela.parameters, "hiv_negative") == pytest.approx((81.5, 50.65), abs=0.05)


def test_smear_conversion_matches_table_1(thibela):
    conversion = detection.smear_conversion
    assert conversion(thibela.parameters, "hiv_positive") == pytest.approx(0.0178, abs=1e-4)
    assert conversion(thibela.parameters, "hiv_negative") == pytest.approx(0.006, abs=5e-5)


WEB_TABLE_6 = {
    ("A", "smear_negative"): [0.070, 0.079, 0.032, 0.013, 0.012, 0.022],
    ("A", "smear_positive"): [0.279, 0.098, 0.022, 0.009, 0.006, 0.000],
    ("B", "smear_negative"): [0.038, 0.046, 0.028, 0.020, 0.018, 0.004],
    ("B", "smear_positive"): [0.176, 0.058, 0.018, 0.016, 0.005, 0.005],
    ("C", "smear_negative"): [0.058, 0.025, 0.034, 0.017, 0.004, 0.009],  # month 6: 0.015
    ("C", "smear_positive"): [0.212, 0.034, 0.011, 0.019, 0.008, 0.003],  # 2, 5: 0.026, 0.021
}
WEB_TABLE_7 = [7.4, 2.9, 8.2, 3.9, 8.1, 3.7]  # printed: 7.4, 3.1, 8.6, 4.1, 8.1, 4.0


@pytest.mark.parametrize(("company", "smear"), WEB_TABLE_6)
def test_web_table_6_gives_back_web_table_5_and_follows_from_it(thibela, company, smear):
    observed = getattr(thibela.parameters.companies[company].untreated_by_month, smear)
    rates = treatment.starts_from_follow_up(observed)[:24:4]
    # Web Table 5 is rounded to 0.01, so each rate is known only to within this much.
    untreated = np.array([1, *observed])
    rounding = (0.005 / untreated[1:] + 0.005 / untreated[:-1]) / 4 + 0.0005
    assert np.all(np.abs(rates - WEB_TABLE_6[company, smear]) <= rounding)


def test_web_table_7_mean_delays_follow_from_web_table_6():
    printed = WEB_TABLE_6 | {
        ("C", "smear_negative"): [0.058, 0.025, 0.034, 0.017, 0.004, 0.015],
        ("C", "smear_positive"): [0.212, 0.026, 0.011, 0.019, 0.021, 0.003],
    }
    delays = [treatment.mean_delay_weeks(np.repeat(r, [4] * 5 + [6])) for r in printed.values()]
    assert delays == pytest.approx(WEB_TABLE_7, abs=0.06)


def test_web_table_9_rates_with_less_delay(thibela):
    negative, positive = faster_starts(thibela.intervention("less-delay").faster_treatment)
    assert (negative[0], negative[4]) == pytest.approx((0.379, 0.048), abs=6e-4)
    assert (positive[0], positive[4]) == pytest.approx((0.438, 0.031), abs=6e-4)
    assert treatment.mean_delay_weeks(negative) == pytest.approx(3.1, abs=0.06)
    assert treatment.mean_delay_weeks(positive) == pytest.approx(2.5, abs=0.06)  # printed: 2.4


def test_xpert_meets_the_stated_delay_which_the_printed_rates_only_round_to(thibela):
    ours = faster_starts(thibela.intervention("xpert-diagnosis").faster_treatment)[0]
    assert (treatment.mean_delay_weeks(ours), np.prod(1 - ours)) == pytest.approx((2, 0.05))
    assert 1.8 < treatment.mean_delay_weeks(np.repeat([0.504, 0.008], [4, 22])) < 1.95


# Smear-negative then smear-positive: share found, then routine and overall rates in % a week.
# Printed: 0.2505, 13.40, 1.566 and 0.7231.
WEB_TABLE_10 = {
    ("A", "none"): [(0.1365, 0.2503), (0.217, 0.423), (1.46, 13.37), (0.626, 1.97)],
    ("B", "none"): [(0.01365, 0.2503), (0.0204, 0.423), (1.46, 13.37), (0.626, 1.97)],
    ("A", "diagnosis"): [(0.1365, 0.2503), (0.217, 0.423), (1.557, 13.37), (0.6365, 1.97)],
    ("B", "diagnosis"): [(0.0751, 0.2503), (0.116, 0.423), (1.556, 13.37), (0.722, 1.97)],
    ("A", "screening"): [(0.55, 0.97), (1.148, 3.898), (2.49, 16.84), (1.57, 5.45)],
    ("C", "screening"): [(0.55, 0.97), (1.148, 3.898), (2.59, 16.84), (1.75, 5.45)],
}


@pytest.mark.parametrize(("name", "xpert"), WEB_TABLE_10)
def test_web_table_10_detection_before_and_after_xpert(thibela, name, xpert):
    parameters = thibela.parameters
    company = parameters.companies[name]
    routine = np.array(detection.routine_detection(parameters.detection, company, xpert))
    ours = [detection.found_at_examination(parameters.detection, company, xpert), 100 * routine]
    for hiv in ("hiv_positive", "hiv_negative"):
        ours.append(100 * (routine + detection.passive_detection(parameters, company, hiv, xpert)))
    assert np.array(ours) == pytest.approx(np.array(WEB_TABLE_10[name, xpert]), rel=0.006)
