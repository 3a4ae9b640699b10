"""The reference page of commands, from the typer app."""

import inspect
from typing import Any

from reference_markdown import grid, paragraph
from typer.main import get_command

from tbmodels.cli.main import app  # type: ignore[import-not-found]  # mypy knows it as cli

EXAMPLE = "Example: "
INTRODUCTION = (
    "This page lists every command, argument and option, in the words of --help. To learn a "
    "command by example, read [The command line](../command-line.md). For what goes in a file, see "
    "[the keys](keys.md)."
)


def commands_page() -> list[str]:
    program: Any = get_command(app)
    # Only what we state is read, and nothing that typer words or orders for us.
    commands = dict(sorted(program.commands.items()))
    index = [
        (f"[`{name}`](#tbmodels-{name})", _paragraphs(command)[0])
        for name, command in commands.items()
    ]
    own = sorted(program.get_params(program.context_class(program)), key=_name_of)
    return [
        "# Commands and options",
        paragraph(INTRODUCTION),
        grid(("Command", "What it does"), index),
        "These options go in place of a command. Every command also takes `--help`, or `-h`.",
        _table_of(own),
        *(part for name, command in commands.items() for part in _section(name, command)),
    ]


def _section(name: str, command: Any) -> list[str]:
    texts = _paragraphs(command)
    examples = [text.removeprefix(EXAMPLE) for text in texts if text.startswith(EXAMPLE)]
    panels = list(dict.fromkeys([None, *(param.rich_help_panel for param in command.params)]))
    params = sorted(
        command.params, key=lambda param: (_is_option(param), panels.index(param.rich_help_panel))
    )
    return [
        f"## `tbmodels {name}`",
        paragraph(" ".join(text for text in texts if not text.startswith(EXAMPLE))),
        *(["\n".join(["```sh", *examples, "```"])] if examples else []),
        _table_of(params),
    ]


def _paragraphs(command: Any) -> list[str]:
    return [" ".join(text.split()) for text in inspect.cleandoc(command.help).split("\n\n")]


def _table_of(params: list[Any]) -> str:
    heading = "Option" if all(map(_is_option, params)) else "Argument or option"
    return grid((heading, "What it does"), [(f"`{_name_of(own)}`", own.help) for own in params])


def _is_option(param: Any) -> bool:
    return bool(param.param_type_name == "option")


def _name_of(param: Any) -> str:
    if _is_option(param):
        return f"{max(param.opts, key=len)} {param.metavar or ''}".strip()
    name = (param.metavar or param.name.upper()).strip("[].")
    if param.nargs == -1:
        name += "..."
    return str(name) if param.required else f"[{name}]"
