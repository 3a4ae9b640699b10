"""How an episode of TB disease ends."""

from tbmodels.core.compiler.decorators import inner
from tbmodels.core.natural_history.hiv import ByHivState
from tbmodels.core.schema import (
    AnnualRisk,
    ByHiv,
    BySmear,
    PositiveFactor,
    PositiveProportion,
    Proportion,
    Section,
    Weibull,
    about,
)


class CompetingRisks(Section):
    """An episode in which self-cure and death compete with treatment at constant rates."""

    smear_positive_share: ByHivState[Proportion] = about("Share of onsets that are smear-positive")
    self_cure_per_year: ByHivState[AnnualRisk] = about("Recovery without treatment")
    death_per_year: ByHivState[BySmear[AnnualRisk]] = about("Death from TB, before treatment")


class WeibullEpisodes(Section):
    """An episode whose length and end are fixed at onset. Detection cuts it short."""

    duration_years: Weibull = about(
        "Weibull time from onset to death or self-cure, untreated and without HIV"
    )
    hiv_duration_factor: PositiveFactor = about(
        "Multiplies the length of an untreated episode with HIV"
    )
    fatality: BySmear[Proportion] = about("Share of untreated episodes that kill, without HIV")
    hiv_fatality: Proportion = about(
        "Share of untreated episodes that kill with HIV, on ART or not"
    )
    detection: ByHiv[Proportion] = about("Chance that a smear-positive case is detected")
    smear_negative_odds: PositiveFactor = about(
        "Odds that a smear-negative case is detected, relative to a smear-positive one"
    )
    detection_timing: ByHiv[PositiveProportion] = about(
        "Share of an episode's untreated length that has passed when it is detected"
    )


@inner
def with_odds_ratio(chance: float, odds_ratio: float) -> float:
    """The chance whose odds are this one's times the ratio."""
    return chance * odds_ratio / (1 - chance + chance * odds_ratio)
