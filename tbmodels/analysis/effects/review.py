"""Advice on what a table of effects covers: which years, which people, and which runs."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from tbmodels.advice import about, advise, coded, give, listed
from tbmodels.analysis.effects.contrasts import Comparison
from tbmodels.analysis.effects.estimates import Cell, Effects
from tbmodels.analysis.ensembles import FEWEST_EFFECTIVE_SAMPLES, Ensemble, effective_size
from tbmodels.analysis.planning.idleness import review_scenarios
from tbmodels.analysis.runs import Runs
from tbmodels.analysis.spread import tell_chance_shares
from tbmodels.core.programmes.kinds import HORIZON, WithProgrammes, named_programmes, programmes_of
from tbmodels.core.programmes.programme import Delivered
from tbmodels.messages.intervals import PARAMETERS
from tbmodels.study.study import Study

# Much of what a programme averts comes later than this.
FEW_YEARS = 10


def review_plan(comparison: Comparison, measures: Sequence[str], window: range | None) -> None:
    """Before any run. `measures` and `window` are those that the user asked for."""
    study, cells = comparison.study, comparison.cells
    counts_years = any(cell.measure.over or not cell.measure.years for cell in cells)
    last_year = max(contrast.window[-1] for contrast in comparison.contrasts)
    review_scenarios(study, comparison.scenarios, last_year if counts_years else None)
    present = {cell.measure.name.lower() for cell in cells}
    if absent := [name for name in measures if name.lower() not in present]:
        advise("measure-without-rows", measures=listed(absent))
    if bare := {c.scenario for c in comparison.contrasts} - {cell.scenario for cell in cells}:
        advise("scenario-without-rows", scenarios=listed(sorted(bare)))
    _review_windows(comparison, window)
    _review_own_years(comparison)
    _review_people(cells)
    _review_likeness(comparison)
    _review_planned_numbers_needed(comparison)
    tell_horizon(study, last_year)
    for cell in cells:
        if cell.measure.warning:
            with about(cell.scenario):
                give(coded(cell.measure.warning, "model-warning"))


def tell_horizon(study: Study, last_year: int) -> None:
    """Say what the model holds constant, in a run that goes past its data."""
    shipped_last = study.shipped_values.get("years", {}).get("last", last_year)
    if last_year > shipped_last and (held := study.backend.held_constant(study.parameters)):
        if getattr(study.parameters, "art_series", ()):
            held += ". But ART follows art_series, and keeps its last coverage"
        advise("past-the-data", year=last_year, held=held)


def _start(comparison: Comparison, *names: str) -> float:
    arms = (scenario for scenario in comparison.scenarios if scenario.name in names)
    return min(
        (start for arm in arms for start in comparison.study.starts(arm).values()), default=0
    )


def _review_windows(comparison: Comparison, window: range | None) -> None:
    following = {cell.scenario for cell in comparison.cells if cell.measure.over}
    contrasts = [contrast for contrast in comparison.contrasts if contrast.scenario in following]
    early = [
        own.scenario
        for own in contrasts
        if 0 < _start(comparison, own.scenario, own.versus) < own.window[0]
    ]
    if early:
        advise("starts-before-window", scenarios=listed(early))
    arms = {arm.name: arm.intervention for arm in comparison.scenarios}
    if not window and comparison.study.years[-1] < HORIZON:
        for name, _, years in contrasts:
            if named_programmes(arms[name]) and len(years) < FEW_YEARS:
                with about(name):
                    advise("short-window", first=years[0], last=years[-1], horizon=HORIZON)
    if window and not contrasts:
        advise(
            "ignored-option",
            option="--window",
            reason="each of these measures has years of its own",
        )


def _review_own_years(comparison: Comparison) -> None:
    fixed = [
        (cell, cell.measure.years)
        for cell in comparison.cells
        if cell.measure.years and not cell.measure.over
    ]
    starts = {c.scenario: _start(comparison, c.scenario, c.versus) for c in comparison.contrasts}
    blind = [
        (cell, years)
        for cell, years in fixed
        if not cell.measure.describes_comparator and starts[cell.scenario] >= years[-1]
    ]
    if blind:
        advise(
            "measured-too-early",
            measures=listed(cell.measure.name for cell, _ in blind),
            scenarios=listed(cell.scenario for cell, _ in blind),
            year=min(years[-1] for _, years in blind),
        )


def _review_likeness(comparison: Comparison) -> None:
    """Rows are ranked, and a reader takes that as a fair comparison."""
    following = {cell.scenario for cell in comparison.cells if cell.measure.over}
    fixes = {}
    if len({own.window for own in comparison.contrasts if own.scenario in following}) > 1:
        fixes["years"] = "--window"
    if len({own.versus for own in comparison.contrasts}) > 1:
        fixes["comparators"] = "--versus"
    if fixes:
        advise("unlike-rows", what=listed(fixes), options=listed(fixes.values()))


def _review_people(cells: Sequence[Cell]) -> None:
    limited = {cell.measure.name for cell in cells if cell.measure.counts_only}
    counted = [cell for cell in cells if cell.measure.name in limited]
    if len({cell.measure.counts_only for cell in counted}) > 1:
        narrow = [cell for cell in counted if cell.measure.counts_only]
        names = listed(cell.scenario for cell in narrow)
        advise("different-people", scenarios=names, counted=narrow[0].measure.counts_only)
    elif counted:
        advise("some-cases-counted", counted=counted[0].measure.counts_only)


def warn_of_few_sets(ensemble: Ensemble) -> None:
    """Unequal weights can leave a large ensemble worth only a few sets."""
    if (
        np.ptp(ensemble.weights)
        and (worth := effective_size(ensemble.weights)) < FEWEST_EFFECTIVE_SAMPLES
    ):
        advise("few-effective-sets", worth=worth)


def review_fit(study: Study, ensemble: Ensemble | None) -> None:
    """A doubt about a fit is a doubt about every result from it."""
    if not (unfitted := study.backend.why_unfitted(study.parameters)):
        give(*study.doubts())
    elif ensemble is None or ensemble.is_shipped:
        give(coded(unfitted, "model-warning"))
    if ensemble:
        give(*ensemble.doubts_of_fit)


def review_sets(study: Study, ensemble: Ensemble | None, runs: Runs) -> None:
    """Say which parameter sets run, and whether they suit the study."""
    review_fit(study, ensemble)
    if ensemble is None or runs.members is None:
        return
    warn_of_few_sets(ensemble)
    give(*ensemble.misfit)
    ran, size = len(np.unique(runs.members)), len(ensemble.weights)
    if ensemble.is_shipped or ran < size:
        advise("shipped-sets" if ensemble.is_shipped else "sampled-sets", ran=ran, size=size)


def review_effects(effects: Effects, every_group: bool) -> None:
    """After the runs. Unless the user named groups, each measure's first is what matters."""
    # A measure that has a warning of its own needs no second reason.
    is_plain = np.array([not cell.measure.warning for cell in effects.cells])
    is_plain &= ~effects.is_number_needed
    is_main = np.array([every_group or c.group == c.measure.groups[0] for c in effects.cells])
    labels, runs = np.array([str(cell) for cell in effects.cells]), len(effects.kept)
    missing = np.isnan(effects.quotients).sum(axis=1)
    is_empty, is_partial = is_plain & (missing == runs), (missing > 0) & (missing < runs)
    if (is_main & is_empty).any():
        advise("undefined-effect", rows=listed(labels[is_main & is_empty]))
    if (is_main & is_partial).any():
        most = missing[is_main & is_partial].max()
        advise("runs-left-out", rows=listed(labels[is_main & is_partial]), most=most, runs=runs)
    if (others := ~is_main & (is_empty | is_partial)).any():
        advise("undefined-in-groups", rows=listed(labels[others]))
    _review_numbers_needed(effects)
    study, planned = effects.study, effects.runs
    if study.is_stochastic and runs == 1:
        advise("one-run")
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
        if len({repr(arm.model_dump(exclude={*WithProgrammes.model_fields})) for arm in pair}) == 1:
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
        advise("services-before-window", scenarios=listed(early))
    if mixed:
        advise("shared-number-needed", scenarios=listed(mixed))


def _review_numbers_needed(effects: Effects) -> None:
    if not effects.is_number_needed.any():
        return
    table, labels = effects.table(), np.array([str(cell) for cell in effects.cells])
    if (no_more := effects.is_number_needed & np.isnan(effects.denominators).all(axis=1)).any():
        advise("no-extra-service", rows=listed(labels[no_more]))
    needed = effects.is_number_needed & ~no_more
    if (none := needed & np.isnan(table["estimate"])).any():
        advise("no-cases-averted", rows=listed(labels[none]))
    if (unbounded := needed & ~none & np.isnan(table["upper"])).any():
        advise("no-upper-end", rows=listed(labels[unbounded]))
