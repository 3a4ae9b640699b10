"""What WHO's files say of how a country diagnoses TB today."""

from collections.abc import Mapping

from tbmodels.study.countries.counts import (
    Figure,
    by_year,
    derived,
    derived_share,
    latest_ratio,
    recent,
    status_of,
)
from tbmodels.study.countries.parts import Part, Subject, rounded
from tbmodels.tables.published import care as who
from tbmodels.tables.published.burden import Burden
from tbmodels.tables.published.sheets import Sheet

# No register tells which clinical diagnoses are wrong, so these are assumed.
FALSE_IF_CLINICAL, HIGHEST_CLINICAL = 0.25, 0.8
LOWEST_TESTED = 0.01
MOLECULAR = "cascade.molecular_share"


def resistance_testing_of(subject: Subject, sheet: Sheet | None) -> Part:
    """The share of confirmed cases who have a result for rifampicin."""
    columns, part = recent(subject, sheet), Part()
    if sheet is None:
        part.lack = subject.lacking(sheet, "--testing")
    results, cases = by_year(columns, who.WITH_RESULT), by_year(columns, who.NEWLY_CONFIRMED)
    if tested := latest_ratio(results, cases):
        what = "WHO's share of new confirmed cases with a result for rifampicin"
        part.values["cascade.resistance_tested"] = derived_share(tested, what, LOWEST_TESTED)
        part.took(tested.years)
    return part


def add_diagnosis(part: Part, notified: Burden, assumed: Mapping[str, float]) -> None:
    """To the part of the file of notifications. `assumed` are the shipped values."""
    if molecular := _rapid_test_share(notified):
        what = "WHO's share of notified cases who had a rapid test"
        part.values[MOLECULAR] = derived_share(molecular, what)
        part.took(molecular.years)
        assumed = {**assumed, MOLECULAR: part.values[MOLECULAR][0]}
    if ratio := clinical_per_confirmed(notified):
        share, wrongly = _clinical_diagnosis(ratio.value, assumed)
        if share < HIGHEST_CLINICAL:
            premise = f"{FALSE_IF_CLINICAL:.0%} of clinical diagnoses are false"
        else:
            premise = f"those beyond a clinical_share of {HIGHEST_CLINICAL:g} are false"
        what = f"assuming that {premise}, from WHO's {ratio.value:.2f} for each confirmed case"
        part.values["cascade.clinical_share"] = derived(share, ratio.years, what)
        # The digits that matter are those of the small share who are wrongly diagnosed.
        specificity = rounded(1 - rounded(wrongly, 3), 9)
        part.values["cascade.clinical_specificity"] = specificity, status_of(ratio.years, what)
        part.took(ratio.years)


def clinical_per_confirmed(notified: Burden) -> Figure | None:
    """Among new and relapse cases with TB of the lungs."""
    return latest_ratio(by_year(notified, *who.CLINICAL), by_year(notified, *who.CONFIRMED))


def _rapid_test_share(notified: Burden) -> Figure | None:
    """Each year, a country reports one total, or a count for each type of case, or a sample."""
    cases = by_year(notified, who.NOTIFIED)
    by_type = {
        year: count
        for year, count in by_year(notified, *who.RAPID_BY_TYPE).items()
        if all(year in notified[name] for name in who.RAPID_BY_TYPE)
    }
    tested = by_year(notified, who.RAPID) | by_type
    # Once a country has had these tests, 0 stands for no report.
    tested = {year: count for year, count in tested.items() if count} or tested
    shares = (
        latest_ratio(tested, cases),
        latest_ratio(by_year(notified, who.RAPID_IN_SAMPLE), by_year(notified, who.SAMPLE)),
    )
    return max(filter(None, shares), key=lambda own: own.years[-1], default=None)


def _clinical_diagnosis(ratio: float, assumed: Mapping[str, float]) -> tuple[float, float]:
    """Of those with no positive test, the shares who are diagnosed: with TB, and without it."""

    def of_the_mix(measure: str) -> float:
        molecular, microscopy = (
            assumed[f"cascade.{test}_{measure}"] for test in ("molecular", "microscopy")
        )
        return assumed[MOLECULAR] * molecular + (1 - assumed[MOLECULAR]) * microscopy

    # Each count is for one visit by someone with TB.
    tested, others = assumed["cascade.tested_share"], assumed["cascade.others_per_case"]
    true_positives = tested * of_the_mix("sensitivity")
    false_positives = others * tested * (1 - of_the_mix("specificity"))
    clinical = ratio * (true_positives + false_positives)
    share = min((1 - FALSE_IF_CLINICAL) * clinical / (1 - true_positives), HIGHEST_CLINICAL)
    false_clinical = clinical - share * (1 - true_positives)
    return share, min(false_clinical / (others - false_positives), 1.0)
