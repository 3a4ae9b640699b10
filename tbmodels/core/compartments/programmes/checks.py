"""The programmes that a declared model cannot represent."""

from collections.abc import Mapping

from tbmodels.core.compartments.ages import ADULT_AGE
from tbmodels.core.compartments.structure import Structure
from tbmodels.core.programmes import checks, kinds
from tbmodels.core.programmes.care import Change, ContactInvestigation, Diagnostics, Treatment
from tbmodels.core.programmes.policies import EVERYONE
from tbmodels.core.programmes.programme import Programme
from tbmodels.core.schema import BySmear


def check_programmes(
    structure: Structure,
    programmes: Mapping[str, Programme],
    start_year: int,
    reference_year: float,
    care_known_until: float,
) -> None:
    """Raise ValueError, naming the key."""
    checks.check_dates(programmes, start_year, reference_year)
    checks.check_no_workforce(programmes)
    _check_groups(structure, programmes)
    checks.check_whom(programmes, structure.has_sexes, True, *structure.group_names)
    if "asymptomatic" not in structure.roles:
        checks.check_no_symptoms(programmes)
    counts = structure.hiv.cd4_below[1:] if structure.hiv else ()
    rule = "".join(f" or {own:g}" for own in counts)
    rule += (
        ", where a stage of this model's HIV starts" if counts else ": this model has no CD4 counts"
    )
    checks.check_cd4_thresholds(programmes, counts, rule)
    for key, programme in programmes.items():
        if fault := _fault_of(structure, programme) or _fault_of_care(structure, programme):
            raise ValueError(key + fault)
        changes_care = isinstance(programme, Change | ContactInvestigation)
        if changes_care and (start := programme.start(reference_year)) < care_known_until:
            raise ValueError(
                f"{key} starts in {start:g}, but care until {care_known_until - 1:g} is part of "
                f"the fitted years. Start it in {care_known_until:g} or later"
            )


def _check_groups(structure: Structure, programmes: Mapping[str, Programme]) -> None:
    for key, programme in programmes.items():
        if programme.group not in (EVERYONE, *structure.group_names):
            raise ValueError(
                f'{key}.group cannot be "{programme.group}": there is no such risk group. Give its '
                "share, incidence_ratio and years under [risk_groups.NAME], or choose from: "
                + ", ".join([EVERYONE, *structure.group_names])
            )
        youngest, end = programme.ages
        if programme.group != EVERYONE and youngest < ADULT_AGE and end <= ADULT_AGE:
            raise ValueError(
                f"{key} is for children, but a risk group has only people aged {ADULT_AGE} or over"
            )


def _fault_of_care(structure: Structure, programme: Programme) -> str:
    second_line = structure.second_line_states
    if isinstance(programme, Diagnostics):
        if not structure.cascade:
            return (
                " moves the steps of a cascade of care, and this model's parameters have none. Use "
                "faster_diagnosis"
            )
        keys = [
            own for own in ("resistance_tested", "resistant_treated") if own in programme.levels
        ]
        if keys and not second_line:
            return f".{keys[0]} cannot be set: this model's parameters have no resistance"
    if isinstance(programme, Treatment):
        if programme.is_second_line and not second_line:
            return '.strain cannot be "resistant": this model\'s parameters have no resistance'
        lines = [state in second_line for state, _ in structure.successes]
        if programme.success is not None and programme.is_second_line not in lines:
            return ".success cannot be set: this model's parameters do not give today's success"
    if isinstance(programme, ContactInvestigation) and not structure.households:
        return " follows the households of cases, and this model's parameters have no contacts"
    return ""


def _fault_of(structure: Structure, programme: Programme) -> str:
    bands = structure.bands
    is_art = isinstance(programme, kinds.ArtScaleUp | kinds.ArtInterruption)
    if (is_art or programme.is_for_hiv) and not structure.hiv:
        return " is for people with HIV, which this model does not have"
    if isinstance(dict(programme).get("sensitivity"), BySmear):
        either = ", or asymptomatic and symptomatic" if "asymptomatic" in structure.roles else ""
        return (
            ".sensitivity cannot differ by smear, which this model's cases do not have. Give one "
            f"number{either}"
        )
    if isinstance(programme, kinds.ArtScaleUp) and (split := bands.split_by(*programme.ages)):
        return (
            f" is for only part of the ages {' and '.join(split)}, but this model has one ART "
            "coverage in each age band. Give min_age and max_age from "
            + ", ".join(map(str, bands.ages[1:]))
        )
    if isinstance(programme, kinds.FasterDiagnosis) and all(
        own.kind != "diagnosis" for own in structure.flows
    ):
        return " changes diagnosis, which this model does not have"
    return ""
