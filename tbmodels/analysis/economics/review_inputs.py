"""Before the runs: telling the user how their costs are read, and what may be a slip."""

from collections.abc import Sequence

from tbmodels.advice import listed
from tbmodels.advice.uncoded import uncoded_note, uncoded_warning
from tbmodels.analysis.economics.appraisals import Appraisal
from tbmodels.analysis.economics.charges import PROGRAMMES, Payment
from tbmodels.analysis.effects import review
from tbmodels.analysis.planning.idleness import review_scenarios
from tbmodels.analysis.scaling import Scale
from tbmodels.core.errors import suggestion
from tbmodels.core.programmes.kinds import course_of, programmes_of
from tbmodels.core.programmes.services import COURSES
from tbmodels.messages.formatting import period
from tbmodels.study.costs import CostFile, shipped_costs
from tbmodels.study.documents import flattened
from tbmodels.study.scenarios import BASELINE, COMBINER

OLDEST_NEEDED, SHORTEST_LIFE = 80, 10
LONGEST_USUAL_COURSE = 1.0  # years


def review_plan(plan: Appraisal, is_versus_given: bool) -> None:
    """Before any run."""
    study, values, named = plan.study, plan.costs.values, plan.arms[: plan.named]
    if values.illustration:
        uncoded_warning(
            f"The prices in {plan.costs.label} are an illustration, and so is this result. Put in "
            "your own, and delete the line illustration = true."
        )
    # The largest package shows every overlap, and all of them would repeat each warning.
    review_scenarios(study, named + plan.arms[plan.named :][-1:], plan.window[-1])
    for reason, packages in review.by_label(
        (why, own) for own, why in plan.left_out.items()
    ).items():
        uncoded_warning(f"These combinations are left out, because {reason}: {packages}.")
    others = [arm.name for arm in named[1:] if arm.versus != named[0].name]
    if others and not is_versus_given:
        uncoded_note(
            f"A frontier has one comparator, so {named[0].name} takes the place of the usual one "
            f"for {listed(others)}. For another, use --versus."
        )
    of_costs, of_health = (f"{100 * rate:g}% a year" for _, rate in values.discount)
    rates = of_costs + f" for costs and {of_health} for health" * (of_costs != of_health)
    uncoded_note(
        f"Costs and health are counted over {period(plan.window)}, and discounted to its first "
        f"year at {rates}. A death counts all "
        "the years that it takes, but no later case, death or cost is counted: for those, widen "
        f"--window. Disability after TB is {'' if values.health.after_tb else 'not '}counted."
    )
    usual = set(study.starts(named[0]).items())
    if early := [
        arm.name
        for arm in named
        if any(start < plan.window[0] for _, start in usual ^ set(study.starts(arm).items()))
    ]:
        uncoded_warning(
            f"For {listed(early)}, the start is before {plan.window[0]}. What is paid before then "
            "is not counted, but what follows from it is, so this result does not say whether it "
            "is worth starting. Begin --window at the start."
        )
    _review_health(plan.costs)
    review.tell_horizon(study, plan.window[-1])
    for caveat in study.backend.health_caveats:
        uncoded_note(caveat)
    _review_names(plan)
    _review_long_courses(plan)
    _tell_payments(plan)


def _review_health(costs: CostFile) -> None:
    health, where = costs.values.health, costs.where("health.life_table")
    youngest, oldest = health.life_table[0], health.life_table[-1]
    if youngest.age > 0 or oldest.age < OLDEST_NEEDED:
        uncoded_warning(
            f"{where}: it covers ages {youngest.age:g} to {oldest.age:g}. A death outside them "
            "loses the years of the nearest row."
        )
    is_rising = oldest.life_expectancy > youngest.life_expectancy
    if is_rising or youngest.life_expectancy < SHORTEST_LIFE:
        uncoded_warning(
            f"{where}: it gives {youngest.life_expectancy:g} years at age {youngest.age:g}, and "
            f"{oldest.life_expectancy:g} at {oldest.age:g}. Is that the right column? It must hold "
            "the years left to live, often called ex."
        )
    usual = shipped_costs().document["health"]["weights"]["after_tb"]
    if health.weights.after_tb != usual and not health.after_tb:
        uncoded_warning(
            f"{costs.where('health.weights.after_tb')}: it is not used unless health.after_tb is "
            "true."
        )


def _review_names(plan: Appraisal) -> None:
    """One file may serve several models, so an unknown name is no error. But it may be a slip."""
    study, example = plan.study, shipped_costs().document
    keys = (key.partition(PROGRAMMES)[2] for key, _ in flattened(study.document["scenarios"]))
    known = {
        "scenarios": study.scenarios.names[1:],
        "programmes": list({key.partition(".")[0]: None for key in keys if key}),
    }
    for section, names in known.items():
        folded = {name.casefold() for name in (*names, *example[section])}
        for name in getattr(plan.costs.values, section):
            if name.casefold() not in folded:
                reason = f"none of the {section} has that name. {suggestion(name, names)}"
                if section == "scenarios" and (name == BASELINE or COMBINER in name):
                    reason = (
                        f"neither {BASELINE} nor names joined by + can have their own. Give them "
                        "to a named scenario, which can include others."
                    )
                where = plan.costs.where(f"{section}.{name}")
                uncoded_warning(f"{where}: these costs are not paid, because {reason}")


def _review_long_courses(plan: Appraisal) -> None:
    """Only the user knows how much therapy their price buys."""
    lengths = {
        arm.name: course.duration_years
        for arm, charges in zip(plan.arms[: plan.named], plan.charges, strict=False)
        for course in map(course_of, programmes_of(arm.intervention).values())
        if course
        and course.duration_years > LONGEST_USUAL_COURSE
        and COURSES not in charges.own_prices
    }
    for name, years in lengths.items():
        uncoded_warning(
            f"In {name}, a course of therapy lasts {years:g} years, and is paid for once, at "
            f"unit_costs.{COURSES}. If that is the price of a shorter course, give this scenario "
            "its own price.",
            code="long-course",
        )


def _tell_payments(plan: Appraisal) -> None:
    """So that a cost that an option inherits, or pays for longer than was meant, can be seen."""

    def when(payment: Payment) -> str:
        if payment.end is None:
            return f"in {int(payment.start)}"
        until = f"until {payment.end:.6g}" if payment.end < plan.window.stop else "onwards"
        return f"from {payment.start:.6g} {until}"

    def paid_by(name: str, payments: Sequence[Payment]) -> str:
        return ", ".join(
            f"{own.price.key.removeprefix(f'scenarios.{name}.')} {when(own)}"
            for own in payments
            if own.price.cost.expected
        )

    arms = zip(plan.arms[: plan.named], plan.charges, strict=False)
    paid = review.by_label((paid_by(arm.name, own.payments), arm.name) for arm, own in arms)
    if told := "; ".join(f"for {names}, {what}" for what, names in paid.items() if what):
        uncoded_note(f"The fixed costs are: {told}.")


def review_population(plan: Appraisal, scale: Scale | None) -> None:
    stated = plan.costs.values.population
    if scale and stated and scale.people != stated and plan.has_fixed_costs:
        uncoded_warning(
            f"The fixed costs are for {stated:,.0f} people, says {plan.costs.label}, but "
            f"--population is {scale.people:,.0f}. They are not scaled, so check that they suit it."
        )
