"""The tables and warnings that describe a fit, whatever method made it."""

from collections.abc import Sequence

import numpy as np

from tbmodels.advice import listed
from tbmodels.analysis.calibration.diagnostics.information import Information
from tbmodels.analysis.calibration.diagnostics.predictions import Predictions
from tbmodels.analysis.calibration.priors import cumulative
from tbmodels.analysis.calibration.problem import Failures, Fit
from tbmodels.analysis.calibration.targets import Targets
from tbmodels.analysis.ensembles import FEWEST_EFFECTIVE_SAMPLES
from tbmodels.analysis.runs import INTERVAL
from tbmodels.core.arrays import Floats
from tbmodels.core.nan_statistics import mean_of_defined, variance_of_defined
from tbmodels.results.fits import FIT_COLUMNS, PREDICTED, TRAJECTORY_COLUMNS
from tbmodels.study.study import Study
from tbmodels.tables.output import Table

# One target in twenty falls outside a 95% range by chance; a fit is poor well beyond that.
POOR_FIT_SHARE = 0.1
# As shares of the prior's range: a single estimate is on a bound, an ensemble is piled against it.
ON_BOUND, AGAINST_BOUND = 0.002, 0.05
# A share of a peaked prior, which leaves about three standard deviations.
FAR_OUT = 0.002
# A share of the range that the likelihood's slopes imply.
NARROW_BOOTSTRAP = 0.5
# Chance of this many of a target's standard deviations widens its range by 12%.
NOTABLE_NOISE = 0.5


def fit_table(
    study: Study, targets: Targets, predictions: Predictions, order: Sequence[int]
) -> Table:
    count = len(targets.rows)
    fitted = mean_of_defined(predictions.at_best.T)[:count]
    numbers = np.column_stack([targets.value, targets.lower, targets.upper, fitted]).tolist()
    within, spreads = targets.within(fitted).tolist(), predictions.spread[:count].tolist()
    table = Table.from_rows(
        (*FIT_COLUMNS, *PREDICTED, "interval"),
        (
            (
                study.model,
                at.outcome,
                at.qualified_group,
                at.year,
                *four,
                is_in,
                *three,
                predictions.interval,
            )
            for at, four, is_in, three in zip(
                targets.locations, numbers, within, spreads, strict=True
            )
        ),
    )
    return Table({name: table[name][list(order)] for name in table.columns})


def trajectories_table(
    study: Study, targets: Targets, predictions: Predictions, order: Sequence[int]
) -> Table:
    numbers = np.column_stack([mean_of_defined(predictions.at_best.T), predictions.spread]).tolist()
    rows = list(zip(predictions.places, numbers, strict=True))[len(targets.rows) :]
    series = [targets.locations[position]._replace(year=0, year_position=0) for position in order]
    rows.sort(key=lambda row: series.index(row[0]._replace(year=0, year_position=0)))
    return Table.from_rows(
        TRAJECTORY_COLUMNS,
        (
            (
                study.model,
                at.outcome,
                at.qualified_group,
                at.year,
                *four,
                study.outcomes[at.outcome].unit,
                predictions.interval,
            )
            for at, four in rows
        ),
    )


def ensemble_table(fit: Fit, keys: Sequence[str]) -> Table:
    columns = dict(zip(fit.keys, fit.points.T, strict=True))
    members = {"member": np.arange(len(fit.points)), "weight": fit.weights, "score": fit.scores}
    return Table(members | {key: columns[key] for key in keys})


def _quantiles(fit: Fit) -> Floats:
    """Median, lower and upper of each parameter, shape (keys, 3)."""
    quantiles = (0.5, *INTERVAL)
    return np.quantile(fit.points, quantiles, axis=0, weights=fit.weights, method="inverted_cdf").T


def estimates_table(study: Study, fit: Fit, information: Information, keys: Sequence[str]) -> Table:
    names = ("parameter", "best", "median", "lower", "upper", "profile_lower", "profile_upper")
    rows = {}
    for key, best, spread in zip(
        fit.keys, fit.best.tolist(), _quantiles(fit).tolist(), strict=True
    ):
        prior = study.analyses.priors[key]
        spread = spread if len(fit.points) > 1 else [np.nan] * 3
        profile = fit.profile.get(key, (np.nan, np.nan))
        narrowing = information.narrowing.get(key, np.nan)
        rows[key] = (key, best, *spread, *profile, prior.lower, prior.upper, narrowing)
    return Table.from_rows(
        (*names, "prior_lower", "prior_upper", "narrowing"), [rows[key] for key in keys]
    )


def failures_table(fit: Fit, failures: Failures, keys: Sequence[str]) -> Table:
    table = Table.from_rows(("stage", "reason", *fit.keys), failures.rows)
    return Table({name: table[name] for name in ("stage", "reason", *keys)})


def noise_warnings(study: Study, targets: Targets, runs: Floats) -> list[str]:
    """For a method that scores a stochastic model's own runs. `runs` are single, at one point."""
    settings = study.analyses.calibration
    noise = np.nan_to_num(np.sqrt(variance_of_defined(runs.T) / settings.runs) / targets.sd)
    if (worst := noise.max()) <= NOTABLE_NOISE:
        return []
    effect = (
        "The best values share the luck of one set of random numbers"
        if settings.method == "likelihood"
        else "That chance counts as error in the data, so ranges are up to "
        f"{np.hypot(1, worst):.1f} times as wide as those for the model's mean"
    )
    return [
        f"By chance alone, the model's {targets.locations[int(noise.argmax())]} varies by "
        f"{worst:.1f} standard deviations of its target. {effect}. Use --method auto, or more "
        "--runs."
    ]


def bootstrap_warnings(study: Study, fit: Fit) -> list[str]:
    """Refits barely move a parameter that has no data, a count of 0, or its best on a bound."""
    count = fit.diagnostics.get("bootstrap_data_sets", 0)
    if not count:
        return []
    if count < FEWEST_EFFECTIVE_SAMPLES:
        return [f"{count} data sets are too few for a 95% range. Raise --bootstrap."]
    if fit.posterior is None:
        priors = (study.analyses.priors[key] for key in fit.keys)
        least = ON_BOUND * np.array([prior.upper - prior.lower for prior in priors])
    else:
        least = NARROW_BOOTSTRAP * np.ptp(np.quantile(fit.posterior, INTERVAL, axis=0), axis=0)
    hold = study.analyses.calibration.likelihood.hold
    widths = zip(fit.keys, np.ptp(_quantiles(fit), axis=1), least, strict=False)
    narrow = [key for key, own, low in widths if own < low and not (hold and hold.parameter == key)]
    warning = (
        f"The bootstrap's range may be far too narrow for {listed(narrow)}. Refits hardly move a "
        "parameter that sits on a bound, or that the data do not inform. Use --profile, or "
        "--method auto."
    )
    return [warning] * bool(narrow)


def fit_warnings(
    study: Study, fit: Fit, targets: Targets, fitted: Floats, by_chance: int, failures: Failures
) -> list[str]:
    warnings = list(fit.warnings)
    outside = int((~targets.within(fitted)).sum())
    if outside > POOR_FIT_SHARE * len(fitted):
        worst = targets.locations[int(np.nan_to_num(targets.misses(fitted), nan=np.inf).argmax())]
        warnings.append(
            f"The fit is poor: {outside} of {len(fitted)} targets are outside their range. The "
            f"furthest is {worst}."
            + f" Chance in the runs that checked the fit could explain {by_chance}."
            * (by_chance > 0)
        )
    is_sample = study.analyses.calibration.method != "likelihood"
    centres, margin = (_quantiles(fit)[:, 0], AGAINST_BOUND) if is_sample else (fit.best, ON_BOUND)
    bounded, far_out = [], []
    for key, centre in zip(fit.keys, centres, strict=True):
        prior = study.analyses.priors[key]
        # A peaked prior's outer quantiles can be far from its bounds.
        flat = {"distribution": "log-uniform" if prior.is_logarithmic else "uniform"}
        place = cumulative(prior.model_copy(update=flat), centre)
        if not margin < place < 1 - margin:
            bounded.append(f"{key} ({prior.lower if place < 0.5 else prior.upper:g})")
        elif prior.sd and not FAR_OUT < cumulative(prior, centre) < 1 - FAR_OUT:
            far_out.append(f"{key} ({centre:.3g})")
    if far_out:
        warnings.append(
            f"These parameters are far out in a tail of their prior, so the data and the prior "
            f"disagree: {', '.join(far_out)}."
        )
    if bounded:
        warnings.append(f"These parameters sit on a bound of their prior: {', '.join(bounded)}.")
    if failures.count:
        warnings.append(
            f"{failures.count:,} draws failed, the first because {failures.rows[0][1]}."
        )
    if failures.undefined:
        warnings.append(
            f"In {failures.undefined.total():,} draws the model had no value for "
            f"{listed(failures.undefined)}, with nobody to count there. They did not fail, but "
            "cannot match that target. More people or --runs make this rarer."
        )
    return warnings
