"""What the readers of text tables and of workbooks have in common."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from tbmodels.core.machine import check_memory
from tbmodels.files.text import MEMORY_PER_FILE_BYTE, check_file_size

# A header is looked for this far down, below any title.
HEADER_SEARCH_ROWS = 50

Line = tuple[int, list[str]]


class Choice(NamedTuple):
    """Which sheet and columns of a file make a table, where the user has said."""

    columns: Mapping[str, str | Sequence[str]] = {}
    sheet: str = ""
    key: str = ""
    """The table's key, for messages. A table without one offers no choice."""

    def of(self, name: str) -> list[str]:
        """The file's headings for one of the table's columns."""
        given = self.columns.get(name, name)
        return [column_name(each) for each in ([given] if isinstance(given, str) else given)]

    def hint(self, name: str, example: str = "COLUMN") -> str:
        return f'name the one to use, as in {self.key}.{name} = "{example}"' if self.key else ""


NO_CHOICE = Choice()


class Unusable(str):
    """A cell that is refused, but only if its column is used."""

    problem: str

    @classmethod
    def of(cls, text: str, problem: str) -> Self:
        cell = cls(text)
        cell.problem = problem
        return cell


class Scaled(str):
    """A number that its cell shows in thousands or millions, with no word to say so."""


def column_name(cell: str) -> str:
    """A heading in lower case, with _ for its spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def check_room(size_bytes: int, label: str) -> None:
    """Refuse a table of this size if it is over the limit, or would not fit in memory."""
    check_file_size(size_bytes, label)
    check_memory(size_bytes * MEMORY_PER_FILE_BYTE, "Use a smaller table.", label)
