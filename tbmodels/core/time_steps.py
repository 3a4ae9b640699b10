"""Conversions between chances, hazards and time steps."""

from tbmodels.core.arrays import Drawn

WEEKS_PER_YEAR = 52
MONTHS_PER_YEAR = 12
WEEKS_PER_MONTH = WEEKS_PER_YEAR / MONTHS_PER_YEAR


def chance_per_step(overall_chance: Drawn, steps: Drawn) -> Drawn:
    """The constant chance in each step that adds up to `overall_chance` over `steps` steps."""
    return 1 - (1 - overall_chance) ** (1 / steps)
