"""Write the table of economics.md, from that page's first example. `make tables` runs this."""

import math

from pages import put, table

import tbmodels
from tbmodels.backends import SHIPPED_COSTS

COLUMNS = {
    "incremental_cost": "Extra cost (US$)",
    "dalys_averted": "DALYs averted",
    "cost_per_daly_averted": "US$ per DALY averted, against `baseline`",
    "icer": "ICER (US$ per DALY averted)",
}


def rounded(value: float) -> str:
    """To three significant figures, and empty if it is undefined."""
    return "" if math.isnan(value) else f"{float(f'{value:.3g}'):,.0f}"


def row_of(options: tbmodels.Table, name: str) -> list[str]:
    own = options.where(scenario=name)
    figures = (rounded(own.where(measure=measure)["estimate"][0]) for measure in COLUMNS)
    return [f"`{name}`", *figures, own["status"][0].replace("-", " ")]


result = tbmodels.economics(
    "clinic",
    ensemble="shipped",
    costs=SHIPPED_COSTS,
    scenario="windows,retrofits,uvgi,masks,ccmdd,queue-outdoor,appointments",
    threshold=3200,
)
rows = (row_of(result, name) for name in result.where(measure="icer")["scenario"])
put("economics.md", "frontier", table(["Option", *COLUMNS.values(), "Status"], rows))
