"""The advice of `economics`: slips in the costs, and where chance may mislead."""

from itertools import pairwise

import numpy as np

from tbmodels.advice import about, advise, coded, give, listed
from tbmodels.analysis.economics.appraisals import Appraisal
from tbmodels.analysis.economics.charges import PROGRAMMES, Payment
from tbmodels.analysis.economics.costing import Costing
from tbmodels.analysis.economics.findings import Findings
from tbmodels.analysis.effects.review import tell_horizon
from tbmodels.analysis.planning.idleness import ROUNDING, review_scenarios
from tbmodels.analysis.scaling import Scale
from tbmodels.analysis.spread import MUCH_CHANCE
from tbmodels.core.arrays import Flags, Floats
from tbmodels.core.errors import suggestion
from tbmodels.core.programmes.kinds import course_of, programmes_of
from tbmodels.core.programmes.services import ART_YEARS, COURSES, USUAL_CARE
from tbmodels.messages.formatting import period
from tbmodels.results.appraisals import AFFORDABLE, cash_total
from tbmodels.study.costs import CostFile, shipped_costs
from tbmodels.study.documents import flattened
from tbmodels.study.scenarios import BASELINE, COMBINER
from tbmodels.tables.output import Table

OLDEST_NEEDED, SHORTEST_LIFE = 80, 10
LONGEST_USUAL_COURSE = 1.0  # years
# Above this share of the variance, what is left after removing chance is itself rough.
MOSTLY_CHANCE = 1 - MUCH_CHANCE


def review_appraisal(appraisal: Appraisal, scale: Scale | None, is_versus_given: bool) -> None:
    """Give the advice that needs no run."""
    study, costs, window = appraisal.study, appraisal.costs, appraisal.window
    named, packages = appraisal.arms[: appraisal.named], appraisal.arms[appraisal.named :]
    if costs.values.illustration:
        advise("example-prices", file=costs.label)
    stated = costs.values.population
    if scale and stated and scale.people != stated and appraisal.has_fixed_costs:
        advise("costs-for-other-population", file=costs.label, stated=stated, people=scale.people)
    # The largest package shows every overlap, and all of them would repeat each warning.
    review_scenarios(study, named + packages[-1:], window[-1])
    for cause in dict.fromkeys(appraisal.left_out.values()):
        left_out = (name for name, own in appraisal.left_out.items() if own == cause)
        advise("packages-left-out", packages=listed(left_out), cause=cause)
    others = [arm.name for arm in named[1:] if arm.versus != named[0].name]
    if others and not is_versus_given:
        advise("one-comparator", comparator=named[0].name, options=listed(others))
    _review_health(costs)
    tell_horizon(study, window[-1])
    give(*(coded(caveat, "model-caveat") for caveat in study.backend.health_caveats))
    _review_names(appraisal)
    for index, arm in enumerate(named):
        with about(arm.name):
            _review_arm(appraisal, index)


def _review_health(costs: CostFile) -> None:
    health = costs.values.health
    young, old = ends = health.life_table[0], health.life_table[-1]
    is_other_column = young.life_expectancy < max(old.life_expectancy, SHORTEST_LIFE)
    if is_other_column or young.age > 0 or old.age < OLDEST_NEEDED:
        first, last = (f"{row.life_expectancy:g} at age {row.age:g}" for row in ends)
        advise(
            "doubtful-life-table", where=costs.where("health.life_table"), first=first, last=last
        )
    usual = shipped_costs().document["health"]["weights"]["after_tb"]
    if health.weights.after_tb != usual and not health.after_tb:
        where = costs.where("health.weights.after_tb")
        advise("unused-health-key", where=where, cause="health.after_tb is not true")


def _review_names(appraisal: Appraisal) -> None:
    study, costs, example = appraisal.study, appraisal.costs, shipped_costs().document
    keys = (key.partition(PROGRAMMES)[2] for key, _ in flattened(study.document["scenarios"]))
    known = {
        "scenarios": study.scenarios.names[1:],
        "programmes": list({key.partition(".")[0]: None for key in keys if key}),
    }
    for section, names in known.items():
        folded = {name.casefold() for name in (*names, *example[section])}
        for name in getattr(costs.values, section):
            if name.casefold() not in folded:
                is_reserved = section == "scenarios" and (name == BASELINE or COMBINER in name)
                hint = "Give them to a named scenario." if is_reserved else suggestion(name, names)
                advise("unpaid-costs", where=costs.where(f"{section}.{name}"), hint=hint)


def _review_arm(appraisal: Appraisal, index: int) -> None:
    arm, charges, window = appraisal.arms[index], appraisal.charges[index], appraisal.window
    usual, own = (set(appraisal.study.starts(each).items()) for each in (appraisal.arms[0], arm))
    if any(start < window[0] for _, start in usual ^ own):
        advise("start-before-window", year=window[0])
    courses = filter(None, map(course_of, programmes_of(arm.intervention).values()))
    longest = max((course.duration_years for course in courses), default=0)
    if longest > LONGEST_USUAL_COURSE and COURSES not in charges.own_prices:
        advise("long-course", years=longest)
    if paid := [_dated(each, window) for each in charges.payments if each.price.cost.expected]:
        advise("fixed-costs-paid", payments=", ".join(paid))


def _dated(payment: Payment, window: range) -> str:
    if payment.end is None:
        return f"{payment.price.key} in {int(payment.start)}"
    until = f"until {payment.end:.6g}" if payment.end < window.stop else "onwards"
    return f"{payment.price.key} from {payment.start:.6g} {until}"


def review_counts(costing: Costing, has_budget: bool) -> None:
    """Give the advice that follows from the people, services and spread of the runs."""
    appraisal, counts, study = costing.appraisal, costing.counts, costing.appraisal.study
    people, who = counts.of_comparator["population"], study.backend.people_are
    costs, health = (100 * rate for _, rate in appraisal.costs.values.discount)
    years = period(appraisal.window)
    advise("what-is-costed", people=people, who=who, years=years, costs=costs, health=health)
    # A real country has a code, and its simulated population is its own.
    is_national = getattr(getattr(study.parameters, "place", None), "code", "")
    if (appraisal.has_fixed_costs or has_budget) and not (costing.runs.scale or is_national):
        advise("simulated-population", people=people, who=who)
    usual_years = shipped_costs().document["health"]["treatment_years"]
    if (
        appraisal.costs.values.health.treatment_years != usual_years
        and not counts.has_instant_cures
    ):
        where = appraisal.costs.where("health.treatment_years")
        advise("unused-health-key", where=where, cause="the model has its own length of treatment")
    if changed := [name for name in costing.unpriced if _is_changed(counts.services[name]).any()]:
        advise("unpriced-care", file=appraisal.costs.label, services=listed(changed, len(changed)))
    _review_services(appraisal, counts.services)
    _review_spread(costing)


def _is_changed(counts: Floats) -> Flags:
    """Whether each arm has more or less of a service than the first, in any year."""
    yearly = counts.sum(axis=0)
    is_changed: Flags = (np.abs(yearly - yearly[0]) > ROUNDING * yearly[0]).any(axis=1)
    return is_changed


def _review_services(appraisal: Appraisal, services: dict[str, Floats]) -> None:
    arms, charges = appraisal.arms, appraisal.charges
    if ART_YEARS in services and not appraisal.study.backend.has_hiv_deaths:
        is_changed = _is_changed(services[ART_YEARS])
        if changed := [arm.name for arm, own in zip(arms, is_changed, strict=True) if own]:
            advise("art-without-hiv-deaths", model=appraisal.study.model, options=listed(changed))
    shared = {name for name, counts in services.items() if counts[:, 0].any()} - {*USUAL_CARE}
    for own in charges[1 : appraisal.named]:
        for service, (price, _, _) in own.own_prices.items():
            if service in shared and price not in charges[0].prices:
                advise("shared-price", key=price.key, service=service, comparator=arms[0].name)


def _review_spread(costing: Costing) -> None:
    options = costing.options
    if not costing.is_spread_known:
        advise("unknown-spread")
    elif not costing.has_sets:
        # With example prices, the user is warned already that this is no basis for a choice.
        if not costing.appraisal.costs.values.illustration:
            advise("certain-dalys")
    elif costing.has_chance and (whole := _variance(options.effect.units, options.unit_weights)):
        share = 1 - _variance(options.effect.draws, options.weights) / whole
        if share > MOSTLY_CHANCE:
            advise("rough-spread", share=share)


def _variance(values: Floats, weights: Floats) -> float:
    return float(((values - (values @ weights)[:, np.newaxis]) ** 2 @ weights).sum())


def review_findings(findings: Findings, table: Table) -> None:
    """Say where chance may have decided a label or a choice, or discounting a budget."""
    options, names = findings.options, findings.options.names
    for row in table.where(measure=AFFORDABLE):
        if cash_total(table, row["scenario"]) > row["budget"] * (1 + ROUNDING):
            advise("over-budget-in-cash")
    if options.has_chance and len(options.unit_weights) == 1:
        advise("one-run")
    steps = [(0, own) for own in range(len(names))]
    steps += [(previous, own) for own, (_, previous) in findings.standings.items() if previous]
    if findings.budgets is not None:
        steps += pairwise(findings.budget_steps)
    if pairs := [
        f"{names[own]} against {names[other]}"
        for other, own in steps
        if options.is_within_chance(options.mean_effects, options.effect, own, other)
    ]:
        advise("gain-within-chance", pairs=listed(pairs, most=3))
    for (limit, amount), (best, *rivals) in findings.close_choices.items():
        advise("choice-within-chance", limit=limit, amount=amount, best=best, rivals=listed(rivals))
