"""The options that every command that runs a model takes, as one value."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from tbmodels.advice import WARNING, given_advice
from tbmodels.advice.giving import when_command_ends
from tbmodels.api.inputs import FilePath, as_path
from tbmodels.execution.workers import Progress, Workers
from tbmodels.files.manifests import advice_lists
from tbmodels.presentation.notebooks import NotebookProgress, in_a_notebook
from tbmodels.presentation.plots import check_plot_path
from tbmodels.results.appraisals import EconomicsTable
from tbmodels.results.fits import FitTable
from tbmodels.results.folders import Destination, destination_of, names_a_file
from tbmodels.results.jobs import Job
from tbmodels.tables.output import Context, Table

Result = TypeVar("Result", bound=Table)


@dataclass(frozen=True)
class RunOptions:
    seed: int
    jobs: int | None
    scheduler: str | None
    out: FilePath | None
    overwrite: bool
    plot: FilePath | None
    progress: Progress | None

    @cached_property
    def plot_path(self) -> Path | None:
        return as_path(self.plot)

    def check_plot(self) -> None:
        if self.plot_path:
            check_plot_path(self.plot_path)

    def workers(self) -> Workers:
        progress = self.progress or (NotebookProgress() if in_a_notebook() else None)
        return Workers(self.jobs, self.scheduler, progress)

    @property
    def writes_a_folder(self) -> bool:
        return self.out is not None and not names_a_file(Path(self.out))

    def finished(self, table: Result, job: Job, **more: Any) -> Result:
        """The table keeps what its reader must be told, and is drawn if that was asked for."""

        def keep_advice() -> None:
            advice = given_advice()
            lists = advice_lists(advice, job.caveats)
            # A plot must say which of several models a warning is of.
            named = {own.sentence: own for own in advice if own.level == WARNING}
            caveats = [named.get(own, own) for own in job.caveats]
            table.context = Context(lists["warnings"], lists["notes"], caveats, **more)
            if isinstance(table, FitTable | EconomicsTable):
                table.warnings, table.notes = lists["warnings"], lists["notes"]

        keep_advice()
        if self.plot_path:
            table.plot(self.plot_path)
            keep_advice()  # drawing can add to it
        return table

    @contextmanager
    def destination(self, job: Job, *other_files: str) -> Iterator[Destination]:
        """Refuses, before any work, a plot or a result that could not be written."""
        self.check_plot()
        job.review_inputs()
        with destination_of(as_path(self.out), job, self.overwrite, other_files) as destination:
            yield destination
        if destination.folder:
            when_command_ends(destination.folder.add_advice)

    @property
    def without_output(self) -> dict[str, Any]:
        """Keywords for a public function that is called as one step of a command."""
        return {name: getattr(self, name) for name in ("seed", "jobs", "scheduler", "progress")}
