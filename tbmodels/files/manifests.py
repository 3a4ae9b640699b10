"""Reading a result folder's manifest, and checking the folder's files against it."""

import hashlib
import json
import os
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from tbmodels.advice import NOTE, WARNING, Advice, coded, give, worded
from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import TOO_DEEP, TOO_LARGE, check_bounds
from tbmodels.files.text import Source, decode, read_bytes
from tbmodels.files.writing import start_of
from tbmodels.messages.intervals import BOTH, CHANCE, NONE, PARAMETERS

FORMAT = 1
MANIFEST = "manifest.json"
OUR_COMMAND = re.compile(rb'"command":\s*"tbmodels ')
MARKER = re.compile(rb'\s*\{\s*"format":\s*\d+,\s*' + OUR_COMMAND.pattern)
RESTORE = "Restore the file, or run the command that made the folder again, with --overwrite."


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .+-]{0,200}", name):
        raise ValueError("not the name of a file in the folder")
    return name


def _command_line(text: str) -> str:
    shlex.split(text)
    return text


def _kind_of_interval(text: str) -> str:
    if text not in (NONE, CHANCE, PARAMETERS, BOTH):
        raise ValueError("not a kind of interval")
    return text


FileName = Annotated[str, AfterValidator(_plain_name)]


class _Advice(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)

    code: str
    level: Literal["warning", "note"]
    text: str


class _Keys(BaseModel):
    """Those that are read. The text in each annotation says what the key must hold."""

    model_config = ConfigDict(strict=True, defer_build=True)

    format: Literal[1]
    command: Annotated[str, AfterValidator(_command_line), "a command line"] = ""
    model: Annotated[str, "text"] = ""
    seed: Annotated[int, "a whole number"] = 0
    versions: Annotated[dict[str, str], "a table of text"] = {}
    inputs: Annotated[dict[str, str], "a table of text"] = {}
    fingerprint: Annotated[str, "text"] = ""
    files: Annotated[list[FileName], "a list of the names of files in the folder"] = []
    outputs: Annotated[dict[FileName, str], "a table with the hash of each file in the folder"] = {}
    caveats: Annotated[list[str], "a list of text"] = []
    warnings: Annotated[list[str], "a list of text"] = []
    notes: Annotated[list[str], "a list of text"] = []
    advice: Annotated[list[_Advice], "a list of tables with a code, a level and a text"] = []
    diagnostics: Annotated[dict[str, bool | float | str], "a table of numbers and text"] = {}
    comparator: Annotated[dict[str, float], "a table of numbers"] = {}
    comparator_measures: Annotated[list[str], "a list of text"] = []
    runs_differ_by: Annotated[str, AfterValidator(_kind_of_interval), "a kind of interval"] = NONE


def read_manifest(folder: Path) -> dict[str, Any]:
    """A folder's manifest. One that is damaged, or is not ours, is refused."""
    path = folder / MANIFEST
    manifest = _parsed(decode(read_bytes(path), str(path)), path)
    if not isinstance(manifest, dict) or type(manifest.get("format")) is not int:
        raise InputError(f"{path}: this is not a manifest of tbmodels. Use another folder.")
    check_bounds(manifest, str(path))
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{path}: format {manifest['format']} is newer than this tbmodels reads ({FORMAT}). "
            "Upgrade tbmodels."
        )
    try:
        _Keys.model_validate(manifest)
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        rule = FORMAT if key == "format" else _Keys.model_fields[key].metadata[-1]
        raise InputError(f"{path}: {key}: must be {rule}. {RESTORE}") from None
    return manifest


def _parsed(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON. {RESTORE}") from None
    except (RecursionError, ValueError) as error:
        rule = TOO_DEEP if isinstance(error, RecursionError) else TOO_LARGE
        raise InputError(f"{path}: {rule}") from None


def advice_lists(advice: Iterable[Advice], caveats: Sequence[str]) -> dict[str, Any]:
    """The keys under which a manifest keeps advice. Caveats have a released list of their own."""
    every = list(dict.fromkeys(advice))
    others = [own for own in every if own.sentence not in caveats]
    return {
        "warnings": [own for own in others if own.level == WARNING],
        "notes": [own for own in others if own.level == NOTE],
        "advice": [{"code": own.code, "level": own.level, "text": own} for own in every],
    }


def recorded_advice(manifest: Mapping[str, Any], key: str) -> list[Advice]:
    """A manifest's `warnings`, `notes` or `caveats`, with the codes that it has for them."""
    known = {own["text"]: own for own in manifest.get("advice", [])}
    # A caveat of one model among several has that model's name before it.
    known = {text.partition(": ")[2]: own for text, own in known.items()} | known
    otherwise = "earlier-warning" if key == "warnings" else "earlier-note"
    return [
        Advice.of(known[text]["code"], known[text]["level"], text)
        if text in known
        else coded(text, otherwise)
        for text in manifest.get(key, [])
    ]


def has_our_marker(folder: Path) -> bool:
    """Whether the manifest starts as ours do, whatever follows. Other programs write one too."""
    return bool(MARKER.match(start_of(folder / MANIFEST)))


def own_manifest(folder: Path) -> dict[str, Any]:
    """Empty if the folder has none, or another program's, or a damaged one."""
    if OUR_COMMAND.search(start_of(folder / MANIFEST, 1 << 20)):
        with suppress(InputError):
            manifest = read_manifest(folder)
            return manifest if manifest.keys() >= {"fingerprint", "files"} else {}
    return {}


def file_digest(path: Path) -> str:
    """Its SHA-256, as a manifest has it."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def has_changed(file: Path, manifest: dict[str, Any]) -> bool:
    """False if the manifest has no hash of it."""
    written = manifest.get("outputs", {}).get(file.name)
    if written is None:
        return False
    try:
        return not any(digest(file) == written for digest in (file_digest, _digest_with_lf))
    except OSError:
        return True


def _digest_with_lf(path: Path) -> str:
    """git gives a checked-out file the line ends of its system, which changes no value."""
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        for line in stream:
            digest.update(line.replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def change_warnings(*paths: Path) -> list[Advice]:
    """For those of these files that are in a result folder, and are not as they were written."""
    warnings = []
    for path in paths:
        file = Path(os.path.realpath(path))
        manifest = own_manifest(file.parent)
        if not manifest and has_our_marker(file.parent):
            warnings.append(worded("damaged-manifest", path=path))
        elif has_changed(file, manifest):
            warnings.append(
                worded("changed-result" if file.exists() else "removed-result", path=path)
            )
    return warnings


def folder_warnings(folder: Path, manifest: dict[str, Any]) -> list[Advice]:
    """For each file that the manifest lists, and that has changed since."""
    return change_warnings(*(folder / name for name in manifest.get("outputs", {})))


def read_input(path: Source) -> bytes:
    """Any file may be one that tbmodels wrote, such as the best.toml that another extends."""
    content = read_bytes(path)
    if isinstance(path, Path):
        give(*change_warnings(path))
    return content
