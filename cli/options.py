"""Options that mean the same in every command."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from tbmodels.advice import advise

from . import completion, numbers


class OutputFormat(StrEnum):
    csv = "csv"
    tsv = "tsv"
    json = "json"
    table = "table"


def option(
    name: str,
    text: str,
    metavar: str | None = None,
    panel: str | None = None,
    complete: completion.Completer | None = None,
    parse: Callable[[str], Any] | None = None,
) -> Any:
    """By default, an option whose value is shown as N or YEAR takes a whole number."""
    if metavar in ("N", "YEAR"):
        parse = parse or numbers.whole_number
    return typer.Option(
        name,
        help=text,
        metavar=metavar,
        rich_help_panel=panel,
        show_default=False,
        case_sensitive=False,
        autocompletion=complete,
        parser=parse,
    )


INPUT, RUNNING, OUTPUT = "Input", "Running", "Output"
SEVERAL = "For several, repeat the option or use commas."


def scenario_option(by_default: str) -> Any:
    """`--scenario`, whose help ends with what runs without it."""
    text = f"Run this scenario; a+b combines two. {SEVERAL} By default, {by_default}."
    return option("--scenario", text, "NAME", complete=completion.of_model("scenarios", ",+"))


def versus_option(by_default: str) -> Any:
    """`--versus`, whose help ends with the comparator that is used without it."""
    text = f"Compare every scenario with this one. By default, {by_default}."
    return option("--versus", text, "NAME", complete=completion.of_model("scenarios", "+"))


def variant_option(text: str) -> Any:
    """`--variant`, with this help."""
    return option("--variant", text, "NAME", INPUT, completion.of_model("variants", ",+"))


def window_option(verb: str, by_default: str) -> Any:
    """`--window`, whose help starts with what the command does with those years."""
    text = f"{verb} these years, such as 2027-2050. By default, {by_default}."
    return option("--window", text, "FIRST-LAST")


def filter_option(noun: str, listed_by: str, by_default: str = "") -> Any:
    """An option that narrows a result, such as `--group`."""
    text = f"Give only this {noun}, from those in `tbmodels list {listed_by}`. {SEVERAL}"
    if by_default:
        text += f" By default, {by_default}."
    return option(f"--{noun}", text, "NAME", complete=completion.of_model(f"{noun}s"))


Model = Annotated[
    str | None,
    option(
        "--model",
        "Use this model with its shipped parameters. `tbmodels list` names the models.",
        "NAME",
        INPUT,
        completion.models(),
    ),
]
Params = Annotated[
    Path | None,
    option(
        "--params", "Use your own parameter file. Give - to read standard input.", "FILE", INPUT
    ),
]
Set = Annotated[
    list[str] | None,
    option(
        "--set",
        "Change one value of the parameter file, as in hiv.prevalence=0.25. For several, repeat "
        "the option.",
        "KEY=VALUE",
        INPUT,
    ),
]
Variant = Annotated[
    list[str] | None,
    variant_option(f"Apply a named set of changes, from `tbmodels list variants`. {SEVERAL}"),
]
Ensemble = Annotated[
    Path | None,
    option(
        "--ensemble",
        "Run many parameter sets, so that ranges show their uncertainty. Give a calibration's "
        "folder, a table of sets, `shipped` for the sets that come with the model, or `none` for "
        "the parameter file's values alone.",
        "DIR",
        INPUT,
        completion.ensembles,
    ),
]
Policy = Annotated[
    Path | None,
    option(
        "--policy",
        "Add the scenarios of this policy file, and run them unless --scenario names others. "
        "`tbmodels init --programmes` prints an example.",
        "FILE",
        INPUT,
    ),
]
Scenario = Annotated[
    list[str] | None,
    scenario_option(
        "the parameter file's scenarios run, except those with runs_by_default = false"
    ),
]
Versus = Annotated[
    str | None, versus_option("each is compared with its own comparator, usually baseline")
]
Window = Annotated[
    str | None,
    window_option(
        "Count effects over",
        "they run from the start of the scenario or its comparator, whichever is earlier, to the "
        "last year of the run",
    ),
]
Runs = Annotated[
    int | None,
    option(
        "--runs", "Run the model this many times. Each model has its own default.", "N", RUNNING
    ),
]
REPLICATES = (
    "Run each parameter set of an ensemble this many times, to average out chance. --runs then "
    "counts the sets."
)
Replicates = Annotated[int | None, option("--replicates", REPLICATES, "N", RUNNING)]
POPULATION = "Scale counts, such as cases, to a population of this many people."
Population = Annotated[float | None, option("--population", POPULATION, "N", parse=numbers.number)]
POPULATION_YEAR = "Take --population as the size in this year. By default, it is the first year"
PopulationYear = Annotated[
    int | None,
    option(
        "--population-year",
        f"{POPULATION_YEAR} of --window, or else the model's reference year.",
        "YEAR",
    ),
]
Sweep = Annotated[
    str | None,
    option(
        "--sweep",
        "Give the effects at each of these values of one key, which may be a parameter or a key of "
        "a scenario, as in hiv.prevalence=0.2,0.3.",
        "KEY=A,B,C",
    ),
]
Seed = Annotated[
    int,
    option(
        "--seed",
        "Start the random numbers from this seed, which is 0 by default. The same inputs and seed "
        "give the same result.",
        "N",
        RUNNING,
    ),
]
Jobs = Annotated[
    int | None,
    option(
        "--jobs",
        "Use this many threads; by default, one for each core. The result does not depend on it.",
        "N",
        RUNNING,
    ),
]
Scheduler = Annotated[
    str | None,
    option(
        "--scheduler",
        "Run on the Dask cluster at this address, written tcp://HOST:PORT, in place of threads.",
        "ADDRESS",
        RUNNING,
    ),
]
Out = Annotated[
    Path | None,
    option(
        "--out",
        "Save the result in this folder, with a record of how it was made. If the name ends in "
        ".csv, .tsv or .json, write only the table, to that file.",
        "PATH",
        OUTPUT,
    ),
]
Overwrite = Annotated[
    bool,
    option(
        "--overwrite",
        "Replace a different result that is already in the --out folder. Your own files are kept.",
        panel=OUTPUT,
    ),
]
Plot = Annotated[
    Path | None,
    option("--plot", "Draw the result in this .png, .svg or .pdf file.", "FILE", OUTPUT),
]
Format = Annotated[
    OutputFormat | None,
    option(
        "--format",
        "Print csv, tsv, json or table. By default, a terminal gets a table, and a pipe or file "
        "gets CSV. Use tsv for awk and cut.",
        "FORMAT",
        OUTPUT,
    ),
]
Quiet = Annotated[
    bool,
    option("--quiet", "Hide progress and notes. Warnings and errors still show.", panel=OUTPUT),
]
Verbose = Annotated[
    bool,
    option("--verbose", "Show every note, and at a terminal the whole of a result.", panel=OUTPUT),
]


def changes(settings: list[str] | None) -> dict[str, Any]:
    """The values of `--set`, by key."""
    from tbmodels.study.documents import parse_setting

    # Elsewhere, numbers in the thousands are whole, and so 4.500 is refused.
    for key, _, text in (setting.partition("=") for setting in settings or []):
        if key.lower().startswith("costs.") and numbers.DOTTED.fullmatch(text.strip()):
            advise("doubtful-amount", option=f"--set {key}", given=text, amounts="a decimal")
    return dict(map(parse_setting, settings or []))
