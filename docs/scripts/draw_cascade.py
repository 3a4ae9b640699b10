"""Draw the cascade of care that national-plans.md shows. `make figures` runs this."""

from pages import DOCS

import tbmodels
from tbmodels.backends import SHIPPED_PLAN

tbmodels.simulate(
    "country",
    policy=SHIPPED_PLAN,
    scenario="baseline,national-plan,funding-cut",
    outcome="care_cascade",
    window="2027-2029",
    plot=DOCS / "cascade.png",
)
