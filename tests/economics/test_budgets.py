"""A budget is set against a discounted cost, and whoever reads of it is told the cash."""

import re

import pytest
from costs import costs
from reports import AMOUNT, Page, amount

import tbmodels
from tbmodels.presentation.appraisals import summaries

PLAN = {"ppm": {"kind": "faster_diagnosis", "start_year": 2027, "delay_factor": 0.6}}
FREE = {"unit_costs": {"treatment_starts": 0, "art_person_years": 0}}


@pytest.mark.usefixtures("reports_without_figures")
@pytest.mark.parametrize(("rate", "amounts"), [(0.03, {8.01e6, 9e6}), (0, {9e6})])
def test_the_terminal_the_notes_and_the_report_give_the_cash_total(here, rate, amounts):
    prices = costs(FREE, {"programmes.ppm.per_year": 1e6, "discount.costs": rate})
    budget = 8.5e6 if rate else 9e6
    table = tbmodels.economics(
        "thibela", scenario=PLAN, costs=prices, window="2027-2035", budget=budget, out="out"
    )
    (sentence,) = (note for note in table.notes if f"{budget:,.0f}" in note)
    assert amounts <= {amount(text) for text in re.findall(rf" {AMOUNT}", sentence)}
    assert ("discounted" in sentence) == bool(rate)
    assert sentence in [summary.caption for summary in summaries(table)]
    if rate:
        assert sentence in Page(tbmodels.report("out")).brief.partition("Caveats")[0]
