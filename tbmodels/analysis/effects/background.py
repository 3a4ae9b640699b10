"""What effects are seen against: each arm over time, and the total that a number averted is of.

Both come from the runs that give the effects, and are read only for a result folder.
"""

from dataclasses import replace

import numpy as np

from tbmodels.analysis.effects.contrasts import Comparison
from tbmodels.analysis.effects.estimates import Effects
from tbmodels.analysis.series import Series
from tbmodels.results.backgrounds import TOTAL_COLUMNS, Background
from tbmodels.tables.output import Table

OUTCOMES = ("population", "tb_incidence", "tb_mortality", "tb_cases", "tb_deaths")


def with_background(comparison: Comparison) -> Comparison:
    """Measures that read no yearly outcome have none, since the runs may stop before those end."""
    study = comparison.study
    if not any(map(study.is_yearly, comparison.wanted)):
        return comparison
    followed = [name for name in OUTCOMES if name in study.outcomes and study.is_yearly(name)]
    return replace(comparison, followed=followed)


def background_of(comparison: Comparison, effects: Effects) -> Background | None:
    """None unless the comparison was run `with_background`."""
    if not comparison.followed:
        return None
    study, runs, kept = comparison.study, effects.runs, effects.kept
    cells = [cell for cell in comparison.cells if cell.measure.out_of]
    totals, yearly = np.split(effects.background, [len(cells)])
    arms = [scenario.name for scenario in comparison.scenarios]
    selection = [(study.outcomes[name], [0]) for name in comparison.followed]
    values = yearly.reshape(len(arms), -1, len(kept)).swapaxes(1, 2)
    trajectories = Series(study, arms, runs, kept, selection, values).summary()
    if not cells:
        return Background(trajectories, Table.from_rows(TOTAL_COLUMNS, []))
    summed = replace(effects, cells=cells, numerators=totals, denominators=np.ones_like(totals))
    columns = summed.table().to_dict() | {
        "unit": ["people"] * len(cells),
        "counts_only": [cell.measure.counts_only for cell in cells],
    }
    return Background(trajectories, Table({name: columns[name] for name in TOTAL_COLUMNS}))
