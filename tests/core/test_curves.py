"""The representations of progression and of CD4 risk, against sums over a fine grid."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tbmodels.core.natural_history.cd4_risk import CD4_RISK, OwnRisk, risk_at, set_cd4_risk
from tbmodels.core.natural_history.curves import (
    CURVE,
    MOST_KERNEL_STAGES,
    Curve,
    set_curve,
    time_to_onset,
)

hazard, time = st.floats(0, 2), st.floats(0, 12)


@st.composite
def curves(draw):
    ends = sorted(draw(st.sets(st.floats(0.01, 10), max_size=8)))
    return Curve(
        draw(st.floats(0, 1)), ends, [draw(hazard) for _ in ends], draw(st.floats(0.001, 1))
    )


def summed(curve, years):
    middles = (np.arange(100_000) + 0.5) / 100_000 * years
    return np.array([*curve.hazards, curve.last])[np.digitize(middles, curve.ends)].mean() * years


def packed(fill, dtype, *values):
    records = np.zeros(1, dtype)
    fill(records, *values)
    return records.view(np.recarray)[0]


@given(curves(), time)
def test_the_cumulative_risk_is_that_of_the_summed_hazards(curve, years):
    expected = 1 - (1 - curve.immediate) * np.exp(-summed(curve, years))
    assert curve.cumulative_risk(years) == pytest.approx(expected, abs=2e-3)


@given(curves(), time, st.floats(0, 10))
def test_a_kernels_wait_uses_up_exactly_its_hazard(curve, since, budget):
    months = time_to_onset(packed(set_curve, CURVE, curve, 12), 12 * since, budget)
    used = curve.cumulative_hazard(since + months / 12) - curve.cumulative_hazard(since)
    assert used == pytest.approx(budget, abs=1e-7)


@given(curves(), st.sampled_from([10, 12, 52]))
def test_whole_steps_keep_the_risk_at_the_end_of_every_step(curve, per_year):
    stepped, years = curve.in_steps(per_year), np.arange(12 * per_year) / per_year
    assert np.allclose(
        np.multiply(stepped.ends, per_year), np.rint(np.multiply(stepped.ends, per_year))
    )
    assert stepped.cumulative_risk(years) == pytest.approx(curve.cumulative_risk(years), abs=1e-8)


@given(curves(), st.integers(2, 260))
def test_coarser_curves_catch_up_once_the_stages_are_over(curve, weeks):
    short = curve.within(weeks / 52)
    assert short.end == weeks / 52
    assert len(short.in_steps(52).ends) <= MOST_KERNEL_STAGES
    assume(all(own >= curve.last for own in curve.hazards))
    for coarse in (short, curve.without_stages()):
        assert coarse.cumulative_risk(10.0) == pytest.approx(curve.cumulative_risk(10.0), abs=1e-9)


def test_a_stage_that_is_empty_in_one_draw_changes_nothing_in_it():
    together = Curve(0.0, [np.array([2.0, 2.03])], [0.1], 0.01).in_steps(10)
    alone = Curve(0.0, [2.0], [0.1], 0.01).in_steps(10)
    for years in (1.0, 2.1, 5.0):
        assert together.cumulative_risk(years)[0] == alone.cumulative_risk(years)


@given(curves(), curves(), curves(), time)
def test_a_gap_between_two_curves_is_added_at_every_time(curve, lower, excess, years):
    upper = lower.plus_gap(excess, lower.times(0.0))
    expected = curve.cumulative_hazard(years) + excess.cumulative_hazard(years)
    assert curve.plus_gap(upper, lower).cumulative_hazard(years) == pytest.approx(
        expected, abs=1e-9
    )


@given(st.dictionaries(st.integers(0, 900), st.floats(0.01, 100), min_size=1, max_size=12))
def test_a_users_cd4_curve_is_read_and_averaged_on_straight_lines_in_its_log(points):
    counts, risks = zip(*sorted(points.items()), strict=True)
    risk = OwnRisk(counts=counts, relative_risks=risks, art_protection=0.7).as_risk()

    def plain(count):
        return np.exp(np.interp(count, counts, np.log(risks)))

    record = packed(set_cd4_risk, CD4_RISK, risk)
    for count in (0.0, 123.4, 350.0, 1000.0):
        assert risk_at(record, count, False) == pytest.approx(plain(count))
        assert risk_at(record, count, True) == pytest.approx(0.3 * plain(count))
    assert risk.highest() == max(risks)
    grid = (np.arange(75_000) + 0.5) / 100
    means = [own.mean() for own in np.split(plain(grid), [20_000, 35_000, 50_000])]
    assert risk.by_stratum() == pytest.approx(means, 1e-3)
