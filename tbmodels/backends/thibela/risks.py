"""The core's progression and CD4 risk, by this model's ages, silicosis and CD4 strata.

Parameters that are drawn have shape (draws, 1, 1), and results have (draws, clusters, strata).
"""

import math
from dataclasses import replace

import numpy as np

from tbmodels.backends.thibela.parameters import ByAge, ThibelaParameters
from tbmodels.backends.thibela.records import FROM_40, HIV_POSITIVE, LOWEST, NEWLY_ELIGIBLE, REST
from tbmodels.core.arrays import Drawn, Records
from tbmodels.core.natural_history.cd4_risk import Cd4Risk, risk_of_strata
from tbmodels.core.natural_history.curves import Curve, set_curve
from tbmodels.core.natural_history.progression import relative
from tbmodels.core.time_steps import WEEKS_PER_YEAR


def _by_age(values: ByAge[float]) -> Drawn:
    return np.where(FROM_40, values.from_40, values.under_40)


def _cd4_risks(parameters: ThibelaParameters) -> tuple[Cd4Risk, list[Drawn]]:
    """With its mean in each stratum, off ART."""
    strata = parameters.hiv.cd4
    risk = parameters.cd4_risk.risk(risk_of_strata(strata, parameters.art.protection))
    return risk, risk.by_stratum([0.0, *strata.boundaries])


def _silicosis_factor(parameters: ThibelaParameters, relative_risk: Drawn) -> Drawn:
    """Section 2.2.1: the mean rate of disease, relative to that without silicosis."""
    from_40 = np.array([[cluster.silicosis_from_40] for cluster in parameters.clusters])
    by_age = np.where(FROM_40, 1.0, parameters.silicosis.under_40_factor)
    return 1 + from_40 * by_age * (relative_risk - 1)


def set_progression(
    settings: Records, parameters: ThibelaParameters, silicosis_risk: Drawn, has_hiv: bool = True
) -> None:
    """Set each stratum's weekly curve of disease, for this relative risk with silicosis."""
    progression, silicosis = parameters.progression, _silicosis_factor(parameters, silicosis_risk)
    early, late = progression.reinfection_per_year, progression.reactivation_per_year
    if progression.form:
        given = progression.given_curve()
        by_age = [relative(_by_age(own), own.from_40) for own in (early, late)]
        curve = given.times(by_age[0] * silicosis, by_age[1] * silicosis)
        curve = curve.within(progression.recent_years).in_steps(WEEKS_PER_YEAR)
        curve = _capped_by_stratum(curve, parameters) if has_hiv else curve
    else:
        curve = progression.curve_at(_by_age(early) * silicosis, _by_age(late) * silicosis)
    set_curve(settings["progression"], curve, WEEKS_PER_YEAR)


def _capped_by_stratum(curve: Curve, parameters: ThibelaParameters) -> Curve:
    """The kernels multiply by the mean risk with HIV, but in no stratum can over all fall ill."""
    strata = list(zip(parameters.hiv.cd4.shares, _cd4_risks(parameters)[1], strict=True))
    capped = sum(share * curve.times(risk).immediate for share, risk in strata)
    mean_risk = np.maximum(sum(share * risk for share, risk in strata), 1e-300)
    return replace(curve, immediate=np.where(HIV_POSITIVE, capped / mean_risk, curve.immediate))


def set_bands(settings: Records, parameters: ThibelaParameters, threshold: float) -> None:
    """For a scale-up of ART to those below this CD4 count."""
    strata, (risk, by_stratum) = parameters.hiv.cd4, _cd4_risks(parameters)
    lowest = strata.shares[0], strata.shares[0] * by_stratum[0]
    eligible, others = (strata.band_below(count, by_stratum) for count in (threshold, math.inf))
    rest = others.share - eligible.share, others.risk - eligible.risk
    # The paper gives the protection of both together, and so what IPT adds to that of ART.
    with_art, with_both = 1 - parameters.art.protection, 1 - parameters.ipt.protection_with_art
    settings["hiv_risk"][..., np.newaxis] = lowest[1] + others.risk
    for position, (share, untreated) in (
        (LOWEST, lowest),
        (NEWLY_ELIGIBLE, eligible),
        (REST, rest),
    ):
        band = settings["bands"][..., position, np.newaxis]
        on_art = share * risk.fixed_on_art + risk.left_on_art * untreated
        band["share"], band["untreated"], band["on_art"] = share, untreated, on_art
        band["on_art_and_ipt"] = with_both * np.where(
            with_art > 0, on_art / np.maximum(with_art, 1e-300), untreated
        )
