"""A figure within a report."""

import base64
from collections.abc import Callable
from typing import TypeVarTuple

from tbmodels.advice import WARNING, collecting, give
from tbmodels.presentation.plots.style import Plot

Given = TypeVarTuple("Given")


def image_of(plot: Callable[[*Given], Plot], *given: *Given) -> str:
    """As an image and not as inline SVG, so that nothing in it can act on the page."""
    with collecting(is_private=True) as collection:
        content = _drawn(lambda: plot(*given))
    # A plot's notes advise options that `report` does not have.
    give(*(advice for advice in collection.advice if advice.level == WARNING))
    return f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}"


def _drawn(plot: Callable[[], Plot]) -> bytes:
    return plot().image("svg", "The report")
