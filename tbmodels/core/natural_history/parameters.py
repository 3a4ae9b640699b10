"""The parameters through which a file can change any model's natural history and ART."""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import Field, field_validator

from tbmodels.core.natural_history.art import ArtYear
from tbmodels.core.natural_history.cd4_risk import Cd4RiskForms
from tbmodels.core.natural_history.forms import Choice, keys_under
from tbmodels.core.schema import Section, TableFile, about, in_order_of_year


class WithNaturalHistory(Section):
    """The base of a parameter schema that takes any form of progression and CD4 risk, and ART.

    The schema must have `progression`, which is a `ProgressionForms`. Its model then gets the
    variants in natural-history.toml.
    """

    REPLACED: ClassVar[dict[str, tuple[str, ...]]] = {}
    """For `progression` and `cd4_risk`, the model's own keys that another form leaves unread."""

    cd4_risk: Cd4RiskForms = Field(default_factory=Cd4RiskForms)
    art_series: Annotated[tuple[ArtYear, ...], TableFile()] = about(
        "ART coverage by year, in place of the model's own from the first of those years", ()
    )

    @field_validator("art_series")
    @classmethod
    def _each_year_once(cls, rows: tuple[ArtYear, ...]) -> tuple[ArtYear, ...]:
        return in_order_of_year(rows)

    def forms_given(self) -> dict[str, str]:
        """The key of the form, for each part that does not keep the model's own."""
        return {part: f"{part}.{own.form_name}" for part, own in self._choices() if own.form}

    def keys_of_other_forms(self) -> dict[str, str]:
        """For each key of a form that is not in use, that form's key."""
        return {
            f"{part}.{form}.{key}": f"{part}.{form}"
            for part, own in self._choices()
            for form in own.FORMS
            if form != own.form_name
            for key in keys_under(type(own).model_fields[form])
        }

    def _choices(self) -> list[tuple[str, Choice]]:
        return [(part, getattr(self, part)) for part in ("progression", "cd4_risk")]

    def replaced_keys(self) -> dict[str, str]:
        """For each of the model's own keys that is not read, the reason."""
        return {
            key: f"{form} takes its place"
            for part, form in self.forms_given().items()
            for key in self.REPLACED.get(part, ())
        }

    def replaced_by_series(self, first_years: Mapping[str, float]) -> dict[str, str]:
        """For `replaced_keys`, given the year from which each of the model's ART rates applies."""
        start = self.art_series[0].year if self.art_series else math.inf
        keys = (key for key, year in first_years.items() if start <= year)
        return dict.fromkeys(keys, "art_series takes its place")

    def approximations(self) -> list[str]:
        """Override this to tell users where the model is coarser than the form that they gave."""
        return []

    def series_caveats(self) -> list[str]:
        """Override this to tell users of anything else that changes with `art_series`."""
        return []
