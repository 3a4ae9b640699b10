"""Telling a report that tbmodels wrote from a user's page, and from one that they have edited."""

import re
from pathlib import Path

from tbmodels.advice import advise
from tbmodels.files.writing import set_aside, start_of
from tbmodels.study.documents import digest

REPORT = "report.html"
# Every report has begun with these.
MARKERS = (b"\n<title>tbmodels: ", b'\n<p class="note">A tbmodels report. ')
SEAL = re.compile(rb"\n<!-- SHA-256 of the rest of this page: ([0-9a-f]{64}) -->\n")


def sealed(page: str) -> bytes:
    """The page, with a hash at its end by which an edit can be told."""
    content = page.encode(errors="backslashreplace")
    return content + f"\n<!-- SHA-256 of the rest of this page: {digest(content)} -->\n".encode()


def is_our_report(path: Path) -> bool:
    """Whether the file starts as a report of any release does."""
    start = start_of(path)
    return all(marker in start for marker in MARKERS)


def keep_if_edited(report: Path) -> None:
    """Set it aside, if its seal is broken. A report without a seal cannot be checked."""
    content = start_of(report, -1)
    if (seal := SEAL.search(content)) and digest(SEAL.sub(b"", content)) != seal[1].decode():
        advise("edited-report", path=report, kept=set_aside(report))
