"""`tbmodels init`."""

from collections.abc import Iterable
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
Plan = Annotated[
    bool, options.option("--plan", "Print a national plan and a cut in funding, for `country`.")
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
Data = Annotated[
    Path | None,
    options.option(
        "--data",
        "Read the downloads in this folder, which are recognised by their contents. Each option "
        "below replaces the folder's file of its kind.",
        "FOLDER",
        COUNTRY,
    ),
]
Burden = Annotated[
    Path | None,
    _country_file(
        "--burden",
        "Read WHO's estimates from its TB_burden_countries file. --country needs this file, here "
        "or in --data. The other files are optional.",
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
Resistance = Annotated[
    Path | None,
    _country_file(
        "--resistance", "Read rifampicin resistance from WHO's MDR_RR_TB_burden_estimates file."
    ),
]
Outcomes = Annotated[
    Path | None,
    _country_file(
        "--outcomes",
        "Read the success, deaths and failures of treatment from WHO's TB_outcomes file.",
    ),
]
Notifications = Annotated[
    Path | None,
    _country_file(
        "--notifications",
        "Read the sites and diagnosis of cases, and second-line starts, from WHO's "
        "TB_notifications file.",
    ),
]
Testing = Annotated[
    Path | None,
    _country_file(
        "--testing", "Read the testing for resistance from WHO's TB_dr_surveillance file."
    ),
]
Contacts = Annotated[
    Path | None,
    _country_file(
        "--contacts", "Read the screening and therapy of contacts from WHO's TB_contact_tpt file."
    ),
]
Households = Annotated[
    Path | None,
    _country_file("--households", "Read the size of households from WHO's LTBI_estimates file."),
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
    plan: Plan = False,
    out: OutFile = None,
    overwrite: Overwrite = False,
    country: CountryName = None,
    data: Data = None,
    burden: Burden = None,
    demography: Demography = None,
    hiv: Hiv = None,
    art: Art = None,
    surveys: Surveys = None,
    ages: Ages = None,
    resistance: Resistance = None,
    outcomes: Outcomes = None,
    notifications: Notifications = None,
    last_year: LastYear = None,
    testing: Testing = None,
    contacts: Contacts = None,
    households: Households = None,
    quiet: options.Quiet = False,
    verbose: options.Verbose = False,
) -> None:
    """Print a file for you to edit: parameters, policies or costs.

    Example: tbmodels init --model thibela --out mine.toml

    Example: tbmodels init --country KEN --data downloads --out kenya.toml
    """
    with as_command(quiet, verbose):
        from tbmodels.backends import (
            SHIPPED_COSTS,
            SHIPPED_PLAN,
            SHIPPED_POLICIES,
            SHIPPED_PROGRAMMES,
        )
        from tbmodels.files.writing import check_writable, write_whole

        asked = {"--policy": policy, "--programmes": programmes, "--costs": costs, "--plan": plan}
        shipped = SHIPPED_POLICIES, SHIPPED_PROGRAMMES, SHIPPED_COSTS, SHIPPED_PLAN
        files = dict(zip(asked, shipped, strict=True))
        given = [option for option in asked if asked[option]]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} print different files. Give one of them.")
        if given and (model or table):
            raise InputError(f"{given[0]} prints a file of its own. Drop --model and --table.")
        inputs = {"burden": burden, "demography": demography, "hiv": hiv, "art": art}
        inputs |= {"surveys": surveys, "ages": ages, "resistance": resistance}
        inputs |= {"outcomes": outcomes, "notifications": notifications}
        inputs |= {"testing": testing, "contacts": contacts, "households": households}
        if out is not None:
            check_writable(out, "--out")
            if out.exists() and _is_input(out, inputs.values(), data):
                raise InputError(f"--out {out}: this command reads that file. Choose another.")
            if out.exists() and not overwrite:
                raise InputError(
                    f"--out {out}: the file exists. Choose another, or add --overwrite."
                )
        more: dict[str, Any] = {**inputs, "data": data, "last_year": last_year}
        if any(own is not None for own in (country, *more.values())):
            if given or table or (model or "country").lower() != "country":
                raise InputError(
                    "--country and its files are for --model country. Drop "
                    f"{given[0] if given else '--table' if table else '--model'}, or drop them."
                )
            if not (country and (data or burden)):
                raise InputError(
                    "A country's file needs both --country, such as KEN, and WHO's "
                    "TB_burden_countries file. Give that as --burden, or its folder as --data."
                )
            text = tbmodels.country_file(country, **more)
        else:
            text = files[given[0]].read_text("utf-8") if given else _shipped_text(model, table)
        if out is None:
            utf8_stdout().write(text)
        else:
            write_whole({out: text})


def _is_input(out: Path, files: Iterable[Path | None], folder: Path | None) -> bool:
    from tbmodels.files.text import expanded
    from tbmodels.files.writing import is_same_file

    if folder is not None:
        from tbmodels.study.countries.listing import is_data_in

        if is_data_in(expanded(folder), out):
            return True
    return any(is_same_file(expanded(own), out) for own in files if own)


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
