"""The paper's effects, the share of disease from clinics, and its part in staff (supplement 4)."""

import math
from dataclasses import replace
from functools import cache
from statistics import NormalDist

import numpy as np

from tbmodels.backends.clinic.outcomes import CASE_GROUPS, describe
from tbmodels.backends.clinic.parameters import ClinicParameters, Staff
from tbmodels.core.arrays import Drawn
from tbmodels.core.outcomes import (
    ALL,
    Arm,
    Measure,
    Quotient,
    averted_measures,
    divide_or_nan,
    following_window,
)

GRID_POINTS = 400


def traced_measures(parameters: ClinicParameters, years: range) -> list[Measure]:
    """Control in clinics cannot prevent childhood infections, so the paper leaves them out."""
    outcomes = {outcome.name: outcome for outcome in describe(parameters)}

    def build(window: range) -> list[Measure]:
        return [
            replace(
                measure,
                description=f"{measure.description}, of those from an infection at 15 or over "
                f"(traced_{noun}); of all (tb_{noun}) if either arm has a programme",
                counts_only="TB from an infection at age 15 or over",
            )
            for noun in ("cases", "deaths")
            for measure in averted_measures(noun, outcomes[f"traced_{noun}"], window)
        ]

    return following_window(build, years)


def staff_share(staff: Staff, clinic_share: Drawn, relative_risk: Drawn) -> Drawn:
    """The share of all clinic-acquired disease that is in staff (supplement 4)."""
    are_staff = staff.at_risk / staff.adults
    excess = are_staff * (relative_risk - 1)
    return divide_or_nan(excess, excess + clinic_share * (1 - are_staff))


@cache
def limiting_risks(staff: Staff) -> tuple[float, float]:
    """The relative risks that give the ends of the staff share's 95% range, at any clinic share.

    The range is over a split-normal relative risk and a uniform clinic share. The latter keeps the
    ratio of its ends, and is centred on the model's own share. That share only divides the excess
    risk in the formula, so one grid serves for all.
    """
    grid, risk = (np.arange(GRID_POINTS) + 0.5) / GRID_POINTS, staff.relative_risk
    scores = np.array([NormalDist().inv_cdf(point) for point in grid]) / NormalDist().inv_cdf(0.975)
    risks = risk.best + scores * np.where(
        scores < 0, risk.best - risk.minimum, risk.maximum - risk.best
    )
    lowest, highest = staff.lowest_clinic_share, staff.highest_clinic_share
    if not (lowest and highest):
        return math.nan, math.nan
    factors = (lowest + grid * (highest - lowest)) / math.sqrt(lowest * highest)
    lower, upper = np.quantile(np.maximum(risks - 1, 0)[:, np.newaxis] / factors, (0.025, 0.975))
    return 1 + float(lower), 1 + float(upper)


def own_measures(parameters: ClinicParameters) -> list[Measure]:
    """The shares of clinics and of their staff, which describe the comparator."""
    years, staff = parameters.years, parameters.staff
    year = max(years.shares, parameters.population.start_year)
    column = year - years.first

    def pooled_share(outcome: str, count: str, what: str) -> Measure:
        def compute(arm: Arm, versus: Arm) -> Quotient:
            counted = versus[count][..., column]
            return Quotient(100 * versus[outcome][..., column] * counted, counted)

        description = f"Share of {what} acquired in clinics, in the comparator"
        return Measure(
            f"{outcome}_percent", "percent", description, CASE_GROUPS, (outcome, count), compute
        )

    def in_staff(name: str, description: str, relative_risk: float) -> Measure:
        def compute(arm: Arm, versus: Arm) -> Quotient:
            cases = versus["traced_cases"][:, :1, column]
            of_clinics = versus["clinic_share_of_disease"][:, :1, column]
            share = staff_share(staff, of_clinics, relative_risk)
            # Weighted so that pooling the runs applies the formula to the pooled share of clinics.
            return Quotient(100 * cases, divide_or_nan(cases, share))

        needs = ("clinic_share_of_disease", "traced_cases")
        return Measure(name, "percent", description, (ALL,), needs, compute)

    measures = [
        pooled_share("clinic_share_of_disease", "traced_cases", "disease"),
        pooled_share("clinic_share_of_infections", "infections", "infections"),
        in_staff(
            "staff_share_percent",
            "Share of all clinic-acquired disease that is in clinic staff",
            staff.relative_risk.best,
        ),
    ]
    for end, risk in zip(("lower", "upper"), limiting_risks(staff), strict=True):
        description = f"The {end} end of that share's 95% range, from the ranges under [staff]"
        measures.append(in_staff(f"staff_share_{end}_percent", description, risk))
    return [replace(m, years=range(year, year + 1), describes_comparator=True) for m in measures]
