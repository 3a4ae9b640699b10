"""Turn the CSV of `tbmodels reproduce` into validation.md. `make validation` runs both."""

import csv
import sys
from collections import Counter
from pathlib import Path

from pages import table

from tbmodels.messages.formatting import number

INTRODUCTION = """\
# Validation

`make validation` writes this page from `tbmodels reproduce`, at its default sizes and seed 0.
`--full` uses more runs and draws, as the papers did.

**The tolerances were set with prototypes of these models in view.** They catch a model that drifts
from its paper. They do not show that the paper, or the model, is right. Nothing was fitted or tuned
to a result here, except in the rows marked "(fitted)", which are calibration targets.

Three kinds of row explain a gap, and are no independent check. "As programmed" is
`clinic-as-programmed`, which follows the authors' program and is not for policy. `trial-levels` was
chosen after seeing the trial's levels, and `literature-priors` with the paper's results in view.

- `agrees`: ours is within the tolerance. Where the range is uneven, the tolerance shown is that on
  our side of the published value.
- `known-gap`: it is not. A note under the table says how we tested its cause, or that the cause
  is unknown.
- `differs`: it is not, unexpectedly. `tbmodels reproduce` then exits with 1.

The error is the Monte Carlo standard error of our runs. It leaves out the noise of a calibration.
Published values, and how ours are computed, are in `params/published-MODEL.toml`.
"""
HEADER = ("Result", "Published", "Ours", "Error", "Tolerance", "Status", "Source")
NUMBERS = ("published", "reproduced", "mc_error", "tolerance")
GAP_MARK = ". Known gap: "


def section(model: str, rows: list[dict[str, str]]) -> list[str]:
    statuses = Counter(row["status"] for row in rows)
    counts = ", ".join(f"{count} `{status}`" for status, count in statuses.items())
    lines = [f"## {model}", "", f"{counts}. See also [the model's page](models/{model}.md).", ""]
    body = []
    gaps: dict[str, int] = {}
    for row in rows:
        source, _, gap = row["source"].partition(GAP_MARK)
        note = f" ({gaps.setdefault(gap, len(gaps) + 1)})" if gap else ""
        numbers = [number(float(row[name] or "nan")) for name in NUMBERS]
        body.append([row["quantity"], *numbers, row["status"] + note, source])
    lines.append(table(HEADER, body))
    return [*lines, *[""] * bool(gaps), *(f"{index}. {gap}" for gap, index in gaps.items()), ""]


def main(results: Path) -> None:
    rows = list(csv.DictReader(results.read_text("utf-8").splitlines()))
    lines = [INTRODUCTION]
    for model in dict.fromkeys(row["model"] for row in rows):
        lines += section(model, [row for row in rows if row["model"] == model])
    (Path(__file__).parent / "validation.md").write_text("\n".join(lines), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
