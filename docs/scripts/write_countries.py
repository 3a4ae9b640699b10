"""Fit every country in the user's downloads, and write the tables of country-checks.md.

It exits with 1 if a requirement is missed.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import country_checks as checks
import numpy as np
from country_checks import SURVEYS, Files, sheets_of
from pages import put, table
from rich.console import Console
from rich.progress import track

import tbmodels
from tbmodels.backends.country.plausibility import RANGES
from tbmodels.study.countries.assembly import assemble
from tbmodels.study.countries.targets import FITTED
from tbmodels.tables.published import burden as who

PAGE = "country-checks.md"
# WHO's list for 2021-2025.
HIGH_BURDEN = [
    *("AGO", "BGD", "BRA", "CAF", "CHN", "COD", "COG", "ETH", "GAB", "IDN", "IND", "KEN", "LBR"),
    *("LSO", "MMR", "MNG", "MOZ", "NAM", "NGA", "PAK", "PHL", "PNG", "PRK", "SLE", "THA", "TZA"),
    *("UGA", "VNM", "ZAF", "ZMB"),
]
FEWEST_PEOPLE, LOWEST_INCIDENCE, EXAMPLE = 1e6, 40, "ZAF"
PATTERNS = {
    "demography": "*pop*",
    "hiv": "*hiv*",
    "art": "*art*",
    "surveys": "*svy*",
    "ages": "*age_sex*",
}
SERIES = {
    who.INCIDENCE: ("Incidence within WHO's bounds", 0.95),
    who.DEATHS: ("Deaths within WHO's bounds", 0.95),
    who.NOTIFICATIONS: ("Notifications within 20%", 0.95),
    who.HIV_SHARE: ("Share of cases with HIV within its widened bounds", 0.75),
    SURVEYS: ("Prevalence surveys within their bounds", 0),
    who.DEATHS_WITHOUT_HIV: ("Not fitted: deaths without HIV within WHO's bounds", 0),
    who.DEATHS_WITH_HIV: ("Not fitted: deaths with HIV within WHO's bounds", 0),
}
DOUBTS = ("Risk of infection", "Share infected", "Duration of disease", "HIV's ratio", "Trend")

Results = dict[str, Any]


def last_year(files: Files, name: str) -> int:
    return assemble(EXAMPLE, sheets_of(files)).parts[name].last_year or 0


def releases_in(folder: Path) -> list[Files]:
    """The latest first. Of several files of one kind, that whose data end last is used."""
    burdens = sorted(folder.glob("TB_burden_countries*"))
    if not burdens:
        raise SystemExit(f"{folder} has no file whose name starts with TB_burden_countries.")
    burdens.sort(key=lambda file: -last_year(Files(file, ()), "burden"))
    optional = []
    for name, pattern in PATTERNS.items():
        found = {file: Files(burdens[0], ((name, file),)) for file in sorted(folder.glob(pattern))}
        optional += (
            [(name, max(found, key=lambda file: last_year(found[file], name)))] if found else []
        )
    return [Files(file, tuple(optional)) for file in burdens]


def each(label: str, function: Callable[[str], Any], names: Sequence[str]) -> Results:
    with ProcessPoolExecutor() as pool:
        results = track(pool.map(function, names), label, len(names), console=Console(stderr=True))
        return dict(zip(names, results, strict=True))


def is_large(files: Files, code: str) -> bool:
    sheet = sheets_of(files)["burden"]
    burden = who.read_burden(sheet, next(own for own in sheet.places.countries if own.code == code))
    if not (burden[who.POPULATION] and burden[who.INCIDENCE]):
        return False
    people, incidence = (
        burden[own][max(burden[own])].value for own in (who.POPULATION, who.INCIDENCE)
    )
    return people > FEWEST_PEOPLE and incidence >= LOWEST_INCIDENCE


def share(fits: Iterable[Results | None], *columns: str) -> tuple[float, str]:
    met = [own for fit in fits if fit for column in columns for own in fit["within"][column]]
    return (sum(met) / len(met), f"{np.mean(met):.1%} of {len(met):,}") if met else (0, "No data")


def row(name: str, shown: str, required: str = "", is_met: bool = True) -> list[str]:
    return [name, shown, required, required and ("yes" if is_met else "NO")]


def requirements(
    every: Sequence[Results], others: Sequence[str], samples: Results
) -> list[list[str]]:
    high, rows = [every[0][code] for code in samples], []
    for column, (name, least) in SERIES.items():
        value, shown = share(high, column)
        rows.append(row(name, shown, f"{least:.0%} or more" if least else "", value >= least))
    value, shown = share((every[0][code] for code in others), *FITTED)
    name = f"The four fitted series together, in {len(others)} other countries"
    rows.append(row(name, shown, "85% or more", value >= 0.85))
    fits = [(code, fit) for release in every for code, fit in release.items() if fit]
    code, steepest = max(fits, key=lambda pair: pair[1]["trend"])
    name, trend = f"Steepest yearly rise to 2035, in all {len(fits)} fits", steepest["trend"]
    rows.append(row(name, f"{trend:.1%} ({code})", "3% or less", trend <= 0.03))
    step = max(fit["step"] for fit in high)
    rows.append(
        row(
            "Largest change in any year's incidence at half the step",
            f"{step:.1%}",
            "Under 2%",
            step < 0.02,
        )
    )
    gap = max(own["gap_to_twin"] for own in samples.values())
    name = "Largest gap to scipy's solution, in any year's incidence, deaths or notifications"
    rows.append(row(name, f"{gap:.2%}", "1% or less", gap <= 0.01))
    lost = max(own["unaccounted"] for own in [*(fit for _, fit in fits), *samples.values()])
    rows.append(
        row(
            "Largest share of people unaccounted for in a step",
            f"{lost:.0e}",
            "Under 1e-9",
            lost < 1e-9,
        )
    )
    for name, values in {
        "Runs for a best fit": [fit["runs"] for fit in high],
        "Runs for a posterior": [own["model_runs"] for own in samples.values()],
        "Its effective draws, on the worst parameter": [
            own["effective_sample_size"] for own in samples.values()
        ],
    }.items():
        rows.append(
            row(
                f"{name}: median (range)",
                "{:,.0f} ({:,.0f} to {:,.0f})".format(*np.percentile(values, [50, 0, 100])),
            )
        )
    return rows


def release_row(files: Files, results: Results) -> list[object]:
    fits = [fit for fit in results.values() if fit]
    name = f"`{files.burden.name}`, to {last_year(files, 'burden')}"
    return [name, len(results), len(fits), len(results) - len(fits), share(fits, *FITTED)[1]]


def sense_table(latest: Results, high: Sequence[str], others: Sequence[str]) -> str:
    groups = (high, others)
    counts = [
        Counter(n for code in own if latest[code] for n in latest[code]["implausible"])
        for own in groups
    ]
    rows = [[name, *(own[key] for own in counts)] for name, key in zip(DOUBTS, RANGES, strict=True)]
    return table(
        [
            "Outside its range",
            *(
                f"Of {len(own)} {n}"
                for own, n in zip(groups, ("high-burden", "others"), strict=True)
            ),
        ],
        rows,
    )


def prediction_table(errors: Results) -> str:
    rows = []
    for column in checks.PREDICTED:
        pairs = np.array([own[column] for own in errors.values() if column in own])
        model, line = (f"{own:.1%}" for own in np.median(pairs, axis=0))
        nearer = f"{(pairs[:, 0] < pairs[:, 1]).sum()} of {len(pairs)}"
        rows.append([FITTED[column][2].capitalize(), model, line, nearer])
    return table(
        ["Median error for 2019", "The model", "A log-linear trend", "The model is nearer in"], rows
    )


def vaccine_table(samples: Results) -> str:
    rows = []
    for noun, published in (("cases", "65.5 (55.6 to 76.0)"), ("deaths", "7.9 (7.3 to 8.5)")):
        averted = np.array([own[f"{noun}_averted"] for own in samples.values()])
        percent = np.array([own[f"{noun}_averted_percent"] for own in samples.values()])
        overall = averted.sum() / (averted / percent).sum()
        shares = f"{overall:.0f}% ({percent.min():.0f}% to {percent.max():.0f}%)"
        rows.append([noun.capitalize(), published, f"{averted.sum() / 1e6:.1f}", shares])
    header = [
        "Averted, 2025-2050",
        "Clark et al., millions in 105 countries",
        f"Here, millions in {len(samples)}",
    ]
    return table([*header, "Share of the baseline's (range over countries)"], rows)


def variants_table(files: Files) -> str:
    names = ["", *tbmodels.load("country").own_variants]
    results = each("Variants", partial(checks.under_variant, files, EXAMPLE), names)
    rows = [
        [
            f"`{name}`" if name else "None",
            f"{deviance:.1f}",
            f"{level:.0f}",
            *(f"{own:.1f}%" for own in shares),
        ]
        for name, (deviance, level, *shares) in results.items()
    ]
    effects = [f"`{name}` averts" for name in ("adolescent-vaccine", "yearly-screening")]
    return table(["Variant", "Deviance", "Incidence in 2035", *effects], rows)


def main(folder: Path) -> int:
    releases = releases_in(folder)
    latest, every = releases[0], []
    for files in releases:
        codes = [own.code for own in sheets_of(files)["burden"].places.countries]
        every.append(each(files.burden.name, partial(checks.fitted, files), codes))
    others = [code for code in every[0] if code not in HIGH_BURDEN and is_large(latest, code)]
    # A release may have no estimates for one of them.
    high = [code for code in HIGH_BURDEN if every[0].get(code)]
    samples = each("Posteriors", partial(checks.posterior, latest), high)
    errors = each("Fits to 2014", partial(checks.prediction_errors, latest), high)
    rows = requirements(every, others, samples)
    used = ", ".join(f"`{file.name}`" for _, file in latest.optional) or "none"
    header = ["WHO's file", "Countries", "Fitted", "Refused", "Fitted series within range"]
    tables = {
        "releases": table(header, map(release_row, releases, every))
        + f"\n\nThe other files were: {used}.",
        "requirements": table(["Check", "Measured", "Required", "Met"], rows),
        "sense": sense_table(every[0], high, others),
        "predictions": prediction_table(errors),
        "vaccine": vaccine_table(samples),
        "variants": variants_table(latest),
    }
    for name, text in tables.items():
        put(PAGE, name, text)
        print(text, end="\n\n")
    return int(any(own[-1] == "NO" for own in rows))


if __name__ == "__main__":
    try:
        sys.exit(main(Path(sys.argv[1]).expanduser()))
    except tbmodels.InputError as error:
        sys.exit(f"Error: {error}")
