"""`make bench`: each speed goal as a ratio measured in this run. Name modules to run only those."""

import compileall
import importlib
import os
import platform
import sys
from pathlib import Path

from rich.console import Console
from rich.table import Table

HERE = Path(__file__).parent


def main():
    # Start-up is two to three times slower without bytecode.
    for folder in ("tbmodels", "cli"):
        compileall.compile_dir(HERE.parent.parent / folder, quiet=1)
    names = sys.argv[1:] or sorted(
        path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py")
    )
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    table = Table("Benchmark", "Measured", "Required", "Met", title=machine)
    missed = False
    for name in names:
        print(f"Running {name}", file=sys.stderr)
        for result in importlib.import_module(f"bench_{name}").results():
            table.add_row(*result.cells())
            missed |= not result.met
    Console(width=110).print(table)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
