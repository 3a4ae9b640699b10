"""Mending how typer reads a command line: its help, its errors, and options given twice."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from tbmodels.advice import worded

from .terminal.exits import BAD_INPUT, OF_OPTIONS
from .terminal.stderr import say

# typer adds these options itself, in words that change between its versions.
BUILT_IN = {
    "--help": "Show this help and exit.",
    "--install-completion": "Set up your shell, so that Tab completes commands, options and names.",
    "--show-completion": "Print the script for Tab completion, to install it yourself.",
}
# typer does not export this class, and newer versions do not use click's.
UsageError: Any = typer.BadParameter.__base__


def _mended(params: list[Any]) -> list[Any]:
    for param in params:
        if getattr(param, "is_flag", False):
            param.metavar = ""  # or help would show <bool>, as if the flag took a value
            param.help = BUILT_IN.get(max(param.opts, key=len), param.help)
        elif param.param_type_name == "argument":
            # Newer typer would add a Python type, such as <list[Path]>.
            param.display_type_rich = lambda ctx: None
    return params


@contextmanager
def _plain_errors(ctx: Any) -> Iterator[None]:
    """typer draws a box and wraps the message in it, even for a log file."""
    try:
        yield
    except UsageError as error:
        message = error.format_message()
        if not message.endswith((".", "?")):
            message += "."
        command = " ".join(filter(None, (ctx.command_path, ctx.invoked_subcommand)))
        say(f"Error: {message} See `{command} --help`.")
        raise typer.Exit(BAD_INPUT) from None


class PlainCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _mended(super().get_params(ctx))


class PlainGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _mended(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args:  # typer shows the help by raising a usage error
            return super().parse_args(ctx, args)
        with _plain_errors(ctx):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _plain_errors(ctx):
            return super().invoke(ctx)


INPUTS = (
    "--model",
    "--params",
    "--targets",
    "--policy",
    "--ensemble",
    "--sweep",
    "--costs",
    "--draws",
    "--draws-costs",
    "--draws-effects",
)


class CheckedCommand(PlainCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(args=list(args))
        OF_OPTIONS.set(
            [
                worded("repeated-option", command=self.name, option=option.opts[0])
                for option, count in Counter(given).items()
                if count > 1 and not option.multiple and option.opts[0] in INPUTS
            ]
        )
        return super().parse_args(ctx, args)
