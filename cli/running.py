"""The options that every command that runs a model takes, declared once and passed as one value."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar

from . import options
from .terminal.exits import as_command
from .terminal.stdout import print_table

if TYPE_CHECKING:
    from tbmodels.tables.output import Table

Command = Callable[..., None]
Result = TypeVar("Result")


@dataclass(frozen=True)
class RunFlags:
    seed: options.Seed = 0
    jobs: options.Jobs = None
    scheduler: options.Scheduler = None
    out: options.Out = None
    overwrite: options.Overwrite = False
    plot: options.Plot = None
    form: options.Format = None
    quiet: options.Quiet = False
    verbose: options.Verbose = False
    own: Mapping[str, Any] = field(default_factory=dict)
    """The values of the command's other options."""

    @contextmanager
    def running(self, after_interrupt: str = "") -> Iterator[dict[str, Any]]:
        """Run a command's body. It gets the keywords to pass on to its Python function."""
        names = ["seed", "jobs", "scheduler", "out", "overwrite", *(["plot"] if self.plot else [])]
        with as_command(self.quiet, self.verbose, after_interrupt) as progress:
            yield {name: getattr(self, name) for name in names} | {"progress": progress}

    def call(self, function: Callable[..., Result], shared: Mapping[str, Any]) -> Result:
        """Call a command's Python function, which has a keyword for each of its own options."""
        own = dict(self.own)
        changes = options.changes(own.pop("settings"))
        return function(**own, set=changes, **shared)

    def print(self, table: "Table", show: "Callable[[Table], None]") -> None:
        print_table(table, self.form, show, self.out)


def with_run_flags(**instead: Any) -> Callable[[Command], Command]:
    """Show typer each field of `RunFlags` in place of a command's parameter `flags`.

    A keyword gives one of them another annotation, or with None leaves it out.
    """
    shared = [
        flag.replace(annotation=annotation, kind=flag.KEYWORD_ONLY)
        for name, flag in inspect.signature(RunFlags).parameters.items()
        if name != "own" and (annotation := instead.get(name, flag.annotation))
    ]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_flags(**given: Any) -> None:
            flags = RunFlags(**{flag.name: given.pop(flag.name) for flag in shared}, own=given)
            command(flags, **given)

        _, *own = inspect.signature(command).parameters.values()
        with_flags.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in [*own, *shared]}
        return with_flags

    return decorate
