import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tbmodels.core.natural_history import treatment


@given(st.lists(st.floats(0.01, 1), min_size=1, max_size=6))
def test_rates_give_back_the_observed_share_untreated_each_month(shares):
    untreated = sorted(shares, reverse=True)
    left = np.cumprod(1 - treatment.starts_from_follow_up(untreated))
    assert left[3::4][: len(untreated)] == pytest.approx(untreated)
    assert left[-1] == pytest.approx(untreated[-1])


@given(st.floats(0.01, 0.3), st.floats(2.3, 8))
def test_rates_for_a_mean_delay_give_that_delay_and_that_loss(lost, weeks):
    starts = treatment.starts_from_mean_delay(lost, weeks)
    assert treatment.mean_delay_weeks(starts) == pytest.approx(weeks)
    assert np.prod(1 - starts) == pytest.approx(lost)


def test_a_delay_that_no_rates_can_give_is_refused_with_the_possible_range():
    with pytest.raises(ValueError, match=r"0\.05.*between \d"):
        treatment.starts_from_mean_delay(0.05, 1.0)
