"""Draw the figure of the README. `make figures` runs this."""

from pages import DOCS

import tbmodels
from tbmodels.presentation.plots import style

style.DOTS_PER_INCH = 130
tbmodels.simulate(
    "thibela",
    ensemble="shipped",
    scenario="baseline,trial,combined",
    outcome="tb_incidence,tb_prevalence",
    group="all",
    plot=DOCS / "readme.png",
)
