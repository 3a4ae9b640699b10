"""`--sweep`: one key, its values, and the study that each value makes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from tbmodels.advice import listed
from tbmodels.core.errors import InputError
from tbmodels.core.schema import from_percentage
from tbmodels.files.input_checks import shown
from tbmodels.messages.names import spelled
from tbmodels.study.documents import flattened, is_under, parse_setting
from tbmodels.study.loading import as_option, changed_study
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study

Swept: TypeAlias = str | Mapping[str, Iterable[Any]] | None

OPTION = "--sweep"
MOST_VALUES = 200
# A comma that is not within brackets or braces.
SEPARATOR = re.compile(r",(?![^\[{]*[\]}])")
FORM = "write it as KEY=a,b,c, such as programmes.screening.coverage=0.1,0.2,0.4"


@dataclass(frozen=True)
class Sweep:
    key: str
    values: Sequence[Any]

    def __str__(self) -> str:
        return f"{self.key}={','.join(map(as_option, self.values))}"

    @property
    def cells(self) -> list[Any]:
        """For the column `input_value`: numbers if all are, and otherwise text."""
        values = list(map(from_percentage, self.values))
        if all(type(value) in (int, float) for value in values):
            return list(map(float, values))
        return list(map(as_option, self.values))

    def studies(self, study: Study, scenarios: Sequence[str]) -> list[Study]:
        """One for each value, in which these scenarios are to run."""
        owners = self._scenarios_with_key(study, scenarios)
        changes = (
            {"scenarios": {name: {self.key: own} for name in owners}} if owners else {self.key: own}
            for own in self.values
        )
        return [changed_study(study, change, label=OPTION) for change in changes]

    def _scenarios_with_key(self, study: Study, scenarios: Sequence[str]) -> list[str]:
        """For a key of a scenario, those that are run and have its part, or inherit it."""
        parts, (first, *_) = study.backend.intervention_schema.model_fields, self.key.split(".")
        is_parameter = first in study.backend.parameter_schema.model_fields
        if is_parameter or spelled(first, parts) not in parts:
            return []
        depth = 2 if first.lower() in ("programmes", "policy") else 1
        part = ".".join(self.key.lower().split(".")[:-1][:depth])
        if not part:
            last_parts = (study.scenarios.parts_of(name)[-1] for name in scenarios)
            return [name for name in dict.fromkeys(last_parts) if name != BASELINE]
        keys = {
            name: [key for key, _ in flattened(study.scenarios.own_keys(name))]
            for name in study.scenarios.behind(*scenarios)
        }
        with_part = {
            name
            for name, own in keys.items()
            if any(is_under(key.lower(), part) and key.lower() != part for key in own)
        }
        # Not the tables that they include, since one of those is often the comparator.
        named = dict.fromkeys(own for name in scenarios for own in study.scenarios.parts_of(name))
        owners = [name for name in named if with_part.intersection(study.scenarios.behind(name))]
        if not owners:
            present = [".".join(key.split(".")[:depth]) for own in keys.values() for key in own]
            raise InputError(
                f"{OPTION} {self.key}: no scenario that is run has {part}. They have "
                f"{listed(present, 12) or 'nothing'}. To add it to one, write "
                f"scenarios.NAME.{self.key}."
            )
        return owners


def sweep_from(given: Swept) -> Sweep | None:
    """From KEY=a,b,c, or from a dictionary of one key and its values."""
    if given is None:
        return None
    if isinstance(given, Mapping) and len(given) == 1:
        ((key, several),) = given.items()
        several = several if isinstance(several, Iterable) and not isinstance(several, str) else ()
        values = [own.item() if isinstance(own, np.generic) else own for own in several]
    elif isinstance(given, str):
        key, _, text = (part.strip() for part in given.partition("="))
        texts = SEPARATOR.split(text)
        if any(re.match(r"0\d", own.strip()) for own in texts):
            raise InputError(
                f"{OPTION} {shown(given)}: commas part the values, so write each with a decimal "
                "point, and no thousands separator or leading zero."
            )
        is_whole = key and all(map(str.strip, texts))
        values = [parse_setting(f"{key}={own}")[1] for own in texts] if is_whole else []
    else:
        raise InputError(f"{OPTION}: give one key with its values.")
    if not values:
        raise InputError(f"{OPTION} {shown(str(given))}: {FORM}.")
    sweep = Sweep(key, values)
    if len(values) > MOST_VALUES or len(set(sweep.cells)) < len(values):
        raise InputError(f"{OPTION} {key}: give each value once, and at most {MOST_VALUES}.")
    return sweep
