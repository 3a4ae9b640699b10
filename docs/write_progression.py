"""Refit each model under each paper's progression, and write the table in progression.md.

`make progression` runs this. Each fit has a folder, so an interrupted run goes on where it was.
"""

import json
import sys
from pathlib import Path
from typing import Any, NamedTuple

import tbmodels
from tbmodels.core.errors import NoFitError

WIDENING = 3
NOISY_FIT = {"calibration.auto": {"waves": 4, "runs_per_wave": 450, "samples": 400}}
NOISY_EFFECT = {"runs": 40, "replicates": 4}


class Question(NamedTuple):
    scenario: str
    measure: str
    transmission: str
    settings: dict[str, Any]
    size: dict[str, Any]


QUESTIONS = {
    "thibela": Question(
        "trial", "measured_incidence_impact_percent", "transmission.contact_rate_per_year", {}, {}
    ),
    "clinic": Question(
        "queue-outdoor", "cases_averted_percent", "transmission.per_minute", NOISY_FIT, NOISY_EFFECT
    ),
    "zamstar": Question(
        "household-a", "prevalence_ratio", "transmission.community_per_year", NOISY_FIT,
        NOISY_EFFECT,
    ),
    # The twin has no time since infection, which is the very thing that the forms differ in.
    "vaccine": Question(
        "mine-targeted", "mine_to_community_ratio", "transmission.per_year",
        NOISY_FIT | {"calibration.while_fitting.engine": "individual"}, NOISY_EFFECT,
    ),
}  # fmt: skip
# ZAMSTAR's text holds most values within 2.5% either way, or uses them only in the visits.
ZAMSTAR_FITS = (
    "progression.reactivation_per_year", "progression.fast_risk_ratio", "transmission.",
    "hiv.household_risk_ratio", "hiv.peak_", "disease.detection",
)  # fmt: skip


def study_of(model: str, form: str) -> tbmodels.Study:
    question = QUESTIONS[model]
    study = tbmodels.load(model, variant=f"progression-{form}")
    priors, usual = study.analyses.priors, study.analyses.priors[question.transmission]
    keys = [key for key in priors if not study.replaced_among([key])]
    changes = {
        f"priors.{question.transmission}": {
            "lower": usual.lower / WIDENING,
            "upper": usual.upper * WIDENING,
            "distribution": "log-uniform",
        },
        "calibration.method": "auto",
        "calibration.auto.parameters": [
            key for key in keys if model != "zamstar" or key.startswith(ZAMSTAR_FITS)
        ],
        "calibration.predictions": 0,
    }
    return tbmodels.load(tbmodels.load(study, set=question.settings), set=changes)


def refitted(model: str, form: str, folder: Path) -> dict[str, Any]:
    question = QUESTIONS[model]
    try:
        fit = tbmodels.calibrate(study_of(model, form), out=folder / f"{model}-{form}")
    except NoFitError as error:
        return {"failure": str(error)}
    effects = tbmodels.intervene(
        ensemble=fit, scenario=question.scenario, measure=question.measure, **question.size
    )
    return {**next(iter(effects)), **fit.diagnostics}
