import csv
import io
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from tbmodels.cli.main import app

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "tbmodels"]
SHIPPED_MODELS = ["thibela"]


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
