"""`tbmodels validate`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

import tbmodels
from tbmodels.core.errors import InputError

from . import options
from .terminal.display import show_plain
from .terminal.exits import as_command
from .terminal.stdout import print_table

File = Annotated[
    Path | None,
    typer.Argument(
        metavar="FILE",
        help="Check this parameter file. You can name it with --params instead.",
        show_default=False,
    ),
]


def _variants_to_check(study: "tbmodels.Study") -> list[str]:
    """A file may rule out a variant that it only inherits, which is no fault of the file."""
    is_as_shipped = all(layer.shipped_name and not layer.variant for layer in study.layers)
    inherited = {} if is_as_shipped else study.shipped_values.get("variants", {})
    return [name for name, table in study.own_variants.items() if table != inherited.get(name)]


def validate(
    file: File = None,
    model: options.Model = None,
    params: options.Params = None,
    settings: options.Set = None,
    variant: options.Variant = None,
    form: options.Format = None,
    quiet: options.Quiet = False,
) -> None:
    """Check a parameter file without running the model.

    Its scenarios, variants, priors and targets are checked too.

    Example: tbmodels validate mine.toml
    """
    with as_command(quiet):
        if file and params:
            raise InputError("Name the file once: with --params, or without.")
        study = tbmodels.load(
            model, params=params or file, set=options.changes(settings), variant=variant
        )
        from tbmodels.analysis.calibration.priors import build_space, review_space
        from tbmodels.analysis.calibration.run import plan_calibration, review_calibration
        from tbmodels.analysis.idleness import review_scenarios
        from tbmodels.analysis.windows import reporting_programmes
        from tbmodels.messages.remarks import Remarks

        shipped, remarks = study.shipped_values.get("scenarios", {}), Remarks()
        tables = study.document["scenarios"]
        own = [name for name, table in tables.items() if table != shipped.get(name)]
        # A shipped policy that this file's years or engine rule out is no fault of the file.
        checked = [name for name in tables if name in own or name not in study.shared_scenarios]
        scenarios = {name: reporting_programmes(study, name).scenario(name) for name in checked}
        longest = reporting_programmes(study, *own)
        review_scenarios(longest, [scenarios[name] for name in own], longest.years[-1], remarks)
        for name in _variants_to_check(study):
            tbmodels.load(study, variant=[name])
        if study.analyses.priors and study.analyses.targets:
            try:
                review_calibration(plan_calibration(study, seed=0), remarks)
            except InputError as error:
                # Inherited targets need not fit a user's own sites or years, until they calibrate.
                if study.has_own("targets", "priors", "calibration"):
                    raise
                logging.getLogger("tbmodels").warning("calibrate would refuse this: %s", error)
        if study.has_own("priors") and study.analyses.priors:
            try:
                review_space(study, build_space(study, None), remarks)
            except InputError as error:
                remarks.warn(f"sensitivity would refuse this: {error}")
        row = (study.model, study.arguments[1], "valid")
        print_table(tbmodels.Table.from_rows(("model", "input", "status"), [row]), form, show_plain)
