"""The programmes that a declared model cannot represent."""

from collections.abc import Mapping

from tbmodels.core.compartments.structure import Structure
from tbmodels.core.programmes import checks, kinds
from tbmodels.core.programmes.programme import Programme
from tbmodels.core.schema import BySmear


def check_programmes(
    structure: Structure,
    programmes: Mapping[str, Programme],
    start_year: int,
    reference_year: float,
) -> None:
    """Raise ValueError, naming the key."""
    checks.check_dates(programmes, start_year, reference_year)
    checks.check_no_workforce(programmes)
    checks.check_whom(programmes, structure.has_sexes, True)
    if "asymptomatic" not in structure.roles:
        checks.check_no_symptoms(programmes)
    counts = structure.hiv.cd4_below[1:] if structure.hiv else ()
    rule = "".join(f" or {own:g}" for own in counts)
    rule += (
        ", where a stage of this model's HIV starts" if counts else ": this model has no CD4 counts"
    )
    checks.check_cd4_thresholds(programmes, counts, rule)
    for key, programme in programmes.items():
        if fault := _fault_of(structure, programme):
            raise ValueError(key + fault)


def _fault_of(structure: Structure, programme: Programme) -> str:
    bands = structure.bands
    is_art = isinstance(programme, kinds.ArtScaleUp | kinds.ArtInterruption)
    if (is_art or programme.is_for_hiv) and not structure.hiv:
        return " is for people with HIV, which this model does not have"
    if isinstance(programme, kinds.Screening) and isinstance(programme.sensitivity, BySmear):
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
