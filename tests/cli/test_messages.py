"""Notes, warnings and errors: wrapped at a terminal, and one line anywhere else."""

import io
import os
import pty
import subprocess
import sys
import termios
from contextlib import suppress

import pytest
from helpers import COMMAND, invoke
from hypothesis import given
from hypothesis import strategies as st

from tbmodels.advice.giving import Collection
from tbmodels.cli.terminal.progress import Messenger
from tbmodels.cli.terminal.stderr import fitted

NAMES = ["--population-year", "scenarios.wide-ipt.mass_ipt.coverage", "a/b-c/d.toml", "is", "a"]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def at_terminal(message, width, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stderr", Terminal())
        patch.setattr(sys, "argv", ["tbmodels", *arguments])
        patch.setenv("COLUMNS", str(width))
        return fitted(message).split("\n")


@given(st.lists(st.sampled_from(NAMES), min_size=1, max_size=30), st.integers(10, 100))
def test_words_stay_whole_and_only_a_lone_word_can_be_too_wide(words, width):
    lines = at_terminal(" ".join(words), width)
    assert " ".join(lines).split() == words
    assert all(len(line) <= width or line in words for line in lines)


def test_a_path_with_spaces_stays_whole():
    lines = at_terminal("Error: in My TB data/a.csv: no rows", 22, "--targets=My TB data/a.csv")
    assert lines == ["Error: in", "  My TB data/a.csv: no", "  rows"]


def test_wide_letters_take_two_columns():
    assert at_terminal("Note: 結核結核 結核", 15) == ["Note: 結核結核", "  結核"]


def test_a_message_above_the_progress_bar_is_wrapped_too(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("COLUMNS", "30")
    messenger = Messenger(False, Collection(False, 0))
    messenger("Running", 0, 2)
    messenger.say("Warning: [these] words need --population-year")
    messenger.clear()
    assert "Warning: [these] words need\n  --population-year\n" in terminal.getvalue()


@pytest.mark.thorough
def test_the_width_is_that_of_stderr_even_if_stdout_is_piped():
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 30))
    environment = {name: value for name, value in os.environ.items() if name != "COLUMNS"}
    words = [*COMMAND, "simulate", "--modle"]
    subprocess.run(words, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while part := os.read(reader, 1000):
            shown += part
    os.close(reader)
    lines = shown.decode().splitlines()
    assert len(lines) > 1
    assert max(map(len, lines)) <= 30
    assert " ".join(lines).split() == invoke(*words[-2:]).stderr.replace("root", "tbmodels").split()


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("simulate --model toy --scenario a-scenario-that-is-not-there", "not-there"),
        ("simulate --modle toy", "--modle"),
        ("simulate --format xml", "tsv"),
        ("simulate --runs", "simulate --help"),
        ("simulat", "simulat"),
        ("--verison", "--verison"),
    ],
)
def test_away_from_a_terminal_an_error_is_one_line(monkeypatch, words, named):
    monkeypatch.setenv("COLUMNS", "30")
    result = invoke(*words.split())
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, result.stdout) == (2, "")
    assert line.startswith("Error: ")
    assert named in line
