"""Choosing which cases of a test `make test` runs."""

import pytest


def thorough_but(quick, cases):
    """The cases of one parameter, all marked thorough but for the quick one."""
    assert quick in cases
    return [
        case if case == quick else pytest.param(case, marks=pytest.mark.thorough) for case in cases
    ]
