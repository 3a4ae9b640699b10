"""Finding a model's scenarios, outcomes and other names for Tab, without a word on any fault."""

import inspect
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from .completion_cache import Names, recall, remember

if TYPE_CHECKING:
    from tbmodels.study.study import Study

PATH_OPTIONS = ("params", "ensemble", "policy")


def names_for(kind: str, sources: list[dict[str, str]]) -> list[str]:
    """Those that every source has. A source is the options that load one model."""
    with suppress(Exception), _in_silence():
        return _in_all(_names_of(_with_whole_paths(own))[kind] for own in sources)
    return []


@contextmanager
def _in_silence() -> Iterator[None]:
    """A note would garble the line, and a table named - would wait for the keyboard."""
    keyboard, sys.stdin = sys.stdin, io.TextIOWrapper(io.BytesIO())
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            yield
    finally:
        sys.stdin = keyboard


def _in_all(lists: Iterable[list[str]]) -> list[str]:
    first, *others = lists
    return [name for name in first if all(name in other for other in others)]


def _with_whole_paths(source: dict[str, str]) -> dict[str, str]:
    paths = {name: Path(source[name]).expanduser() for name in PATH_OPTIONS if name in source}
    for path in paths.values():
        if not (path.is_file() or path.is_dir()):  # reading a pipe would hang the shell
            raise FileNotFoundError(path)
    return source | {name: str(path.absolute()) for name, path in paths.items()}


def _names_of(source: dict[str, str]) -> Names:
    if (names := recall(source)) is None:
        studies = _load(source)
        each = list(map(_names_in, studies))
        names = {kind: _in_all(own[kind] for own in each) for kind in each[0]}
        remember(source, names, [path for study in studies for path in _files_of(study)])
    return names


def _load(source: dict[str, str]) -> "list[Study]":
    """A source with no model stands for those that `compare` then runs."""
    from tbmodels.api.inputs import load_with_ensemble
    from tbmodels.backends import backend_named, model_names
    from tbmodels.core.programmes.policies import WithPolicy

    params, ensemble, policy = map(source.get, PATH_OPTIONS)
    models = [source.get("model")]
    if not (models[0] or params or ensemble):
        backends = {name: backend_named(name) for name in model_names()}
        models = [
            name
            for name, own in backends.items()
            if own.is_compared_by_default and issubclass(own.intervention_schema, WithPolicy)
        ]
    return [
        load_with_ensemble(name, params, None, None, ensemble, policy=policy)[0] for name in models
    ]


def _names_in(study: "Study") -> Names:
    from tbmodels.study.listings import listing
    from tbmodels.study.provenance import shipped_tables

    measures = listing("measures", [study])
    outcomes = study.outcomes.values()
    is_shipped = all(layer.shipped_name for layer in study.layers)
    return {
        "scenarios": study.scenario_names,
        "variants": list(study.document["variants"]),
        "outcomes": list(study.outcomes),
        "outcome groups": list(dict.fromkeys(name for own in outcomes for name in own.groups)),
        "measures": measures.distinct("measure"),
        "groups": list(dict.fromkeys(" ".join(measures["groups"]).split())),
        "tables": list(shipped_tables(study)) if is_shipped else [],
    }


def _files_of(study: "Study") -> list[str]:
    """All that the names depend on, but for the code of tbmodels."""
    from tbmodels.backends import SHIPPED_FOLDER

    folders = {SHIPPED_FOLDER, study.backend.files}
    shipped = [str(path) for folder in folders for path in folder.glob("*.toml")]
    read = filter(os.path.exists, study.inputs)
    return [*read, *shipped, inspect.getfile(type(study.backend))]
