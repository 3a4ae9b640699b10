"""The one representation of how HIV raises the risk of TB, and the ways to write it.

A backend with a count for each person reads it at that count. The others average it over the
counts that each of their states stands for.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from tbmodels.core.arrays import Drawn, Record, Records, fields
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.natural_history.forms import Choice, Form
from tbmodels.core.natural_history.hiv import ByStage, Cd4Count, Cd4Decline, Cd4Stages, Cd4Strata
from tbmodels.core.schema import Factor, Number, Proportion, Section, Unit, about, check_rising

MOST_POINTS = 12
# The four stages of HIV start at these counts, from the lowest.
STAGE_FLOORS = (0.0, 200.0, 350.0, 500.0)
# A state with no upper limit is taken to be this wide, so that the top stage ends at 750.
TOP_WIDTH = 250.0


class Piece(NamedTuple):
    """From a count up to the next piece's, the log of the risk falls on a straight line."""

    floor: float
    risk: Drawn
    fall_per_cell: Drawn = 0.0

    def mean_between(self, low: float, high: float) -> Drawn:
        """For counts that are spread evenly within this piece."""
        if isinstance(self.fall_per_cell, float) and not self.fall_per_cell:
            return self.risk
        fall = self.fall_per_cell * (high - low)
        over_start = np.where(fall != 0, -np.expm1(-fall) / np.where(fall != 0, fall, 1.0), 1.0)
        return self.risk * np.exp(self.fall_per_cell * (self.floor - low)) * over_start


@dataclass(frozen=True)
class Cd4Risk:
    """The rate of TB disease relative to that without HIV. Its risks may be arrays."""

    pieces: Sequence[Piece]
    left_on_art: Drawn = 0.0
    """The share of the risk at someone's count that ART leaves."""
    fixed_on_art: Drawn = 0.0
    """The risk on ART that does not depend on the count."""

    def on_art(self, untreated: Drawn) -> Drawn:
        """The risk on ART, of someone who would have this risk without it."""
        return self.fixed_on_art + self.left_on_art * untreated

    def mean_between(self, low: float, high: float) -> Drawn:
        """Off ART, for counts that are spread evenly."""
        mean = 0.0
        ceilings = [*(piece.floor for piece in self.pieces[1:]), math.inf]
        for piece, ceiling in zip(self.pieces, ceilings, strict=True):
            start, end = max(low, piece.floor), min(high, ceiling)
            if end > start:
                mean = mean + piece.mean_between(start, end) * ((end - start) / (high - low))
        return mean

    def by_stratum(self, floors: Sequence[float] = STAGE_FLOORS) -> list[Drawn]:
        """Off ART, from the lowest counts to the highest."""
        return [self.mean_between(*ends) for ends in pairwise([*floors, floors[-1] + TOP_WIDTH])]

    def mean(self) -> Drawn:
        """Off ART, for a state with no CD4 count: as many people are in each of the four stages."""
        return sum(self.by_stratum()) / len(STAGE_FLOORS)

    def of_everyone(self, hiv_prevalence: Drawn, art_coverage: Drawn) -> Drawn:
        """The mean, for a model in which HIV and ART are shares of the population."""
        untreated = self.mean()
        with_hiv = untreated + art_coverage * (self.on_art(untreated) - untreated)
        return 1 + hiv_prevalence * (with_hiv - 1)

    def by_staged_state(self, scale: Drawn) -> list[Drawn]:
        """For each state of `Cd4Stages`. Those on ART are taken to come from all stages alike."""
        with_hiv = [*reversed(self.by_stratum()), self.on_art(self.mean())]
        return [1.0, *(risk * scale for risk in with_hiv)]

    def highest(self) -> Drawn:
        """Off ART. Only the last piece has no end, and it never rises."""
        return np.max(np.broadcast_arrays(*(piece.risk for piece in self.pieces)), axis=0)


def risk_of_strata(strata: Cd4Strata, art_protection: Drawn) -> Cd4Risk:
    """Level within each stratum. ART takes away a share of it."""
    floors = (0.0, *strata.boundaries)
    return Cd4Risk(list(map(Piece, floors, strata.relative_risks())), 1 - art_protection)


def risk_of_stages(stages: "Cd4Stages | RiskByStage") -> Cd4Risk:
    """Level within each of the four stages. Everyone on ART has one risk."""
    risks = reversed(dict(stages.tb_multiplier).values())
    return Cd4Risk(list(map(Piece, STAGE_FLOORS, risks)), fixed_on_art=stages.art_tb_multiplier)


def risk_of_decline(decline: "Cd4Decline | LogLinearRisk") -> Cd4Risk:
    """Log-linear in the count. On ART it is that of the count just after infection."""
    per_cell = decline.log_risk_per_100_cells / 100
    at_zero = np.exp(per_cell * decline.without_hiv)
    on_art = np.exp(per_cell * (decline.without_hiv - decline.after_infection))
    return Cd4Risk([Piece(0.0, at_zero, per_cell)], fixed_on_art=on_art)


class RiskByStratum(Cd4Strata):
    art_protection: Proportion = about("Reduction in the rate of TB disease on ART")

    @model_validator(mode="after")
    def _fits_a_record(self) -> Self:
        if len(self.shares) > MOST_POINTS:
            raise ValueError(f"shares must have at most {MOST_POINTS} entries")
        return self

    def as_risk(self) -> Cd4Risk:
        """In the representation that every model reads."""
        return risk_of_strata(self, self.art_protection)


class LogLinearRisk(Section):
    without_hiv: Cd4Count = about("The CD4 count at which the risk of TB is that without HIV")
    after_infection: Cd4Count = about("The CD4 count whose risk of TB people on ART have")
    log_risk_per_100_cells: Annotated[Factor, Field(le=2)] = about(
        "Rise in the log risk of TB for each fall of 100 in the CD4 count"
    )

    def as_risk(self) -> Cd4Risk:
        """In the representation that every model reads."""
        return risk_of_decline(self)


class RiskByStage(Section):
    tb_multiplier: ByStage[Factor] = about("Risk of TB off ART, relative to no HIV")
    art_tb_multiplier: Factor = about("Risk of TB on ART, relative to no HIV")

    def as_risk(self) -> Cd4Risk:
        """In the representation that every model reads."""
        return risk_of_stages(self)


class OwnRisk(Section):
    """Straight lines in the log of the risk between points, and level beyond the outer two."""

    counts: tuple[Annotated[Number, Field(ge=0, le=2000), Unit("cells per microlitre")], ...] = (
        about("CD4 counts at which relative_risks are given, from the lowest to the highest")
    )
    relative_risks: tuple[Annotated[Factor, Field(ge=0.01)], ...] = about(
        "Risk of TB at each CD4 count in counts, off ART and relative to no HIV"
    )
    art_protection: Proportion = about("Reduction in the rate of TB disease on ART")

    @model_validator(mode="after")
    def _points_line_up(self) -> Self:
        if not 1 <= len(self.counts) <= MOST_POINTS:
            raise ValueError(f"counts must have between 1 and {MOST_POINTS} entries")
        if len(self.relative_risks) != len(self.counts):
            raise ValueError("relative_risks must have one entry for each of counts")
        check_rising("counts", self.counts)
        return self

    def as_risk(self) -> Cd4Risk:
        """In the representation that every model reads."""
        points = list(zip(self.counts, self.relative_risks, strict=True))
        sloping = [
            Piece(count, risk, math.log(risk / next_risk) / (next_count - count))
            for (count, risk), (next_count, next_risk) in pairwise(points)
        ]
        pieces = [Piece(0.0, self.relative_risks[0]), *sloping, Piece(*points[-1])]
        return Cd4Risk(pieces, 1 - self.art_protection)


class Cd4RiskForms(Choice):
    FORMS = ("strata", "log_linear", "stages", "curve")

    strata: Form[RiskByStratum] = about(
        "In place of the model's own risk with HIV: one for each CD4 stratum, as in Thibela", None
    )
    log_linear: Form[LogLinearRisk] = about(
        "In place of the model's own risk with HIV: one that rises as CD4 falls, as in ZAMSTAR",
        None,
    )
    stages: Form[RiskByStage] = about(
        "In place of the model's own risk with HIV: four stages, as in the vaccine model", None
    )
    curve: Form[OwnRisk] = about("In place of the model's own risk with HIV: your own curve", None)

    def risk(self, own: Cd4Risk | None = None) -> Cd4Risk:
        """That of the form that is given, or else the model's own."""
        if risk := self.form.as_risk() if self.form else own:
            return risk
        raise ValueError(f"cd4_risk needs one of {', '.join(self.FORMS)}")


CD4_RISK = np.dtype(
    [
        ("pieces", np.int64),
        *fields(np.float64, "left_on_art", "fixed_on_art"),
        *fields(np.float64, *Piece._fields, shape=(MOST_POINTS + 1,)),
    ]
)


def set_cd4_risk(records: Records, risk: Cd4Risk) -> None:
    """Fill CD4_RISK records, for `risk_at`."""
    records["pieces"] = len(risk.pieces)
    records["left_on_art"], records["fixed_on_art"] = risk.left_on_art, risk.fixed_on_art
    for position, piece in enumerate(risk.pieces):
        for name, value in piece._asdict().items():
            records[name][..., position] = value


@inner
def risk_at(risk: Record, count: float, is_on_art: bool) -> float:
    """On ART, the count is that at which it was started."""
    if is_on_art and risk.left_on_art == 0:
        return float(risk.fixed_on_art)
    piece = risk.pieces - 1
    while count < risk.floor[piece]:
        piece -= 1
    untreated = risk.risk[piece] * math.exp(risk.fall_per_cell[piece] * (risk.floor[piece] - count))
    return float(risk.fixed_on_art + risk.left_on_art * untreated if is_on_art else untreated)
