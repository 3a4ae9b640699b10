"""What Tab offers as the value of an option. typer completes commands, options and choices."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import typer

Completer = Callable[[typer.Context, str], list[str]]

# Names come from users' files, and the shell would read anything else in one as code.
PLAIN_NAME = re.compile(r"\w[\w.+,-]*")
ENSEMBLE_WORDS = ("shipped", "none")


def _offered(names: Iterable[str], typed: str, joiners: str = "") -> list[str]:
    """After `a,` or `a+`, the other names, each behind what is typed already."""
    start = typed[: max(map(typed.rfind, joiners), default=-1) + 1]
    used = re.split("[,+]", start)
    whole = (start + name for name in names if name not in used)
    return [text for text in whole if text.startswith(typed) and PLAIN_NAME.fullmatch(text)]


def among(*names: str) -> Completer:
    """One of a fixed set of names."""

    def complete(ctx: typer.Context, incomplete: str) -> list[str]:
        return _offered(names, incomplete)

    return complete


def models(joiners: str = "", with_files: bool = True) -> Completer:
    """`with_files` adds the models' other shipped files, such as zamstar-zambia."""

    def complete(ctx: typer.Context, incomplete: str) -> list[str]:
        # Not from tbmodels.backends, which takes a second to import.
        from importlib.metadata import entry_points
        from importlib.resources import files

        names = {point.name for point in entry_points(group="tbmodels.backends")}
        shipped = Path(str(files("tbmodels.params")))
        others = {path.stem for name in names for path in shipped.glob(f"{name}-*.toml")}
        return _offered(sorted(names | others if with_files else names), incomplete, joiners)

    return complete


def ensembles(ctx: typer.Context, incomplete: str) -> list[str]:
    """The shell completes paths only if nothing is offered, so a path comes first."""
    words = _offered(ENSEMBLE_WORDS, incomplete) if incomplete else []
    return [] if words and any(Path().glob(f"{incomplete}*")) else words


def of_model(kind: str, joiners: str = ",") -> Completer:
    """Names such as the scenarios of the model that the line has named so far."""

    def complete(ctx: typer.Context, incomplete: str) -> list[str]:
        from .completion_names import names_for

        # The groups of `simulate` are those of outcomes, and any other command's of measures.
        own = "outcome groups" if (kind, ctx.info_name) == ("groups", "simulate") else kind
        return _offered(names_for(own, _sources(ctx)), incomplete, joiners)

    return complete


def _sources(ctx: typer.Context) -> list[dict[str, str]]:
    """The options that load each model on the line."""
    given = {name: _texts(ctx.params.get(name)) for name in ("model", "params", "ensemble")}
    given["model"] = [name for text in given["model"] for name in text.split(",")]
    if ctx.info_name == "validate":
        # While an option lacks its value, the parser has not got to the argument.
        given["params"] += _texts(ctx.params.get("file") or ctx.args)
    given["ensemble"] = [text for text in given["ensemble"] if text.lower() not in ENSEMBLE_WORDS]
    policy = dict(zip(["policy"], _texts(ctx.params.get("policy")), strict=False))
    if ctx.info_name == "compare":
        each = [{name: text} for name, texts in given.items() for text in texts]
        return [source | policy for source in each or [{}]]
    source = {name: texts[0] for name, texts in given.items() if texts}
    return [source | policy] if source else []


def _texts(value: Any) -> list[str]:
    values = value if isinstance(value, list | tuple) else [value]
    return [os.path.expandvars(str(each)) for each in values if each]


def rejoin_bash_words() -> None:
    """bash splits `--model=clinic` into three words, and typer would take `=` for the model."""
    if os.environ.get("_TBMODELS_COMPLETE") != "complete_bash":
        return
    count = int(os.environ.get("COMP_CWORD", 0)) + 1
    words = "\n".join(os.environ.get("COMP_WORDS", "").split("\n")[:count])
    words = re.sub(r"\n=(\n|$)", "=", words)
    os.environ.update(COMP_WORDS=words, COMP_CWORD=str(words.count("\n")))
