"""Refit each model under each paper's progression, and write the tables in progression.md.

`make progression` runs this. Each fit has a folder, so an interrupted run goes on where it was.
"""

import logging
import sys
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from pages import put, table
from scipy.stats import chi2

import tbmodels
from tbmodels.analysis.ensembles import FEWEST_EFFECTIVE_SAMPLES
from tbmodels.core.errors import NoFitError

Cell = dict[str, Any]

WIDENING = 3
NOISY_FIT = {"calibration.auto": {"waves": 4, "runs_per_wave": 450, "samples": 400}}
NOISY_EFFECT = {"runs": 40, "replicates": 4}
# A fit is poor if a true model would reach its deviance less often than this.
POOR_FIT = 0.01


class Question(NamedTuple):
    scenario: str
    measure: str
    shown: Callable[[float], float]
    transmission: str
    settings: dict[str, Any]
    size: dict[str, Any]
    fitted: tuple[str, ...] = ("",)
    """The keys that are fitted start with one of these."""
    variants: tuple[str, ...] = ()


QUESTIONS = {
    "thibela": Question(
        *("trial", "measured_incidence_impact_percent", float),
        "transmission.contact_rate_per_year",
        settings={"calibration.auto.samples": 400},
        size={},
        fitted=("transmission.", "progression.", "ipt.cure.", "ipt.reinfection_protection."),
        variants=("trial-levels",),
    ),
    "clinic": Question(
        *("queue-outdoor", "cases_averted_percent", float),
        *("transmission.per_minute", NOISY_FIT, NOISY_EFFECT),
    ),
    "zamstar": Question(
        *("household-a", "prevalence_ratio", lambda ratio: 100 * (1 - ratio)),
        *("transmission.community_per_year", NOISY_FIT, NOISY_EFFECT),
        fitted=(
            *("progression.reactivation_per_year", "progression.fast_risk_ratio", "transmission."),
            *("hiv.household_risk_ratio", "hiv.peak_", "disease.detection"),
        ),
    ),
    "vaccine": Question(
        *("mine-targeted", "mine_to_community_ratio", float),
        "transmission.per_year",
        # The twin has no time since infection, which is the very thing that the forms differ in.
        NOISY_FIT
        | {"calibration.while_fitting": {"engine": "individual", "population.size": 50000}},
        NOISY_EFFECT,
    ),
}


def transmission_prior(study: tbmodels.Study, form: str) -> dict[str, Any]:
    usual = study.analyses.priors[QUESTIONS[study.model].transmission]
    lower, upper = usual.lower / WIDENING, usual.upper * WIDENING
    if study.model == "vaccine":  # beyond this its population collapses, and a run takes a minute
        lower, upper = usual.lower, usual.upper * (1 if form == "vaccine" else 2)
    return {"lower": lower, "upper": upper, "distribution": "log-uniform"}


def study_of(model: str, form: str) -> tbmodels.Study:
    question = QUESTIONS[model]
    variants = [*question.variants, f"progression-{form}"]
    study = tbmodels.load(model, variant=variants, set=question.settings)
    keys = [key for key in study.analyses.priors if key.startswith(question.fitted)]
    changes = {
        f"priors.{question.transmission}": transmission_prior(study, form),
        "calibration.method": "auto",
        "calibration.auto.parameters": [key for key in keys if not study.replaced_among([key])],
        "calibration.predictions": 0,
    }
    return tbmodels.load(study, set=changes)


def refitted(model: str, form: str, folder: Path) -> Cell:
    """Empty if no fit was found."""
    question = QUESTIONS[model]
    try:
        fit = tbmodels.calibrate(study_of(model, form), out=folder / f"{model}-{form}")
    except NoFitError:
        return {}
    effects = tbmodels.intervene(
        ensemble=fit, scenario=question.scenario, measure=question.measure, **question.size
    )
    return {**next(iter(effects)), **fit.diagnostics}


def faults_of(cell: Cell) -> list[str]:
    faults = {
        "poor fit": cell["deviance"] > chi2.isf(POOR_FIT, cell["targets"]),
        "not confirmed": not (cell["converged"] and cell.get("emulator_confirmed", True)),
        "rough": cell["effective_sample_size"] < FEWEST_EFFECTIVE_SAMPLES,
    }
    return [name for name, applies in faults.items() if applies]


def effect_of(cell: Cell) -> str:
    if not cell:
        return "No fit"
    shown, digits = QUESTIONS[cell["model"]].shown, 2 if cell["model"] == "vaccine" else 1
    middle = f"{shown(cell['estimate']):.{digits}f}"
    lower, upper = (
        f"{end:.{digits}f}" for end in sorted(shown(cell[k]) for k in ("lower", "upper"))
    )
    marks = [f"**{fault}**" for fault in faults_of(cell) if fault != "rough"]
    return "; ".join([f"{middle} ({lower} to {upper})", *marks])


def quality_of(cell: Cell) -> str:
    if not cell:
        return "No fit"
    met = f"{cell['targets_within_range']} of {cell['targets']}"
    figures = [met, f"{cell['deviance']:,.0f}", f"{cell['effective_sample_size']:.0f}"]
    return "; ".join([*figures, *(f"**{fault}**" for fault in faults_of(cell))])


def write_tables(cells: dict[tuple[str, str], Cell]) -> None:
    header = ["Model", *(f"`progression-{form}`" for form in QUESTIONS)]
    for name, text_of in (("effects", effect_of), ("quality", quality_of)):
        rows = ([f"`{m}`", *(text_of(cells[m, form]) for form in QUESTIONS)] for m in QUESTIONS)
        put("progression.md", name, table(header, rows))


def main(folder: Path) -> None:
    logging.basicConfig(format="%(message)s")
    cells = {}
    for model, form in product(QUESTIONS, repeat=2):
        print(f"Fitting {model} under progression-{form}.", file=sys.stderr)
        cells[model, form] = refitted(model, form, folder)
    write_tables(cells)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
