"""A declaration without its numbers, which is all that a tape depends on.

Rates are given by the positions of their terms. People are in *cells*, which have two axes: the
level of HIV, and the combination of levels of all the other strata.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from tbmodels.core.arrays import Flags, Integers
from tbmodels.core.compartments.ages import Bands
from tbmodels.core.compartments.care.inputs import Cascade, Households, Success
from tbmodels.core.compartments.formulas import Term
from tbmodels.core.natural_history.cd4_risk import STAGE_FLOORS
from tbmodels.core.natural_history.hiv import NO_HIV, ON_ART, UNTREATED_HIV
from tbmodels.core.programmes.policies import Course
from tbmodels.core.programmes.services import SERVICES
from tbmodels.core.programmes.traits import IS_FEMALE, IS_ON_ART, trait_of_group

Role: TypeAlias = Literal[
    "uninfected", "cleared", "infected", "asymptomatic", "symptomatic", "extrapulmonary",
    "noninfectious", "treated",
]  # fmt: skip
WELL: tuple[Role, ...] = ("uninfected", "cleared", "infected")
# Those who count as prevalent cases.
ILL: tuple[Role, ...] = ("asymptomatic", "symptomatic", "extrapulmonary")
# Those whom screening can find, in the order of an offer's sensitivities.
DISEASED: tuple[Role, ...] = (*ILL, "noninfectious")
SYMPTOMATIC: tuple[Role, ...] = ("symptomatic", "extrapulmonary")
IN_LUNGS: tuple[Role, ...] = ("asymptomatic", "symptomatic")
ROLES: tuple[Role, ...] = (*WELL, *DISEASED, "treated")
Kind: TypeAlias = Literal["infection", "progression", "diagnosis", "death", "flow"]

HIV, SEX, STRAIN, RISK_GROUP = "hiv", "sex", "strain", "risk group"
SUSCEPTIBLE, RESISTANT = "drug_susceptible", "resistant"
NEGATIVE = 0
# The target of a flow by which people die.
DEAD = -1
# What the engine counts in every model.
ONSETS, DEATHS, HIV_DEATHS, FIRST_INFECTIONS = "onsets", "deaths", "hiv_deaths", "first_infections"
PRESENTED, NOTIFIED, SCREENED_OUT = "presented", "notified", "screened_out"
# With the deaths, these account for every change in the population.
BIRTHS, OTHER_CHANGE = "births", "other_change"
# Not people, but the sum at mid-year of any rates that are below 0.
NEGATIVE_RATES = "negative rates"
# Those whom screening finds. `SCREENED_OUT` has those of them whom a programme adds to usual care.
FOUND_IN_ROUNDS, FOUND_IN_CONTACTS = "found in rounds", "found in contacts"
# Episodes with symptoms that end, and those of them that have reached each step of care.
EPISODES, CASCADE = "episodes", ("sought care", "assessed", "diagnosed", "began treatment")
# Of first-line and of second-line treatment.
ENDS = "first-line ends", "second-line ends"
SUCCESSES = "first-line successes", "second-line successes"
# Not people, but the years that programmes add to treatment, which may be below 0.
LONGER_TREATMENT = "longer treatment"
ENGINE_EVENTS = (
    *(ONSETS, DEATHS, HIV_DEATHS, FIRST_INFECTIONS, PRESENTED, NOTIFIED, SCREENED_OUT),
    *(BIRTHS, OTHER_CHANGE, NEGATIVE_RATES, FOUND_IN_ROUNDS, FOUND_IN_CONTACTS),
    *(EPISODES, *CASCADE, *ENDS, *SUCCESSES, LONGER_TREATMENT, *SERVICES),
)


class Flow(NamedTuple):
    kind: Kind
    source: int
    target: int
    rate: int
    counts: tuple[tuple[str, int | None], ...] = ()
    """The name of each count that it adds to, with any weight. People count where they arrive."""
    among: tuple[tuple[int, int], ...] = ()
    """It leaves only the cells that have these strata at these levels."""
    into: tuple[tuple[int, int], ...] = ()
    """It changes these strata to these levels."""
    at_once: int | None = None
    """For an infection that is split in two flows, the share that leads straight to disease."""
    is_at_once: bool = False
    """Whether this is the flow that takes that share, and not the rest."""
    is_failure: bool = False


class Force(NamedTuple):
    name: str
    infectiousness: tuple[tuple[int, int], ...]
    """By state."""
    contacts: int
    held_at: int
    whole: int
    """The position of the force whose contact rate it has: its own, unless it is a part."""


class Levels(NamedTuple):
    """A stratum."""

    name: str
    levels: tuple[str, ...]
    at_birth: int
    without_births: tuple[int, ...] = ()
    """The levels whose share of births is a plain 0."""


class HivCourse(NamedTuple):
    """Its levels are: negative, each stage off ART, on ART, and interrupted."""

    cd4_below: tuple[float, ...]
    advance: int
    death: int
    art_priority: int
    prevalence: int
    infection_by_age: int
    most_infection: int
    infected_births: int

    @property
    def stages(self) -> slice:
        """The levels of those who are off ART."""
        return slice(1, self.on_art)

    @property
    def on_art(self) -> int:
        """Its level."""
        return len(self.cd4_below) + 1

    @property
    def interrupted(self) -> int:
        """The level of those who keep a place on ART, but go without it for now."""
        return self.on_art + 1

    @property
    def stage_shares(self) -> list[float]:
        """Of those who stop ART, who come from the core's four stages of CD4 count alike."""
        return [len(own) / len(STAGE_FLOORS) for own in core_stages_in(self.cd4_below)]


class GroupTerms(NamedTuple):
    """Of a risk group."""

    share: int
    incidence_ratio: int
    infection_ratio: int
    leaving: int


class Homes(NamedTuple):
    """All that is declared of households."""

    terms: Households[int]
    recent_state: int
    course: Course
    """The therapy that contacts take today."""


def core_stages_in(cd4_below: Sequence[float]) -> list[list[int]]:
    """For each of a model's stages of HIV, the positions in `STAGE_FLOORS` that it covers."""
    return [
        [at for at, own in enumerate(STAGE_FLOORS) if floor <= own < ceiling]
        for ceiling, floor in zip(cd4_below, [*cd4_below[1:], 0.0], strict=True)
    ]


class Structure(NamedTuple):
    states: tuple[str, ...]
    roles: tuple[Role, ...]
    bands: Bands
    steps_per_year: int
    strata: tuple[Levels, ...]
    hiv: HivCourse | None
    forces: tuple[Force, ...]
    flows: tuple[Flow, ...]
    terms: tuple[Term, ...]
    cascade: Cascade[int] | None
    successes: tuple[tuple[int, Success[int]], ...]
    """By state."""
    households: Homes | None
    risk_groups: tuple[GroupTerms, ...]
    """If there are any, theirs is the last stratum, and its first level is everyone else."""

    @property
    def group_names(self) -> tuple[str, ...]:
        """Those of the risk groups."""
        return self.strata[-1].levels[1:] if self.risk_groups else ()

    def without_groups(self) -> "Structure":
        """It has the same baseline, for less work."""
        return self._replace(strata=self.strata[:-1], risk_groups=()) if self.risk_groups else self

    @property
    def cells(self) -> tuple[int, int]:
        """Their shape."""
        others = math.prod(len(own.levels) for own in self.strata if own.name != HIV)
        return self.hiv.interrupted + 1 if self.hiv else 1, others

    def levels(self) -> list[Integers]:
        """For each stratum, its level in each cell, with an axis of one where that is the same."""
        found, stride = [], self.cells[1]
        for own in self.strata:
            if own.name == HIV:
                found.append(np.arange(len(own.levels))[:, np.newaxis])
            else:
                stride //= len(own.levels)
                found.append(np.arange(self.cells[1])[np.newaxis] // stride % len(own.levels))
        return found

    def cells_with(self, wanted: Sequence[tuple[int, int]]) -> Flags:
        """Those in which these strata have these levels."""
        found = np.ones(self.cells, bool)
        for stratum, level in wanted:
            found &= self.levels()[stratum] == level
        return found

    def cells_after(self, changes: Sequence[tuple[int, int]]) -> Integers:
        """The number of the cell that each becomes, when these strata take these levels."""
        numbers = np.arange(math.prod(self.cells)).reshape(self.cells)
        for stratum, level in changes:
            levels = np.broadcast_to(self.levels()[stratum], self.cells)
            stride = np.argmax(levels == 1)
            numbers = numbers + (level - levels) * stride
        return numbers

    def states_with(self, *roles: Role) -> list[int]:
        """Their positions."""
        return [at for at, own in enumerate(self.roles) if own in roles]

    @property
    def state_after_cure(self) -> int:
        """Where preventive therapy takes those whom it cures."""
        return (self.states_with("cleared") or self.states_with("uninfected"))[0]

    def treatment_for(self, state: int) -> int:
        """Where screening takes a case: where diagnosis would, now or later in their disease."""
        reachable = [state]
        for source in reachable:
            flows = [own for own in self.flows if own.source == source and own.target != DEAD]
            if diagnoses := [own.target for own in flows if own.kind == "diagnosis"]:
                return diagnoses[0]
            onward = [own.target for own in flows if self.roles[own.target] in DISEASED]
            reachable += [own for own in onward if own not in reachable]
        return self.states_with("treated")[0]

    def is_to_second_line(self, flow: Flow) -> bool:
        """Whether it leads from one treatment to another."""
        ends = flow.source, flow.target
        is_between = flow.target not in (DEAD, flow.source)
        return is_between and all(self.roles[own] == "treated" for own in ends)

    @property
    def second_line_states(self) -> set[int]:
        """Their positions."""
        return {own.target for own in self.flows if self.is_to_second_line(own)}

    def is_quick_return(self, flow: Flow) -> bool:
        """Whether it may go back to a compartment that people can leave again within the step."""
        if flow.is_failure:
            return False
        if flow.source == flow.target:
            before = dict(flow.among)
            return any(level < before.get(stratum, math.inf) for stratum, level in flow.into)
        return DEAD < flow.target < flow.source and self.roles[flow.target] not in WELL

    def hiv_statuses(self) -> Integers:
        """What each level of HIV counts as, in results and in parameters that have three."""
        if not self.hiv:
            return np.array([NO_HIV])
        stages = [UNTREATED_HIV] * len(self.hiv.cd4_below)
        return np.array([NO_HIV, *stages, ON_ART, UNTREATED_HIV])

    @property
    def has_sexes(self) -> bool:
        """Whether a programme can be for one sex."""
        return any(own.name == SEX for own in self.strata)

    def responds_to_therapy(self) -> Flags:
        """The cells in which preventive therapy works, which are all but those of resistance."""
        for position, own in enumerate(self.strata):
            if own.name == STRAIN:
                return self.cells_with([(position, own.levels.index(SUSCEPTIBLE))])
        return np.ones(self.cells, bool)

    def traits(self) -> Integers:
        """For each cell, the bits of programmes/traits.py."""
        traits = np.zeros(self.cells, np.int64)
        traits[self.hiv_statuses() == ON_ART] |= IS_ON_ART
        for position, own in enumerate(self.strata):
            if own.name == SEX:
                traits[self.cells_with([(position, own.levels.index("female"))])] |= IS_FEMALE
        for group in range(len(self.risk_groups)):
            traits[self.cells_with([(len(self.strata) - 1, group + 1)])] |= trait_of_group(group)
        return traits
