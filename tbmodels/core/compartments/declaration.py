"""Declaring a compartmental model: its states, strata, forces of infection, flows and outcomes.

Every rate is per year. docs/new-model.md builds a model with these.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from tbmodels.core.arrays import Drawn, Floats
from tbmodels.core.compartments import checks, structure
from tbmodels.core.compartments.ages import HIV_AGES, Bands, Demography
from tbmodels.core.compartments.care.inputs import Cascade, Households, Success
from tbmodels.core.compartments.formulas import (
    FORCE,
    PRODUCT,
    SERIES,
    WITH_INFECTION,
    WITH_TIME,
    Amount,
    DeclarationError,
    Formula,
    Formulas,
    Series,
    Term,
)
from tbmodels.core.compartments.strata import Hiv, HivStage, Stratum, course_of_hiv
from tbmodels.core.compartments.structure import (
    DEAD,
    DISEASED,
    HIV,
    RISK_GROUP,
    WELL,
    Flow,
    Force,
    GroupTerms,
    HivCourse,
    Homes,
    Kind,
    Levels,
    Role,
    Structure,
)
from tbmodels.core.compartments.trend import Trend
from tbmodels.core.natural_history.art import ArtYear
from tbmodels.core.programmes.policies import Course
from tbmodels.core.risk_groups import OTHER_ADULTS, RiskGroup
from tbmodels.core.time_steps import MONTHS_PER_YEAR

# By the name of a stratum, one of its levels.
Whom: TypeAlias = Mapping[str, str] | None
ONE_STAGE = (HivStage("untreated"),)


class OwnOutcome(NamedTuple):
    unit: str
    description: str
    value: Callable[[Any], Floats]
    """Of the `Counts` of some runs."""


class Declaration:
    """A model, for the values of one batch of draws."""

    def __init__(
        self,
        states: Mapping[str, Role],
        ages: Sequence[int],
        people: Mapping[int, Sequence[float]],
        start_year: int,
        steps_per_year: int = MONTHS_PER_YEAR,
    ) -> None:
        """`states` gives the role of each, in the order in which people pass through them.

        `ages` are those at which the bands start, and `people` has each band's size by year. A run
        begins in `start_year`, from a steady state without HIV.
        """
        years = tuple(sorted(people))
        self.demography = Demography(
            Bands(tuple(ages)), years, tuple([tuple(people[year]) for year in years])
        )
        self.states, self.start_year, self.steps_per_year = dict(states), start_year, steps_per_year
        checks.check_states(self.states)
        checks.check_demography(self.demography, start_year, steps_per_year)
        self.formulas = Formulas()
        self.outcomes: dict[str, OwnOutcome] = {}
        self.art_series: Sequence[ArtYear] = ()
        self.hiv_known_until = math.inf
        self.forces_held_until: list[float] = []
        self.trend: Trend | None = None
        self._strata: list[Levels] = []
        self._hiv: HivCourse | None = None
        self._forces: list[Force] = []
        self._flows: list[Flow] = []
        self.care_known_until = -math.inf
        """No programme may change usual care before this date."""
        self.groups_form_in = start_year
        """Risk groups are empty before this year, so no run with any may report or act sooner."""
        self._cascade: Cascade[int] | None = None
        self._successes: dict[int, Success[int]] = {}
        self._households: Homes | None = None
        self._risk_groups: list[GroupTerms] = []

    def by_age(self, values: Sequence[Drawn]) -> Formula:
        """A number for each age band."""
        if len(values) != len(bands := self.demography.bands):
            raise DeclarationError(
                f"by_age was given {len(values)} values. Give one for each of the {len(bands)} "
                "age bands"
            )
        return self.formulas.number(tuple(values))

    def over_time(self, series: Series) -> Formula:
        """A function of the date, which is a decimal year. It is given a column of them."""
        self.formulas.series.append(series)
        return self.formulas.add(Term(SERIES, (), len(self.formulas.series) - 1, WITH_TIME))

    def stratify(self, name: str, at_birth: Mapping[str, Amount]) -> Stratum:
        """Divide everyone among levels, which have these shares of births. Each is a group."""
        checks.check_no_groups(self._risk_groups, f"the stratum {name}")
        checks.check_stratum(name, list(at_birth), self._strata)
        stratum = Stratum(self.formulas, len(self._strata), name, tuple(at_birth))
        shares = enumerate(at_birth.values())
        empty = tuple(at for at, own in shares if isinstance(own, int | float) and own == 0)
        self._strata.append(Levels(name, stratum.levels, stratum.by(**at_birth).position, empty))
        return stratum

    def add_hiv(
        self,
        prevalence: Amount,
        art_series: Sequence[ArtYear] = (),
        stages: Sequence[HivStage] = ONE_STAGE,
        art_death: Amount = 0.0,
        infection_by_age: Sequence[float] = (),
        infected_births: Amount = 0.0,
        known_until: float = math.inf,
    ) -> Hiv:
        """Add the stratum of HIV, and hold it to a prevalence at ages 15 to 49 and to ART's table.

        After `known_until`, the rate of infection stays at its mean of the five years before.
        """
        if self._hiv:
            raise DeclarationError("add_hiv is called twice")
        checks.check_no_groups(self._risk_groups, "HIV")
        checks.check_hiv_stages(stages)
        hiv = Hiv(self.formulas, len(self._strata), stages)
        bands = self.demography.bands
        rates = infection_by_age or bands.years_within(*HIV_AGES)[: len(bands)].tolist()
        by_age = self.by_age(rates), max(rates)
        self._hiv = course_of_hiv(hiv, art_death, prevalence, *by_age, infected_births)
        self._strata.append(Levels(HIV, hiv.levels, hiv.by_status(1.0, 0.0, 0.0).position))
        self.art_series, self.hiv_known_until = tuple(art_series), known_until
        return hiv

    def force_of_infection(
        self,
        infectiousness: Mapping[str, Amount],
        held_at: Amount,
        held_until: float | None = None,
        contacts: Amount = 1.0,
        name: str = "force of infection",
    ) -> Formula:
        """A contact rate times the infectious share of people, each weighted by their `contacts`.

        The contact rate is whatever would make the force `held_at`, if there were no HIV. It stays
        level from the date `held_until`, which by default is the start.
        """
        position_of = self.formulas.position_of
        by_state = tuple(
            (self._state(state, name), position_of(own)) for state, own in infectiousness.items()
        )
        force = Force(
            name, by_state, position_of(contacts), position_of(held_at), len(self._forces)
        )
        return self._add_force(force, held_until or self.start_year)

    def part_of_force(self, force: Formula, share: Amount) -> Formula:
        """What comes from a share of the cases, such as those of one strain.

        It has the contact rate of the whole force, and is 0 in the steady state.
        """
        term = self.formulas.terms[self.formulas.position_of(force)]
        if term.operation != FORCE:
            raise DeclarationError("part_of_force takes what force_of_infection has returned")
        whole = self._forces[term.source]
        by_state = tuple(
            (state, (Formula(self.formulas, own) * share).position)
            for state, own in whole.infectiousness
        )
        part = whole._replace(infectiousness=by_state, held_at=self.formulas.position_of(0.0))
        return self._add_force(part, self.forces_held_until[term.source])

    def _add_force(self, force: Force, held_until: float) -> Formula:
        self._forces.append(force)
        self.forces_held_until.append(held_until)
        return self.formulas.add(Term(FORCE, (), len(self._forces) - 1, WITH_INFECTION))

    def infection(
        self, source: str, target: str, rate: Amount, at_once: tuple[Amount, str] | None = None,
        into: Whom = None, among: Whom = None,
    ) -> None:  # fmt: skip
        """Vaccines against infection slow it. `at_once` is a share who fall ill, and its state."""
        flow = self._flow("infection", source, target, rate, "", among, into)
        if at_once is None:
            self._flows.append(flow)
            return
        share = self.formulas.position_of(at_once[0])
        to_disease = self._flow("infection", source, at_once[1], rate, "", among, into)
        self._flows.append(flow._replace(at_once=share))
        self._flows.append(to_disease._replace(rate=flow.rate, at_once=share, is_at_once=True))

    def progression(self, source: str, target: str, rate: Amount, counted_as: str = "") -> None:
        """Preventive therapy and vaccines against disease slow it."""
        self._flows.append(self._flow("progression", source, target, rate, counted_as))

    def diagnosis(self, source: str, target: str, rate: Amount, notified: Amount = 1.0) -> None:
        """A start of treatment, which `faster_diagnosis` acts on. Each gives `notified` reports."""
        flow = self._flow("diagnosis", source, target, rate)
        reports = structure.NOTIFIED, self.formulas.position_of(notified)
        self._flows.append(flow._replace(counts=((structure.PRESENTED, None), reports)))

    def death(
        self, source: str, rate: Amount, counted_as: str = "", recorded: "Amount | None" = None
    ) -> None:
        """From TB. Other deaths follow from the table of people.

        If only a share are `recorded` as deaths from TB, the rest count among those others.
        """
        flow = self._flow("death", source, None, rate, counted_as)
        if recorded is not None:
            shares = map(self.formulas.position_of, (recorded, recorded - 1.0))
            weighted = zip((structure.DEATHS, structure.OTHER_CHANGE), shares, strict=True)
            flow = flow._replace(counts=(*weighted, *flow.counts[1:]))
        self._flows.append(flow)

    def flow(
        self, source: str, target: str, rate: Amount, counted_as: str = "", among: Whom = None,
        into: Whom = None,
    ) -> None:  # fmt: skip
        """Any other, on which no programme acts. It may be for some levels, and may change them."""
        self._flows.append(self._flow("flow", source, target, rate, counted_as, among, into))

    def failure(
        self, source: str, target: str, rate: Amount, counted_as: str = "", among: Whom = None,
        into: Whom = None,
    ) -> None:  # fmt: skip
        """A `flow` back to disease after months of treatment.

        People take it at the end of a step, which is far quicker, and half a step late on average.
        """
        flow = self._flow("flow", source, target, rate, counted_as, among, into)
        self._flows.append(flow._replace(is_failure=True))

    def transfer(self, stratum: Stratum, source: str, target: str, rate: Amount) -> None:
        """From one level of a stratum to another, in every state."""
        rate = Formula(self.formulas, self.formulas.position_of(rate))
        for state in self.states:
            self.flow(state, state, rate, among={stratum.name: source}, into={stratum.name: target})

    def multiply(self, kind: Kind, factor: Amount) -> None:
        """Multiply the rate of every infection, progression, diagnosis or death so far."""
        checks.check_kind(kind, self._flows)

        def times(position: int) -> Formula:
            return self.formulas.combined(PRODUCT, (Formula(self.formulas, position), factor))

        for at, flow in enumerate(self._flows):
            if flow.kind == kind:
                self._flows[at] = flow._replace(rate=times(flow.rate).position)
            elif kind == "progression" and flow.at_once is not None:
                self._flows[at] = flow._replace(at_once=times(flow.at_once).at_most(1.0).position)

    def count_cases(self, out_of: Collection[str], into: Collection[str]) -> None:
        """Make incidence that of the flows so far between these states, in place of all onsets."""
        sources, targets = (
            [self._state(own, "count_cases") for own in each] for each in (out_of, into)
        )
        for at, flow in enumerate(self._flows):
            counts = [own for own in flow.counts if own[0] != structure.ONSETS]
            if flow.source in sources and flow.target in targets:
                counts.append((structure.ONSETS, None))
            self._flows[at] = flow._replace(counts=tuple(counts))

    def add_cascade(self, **levels: Amount) -> None:
        """Give today's steps from symptoms to treatment, by the names in `Cascade`."""
        self._cascade = Cascade(*map(self.formulas.position_of, Cascade(**levels)))

    def add_success(self, state: str, reported: Amount, uncounted: Amount = 0.0) -> None:
        """Give today's success of the treatment in a state, as in `Success`."""
        positions = map(self.formulas.position_of, (reported, uncounted))
        self._successes[self._state(state, "add_success")] = Success(*positions)

    def add_households(self, recent: str, course: Course, **levels: Amount) -> None:
        """Give the contacts of cases, as in `Households`, and the therapy that they take today."""
        if not self._cascade:
            raise DeclarationError(
                "contacts are those of notified cases, so add_cascade comes first"
            )
        terms = Households(*map(self.formulas.position_of, Households(**levels)))
        self._households = Homes(terms, self._state(recent, "add_households"), course)

    def add_risk_groups(self, groups: Mapping[str, RiskGroup]) -> None:
        """After every other stratum. They share out the model's TB, and do not add to it."""
        if not groups:
            return
        shares = {name: own.share for name, own in groups.items()}
        self.stratify(RISK_GROUP, {OTHER_ADULTS: 1 - sum(shares.values())} | shares)
        for own in groups.values():
            # Infection has this part of the ratio, and progression is solved for the rest.
            of_infection = own.incidence_ratio**0.5
            amounts = (
                own.share,
                own.incidence_ratio,
                of_infection,
                0.0 if own.years is None else 1 / own.years,
            )
            self._risk_groups.append(GroupTerms(*map(self.formulas.position_of, amounts)))

    def outcome(
        self, name: str, unit: str, description: str, value: Callable[[Any], Floats]
    ) -> None:
        """One more, which `value` works out from the `Counts` of some runs."""
        self.outcomes[name] = OwnOutcome(unit, description, value)

    def structure(self) -> Structure:
        """All that has been declared, without its numbers."""
        return Structure(
            tuple(self.states), tuple(self.states.values()), self.demography.bands,
            self.steps_per_year, tuple(self._strata), self._hiv, tuple(self._forces),
            tuple(self._flows), tuple(self.formulas.terms), self._cascade,
            tuple(self._successes.items()), self._households, tuple(self._risk_groups),
        )  # fmt: skip

    def _state(self, name: str, where: str) -> int:
        checks.check_known("state", name, self.states, where)
        return list(self.states).index(name)

    def _levels(self, whom: Whom, where: str) -> tuple[tuple[int, int], ...]:
        names, found = [own.name for own in self._strata], []
        for name, level in (whom or {}).items():
            checks.check_known("stratum", name, names, where)
            levels = self._strata[names.index(name)].levels
            checks.check_known(f"level of {name}", level, levels, where)
            found.append((names.index(name), levels.index(level)))
        return tuple(found)

    def _flow(
        self, kind: Kind, source: str, target: str | None, rate: Amount, counted_as: str = "",
        among: Whom = None, into: Whom = None,
    ) -> Flow:  # fmt: skip
        where = checks.flow_name(kind, source, target)
        ends = self._state(source, where), DEAD if target is None else self._state(target, where)
        counts = []
        if target is None:
            counts.append(structure.DEATHS)
        elif kind != "flow" and self.states[source] in WELL and self.states[target] in DISEASED:
            counts.append(structure.ONSETS)
        if kind == "infection" and self.states[source] == "uninfected":
            counts.append(structure.FIRST_INFECTIONS)
        if counted_as in structure.ENGINE_EVENTS:
            raise DeclarationError(
                f"{where} is counted as {counted_as}, which every model counts. Choose another name"
            )
        if counted_as:
            counts.append(counted_as)
            text = f"People who take {where}, or another flow that is counted with it"
            self.outcomes.setdefault(
                counted_as, OwnOutcome("people", text, lambda own: own.events(counted_as))
            )
        return Flow(
            kind, *ends, self.formulas.position_of(rate), tuple([(own, None) for own in counts]),
            self._levels(among, where), self._levels(into, where),
        )  # fmt: skip
