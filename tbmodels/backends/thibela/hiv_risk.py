"""How HIV, ART and IPT scale the rate of disease in a given week (equations 2.3, 2.4 and 4.3)."""

from typing import NamedTuple

from tbmodels.core.arrays import Record
from tbmodels.core.art import power_curve_coverage, scaled_up_coverage
from tbmodels.core.compilation import inner
from tbmodels.core.preventive_therapy import mean_protected_risk


class HivRisk(NamedTuple):
    """Mean rates of disease with HIV, relative to no HIV and no IPT."""

    off_ipt: float
    on_ipt: float
    art_coverage: float


@inner
def usual_art_coverage(setting: Record, week: int) -> float:
    return power_curve_coverage(
        week - setting.art_week, setting.art_rise_weeks, setting.art_at_survey, setting.art_exponent
    )


@inner
def hiv_risk(setting: Record, week: int) -> HivRisk:
    lowest = usual_art_coverage(setting, week)
    newly_eligible = 0.0
    art_protection = setting.art_protection
    if week >= setting.scale_up_week:
        elapsed = float(week - setting.scale_up_week)
        target, duration = setting.scale_up_coverage, setting.scale_up_weeks
        if target > 0:
            at_start = usual_art_coverage(setting, setting.scale_up_week)
            lowest = max(lowest, scaled_up_coverage(at_start, target, elapsed, duration))
            newly_eligible = scaled_up_coverage(0.0, target, elapsed, duration)
        art_protection += setting.ipt_with_art * (setting.art_and_ipt_protection - art_protection)
    on_art = lowest * setting.lowest_cd4_risk + newly_eligible * setting.newly_eligible_risk
    return HivRisk(
        mean_protected_risk(setting.hiv_risk, on_art, 0.0, art_protection),
        mean_protected_risk(
            setting.hiv_risk, on_art, setting.ipt_protection, setting.art_and_ipt_protection
        ),
        lowest * setting.lowest_cd4_share + newly_eligible * setting.newly_eligible_share,
    )
