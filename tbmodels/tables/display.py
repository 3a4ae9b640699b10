"""What a table calls on to show itself.

Plots are a layer above tables, so `tbmodels/__init__.py` supplies these. This module imports
nothing heavy, because `tbmodels --help` loads it too.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

plot: Callable[[Any, Path | None], Any]
"""From a table to its figure, which is also saved if there is a path."""
html: Callable[[Any], str]
"""From a table to what a notebook shows."""
