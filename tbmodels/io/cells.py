"""What the readers of text tables and of workbooks have in common."""

import re
from typing import Self

from tbmodels.io.memory import check_memory
from tbmodels.io.text import MEMORY_PER_FILE_BYTE, check_file_size

# A header is looked for this far down, below any title.
HEADER_SEARCH_ROWS = 50

Line = tuple[int, list[str]]


class Doubtful(str):
    """A cell with a problem, which matters only if its column is used."""

    problem: str
    is_usable: bool

    @classmethod
    def warned(cls, text: str, problem: str) -> Self:
        cell = cls(text)
        cell.problem, cell.is_usable = problem, True
        return cell

    @classmethod
    def refused(cls, text: str, problem: str) -> Self:
        cell = cls.warned(text, problem)
        cell.is_usable = False
        return cell


def column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def check_room(size_bytes: int, label: str) -> None:
    check_file_size(size_bytes, label)
    check_memory(size_bytes * MEMORY_PER_FILE_BYTE, "Use a smaller table.", label)
