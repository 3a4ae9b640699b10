"""Every note and warning. The TOML files here hold their words, by code."""

from tbmodels.advice.catalogue import NOTE, STATUS, WARNING, Advice, coded, listed, worded
from tbmodels.advice.giving import about, advise, collecting, give, give_by_subject, given_advice

__all__ = [
    "NOTE",
    "STATUS",
    "WARNING",
    "Advice",
    "about",
    "advise",
    "coded",
    "collecting",
    "give",
    "give_by_subject",
    "given_advice",
    "listed",
    "worded",
]
