"""`tbmodels intervene`."""

from functools import partial

import tbmodels

from . import options
from .terminal.display import show_effects
from .terminal.exits import as_command
from .terminal.stdout import print_table


def intervene(
    model: options.Model = None,
    params: options.Params = None,
    settings: options.Set = None,
    variant: options.Variant = None,
    ensemble: options.Ensemble = None,
    policy: options.Policy = None,
    scenario: options.Scenario = None,
    versus: options.Versus = None,
    measure: options.Measure = None,
    group: options.Group = None,
    window: options.Window = None,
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
    """The effects of scenarios against a comparator; all of them if none is named.

    Example: tbmodels intervene --model thibela --scenario trial
    """
    with as_command(quiet) as progress:
        table = tbmodels.intervene(
            model,
            params=params,
            set=options.changes(settings),
            variant=variant,
            ensemble=ensemble,
            policy=policy,
            scenario=scenario,
            versus=versus,
            measure=measure,
            group=group,
            window=window,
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
        show = partial(show_effects, chosen_groups=bool(group))
        print_table(table, form, show, out)
