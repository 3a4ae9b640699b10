"""Write the benchmarks that `make bench` has just saved into performance.md."""

import json

from pages import ROOT, put, table

for file in sorted((ROOT / "build" / "benchmarks").glob("*.json")):
    saved = json.loads(file.read_text("utf-8"))
    rows = table(("Benchmark", "Measured", "Required", "Met"), saved["rows"])
    put("performance.md", file.stem, f"{rows}\n\nMeasured on: {saved['machine']}.")
    file.unlink()  # so that a later run of some others cannot put these old figures back
