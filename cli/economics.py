"""`tbmodels economics`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import tbmodels

from . import numbers, options
from .running import RunFlags, with_run_flags
from .usage import CheckedCommand

BUDGET, ANY_AMOUNT = "--budget", "any"

Costs = Annotated[
    Path | None,
    options.option(
        "--costs",
        "Take prices from this file. `tbmodels init --costs` prints an example, and --set "
        "costs.KEY=VALUE changes one of its values.",
        "FILE",
        options.INPUT,
    ),
]
Draws = Annotated[
    Path | None,
    options.option(
        "--draws",
        "Analyse another program's results, in place of a model and --costs. The table needs the "
        "columns scenario, run, cost and effect.",
        "FILE",
        options.INPUT,
    ),
]
DrawsCosts = Annotated[
    Path | None,
    options.option(
        "--draws-costs",
        "In place of --draws, take costs from a table with a column for each option and a row for "
        "each run, as BCEA, SAVI and dampack have. Give --draws-effects too.",
        "FILE",
        options.INPUT,
    ),
]
DrawsEffects = Annotated[
    Path | None,
    options.option(
        "--draws-effects",
        "Take effects from this table, whose columns and rows match those of --draws-costs.",
        "FILE",
        options.INPUT,
    ),
]
Threshold = Annotated[
    list[str] | None,
    options.option(
        "--threshold",
        f"Value a DALY averted at this amount, in the currency of the costs. {options.SEVERAL} By "
        "default, there are eleven, from 0 to beyond the highest cost-effectiveness ratio (ICER).",
        "AMOUNT",
    ),
]
Budget = Annotated[
    list[str] | None,
    options.option(
        BUDGET,
        "Run every combination of up to eight named scenarios, and give the best at each level of "
        "spending. With an amount, or several, also give the best that each amount can buy. "
        "An amount is set against the discounted extra cost over all the years.",
        "[AMOUNT]",
    ),
]
Versus = Annotated[
    str | None, options.versus_option("it is the comparator that they all share, or else baseline")
]
Window = Annotated[
    str | None,
    options.window_option(
        "Count costs and DALYs over", "they run from the earliest start to the last year of the run"
    ),
]
Population = Annotated[
    float | None,
    options.option(
        "--population",
        f"{options.POPULATION} By default, it is the population in the file of costs.",
        "N",
        parse=numbers.number,
    ),
]
PopulationYear = Annotated[
    int | None,
    options.option("--population-year", f"{options.POPULATION_YEAR} that is counted.", "YEAR"),
]
Replicates = Annotated[
    int | None,
    options.option(
        "--replicates",
        f"{options.REPLICATES} For a stochastic model, the default is 4.",
        "N",
        options.RUNNING,
    ),
]


class EconomicsCommand(CheckedCommand):
    """typer has no option whose value can be left out, so a bare --budget is given one here."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = [
            f"{BUDGET}={ANY_AMOUNT}" if word == BUDGET and after.startswith(("--", "-h")) else word
            for word, after in zip(args, [*args[1:], "--"], strict=False)
        ]
        return super().parse_args(ctx, words)


@with_run_flags()
def economics(
    flags: RunFlags,
    model: options.Model = None,
    params: options.Params = None,
    settings: options.Set = None,
    variant: options.Variant = None,
    ensemble: options.Ensemble = None,
    policy: options.Policy = None,
    costs: Costs = None,
    draws: Draws = None,
    draws_costs: DrawsCosts = None,
    draws_effects: DrawsEffects = None,
    scenario: options.Scenario = None,
    versus: Versus = None,
    threshold: Threshold = None,
    budget: Budget = None,
    window: Window = None,
    population: Population = None,
    population_year: PopulationYear = None,
    runs: options.Runs = None,
    replicates: Replicates = None,
) -> None:
    """Cost scenarios, and show which is worth paying for.

    Health is counted in disability-adjusted life years (DALYs).

    Example: tbmodels economics --model clinic --costs costs.toml
    """
    from .terminal.appraisals import show_appraisal

    amounts = [amount for amount in budget if amount != ANY_AMOUNT] if budget else None
    flags = replace(flags, own={**flags.own, "budget": amounts})
    with flags.running() as shared:
        table = flags.call(tbmodels.economics, shared)
        flags.print(table, lambda _: show_appraisal(table, flags.verbose))
