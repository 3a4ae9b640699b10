"""What `make countries` measures in one country. Each compares a run with the publisher's file."""

import logging
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import country_services as services
import country_trials as trials
import numpy as np

import tbmodels
from tbmodels.backends.country.plausibility import checked_values, implausible
from tbmodels.core.compartments.ledger import ledger_of
from tbmodels.study.countries.assembly import Assembled, assemble
from tbmodels.study.countries.folders import Folder, read_folder
from tbmodels.study.countries.targets import FITTED, hiv_shares, widened_share
from tbmodels.study.countries.writing import parameter_file
from tbmodels.tables.published import burden as who
from tbmodels.tables.published.sheets import Estimate

NOTIFICATION_RANGE, LAST_YEARS = 0.2, 3
CUT_YEAR, PREDICTED_YEAR, LINE_YEARS = 2014, 2019, 5
PREDICTED = (who.INCIDENCE, who.NOTIFICATIONS, who.DEATHS)
UNFITTED = {who.DEATHS_WITHOUT_HIV: "hiv_negative", who.DEATHS_WITH_HIV: "hiv_positive"}
SURVEYS, UNSCALED_DEATHS = "pulmonary_prevalence", "unscaled deaths"
BASELINES = (None, "services-held")
COMPARED = ("adolescent-vaccine", "yearly-screening")
TWIN_YEAR = 2030


class Files(NamedTuple):
    folder: Path
    burden: Path


@cache
def folder_of(files: Files) -> Folder:
    logging.disable(logging.WARNING)
    return read_folder(files.folder, burden=files.burden)


def assembled(files: Files, code: str, last_year: int | None = None) -> Assembled:
    return assemble(code, folder_of(files).sheets_for(code), last_year)


def study_of(found: Assembled, variant: str | None = None) -> tbmodels.Study:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "country.toml"
        file.write_text(parameter_file(found), "utf-8")
        return tbmodels.load(file, variant=variant)


def best_fit(found: Assembled, variant: str | None = None) -> tbmodels.FitTable:
    return tbmodels.calibrate(study_of(found, variant), method="likelihood", jobs=1)


def _series(run: tbmodels.Table, outcome: str, group: str = "all") -> dict[int, float]:
    rows = run.where(outcome=outcome, group=group)
    return dict(zip(rows["year"].tolist(), rows["value"].tolist(), strict=True))


def _range(column: str, estimate: Estimate) -> tuple[float, float]:
    if column == who.HIV_SHARE:
        estimate = widened_share(estimate)
    if estimate.lower is None or estimate.upper is None:
        return estimate.value * (1 - NOTIFICATION_RANGE), estimate.value * (1 + NOTIFICATION_RANGE)
    return estimate.lower, estimate.upper


def _within(run: tbmodels.Table, burden: who.Burden, recorded: float) -> dict[str, list[bool]]:
    ours = {column: _series(run, outcome, group) for column, (outcome, group, _) in FITTED.items()}
    ours[UNSCALED_DEATHS] = {year: own / recorded for year, own in ours[who.DEATHS].items()}
    people = _series(run, "population")
    burden = burden | {who.HIV_SHARE: hiv_shares(burden), UNSCALED_DEATHS: burden[who.DEATHS]}
    for column, group in UNFITTED.items():
        deaths = _series(run, "tb_deaths", group)
        ours[column] = {year: 1e5 * deaths[year] / people[year] for year in people}
    return {
        column: [
            low <= values[year] <= high
            for year, estimate in burden[column].items()
            for low, high in [_range(column, estimate)]
        ]
        for column, values in ours.items()
    }


def unaccounted_share(study: tbmodels.Study, scenario: str) -> float:
    """The most people whom any step gains or loses other than by births, deaths and migration."""
    model, years = study.backend.declare(study.parameters), study.parameters.years
    ledger = ledger_of(model, study.intervention(scenario), years.last, years.reference)
    return ledger.unaccounted_share


def _ratios(fit: tbmodels.FitTable, outcome: str, group: str = "all") -> list[float]:
    rows = fit.where(outcome=outcome, group=group)
    return [row["fitted"] / row["target"] for row in rows if row["target"]]


def _errors(fit: tbmodels.FitTable) -> dict[str, list[float]]:
    """As shares of the last targets, but in points for men. A list is empty without a target."""
    ratios = {
        "last incidence": _ratios(fit, "tb_incidence")[-1:],
        "last notifications": _ratios(fit, "tb_notifications")[-LAST_YEARS:],
        "last deaths": _ratios(fit, "tb_mortality")[-1:],
        "resistant new": _ratios(fit, "share_of_cases", "resistant")[-1:],
        "resistant retreated": _ratios(fit, "share_of_retreated", "resistant"),
    }
    men = [row["fitted"] - row["target"] for row in fit.where(group="male")]
    return {name: [own - 1 for own in each] for name, each in ratios.items()} | {"men": men}


def _dying_if_missed(burden: who.Burden, fatality_if_notified: float) -> float:
    """What WHO's own figures for the last year imply of the cases who are not notified."""
    year = max(burden[who.INCIDENCE])
    cases, notified, deaths = (burden[own].get(year, Estimate(np.nan)).value for own in PREDICTED)
    missed = cases - notified
    return (deaths - fatality_if_notified * notified) / missed if missed > 0 else np.nan


def fitted(files: Files, variant: str | None, code: str) -> dict[str, Any] | None:
    """None if the country is refused."""
    try:
        found = assembled(files, code)
    except tbmodels.InputError:
        return None
    fit = best_fit(found, variant)
    run, parameters = tbmodels.simulate(fit.best, jobs=1), fit.best.parameters
    halved = tbmodels.simulate(fit.best, set={"steps_per_year": 24}, outcome="tb_incidence", jobs=1)
    incidence = [list(_series(own, "tb_incidence").values()) for own in (run, halved)]
    burden = found.subject.burden
    return {
        "name": found.subject.country.name,
        "within": _within(run, burden, parameters.disease.recorded_deaths)
        | {SURVEYS: fit.where(outcome=SURVEYS)["within"].tolist()},
        "errors": _errors(fit),
        "dying if missed": _dying_if_missed(burden, parameters.treatment.fatality.hiv_negative),
        "runs": fit.diagnostics["model_runs"],
        "implausible": implausible(parameters),
        "step": np.abs(np.divide(*incidence) - 1).max(),
        "unaccounted": unaccounted_share(fit.best, "baseline"),
        "care": services.measured(fit.best, found),
        **checked_values(parameters),
    }


def posterior(files: Files, code: str) -> dict[str, Any]:
    fit = tbmodels.calibrate(study_of(assembled(files, code)), jobs=1)
    vaccinated = tbmodels.load(fit.best, set=trials.CLARK)
    checked = {"unaccounted": unaccounted_share(vaccinated, "clark")}
    checked["gap_to_twin"] = _gap_to_twin(tbmodels.load(fit.best, set={"years.last": TWIN_YEAR}))
    averted = {name: trials.clark(tbmodels.load(vaccinated, variant=name)) for name in BASELINES}
    return {**fit.diagnostics, **checked, "averted": averted}


def _gap_to_twin(study: tbmodels.Study) -> float:
    run = tbmodels.simulate(study, group="all", jobs=1)
    plain = study.backend.twin(study.parameters, study.intervention("baseline"))
    names = [FITTED[column][0] for column in PREDICTED]
    return max(np.abs(run.where(outcome=own)["value"] / plain[own][0] - 1).max() for own in names)


def prediction_errors(files: Files, code: str) -> Mapping[str, tuple[float, ...]]:
    """Those of each baseline and of a log-linear trend, as shares of WHO's value."""
    best = best_fit(assembled(files, code, CUT_YEAR)).best
    runs = [tbmodels.simulate(best, variant=name, group="all", jobs=1) for name in BASELINES]
    burden, errors = assembled(files, code).subject.burden, {}
    for column in PREDICTED:
        known = {year: own.value for year, own in burden[column].items() if own.value}
        years = [year for year in known if CUT_YEAR - LINE_YEARS < year <= CUT_YEAR]
        if len(years) > 1 and PREDICTED_YEAR in known:
            line = np.polyfit(years, np.log([known[year] for year in years]), 1)
            every = [_series(run, FITTED[column][0])[PREDICTED_YEAR] for run in runs]
            every.append(np.exp(np.polyval(line, PREDICTED_YEAR)))
            errors[column] = tuple(abs(own / known[PREDICTED_YEAR] - 1) for own in every)
    return errors


def under_variant(files: Files, code: str, variant: str) -> list[float]:
    """The deviance, incidence in 2035, and two effects, in the best fit."""
    fit = best_fit(assembled(files, code), variant or None)
    incidence = _series(tbmodels.simulate(fit.best, outcome="tb_incidence", jobs=1), "tb_incidence")
    options: dict[str, Any] = {"measure": "cases_averted_percent", "group": "all", "jobs": 1}
    effects = tbmodels.intervene(fit.best, scenario=list(COMPARED), **options)
    return [fit.diagnostics["deviance"], incidence[2035], *effects["estimate"]]
