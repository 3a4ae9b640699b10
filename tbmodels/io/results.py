"""Result folders: tables, the resolved parameters, and a manifest that says how they were made."""

import json
import platform
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tbmodels.core.errors import InputError
from tbmodels.io.documents import digest
from tbmodels.io.files import PARTIAL_SUFFIX, Content, check_writable, write_whole
from tbmodels.io.loading import as_toml
from tbmodels.io.remarks import Remarks
from tbmodels.io.study import Study
from tbmodels.io.table import Table
from tbmodels.io.text import STANDARD_INPUT, decode, read_bytes

FORMAT = 1
REPORT = "report.html"
MANIFEST = "manifest.json"
PARAMETERS = "parameters.toml"
RESULTS = "results.csv"
# Whoever gives one of these to --out expects a file, and not a folder of that name.
OTHER_FILE_SUFFIXES = (".xlsx", ".xls", ".tsv", ".txt", ".toml", ".parquet", ".png", ".svg", ".pdf")
PACKAGES = ("tbmodels", "numpy", "scipy", "numba", "pydantic")


@dataclass(frozen=True)
class Job:
    """All that decides a result. Options that cannot change it, such as --jobs, are not here."""

    command: str
    study: Study
    seed: int
    options: Mapping[str, Any]
    inputs: Mapping[str, str] = field(default_factory=dict)
    others: Sequence[Study] = ()

    @classmethod
    def of_several(
        cls,
        command: str,
        studies: Sequence[Study],
        seed: int,
        options: Mapping[str, Any],
        inputs: Mapping[str, str] | None = None,
    ) -> "Job":
        """For a command that names its models in `options`, and makes the same changes to each."""
        first = replace(studies[0], arguments=studies[0].arguments[2:])
        return cls(command, first, seed, options, inputs or {}, studies[1:])

    @property
    def studies(self) -> list[Study]:
        return [self.study, *self.others]

    @property
    def files_read(self) -> dict[str, str]:
        return {
            label: sha256 for study in self.studies for label, sha256 in study.inputs.items()
        } | dict(self.inputs)

    @property
    def caveats(self) -> list[str]:
        used = ["targets"] * (self.command == "calibrate")
        return list(dict.fromkeys(text for study in self.studies for text in study.caveats(*used)))

    @property
    def command_line(self) -> str:
        words = ["tbmodels", self.command, *self.study.arguments]
        for name, given in {**self.options, "seed": self.seed}.items():
            for value in given if isinstance(given, list | tuple) else [given]:
                if value is not None and value is not False:
                    words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
        return shlex.join(words)

    @property
    def fingerprint(self) -> str:
        """Depends on the values read, so that a comment or a moved file changes nothing."""
        options = {
            name: value for name, value in self.options.items() if not isinstance(value, Path)
        }
        parts = [
            self.command,
            [(study.model, study.document) for study in self.studies],
            self.seed,
            options,
        ]
        parts += [sorted(self.inputs.values()), [version(package) for package in PACKAGES]]
        return digest(json.dumps(parts, default=str).encode())


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(decode(read_bytes(path), str(path)))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON. Restore the file."
        ) from None
    if not isinstance(manifest, dict) or type(manifest.get("format")) is not int:
        raise InputError(f"{path}: this is not a manifest of tbmodels. Use another folder.")
    if manifest["format"] > FORMAT:
        raise InputError(
            f"{path}: format {manifest['format']} is newer than this tbmodels reads ({FORMAT}). "
            "Upgrade tbmodels."
        )
    return manifest


class ResultFolder:
    def __init__(self, path: Path, job: Job) -> None:
        self.path, self.job = path, job

    def check_free(self, names: Collection[str], overwrite: bool) -> None:
        """Refuse a folder in which writing these files would replace other results."""
        if str(self.path) == STANDARD_INPUT:
            raise InputError("--out -: results go to standard output anyway. Omit --out.")
        if self.path.suffix.lower() in OTHER_FILE_SUFFIXES and not self.path.is_dir():
            raise InputError(
                f"--out {self.path}: tbmodels does not write results as {self.path.suffix}. Name "
                "a folder"
                + ("." if self.job.command == "calibrate" else ", or a .csv or .json file.")
            )
        check_writable(self.path, "--out", is_folder=True)
        present = [name for name in (MANIFEST, PARAMETERS, *names) if (self.path / name).exists()]
        if present and not overwrite and not self.holds_this_job():
            raise InputError(
                f"--out {self.path}: it holds other results ({', '.join(present)}), made from "
                "other inputs or options. Choose another folder, or add --overwrite."
            )

    def holds_this_job(self) -> bool:
        return self._old_manifest().get("fingerprint") == self.job.fingerprint

    def holds_a_fit(self) -> bool:
        return "diagnostics" in self._old_manifest()

    def is_complete(self) -> bool:
        files = self._old_manifest().get("files", [])
        return self.holds_this_job() and all((self.path / name).is_file() for name in files)

    def write(self, files: Mapping[str, Content], details: Mapping[str, Any] | None = None) -> None:
        """The manifest goes last: a folder that has one is complete."""
        job = self.job
        contents = {**files, PARAMETERS: as_toml(job.study, "Every value that this run used.")}
        for number, other in enumerate(job.others, 2):
            contents[f"parameters-{number}-{other.model}.toml"] = as_toml(
                other, "Every value that this run used."
            )
        manifest = {
            "format": FORMAT,
            "command": job.command_line,
            "model": job.study.model,
            "seed": job.seed,
            "versions": {"python": platform.python_version()} | {p: version(p) for p in PACKAGES},
            "inputs": job.files_read,
            "fingerprint": job.fingerprint,
            "files": sorted(contents),
            "caveats": job.caveats,
            **(details or {}),
        }
        contents[MANIFEST] = json.dumps(manifest, indent=2, ensure_ascii=False) + "\n"
        for left_by_a_kill in self.path.glob(f".*{PARTIAL_SUFFIX}"):
            left_by_a_kill.unlink(missing_ok=True)
        write_whole({self.path / name: text for name, text in contents.items()}, self._remove_old)

    def _old_manifest(self) -> dict[str, Any]:
        try:
            return read_manifest(self.path)
        except InputError:
            return {}

    def _remove_old(self) -> None:
        old: Sequence[Any] = self._old_manifest().get("files", [])
        for file in self.path.iterdir():
            if file.name in (MANIFEST, REPORT, *old):
                file.unlink()


class Destination:
    """Where `--out` sends a table: nowhere, a .csv or .json file, or a result folder."""

    def __init__(self, out: Path | None, job: Job, overwrite: bool) -> None:
        self.file = out if out and names_a_file(out) else None
        self.folder = ResultFolder(out, job) if out and not self.file else None
        if self.file:
            check_writable(self.file, "--out")
            if self.file.resolve() in {Path(p).resolve() for p in job.files_read}:
                raise InputError(f"--out {out}: this command reads that file. Choose another.")
        if self.folder:
            folders = {Path(path).resolve().parent for path in job.inputs}
            if self.folder.path.resolve() in folders and self.folder.holds_a_fit():
                raise InputError(
                    f"--out {out}: that would replace the fit that --ensemble reads. Choose "
                    "another folder."
                )
            self.folder.check_free([RESULTS], overwrite)

    def write(self, table: Table, remarks: Remarks | None = None, **details: Any) -> None:
        if self.file:
            is_json = self.file.suffix.lower() == ".json"
            write_whole({self.file: table.write_json if is_json else table.write_csv})
        if self.folder:
            told = {"warnings": remarks.warnings, "notes": remarks.notes} if remarks else {}
            self.folder.write({RESULTS: table.write_csv}, told | details)


def names_a_file(out: Path) -> bool:
    return out.suffix.lower() in (".csv", ".json")
