"""The text of a country's parameter file: the shipped one, with that country's data in it."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from tbmodels.study.countries.assembly import MODEL, Assembled
from tbmodels.study.countries.files import FILES
from tbmodels.study.countries.parts import ASSUMED, rounded
from tbmodels.study.documents import digest, is_under
from tbmodels.study.loading import as_option, load_study
from tbmodels.study.provenance import as_comment, commented_file, keyed_lines
from tbmodels.tables.published.sheets import Sheet

DIPS = {"detection.dip_2020": 2020, "detection.dip_2021": 2021}
# A publisher, by a column that only its files have.
PUBLISHERS = {
    "e_inc_100k": "WHO's Global TB Report",
    "e_pop_m04": "the UN's World Population Prospects, as grouped by WHO",
    "poptotal": "the UN's World Population Prospects",
    "iso3_alpha_code": "the UN's World Population Prospects",
    "parent_code": "the UN's World Population Prospects",
    "prev_lo": "WHO",
    "risk_factor": "WHO's Global TB Report",
    "e_rr_pct_new": "WHO's Global TB Report",
    "newrel_succ": "WHO's Global TB Report",
    "new_ep": "WHO's Global TB Report",
    "r_rlt_new": "WHO's Global TB Report",
    "newinc_con_screen": "WHO's Global TB Report",
    "e_hh_size": "WHO's Global TB Report",
    "country_code": "the World Bank",
    "geo": "Gapminder",
    "2010_footnote": "UNAIDS",
}
TABLES = {
    "demography": ("demography",),
    "hiv_series": ("hiv",),
    "art_series": ("art",),
    "targets": ("burden", "surveys", "ages", "resistance"),
}
HEADING = (
    "{country}, for the country model, from the files under `sources`. The model is our own, and "
    "not a published one. It compares policies under a stated baseline, and is not a forecast.\n"
    "These values are only a start. Fit them with: tbmodels calibrate --params FILE --out fit\n"
    "The tables hold the publishers' data, whose terms apply if you share this file or its "
    "results. The comment after a value or a row gives its status."
)
ABOUT_SOURCES = (
    "Where the data came from. Every result repeats each credit and caveat, so remove a caveat if "
    "you mend its cause."
)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(own)}' for key, own in value.items())} }}"
    return as_option(value, quoted=True)


def _file_name(sheet: Sheet) -> str:
    return "".join(own if own.isprintable() else "?" for own in Path(sheet.label).name)


def _credit(name: str, sheet: Sheet) -> str:
    publisher = PUBLISHERS.get(sheet.column(*PUBLISHERS)) or _file_name(sheet)
    return f"{FILES[name].holds} from {publisher}"


def _sources(found: Assembled) -> Iterator[str]:
    for name, part in found.parts.items():
        keys: dict[str, Any] = {}
        if part.last_year:
            sheet = found.sheets[name]
            keys = {"file": _file_name(sheet), "sha256": digest(sheet.content)}
            keys |= {"credit": _credit(name, sheet), "last_year": part.last_year}
        keys |= {"caveat": " ".join(part.caveats)} if part.caveats else {}
        yield from (f"sources.{name}.{key} = {_toml(own)}" for key, own in keys.items())


def _table(key: str, names: Sequence[str], found: Assembled) -> Iterator[str]:
    yield f"{key} = ["
    for name in names:
        part = found.parts[name]
        credits = [f"The {_credit(name, found.sheets[name])}."] if part.last_year else []
        comment = as_comment(" ".join([*credits, *part.notes, *part.caveats]))
        yield from (f"  {line}" for line in comment)
        for values, status in part.entries:
            if key == "targets":
                yield f"  {_toml(values | {'status': status})},"
            else:
                yield f"  {_toml(values)},  # {status}"
    yield "]"


def parameter_file(found: Assembled) -> str:
    """Its priors start at their centres, and a comment gives the status of each value."""
    shipped = load_study(MODEL, None, {})
    country, years = found.subject.country, found.subject.years
    target_years = [own.values["year"] for n in TABLES["targets"] for own in found.parts[n].entries]
    unseen = [key for key, year in DIPS.items() if year not in years]
    values: dict[str, tuple[Any, str]] = {}
    for key, prior in shipped.analyses.priors.items():
        centre = "middle" if prior.sd is None else "peak"
        status = f"{ASSUMED}: the {centre} of its prior, until it is fitted"
        values[key] = rounded(prior.centre), status
    trends = [key for key in shipped.numbers if is_under(key, "trends")]
    values |= dict.fromkeys(trends, (0.0, f"{ASSUMED}: none, until it is fitted"))
    values |= {
        key: (0.0, f"{ASSUMED}: none") for key in trends if key not in shipped.analyses.priors
    }
    values |= dict.fromkeys(unseen, (1.0, f"{ASSUMED}: no dip, since the data lack that year"))
    of_data: dict[str, Any] = {
        "place.name": country.name or country.code,
        "place.code": country.code,
        "years.first": min(target_years),
        "trends.first_year": years[0],
        "trends.last_year": years[-1],
    }
    if years[-1] >= shipped.parameters.years.reference:
        of_data["years.reference"] = years[-1] + 1
    values |= {key: (value, "derived: from the files") for key, value in of_data.items()}
    for part in found.parts.values():
        values |= part.values
    left_out = [key for key, (value, _) in values.items() if value is False]

    for outcome, usual in shipped.analyses.calibration.shared_errors.items():
        noise = rounded(math.hypot(usual.noise, found.chance.get(outcome, 0)), 2)
        values[f"calibration.shared_errors.{outcome}"] = (
            {"years": usual.years, "noise": noise},
            f"{ASSUMED}: a noise of {usual.noise:g}, with the chance in this country's counts",
        )

    text = commented_file(shipped)
    lines = as_comment(*HEADING.format(country=country).split("\n"))
    for key, line in keyed_lines(text[text.index("\n\nformat = ") + 1 :]):
        if key in TABLES:
            lines += _table(key, TABLES[key], found)
        elif is_under(key, "sources"):
            lines[-1:] = [*as_comment(ABOUT_SOURCES), *_sources(found)]
        elif section := next((own for own in left_out if is_under(key, own)), ""):
            while lines[-1].startswith("#"):
                lines.pop()
            if not lines[-1].startswith(section):
                lines.append(f"{section} = false  # {values[section][1]}")
        elif key in values:
            value, status = values[key]
            lines.append(f"{line.partition(' = ')[0]} = {_toml(value)}  # {status}")
        elif not is_under(key.removeprefix("priors."), *unseen, *left_out):
            # What was invented for the shipped country is a mere guess for a real one.
            lines.append(line.replace(f"# {ASSUMED}: synthetic", f"# {ASSUMED}: for want of data"))
    return "\n".join(lines) + "\n"
