"""Reading users' files as text, in whatever encoding they were saved."""

import codecs
import os
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, TypeAlias

from tbmodels.advice import advise
from tbmodels.core.errors import InputError
from tbmodels.core.machine import as_gigabytes

LARGEST_FILE_BYTES = 1_000_000_000
# Each cell of a table becomes a Python object.
MEMORY_PER_FILE_BYTE = 20
CHUNK_BYTES = 1 << 20
STANDARD_INPUT = "-"
WINDOWS = "cp1252"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass(frozen=True)
class InMemory:
    """What a Python caller gave in place of a file."""

    label: str
    content: bytes = field(repr=False)

    def __str__(self) -> str:
        return self.label


Source: TypeAlias = Path | InMemory


def expanded(path: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. Path.expanduser would raise for a name such as ~$sites.xlsx."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def label_of(path: Source | str) -> str:
    """What a message calls a file."""
    return "standard input" if str(path) == STANDARD_INPUT else str(path)


def read_bytes(path: Source) -> bytes:
    """The whole of a file, or of standard input for "-", within the limit on size."""
    if isinstance(path, InMemory):
        return path.content
    if str(path) == STANDARD_INPUT:
        return _read_within_limit(sys.stdin.buffer, label_of(path))
    try:
        check_file_size(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            return _read_within_limit(stream, str(path))
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def check_file_size(size_bytes: int, label: str) -> None:
    """Refuse a file over the limit, with the memory that it would need."""
    if size_bytes > LARGEST_FILE_BYTES:
        raise InputError(
            f"{label}: the file is over the limit of {as_gigabytes(LARGEST_FILE_BYTES)}, and would "
            f"need {as_gigabytes(size_bytes * MEMORY_PER_FILE_BYTE)} of memory or more. Is it the "
            "right one?"
        )


def _read_within_limit(stream: BinaryIO, label: str) -> bytes:
    """A pipe has no size to check beforehand."""
    content = bytearray()
    while chunk := stream.read(CHUNK_BYTES):
        content += chunk
        check_file_size(len(content), label)
    return bytes(content)


def decode(content: bytes, label: str) -> str:
    """The text of a file, with LF line ends."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            if encoding == WINDOWS and (word := re.search(r"\w*[^\x00-\x7f]+\w*", text)):
                line = text.count("\n", 0, word.start()) + 1
                advise("guessed-encoding", file=label, word=word[0], line=line)
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{label}: this is not a text file in a known encoding. Save it as UTF-8.")


def _likely_encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in MARKED_ENCODINGS:
        if content.startswith(mark):
            return (encoding,)
    if b"\0" in content[:2]:
        return ("utf-16-be",) if content[0] == 0 else ("utf-16-le",)
    return ("utf-8", WINDOWS)
