"""Result folders: tables, the resolved parameters, and a manifest that says how they were made.

A folder may hold the user's files too. Only what is known to be ours is ever replaced or removed.
"""

import json
import os
import platform
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tbmodels.advice import Advice, advise, given_advice, listed
from tbmodels.core.errors import InputError, RunError
from tbmodels.files.locks import file_locked, folder_locked
from tbmodels.files.manifests import (
    FORMAT,
    MANIFEST,
    advice_lists,
    file_digest,
    folder_warnings,
    has_changed,
    has_our_marker,
    own_manifest,
)
from tbmodels.files.text import STANDARD_INPUT
from tbmodels.files.writing import (
    Content,
    Staging,
    check_writable,
    is_same_file,
    remove_partials,
    set_aside,
    start_of,
    write_whole,
    writing,
)
from tbmodels.results.jobs import PACKAGES, Job, version
from tbmodels.results.seals import REPORT, is_our_report, keep_if_edited
from tbmodels.study.loading import as_toml
from tbmodels.study.study import Study
from tbmodels.study.table_keys import warn_of_copies
from tbmodels.tables.output import FILE_SUFFIXES, Table

PARAMETERS = "parameters.toml"
RESULTS = "results.csv"
PARAMETERS_HEADING = "Every value that this run used."
# Whoever gives one of these to --out expects a file, and not a folder of that name.
OTHER_FILE_SUFFIXES = (".xlsx", ".xls", ".txt", ".toml", ".parquet", ".png", ".svg", ".pdf")


@dataclass(frozen=True)
class ResultFolder:
    path: Path
    job: Job
    overwrite: bool

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Look at the folder and write to it only within this."""
        if str(self.path) == STANDARD_INPUT:
            raise InputError("--out -: results go to standard output anyway. Omit --out.")
        if self.path.suffix.lower() in OTHER_FILE_SUFFIXES and not self.path.is_dir():
            raise InputError(
                f"--out {self.path}: tbmodels does not write results as {self.path.suffix}. Name "
                "a folder"
                + ("." if self.job.command == "calibrate" else ", or a .csv, .tsv or .json file.")
            )
        check_writable(self.path, "--out", is_folder=True)
        with folder_locked(self.path):
            yield

    def claim(self, tables: Collection[str], is_resuming: bool = False) -> None:
        """Refuse, before any work, a folder in which writing these files would lose something."""
        names = [MANIFEST, *self._parameter_files, *tables]
        present = [name for name in names if os.path.lexists(self.path / name)]
        ours = self._our_files(names)
        if foreign := [name for name in present if name not in ours and self._holds_data(name)]:
            raise InputError(
                f"--out {self.path}: it holds {listed(foreign)}, which no manifest of tbmodels "
                "lists. --overwrite replaces only its own results, so move what is there, or "
                "choose another folder."
            )
        if present and not (self.overwrite or is_resuming or self.holds_this_job()):
            raise self.holds_other_results(present)
        lost = ours - set(names) if own_manifest(self.path) else ours
        for label in self.job.files_read:
            if any(is_same_file(label, self.path / name) for name in lost):
                raise InputError(
                    f"--out {self.path}: this command reads {label}, which its results would "
                    "replace. Choose another folder."
                )
        for study in self.job.studies:
            warn_of_copies(study.document, study.backend.parameter_schema, self.path)

    def holds_other_results(self, names: Collection[str]) -> InputError:
        return InputError(
            f"--out {self.path}: it holds other results ({', '.join(names)}), made from "
            "other inputs or options. Choose another folder, or add --overwrite."
        )

    def holds_this_job(self) -> bool:
        return own_manifest(self.path).get("fingerprint") == self.job.fingerprint

    def holds_a_fit(self) -> bool:
        return "diagnostics" in own_manifest(self.path)

    def is_complete(self) -> bool:
        files = own_manifest(self.path).get("files", [])
        return self.holds_this_job() and all((self.path / name).is_file() for name in files)

    def write(self, files: Mapping[str, Content], details: Mapping[str, Any]) -> None:
        """The parameters go first and the manifest last: a folder that has one is complete."""
        contents: dict[str, Content] = {
            name: as_toml(study, PARAMETERS_HEADING, self.path)
            for name, study in self._parameter_files.items()
        }
        contents |= files
        remove_partials(self.path, [MANIFEST, *contents])
        with Staging() as staging, writing(self.path):
            outputs = {
                name: file_digest(staging.add(self.path / name, content))
                for name, content in contents.items()
            }
            staging.add(self.path / MANIFEST, self._manifest(outputs, details))
            self._make_way_for(outputs)
            staging.put_in_place()

    def add_advice(self, advice: Sequence[Advice]) -> None:
        """Add the warnings that came after the manifest, as from a plot or a reused fit."""
        manifest = own_manifest(self.path)
        warnings = advice_lists(advice, self.job.caveats)["warnings"]
        late = [own for own in warnings if own not in manifest.get("warnings", [])]
        # Whoever reads the folder checks its files afresh, and they may have been restored by then.
        of_edits = folder_warnings(self.path, manifest) if late else []
        if late := [own for own in late if own not in of_edits]:
            # The results are whole, even if the folder is now read-only or in another's use.
            with suppress(RunError), folder_locked(self.path):
                if (manifest := own_manifest(self.path)).get("fingerprint") == self.job.fingerprint:
                    added = advice_lists(late, [])
                    manifest |= {key: [*manifest.get(key, []), *added[key]] for key in added}
                    write_whole({self.path / MANIFEST: _as_json(manifest)})

    @property
    def _parameter_files(self) -> dict[str, Study]:
        others = enumerate(self.job.others, 2)
        return dict(zip([PARAMETERS], self.job.studies, strict=False)) | {
            f"parameters-{number}-{other.model}.toml": other for number, other in others
        }

    def _manifest(self, outputs: Mapping[str, str], details: Mapping[str, Any]) -> str:
        job = self.job
        manifest = {
            "format": FORMAT,
            "command": job.command_line,
            "model": job.study.model if job.study else "",
            "seed": job.seed,
            "versions": {"python": platform.python_version()} | {p: version(p) for p in PACKAGES},
            "inputs": job.files_read,
            "fingerprint": job.fingerprint,
            "files": sorted(outputs),
            "caveats": job.caveats,
            **details,
            "outputs": dict(sorted(outputs.items())),
        }
        return _as_json(manifest)

    def _our_files(self, names: Collection[str]) -> set[str]:
        """Those of earlier results. `names` are the files that this job writes."""
        if manifest := own_manifest(self.path):
            names = [MANIFEST, *manifest.get("files", [])]
        # A kill or damage can leave results without a manifest. A marker then shows whose they are.
        elif not has_our_marker(self.path) and not start_of(self.path / PARAMETERS).startswith(
            f"# {PARAMETERS_HEADING}\n".encode()
        ):
            return set()
        return {name for name in names if (self.path / name).is_file()}

    def _is_input(self, file: Path) -> bool:
        return any(is_same_file(label, file) for label in self.job.files_read)

    def _holds_data(self, name: str) -> bool:
        file = self.path / name
        return os.path.lexists(file) and not (file.is_file() and file.stat().st_size == 0)

    def _make_way_for(self, outputs: Mapping[str, str]) -> None:
        """`outputs` has the hash of each new file."""
        names = {MANIFEST, *outputs}
        old, ours = own_manifest(self.path), self._our_files(names)
        # Not among these are a file that appeared while the job ran, and any without a manifest.
        replaceable = ours if old else {MANIFEST} if has_our_marker(self.path) else set()
        for name in filter(self._holds_data, sorted(names | ours)):
            file = self.path / name
            may_lose_edits = self.overwrite and not self._is_input(file)
            is_safe = name in replaceable and (may_lose_edits or not has_changed(file, old))
            if not is_safe and not (file.is_file() and file_digest(file) == outputs.get(name)):
                advise("file-set-aside", file=file, copy=set_aside(file))
        if ours and is_our_report(self.path / REPORT):
            keep_if_edited(self.path / REPORT)
            ours.add(REPORT)
        for name in [MANIFEST, *(ours - names)]:
            (self.path / name).unlink(missing_ok=True)


@dataclass(frozen=True)
class Destination:
    """Where `--out` sends a table: nowhere, a .csv, .tsv or .json file, or a result folder."""

    file: Path | None = None
    folder: ResultFolder | None = None

    def write(
        self,
        table: Table,
        other_files: Mapping[str, Content] | None = None,
        **details: Any,
    ) -> None:
        if self.file:
            write_whole({self.file: table.writer_for(self.file)})
        if self.folder:
            told = advice_lists(given_advice(), self.folder.job.caveats)
            self.folder.write({RESULTS: table.write_csv, **(other_files or {})}, told | details)


@contextmanager
def destination_of(
    out: Path | None, job: Job, overwrite: bool, other_files: Collection[str] = ()
) -> Iterator[Destination]:
    """Checked, and kept from other commands until the block ends."""
    if out is None:
        yield Destination()
    elif names_a_file(out):
        check_writable(out, "--out")
        if any(is_same_file(label, out) for label in job.files_read):
            raise InputError(f"--out {out}: this command reads that file. Choose another.")
        beside = own_manifest(out.parent)
        is_read = any(is_same_file(str(Path(own).parent), out.parent) for own in job.inputs)
        if beside and out.name in [MANIFEST, *(beside["files"] if is_read else [])]:
            raise InputError(
                f"--out {out}: that file is part of the results in its folder. Choose another."
            )
        with file_locked(out):
            yield Destination(file=out)
    else:
        folder = ResultFolder(out, job, overwrite)
        with folder.locked():
            sources = [Path(label).resolve().parent for label in job.inputs]
            if out.resolve() in sources and folder.holds_a_fit():
                raise InputError(
                    f"--out {out}: that would replace the fit that --ensemble reads. Choose "
                    "another folder."
                )
            folder.claim([RESULTS, *other_files])
            yield Destination(folder=folder)


def _as_json(manifest: Mapping[str, Any]) -> str:
    return json.dumps(manifest, indent=2, ensure_ascii=False) + "\n"


def names_a_file(out: Path) -> bool:
    """Whether `--out` asks for one table, and not for a folder."""
    return out.suffix.lower() in FILE_SUFFIXES
