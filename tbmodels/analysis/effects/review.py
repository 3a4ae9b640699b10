"""Telling the user what a table of effects covers: which years, which people, which runs."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from tbmodels.advice import listed
from tbmodels.advice.uncoded import uncoded_note, uncoded_warning
from tbmodels.analysis.effects.contrasts import Comparison
from tbmodels.analysis.effects.estimates import Cell, Effects
from tbmodels.analysis.ensembles import FEWEST_EFFECTIVE_SAMPLES, Ensemble, effective_size
from tbmodels.analysis.planning.idleness import review_scenarios
from tbmodels.analysis.runs import Runs
from tbmodels.analysis.spread import tell_chance_shares
from tbmodels.core.programmes.kinds import HORIZON, Delivered, named_programmes, programmes_of
from tbmodels.messages.formatting import period
from tbmodels.messages.intervals import BOTH, NONE, PARAMETERS, WORDINGS
from tbmodels.study.study import Study
from tbmodels.tables.output import Table

# Much of what a programme averts comes later than this.
FEW_YEARS = 10


def by_label(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """For each label, the names that have it, listed."""
    names: dict[str, list[str]] = {}
    for label, name in pairs:
        names.setdefault(label, []).append(name)
    return {label: listed(own) for label, own in names.items()}


def review_plan(comparison: Comparison, measures: Sequence[str], window: range | None) -> None:
    """Before any run. `measures` and `window` are those that the user asked for."""
    study, cells = comparison.study, comparison.cells
    counts_years = any(cell.measure.over or not cell.measure.years for cell in cells)
    last_year = max(contrast.window[-1] for contrast in comparison.contrasts)
    review_scenarios(study, comparison.scenarios, last_year if counts_years else None)
    present = {cell.measure.name.lower() for cell in cells}
    if absent := [name for name in measures if name.lower() not in present]:
        uncoded_warning(f"There is no row for {listed(absent)}, which has none of those groups.")
    if bare := {c.scenario for c in comparison.contrasts} - {cell.scenario for cell in cells}:
        uncoded_warning(
            f"There is no row for {listed(sorted(bare))}, which has none of those measures."
        )
    _review_windows(comparison, window)
    _review_own_years(comparison)
    _review_people(cells)
    _review_comparators(comparison)
    _review_planned_numbers_needed(comparison)
    tell_horizon(study, last_year)
    warned = ((cell.measure.warning, cell.scenario) for cell in cells if cell.measure.warning)
    for warning, names in by_label(warned).items():
        uncoded_warning(f"For {names}: {warning}")


def tell_horizon(study: Study, last_year: int) -> None:
    shipped_last = study.shipped_values.get("years", {}).get("last", last_year)
    if last_year > shipped_last and (held := study.backend.held_constant(study.parameters)):
        has_series = bool(getattr(study.parameters, "art_series", ()))
        uncoded_note(
            f"This runs to {last_year}, past the model's data, and is not a forecast. There, "
            f"{held}." + " But ART follows art_series, and keeps its last coverage." * has_series
        )


def _start(comparison: Comparison, *names: str) -> float:
    arms = (scenario for scenario in comparison.scenarios if scenario.name in names)
    return min(
        (start for arm in arms for start in comparison.study.starts(arm).values()), default=0
    )


def _review_windows(comparison: Comparison, window: range | None) -> None:
    following = {cell.scenario for cell in comparison.cells if cell.measure.over}
    contrasts = [contrast for contrast in comparison.contrasts if contrast.scenario in following]
    windows = by_label((period(own.window), own.scenario) for own in contrasts)
    if len(windows) > 1:
        told = "; ".join(f"{years} for {names}" for years, names in windows.items())
        uncoded_warning(
            f"The rows have different windows, so their effects cannot be compared: {told}. "
            "For one window, add --window."
        )
    early = [
        own.scenario
        for own in contrasts
        if 0 < _start(comparison, own.scenario, own.versus) < own.window[0]
    ]
    if early:
        uncoded_note(
            f"For {listed(early)}, an arm starts before the window. What it averts in those "
            "earlier years is not counted, but what follows from them is."
        )
    study, arms = comparison.study, {arm.name: arm.intervention for arm in comparison.scenarios}
    if short := [
        own
        for own in contrasts * (not window and study.years[-1] < HORIZON)
        if named_programmes(arms[own.scenario]) and len(own.window) < FEW_YEARS
    ]:
        uncoded_note(
            f"For {listed(own.scenario for own in short)}, nothing after {short[0].window[-1]} is "
            f"counted. For the later effects, add --window {short[0].window[0]}-{HORIZON}."
        )
    if window and not contrasts:
        uncoded_warning("--window is ignored, because each of these measures has years of its own.")


def _review_own_years(comparison: Comparison) -> None:
    fixed = [
        (cell, cell.measure.years)
        for cell in comparison.cells
        if cell.measure.years and not cell.measure.over
    ]
    if fixed and len(fixed) < len(comparison.cells):
        names = listed(cell.measure.name for cell, _ in fixed)
        uncoded_note(f"Some measures have years of their own, and not the window's: {names}.")
    starts = {c.scenario: _start(comparison, c.scenario, c.versus) for c in comparison.contrasts}
    blind = [
        (cell, years)
        for cell, years in fixed
        if not cell.measure.describes_comparator and starts[cell.scenario] >= years[-1]
    ]
    if blind:
        uncoded_warning(
            f"{listed(cell.measure.name for cell, _ in blind)} can show little or none of the "
            f"effect of {listed(cell.scenario for cell, _ in blind)}: the start is in or after "
            f"{min(years[-1] for _, years in blind)}, when the measurement ends."
        )


def _review_comparators(comparison: Comparison) -> None:
    comparators = {own.scenario: own.versus for own in comparison.contrasts}
    if len(names := by_label((versus, name) for name, versus in comparators.items())) > 1:
        # A combination beside its parts invites a sum, so there this is a warning.
        is_mixed = any(
            comparators.get(part, versus) != versus
            for name, versus in comparators.items()
            for part in comparison.study.scenarios.parts_of(name)
        )
        told = "; ".join(f"{versus} for {own}" for versus, own in names.items())
        tell = uncoded_warning if is_mixed else uncoded_note
        tell(f"The rows have different comparators: {told}. For one comparator, use --versus.")


def _review_people(cells: Sequence[Cell]) -> None:
    limited = {cell.measure.name for cell in cells if cell.measure.counts_only}
    counted = by_label(
        (f"only {only}" if (only := cell.measure.counts_only) else "all TB", cell.scenario)
        for cell in cells
        if cell.measure.name in limited
    )
    told = "; ".join(f"{what} for {names}" for what, names in counted.items())
    if len(counted) > 1:
        uncoded_warning(
            f"The rows count different people, so their effects cannot be compared: {told}."
        )
    elif counted:
        uncoded_note(f"Cases and deaths averted count {next(iter(counted))}.")


def warn_of_few_sets(ensemble: Ensemble) -> None:
    if (
        np.ptp(ensemble.weights)
        and (worth := effective_size(ensemble.weights)) < FEWEST_EFFECTIVE_SAMPLES
    ):
        uncoded_warning(
            f"The ensemble's weights make it worth only {worth:.1f} parameter sets, too few for a "
            "95% range. Calibrate with more --samples, or --method auto."
        )


def review_fit(study: Study, ensemble: Ensemble | None) -> None:
    """A doubt about a fit is a doubt about every result that comes from it."""
    if unfitted := study.backend.why_unfitted(study.parameters):
        warnings = [unfitted] * (ensemble is None or ensemble.is_shipped)
    else:
        warnings = study.backend.doubts_of_fit(study.parameters)
    for warning in filter(None, [*warnings, ensemble.change_warning if ensemble else ""]):
        uncoded_warning(warning)


def tell_sets(study: Study, ensemble: Ensemble | None, runs: Runs) -> None:
    review_fit(study, ensemble)
    if ensemble is None or runs.members is None:
        return
    ran, size = len(np.unique(runs.members)), len(ensemble.weights)
    told = f"{ran:,} of the {size:,}" if ran < size else f"the {size:,}"
    warn_of_few_sets(ensemble)
    if ensemble.warning:
        uncoded_warning(ensemble.warning)
    if ensemble.is_shipped:
        uncoded_note(
            f"The result is over {told} shipped parameter sets. For one set alone, add "
            "--ensemble none."
        )
    elif ran < size:
        uncoded_note(f"The result is over {told} parameter sets of the ensemble, drawn by weight.")


def tell_interval(table: Table) -> None:
    for kind in table.distinct("interval"):
        if kind != NONE:
            advice = " To average chance out, add --replicates." * (kind == BOTH)
            uncoded_note(WORDINGS[kind].full + advice)


def review_effects(effects: Effects, every_group: bool) -> None:
    """After the runs. Unless the user named groups, each measure's first is what matters."""
    # A measure that has a warning of its own needs no second reason.
    is_plain = np.array([not cell.measure.warning for cell in effects.cells])
    is_plain &= ~effects.is_number_needed
    is_main = np.array([every_group or c.group == c.measure.groups[0] for c in effects.cells])
    labels, runs = np.array([str(cell) for cell in effects.cells]), len(effects.kept)
    missing = np.isnan(effects.quotients).sum(axis=1)
    for rows, tell in ((is_main, uncoded_warning), (~is_main, uncoded_note)):
        if (empty := rows & is_plain & (missing == runs)).any():
            tell(
                f"Undefined, with nothing to divide by, and so left empty: {listed(labels[empty])}."
            )
        if (partly := rows & (missing > 0) & (missing < runs)).any():
            told = listed(
                f"{missing[row]} of {runs} for {labels[row]}"
                for row in sorted(np.flatnonzero(partly), key=lambda row: -missing[row])
            )
            tell(f"Runs in which a value is undefined are left out of its summary: {told}.")
    _review_numbers_needed(effects)
    study, planned = effects.study, effects.runs
    if planned.replicates > 1 and planned.interval_kind(study) == PARAMETERS:
        shares = effects.chance_shares()[is_main]
        tell_chance_shares(labels[is_main].tolist(), shares, planned.replicates)


def _review_planned_numbers_needed(comparison: Comparison) -> None:
    study, arms = comparison.study, {arm.name: arm for arm in comparison.scenarios}
    services = Counter(cell.scenario for cell in comparison.cells if cell.measure.number_needed_of)
    early, mixed = [], []
    for name, versus, window in (own for own in comparison.contrasts if own.scenario in services):
        pair = arms[name].intervention, arms[versus].intervention
        own, theirs = map(programmes_of, pair)
        added = {key: programme for key, programme in own.items() if programme != theirs.get(key)}
        starts = study.starts(arms[name])
        models_own = starts.keys() - own.keys()
        if len({repr(arm.model_dump(exclude={"policy", "programmes"})) for arm in pair}) == 1:
            models_own = set()
        givers = [key for key, programme in added.items() if isinstance(programme, Delivered)]
        own_services = [study.backend.own_services(arm) for arm in pair]
        if own_services[0] and own_services[0] != own_services[1]:
            givers += models_own
        if any(starts[key] < window[0] for key in givers):
            early.append(name)
        if services[name] > 1 or len({each.kind for each in added.values()} | models_own) > 1:
            mixed.append(name)
    if early:
        uncoded_warning(
            f"For {listed(early)}, services are given before the window. A number needed leaves "
            "them out, but counts what they go on to avert, so it may be too low."
        )
    if mixed:
        uncoded_note(
            f"For {listed(mixed)}, a number needed sets one service against the cases that the "
            "whole scenario averts. For that service's own, compare with the scenario without it."
        )


def _review_numbers_needed(effects: Effects) -> None:
    if not effects.is_number_needed.any():
        return
    table, labels = effects.table(), np.array([str(cell) for cell in effects.cells])
    if (no_more := effects.is_number_needed & np.isnan(effects.denominators).all(axis=1)).any():
        uncoded_warning(
            f"There is no {listed(labels[no_more])}, because the scenario does not give clearly "
            "more of that service than its comparator, in the window and in every run."
        )
    needed = effects.is_number_needed & ~no_more
    if (none := needed & np.isnan(table["estimate"])).any():
        uncoded_warning(f"No cases are averted, so there is no {listed(labels[none])}.")
    if (unbounded := needed & ~none & np.isnan(table["upper"])).any():
        uncoded_note(
            f"Some runs avert no cases, so the range of {listed(labels[unbounded])} has no upper "
            "end, which is left empty."
        )
