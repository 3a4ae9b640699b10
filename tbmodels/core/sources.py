"""A hash of source code, by which two machines can tell that they run the same program."""

import hashlib
from pathlib import Path

PACKAGE_FOLDER = Path(__file__).parent.parent
# These compute nothing, and are inside the package only when it is installed from a wheel.
LEFT_OUT = ("cli", "params")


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
