"""The result of a calibration, in memory and in its folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tbmodels.advice import Advice
from tbmodels.core.arrays import Flags
from tbmodels.files.manifests import advice_lists, folder_warnings, read_manifest, recorded_advice
from tbmodels.messages.intervals import NONE
from tbmodels.results.folders import ResultFolder
from tbmodels.study.loading import as_toml, load_study
from tbmodels.study.study import Study
from tbmodels.tables.output import Table
from tbmodels.tables.reader import read_table

BEST = "best.toml"
ENSEMBLE = "ensemble.csv"
# What a manifest calls the ensemble of a fit that was passed on in Python.
FIT_IN_MEMORY = "the fit"
FIT, ESTIMATES, FAILURES = "fit.csv", "estimates.csv", "failures.csv"
TRAJECTORIES = "fit-trajectories.csv"
FIT_FILES = (BEST, ENSEMBLE, FIT, ESTIMATES, FAILURES, TRAJECTORIES)
FIT_COLUMNS = ("model", "outcome", "group", "year", "target", "lower", "upper", "fitted", "within")
PREDICTED = ("predicted_median", "predicted_lower", "predicted_upper")
TRAJECTORY_COLUMNS = ("model", "outcome", "group", "year", "fitted", *PREDICTED, "unit", "interval")
MISSED_BY_CHANCE = "misses_within_mc_error"
# One target in twenty falls outside a 95% range by chance; a fit is poor well beyond that.
POOR_FIT_SHARE = 0.1


class FitTable(Table):
    """The fit, target by target, with the rest of a calibration's results as attributes."""

    folder: Path | None = None
    """Where `calibrate` saved it, if it did."""

    def __init__(
        self,
        fit: Table,
        best: Study,
        ensemble: Table,
        estimates: Table,
        failures: Table,
        diagnostics: Mapping[str, Any],
        warnings: Sequence[Advice],
        notes: Sequence[Advice] = (),
        trajectories: Table | None = None,
    ) -> None:
        super().__init__({name: fit[name] for name in fit.columns})
        self.best, self.ensemble, self.estimates = best, ensemble, estimates
        self.failures, self.diagnostics, self.warnings = failures, diagnostics, warnings
        self.notes = notes
        self.trajectories = trajectories or Table.from_rows(TRAJECTORY_COLUMNS, [])


def predicted_kind(fit: Table) -> str:
    """The kind of its predictive intervals. A fit in format 1 may be from before there were any."""
    has_columns = {*PREDICTED, "interval"} <= set(fit.columns)
    return str(fit["interval"][0]) if has_columns else NONE


def is_poor(within: Flags) -> bool:
    """Whether more targets are outside their range than chance explains."""
    return bool((~within).sum() > POOR_FIT_SHARE * len(within))


def targets_met(fit: Table) -> str:
    """A sentence on the table of `calibrate`, which may have been read without its folder."""
    text = f"{fit['within'].sum()} of {len(fit)} targets are within their range."
    if isinstance(fit, FitTable) and (count := fit.diagnostics.get(MISSED_BY_CHANCE)):
        misses = "1 miss is" if count == 1 else f"{count} misses are"
        text += f" {misses} within Monte Carlo error."
    return text


def write_fit(folder: ResultFolder, fit: FitTable) -> None:
    """Its tables, its best set, and a manifest with its diagnostics and advice."""
    fitted = "".join(f"\n  {key}" for key in fit.estimates["parameter"])
    heading = f"The best values that tbmodels calibrate found. These are fitted:{fitted}"
    tables = {FIT: fit, ENSEMBLE: fit.ensemble, ESTIMATES: fit.estimates, FAILURES: fit.failures}
    tables[TRAJECTORIES] = fit.trajectories
    advice = [*folder.job.caveats, *fit.warnings, *fit.notes]
    folder.write(
        {BEST: as_toml(fit.best, heading, folder.path)}
        | {name: table.write_csv for name, table in tables.items()},
        {"diagnostics": fit.diagnostics, **advice_lists(advice, folder.job.caveats)},
    )


def read_fit(folder: Path) -> FitTable:
    """The fit in a folder. Its warnings start with any about files that have changed since."""
    manifest = read_manifest(folder)
    has_trajectories = TRAJECTORIES in manifest.get("files", [])  # format 1 began without them
    return FitTable(
        read_table(folder / FIT, required=FIT_COLUMNS),
        best=load_study(None, folder / BEST, {}),
        ensemble=read_table(folder / ENSEMBLE, required=("member", "weight")),
        estimates=read_table(folder / ESTIMATES, required=("parameter", "best")),
        failures=read_table(folder / FAILURES, required=("stage", "reason")),
        diagnostics=manifest.get("diagnostics", {}),
        warnings=[*folder_warnings(folder, manifest), *recorded_advice(manifest, "warnings")],
        notes=recorded_advice(manifest, "notes"),
        trajectories=read_table(folder / TRAJECTORIES, required=TRAJECTORY_COLUMNS)
        if has_trajectories
        else None,
    )
