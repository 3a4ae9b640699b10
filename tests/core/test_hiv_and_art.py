import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tbmodels.core.natural_history.art import power_curve_coverage, power_curve_exponent


@given(st.floats(5, 300), st.floats(1, 300), st.floats(0.01, 1), st.floats(0.01, 1))
def test_the_art_curve_passes_through_both_surveys_and_then_stays_level(first, gap, ratio, last):
    exponent = power_curve_exponent(first, ratio * last, first + gap, last)
    assert power_curve_coverage(first, first + gap, last, exponent) == pytest.approx(ratio * last)
    assert power_curve_coverage(first + 2 * gap, first + gap, last, exponent) == last
    assert power_curve_coverage(0.0, first + gap, last, exponent) == 0


def test_the_upper_cd4_strata_are_rescaled_to_their_mean_risk(thibela):
    strata = thibela.parameters.hiv.cd4
    assert strata.others_below(math.inf) == pytest.approx((0.75, 0.75 * 5.9))
    assert strata.others_below(350) == pytest.approx((0.25, 0.25 * 9.7 * 5.9 / 6.1))
    assert strata.others_below(200) == (0, 0)
