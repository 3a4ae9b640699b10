"""Unpacking zip and gzip files in memory, within the limit on a file's size."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import IO, NamedTuple

from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown
from tbmodels.files.text import CHUNK_BYTES, check_file_size

ZIP_SIGNATURE, GZIP_SIGNATURE = b"PK\x03\x04", b"\x1f\x8b"
# zipfile cannot unpack the other methods a little at a time, so no limit would hold for them.
METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# Only a spreadsheet's own file has one of these.
WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
# Enough for a workbook in a zip file that was compressed again.
DEEPEST = 3
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError)


class Member(NamedTuple):
    name: str
    """Empty unless it is from a zip file."""
    content: bytes
    size_bytes: int
    """For a workbook, that of its parts once they are unpacked."""


def unpacked(content: bytes, label: str) -> list[Member]:
    """The files in an archive; or the file itself, if it is a workbook or is not packed."""
    try:
        return list(_Unpacking(label).members("", content, 0))
    except InputError:
        raise
    except DAMAGE:
        kind = "gzip file" if content.startswith(GZIP_SIGNATURE) else ".xlsx workbook or zip file"
        raise InputError(
            f"{label}: not a readable {kind}. It may be cut short, or have a password. Download "
            "it again, or save it as CSV."
        ) from None


class _Unpacking:
    """Counts the bytes that really come out, since an archive can misstate its sizes."""

    def __init__(self, label: str) -> None:
        self.label, self.total_bytes = label, 0

    def members(self, name: str, content: bytes, depth: int) -> Iterator[Member]:
        if not content.startswith((ZIP_SIGNATURE, GZIP_SIGNATURE)):
            yield Member(name, content, len(content))
        elif depth == DEEPEST:
            raise InputError(f"{self.label}: it has archives within archives. Unpack it first.")
        elif content.startswith(GZIP_SIGNATURE):
            self._measure(gzip.open(io.BytesIO(content)))  # type: ignore[arg-type]  # noqa: SIM115
            yield from self.members(name, gzip.decompress(content), depth + 1)
        else:
            yield from self._from_zip(name, content, depth)

    def _from_zip(self, name: str, content: bytes, depth: int) -> Iterator[Member]:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = archive.infolist()
            if other := [part for part in parts if part.compress_type not in METHODS]:
                raise InputError(
                    f"{self.label}: {shown(other[0].filename)} is compressed in an unusual way. "
                    "Unpack it first."
                )
            size_bytes = sum(self._measure(archive.open(part)) for part in parts)
            if WORKBOOK_PARTS.intersection(archive.namelist()):
                yield Member(name, content, size_bytes)
                return
            for part in filter(_is_document, parts):
                with archive.open(part) as stream:
                    inner = stream.read(part.file_size)
                yield from self.members(part.filename, inner, depth + 1)

    def _measure(self, stream: IO[bytes]) -> int:
        """Nothing is kept, so a file that is over the limit takes no memory."""
        before = self.total_bytes
        with stream:
            while chunk := stream.read(CHUNK_BYTES):
                self.total_bytes += len(chunk)
                check_file_size(self.total_bytes, f"{self.label}, once unpacked")
        return self.total_bytes - before


def _is_document(part: zipfile.ZipInfo) -> bool:
    """macOS adds a hidden twin of each file."""
    return part.file_size > 0 and not PurePosixPath(part.filename).name.startswith(".")
