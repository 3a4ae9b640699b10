"""From files and options to a study."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

import tomli_w

from tbmodels.backends import SHIPPED_POLICIES, SHIPPED_PROGRAMMES, backend_named, model_names
from tbmodels.core.backend import Backend
from tbmodels.core.errors import InputError, suggestion
from tbmodels.core.natural_history.parameters import WithNaturalHistory
from tbmodels.core.programmes.kinds import WithProgrammes
from tbmodels.core.programmes.policies import WithPolicy
from tbmodels.files.input_checks import check_bounds, with_names_mended
from tbmodels.files.text import STANDARD_INPUT, InMemory
from tbmodels.messages.names import known_name, spelled
from tbmodels.study import documents, table_keys
from tbmodels.study.additions import giving_way, without_orphans
from tbmodels.study.calibration_schema import Analyses
from tbmodels.study.documents import FILE_KEYS, NAMED_TABLES, STUDY_KEYS, Document, Layer
from tbmodels.study.natural_history import shared_variants
from tbmodels.study.scenarios import BASELINE, COMBINER, ScenarioHeading
from tbmodels.study.spelling import report_twins_in_tables, respelled, with_references_spelled
from tbmodels.study.study import Study
from tbmodels.tables.frames import with_frames_as_files

# What a recorded command has in place of a file's name.
DICTIONARY = "<dictionary>"
# The one parameter that a policy file may hold, since it leaves the epidemic and its fit alone.
RISK_GROUPS = "risk_groups"


def load_study(
    model: str | None,
    params: Path | None,
    changes: Mapping[str, Any],
    variants: Sequence[str] = (),
    changes_to_come: Mapping[str, Any] | None = None,
) -> Study:
    """Shipped values, then the file, then each variant, then single changes."""
    layers = _file_layers(model, params)
    name = _model_of(layers)
    backend = backend_named(name, f"{layers[-1].label}: model")
    if issubclass(backend.intervention_schema, WithPolicy):
        shipped = sum(bool(layer.shipped_name) for layer in layers)
        layers.insert(shipped, _policy_layer(SHIPPED_POLICIES, SHIPPED_POLICIES.stem))
        if issubclass(backend.intervention_schema, WithProgrammes):
            # Not a policy file, since `compare` would then run its scenarios when none is named.
            examples = _policy_layer(SHIPPED_PROGRAMMES, SHIPPED_PROGRAMMES.stem)
            layers.insert(shipped + 1, replace(examples, is_policy=False))
    layers = giving_way(layers, backend)
    if issubclass(backend.parameter_schema, WithNaturalHistory):
        # Last, so that the files' keys keep their order, which a fingerprint depends on.
        layers.append(shared_variants(name, layers))
    shipped_name = next(layer.shipped_name for layer in reversed(layers) if not layer.is_shared)
    arguments = ("--params", str(params)) if params else ("--model", shipped_name)
    draft = _Draft(name, backend, [], {own.label: own.sha256 for own in layers}, arguments)
    so_far: Document = {}
    settings = _settings(changes_to_come or changes, backend)
    for layer in table_keys.with_keys_ahead(layers, settings, backend):
        draft.layers.append(draft.prepared(layer, _in_force(so_far)))
        so_far = documents.merged(so_far, draft.layers[-1].document)
    return draft.changed(changes, variants)


def changed_study(
    study: Study,
    changes: Mapping[str, Any] | None = None,
    variants: Sequence[str] = (),
    label: str = "--set",
) -> Study:
    """With these variants and then these changes. Messages name the changes by `label`."""
    return _Draft.of(study).changed(changes or {}, variants, label)


def with_layer(study: Study, layer: Layer) -> Study:
    """For values that an option brings with it, so that no argument needs to name them."""
    return replace(_Draft.of(study), layers=[*study.layers, layer]).study()


def with_policy(study: Study, given: Path | Mapping[str, Any]) -> Study:
    """The study with the scenarios of a policy file added, or of its contents as a dictionary."""
    if not issubclass(study.backend.intervention_schema, WithPolicy):
        raise InputError(f"--policy: the scenarios of {study.model} have no `policy`.")
    if isinstance(given, Path):
        layer, name = _policy_layer(given), str(given)
    else:
        contents = given if "scenarios" in given else {"scenarios": given}
        layer, name = (
            _as_policy([documents.layer_of(contents, f"{DICTIONARY} for policy")]),
            DICTIONARY,
        )
    if RISK_GROUPS in layer.document and RISK_GROUPS not in dict(study.parameters):
        raise InputError(
            f"{layer.label}: {RISK_GROUPS}: {study.model} has no risk groups. Use the model "
            "country, or remove them."
        )
    draft = _Draft.of(study, "--policy", name)
    draft.inputs[layer.label] = layer.sha256
    draft.add(layer)
    return draft.study()


def with_scenarios(study: Study, given: Mapping[str, Any]) -> Study:
    """Each is whole: it takes the place of any scenario of its name, and is not merged with it."""
    label, tables = f"{DICTIONARY} for scenario", {}
    for name, table in given.items():
        if not isinstance(table, Mapping):
            raise InputError(
                f"scenario: {name}: give each scenario a name and a dictionary, as in "
                '{"screen": {"kind": "screening", "start_year": 2027, "coverage": 0.2}}.'
            )
        heading = {key: own for key, own in table.items() if key in ScenarioHeading.model_fields}
        programme = {key: own for key, own in table.items() if key not in heading}
        is_programme = "kind" in table
        tables[name] = heading | {"programmes": {name: programme}} if is_programme else table
    draft = _Draft.of(study, "--policy", DICTIONARY)
    for scenarios in (dict.fromkeys(tables, False), tables):
        draft.add(replace(documents.layer_of({"scenarios": scenarios}, label), sha256=""))
    return draft.study()


@dataclass
class _Draft:
    """The layers of a study, while more are put on top."""

    model: str
    backend: Backend[Any, Any]
    layers: list[Layer]
    inputs: dict[str, str]
    arguments: tuple[str, ...]

    @classmethod
    def of(cls, study: Study, *more_arguments: str) -> Self:
        arguments = (*study.arguments, *more_arguments)
        return cls(study.model, study.backend, list(study.layers), dict(study.inputs), arguments)

    @property
    def document(self) -> Document:
        return _in_force(documents.merged_layers(self.layers))

    def prepared(self, layer: Layer, earlier: Document) -> Layer:
        """With its keys spelled as the schema has them, and its tables read."""
        if not layer.shipped_name:
            layer = respelled(layer, self.backend, earlier)
        for key in NAMED_TABLES:
            _check_named_tables(layer.document.get(key, {}), key, layer.label)
        return table_keys.with_tables_read(layer, self.backend, earlier, self.inputs)

    def add(self, layer: Layer) -> None:
        if any(key.casefold() == "scenarios" for key in layer.document):
            self.layers = giving_way([*self.layers, layer], self.backend)[:-1]
        self.layers.append(self.prepared(layer, self.document))

    def changed(
        self, changes: Mapping[str, Any], variants: Sequence[str], option: str = "--set"
    ) -> Study:
        known = self.document["variants"]
        for name in [part for text in variants for part in variant_parts(text, known)]:
            values = {key: value for key, value in known[name].items() if key != "description"}
            label = f"{documents.last_to_set(f'variants.{name}', self.layers)}, variant {name}"
            self.add(Layer(label, values, variant=name))
            for at, own in enumerate(self.layers):
                if own.is_brought and own.overlaps(self.layers[-1]):
                    self.layers[at] = replace(own, document={})
            self.arguments += ("--variant", name)
        if changes:
            self.add(Layer(option, documents.nested(_settings(changes, self.backend))))
            for key, value in with_frames_as_files(changes).items():
                self.arguments += ("--set", f"{key}={as_option(value)}")
        return self.study()

    def study(self) -> Study:
        backend, layers, schema = self.backend, self.layers, self.backend.parameter_schema
        _model_of(layers)
        document = without_orphans(self.document, layers, backend.additions)
        document = with_references_spelled(document, schema)
        table_keys.give_table_advice(document)
        values = {key: value for key, value in document.items() if key not in STUDY_KEYS}
        for key in values:
            if key not in schema.model_fields:
                raise InputError(
                    f"{documents.last_to_set(key, layers)}: {key}: unknown key. {self._hint(key)}"
                )
        parameters = documents.validated(schema, values, layers)
        report_twins_in_tables(document, schema)
        analyses = documents.validated(Analyses, _analyses_in(document), layers)
        study = Study(
            self.model, parameters, analyses, backend, document, layers, self.inputs, self.arguments
        )
        study.scenario(BASELINE)
        # A typing error in a scenario is caught even if another one is run.
        own = (layer.document.get("scenarios", {}) for layer in layers if not layer.shipped_name)
        for name in (name for names in own for name in names if name in document["scenarios"]):
            study.intervention(name)
        return study

    def _hint(self, key: str) -> str:
        if spelled(key, parts := self.backend.intervention_schema.model_fields) in parts:
            return f"It is a key of a scenario, so write scenarios.NAME.{key}."
        # A parameter's last name alone is a likelier slip than a misspelt section.
        for name, _ in documents.flattened(self.layers[0].document):
            if name.endswith(f".{key.lower()}") and not name.startswith(STUDY_KEYS):
                return f"Did you mean '{name}'?"
        return suggestion(key, [*self.backend.parameter_schema.model_fields, *FILE_KEYS])


@cache
def _standard_input_layers() -> list[Layer]:
    """Read once, because `compare` gives the same policy to several models."""
    return documents.file_layers(Path(STANDARD_INPUT))


def _policy_layer(path: Path, shipped_name: str = "") -> Layer:
    is_piped = str(path) == STANDARD_INPUT
    return _as_policy(
        _standard_input_layers() if is_piped else documents.file_layers(path, shipped_name)
    )


def _as_policy(layers: Sequence[Layer]) -> Layer:
    layer, scenarios = layers[-1], layers[-1].document.get("scenarios")
    if len(layers) > 1 or not scenarios or layer.document.keys() - {"scenarios", RISK_GROUPS}:
        raise InputError(
            f"{layer.label}: a policy file holds only `format`, tables headed [scenarios.NAME] "
            "with keys under programmes or policy, and any [risk_groups.NAME]. `tbmodels init "
            "--programmes` prints one."
        )
    _check_named_tables(scenarios, "scenarios", layer.label)
    # `intervene` keeps to a model's own scenarios unless it is given a policy file.
    unlisted = {
        name: table and {spelled("runs_by_default", table): False} | table
        for name, table in scenarios.items()
    }
    return replace(
        layer, document=layer.document | {"scenarios": unlisted}, is_policy=True, is_shared=True
    )


def as_toml(study: Study, heading: str, folder: Path = Path()) -> str:
    """A parameter file that gives the same study. It needs no other, unless a table is left out."""
    document = {"format": documents.FORMAT, "model": study.model} | table_keys.for_folder(
        study.document, folder
    )
    comment = "".join(f"# {line}\n" for line in heading.splitlines())
    return f"{comment}\n{tomli_w.dumps(document)}"


def _file_layers(model: str | None, params: Path | None) -> list[Layer]:
    if params is None:
        if model is None:
            raise InputError(
                f"Name a model with --model ({', '.join(model_names())}), or a file with --params."
            )
        return documents.shipped_layers(model, "--model")
    layers = documents.file_layers(params)
    base = documents.shipped_layers(model, "--model") if model else []
    if layers[0].shipped_name:
        named, own_layers = _model_of([*base, *layers]), [x for x in layers if not x.shipped_name]
        return [*_under(own_layers, layers[: -len(own_layers)], named), *own_layers]
    named = _model_of([*base, *layers])
    base = base or documents.shipped_layers(named, f"{layers[0].label}: model")
    base = _under(layers, base, named)
    # Without `extends`, a file's own scenarios or priors are all that there are.
    own = [key for key in STUDY_KEYS if key in layers[0].document]
    if "priors" in own:
        own += ["calibration", "sensitivity"]  # these name the shipped priors
    return [*(replace(layer, document=_without(layer.document, own)) for layer in base), *layers]


def _under(own: list[Layer], shipped: list[Layer], model: str) -> list[Layer]:
    """The shipped layers under a user's file, which may be those of an earlier release."""
    asked = shipped[-1].shipped_name
    name = backend_named(model).file_under(asked, documents.merged_layers(own))
    return shipped if name == asked else documents.shipped_layers(name)


def _without(document: Document, keys: Sequence[str]) -> Document:
    """A shipped file less some top-level keys, in its variants too."""
    kept = {key: value for key, value in document.items() if key not in keys}
    if "variants" in kept:
        kept["variants"] = {name: _without(table, keys) for name, table in kept["variants"].items()}
    return kept


def _model_of(layers: list[Layer]) -> str:
    named = [
        (known_name("model", str(given), model_names(), f"{layer.label}: model"), layer)
        for layer in layers
        if (given := layer.document.get("model")) is not None
    ]
    if not named:
        raise InputError(
            f"{layers[-1].label}: model: a value is needed here. Add a line such as model = "
            f'"{model_names()[0]}" at the top.'
        )
    for name, layer in named:
        if name != named[0][0]:
            raise InputError(
                f"{layer.label}: model: this is for '{name}', but {named[0][1].label} is for "
                f"'{named[0][0]}'. Use one model."
            )
    return named[0][0]


def _check_named_tables(tables: Any, key: str, label: str) -> None:
    if not isinstance(tables, dict):
        raise InputError(f"{label}: {key}: write each one as a table, headed [{key}.NAME].")
    for name, table in tables.items():
        if table is not False and not isinstance(table, dict):
            raise InputError(f"{label}: {key}.{name}: must be a table, or false to remove it.")
        if name == BASELINE or not name.strip():
            raise InputError(f"{label}: {key}.{name}: this name is reserved. Choose another.")


def _in_force(merged_layers: Document) -> Document:
    document = {key: value for key, value in merged_layers.items() if key != "model"}
    for key in NAMED_TABLES:
        tables = document.get(key, {}).items()
        document[key] = {name: table for name, table in tables if table is not False}
    return document


def _settings(changes: Mapping[str, Any], backend: Backend[Any, Any]) -> dict[str, Any]:
    plain = {key: str(own) if isinstance(own, Path) else own for key, own in changes.items()}
    plain = with_frames_as_files(plain)
    check_bounds(plain, "--set")
    return table_keys.with_paths_as_keys(with_names_mended(plain, "--set"), backend)


def variant_parts(text: str, known: Collection[str]) -> list[str]:
    """The variants in a name, which may join several with +."""
    parts = [text] if spelled(text, known, "--variant") in known else text.split(COMBINER)
    return [known_name("variant", part, known, "--variant") for part in parts]


def as_option(value: Any, quoted: bool = False) -> str:
    """A value as `--set` takes it. Text is `quoted` within a list or a table."""
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{k}={as_option(v, True)}' for k, v in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(as_option(entry, True) for entry in value)}]"
    if isinstance(value, str | Path):
        text = str(value)
        return tomli_w.dumps({"v": text}).removeprefix("v = ").strip() if quoted else text
    return str(value) if isinstance(value, InMemory) else str(value).lower()


def _analyses_in(document: Document) -> Document:
    """The keys that concern analyses, with priors flat and without what `false` has removed."""
    values = {key: document[key] for key in Analyses.model_fields if key in document}
    if isinstance(values.get("priors"), dict):
        values["priors"] = dict(_flat_priors(values["priors"]))
    options = values.get("calibration")
    if isinstance(options, dict) and isinstance(shared := options.get("shared_errors"), dict):
        kept = {outcome: own for outcome, own in shared.items() if own is not False}
        options = values["calibration"] = options | {"shared_errors": kept}
    if isinstance(options, dict) and isinstance(options.get("likelihood"), dict):
        removable = ("hold", "ratio_bootstrap", "parameters")
        given = options["likelihood"].items()
        kept = {key: own for key, own in given if own is not False or key not in removable}
        values["calibration"] = options | {"likelihood": kept}
    return values


def _flat_priors(table: Document, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        is_table = isinstance(value, dict)
        if is_table and all(isinstance(own, dict) or own is False for own in value.values()):
            yield from _flat_priors(value, f"{prefix}{key}.")
        elif value is not False:
            yield f"{prefix}{key}", value
