"""`--draws-costs` and `--draws-effects`: two tables, each with a column for each option.

BCEA, SAVI and dampack keep their draws in this way, with a row for each run.
"""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from pydantic import create_model

from tbmodels.advice import advise, listed
from tbmodels.analysis.economics.draws_table import OTHER_NAMES, Amount, Draws, Weight
from tbmodels.core.errors import InputError
from tbmodels.core.schema import Section, Text
from tbmodels.messages.names import mended
from tbmodels.tables.cells import NO_CHOICE, column_name
from tbmodels.tables.headers import Grid, columns_listed, first_row, likeliest_header, read_grid
from tbmodels.tables.reader import rows_by_line, unguarded
from tbmodels.tables.totals import without_totals

# With fewer runs, one may well be the sum or the mean of the others.
FEWEST_SUMMED = 3
RUN, WEIGHT = "run", "weight"
# R and pandas leave a row's name without a heading, and give it one when they read it back.
RUN_HEADINGS = (RUN, *OTHER_NAMES[RUN], "...1", "unnamed:_0")
# A heading may say what its table holds, as in cost.vans or QALYs_vans.
COST_WORD, EFFECT_WORD = (
    re.compile(rf"(?<![a-z])(?:{words})(?![a-z])", re.IGNORECASE)
    for words in ("costs?", "effects?|effectiveness|qalys?")
)


class _Wide(NamedTuple):
    label: str
    options: dict[str, list[float]]
    runs: list[str]
    """Empty if the rows have no names."""
    weights: list[float]
    lines: list[int]


def read_pair(costs: tuple[bytes, str], effects: tuple[bytes, str]) -> Draws:
    """Each table is given as its content and its label."""
    if costs[0] == effects[0]:
        raise InputError(
            f"--draws-costs {costs[1]} and --draws-effects {effects[1]} are the same table. Give "
            "the costs to one, and the effects to the other."
        )
    pair = _read(*costs, effects), _read(*effects, costs)
    if len(pair[0].lines) != len(pair[1].lines):
        counts = " but ".join(f"{own.label} has {len(own.lines):,} rows" for own in pair)
        raise InputError(f"{counts}. Both need a row for each run.")
    of_costs, of_effects = _with_same_names(*_less_row_numbers(*pair))
    if len(of_costs.options) < 2:
        raise InputError(
            f"{of_costs.label}: it needs two options or more. If it holds differences from a "
            "comparator, add a column of zeros named baseline to both tables."
        )
    both = f"{of_costs.label} and {of_effects.label}"
    if _ends_in_a_summary([*of_costs.options.values(), *of_effects.options.values()]):
        advise("summary-as-run", files=both)
    rows = _paired_rows(of_costs, of_effects)
    weights = _weights(of_costs, of_effects, rows)
    draws = {
        name: {
            run: (values[first], of_effects.options[name][second], weights[run])
            for run, (first, second) in rows.items()
        }
        for name, values in of_costs.options.items()
    }
    for name, own in draws.items():
        if len(own) > 1 and all(c == e for c, e, _ in own.values()) and any(of_costs.options[name]):
            raise InputError(
                f"{both}: the column {name} is the same in both, so it is no option's cost and "
                f"effect. Remove it, or rename it {RUN} or {WEIGHT}."
            )
    return draws


def _read(content: bytes, label: str, other: tuple[bytes, str]) -> _Wide:
    if not (cells := likeliest_header(content, label)):
        # Options may be named by numbers. Rows of costs and of effects would not be the same.
        first = first_row(content, label)
        cells = first if first == first_row(*other) and len(set(first)) > 1 else []
    if not (names := [column_name(cell) for cell in cells if cell]):
        raise InputError(f"{label}: no header row was found. Add one that names each option.")
    grid = read_grid(content, label, names)
    fields: dict[str, Any] = {}
    header, options = [], []
    has_runs = any(name in RUN_HEADINGS for name in grid.header)
    for position, (name, written) in enumerate(zip(grid.header, grid.written_header, strict=True)):
        if not (name or position) and has_runs:
            header.append("")  # the rows' names, which that column takes the place of
            continue
        if name in RUN_HEADINGS or (not name and not position and any(grid.column(0))):
            name, fields[RUN] = RUN, (Text, ...)
        elif name == WEIGHT:
            fields[WEIGHT] = Weight, ...
        elif name:
            # As messages will call it. A user's own name may not suit the field of a schema.
            name = f"{position + 1}"
            fields[name] = Amount, ...
            options.append((name, unguarded(mended(written, label))))
        elif any(grid.column(position)):
            raise InputError(f"{label}: column {position + 1} has values but no name. Add one.")
        header.append(name)
    if {"scenario", "strategy"}.intersection(grid.header):
        raise InputError(f"{label}: this table has a row for each option. Give it as --draws.")
    _refuse_repeats([option for _, option in options], f"{label}: two columns are named")
    schema = create_model("Run", __base__=Section, **fields)
    grid = without_totals(Grid(header, grid.rows, grid.usual_decimal_mark), {RUN: RUN}, label)
    rows = rows_by_line(grid, label, schema, NO_CHOICE)
    columns = {name: [row[name] for row in rows.values()] for name in fields}
    runs = columns.get(RUN, [])
    _refuse_repeats(runs, f"{label}: two rows are for the run")
    # Such as the options of a table that is the other way round.
    if others := [run for run in runs if "%" in run or not any(map(str.isdigit, run))]:
        raise InputError(
            f"{label}, line {list(rows)[runs.index(others[0])]}: '{others[0]}' is not the number "
            "of a run. Give a row for each run and a column for each option, with no summary."
        )
    values = {option: columns[name] for name, option in options}
    return _Wide(label, values, runs, columns.get(WEIGHT, []), list(rows))


def _refuse_repeats(names: list[str], problem: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{problem} '{name}'. Keep one.")


def _less_row_numbers(costs: _Wide, effects: _Wide) -> tuple[_Wide, _Wide]:
    """Under any heading, a column that counts the rows of both tables is no option."""
    count = len(costs.lines)
    numberings = [*range(count)], [*range(1, count + 1)]
    for name, values in costs.options.items():
        both = sorted(values), sorted(effects.options.get(name, []))
        if count > 1 and not costs.runs + effects.runs and both[0] == both[1] in numberings:
            advise("draws-columns", file=costs.label, columns=f"{name} as {RUN}")
            return _numbered_by(name, costs), _numbered_by(name, effects)
    return costs, effects


def _numbered_by(name: str, table: _Wide) -> _Wide:
    options = dict(table.options)
    return table._replace(runs=[f"{run:.0f}" for run in options.pop(name)], options=options)


def _with_same_names(costs: _Wide, effects: _Wide) -> tuple[_Wide, _Wide]:
    """Columns are matched by name, and never by position."""
    if costs.options.keys() == effects.options.keys():
        return costs, effects
    bare = _bare_names(costs, COST_WORD), _bare_names(effects, EFFECT_WORD)
    is_one_to_one = len(bare[0]) == len(costs.options) == len(effects.options)
    if not is_one_to_one or bare[0].keys() != bare[1].keys():
        raise InputError(
            f"The columns of the two tables do not match: --draws-costs {costs.label} has "
            f"{columns_listed(costs.options)}, and --draws-effects {effects.label} has "
            f"{columns_listed(effects.options)}. Give each option the same name in both."
        )
    matches = {name: (column, bare[1][key][1]) for key, (name, column) in bare[0].items()}
    told = listed(f"{first} with {second}" for first, second in matches.values())
    advise("draws-columns", file=f"{costs.label} and {effects.label}", columns=told)
    return (
        costs._replace(options={name: costs.options[own] for name, (own, _) in matches.items()}),
        effects._replace(options={n: effects.options[own] for n, (_, own) in matches.items()}),
    )


def _bare_names(table: _Wide, word: re.Pattern[str]) -> dict[str, tuple[str, str]]:
    """Each option's name and its column, by a key that ignores case and R's dots for spaces."""
    names = ((word.sub("", column).strip(" ._-()") or column, column) for column in table.options)
    return {re.sub(r"[\s._-]+", " ", name.casefold()): (name, column) for name, column in names}


def _ends_in_a_summary(columns: list[list[float]]) -> bool:
    """Without names for the rows, only the numbers can show one."""
    runs, last = np.array(columns)[:, :-1], np.array(columns)[:, -1]
    if runs.shape[1] < FEWEST_SUMMED or not np.ptp(runs, axis=1).any():
        return False
    return any(np.allclose(last, own, atol=0) for own in (runs.sum(axis=1), runs.mean(axis=1)))


def _paired_rows(costs: _Wide, effects: _Wide) -> dict[str, tuple[int, int]]:
    """Each run's row in both tables: by its name if both have names, and otherwise in order."""
    if costs.runs and effects.runs:
        places = {run: row for row, run in enumerate(effects.runs)}
        if lacking := [run for run in costs.runs if run not in places]:
            raise InputError(
                f"{effects.label} has no row for run {listed(lacking)}, which {costs.label} has. "
                "Give both tables the same runs."
            )
        return {run: (row, places[run]) for row, run in enumerate(costs.runs)}
    count = len(costs.lines)
    in_order = [[str(run) for run in range(first, first + count)] for first in (1, 0)]
    for own, other in ((costs, effects), (effects, costs)):
        if own.runs and own.runs not in in_order:
            raise InputError(
                f"{other.label} does not name its runs, and those of {own.label} do not count up "
                f"from 1, so the rows cannot be paired. Give both a column named {RUN}."
            )
    return {run: (row, row) for row, run in enumerate(in_order[0])}


def _weights(costs: _Wide, effects: _Wide, rows: dict[str, tuple[int, int]]) -> dict[str, float]:
    given = [
        {run: table.weights[both[side]] for run, both in rows.items()}
        for side, table in enumerate((costs, effects))
        if table.weights
    ]
    if given and given[0] != given[-1]:
        raise InputError(
            f"{costs.label} and {effects.label}, column {WEIGHT}: they differ. Keep one of them."
        )
    return given[0] if given else dict.fromkeys(rows, 1.0)
