"""Fit every country in the user's downloads, and write the tables of country-checks.md.

It exits with 1 if a requirement is missed.
"""

import logging
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import country_checks as checks
import country_services as services
import country_trials as trials
import numpy as np
from country_checks import SURVEYS, UNSCALED_DEATHS, Files, assembled, folder_of
from pages import put, table
from rich.console import Console
from rich.progress import track

import tbmodels
from tbmodels.backends.country.plausibility import RANGES
from tbmodels.study.countries.folders import read_folder
from tbmodels.study.countries.targets import FITTED
from tbmodels.tables.published import burden as who

PAGE = "country-checks.md"
# WHO's list for 2021-2025.
HIGH_BURDEN = [
    *("AGO", "BGD", "BRA", "CAF", "CHN", "COD", "COG", "ETH", "GAB", "IDN", "IND", "KEN", "LBR"),
    *("LSO", "MMR", "MNG", "MOZ", "NAM", "NGA", "PAK", "PHL", "PNG", "PRK", "SLE", "THA", "TZA"),
    *("UGA", "VNM", "ZAF", "ZMB"),
]
MOST_RESISTANT = ["KGZ", "MDA"]
FEWEST_PEOPLE, LOWEST_INCIDENCE, EXAMPLE = 1e6, 40, "ZAF"
# The name of each, and the least share of its values that must be within range.
SERIES = {
    who.INCIDENCE: ("Incidence within WHO's bounds", 0.95),
    who.DEATHS: ("Deaths within WHO's bounds", 0.93),
    UNSCALED_DEATHS: ("The same, before they are put on WHO's scale", 0),
    who.NOTIFICATIONS: ("Notifications within 20%", 0.95),
    who.HIV_SHARE: ("Share of cases with HIV within its widened bounds", 0.75),
    who.DEATHS_WITHOUT_HIV: ("Not fitted: deaths without HIV within WHO's bounds", 0),
    who.DEATHS_WITH_HIV: ("Not fitted: deaths with HIV within WHO's bounds", 0),
}
WORST_ERRORS = {
    "last incidence": ("Worst error in the last year's incidence", 0.05),
    "last notifications": ("Worst error in the last three years' notifications", 0.05),
    "last deaths": ("Worst error in the last year's deaths", 0),
}
# The name of each, the error that it allows, and how many countries must be within that.
NEAR = {
    "men": ("Men's share of cases within 3 points", 0.03, 25),
    "resistant new": ("Resistance in new cases within 25%", 0.25, 27),
    "resistant retreated": ("Resistance in retreated cases within 25%", 0.25, 22),
}
YIELDS = {
    "yield today": "Screened contacts who are found to have TB, today",
    "yield of programme": "The same, with a sensitivity of 80%",
}
FEWEST_SURVEYS, FEWEST_ON_LINE, MOST_RUNS = 17, 28, 1500
DOUBTS = {
    "risk_of_infection": "Risk of infection",
    "infected_share": "Share infected",
    "duration": "Duration of disease",
    "hiv_relative_risk": "HIV's ratio",
    "untreated_fatality": "Untreated fatality",
    "untreated_years": "Years from symptoms, untreated",
    "five_year_risk": "Five-year risk after infection",
    "asymptomatic_share": "Share without symptoms",
    "recorded_deaths": "WHO's deaths over the model's",
    "gap_to_line": "The baseline's gap to its line",
}
NATURAL_HISTORY = ("untreated_fatality", "untreated_years", "five_year_risk", "asymptomatic_share")

Results = dict[str, Any]


class Check(NamedTuple):
    name: str
    measured: str
    required: str = ""
    is_met: bool = True

    @property
    def verdict(self) -> str:
        return self.required and ("yes" if self.is_met else "NO")


def last_year(files: Files) -> int:
    return assembled(files, EXAMPLE).subject.years[-1]


def releases_in(folder: Path) -> list[Files]:
    """One for each burden file, with the latest first."""
    burdens = (Path(own.label) for own in read_folder(folder).candidates["burden"])
    return sorted((Files(folder, own) for own in burdens), key=last_year, reverse=True)


def each(label: str, function: Callable[[str], Any], names: Sequence[str]) -> Results:
    with ProcessPoolExecutor() as pool:
        results = track(pool.map(function, names), label, len(names), console=Console(stderr=True))
        return dict(zip(names, results, strict=True))


def is_large(files: Files, code: str) -> bool:
    sheet = folder_of(files).given["burden"]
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


def _closeness(fits: Results) -> Iterator[Check]:
    high = [fit for code in HIGH_BURDEN if (fit := fits.get(code))]
    for column, (name, least) in SERIES.items():
        value, shown = share(high, column)
        yield Check(name, shown, f"{least:.0%} or more" if least else "", value >= least)
    for key, (name, most) in WORST_ERRORS.items():
        worst = max((abs(own) for fit in high for own in fit["errors"][key]), default=np.nan)
        yield Check(name, f"{worst:.1%}", f"{most:.0%} or less" if most else "", worst <= most)
    met = [own for fit in high for own in fit["within"][SURVEYS]]
    yield _counted("Prevalence surveys within their bounds", met, FEWEST_SURVEYS)
    for key, (name, most, fewest) in NEAR.items():
        codes = HIGH_BURDEN if key == "men" else HIGH_BURDEN + MOST_RESISTANT
        errors = [own for code in codes if fits.get(code) for own in fits[code]["errors"][key]]
        yield _counted(name, [abs(own) <= most for own in errors], fewest)
    for key in NATURAL_HISTORY:
        (lower, upper, form), values = RANGES[key], [fit[key] for fit in high]
        shown, limits = (
            f"{a:{form}} to {b:{form}}" for a, b in [(min(values), max(values)), (lower, upper)]
        )
        yield Check(DOUBTS[key], shown, limits, lower <= min(values) and max(values) <= upper)
    met = [fit["gap_to_line"] <= RANGES["gap_to_line"].upper for fit in high]
    yield _counted(
        "The baseline is within 5% of its line in every year to 2035", met, FEWEST_ON_LINE
    )
    for key, name in YIELDS.items():
        yields = [fit["care"][key] for fit in high]
        shown, is_met = (
            f"{min(yields):.1%} to {max(yields):.1%}",
            min(yields) >= 0.01 and max(yields) <= 0.05,
        )
        yield Check(name, shown, "1% to 5%", is_met)
    runs = np.median([fit["runs"] for fit in high])
    yield Check(
        "Median runs for a best fit", f"{runs:,.0f}", f"{MOST_RUNS:,} or fewer", runs <= MOST_RUNS
    )


def _counted(name: str, met: Sequence[bool], fewest: int) -> Check:
    return Check(name, f"{sum(met)} of {len(met)}", f"{fewest} or more", sum(met) >= fewest)


def requirements_table(main: Sequence[Check], others: Mapping[str, Results]) -> str:
    columns = [[own.measured for own in _closeness(fits)] for fits in others.values()]
    rows = [
        [own.name, own.measured, own.required, own.verdict, *more]
        for own, *more in zip(main, *columns, strict=True)
    ]
    return table(["Check", "Measured", "Required", "Met", *others], rows)


def _spread(name: str, values: Sequence[float], form: str = ",.0f") -> Check:
    median, least, most = (f"{own:{form}}" for own in np.percentile(values, [50, 0, 100]))
    return Check(f"{name}: median (range)", f"{median} ({least} to {most})")


def _computation(every: Sequence[Results], main: Results, samples: Results) -> Iterator[Check]:
    fits = [(code, fit) for release in every for code, fit in release.items() if fit]
    code, steepest = max(fits, key=lambda pair: pair[1]["trend"])
    name, trend = f"Steepest yearly rise to 2035, in all {len(fits)} fits", steepest["trend"]
    yield Check(name, f"{trend:.1%} ({code})", "3% or less", trend <= 0.03)
    step = max(main[code]["step"] for code in samples)
    name = "Largest change in any year's incidence at half the step"
    yield Check(name, f"{step:.1%}", "Under 2%", step < 0.02)
    gap = max(own["gap_to_twin"] for own in samples.values())
    name = f"Largest gap to scipy in incidence, deaths or notifications, to {checks.TWIN_YEAR}"
    yield Check(name, f"{gap:.2%}", "1% or less", gap <= 0.01)
    lost = max(own["unaccounted"] for own in [*(fit for _, fit in fits), *samples.values()])
    name = "Largest share of people unaccounted for in a step"
    yield Check(name, f"{lost:.0e}", "Under 1e-9", lost < 1e-9)
    for name, key, form in (
        ("Runs for a posterior", "model_runs", ",.0f"),
        ("Its effective draws, on the worst parameter", "effective_sample_size", ",.0f"),
        ("Its R-hat, on the worst parameter", "r_hat", ".3f"),
    ):
        yield _spread(name, [own[key] for own in samples.values()], form)


def release_row(files: Files, results: Results) -> list[object]:
    fits = [fit for fit in results.values() if fit]
    name = f"`{files.burden.name}`, to {last_year(files)}"
    return [name, len(results), len(fits), len(results) - len(fits), share(fits, *FITTED)[1]]


def sense_table(latest: Results, high: Sequence[str], others: Sequence[str]) -> str:
    groups = (high, others)
    counts = [
        Counter(n for code in own if latest[code] for n in latest[code]["implausible"])
        for own in groups
    ]
    rows = [[name, *(own[key] for own in counts)] for key, name in DOUBTS.items()]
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


def contradictions_table(fits: Results) -> str:
    doubted = (fit for code in HIGH_BURDEN if (fit := fits.get(code)))
    doubted = (fit for fit in doubted if "recorded_deaths" in fit["implausible"])
    rows = [
        [
            fit["name"],
            f"{fit['dying if missed']:.0%}",
            f"{fit['untreated_fatality']:.0%}",
            f"{fit['recorded_deaths']:.2f}",
        ]
        for fit in sorted(doubted, key=lambda own: own["recorded_deaths"])
    ]
    header = [
        "Country",
        "Missed cases who die, by WHO's series",
        "Untreated adults who die, in the fit",
    ]
    return table([*header, "`disease.recorded_deaths`"], rows)


def prediction_table(errors: Results) -> str:
    rows = []
    for column in checks.PREDICTED:
        every = np.array([own[column] for own in errors.values() if column in own])
        medians = [f"{own:.1%}" for own in np.median(every, axis=0)]
        nearer = [f"{(own < every[:, -1]).sum()} of {len(every)}" for own in every.T[:-1]]
        rows.append([FITTED[column][2].capitalize(), *medians, *nearer])
    header = ["Median error for 2019", "`trend`", "`services_held`", "A log-linear line"]
    return table([*header, "`trend` beats the line in", "`services_held` does in"], rows)


def vaccine_table(samples: Results) -> str:
    rows = []
    for noun, published in (("cases", "65.5 (55.6 to 76.0)"), ("deaths", "7.9 (7.3 to 8.5)")):
        rows.append([noun.capitalize(), published])
        for baseline in checks.BASELINES:
            effects = [own["averted"][baseline] for own in samples.values()]
            averted = np.array([own[f"{noun}_averted"] for own in effects])
            percent = np.array([own[f"{noun}_averted_percent"] for own in effects])
            overall = averted.sum() / (averted / percent).sum()
            rows[-1].append(f"{averted.sum() / 1e6:.1f}, or {overall:.0f}%")
    header = ["Millions averted, 2025-2050", "Clark et al., in 105 countries"]
    return table([*header, f"Here, in {len(samples)}: `trend`", "`services_held`"], rows)


def trial_results(files: Files, variant: str) -> list[str]:
    viet_nam, south_africa = (
        checks.best_fit(assembled(files, code), variant or None).best for code in ("VNM", "ZAF")
    )
    courses = ({"regimen": "6H", "duration_years": 1.0}, {"regimen": "6H"})
    return [
        *(f"{trials.act3(viet_nam, tested):.2f}" for tested in (0.8, 0.4)),
        *(f"{trials.rangaka(south_africa, own):.2f}" for own in courses),
        *(
            trials.rounds_needed(viet_nam, own)
            for own in (trials.SPUTUM, trials.BOTH, trials.X_RAY)
        ),
    ]


def trials_table(files: Files) -> str:
    published = {
        "ACT3: the ratio of prevalence, if 80% are tested each year": "0.56",
        "The same, if 40% are": "0.56",
        "Rangaka: the ratio of cases after 12 months of isoniazid": "0.63 (0.41 to 0.94)",
        "The same, after the six months of `6H`": "",
        "Schwalb: yearly rounds of a sputum test that are needed": "At least 6",
        "The same, of X-ray and then a sputum test": "At least 6",
        "The same, of X-ray alone": "3",
    }
    results = each("Trials", partial(trial_results, files), ["", "spectrum"])
    rows = zip(published, published.values(), *results.values(), strict=True)
    return table(["Study", "Published", "Here", "Under `spectrum`"], rows)


def variants_table(files: Files) -> str:
    names = ["", *(tbmodels.load("country").analyses.sensitivity.variants or ())]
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
    effects = [f"`{name}` averts" for name in checks.COMPARED]
    return table(["Variant", "Deviance", "Incidence in 2035", *effects], rows)


def main(folder: Path) -> int:
    logging.disable(logging.WARNING)
    every = {}
    for files in releases_in(folder):
        codes = [own.code for own in folder_of(files).countries]
        every[files] = each(files.burden.name, partial(checks.fitted, files, None), codes)
    # A release may have no estimates for a high-burden country. The latest with most is the main.
    files = max(every, key=lambda own: sum(bool(every[own].get(code)) for code in HIGH_BURDEN))
    fits = every[files]
    high = [code for code in HIGH_BURDEN if fits.get(code)]
    others = [code for code in fits if code not in HIGH_BURDEN and is_large(files, code)]
    beside = {
        "Under `spectrum`": each(
            "Spectrum", partial(checks.fitted, files, "spectrum"), high + MOST_RESISTANT
        ),
        **{f"With data to {last_year(own)}": every[own] for own in every if own != files},
    }
    samples = each("Posteriors", partial(checks.posterior, files), high)
    errors = each("Fits to 2014", partial(checks.prediction_errors, files), high)

    closeness = list(_closeness(fits))
    value, shown = share((fits[code] for code in others), *FITTED)
    name = f"The four fitted series within range, in {len(others)} other countries"
    more = [Check(name, shown, "85% or more", value >= 0.85)]
    more += _computation(list(every.values()), fits, samples)
    sheets = folder_of(files).sheets_for(EXAMPLE)
    used = ", ".join(f"`{Path(own.label).name}`" for own in list(sheets.values())[1:]) or "none"
    header = ["WHO's file", "Countries", "Fitted", "Refused", "Fitted series within range"]
    tables = {
        "releases": table(header, map(release_row, every, every.values()))
        + f"\n\nThe rest of this page is for the data to {last_year(files)}, unless it says "
        f"otherwise. The other files were: {used}.",
        "requirements": requirements_table(closeness, beside),
        "computation": table(
            ["Check", "Measured", "Required", "Met"], ([*own[:3], own.verdict] for own in more)
        ),
        "sense": sense_table(fits, high, others),
        "contradictions": contradictions_table(fits),
        "care": services.comparison_table([fits[code]["care"] for code in high]),
        "households": services.households_table(checks.best_fit(assembled(files, EXAMPLE)).best),
        "predictions": prediction_table(errors),
        "trials": trials_table(files),
        "vaccine": vaccine_table(samples),
        "variants": variants_table(files),
    }
    for name, text in tables.items():
        put(PAGE, name, text)
        print(text, end="\n\n")
    return int(any(own.verdict == "NO" for own in [*closeness, *more]))


if __name__ == "__main__":
    try:
        sys.exit(main(Path(sys.argv[1]).expanduser()))
    except tbmodels.InputError as error:
        sys.exit(f"Error: {error}")
