"""Cases averted for each dose, and the contrast of the mine campaign with another."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from tbmodels.advice import worded
from tbmodels.backends.vaccine.outcomes import COUNTERPART, GROUPS
from tbmodels.backends.vaccine.parameters import VaccineIntervention, VaccineParameters
from tbmodels.core.arrays import Floats
from tbmodels.core.outcomes import ALL, Arm, Measure, Quotient
from tbmodels.core.programmes.kinds import Vaccination, programmes_of
from tbmodels.core.programmes.programme import Programme

# By the strategy of the scenario that reports it: a ratio's name, and the campaign under its line.
RATIOS = {
    "mine": ("mine_to_community_ratio", "the community campaign"),
    "men": ("mine_to_men_ratio", "the men's campaign"),
}


def own_measures(
    parameters: VaccineParameters,
    scenario: VaccineIntervention,
    comparator: VaccineIntervention,
    years: range,
) -> list[Measure]:
    """Those that suit two arms, each with a warning if it would mislead."""
    measures, arms = [], (scenario, comparator)
    if starts := [start for arm in arms for start in _dosing_starts(parameters, arm)]:
        doses, per_dose = _dose_measures(parameters, years)
        both_vaccinate = all(_dosing_starts(parameters, arm) for arm in arms)
        if both_vaccinate or _besides_doses(scenario) != _besides_doses(comparator):
            per_dose = replace(per_dose, warning=worded("per-dose-confounded"))
        elif min(starts) < years[0]:
            per_dose = replace(per_dose, warning=worded("doses-before-window"))
        measures += [doses, per_dose]
    if scenario.strategy in RATIOS:
        ratio, favouring = _strategy_measures(parameters, scenario.strategy, years)
        ours, theirs = (list(programmes_of(arm).values()) for arm in arms)
        shared = all(ours.count(own) >= theirs.count(own) for own in theirs)
        if comparator.strategy != "none" or not shared:
            undefined = _undefined(ratio.groups)
            ratio = replace(ratio, compute=undefined, warning=worded("ratio-left-empty"))
        elif ours != theirs:
            ratio = replace(ratio, warning=worded("ratio-diluted"))
        measures += [ratio, favouring]
    return measures


def _dosing_starts(parameters: VaccineParameters, arm: VaccineIntervention) -> list[float]:
    reference = parameters.years.reference
    given = [own for own in programmes_of(arm).values() if isinstance(own, Vaccination)]
    starts = [own.start(reference) for own in given]
    return starts if arm.strategy == "none" else [*starts, reference]


def _besides_doses(arm: VaccineIntervention) -> list[Programme]:
    return [own for own in programmes_of(arm).values() if not isinstance(own, Vaccination)]


def _undefined(groups: Collection[str]) -> Callable[[Arm, Arm], Quotient]:
    return lambda arm, versus: Quotient(np.full((len(arm["tb_cases"]), len(groups)), np.nan))


def _dose_measures(parameters: VaccineParameters, years: range) -> list[Measure]:
    counted = np.isin(parameters.years.span, years)

    def extra(first: Arm, second: Arm, name: str) -> Floats:
        difference: Floats = (first[name] - second[name])[:, :1, counted].sum(axis=-1)
        return difference

    def per_dose(arm: Arm, versus: Arm) -> Quotient:
        # With fewer doses and more cases, the two signs would cancel and look like a gain.
        doses = extra(arm, versus, "doses")
        return Quotient(extra(versus, arm, "tb_cases"), np.where(doses < 0, np.nan, doses))

    return [
        Measure(
            "doses",
            "doses",
            "Doses given, less the comparator's, if either arm vaccinates",
            (ALL,),
            ("doses",),
            lambda arm, versus: Quotient(extra(arm, versus, "doses")),
        ),
        Measure(
            "cases_averted_per_dose",
            "cases per dose",
            "TB cases averted in the whole population, for each extra dose",
            (ALL,),
            ("doses", "tb_cases"),
            per_dose,
        ),
    ]


def _strategy_measures(parameters: VaccineParameters, strategy: str, years: range) -> list[Measure]:
    """The mine campaign against the same doses given elsewhere. One of the two is the scenario."""
    counted, needs = np.isin(parameters.years.span, years), ("tb_cases", COUNTERPART)
    in_mine, elsewhere = needs if strategy == "mine" else reversed(needs)
    name, rival = RATIOS[strategy]

    def averted(cases: Floats, versus: Arm) -> Floats:
        yearly = (versus["tb_cases"] - cases)[..., counted]
        return np.concatenate([yearly.sum(axis=-1), yearly[:, 0]], axis=1)

    def ratio(arm: Arm, versus: Arm) -> Quotient:
        return Quotient(averted(arm[in_mine], versus), averted(arm[elsewhere], versus))

    def favoured(arm: Arm, versus: Arm) -> Quotient:
        mine, other = ratio(arm, versus)
        return Quotient(100.0 * np.greater(mine, other)[:, :1])

    groups = (*GROUPS, *(f"year_{year}" for year in years))
    return [
        Measure(
            name,
            "ratio",
            f"Cases averted by a mine campaign, over those by {rival}",
            groups,
            needs,
            ratio,
        ),
        Measure(
            "favouring_mines_percent",
            "percent",
            "Share of runs in which the mine campaign averts more",
            (ALL,),
            needs,
            favoured,
            is_share_of_runs=True,
        ),
    ]
