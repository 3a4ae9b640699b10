"""`init --country`."""

from os import PathLike

from tbmodels.core.errors import InputError
from tbmodels.files.text import expanded
from tbmodels.study.countries.assembly import assemble
from tbmodels.study.countries.files import read_sheets
from tbmodels.study.countries.folders import read_folder
from tbmodels.study.countries.summary import give_gaps, give_summary
from tbmodels.study.countries.writing import parameter_file
from tbmodels.tables.frames import TableOrFile, source_of


def country_file(
    country: str,
    *,
    burden: TableOrFile | None = None,
    demography: TableOrFile | None = None,
    hiv: TableOrFile | None = None,
    art: TableOrFile | None = None,
    surveys: TableOrFile | None = None,
    ages: TableOrFile | None = None,
    last_year: int | None = None,
    data: str | PathLike[str] | None = None,
    resistance: TableOrFile | None = None,
    outcomes: TableOrFile | None = None,
    notifications: TableOrFile | None = None,
    testing: TableOrFile | None = None,
    contacts: TableOrFile | None = None,
    households: TableOrFile | None = None,
) -> str:
    """The text of a parameter file for one country, from the files of WHO and others.

    `data` is a folder of them. A file that is given by its own keyword replaces the folder's.
    """
    files = {"burden": burden, "demography": demography, "hiv": hiv, "art": art}
    files |= {"surveys": surveys, "ages": ages, "resistance": resistance}
    files |= {"outcomes": outcomes, "notifications": notifications}
    files |= {"testing": testing, "contacts": contacts, "households": households}
    given = {name: source_of(own, name) for name, own in files.items() if own is not None}
    if data is None:
        if burden is None:
            raise InputError("Give data, a folder of WHO's files, or burden, one of those files.")
        found = assemble(country, read_sheets(given.pop("burden"), given), last_year)
    elif isinstance(data, str | PathLike):
        folder = read_folder(expanded(data), **given)
        found = assemble(country, folder.sheets_for(country), last_year)
        give_summary(found, folder.path)
    else:
        raise InputError(f"data: give the name of a folder, not a {type(data).__name__}.")
    give_gaps(found)
    return parameter_file(found)
