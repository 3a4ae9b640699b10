import csv
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
from typer.testing import CliRunner

from tbmodels.cli.main import app
from tbmodels.core.backend import Batch

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "tbmodels"]
SHIPPED_MODELS = ["thibela", "clinic", "zamstar", "vaccine"]


def invoke(*words, stdin=None):
    """Run a command in this process, which is quick."""
    return CliRunner().invoke(app, [str(word) for word in words], input=stdin)


def spawn(*words, **options):
    """Run a command in a process of its own."""
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, text=True, **options)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def only(table, column="estimate", **where):
    (value,) = table.where(**where)[column]
    return value


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def batch_of(study, scenarios=("baseline",), replicates=(0,), seed=0):
    interventions = tuple(study.scenario(name).intervention for name in scenarios)
    last_year = study.parameters.years.last
    wanted = frozenset(study.outcomes)
    return Batch(study.parameters, interventions, {}, np.array(replicates), seed, wanted, last_year)


def assert_households_are_whole(world):
    """Every living person is in exactly one household's list, and sizes agree."""
    state, people = world.state, world.people
    listed = []
    for house, (member, size) in enumerate(
        world.houses[: state["houses"]][["first_member", "size"]].tolist()
    ):
        previous, start = -1, len(listed)
        while member != -1:
            assert people["house"][member] == house
            assert world.housemates["previous_member"][member] == previous
            listed.append(member)
            previous, member = member, world.housemates["next_member"][member]
        assert len(listed) - start == size
    assert sorted(listed) == np.flatnonzero(world.marks[: state["slots"]]).tolist()
    assert len(listed) == state["alive"] == state["slots"] - state["free_slots"]
