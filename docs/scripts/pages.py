"""Writing computed tables into a page whose prose is kept by hand."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent
ROOT = DOCS.parent


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def put(page: str, name: str, text: str) -> None:
    """In place of what stands between <!-- NAME --> and <!-- end -->."""
    path = DOCS / page
    start, end = f"<!-- {name} -->", "<!-- end -->"
    marked = re.compile(f"{start}.*?{end}", re.DOTALL)
    written, count = marked.subn(lambda _: f"{start}\n\n{text}\n\n{end}", path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{path} must have the marker <!-- {name} --> once.")
    path.write_text(written, "utf-8")
