"""`make bench`: each speed goal as a ratio measured in this run. Name modules to run only those.

Each module's rows are also saved in build/benchmarks, from which the performance page is written.
"""

import compileall
import importlib
import json
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from rich.console import Console
from rich.table import Table

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
SAVED = ROOT / "build" / "benchmarks"


def machine():
    described = Path("/proc/cpuinfo")
    named = described.exists() and re.search(r"model name\s*: (.+)", described.read_text())
    processor = named[1] if named else platform.machine()
    software = f"Python {platform.python_version()}, numba {version('numba')}"
    return f"{processor}, {os.cpu_count()} cores, {software}, Starsim {version('starsim')}"


def main():
    sys.path.append(str(HERE.parent))  # for the plain twins, in tests/backends
    # Start-up is two to three times slower without bytecode.
    for folder in ("tbmodels", "cli"):
        compileall.compile_dir(ROOT / folder, quiet=1)
    names = sys.argv[1:] or sorted(
        path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py")
    )
    table = Table("Benchmark", "Measured", "Required", "Met", title=machine())
    missed = False
    SAVED.mkdir(parents=True, exist_ok=True)
    for name in names:
        print(f"Running {name}", file=sys.stderr)
        results = list(importlib.import_module(f"bench_{name}").results())
        rows = [result.cells() for result in results]
        (SAVED / f"{name}.json").write_text(json.dumps({"machine": machine(), "rows": rows}))
        for row in rows:
            table.add_row(*row)
        missed |= not all(result.met for result in results)
    Console(width=110).print(table)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
