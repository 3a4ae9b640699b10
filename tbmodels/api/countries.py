"""`init --country`."""

from tbmodels.advice.uncoded import uncoded_note, uncoded_warning
from tbmodels.study.countries.assembly import assemble, read_sheets
from tbmodels.study.countries.writing import parameter_file
from tbmodels.tables.frames import TableOrFile, source_of


def country_file(
    country: str,
    *,
    burden: TableOrFile,
    demography: TableOrFile | None = None,
    hiv: TableOrFile | None = None,
    art: TableOrFile | None = None,
    surveys: TableOrFile | None = None,
    ages: TableOrFile | None = None,
    last_year: int | None = None,
) -> str:
    """The text of a parameter file for one country, from the files of WHO and others."""
    optional = {"demography": demography, "hiv": hiv, "art": art, "surveys": surveys, "ages": ages}
    given = {name: source_of(own, name) for name, own in optional.items() if own is not None}
    sheets = read_sheets(source_of(burden, "burden"), given)
    found = assemble(country, sheets, last_year)
    years = found.subject.years
    uncoded_note("%s has WHO's estimates for %d-%d.", found.subject.country, years[0], years[-1])
    for note in found.parts["burden"].notes:
        uncoded_note("%s", note)
    for caveat in found.caveats:
        uncoded_warning("%s", caveat)
    return parameter_file(found)
