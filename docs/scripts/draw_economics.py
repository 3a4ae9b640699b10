"""Draw the figure of economics.md from that page's own example. `make figures` runs this."""

from pages import DOCS

import tbmodels
from tbmodels.backends import SHIPPED_COSTS
from tbmodels.presentation.plots import style

style.DOTS_PER_INCH = 130
tbmodels.economics(
    "clinic",
    ensemble="shipped",
    costs=SHIPPED_COSTS,
    scenario="windows,appointments,uvgi,queue-outdoor",
    threshold=3200,
    budget=300_000,
    plot=DOCS / "economics.png",
)
