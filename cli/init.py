"""`tbmodels init`."""

from pathlib import Path
from typing import Annotated, Any

import tbmodels
from tbmodels.core.errors import InputError

from . import completion, options
from .terminal.exits import as_command
from .terminal.stdout import utf8_stdout

Model = Annotated[
    str | None,
    options.option(
        "--model",
        "Print this model's parameter file, with the meaning, unit and source of each value.",
        "NAME",
        complete=completion.models(),
    ),
]
TableName = Annotated[
    str | None,
    options.option(
        "--table",
        "Print one of the model's tables as CSV instead, such as targets or clusters.",
        "NAME",
        complete=completion.of_model("tables", ""),
    ),
]
PolicyFile = Annotated[
    bool, options.option("--policy", "Print the shipped policy file, which suits any model.")
]
Examples = Annotated[
    bool, options.option("--programmes", "Print examples of programmes, which suit any model.")
]
CostFile = Annotated[
    bool, options.option("--costs", "Print an example of a file of costs, for `economics`.")
]
OutFile = Annotated[
    Path | None, options.option("--out", "Write to this file in place of printing.", "FILE")
]
Overwrite = Annotated[bool, options.option("--overwrite", "Replace the --out file if it exists.")]

COUNTRY = "A country, for --model country"


def _country_file(name: str, text: str) -> Any:
    return options.option(name, text, "FILE", COUNTRY)


CountryName = Annotated[
    str | None,
    options.option(
        "--country",
        "Write a parameter file for this country. Give its name, or a code such as KEN.",
        "NAME",
        COUNTRY,
    ),
]
Burden = Annotated[
    Path | None,
    _country_file(
        "--burden",
        "Read WHO's estimates from its TB_burden_countries file. --country needs this file. The "
        "other files are optional, and each replaces an assumption.",
    ),
]
Demography = Annotated[
    Path | None,
    _country_file("--demography", "Read the population by age and year, such as the UN's."),
]
Hiv = Annotated[
    Path | None,
    _country_file("--hiv", "Read the percentage of people aged 15 to 49 who have HIV, by year."),
]
Art = Annotated[
    Path | None,
    _country_file("--art", "Read the percentage of people with HIV who are on ART, by year."),
]
Surveys = Annotated[
    Path | None, _country_file("--surveys", "Read WHO's table of national TB prevalence surveys.")
]
Ages = Annotated[
    Path | None, _country_file("--ages", "Read TB cases by age from WHO's TB_burden_age_sex file.")
]
LastYear = Annotated[
    int | None,
    options.option(
        "--last-year",
        "Leave out all data after this year except the population, so that you can test the fit on "
        "later years.",
        "YEAR",
        COUNTRY,
    ),
]


def init(
    model: Model = None,
    table: TableName = None,
    policy: PolicyFile = False,
    programmes: Examples = False,
    costs: CostFile = False,
    out: OutFile = None,
    overwrite: Overwrite = False,
    country: CountryName = None,
    burden: Burden = None,
    demography: Demography = None,
    hiv: Hiv = None,
    art: Art = None,
    surveys: Surveys = None,
    ages: Ages = None,
    last_year: LastYear = None,
    quiet: options.Quiet = False,
    verbose: options.Verbose = False,
) -> None:
    """Print a file for you to edit: parameters, policies or costs.

    Example: tbmodels init --model thibela --out mine.toml

    Example: tbmodels init --country KEN --burden who.csv --out kenya.toml
    """
    with as_command(quiet, verbose):
        from tbmodels.backends import SHIPPED_COSTS, SHIPPED_POLICIES, SHIPPED_PROGRAMMES
        from tbmodels.files.text import expanded
        from tbmodels.files.writing import check_writable, is_same_file, write_whole

        asked = {"--policy": policy, "--programmes": programmes, "--costs": costs}
        files = dict(zip(asked, (SHIPPED_POLICIES, SHIPPED_PROGRAMMES, SHIPPED_COSTS), strict=True))
        given = [option for option in asked if asked[option]]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} print different files. Give one of them.")
        if given and (model or table):
            raise InputError(f"{given[0]} prints a file for every model. Drop --model and --table.")
        if out is not None:
            check_writable(out, "--out")
            inputs = filter(None, (burden, demography, hiv, art, surveys, ages))
            if any(is_same_file(expanded(own), out) for own in inputs):
                raise InputError(f"--out {out}: this command reads that file. Choose another.")
            if out.exists() and not overwrite:
                raise InputError(
                    f"--out {out}: the file exists. Choose another, or add --overwrite."
                )
        more: dict[str, Any] = {"demography": demography, "hiv": hiv, "art": art}
        more |= {"surveys": surveys, "ages": ages, "last_year": last_year}
        if any(own is not None for own in (country, burden, *more.values())):
            if given or table or (model or "country").lower() != "country":
                raise InputError(
                    "--country and its files are for --model country. Drop "
                    f"{given[0] if given else '--table' if table else '--model'}, or drop them."
                )
            if not (country and burden):
                raise InputError(
                    "A country's file needs both --country, such as KEN, and --burden, which is "
                    "WHO's TB_burden_countries file."
                )
            text = tbmodels.country_file(country, burden=burden, **more)
        else:
            text = files[given[0]].read_text("utf-8") if given else _shipped_text(model, table)
        if out is None:
            utf8_stdout().write(text)
        else:
            write_whole({out: text})


def _shipped_text(model: str | None, table: str | None) -> str:
    from tbmodels.backends import model_names
    from tbmodels.messages.names import known_name
    from tbmodels.study.loading import load_study
    from tbmodels.study.provenance import commented_file, shipped_tables

    if model is None:
        raise InputError(f"Name a model with --model ({', '.join(model_names())}).")
    study = load_study(model, None, {})
    if table is None:
        return commented_file(study)
    tables = shipped_tables(study)
    return tables[known_name("table", table, tables, "--table")]
