"""A figure within a report."""

import base64
import logging
from collections.abc import Callable
from functools import partial
from typing import ParamSpec

from tbmodels.presentation.plots.style import Plot

Arguments = ParamSpec("Arguments")

log = logging.getLogger("tbmodels")


def image_of(
    plot: Callable[Arguments, Plot], *given: Arguments.args, **named: Arguments.kwargs
) -> str:
    """As an image and not as inline SVG, so that nothing in it can act on the page."""

    # A plot's notes advise options that `report` does not have.
    def is_warning(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING

    log.addFilter(is_warning)
    try:
        content = _drawn(partial(plot, *given, **named))
    finally:
        log.removeFilter(is_warning)
    return f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}"


def _drawn(plot: Callable[[], Plot]) -> bytes:
    return plot().image("svg", "The report")
