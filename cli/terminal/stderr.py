"""Sending a message to stderr: wrapped for people, and as one line for programs."""

import os
import re
import sys

INDENT = "  "


def say(message: str) -> None:
    """Print to stderr at once."""
    print(fitted(message), file=sys.stderr, flush=True)


def fitted(message: str) -> str:
    """A terminal would break a long line in the middle of a word."""
    width = _terminal_width()
    if not width:
        return message
    return "\n".join(line for own in message.split("\n") for line in _wrapped(own, width))


def _terminal_width() -> int:
    if not sys.stderr.isatty():
        return 0
    if (stated := os.environ.get("COLUMNS", "")).isdecimal():
        return int(stated)
    try:
        # Not shutil's, which measures stdout, and that may be a pipe.
        return os.get_terminal_size(sys.stderr.fileno()).columns
    except OSError:
        return 0


def _wrapped(text: str, width: int) -> list[str]:
    """A word that is too long for any line stays whole, so that it can be copied."""
    from rich.cells import cell_len

    lines: list[str] = []
    for space, word in _words_of(text):
        if not lines:
            lines.append(space + word)
        elif cell_len(lines[-1] + space + word) <= width:
            lines[-1] += space + word
        else:
            lines.append(INDENT + word if cell_len(INDENT + word) <= width else word)
    return lines or [""]


def _words_of(text: str) -> list[tuple[str, str]]:
    """Each after its spaces. A path or name that the user gave is one word, even with spaces."""
    given = {part.strip() for word in sys.argv[1:] for part in word.split("=")}
    whole = sorted((part for part in given if " " in part), key=len, reverse=True)
    return re.findall(f"( *)((?:{'|'.join([*map(re.escape, whole), '[^ ]'])})+)", text)
