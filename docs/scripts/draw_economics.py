"""Draw the figure of economics.md from that page's own example. `make figures` runs this."""

from contextlib import chdir

from pages import DOCS

import tbmodels
from tbmodels.backends import SHIPPED_COSTS
from tbmodels.presentation.plots import style

FIGURE = DOCS / "economics.png"

style.DOTS_PER_INCH = 130
with chdir(SHIPPED_COSTS.parent):  # so that the figure's notes name the file without its folder
    tbmodels.economics(
        "clinic",
        ensemble="shipped",
        costs=SHIPPED_COSTS.name,
        scenario="windows,appointments,uvgi,queue-outdoor",
        threshold=3200,
        budget=300_000,
        plot=FIGURE,
    )
