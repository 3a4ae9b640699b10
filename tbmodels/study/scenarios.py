"""A study's scenarios: their names, and the intervention that each makes up from its parts."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

from tbmodels.backends import SHIPPED_PROGRAMMES
from tbmodels.core.backend import Backend
from tbmodels.core.errors import InputError, check_name, suggestion
from tbmodels.core.schema import Section, Switch, Text, about
from tbmodels.messages.names import escaped, known_name, spelled
from tbmodels.study import documents
from tbmodels.study.documents import Document, Layer, flattened, merged, validated

BASELINE = "baseline"
COMBINER = "+"
NO_PROGRAMMES = (
    "this model does not take programmes, because its code was not written for them. Use the "
    "sections under policy if it has those, or another model."
)


class ScenarioHeading(Section):
    """The keys of a scenario that are not part of its intervention."""

    description: Text = about("One line for `tbmodels list`", "")
    includes: tuple[Text, ...] = about(
        "The scenarios whose interventions this scenario starts from, in order. Its own keys win",
        (),
    )
    runs_by_default: Switch = about(
        "Whether `intervene` runs this scenario when none is named", True
    )
    versus: Text = about("The scenario that `intervene` compares this scenario with", BASELINE)


def without_names(intervention: Section) -> str:
    """What an intervention does, as text that is the same whatever its programmes are called."""
    as_text = partial(json.dumps, sort_keys=True, default=str)
    values = intervention.model_dump(exclude_defaults=True)
    programmes = values.pop("programmes", {}).values()
    return as_text([values, sorted(map(as_text, programmes))])


class _Combined(NamedTuple):
    """The keys of some scenarios, merged."""

    values: Document
    scenarios: int
    """A bit for each, at its position. Sets would take memory as the square of a chain."""


@dataclass(frozen=True)
class Scenarios:
    tables: Document
    backend: Backend[Any, Any]
    layers: list[Layer]
    _headings: dict[str, ScenarioHeading] = field(default_factory=dict, compare=False)

    @property
    def names(self) -> list[str]:
        return [BASELINE, *self.tables]

    def spelled(self, name: str) -> str:
        """A name, or names joined by +, in the letter case of their definitions."""
        known, name = self._positions, escaped(name)
        if (whole := spelled(name, known)) in known:
            return whole
        return COMBINER.join(
            part.replace(part.strip(), spelled(part.strip(), known))
            for part in name.split(COMBINER)
        )

    def parts_of(self, name: str) -> list[str]:
        """The names that + joins, or else the name alone."""
        is_whole = name in self.tables
        parts = [name] if is_whole else [part.strip() for part in name.split(COMBINER)]
        for part in parts:
            if part not in self._positions:
                has_programmes = "programmes" in self.backend.intervention_schema.model_fields
                examples = documents.file_layers(SHIPPED_PROGRAMMES)[-1].document["scenarios"]
                if part in examples and not has_programmes:
                    raise InputError(f"The scenario {part} has programmes, but {NO_PROGRAMMES}")
                check_name("scenario", part, self.names)
        return parts

    def behind(self, *names: str) -> list[str]:
        """Those whose keys make up these scenarios, in the order in which they apply."""
        parts = [part for name in names for part in self.parts_of(name)]
        return list(self._in_order(parts, lambda _: False))

    def own_keys(self, name: str) -> Document:
        """The intervention that a scenario's own table sets."""
        table = self.tables[name].items()
        return {key: value for key, value in table if key not in ScenarioHeading.model_fields}

    def intervention(self, name: str) -> Section:
        """What a scenario sets. Names joined by + are combined, later ones winning."""
        parts = self.parts_of(name)
        for each in self._in_order(parts, self._whole.__contains__):
            self._whole[each] = self._with(self._combined(self.heading(each).includes), each)
        values = self._combined(parts).values
        intervention: Section = self.backend.intervention_schema.model_validate(values)
        return intervention

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def _whole(self) -> dict[str, _Combined]:
        """Each scenario that has been asked for, with all that it includes."""
        return {BASELINE: _Combined({}, 0)}

    def _combined(self, names: Sequence[str]) -> _Combined:
        """Each scenario applies once, after those it includes, so a shared one undoes nothing."""
        combined = first = self._whole[names[0] if names else BASELINE]
        rest = self._in_order(names[1:], lambda own: first.scenarios >> self._positions[own] & 1)
        for name in rest:
            combined = self._with(combined, name)
        return combined

    def _with(self, earlier: _Combined, name: str) -> _Combined:
        own = self.own_keys(name)
        values = merged(earlier.values, own)
        self._refuse_change_of_kind(earlier.values, own, name)
        # Checked at each step, so that a message names the scenario that has the mistake.
        self._refuse_parameters_in(f"scenarios.{name}", values)
        validated(self.backend.intervention_schema, values, self.layers, f"scenarios.{name}")
        return _Combined(values, earlier.scenarios | 1 << self._positions[name])

    def heading(self, name: str) -> ScenarioHeading:
        """Its description, what it includes and what it is compared with."""
        if name == BASELINE:
            return ScenarioHeading(description="No intervention")
        if name in self._headings:
            return self._headings[name]
        table = self.tables.get(name, {})
        keys = {key: table[key] for key in ScenarioHeading.model_fields if key in table}
        heading = validated(ScenarioHeading, keys, self.layers, f"scenarios.{name}")

        def known(other: str, key: str) -> str:
            if other in self._positions:  # spares the search for the file that set it
                return other
            where = self._where(f"scenarios.{name}.{key}")
            return known_name("scenario", other, self.names, where)

        includes = tuple(known(other, "includes") for other in heading.includes)
        spellings = {"includes": includes, "versus": known(heading.versus, "versus")}
        return self._headings.setdefault(name, heading.model_copy(update=spellings))

    def _in_order(self, names: Iterable[str], is_done: Callable[[str], object]) -> Iterator[str]:
        """Each once, after those it includes. Time grows with the links, and not the paths."""
        seen = {BASELINE}
        # The names being followed, each with the includes that it has left.
        above: dict[str | None, Iterator[str]] = {None: iter(names)}
        while above:
            name = next(next(reversed(above.values())), None)
            if name is None:
                if (finished := above.popitem()[0]) is not None:
                    yield finished
            elif name in above:
                loop = " -> ".join([*filter(None, above), name])
                where = self._where(f"scenarios.{name}.includes")
                raise InputError(f"{where}: goes round in a loop ({loop}). Remove one link.")
            elif name not in seen and not is_done(name):
                seen.add(name)
                above[name] = iter(self.heading(name).includes)

    def _refuse_change_of_kind(self, earlier: Document, own: Document, name: str) -> None:
        """Keys of one name merge, which makes no sense across kinds."""
        before = dict(flattened(earlier))
        for key, kind in flattened(own):
            is_kind = key.startswith("programmes.") and key.endswith(".kind")
            if is_kind and before.get(key, kind) != kind:
                raise InputError(
                    f"{self._where(f'scenarios.{name}.{key}')}: it is {kind}, but a scenario that "
                    f"it is combined with has a {before[key]} programme of that name. Rename one."
                )

    def _refuse_parameters_in(self, prefix: str, values: Document) -> None:
        parts = self.backend.intervention_schema.model_fields
        for name in values:
            if name not in parts:
                key = f"{prefix}.{name}"
                fix = suggestion(name, [*parts, *ScenarioHeading.model_fields])
                if name == "programmes":
                    raise InputError(f"{self._where(key)}: {NO_PROGRAMMES}")
                if name in self.backend.parameter_schema.model_fields:
                    fix = (
                        "A scenario sets interventions, which start from a shared history: "
                        f"{', '.join(parts)}. Change a parameter in a variant, or with --set."
                    )
                raise InputError(f"{self._where(key)}: unknown key. {fix}")

    def _where(self, key: str) -> str:
        return f"{documents.last_to_set(key, self.layers)}: {key}"
