"""The `tbmodels` command. Heavy imports wait until a command runs, so that help is quick."""

from typing import Annotated

import typer

import tbmodels

from . import (
    calibrate,
    compare,
    economics,
    explain,
    init,
    intervene,
    listing,
    report,
    reproduce,
    sensitivity,
    simulate,
    trial,
    validate,
)
from .completion import rejoin_bash_words
from .usage import CheckedCommand, PlainGroup

app = typer.Typer(
    cls=PlainGroup,
    help="Fit tuberculosis models, and compare the effects and costs of policies.",
    epilog="Start with: tbmodels simulate --model thibela",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(cls=CheckedCommand)(simulate.simulate)
app.command(cls=CheckedCommand)(intervene.intervene)
app.command(cls=economics.EconomicsCommand)(economics.economics)
app.command(cls=CheckedCommand)(calibrate.calibrate)
app.command(cls=CheckedCommand)(sensitivity.sensitivity)
app.command(cls=CheckedCommand)(trial.trial)
app.command(cls=CheckedCommand)(compare.compare)
app.command(cls=CheckedCommand)(reproduce.reproduce)
app.command(cls=CheckedCommand)(report.report)
app.command(cls=CheckedCommand)(init.init)
app.command(cls=CheckedCommand)(validate.validate)
app.command(cls=CheckedCommand)(explain.explain)
app.command("list", cls=CheckedCommand)(listing.list_things)


def _show_version(ctx: typer.Context, asked: bool) -> None:
    if asked and not ctx.resilient_parsing:
        typer.echo(f"tbmodels {tbmodels.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version and exit.", callback=_show_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Options that come before a command."""


def main() -> None:
    """The entry point of the installed command."""
    rejoin_bash_words()
    app(prog_name="tbmodels")
