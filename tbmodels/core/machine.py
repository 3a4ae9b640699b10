"""What this machine has: the memory that it allows, and the source that is installed on it."""

import hashlib
import math
import os
from contextlib import suppress
from pathlib import Path

from tbmodels.core.errors import InputError

# A person's record and indexes, in the shared history and in one scenario's copy of it.
BYTES_PER_PERSON = 300
# In one copy of the leanest model, so that no job that would fit is refused.
LEAST_BYTES_PER_PERSON = 70
# A number of a draw, with the copies that a calibration makes of it.
BYTES_PER_DRAWN_NUMBER = 32

PACKAGE_FOLDER = Path(__file__).parent.parent
# These compute nothing, and are inside the package only when it is installed from a wheel.
LEFT_OUT = ("cli", "params")


def as_gigabytes(size_bytes: float) -> str:
    """As in `0.25 GB` or `1,200 GB`."""
    gigabytes = size_bytes / 10**9
    return f"{gigabytes:,.0f} GB" if gigabytes >= 10 else f"{gigabytes:.2g} GB"


def check_memory(needed_bytes: float, fix: str, label: str = "") -> None:
    """Refuse a job that cannot fit. `fix` is a sentence that says how to make it smaller."""
    if needed_bytes > (memory := usable_memory()):
        subject = f"{label}: this" if label else "This"
        raise InputError(
            f"{subject} would need about {as_gigabytes(needed_bytes)} of memory, and the machine "
            f"has {as_gigabytes(memory)}. {fix}"
        )


def usable_memory(root: Path = Path("/")) -> float:
    """The machine's memory, or the share that a container or a SLURM job is allowed."""
    limits = [math.inf]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            if line.startswith("0::/"):
                group = Path(line.removeprefix("0::/"))
                for folder in (group, *group.parents):
                    with suppress(OSError, ValueError):  # no limit is written as "max"
                        limits.append(
                            int((root / "sys/fs/cgroup" / folder / "memory.max").read_text())
                        )
    return min(limits)


def source_digest(path: Path) -> str:
    """Of one file, or of the modules under a folder. Line ends make no difference."""
    digest = hashlib.sha256()
    names = [file.relative_to(path).parts for file in path.rglob("*.py")] if path.is_dir() else [()]
    for parts in sorted(names):
        # Editors and notebooks leave files whose names start with a dot.
        is_hidden = any(part.startswith(".") for part in parts)
        if not is_hidden and not (path == PACKAGE_FOLDER and parts[0] in LEFT_OUT):
            digest.update("/".join(parts).encode())
            digest.update(path.joinpath(*parts).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
