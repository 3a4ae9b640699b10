"""`tbmodels simulate`."""

from functools import partial
from typing import Annotated

import tbmodels

from . import options
from .terminal.display import show_series
from .terminal.exits import as_command
from .terminal.stdout import print_table

Outcome = Annotated[
    list[str] | None, options.option("--outcome", f"Only this outcome. {options.SEVERAL}", "NAME")
]
Summary = Annotated[
    bool, options.option("--summary", "Give the mean, median and 95% range, not each run.")
]


def simulate(
    model: options.Model = None,
    params: options.Params = None,
    settings: options.Set = None,
    variant: options.Variant = None,
    ensemble: options.Ensemble = None,
    policy: options.Policy = None,
    scenario: options.Scenario = None,
    outcome: Outcome = None,
    group: options.Group = None,
    summary: Summary = False,
    runs: options.Runs = None,
    replicates: options.Replicates = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    plot: options.Plot = None,
    form: options.Format = None,
    quiet: options.Quiet = False,
) -> None:
    """Outcomes by year, for the baseline or for named scenarios.

    Example: tbmodels simulate --model thibela --scenario baseline,trial --plot trial.pdf
    """
    with as_command(quiet) as progress:
        table = tbmodels.simulate(
            model,
            params=params,
            set=options.changes(settings),
            variant=variant,
            ensemble=ensemble,
            policy=policy,
            scenario=scenario,
            outcome=outcome,
            group=group,
            summary=summary,
            runs=runs,
            replicates=replicates,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            overwrite=overwrite,
            plot=plot,
            progress=progress,
        )
        show = partial(show_series, chosen_outcomes=bool(outcome), chosen_groups=bool(group))
        print_table(table, form, show, out)
