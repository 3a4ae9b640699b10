"""A batch's programmes as the kernel takes them, and what the compartments cannot represent."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tbmodels.backends.thibela import records as codes
from tbmodels.backends.thibela.interventions import ThibelaIntervention
from tbmodels.backends.thibela.memories import memories_of
from tbmodels.backends.thibela.parameters import LONGEST_COURSE_WEEKS, ThibelaParameters
from tbmodels.backends.thibela.reach import eligible_strata
from tbmodels.backends.thibela.risk_changes import risk_changes_of
from tbmodels.core.arrays import Floats, Integers, Records
from tbmodels.core.compiler.lanes import aligned_zeros
from tbmodels.core.programmes import kinds as portable
from tbmodels.core.programmes import offers as kinds
from tbmodels.core.programmes.checks import check_cd4_thresholds, check_dates
from tbmodels.core.programmes.kinds import course_of, programmes_of
from tbmodels.core.programmes.policies import check_ages
from tbmodels.core.programmes.programme import Delivered, Programme

YOUNGEST, OLDEST = codes.BAND_STARTS[0], codes.BAND_ENDS[-1]
# While coverage rises through a layer, its cases have their mean speed.
LAYERS_OF_A_RISE = 32
# Beyond this many, the layers for changes that do not cover the same cases are evenly spaced.
MOST_LAYERS = 100
# A dip in ART's coverage to this share of its peak can be put down to those who leave the mine.
LEAST_ART_KEPT = 0.9


class OfferPlan(NamedTuple):
    offers: Records
    """Those of every arm, one after another. A setting says which are its own."""
    state: Records
    """One record, which serves each arm and cluster in turn."""
    cohorts: Records
    """Room for the most groups who are ever on courses at once."""
    layers: Records
    """Those of every arm's cases, one after another."""
    memory_of_offer: Integers
    memories: Records
    origins: Floats
    """By cohort, memory and class: the share of each stratum who go there when the course ends."""
    risk_changes: Records
    """A row for every week, of each arm that has any."""


def plan_for(
    settings: Records, interventions: Sequence[ThibelaIntervention], clock: kinds.Clock
) -> OfferPlan | None:
    """For settings of shape (draws, arms, clusters), which are told where their offers are."""
    if not any(map(programmes_of, interventions)):
        return None
    weeks = int(settings["end_week"].max())
    by_arm = [kinds.offers_of(own, clock, weeks) for own in interventions]
    # Changes of risk have a table of their own.
    by_arm = [own.compress(own["kind"] <= kinds.DIAGNOSIS) for own in by_arm]
    risk_changes = [risk_changes_of(own, clock, weeks) for own in interventions]
    cohorts = aligned_zeros(max(map(_most_cohorts, by_arm)), codes.COHORT)
    for arm, intervention in enumerate(interventions):
        on_art = {own.kind for own in _for_art(intervention).values() if own.highest_coverage}
        settings["holds_art_apart"][:, arm] = bool(on_art)
        settings["vaccinates_on_art"][:, arm] = "vaccination" in on_art
        settings["screens_on_art"][:, arm] = "screening" in on_art
    cohorts["number"], memories = np.arange(len(cohorts)), list(map(memories_of, by_arm))
    settings["memories"] = [[own.max(initial=0) + 1] for own in memories]
    most = settings["memories"].max()
    return OfferPlan(
        _joined(settings, "offer", by_arm),
        aligned_zeros(1, codes.PROGRAMME_STATE),
        cohorts,
        _layers_for(settings, interventions, by_arm),
        np.concatenate(memories),
        aligned_zeros(most, codes.MEMORY),
        np.zeros((len(cohorts), most, 3, codes.STRATA)),
        _joined(settings, "risk_change", risk_changes),
    )


def _joined(settings: Records, noun: str, by_arm: Sequence[Records]) -> Records:
    """The rows of every arm. Each arm's settings are told where its own begin and end."""
    ends = np.cumsum([0, *map(len, by_arm)])[:, np.newaxis]
    settings[f"first_{noun}"], settings[f"end_of_{noun}s"] = ends[:-1], ends[1:]
    return np.concatenate(by_arm)


def _for_art(intervention: ThibelaIntervention) -> dict[str, Programme]:
    """The programmes that reach only those on ART, but for interruptions, which all do."""
    return {
        key: own
        for key, own in programmes_of(intervention).items()
        if own.hiv == "on_art" and own.kind != "art_interruption"
    }


def _coverages_of_diagnosis(intervention: ThibelaIntervention, offers: Records) -> list[float]:
    """Those at which its cases' speeds part, with 0 and 1, in order."""
    levels = {0.0, 1.0}
    if intervention.overlap != portable.USUAL_OVERLAP:
        changes = offers[offers["kind"] == kinds.DIAGNOSIS]
        for level in np.unique(changes["coverage"]):
            # One that lasts only a week is part of a rise.
            lasts = np.ptp(changes["step"][changes["coverage"] == level]) > 0
            levels.add(level if lasts else round(level * LAYERS_OF_A_RISE) / LAYERS_OF_A_RISE)
        return sorted(levels) if len(levels) <= MOST_LAYERS else [*np.linspace(0, 1, MOST_LAYERS)]
    for own in programmes_of(intervention).values():
        if isinstance(own, portable.FasterDiagnosis) and not own.why_idle():
            if own.table:
                levels.update(map(own.coverage_in, range(own.table[0].year, own.table[-1].year)))
                levels.add(own.table[-1].coverage)
            else:
                steps = LAYERS_OF_A_RISE if own.years_to_reach else 1
                levels.update(np.linspace(0, own.highest_coverage, steps + 1))
    return sorted(levels)


def _layers_for(
    settings: Records, interventions: Sequence[ThibelaIntervention], offers: Sequence[Records]
) -> Records:
    """Those of the main part come first, and then the same places for those off ART."""
    rows: list[tuple[bool, float, float]] = []
    for arm, intervention in enumerate(interventions):
        parts = [False, True] if settings["holds_art_apart"][:, arm].any() else [False]
        places = list(pairwise(_coverages_of_diagnosis(intervention, offers[arm])))
        settings["first_layer"][:, arm] = len(rows)
        if len(parts) > 1 or len(places) > 1:
            rows += [(is_off_art, *ends) for is_off_art in parts for ends in places]
        settings["end_of_layers"][:, arm] = len(rows)
    layers = aligned_zeros(len(rows), codes.LAYER)
    layers["is_off_art"], layers["lower"], layers["upper"] = np.reshape(rows, (-1, 3)).T
    return layers


def _most_cohorts(offers: Records) -> int:
    giving = offers[offers["course_number"] > 0]
    if not len(giving):
        return 0
    # A week more than a course, since recruits start theirs at the end of a week.
    ended = np.searchsorted(giving["step"], giving["step"] - giving["course"]["steps"].max())
    return int((np.arange(len(giving)) + 1 - ended).max())


def cd4_thresholds(intervention: ThibelaIntervention) -> dict[str, float | str]:
    """That of each scale-up of ART, by its key."""
    programmes = programmes_of(intervention).items()
    return {k: own.cd4_threshold for k, own in programmes if isinstance(own, portable.ArtScaleUp)}


def check_programmes(
    parameters: ThibelaParameters, intervention: ThibelaIntervention, clock: kinds.Clock
) -> None:
    """Raise ValueError, naming the key, for a programme that the compartments cannot follow."""
    if not (programmes := programmes_of(intervention)):
        return
    check_dates(programmes, clock.origin, clock.reference_year)
    longest = min(LONGEST_COURSE_WEEKS, parameters.progression.stage_ends_weeks[-1] - 1)
    for key, programme in programmes.items():
        _check_people(key, programme)
        _check_against_own(key, programme, intervention)
        if (course := course_of(programme)) and clock.steps_in(course.duration_years) > longest:
            section = f"{key}.therapy" if isinstance(programme, portable.Screening) else key
            raise ValueError(
                f"{section}.duration_years: this model holds courses of up to {longest} weeks; "
                "for longer ones use mass_ipt.continuing_share"
            )
    _check_beside_those_for_art(intervention)
    _check_art_is_kept(parameters, intervention, clock)
    boundaries = parameters.hiv.cd4.boundaries
    listed = ", ".join(f"{count:g}" for count in boundaries)
    check_cd4_thresholds(programmes, boundaries, f" or one of hiv.cd4.boundaries ({listed})")
    if len(set((thresholds := cd4_thresholds(intervention)).values())) > 1:
        raise ValueError(
            f"{' and '.join(thresholds)} must have the same cd4_threshold, because this model "
            "divides people with HIV at one count"
        )


def _check_people(key: str, programme: Programme) -> None:
    if isinstance(programme, Delivered) and programme.at_age is not None:
        raise ValueError(
            f"{key}.at_age cannot be set: in this model miners stay in one age band, so nobody "
            "reaches an age. For routine delivery, use on_joining = true"
        )
    check_ages({key: programme}, YOUNGEST, OLDEST)
    for age in programme.ages:
        if YOUNGEST < age < OLDEST and age not in codes.BAND_STARTS:
            raise ValueError(
                f"{key}: age {age:g} is inside one of this model's age bands; use 30, 40 or 50"
            )
    is_art = isinstance(programme, portable.ArtScaleUp | portable.ArtInterruption)
    if is_art and not eligible_strata(programme)[codes.HIV_POSITIVE].all():
        raise ValueError(
            f"{key} cannot have age limits: this model has one ART coverage for all ages"
        )
    if isinstance(programme, portable.Vaccination) and programme.takes_in == "uninfected":
        raise ValueError(
            f'{key}.takes_in cannot be "uninfected": in this model every miner has been infected'
        )


def _check_against_own(key: str, programme: Programme, intervention: ThibelaIntervention) -> None:
    own, art = intervention.parts_in_use(), intervention.art_scale_up
    gives_therapy = programme.kind == "preventive_therapy" or course_of(programme)
    clashes = {
        "mass_ipt": gives_therapy and intervention.mass_ipt in own,
        "art_scale_up.ipt_coverage": gives_therapy and art.ipt_coverage,
        "art_scale_up": programme.kind == "art_scale_up" and art in own,
        "xpert": key == "policy.faster_diagnosis" and intervention.xpert.use != "none",
    }
    if name := next((name for name, clash in clashes.items() if clash), None):
        raise ValueError(f"{key} and the model's own {name} set the same rates; use one of them")


def _check_beside_those_for_art(intervention: ThibelaIntervention) -> None:
    """Those off ART are held apart with no record of therapy, or of what those on it are given."""
    own_therapy = {
        "mass_ipt": intervention.mass_ipt in intervention.parts_in_use(),
        "art_scale_up.ipt_coverage": intervention.art_scale_up.ipt_coverage > 0,
    }
    for key, programme in _for_art(intervention).items():
        clashes = [f"the model's own {name}" for name, is_used in own_therapy.items() if is_used]
        for name, other in programmes_of(intervention).items():
            is_alike = other.kind == programme.kind and isinstance(other, Delivered)
            if other.kind == "art_interruption":
                clashes.append(f"{name}, which takes people off ART")
            elif other.hiv in ("any", "positive") and (is_alike or course_of(other)):
                service = other.kind if is_alike else "therapy"
                clashes.append(f"{name}, which gives {service} to others with HIV too")
        if clashes:
            raise ValueError(
                f'{key}.hiv cannot be "on_art" in this model beside {clashes[0]}. Put them in '
                f'separate scenarios, or set {key}.hiv to "positive"'
            )


def _check_art_is_kept(
    parameters: ThibelaParameters, intervention: ThibelaIntervention, clock: kinds.Clock
) -> None:
    """Nobody who was reached while on ART can stop it."""
    if not (series := parameters.art_series):
        return
    years, coverages = [row.year for row in series], [row.coverage for row in series]
    for key, programme in _for_art(intervention).items():
        start = programme.start(clock.reference_year)
        since = np.interp(np.maximum(years, start), years, coverages)
        if (since < LEAST_ART_KEPT * np.maximum.accumulate(since)).any():
            raise ValueError(
                f'{key}.hiv cannot be "on_art" in this model if art_series then falls by over '
                f'{1 - LEAST_ART_KEPT:.0%}. Start it after the fall, or set {key}.hiv to "positive"'
            )
