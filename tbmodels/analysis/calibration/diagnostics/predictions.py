"""Running a finished fit afresh: its best set and its members, at the targets and between them."""

from typing import NamedTuple

import numpy as np

from tbmodels.analysis.calibration.evaluation import Evaluator
from tbmodels.analysis.calibration.problem import Fit, Problem
from tbmodels.analysis.calibration.shared_errors import series_of
from tbmodels.analysis.calibration.targets import build_targets
from tbmodels.analysis.ensembles import Ensemble, planned_runs
from tbmodels.analysis.locations import Location
from tbmodels.analysis.runs import INTERVAL
from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.nan_statistics import quantiles_of_defined
from tbmodels.messages import intervals
from tbmodels.study.study import Study

# The fit that is shown for a stochastic model is a mean of fresh runs, free of the search's luck.
MOST_CHECKING_RUNS = 64
CHECKING_STREAM, PREDICTING_STREAM = 2**40, 2**41
MOST_STOCHASTIC_PREDICTIONS = 200


class Predictions(NamedTuple):
    """`places` are the targets' own, and then each year of the series that have several."""

    places: list[Location]
    at_best: Floats  # (runs, places)
    spread: Floats  # (places, 3): the members' median, lower and upper
    interval: str


def checking_runs(study: Study) -> int:
    """How many fresh runs of the best set give the fitted values."""
    return min(study.backend.usual_runs(study.parameters), MOST_CHECKING_RUNS)


def _series(study: Study, targets: list[Location]) -> list[Location]:
    years: dict[Location, list[int]] = {}
    for at in targets:
        years.setdefault(series_of(at), []).append(at.year)
    return [
        at._replace(year=year, year_position=position)
        for at, own in years.items()
        for position, year in enumerate(study.outcomes[at.outcome].years)
        if min(own) < max(own) and min(own) <= year <= max(own)
    ]


def predict(problem: Problem, study: Study, fit: Fit) -> Predictions:
    """`study` is without the changes that last only while fitting."""
    targets = list(build_targets(study, problem.targets.rows).locations)
    places = targets + _series(study, targets)
    evaluator = Evaluator.of(study, fit.keys, places, problem.seed).with_runs(1)

    def run(stage: str, points: Floats, streams: Integers) -> Floats:
        values = np.empty((len(points), len(places)))
        for block, result in problem.evaluate_in_blocks(stage, points, streams, evaluator):
            values[block] = result.fitted
            reasons = np.where(result.has_failed, result.reasons, "")
            problem.failures.record(stage, points[block], reasons)
        return values

    count = checking_runs(study)
    repeated = np.tile(fit.best, (count, 1))
    at_best = run("Checking the fit", repeated, CHECKING_STREAM + np.arange(count))
    is_random, wanted = study.is_stochastic, study.analyses.calibration.predictions
    if wanted == 0 or (len(fit.points) == 1 and count == 1):
        return Predictions(places, at_best, np.full((len(places), 3), np.nan), intervals.NONE)
    if len(fit.points) == 1:
        values, interval = at_best, intervals.CHANCE
    else:
        if wanted is None and is_random:
            wanted = min(MOST_STOCHASTIC_PREDICTIONS, max(len(fit.points), count))
        members = planned_runs(study, Ensemble({}, fit.weights, {}), wanted, problem.seed).members
        assert members is not None
        rows, repeats = np.unique(members, return_inverse=True)
        if is_random:
            rows, repeats = members, np.arange(len(members))
        streams = PREDICTING_STREAM + np.arange(len(rows))
        values = run("Running the members", fit.points[rows], streams)[repeats]
        interval = intervals.BOTH if is_random else intervals.PARAMETERS
    spread = quantiles_of_defined(values.T, (0.5, *INTERVAL)).T
    return Predictions(places, at_best, spread, interval)
