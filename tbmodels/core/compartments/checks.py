"""What is wrong with a declaration, in its own terms."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np

from tbmodels.core.arrays import Floats
from tbmodels.core.compartments.ages import YOUNGEST_OPEN_BAND, Demography
from tbmodels.core.compartments.formulas import (
    WITH_INFECTION,
    DeclarationError,
    Formula,
    Formulas,
    PlainValues,
)
from tbmodels.core.compartments.strata import HivStage
from tbmodels.core.compartments.structure import (
    DEAD,
    DISEASED,
    HIV,
    ILL,
    RESISTANT,
    ROLES,
    SEX,
    STRAIN,
    SUSCEPTIBLE,
    WELL,
    Flow,
    GroupTerms,
    Kind,
    Levels,
    Role,
    Structure,
)
from tbmodels.core.compiler.lanes import WIDTH
from tbmodels.core.errors import suggestion
from tbmodels.core.national import OLDEST
from tbmodels.core.natural_history.cd4_risk import STAGE_FLOORS
from tbmodels.core.schema import SHARE_SUM_TOLERANCE

# For a flow back to an earlier compartment: the most that its rate times that of leaving there
# may be when both are per step. The people in that compartment are then right to about 2%.
MOST_RETURNING = 1 / 6


def flow_name(kind: str, source: str, target: str | None) -> str:
    """As a message speaks of it."""
    return f"the {kind} from {source}" + (f" to {target}" if target else "")


def check_known(noun: str, name: str, known: Collection[str], where: str) -> None:
    """Refuse a name that has not been declared."""
    if name not in known:
        hint = suggestion(str(name), known).removesuffix(".")
        raise DeclarationError(f"{where} names the {noun} '{name}', which is not declared. {hint}")


def check_states(states: Mapping[str, Role]) -> None:
    """Births, outcomes and programmes need some roles to be filled."""
    for name, role in states.items():
        if role not in ROLES:
            raise DeclarationError(
                f"the state {name} has the role '{role}'. Choose from: {', '.join(ROLES)}"
            )
    for needed in (["uninfected"], ILL, ["treated"]):
        if not set(needed) & set(states.values()):
            raise DeclarationError(f"no state has the role {' or '.join(needed)}. Add one")


def check_demography(demography: Demography, start_year: int, steps_per_year: int) -> None:
    """The bands, their table and the step."""
    ages = demography.bands.ages
    is_rising = all(isinstance(age, int | np.integer) for age in ages) and ages == (
        *sorted({*ages}),
    )
    if not (2 <= len(ages) <= WIDTH and is_rising and ages[0] == 0):
        raise DeclarationError(
            f"ages must be the starts of 2 to {WIDTH} bands, in whole years that rise from 0"
        )
    if not YOUNGEST_OPEN_BAND <= ages[-1] < OLDEST:
        raise DeclarationError(
            f"the last of the ages must be from {YOUNGEST_OPEN_BAND} to {OLDEST - 1}, because its "
            "band is taken to be that of old age"
        )
    if not all(isinstance(own, int | np.integer) for own in (start_year, *demography.years)):
        raise DeclarationError("start_year and the years of people must be whole numbers")
    if not demography.years:
        raise DeclarationError("people has no years. Add at least one")
    for year, people in zip(demography.years, demography.people, strict=True):
        if len(people) != len(ages) or not min(people) > 0:
            raise DeclarationError(
                f"people in {year} must have a number above 0 for each of the {len(ages)} bands"
            )
    if not isinstance(steps_per_year, int) or steps_per_year < 2 or steps_per_year % 2:
        raise DeclarationError(
            "steps_per_year must be an even number, so that a step ends mid-year"
        )


def check_stratum(name: str, levels: Sequence[str], earlier: Sequence[Levels]) -> None:
    """Each level is a group of the outcomes, so its name must be its own."""
    if name == HIV:
        raise DeclarationError("the stratum hiv is made by add_hiv")
    if name in [own.name for own in earlier]:
        raise DeclarationError(f"the stratum {name} is declared twice")
    if len(levels) < 2:
        raise DeclarationError(f"the stratum {name} must have two levels or more")
    if name == SEX and set(levels) != {"female", "male"}:
        raise DeclarationError("the levels of sex must be female and male")
    if name == STRAIN and set(levels) != {SUSCEPTIBLE, RESISTANT}:
        raise DeclarationError(f"the levels of strain must be {SUSCEPTIBLE} and {RESISTANT}")
    taken = {level for own in earlier if own.name != HIV for level in own.levels}
    for level in levels:
        if level in taken or level == "all" or level.startswith(("age_", "hiv_")):
            raise DeclarationError(
                f"the level {level} of {name} could be taken for another group. Rename it"
            )


def check_no_groups(groups: Sequence[GroupTerms], what: str) -> None:
    """Theirs must be the last stratum."""
    if groups:
        raise DeclarationError(f"{what} comes after add_risk_groups. Declare it before")


def check_hiv_stages(stages: Sequence[HivStage]) -> None:
    """They must divide the core's four stages among them."""
    ceilings = [own.cd4_below for own in stages]
    is_falling = all(earlier > later for earlier, later in pairwise(ceilings))
    if ceilings[:1] != [math.inf] or not is_falling or {*ceilings[1:]} - {*STAGE_FLOORS[1:]}:
        raise DeclarationError(
            "the first stage of HIV must have no cd4_below, and each later one a lower count, "
            "from 500, 350 and 200"
        )
    if isinstance(stages[-1].advance, Formula) or np.any(stages[-1].advance):
        raise DeclarationError(f"{stages[-1].name} is the last stage of HIV, so it has no advance")


def check_kind(kind: Kind, flows: Sequence[Flow]) -> None:
    """For `multiply`, which would otherwise do nothing."""
    kinds = sorted({own.kind for own in flows} - {"flow"})
    if kind not in kinds:
        raise DeclarationError(
            f"multiply is for '{kind}', but the flows so far are of: {', '.join(kinds) or 'none'}"
        )


def _name_of(structure: Structure, flow: Flow) -> str:
    target = None if flow.target == DEAD else structure.states[flow.target]
    return flow_name(flow.kind, structure.states[flow.source], target)


def _fault_of(structure: Structure, flow: Flow) -> str:
    source = structure.roles[flow.source]
    target = None if flow.target == DEAD else structure.roles[flow.target]
    has_force = structure.terms[flow.rate].changes == WITH_INFECTION
    if flow.source == flow.target and not flow.into and flow.at_once is None:
        return "leads nowhere"
    if any(structure.strata[stratum].name == HIV for stratum, _ in flow.into):
        return "changes HIV, which only add_hiv may do"
    if flow.kind == "infection" and not has_force:
        return "has no force of infection in its rate"
    if flow.kind != "infection" and has_force:
        return "has a force of infection in its rate. Declare it as an infection"
    if flow.at_once is not None and (target in DISEASED) != flow.is_at_once:
        return "must lead to a state of infection, with at_once naming one of disease"
    if flow.kind == "infection" and target in DISEASED and not flow.is_at_once:
        return "leads straight to disease. Give that share as at_once, so that therapy acts on it"
    if flow.kind == "flow" and source in WELL and target in DISEASED:
        return "is an onset of disease. Declare it as progression, so that programmes act on it"
    is_start = source in DISEASED and target == "treated"
    if flow.kind == "diagnosis" and not is_start:
        return "must lead from a state of disease to one of treatment"
    if flow.kind != "diagnosis" and is_start:
        return "starts treatment. Declare it as a diagnosis, so that it is counted"
    return ""


def check_structure(structure: Structure) -> None:
    """That each flow is of the kind that its states imply, and that people can reach each state."""
    if not structure.forces:
        raise DeclarationError("there is no force of infection. Add one")
    for flow in structure.flows:
        if fault := _fault_of(structure, flow):
            raise DeclarationError(f"{_name_of(structure, flow)} {fault}")
    for force in structure.forces:
        parts = (force.contacts, force.held_at, *(own for _, own in force.infectiousness))
        if any(structure.terms[own].changes == WITH_INFECTION for own in parts):
            raise DeclarationError(f"the {force.name} is made from another force of infection")
        if not force.infectiousness:
            raise DeclarationError(f"the {force.name} has no infectious state. Add one")
    reached = {structure.states_with("uninfected")[0], structure.state_after_cure}
    for _ in structure.states:
        reached |= {own.target for own in structure.flows if own.source in reached}
    left = {own.source for own in structure.flows if own.target != own.source}
    for state, (name, role) in enumerate(zip(structure.states, structure.roles, strict=True)):
        if state not in reached:
            raise DeclarationError(f"nobody can reach the state {name}. Add a flow into it")
        if state not in left and role not in WELL:
            raise DeclarationError(f"nobody can leave the state {name}. Add a flow out of it")


def check_values(structure: Structure, formulas: Formulas, dates: Floats) -> None:
    """For one draw: that no rate is negative on any date, and that shares are shares."""
    numbers = (
        own for each in formulas.numbers for own in (each if type(each) is tuple else [each])
    )
    if any(np.size(own) != 1 for own in numbers):
        raise DeclarationError("a rate is an array. For values that differ by age, use by_age")
    values, bands = PlainValues(formulas, structure.levels(), dates), len(structure.bands)
    values.go_to(slice(None))
    values.set_forces([1.0] * len(structure.forces))

    def check(position: int, what: str, highest: float = math.inf) -> None:
        with np.errstate(all="ignore"):
            found = np.atleast_1d(values[position])[..., :bands]
        if not (is_fine := np.isfinite(found) & (found >= 0) & (found <= highest)).all():
            rule = "0 or more" if highest == math.inf else f"from 0 to {highest:g}"
            changes = found.ndim == len(structure.cells) + 2
            when = f" in {int(dates[np.argwhere(~is_fine)[0, 0]])}" if changes else ""
            raise DeclarationError(
                f"{what} comes to {found[~is_fine][0]:g}{when}. It must be {rule}"
            )

    for flow in structure.flows:
        check(flow.rate, f"the rate of {_name_of(structure, flow)}")
        if flow.at_once is not None:
            check(flow.at_once, f"the share at_once of {_name_of(structure, flow)}", 1.0)
    _check_returns(structure, values)
    for force in structure.forces:
        check(force.held_at, f"held_at of the {force.name}")
        check(force.contacts, f"contacts of the {force.name}")
        for state, own in force.infectiousness:
            check(own, f"the infectiousness of {structure.states[state]}")
        if np.ptp(np.atleast_2d(values[force.held_at])[..., :bands], axis=(-2, -1)).any():
            raise DeclarationError(f"held_at of the {force.name} must be the same for everyone")
    if structure.hiv:
        check(structure.hiv.prevalence, "the prevalence of HIV", 1.0)
        check(structure.hiv.advance, "the advance of HIV", structure.steps_per_year)
        check(structure.hiv.death, "the rate of death from HIV", structure.steps_per_year)
    for stratum in structure.strata:
        check(stratum.at_birth, f"a share of births of {stratum.name}", 1.0)
        total = reduce(np.add, (values[own] for own in structure.terms[stratum.at_birth].operands))
        if np.abs(total[..., 0] - 1).max() > SHARE_SUM_TOLERANCE:
            raise DeclarationError(f"the shares of births of {stratum.name} must sum to 1")


def _check_returns(structure: Structure, values: PlainValues) -> None:
    """Those who go back get one more pass in their step, which is too few for the very quick."""
    per_step = [
        np.atleast_1d(values[own.rate])[..., : len(structure.bands)].max()
        / structure.steps_per_year
        for own in structure.flows
    ]
    for flow, rate in zip(structure.flows, per_step, strict=True):
        if not structure.is_quick_return(flow):
            continue
        leaving = sum(
            own_rate
            for own, own_rate in zip(structure.flows, per_step, strict=True)
            if _takes_on(own, flow)
        )
        if rate * leaving > MOST_RETURNING:
            raise DeclarationError(
                f"{_name_of(structure, flow)} goes back to an earlier state or level, and people "
                "come and go there too fast for the time step. List them in another order, or "
                "raise steps_per_year"
            )


def _takes_on(flow: Flow, returning: Flow) -> bool:
    """Whether it can bring them round again. After a change of level, other flows were open too."""
    if flow.source != returning.target or flow is returning or flow.is_at_once:
        return False
    if returning.source == returning.target:
        return flow.source == flow.target
    return flow.source <= flow.target <= returning.source
