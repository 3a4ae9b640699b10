"""The names of outcomes, groups, keys and columns as words, for readers who never type them."""

import re

CAPITALS = {"tb", "hiv", "art", "ipt", "mdr", "cd4", "ari", "icer", "evpi"}
PHRASES = {
    r"\b(HIV|smear) (negative|positive)\b": r"\1-\2",
    r"\b(non|drug|person) (miners|susceptible|years)\b": r"\1-\2",
    r"\bage (\d+) (\d+)\b": r"aged \1-\2",
    r"\bage (\d+) plus\b": r"aged \1 and over",
    r"\b(first|second) line\b": r"\1-line",
    r"\bage under\b": "aged under",
    r"\bCD4 (\d+) (\d+)\b": r"CD4 \1-\2",
    r"\bdalys\b": "DALYs",
    r"\bmc error\b": "Monte Carlo error",
    r" percent$": " (%)",
}


def words_of(name: str) -> str:
    """`hiv_negative` as `HIV-negative`, for the middle of a sentence."""
    words = " ".join(word.upper() if word in CAPITALS else word for word in name.split("_"))
    for pattern, phrase in PHRASES.items():
        words = re.sub(pattern, phrase, words)
    return words


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the other letters as they are."""
    return text[:1].upper() + text[1:]


def label_of_name(name: str) -> str:
    """`tb_incidence` as `TB incidence`."""
    return capitalised(words_of(name))


def group_words(group: str) -> str:
    """A target outside the baseline has its scenario before its group, as in `trial:all`."""
    scenario, _, own = group.rpartition(":")
    words = "everyone" if own == "all" else words_of(own)
    return f"{words}, in {scenario}" if scenario else words


def key_words(key: str) -> str:
    """`hiv.cd4.log_risk` as `HIV: CD4, log risk`."""
    section, *rest = map(words_of, key.split("."))
    return capitalised(": ".join(filter(None, (section, ", ".join(rest)))))


def swept_words(key: str) -> str:
    """`scenarios.screen.programmes.vans.coverage` as `Vans: coverage`."""
    return key_words(re.sub(r"^(scenarios\.[^.]+\.)?((programmes|policy)\.)?", "", key))
