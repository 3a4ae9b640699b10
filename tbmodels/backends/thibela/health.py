"""The record of health, from the tallies. Within an age band, every age is as likely."""

import numpy as np

from tbmodels.backends.thibela.outcomes import sum_in_order
from tbmodels.backends.thibela.records import BAND_ENDS, BAND_STARTS, HIV_POSITIVE
from tbmodels.core.arrays import Floats, Records
from tbmodels.core.health import (
    HEALTH,
    ONSETS,
    PERSON_YEARS,
    TB_DEATHS,
    health_results,
    spread_over_ages,
)
from tbmodels.core.natural_history.hiv import NO_HIV, ON_ART, UNTREATED_HIV
from tbmodels.core.outcomes import divide
from tbmodels.core.programmes.services import ART_YEARS
from tbmodels.core.time_steps import WEEKS_PER_YEAR


def health_of(tallies: Records) -> dict[str, Floats]:
    """`tallies` has shape (draws, arms, clusters, years)."""
    health = np.zeros(tallies[:, :, 0].shape, HEALTH)
    for name, tallied in ((ONSETS, "onsets"), (TB_DEATHS, "deaths")):
        events = sum_in_order(tallies[tallied], axis=2)
        by_band = events[..., HIV_POSITIVE] + events[..., ~HIV_POSITIVE]
        for band, (start, end) in enumerate(zip(BAND_STARTS, BAND_ENDS, strict=True)):
            ages = slice(start, end + 1)
            health[name][..., ages] += by_band[..., [band]] * spread_over_ages(start, end)[ages]

    ill, treated = (
        tallies[name] / WEEKS_PER_YEAR for name in ("weeks_untreated", "weeks_on_treatment")
    )
    # Everyone who leaves or dies is replaced, so a stratum's size is its person-years.
    by_tb = np.stack([tallies["population"] - ill - treated, ill, treated], axis=-2)
    with_hiv = sum_in_order(by_tb[..., HIV_POSITIVE])
    on_art = with_hiv * divide(tallies[ART_YEARS], sum_in_order(with_hiv))[..., np.newaxis]
    lived = {
        NO_HIV: sum_in_order(by_tb[..., ~HIV_POSITIVE]),
        UNTREATED_HIV: with_hiv - on_art,
        ON_ART: on_art,
    }
    for hiv, years in lived.items():
        health[PERSON_YEARS][..., hiv] = sum_in_order(years, axis=2)
    return health_results(health)
