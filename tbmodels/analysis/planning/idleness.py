"""Warning of a scenario that cannot act: from its keys, and then from what its runs show."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from tbmodels.advice import about, advise, give
from tbmodels.analysis.planning.programmes import review_programmes
from tbmodels.core.arrays import Flags, Floats
from tbmodels.core.programmes.care import Change, ContactInvestigation
from tbmodels.core.programmes.kinds import ArtInterruption, ArtScaleUp, programmes_of
from tbmodels.core.programmes.policies import EVERYONE, OLDEST
from tbmodels.messages.formatting import period
from tbmodels.study.merges import merge_warnings
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Scenario, Study

WATCHED = ("tb_cases", "tb_deaths", "hiv_prevalence", "art_coverage")
# A compartmental model's arms can differ by this share through rounding alone.
ROUNDING = 1e-10


class Signs(NamedTuple):
    """What any run showed, in the whole population. Each is a maximum, by arm and year."""

    differs: Floats  # by two arms
    cases: Floats
    share_with_hiv: Floats
    share_without_hiv: Floats
    share_off_art: Floats


def signs_in(results: Mapping[str, Floats], failed: Flags) -> Signs | None:
    """None if the batch lacks the outcomes that are watched, or if every run failed."""
    if not results.keys() >= set(WATCHED) or failed.all():
        return None
    cases, deaths, hiv, art = (results[name][~failed, :, 0] for name in WATCHED)
    differs = reduce(
        np.logical_or,
        (~np.isclose(own[:, None], own[:, :, None], ROUNDING, 0) for own in (cases, deaths)),
    )
    return Signs(*(np.fmax.reduce(each) for each in (1.0 * differs, cases, hiv, 1 - hiv, 1 - art)))


def by_year(signs: Signs, periods_per_year: int) -> Signs:
    """From signs that have a value for every step."""
    by_period = (own.reshape(*own.shape[:-1], -1, periods_per_year) for own in signs)
    return Signs(*(np.fmax.reduce(own, axis=-1) for own in by_period))


def with_signs(earlier: Signs | None, later: Signs | None) -> Signs | None:
    """The signs of two batches together."""
    return Signs(*map(np.fmax, earlier, later)) if earlier and later else earlier or later


def _causes(study: Study, scenario: Scenario, last_year: int | None) -> dict[str, str]:
    causes = study.idle_parts(scenario)
    for key, start in study.starts(scenario).items():
        if last_year is not None and start >= last_year + 1:
            later = "Start it sooner, or count more years with years.last or --window"
            causes[key] = f"it starts in {start:g}, after the last year, {last_year}. {later}"
    return causes


def _warn_by_cause(causes: Mapping[str, Mapping[str, str]]) -> None:
    """Scenarios that share a part share its warning."""
    for name, own in causes.items():
        with about(name):
            for key, cause in own.items():
                advise("cannot-act", key=key, cause=cause)


def review_scenarios(study: Study, scenarios: Sequence[Scenario], last_year: int | None) -> None:
    """Before any run. `last_year` ends the years that are read; None if those are not yearly."""
    causes = {scenario.name: _causes(study, scenario, last_year) for scenario in scenarios}
    _warn_by_cause(causes)
    for scenario in scenarios:
        is_empty = scenario.intervention == study.intervention(BASELINE)
        if is_empty and scenario.name != BASELINE and not causes[scenario.name]:
            advise("empty-scenario", scenario=scenario.name)
    give(*merge_warnings(study, [scenario.name for scenario in scenarios]))
    for scenario in scenarios:
        with about(scenario.name):
            review_programmes(study, scenario)


def _nobody_eligible(study: Study, scenario: Scenario, signs: Signs, arm: int) -> dict[str, str]:
    causes: dict[str, str] = {}
    for key, part in programmes_of(scenario.intervention).items():
        # From the year before, since coverage that has just been raised is no longer the model's.
        since = slice(max(int(study.starts(scenario)[key]) - 1 - study.years[0], 0), None)
        is_art = isinstance(part, ArtScaleUp | ArtInterruption)
        whom = part.min_age, part.max_age, part.sex, part.group
        is_for_all = whom == (0, OLDEST, "any", EVERYONE)
        if part.why_idle() or since.start >= len(study.years):
            continue
        if (is_art or part.is_for_hiv) and not signs.share_with_hiv[arm, since].any():
            causes[key] = "it is for people with HIV, and there are none"
        elif part.hiv == "negative" and not signs.share_without_hiv[arm, since].any():
            causes[key] = "it is for people without HIV, and there are none"
        elif isinstance(part, ArtScaleUp) and part.cd4_threshold == "all" and is_for_all:
            lowest = 1 - np.fmax.reduce(signs.share_off_art[arm, since])
            if lowest > part.highest_coverage + ROUNDING:
                causes[key] = (
                    f"its coverage of {part.highest_coverage:.0%} is below the model's own, "
                    f"which is {lowest:.0%} or more, and it never lowers any"
                )
    return causes


def _moves_levels(scenario: Scenario) -> bool:
    programmes = programmes_of(scenario.intervention).values()
    return any(isinstance(own, Change | ContactInvestigation) for own in programmes)


def review_signs(
    study: Study,
    scenarios: Sequence[Scenario],
    contrasts: Iterable[tuple[str, str, range]],
    signs: Signs | None,
) -> None:
    """After the runs. Each contrast is a scenario, its comparator, and the years that count."""
    if signs is None:
        return
    found = {s.name: _nobody_eligible(study, s, signs, arm) for arm, s in enumerate(scenarios)}
    _warn_by_cause(found)
    arms, baseline = [scenario.name for scenario in scenarios], study.intervention(BASELINE)
    for name, versus, window in contrasts:
        first, second = arms.index(name), arms.index(versus)
        pair, counted = (scenarios[first], scenarios[second]), np.isin(study.years, window)
        if signs.differs[first, second, counted].any():
            continue
        is_same = pair[0].intervention == pair[1].intervention
        if any(found[arm.name] or _causes(study, arm, window[-1]) for arm in pair) or (
            is_same and pair[0].intervention == baseline and name != versus
        ):
            continue  # its cause has been given
        if is_same:
            cause = "they set the same interventions"
        elif not signs.cases[second, counted].any():
            cause = "there are no cases to avert"
        elif any(_moves_levels(arm) for arm in pair):
            cause = (
                "its levels are today's, or change little but reporting or the time on treatment"
            )
        else:
            cause = "nobody was eligible, or it changes too little to show in these runs"
        with about(f"{name} v {versus}"):
            advise("no-difference", years=period(window), cause=cause)
