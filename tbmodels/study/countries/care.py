"""What WHO's files say of a country's treatment, extrapulmonary TB and resistance."""

from tbmodels.advice import worded
from tbmodels.study.countries.counts import (
    FEWEST_PATIENTS,
    Figure,
    by_year,
    derived,
    derived_share,
    recent,
    total,
    years_with,
)
from tbmodels.study.countries.parts import DERIVED, Part, Subject
from tbmodels.study.countries.targets import target_entry, widened_share
from tbmodels.tables.published import care as who
from tbmodels.tables.published.burden import HIV_SHARE, Burden
from tbmodels.tables.published.sheets import Sheet

# Of those who are lost during treatment, the share who are not cured.
UNCURED_IF_LOST = 0.35
# WHO has one cohort with HIV, most of whom get ART. Those who do not are taken to have this risk.
OFF_ART_ODDS = 2.0
HIGHEST_FATALITY, HIGHEST_FAILURE, HIGHEST_EXTRAPULMONARY, HIGHEST_SECOND_LINE = 0.4, 0.3, 0.7, 0.95
SUCCESS_RANGE = 0.1, 0.99
# WHO's bounds on resistance are often those of sampling alone, and its methods have changed.
RESISTANCE_RANGE, EARLIER_RANGE, RESISTANCE_POINTS = 0.2, 0.5, 0.001


def _cohort(columns: Burden, cohort: str) -> tuple[float, float, list[int]] | None:
    """Of those whose outcome is known: the share who died, and that of the rest who are uncured."""
    names = [f"{cohort}_{end}" for end in who.ENDINGS]
    years = years_with(columns, f"{cohort}_succ", f"{cohort}_died")
    cured, failed, died, lost = (
        (total(columns, years, name) for name in names) if years else [0] * 4
    )
    if (survivors := cured + failed + lost) < FEWEST_PATIENTS:
        return None
    uncured = min((failed + UNCURED_IF_LOST * lost) / survivors, HIGHEST_FAILURE)
    return died / (survivors + died), uncured, years


def _share_of_cohort(columns: Burden, name: str, cohort: str) -> Figure | None:
    """In the years of the cohort's other outcomes."""
    pooled = years_with(columns, f"{cohort}_succ", f"{cohort}_died")
    years = [own for own in pooled if own in columns[name] and own in columns[f"{cohort}_coh"]]
    if (patients := total(columns, years, f"{cohort}_coh")) < FEWEST_PATIENTS:
        return None
    return Figure(total(columns, years, name) / patients, years)


def success_of(columns: Burden, cohort: str) -> Figure | None:
    """As WHO counts it, so those who were not evaluated count against it."""
    return _share_of_cohort(columns, f"{cohort}_succ", cohort)


def _hiv_share(subject: Subject, columns: Burden, has_hiv: bool) -> tuple[float, str] | None:
    if not has_hiv:
        return 0.0, f"{DERIVED}: the model of this country has no HIV"
    share = _share_of_cohort(columns, f"{who.WITH_HIV}_coh", who.EVERYONE)
    # Some countries write 0 for no report, and some repeat their whole cohort.
    if share and 0 < share.value < 1:
        return derived_share(share, "WHO's cohort with HIV, over that of all new and relapse cases")
    if percents := by_year(subject.burden, HIV_SHARE):
        year = max(percents)
        return derived(percents[year] / 100, [year], "WHO's share of cases with HIV")
    return None


def treatment_of(
    subject: Subject, sheet: Sheet | None, has_resistance: bool, has_hiv: bool
) -> Part:
    """Success, deaths and failures, on first-line and on second-line treatment."""
    columns, part = recent(subject, sheet), Part()
    everyone = _cohort(columns, who.EVERYONE)
    if hiv_share := _hiv_share(subject, columns if everyone else {}, has_hiv):
        part.values["treatment.hiv_share"] = hiv_share
    if not everyone:
        part.lack = subject.lacking(sheet, "--outcomes", "recent outcomes of treatment")
        part.caveats.append(worded("assumed-outcomes", lack=part.lack))
        return part
    died, uncured, years = everyone
    part.last_year, what = years[-1], "WHO's outcomes of treatment"
    part.values["treatment.failure"] = derived(uncured, years, what)
    if with_hiv := _cohort(columns, who.WITH_HIV):
        # The cohort of everyone includes that with HIV.
        both = years_with(columns, f"{who.EVERYONE}_died", f"{who.WITH_HIV}_died")
        whole, its_part = (
            total(columns, both, *(f"{cohort}_{end}" for end in who.ENDINGS))
            for cohort in (who.EVERYONE, who.WITH_HIV)
        )
        share, on_art = min(its_part / max(whole, 1), 0.9), min(with_hiv[0], HIGHEST_FATALITY)
        died = max((died - share * on_art) / (1 - share), died / 2)
        off_art = OFF_ART_ODDS * on_art / (1 + (OFF_ART_ODDS - 1) * on_art)
        part.values["treatment.fatality.on_art"] = derived(on_art, with_hiv[2], what)
        part.values["treatment.fatality.untreated_hiv"] = derived(
            off_art, with_hiv[2], "twice the odds on ART"
        )
    part.values["treatment.fatality.hiv_negative"] = derived(
        min(died, HIGHEST_FATALITY), years, what
    )
    if has_resistance and (second_line := _cohort(columns, who.SECOND_LINE)):
        died, uncured, years = second_line
        part.values["resistance.second_line_fatality"] = derived(
            min(died, HIGHEST_FATALITY), years, what
        )
        part.values["resistance.second_line_failure"] = derived(uncured, years, what)
    cohorts = {"treatment.success": who.EVERYONE}
    if has_resistance:
        cohorts["resistance.second_line_success"] = who.SECOND_LINE
    for key, cohort in cohorts.items():
        if success := success_of(columns, cohort):
            part.values[key] = derived_share(success, "WHO's rate of success", *SUCCESS_RANGE)
    return part


def resistance_of(subject: Subject, sheet: Sheet | None) -> Part:
    """Targets: new cases in the first and last years, and retreated cases in the last."""
    columns, part = recent(subject, sheet), Part()
    new, retreated = (columns.get(own, {}) for own in (who.RESISTANT_NEW, who.RESISTANT_RETREATED))
    if not any(own.value for own in new.values()):
        part.lack = subject.lacking(sheet, "--resistance", "recent estimates of resistance")
        part.values["resistance"] = False, f"{DERIVED}: left out, for want of data"
        return part
    part.last_year = max(new)
    widths = {min(new): EARLIER_RANGE, max(new): RESISTANCE_RANGE}
    rows = [("share_of_cases", year, new[year], width) for year, width in widths.items()]
    if year := max(retreated, default=None):
        rows.append(("share_of_retreated", year, retreated[year], RESISTANCE_RANGE))
    for outcome, year, percent, width in rows:
        share = widened_share(percent, width, RESISTANCE_POINTS)
        part.entries.append(target_entry(outcome, "resistant", year, share, DERIVED))
    return part


def notified_of(subject: Subject, sheet: Sheet | None, resistance: Sheet | None) -> Part:
    """The extrapulmonary share, and the reach of second-line treatment."""
    columns, part = recent(subject, sheet), Part()
    years = years_with(columns, who.NOTIFIED, who.EXTRAPULMONARY[0])
    if not years or (notified := total(columns, years, who.NOTIFIED)) < FEWEST_PATIENTS:
        part.lack = subject.lacking(sheet, "--notifications", "recent cases by site")
        part.caveats.append(worded("assumed-extrapulmonary", lack=part.lack))
        return part
    share = min(total(columns, years, *who.EXTRAPULMONARY) / notified, HIGHEST_EXTRAPULMONARY)
    part.last_year = years[-1]
    part.values["disease.extrapulmonary_share"] = derived(share, years, "WHO's notified cases")

    columns |= recent(subject, resistance)
    for names in who.SECOND_LINE_STARTS:
        shares = who.RESISTANT_NEW, who.RESISTANT_RETREATED
        years = years_with(columns, names[0], who.NOTIFIED, *shares)
        if (expected := sum(_resistant_cases(columns, year) for year in years)) >= FEWEST_PATIENTS:
            share = min(total(columns, years, *names) / expected, HIGHEST_SECOND_LINE)
            what = "WHO's second-line starts over the notified cases who should be resistant"
            part.values["resistance.second_line_share"] = derived(share, years, what)
            break
    return part


def _resistant_cases(columns: Burden, year: int) -> float:
    """Among those who were notified, whether or not they were tested."""
    relapses = total(columns, [year], *who.RELAPSES)
    new = total(columns, [year], who.NOTIFIED) - relapses
    retreated = relapses + total(columns, [year], who.OTHER_RETREATED)
    percents = (columns[own][year].value for own in (who.RESISTANT_NEW, who.RESISTANT_RETREATED))
    return sum(cases * own for cases, own in zip((new, retreated), percents, strict=True)) / 100
