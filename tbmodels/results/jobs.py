"""What a command was asked to do, as a result folder records it."""

import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from tbmodels.advice import Advice, give
from tbmodels.files.manifests import change_warnings
from tbmodels.study.documents import digest
from tbmodels.study.study import Study
from tbmodels.study.table_keys import is_left_out, tables_in

LIBRARIES = ("numpy", "scipy", "numba", "pydantic")
PACKAGES = ("tbmodels", *LIBRARIES)
# In every fingerprint, so that a command can go on using its folder after an upgrade of tbmodels.
FIRST_VERSION = "0.1.0"

version = cache(metadata.version)


@dataclass(frozen=True)
class Job:
    """All that decides a result. Options that cannot change it, such as --jobs, are not here."""

    command: str
    study: Study | None
    """None if the command runs no model."""
    seed: int
    options: Mapping[str, Any]
    inputs: Mapping[str, str] = field(default_factory=dict)
    others: Sequence[Study] = ()
    roles: Sequence[str] = ()
    """The hashes of any inputs that would make another job if they changed places, in order."""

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
        return [self.study, *self.others] if self.study else []

    @property
    def files_read(self) -> dict[str, str]:
        return {
            label: sha256 for study in self.studies for label, sha256 in study.inputs.items()
        } | dict(self.inputs)

    @cached_property
    def caveats(self) -> list[Advice]:
        """What the models say of every result from these values."""
        used = ["targets"] if self.command == "calibrate" or self.options.get("refit") else []
        return list(dict.fromkeys(text for study in self.studies for text in study.caveats(*used)))

    def review_inputs(self) -> None:
        """Give the models' caveats, and the warnings of any study that was loaded earlier."""
        give(*change_warnings(*map(Path, self.files_read)))
        give(*(own for study in self.studies for own in study.table_warnings))
        if self.command != "compare":  # which says whose each caveat is
            give(*self.caveats)

    @property
    def command_line(self) -> str:
        words = ["tbmodels", self.command, *(self.study.arguments if self.study else ())]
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
            [(each.model, each.identity) for each in self.studies],
            self.seed,
            options,
        ]
        parts += [sorted(self.inputs.values()), [FIRST_VERSION, *map(version, LIBRARIES)]]
        parts += self.roles
        # A folder that holds a copy of a table must not pass for one that was to leave it out.
        parts += [
            key
            for study in self.studies
            for key, rows in tables_in(study.document)
            if is_left_out(rows)
        ]
        return digest(json.dumps(parts, default=str).encode())
