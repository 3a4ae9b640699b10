"""A study: a model with validated parameters and scenarios, ready to run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

from pydantic import ValidationError

from tbmodels.advice import Advice, coded, give
from tbmodels.core.backend import Backend
from tbmodels.core.errors import InputError, check_name
from tbmodels.core.natural_history.parameters import WithNaturalHistory
from tbmodels.core.outcomes import ALL, Outcome
from tbmodels.core.programmes.checks import check_kinds, check_no_symptoms
from tbmodels.core.programmes.kinds import (
    USUAL_OVERLAP,
    named_programmes,
    overlap_of,
    programmes_of,
)
from tbmodels.core.programmes.policies import WithPolicy
from tbmodels.core.schema import ReportedYears, Section, leaves
from tbmodels.messages.validation import problems_of
from tbmodels.study import documents
from tbmodels.study.additions import additions_to, examples_in, is_as_shipped, without_unchanged
from tbmodels.study.calibration_schema import Analyses
from tbmodels.study.documents import Document, Layer, flattened, is_under, merged, nested
from tbmodels.study.natural_history import is_shared_variant, natural_history_caveats
from tbmodels.study.scenarios import BASELINE, Scenarios
from tbmodels.study.table_keys import TableRows


@dataclass(frozen=True)
class Scenario:
    name: str
    versus: str
    intervention: Section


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
    warnings: Sequence[Advice] = field(default=(), compare=False)
    """Those that `tbmodels.load` gave, which each command that runs the study keeps."""

    def __repr__(self) -> str:
        return f"Study({' '.join(self.arguments)})"

    @cached_property
    def scenarios(self) -> Scenarios:
        """All of them, whether or not they can run."""
        return Scenarios(self.document["scenarios"], self.backend, self.layers)

    @cached_property
    def scenario_names(self) -> list[str]:
        """Less the examples of programmes that this model refuses, so that a loop can run all."""
        tables, examples = self.document["scenarios"], examples_in(self.layers)
        unchanged = (name for name in examples if is_as_shipped(tables.get(name), examples[name]))
        refused = [name for name in unchanged if not self._can_run(name)]
        return [name for name in self.scenarios.names if name not in refused]

    def _can_run(self, name: str) -> bool:
        try:
            self.scenario(name)
        except InputError:
            return False
        return True

    @property
    def default_scenarios(self) -> list[str]:
        """Those that `intervene` runs when none is named."""
        headings = {name: self.scenarios.heading(name) for name in self.document["scenarios"]}
        return [name for name, heading in headings.items() if heading.runs_by_default]

    @property
    def portable_scenarios(self) -> list[str]:
        """Those of the last policy file: the user's, if there is one, or else the shipped one."""
        files = [layer.document["scenarios"] for layer in self.layers if layer.is_policy]
        return [name for name in (files[-1] if files else ()) if name in self.document["scenarios"]]

    @property
    def shared_scenarios(self) -> list[str]:
        """Those that every model has, whether or not it can run them."""
        files = (layer.document for layer in self.layers if layer.is_shared)
        return [name for document in files for name in document.get("scenarios", ())]

    @property
    def own_variants(self) -> Document:
        """All but those that every model shares."""
        tables = self.document["variants"].items()
        return {name: own for name, own in tables if not is_shared_variant(name, own, self.model)}

    @property
    def identity(self) -> Document:
        """The document, less what later releases ship, so that an old folder is the same job."""
        document = self.document | {"variants": self.own_variants}
        additions = additions_to(self.backend, self.layers)
        return without_unchanged(document, additions, self.shipped_values)

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """What the model reports, by name."""
        return {outcome.name: outcome for outcome in self.backend.outcomes(self.parameters)}

    @property
    def years(self) -> range:
        """Those of the yearly outcomes."""
        return self.outcomes["tb_cases"].years

    @property
    def is_stochastic(self) -> bool:
        """Whether two runs with the same values can differ."""
        return self.backend.is_stochastic(self.parameters)

    def is_yearly(self, outcome: str) -> bool:
        """Whether this outcome has a value in each of `years`."""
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
        """The document before any of the user's changes."""
        return documents.merged_layers(layer for layer in self.layers if layer.shipped_name)

    def caveats(self, *also_used: str) -> list[Advice]:
        """Those that still apply. Name "targets" when they are used too."""
        own = [
            caveat
            for key, caveat in self.backend.caveats.items()
            if (key != "targets" or key in also_used)
            and _keeps_any(self.document.get(key), self.shipped_values.get(key))
        ]
        own += self.backend.caveats_for(self.parameters)
        own += natural_history_caveats(self.parameters, self.years)
        return [coded(text, "model-caveat") for text in own]

    def observed(self, outcome: str) -> dict[int, float]:
        """By year, the values of the baseline's targets for an outcome in everyone."""
        if self.has_own("demography") and not self.has_own("targets"):
            return {}  # the shipped targets are of another place
        return {
            row.year: row.value
            for row in self.analyses.targets
            if (row.outcome, row.group, row.scenario or BASELINE) == (outcome, ALL, BASELINE)
            if row.year and isinstance(row.value, float)
        }

    def doubts(self) -> list[Advice]:
        """What its model finds implausible in these values, if they are fitted. It may run."""
        doubts = list(self.backend.doubts_of_fit(self.parameters))
        doubts += self.backend.doubts_of_baseline(self.parameters, self.observed("tb_incidence"))
        return [coded(own, "model-warning") for own in doubts]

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

    def comparison_caveats(self, varied: Iterable[str]) -> list[Advice]:
        """Those that still apply, given the keys that an ensemble varies."""
        shipped = dict(flattened(self.shipped_values))
        return [
            coded(caveat, "model-warning")
            for key, caveat in self.backend.comparison_caveats.items()
            if key not in varied and self.numbers.get(key) == shipped.get(key)
        ]

    def announce_caveats(self, *also_used: str) -> None:
        """Give the caveats as advice."""
        give(*self.caveats(*also_used))

    def where(self, key: str) -> str:
        """The start of a message about a key: the file that set it, and the key."""
        return f"{documents.last_to_set(key, self.layers)}: {key}"

    def table_label(self, key: str) -> str:
        """The file that a table was read from."""
        rows = self.document.get(key)
        return rows.source.label if isinstance(rows, TableRows) else self.where(key)

    def table_lines(self, key: str) -> list[int]:
        """The line of each row in that file; none if the rows are in a parameter file."""
        rows = self.document.get(key)
        return rows.lines if isinstance(rows, TableRows) else []

    @property
    def table_warnings(self) -> list[Advice]:
        """Those that were given when its tables were read."""
        tables = (rows for rows in self.document.values() if isinstance(rows, TableRows))
        return [warning for rows in tables for warning in rows.warnings]

    def has_own(self, *keys: str) -> bool:
        """Whether any of these top-level keys is not as it was shipped."""
        return any(self.document.get(key) != self.shipped_values.get(key) for key in keys)

    def differing_keys(self, other: "Study") -> list[str]:
        """The parameters that have another value there."""
        ours, theirs = (dict(flattened(own.parameters.model_dump())) for own in (self, other))
        return [key for key in ours if ours[key] != theirs.get(key)]

    def keys_changed_since(self, fitted: "Study") -> list[str]:
        """Those of `differing_keys` that a fit could depend on."""
        neutral = self.backend.keys_outside_fit
        return [key for key in self.differing_keys(fitted) if not is_under(key, *neutral)]

    def keys_set_after(self, earlier: "Study") -> list[str]:
        """The dotted keys that were set in making this study from that one."""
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

    def scenario(self, name: str) -> Scenario:
        """A scenario that can run with these parameters."""
        name = self.scenarios.spelled(name)
        intervention = self.intervention(name)
        try:
            backend, programmes = self.backend, programmes_of(intervention)
            check_kinds(programmes, backend.further_kinds, backend.why_not_kinds)
            if not backend.has_asymptomatic_disease:
                check_no_symptoms(programmes)
            backend.check_whom(intervention)
            if overlap_of(intervention) != USUAL_OVERLAP and not backend.follows_overlap:
                raise ValueError("overlap cannot be set: this model's code was not written for it")
            backend.check(self.parameters, intervention)
            if isinstance(intervention, WithPolicy):
                years = self.parameters.years
                intervention.policy.check_end(years.reference, years.last)
        except ValueError as error:
            where = "" if name == BASELINE else f"scenarios.{name}, in {self.model}: "
            raise InputError(f"{documents.all_changes(self.layers)}: {where}{error}.") from None
        return Scenario(name, self.scenarios.heading(name).versus, intervention)

    def intervention(self, name: str) -> Section:
        """What a scenario sets, with all that it includes."""
        return self.scenarios.intervention(name)

    def starts(self, scenario: Scenario) -> dict[str, float]:
        """When each part of a scenario starts, by its key."""
        return self.backend.starts(self.parameters, scenario.intervention)

    def idle_parts(self, scenario: Scenario) -> dict[str, str]:
        """For each key of a scenario that cannot act in any year, the cause."""
        intervention = scenario.intervention
        portable = intervention.policy.idle_parts() if isinstance(intervention, WithPolicy) else {}
        for key, programme in named_programmes(intervention).items():
            if cause := programme.why_idle():
                portable[key] = cause
        return {**self.backend.idle_parts(self.parameters, intervention), **portable}

    @cached_property
    def numbers(self) -> dict[str, float]:
        """The parameters that hold a number that is not a count, by dotted key."""
        return {own.key: own.value for own in leaves(self.parameters) if type(own.value) is float}


def _keeps_any(value: Any, shipped: Any) -> bool:
    if isinstance(value, list) and isinstance(shipped, list):
        return any(row in shipped for row in value)
    if isinstance(value, dict) and isinstance(shipped, dict):
        kept = dict(flattened(shipped))
        return any(key in kept and kept[key] == own for key, own in flattened(value))
    return bool(value == shipped)
