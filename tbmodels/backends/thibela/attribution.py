"""The fractions of disease attributable to HIV and to silicosis (section 4.5).

A risk factor is taken out of the control clusters for one year, and onsets are compared.
"""

import numpy as np

from tbmodels.backends.thibela.batches import run_settings
from tbmodels.backends.thibela.parameters import ThibelaParameters
from tbmodels.backends.thibela.risks import set_progression
from tbmodels.core.arrays import Flags, Floats, Records
from tbmodels.core.natural_history.art import NO_SERIES
from tbmodels.core.time_steps import WEEKS_PER_YEAR

UNCHANGED, WITHOUT_HIV, WITHOUT_SILICOSIS = 0, 1, 2


def onsets_without_risk_factors(
    parameters: ThibelaParameters, controls: Records, usable: Flags, before_art: bool
) -> Floats:
    """A year's onsets, shape (draws, 3, clusters, strata), for controls (draws, clusters)."""
    settings = np.repeat(controls[:, np.newaxis], 3, axis=1)
    if before_art:
        settings["art_at_survey"], settings["art_series"]["start"] = 0.0, NO_SERIES
    start = 0 if before_art else settings["enrolment_week"]
    settings["branch_week"] = settings["measurement_week"] = start
    settings["end_week"] = settings["survey_week"] = start + WEEKS_PER_YEAR

    without_hiv = settings[:, WITHOUT_HIV]
    without_hiv["hiv_risk"], without_hiv["bands"] = 1.0, 0
    silicosis_risk = parameters.silicosis.relative_risk.hiv_negative
    set_progression(without_hiv, parameters, silicosis_risk, has_hiv=False)
    set_progression(settings[:, WITHOUT_SILICOSIS], parameters, 1.0)
    onsets: Floats = run_settings(settings, usable.copy(), years=0)["onsets"][..., -1, :]
    return onsets
