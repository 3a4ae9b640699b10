"""A study: a model with validated parameters and scenarios, ready to run."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from tbmodels.core.backend import Backend
from tbmodels.core.errors import InputError, check_name, suggestion
from tbmodels.core.natural_history import WithNaturalHistory
from tbmodels.core.outcomes import Outcome
from tbmodels.core.policies import WithPolicy
from tbmodels.core.schema import ReportedYears, Section, Switch, Text, about, leaves
from tbmodels.files.input_checks import check_printable
from tbmodels.messages.names import known_name, spelled
from tbmodels.messages.validation import problems_of
from tbmodels.study.calibration_schema import Analyses
from tbmodels.study.documents import (
    Document,
    Layer,
    all_changes,
    flattened,
    is_under,
    last_to_set,
    merged,
    nested,
)
from tbmodels.study.includes import LoopError, in_order
from tbmodels.study.natural_history import is_shared_variant, natural_history_caveats
from tbmodels.study.table_keys import TableRows

BASELINE = "baseline"
COMBINER = "+"
MOST_PROBLEMS_SHOWN = 10

Schema = TypeVar("Schema", bound=Section)

caveat_log = logging.getLogger("tbmodels.caveats")


class ScenarioHeading(Section):
    """The keys of a scenario that are not part of its intervention."""

    description: Text = about("One line for `tbmodels list`", "")
    includes: tuple[Text, ...] = about("Scenarios that this one starts from, in order", ())
    runs_by_default: Switch = about("Whether `intervene` runs it when none is named", True)
    versus: Text = about("The scenario that `intervene` compares it with", BASELINE)


@dataclass(frozen=True)
class Scenario:
    name: str
    versus: str
    intervention: Section


class _Combined(NamedTuple):
    """The keys of some scenarios, merged."""

    values: Document
    scenarios: int
    """A bit for each, at its position. Sets would take memory as the square of a chain."""


@dataclass(frozen=True)
class Study:
    """What `tbmodels.load` returns. `model`, `parameters` and `scenario_names` are public."""

    model: str
    parameters: Any
    analyses: Analyses
    backend: Backend[Any, Any]
    document: Document
    """Everything after merging, with tables read in."""
    layers: list[Layer]
    inputs: Mapping[str, str]
    """The SHA-256 of each file that was read."""
    arguments: tuple[str, ...]
    """The options that load this study again."""

    def __repr__(self) -> str:
        return f"Study({' '.join(self.arguments)})"

    @property
    def scenario_names(self) -> list[str]:
        return [BASELINE, *self.document["scenarios"]]

    @property
    def default_scenarios(self) -> list[str]:
        return [name for name in self.document["scenarios"] if self.heading(name).runs_by_default]

    @property
    def portable_scenarios(self) -> list[str]:
        """Those of the last policy file: the user's, if there is one, or else the shipped one."""
        files = [layer.document["scenarios"] for layer in self.layers if layer.is_policy]
        return [name for name in (files[-1] if files else ()) if name in self.document["scenarios"]]

    @property
    def own_variants(self) -> Document:
        """All but those that every model shares."""
        tables = self.document["variants"].items()
        return {name: own for name, own in tables if not is_shared_variant(name, own, self.model)}

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        return {outcome.name: outcome for outcome in self.backend.outcomes(self.parameters)}

    @property
    def years(self) -> range:
        """Those of the yearly outcomes."""
        return self.outcomes["tb_cases"].years

    def is_yearly(self, outcome: str) -> bool:
        return self.outcomes[outcome].years == self.years

    def over_years(self, first: int, last: int) -> "Study":
        """The same study, reporting other years. If it cannot, ValueError gives the reason."""
        if range(first, last + 1) == self.years:
            return self
        if not isinstance(getattr(self.parameters, "years", None), ReportedYears):
            raise ValueError(f"it reports only {self.years[0]} to {self.years[-1]}.")
        schema = self.backend.parameter_schema
        try:
            changes = {"years": {"first": first, "last": last}}
            parameters = schema.model_validate(merged(self._values, changes))
        except ValidationError as error:
            raise ValueError(problems_of(error, schema)[0][1]) from None
        return replace(self, parameters=parameters)

    @property
    def _values(self) -> Document:
        fields = self.backend.parameter_schema.model_fields
        return {name: self.document[name] for name in fields if name in self.document}

    @cached_property
    def shipped_values(self) -> Document:
        document: Document = {}
        for layer in self.layers:
            if layer.shipped_name:
                document = merged(document, layer.document)
        return document

    def caveats(self, *also_used: str) -> list[str]:
        """Those that still apply. Name "targets" when they are used too."""
        own = [
            caveat
            for key, caveat in self.backend.caveats.items()
            if (key != "targets" or key in also_used)
            and _keeps_any(self.document.get(key), self.shipped_values.get(key))
        ]
        return [*own, *natural_history_caveats(self.model, self.parameters, self.years)]

    @cached_property
    def keys_of_other_forms(self) -> dict[str, str]:
        """For each key of a form of progression or CD4 risk that is not in use, that form."""
        takes_forms = isinstance(self.parameters, WithNaturalHistory)
        return self.parameters.keys_of_other_forms() if takes_forms else {}

    @property
    def replaced_keys(self) -> dict[str, str]:
        """For each key that another form or a series has taken the place of, the reason."""
        takes_forms = isinstance(self.parameters, WithNaturalHistory)
        return self.parameters.replaced_keys() if takes_forms else {}

    def replaced_among(self, keys: Iterable[str]) -> dict[str, list[str]]:
        """Those of these keys that have been replaced, by reason."""
        by_reason: dict[str, list[str]] = {}
        for key, (section, reason) in product(keys, self.replaced_keys.items()):
            if is_under(key, section):
                by_reason.setdefault(reason, []).append(key)
        return by_reason

    def comparison_caveats(self, varied: Iterable[str]) -> list[str]:
        """Those that still apply, given the keys that an ensemble varies."""
        shipped = dict(flattened(self.shipped_values))
        return [
            caveat
            for key, caveat in self.backend.comparison_caveats.items()
            if key not in varied and self.numbers.get(key) == shipped.get(key)
        ]

    def announce_caveats(self, *also_used: str) -> None:
        for caveat in self.caveats(*also_used):
            caveat_log.warning(caveat)

    def where(self, key: str) -> str:
        """The start of a message about a key: the file that set it, and the key."""
        return f"{last_to_set(key, self.layers)}: {key}"

    def table_label(self, key: str) -> str:
        """The file that a table was read from."""
        rows = self.document.get(key)
        return rows.source.label if isinstance(rows, TableRows) else self.where(key)

    def table_lines(self, key: str) -> list[int]:
        """The line of each row in that file; none if the rows are in a parameter file."""
        rows = self.document.get(key)
        return rows.lines if isinstance(rows, TableRows) else []

    @property
    def table_warnings(self) -> list[str]:
        tables = (rows for rows in self.document.values() if isinstance(rows, TableRows))
        return [warning for rows in tables for warning in rows.warnings]

    def has_own(self, *keys: str) -> bool:
        return any(self.document.get(key) != self.shipped_values.get(key) for key in keys)

    def keys_set_after(self, earlier: "Study") -> list[str]:
        added = self.layers[len(earlier.layers) :]
        return [key for layer in added for key, _ in flattened(layer.document)]

    def variant_that_sets(self, key: str) -> str:
        """Empty if a file or `--set` is the last to set it, or to remove it."""
        for layer in reversed(self.layers):
            if is_under(key, *dict(flattened(layer.document))):
                return layer.variant
        return ""

    def check_range(self, key: str, ends: Iterable[float], where: str) -> None:
        """Refuse a parameter that cannot vary between these values."""
        check_name("parameter", key, self._keys, where)
        schema = self.backend.parameter_schema
        for end in ends:
            try:
                schema.model_validate(merged(self._values, nested({key: float(end)})))
            except ValidationError as error:
                raise InputError(f"{where}: {problems_of(error, schema)[0][1]}") from None

    @cached_property
    def _keys(self) -> list[str]:
        return [leaf.key for leaf in leaves(self.parameters)]

    def scenario_name(self, name: str) -> str:
        """A name, or names joined by +, in the letter case of their definitions."""
        known = self._positions
        check_printable(name, "--scenario")
        if (whole := spelled(name, known)) in known:
            return whole
        return COMBINER.join(
            part.replace(part.strip(), spelled(part.strip(), known))
            for part in name.split(COMBINER)
        )

    def scenario(self, name: str) -> Scenario:
        """A scenario that can run with these parameters."""
        name = self.scenario_name(name)
        intervention = self.intervention(name)
        try:
            self.backend.check(self.parameters, intervention)
            if isinstance(intervention, WithPolicy):
                intervention.policy.check_end(
                    self.parameters.years.reference, self.parameters.years.last
                )
        except ValueError as error:
            where = "" if name == BASELINE else f"scenarios.{name}, in {self.model}: "
            raise InputError(f"{all_changes(self.layers)}: {where}{error}.") from None
        return Scenario(name, self.heading(name).versus, intervention)

    def starts(self, scenario: Scenario) -> dict[str, float]:
        return self.backend.starts(self.parameters, scenario.intervention)

    def idle_parts(self, scenario: Scenario) -> dict[str, str]:
        """For each key of a scenario that cannot act in any year, the cause."""
        intervention = scenario.intervention
        portable = intervention.policy.idle_parts() if isinstance(intervention, WithPolicy) else {}
        return {**self.backend.idle_parts(self.parameters, intervention), **portable}

    def parts_of(self, name: str) -> list[str]:
        """The names that + joins, or else the name alone."""
        is_whole = name in self.document["scenarios"]
        parts = [name] if is_whole else [part.strip() for part in name.split(COMBINER)]
        for part in parts:
            if part not in self._positions:
                check_name("scenario", part, self.scenario_names)
        return parts

    def scenarios_behind(self, *names: str) -> list[str]:
        """Those whose keys make up these scenarios, in the order in which they apply."""
        parts = [part for name in names for part in self.parts_of(name)]
        return list(self._in_order(parts, lambda _: False))

    def own_keys(self, name: str) -> Document:
        """The intervention that a scenario's own table sets."""
        table = self.document["scenarios"][name].items()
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
        return {name: position for position, name in enumerate(self.scenario_names)}

    @cached_property
    def _whole(self) -> dict[str, _Combined]:
        """Each scenario that has been asked for, with all that it includes."""
        return {BASELINE: _Combined({}, 0)}

    def _combined(self, names: Sequence[str]) -> _Combined:
        """Each scenario applies once, after those it includes, so a shared one undoes nothing."""
        combined = first = self._whole[names[0] if names else BASELINE]
        for name in self._in_order(
            names[1:], lambda own: first.scenarios >> self._positions[own] & 1
        ):
            combined = self._with(combined, name)
        return combined

    def _with(self, earlier: _Combined, name: str) -> _Combined:
        values = merged(earlier.values, self.own_keys(name))
        # Checked at each step, so that a message names the scenario that has the mistake.
        self._refuse_parameters_in(f"scenarios.{name}", values)
        validated(self.backend.intervention_schema, values, self.layers, f"scenarios.{name}")
        return _Combined(values, earlier.scenarios | 1 << self._positions[name])

    def heading(self, name: str) -> ScenarioHeading:
        if name not in self._headings:
            self._headings[name] = self._read_heading(name)
        return self._headings[name]

    @cached_property
    def _headings(self) -> dict[str, ScenarioHeading]:
        return {}

    def _read_heading(self, name: str) -> ScenarioHeading:
        if name == BASELINE:
            return ScenarioHeading(description="No intervention")
        table = self.document["scenarios"].get(name, {})
        keys = {key: table[key] for key in ScenarioHeading.model_fields if key in table}
        heading = validated(ScenarioHeading, keys, self.layers, f"scenarios.{name}")

        def known(other: str, field: str) -> str:
            if other in self._positions:  # spares the search for the file that set it
                return other
            where = self.where(f"scenarios.{name}.{field}")
            return known_name("scenario", other, self.scenario_names, where)

        includes = tuple(known(other, "includes") for other in heading.includes)
        return heading.model_copy(
            update={"includes": includes, "versus": known(heading.versus, "versus")}
        )

    def _in_order(self, names: Iterable[str], is_done: Callable[[str], object]) -> Iterator[str]:
        try:
            yield from in_order(
                names,
                lambda name: self.heading(name).includes,
                lambda name: name == BASELINE or is_done(name),
            )
        except LoopError as loop:
            raise InputError(
                f"{self.where(f'scenarios.{loop.args[-1]}.includes')}: goes round in a loop "
                f"({' -> '.join(loop.args)}). Remove one link."
            ) from None

    def _refuse_parameters_in(self, prefix: str, values: Document) -> None:
        parts = self.backend.intervention_schema.model_fields
        for name in values:
            if name not in parts:
                key = f"{prefix}.{name}"
                fix = suggestion(name, [*parts, *ScenarioHeading.model_fields])
                if name in self.backend.parameter_schema.model_fields:
                    fix = (
                        "A scenario sets interventions, which start from a shared history: "
                        f"{', '.join(parts)}. Change a parameter in a variant, or with --set."
                    )
                raise InputError(f"{self.where(key)}: unknown key. {fix}")

    @cached_property
    def numbers(self) -> dict[str, float]:
        """The parameters that hold a number that is not a count, by dotted key."""
        return {
            leaf.key: leaf.value for leaf in leaves(self.parameters) if type(leaf.value) is float
        }


def validated(schema: type[Schema], values: Any, layers: list[Layer], prefix: str = "") -> Schema:
    """Values as a section, or an error that names the file and key of each problem."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        lines = []
        for key, problem in problems_of(error, schema)[:MOST_PROBLEMS_SHOWN]:
            key = ".".join(filter(None, (prefix, key)))
            where = f"{last_to_set(key, layers)}: {key}" if key else all_changes(layers)
            lines.append(f"{where}: {problem}")
        raise InputError("\n".join(lines)) from None


def _keeps_any(value: Any, shipped: Any) -> bool:
    if isinstance(value, list) and isinstance(shipped, list):
        return any(row in shipped for row in value)
    if isinstance(value, dict) and isinstance(shipped, dict):
        kept = dict(flattened(shipped))
        return any(key in kept and kept[key] == own for key, own in flattened(value))
    return bool(value == shipped)
