"""After the runs: telling the user what the spread shows, and where chance may mislead."""

from itertools import pairwise

import numpy as np

from tbmodels.advice import listed
from tbmodels.advice.uncoded import uncoded_note, uncoded_warning
from tbmodels.analysis.economics import choices
from tbmodels.analysis.economics.costing import Costing
from tbmodels.analysis.economics.findings import Findings
from tbmodels.analysis.economics.options import Options
from tbmodels.analysis.planning.idleness import ROUNDING
from tbmodels.analysis.spread import MUCH_CHANCE
from tbmodels.core.arrays import Floats
from tbmodels.core.programmes.services import ART_YEARS, USUAL_CARE
from tbmodels.messages.formatting import number
from tbmodels.results.appraisals import AFFORDABLE, BEST_FROM, MOST_BUDGETS_TOLD, within_budget
from tbmodels.study.costs import shipped_costs
from tbmodels.tables.output import Table

# A difference within this many Monte Carlo errors may be chance.
CLEAR = 2.0
# Above this share of the variance, what is left after removing chance is itself rough.
MOSTLY_CHANCE = 1 - MUCH_CHANCE


def review_counts(costing: Costing, has_budget: bool) -> None:
    plan, counts, backend = costing.plan, costing.counts, costing.plan.study.backend
    if costing.runs.scale is None:
        people = f"the simulated {counts.people[:, 0].mean():,.0f} {backend.people_are}"
        fix = "For your own number, give population in the file of costs, or --population."
        if plan.has_fixed_costs or has_budget:
            uncoded_warning(
                f"Fixed costs and budgets are set against the health of {people}. {fix}"
            )
        else:
            uncoded_note(f"Costs and DALYs are for {people} in {plan.window[0]}. {fix}")
    totals = {name: own.sum(axis=(0, 2)) for name, own in counts.services.items()}
    if ART_YEARS in totals and not backend.has_hiv_deaths:
        yearly = counts.services[ART_YEARS].sum(axis=0)
        is_changed = (np.abs(yearly - yearly[0]) > ROUNDING * yearly[0]).sum(axis=1)
        if changed := [arm.name for arm, own in zip(plan.arms, is_changed, strict=True) if own]:
            uncoded_warning(
                f"{plan.study.model} has no deaths from HIV, so the change in ART in "
                f"{listed(changed)} gets all of its cost and only part of its effect. Use another "
                "model to judge it."
            )
    for arm, own in zip(plan.arms[1 : plan.named], plan.charges[1:], strict=False):
        for service, (price, _, _) in own.own_prices.items():
            is_shared = service in totals and totals[service][0] and service not in USUAL_CARE
            if is_shared and price not in plan.charges[0].prices:
                uncoded_warning(
                    f"{price.key} prices all {service} in {arm.name}, including those that "
                    f"{plan.arms[0].name} has too."
                )
    usual_years = shipped_costs().document["health"]["treatment_years"]
    if plan.costs.values.health.treatment_years != usual_years and not counts.has_instant_cures:
        uncoded_warning(
            f"{plan.costs.where('health.treatment_years')}: it is not used, because "
            f"{plan.study.model} has its own length of treatment. Change that in its parameters."
        )
    _review_spread(costing)


def _review_spread(costing: Costing) -> None:
    options, has_prices = costing.options, any(own.cost.is_uncertain for own in costing.prices)
    chance = " Chance is averaged out, and shows only in mc_error." * costing.has_chance
    if not costing.is_spread_known:
        uncoded_warning(
            "Ranges, probabilities and the EVPI are left empty, because these runs cannot tell "
            "the spread of the parameters from chance. Give --runs and --replicates of 2 or more."
        )
    elif costing.has_sets:
        costs = " and of the costs that have a distribution" * has_prices
        uncoded_note(
            f"Ranges, probabilities and the EVPI show the uncertainty of the ensemble{costs}, and "
            f"not that of the scenarios' own values, the disability weights or the model's "
            f"structure.{chance}"
        )
        if costing.has_chance:
            _review_chance_in_sets(options)
    else:
        varied = (
            "Only costs vary here, so DALYs have no range, and the choice looks more certain than "
            "it is"
            if has_prices
            else "Nothing varies here, so there is no range, each probability is 0 or 1, and the "
            "EVPI is 0. That does not make the choice certain"
        )
        uncoded_warning(f"{varied}. Add --ensemble for the uncertainty of the model.{chance}")


def _review_chance_in_sets(options: Options) -> None:
    def variance(values: Floats, weights: Floats) -> float:
        return float(((values - (values @ weights)[:, np.newaxis]) ** 2 @ weights).sum())

    left = variance(options.effect.draws, options.weights)
    if whole := variance(options.effect.units, options.unit_weights):
        share = max(1 - left / whole, 0.0)
        told = (
            f"After each set's replicates were averaged, chance still had {share:.0%} of the "
            "variance of the DALYs averted. It has been taken out of the spread."
        )
        if share > MOSTLY_CHANCE:
            uncoded_warning(f"{told} What is left is rough: raise --replicates, or the population.")
        else:
            uncoded_note(told)


def tell_budgets(table: Table) -> None:
    """What a budget is set against, and what the first few amounts buy."""
    if chosen := list(table.where(measure=AFFORDABLE)):
        for row in chosen[:MOST_BUDGETS_TOLD]:
            uncoded_note(within_budget(table, row))
    elif BEST_FROM in table["measure"]:
        uncoded_note(
            "A budget is set against the mean incremental cost: the total over all the years, "
            "after savings and any discounting."
        )


def review_findings(findings: Findings) -> None:
    """Where chance may have decided a label or a choice."""
    options, names = findings.options, findings.options.names
    if not options.has_chance:
        return
    fix = "Raise --runs or --replicates, or the simulated population."
    if len(options.unit_weights) == 1:
        uncoded_warning(f"One run of a stochastic model is mostly chance. {fix}")
        return

    def is_close(means: Floats, units: Floats, own: int, other: int) -> bool:
        return bool(
            abs(means[own] - means[other]) < CLEAR * options.error(units[own] - units[other])
        )

    effects = options.mean_effects, options.effect.units
    if unclear := [name for own, name in enumerate(names) if is_close(*effects, own, 0)]:
        uncoded_warning(
            f"The DALYs averted by {listed(unclear)} are within chance of zero, so the verdict "
            f"and any ratio are unsure. {fix}"
        )
    if steps := [
        f"{names[previous]} to {names[own]}"
        for own, (_, previous) in findings.standings.items()
        if previous and is_close(*effects, own, previous)
    ]:
        uncoded_warning(
            f"On the frontier, the gain from {listed(steps)} is within chance, so its ICER and "
            f"the order are unsure. {fix}"
        )
    if findings.budgets is not None:
        gains = [is_close(*effects, *pair) for pair in pairwise(findings.budget_steps)]
        if any(gains):
            uncoded_warning(
                f"Of the {len(gains)} steps from one level of spending to the next, chance could "
                f"explain the gain in {sum(gains)}, so another package may do as well. {fix}"
            )
    contests = {}
    for threshold in findings.given_thresholds:
        means = options.mean_benefits(threshold)
        best, rivals = choices.choice_at(options, threshold).best, options.ranking
        units = options.net_benefit(threshold).units
        contests[f"a threshold of {number(threshold)}"] = best, rivals, means, units
    for budget in findings.budgets or ():
        best = choices.best_within(options, budget)
        contests[f"a budget of {number(budget)}"] = best, options.affordable(budget), *effects
    for label, (best, rivals, means, units) in contests.items():
        ranked = sorted(rivals, key=lambda own: -means[own])
        if close := [names[own] for own in ranked if is_close(means, units, best, own)]:
            uncoded_warning(
                f"At {label}, {names[best]} is best, but within chance of {listed(close)}. {fix}"
            )
