"""Telling which country a code or a name means. Names change between publishers; codes do not."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

import iso3166

from tbmodels.core.errors import InputError
from tbmodels.files.input_checks import shown

MOST_SUGGESTIONS = 5
FILLER = {"and", "of", "the"}
# Without what follows in brackets, each of these could be either of two countries.
SHARED_NAMES = {"congo", "korea", "china", "virgin islands"}
USUAL_WORDS = {"AND", "ARE", "CAN", "EST", "GEO", "MAR", "PER"}
SHORT_FORMS = {"st": "saint", "rep": "republic", "dem": "democratic"}
# Each is as `plain` leaves it. A name that differs only by what `plain` removes needs no entry.
OTHER_NAMES = {
    "BOL": ("bolivia",),
    "CIV": ("ivory coast", "cote d ivoire"),
    "COD": (
        "dr congo",
        "drc",
        "congo kinshasa",
        "congo democratic republic",
        "democratic republic congo",
    ),
    "COG": ("congo republic", "republic congo", "congo brazzaville"),
    "CPV": ("cape verde", "cabo verde"),
    "CZE": ("czech republic", "czechia"),
    "BRN": ("brunei",),
    "EGY": ("egypt arab republic",),
    "FSM": ("micronesia fed sts",),
    "GBR": ("united kingdom", "uk"),
    "HKG": ("hong kong", "hong kong sar china"),
    "IRN": ("iran", "iran islamic republic"),
    "KGZ": ("kyrgyz republic",),
    "KOR": ("south korea", "korea republic", "republic korea"),
    "LAO": ("laos", "lao pdr"),
    "MAC": ("macao", "macau", "macao sar china"),
    "MDA": ("moldova", "republic moldova"),
    "MKD": ("north macedonia", "macedonia fyr", "former yugoslav republic macedonia"),
    "MMR": ("burma",),
    "PRK": (
        "north korea",
        "dprk",
        "democratic people s republic korea",
        "korea democratic people s republic",
        "korea democratic republic",
    ),
    "PSE": ("palestine", "state palestine", "west bank gaza"),
    "RUS": ("russia",),
    "SVK": ("slovak republic",),
    "SWZ": ("swaziland", "eswatini"),
    "SYR": ("syria",),
    "TLS": ("east timor",),
    "TUR": ("turkey", "turkiye"),
    "TWN": ("taiwan",),
    "TZA": ("tanzania", "united republic tanzania"),
    "USA": ("united states",),
    "VEN": ("venezuela", "venezuela rb"),
    "VNM": ("vietnam", "viet nam"),
    "WLF": ("wallis futuna islands",),
    "YEM": ("yemen republic",),
}


@cache
def plain(name: str) -> str:
    """Without accents, punctuation, capitals, or the words that publishers add and drop."""
    letters = (own for own in unicodedata.normalize("NFKD", name) if not unicodedata.combining(own))
    words = re.findall(r"\w+", "".join(letters).casefold())
    return " ".join(SHORT_FORMS.get(word, word) for word in words if word not in FILLER)


@cache
def _spellings(name: str) -> frozenset[str]:
    short = {plain(re.sub(r"\(.*\)", "", name))} - SHARED_NAMES
    return frozenset({plain(name), *short} - {""})


class Country(NamedTuple):
    code: str
    name: str
    short_code: str = ""
    number: str = ""

    @property
    def names(self) -> frozenset[str]:
        return _spellings(self.name).union(OTHER_NAMES.get(self.code, ()))

    def __str__(self) -> str:
        return f"{self.name} ({self.code})" if self.code and self.name else self.name or self.code


class Atlas:
    """The countries of ISO 3166, and any others that WHO's file has."""

    def __init__(self, others: Iterable[Country] = ()) -> None:
        standard = (
            Country(own.alpha3, own.name, own.alpha2, own.numeric) for own in iso3166.countries
        )
        self._by_code: dict[str, Country] = {}
        self._by_name: dict[str, Country] = {}
        for country in (*standard, *others):
            codes = (country.code, country.short_code, country.number.lstrip("0"))
            self._by_code |= dict.fromkeys(filter(None, codes), country)
            self._by_name |= dict.fromkeys(country.names, country)

    def find(self, text: str) -> Country | None:
        """By a code of any kind, or by a name."""
        code = plain(text.removesuffix(".0")).upper().lstrip("0")
        if found := self._by_code.get(code) or self._by_name.get(plain(text)):
            return found
        return next(filter(None, map(self._by_name.get, sorted(_spellings(text)))), None)

    def named_in(self, text: str) -> list[Country]:
        """Those whose names, or ISO3 codes in capitals, are among the words of a text."""
        codes = (word for word in re.split(r"[\W_\d]+", text) if len(word) == 3 and word.isupper())
        found = [self._by_code[own] for own in codes if own in self._by_code.keys() - USUAL_WORDS]
        words = f" {plain(text.replace('_', ' '))} "
        # The longest first, since Guinea is in Papua New Guinea.
        for name in sorted(self._by_name, key=len, reverse=True):
            if f" {name} " in words:
                found.append(self._by_name[name])
                words = words.replace(f" {name} ", " ")
        return found

    def completed(self, country: Country) -> Country:
        """With the codes that its file does not give."""
        texts = [country.code] if country.code else country
        if not (found := next(filter(None, map(self.find, texts)), None)):
            return country
        return Country(*(own or usual for own, usual in zip(country, found, strict=True)))


def find_country(given: str, known: Sequence[Country], label: str) -> Country:
    """By its ISO3 or ISO2 code, or its name."""
    code, name = given.strip().upper(), plain(given)
    by_code = [own for own in known if code and code in (own.code, own.short_code)]
    if len(found := by_code or [own for own in known if name in own.names]) == 1:
        return found[0]
    by_name = {each: own for own in known for each in sorted(own.names | {own.code.casefold()})}
    near = [each for each in by_name if len(name) > 2 and f" {name}" in f" {each}"]
    near += get_close_matches(name, by_name, MOST_SUGGESTIONS, cutoff=0.0 if not near else 0.8)[:3]
    choices = list(dict.fromkeys(str(own) for own in found or map(by_name.__getitem__, near)))
    raise InputError(
        f"--country {shown(given)}: {label} has no one country of that code or name. The nearest "
        f"are: {'; '.join(choices[:MOST_SUGGESTIONS])}."
    )
