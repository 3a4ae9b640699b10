"""Thin finished fits to the shipped ensembles, and describe them in ensembles.md.

`make ensembles` makes the fits, each in a folder named after its parameter file, and runs this.
"""

import sys
from pathlib import Path

import numpy as np
from pages import ROOT, put, table

import tbmodels
from tbmodels.analysis.ensembles import systematic_sample
from tbmodels.messages.formatting import number
from tbmodels.results.fits import FitTable, read_fit

MEMBERS = 100
PARAMS = ROOT / "params"
HEADLINES = {
    "thibela": ("trial", "measured_incidence_impact_percent"),
    "clinic": ("queue-outdoor", "cases_averted_percent"),
    "zamstar": ("household-a", "prevalence_ratio"),
    "zamstar-zambia": ("household-a", "prevalence_ratio"),
    "country": ("yearly-screening", "cases_averted_percent"),
}
REPLICATES = 6


def write_members(name: str, fit: FitTable) -> None:
    """In random order, so that any part of them is a fair sample too."""
    keys, members = fit.estimates["parameter"].tolist(), fit.ensemble
    rows = np.random.default_rng(0).permutation(systematic_sample(members["weight"], MEMBERS))
    lines = [["member", *keys]]
    lines += [
        [str(at), *(f"{members[key][row]:.6g}" for key in keys)] for at, row in enumerate(rows)
    ]
    text = "".join(",".join(line) + "\n" for line in lines)
    (PARAMS / f"{name}-ensemble.csv").write_text(text, "utf-8")


def described(name: str, fit: FitTable) -> list[object]:
    scenario, measure = HEADLINES[name]
    replicates = None if name in ("thibela", "country") else REPLICATES
    effects = tbmodels.intervene(
        name, ensemble="shipped", scenario=scenario, measure=measure, replicates=replicates
    )
    estimate, lower, upper = (number(effects[key][0]) for key in ("estimate", "lower", "upper"))
    found = fit.diagnostics
    return [
        f"`{name}`",
        len(fit.estimates),
        f"{found['targets_within_range']} of {found['targets']}",
        f"{found['effective_sample_size']:.0f}",
        f"`{measure}` of `{scenario}`",
        f"{estimate} ({lower} to {upper})",
    ]


def main(folder: Path) -> None:
    fits = {name: read_fit(folder / name) for name in HEADLINES}
    for name, fit in fits.items():
        write_members(name, fit)
    header = ("`--model`", "Values that vary", "Targets met", "Effective sample", "Effect")
    rows = [described(name, fit) for name, fit in fits.items()]
    put("ensembles.md", "ensembles", table([*header, "Median (95% range)"], rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
