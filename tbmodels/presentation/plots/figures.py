"""The figure that suits each command's table, for `--plot` and `Table.plot`."""

from collections.abc import Callable, Sequence

from tbmodels.core.errors import InputError
from tbmodels.presentation.kinds import Kind, kind_of
from tbmodels.presentation.plots.appraisals import plot_appraisal
from tbmodels.presentation.plots.effects import plot_any_effects
from tbmodels.presentation.plots.fits import plot_fit
from tbmodels.presentation.plots.style import Plot
from tbmodels.presentation.plots.tornado import plot_tornado
from tbmodels.presentation.plots.trajectories import plot_trajectories
from tbmodels.presentation.plots.trials import plot_trial
from tbmodels.presentation.runs import cells_of, summarised
from tbmodels.results.interval_notes import intervals_explained
from tbmodels.tables.output import Table


def _plot_summary(summary: Table, notes: Sequence[str]) -> Plot:
    return plot_trajectories(summary, [*intervals_explained(summary), *notes])


def _plot_runs(runs: Table, notes: Sequence[str]) -> Plot:
    return _plot_summary(summarised(cells_of(runs), runs.context.runs_differ_by), notes)


PLOTS: dict[Kind, Callable[[Table, Sequence[str]], Plot]] = {
    Kind.RUNS: _plot_runs,
    Kind.TRAJECTORIES: _plot_summary,
    Kind.SENSITIVITY: plot_tornado,
    Kind.ECONOMICS: plot_appraisal,
    Kind.EFFECTS: plot_any_effects,
    Kind.TRIAL: plot_trial,
    Kind.FIT: plot_fit,
}


def figure_of(table: Table) -> Plot:
    plot = PLOTS.get(kind_of(table))
    if not len(table):
        raise InputError("This table has no rows to plot. Check the values given to `where`.")
    if plot is None:
        raise InputError(
            "There is no plot for a table with these columns. The results of simulate, intervene, "
            "compare, economics, calibrate, sensitivity and trial have one."
        )
    try:
        return plot(table, table.context.every)
    except (LookupError, StopIteration):
        raise InputError(
            "This table lacks rows or columns that its plot needs. Plot the whole result."
        ) from None
