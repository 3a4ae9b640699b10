"""Run the clinic model with the paper's printed values, and write the table in models/clinic.md."""

import numpy as np
from pages import put, table

import tbmodels

MODEL, RUNS = "clinic-as-printed", 40
# Label, then the outcome, group and year, a factor on it, its target and the paper's fit.
ROWS = [
    ("Population growth, 2015-2019, %", ("population_growth", "all", 2019), 100, "3.4", "3.3"),
    ("Incidence in 2011, per 100,000", ("tb_incidence", "all", 2011), 1, "1,433", "1,194"),
    ("Incidence in 2018, per 100,000", ("tb_incidence", "all", 2018), 1, "658", "631"),
    (
        "TB deaths with HIV in 2018, per 100,000 adults",
        ("tb_mortality_per_population", "hiv_positive", 2018),
        1,
        "92",
        "101",
    ),
    (
        "Death on treatment, without MDR, %",
        ("treatment_death", "drug_susceptible", 2017),
        100,
        "11",
        "11",
    ),
    (
        "Drop-out from treatment, without MDR, %",
        ("treatment_dropout", "drug_susceptible", 2017),
        100,
        "11",
        "11",
    ),
    (
        "Change in men's HIV prevalence, 2020-2030, %",
        ("hiv_prevalence_change", "male", 2030),
        100,
        "-16",
        "-16",
    ),
    ("Disease from clinics in 2019, %", ("clinic_share_of_disease", "all", 2019), 100, "", "7.6"),
]


def main() -> None:
    study = tbmodels.load(MODEL)
    runs = tbmodels.simulate(study, runs=RUNS, jobs=1)

    def mean(outcome: str, group: str, year: int | None) -> float:
        return float(np.nanmean(runs.where(outcome=outcome, group=group, year=year)["value"]))

    targets, met = study.analyses.targets, 0
    for target in targets:
        value = float(target.value or 0)
        margin = study.analyses.calibration.tolerance * abs(value)
        lower = value - margin if target.lower is None else float(target.lower)
        upper = value + margin if target.upper is None else float(target.upper)
        met += lower <= mean(target.outcome, target.group, target.year) <= upper
    rows = [["Targets met", "", "", f"{met} of {len(targets)}"]]
    for label, place, factor, aim, published in ROWS:
        digits = 0 if factor == 1 else 1
        rows.append([label, aim, published, f"{factor * mean(*place):,.{digits}f}"])
    header = ["Result", "Target", "The paper's fit", f"`{MODEL}`"]
    put("models/clinic.md", "printed", table(header, rows))


if __name__ == "__main__":
    main()
