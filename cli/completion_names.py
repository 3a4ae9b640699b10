"""Finding a model's scenarios, outcomes and other names for Tab, without a word on any fault."""

import inspect
import io
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from platformdirs import user_cache_path

import tbmodels
from tbmodels.files.writing import write_whole

Names = dict[str, list[str]]

FILE_NAME = "tbmodels-completion.json"
MOST_ENTRIES = 30


def _recall(source: dict[str, str]) -> Names | None:
    """Nothing, if the code or any file has changed since."""
    with suppress(OSError, LookupError, TypeError):
        entry = _entries()[_key(source)]
        if all(_stamp(path) == entry["files"][path] for path in entry["files"]):
            names: Names = entry["names"]
            return names
    return None


def _remember(source: dict[str, str], names: Names, files: list[str]) -> None:
    with suppress(OSError, tbmodels.RunError, tbmodels.InputError):
        stamps = {str(Path(path).absolute()): _stamp(path) for path in files}
        others = [pair for pair in _entries().items() if pair[0] != _key(source)]
        entries = [*others, (_key(source), {"files": stamps, "names": names})]
        write_whole({_path(): json.dumps(dict(entries[-MOST_ENTRIES:]))})


def _path() -> Path:
    return Path(os.environ.get("TBMODELS_CACHE_DIR") or user_cache_path("tbmodels")) / FILE_NAME


def _key(source: dict[str, str]) -> str:
    return json.dumps([tbmodels._imported_source, source], sort_keys=True)


def _stamp(path: str) -> list[int]:
    status = Path(path).stat()
    return [status.st_mtime_ns, status.st_size]


def _entries() -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(_path().read_bytes()))
    return {}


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
    if (names := _recall(source)) is None:
        studies = _load(source)
        each = list(map(_names_in, studies))
        names = {kind: _in_all(own[kind] for own in each) for kind in each[0]}
        _remember(source, names, [path for study in studies for path in _files_of(study)])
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
