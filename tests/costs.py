"""Small files of costs for tests, as dictionaries."""

from tbmodels.core.programmes.services import SERVICES
from tbmodels.study.documents import merged, nested

AMOUNTS = 11.0, 23.0, 7.0, 250.0, 170.0, 470.0, 19.0, 17.0, 3.0, 13.0, 900.0, 2100.0, 61.0, 190.0
PRICES = dict(zip(SERVICES, (*AMOUNTS, 9.0, 37.0), strict=True))
UNDISCOUNTED = {"discount": {"costs": 0, "health": 0}}
SMALL = {
    "thibela": {},
    "country": {},
    "clinic": {"population": {"initial_size": 3000, "start_year": 1995, "growth_year": 1995}},
    "zamstar": {"population.initial_size": 5000},
    "vaccine": {"population.size": 10_000, "years.last": 2020},
}


def costs(*changes):
    values = {"currency": "ZAR", "price_year": 2024, "unit_costs": PRICES}
    for change in changes:
        values = merged(values, nested(change))
    return values
