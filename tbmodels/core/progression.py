"""Natural history: how the risk of TB disease depends on the time since infection."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tbmodels.core.schema import Factor, Section, Weeks, about, check_rising

MOST_STAGES = 8
LONGEST_RECENT_INFECTION_WEEKS = 260


class StagedProgression(Section):
    """A risk that is constant within stages. After the last stage an infection is latent."""

    stage_ends_weeks: tuple[Annotated[Weeks, Field(le=LONGEST_RECENT_INFECTION_WEEKS)], ...] = (
        about("Time since infection at which each stage of recent infection ends")
    )
    stage_risks: tuple[Factor, ...] = about(
        "Rate of disease in each stage, relative to the rate in the first year"
    )

    @model_validator(mode="after")
    def _stages_line_up(self) -> Self:
        if not 1 <= len(self.stage_ends_weeks) <= MOST_STAGES:
            raise ValueError(f"stage_ends_weeks must have between 1 and {MOST_STAGES} entries")
        if len(self.stage_risks) != len(self.stage_ends_weeks):
            raise ValueError("stage_risks must have one entry for each of stage_ends_weeks")
        check_rising("stage_ends_weeks", self.stage_ends_weeks)
        return self
