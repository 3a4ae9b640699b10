"""Vaccines and preventive therapy: what each protects against, in whom, and how well."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tbmodels.core.arrays import Record, Records, fields, fill
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.schema import ByHiv, Proportion, Section, Years, about


class Vaccine(Section):
    efficacy: Proportion = about(
        "Share of disease, or of infections, that the vaccine prevents", 0.6
    )
    hiv_efficacy_factor: Proportion = about(
        "Multiplies the vaccine's efficacy in people with HIV", 1.0
    )
    duration_years: Annotated[Years, Field(gt=0)] = about(
        "Mean length of protection, which is exponential", 10.0
    )
    prevents: Literal["disease", "infection"] = about(
        "Whether the vaccine prevents disease or infection", "disease"
    )
    takes_in: Literal["anyone", "uninfected", "infected"] = about(
        "In whom the vaccine works, by infection at the time of the dose", "anyone"
    )


VACCINE = np.dtype(
    [
        *fields(np.float64, "disease_risk", "infection_risk", shape=(2,)),  # without and with HIV
        ("takes", np.float64, (2,)),  # without and with infection
        ("mean_steps", np.float64),
    ]
)


def set_vaccine(records: Records, vaccine: Vaccine, steps_per_year: int) -> None:
    """Fill VACCINE records, with the length of protection in steps."""
    left = [1 - vaccine.efficacy, 1 - vaccine.efficacy * vaccine.hiv_efficacy_factor]
    fill(
        records,
        disease_risk=left if vaccine.prevents == "disease" else [1.0, 1.0],
        infection_risk=left if vaccine.prevents == "infection" else [1.0, 1.0],
        takes=[vaccine.takes_in != "infected", vaccine.takes_in != "uninfected"],
        mean_steps=vaccine.duration_years * steps_per_year,
    )


@inner
def protected_until(vaccine: Record, infected: bool, now: float, exponential: float) -> float:
    """When a dose given now wears off, from a unit exponential draw."""
    return float(now + vaccine.takes[int(infected)] * vaccine.mean_steps * exponential)


class PreventiveTherapy(Section):
    protection: Proportion = about(
        "Reduction in the rate of disease on preventive therapy, without ART"
    )
    protection_with_art: Proportion = about(
        "Reduction in the rate of disease on both preventive therapy and ART"
    )
    cure: ByHiv[Proportion] = about("Share of infections that a long enough course cures")
    reinfection_protection: ByHiv[Proportion] = about(
        "Reduction in reinfection on preventive therapy"
    )


@inner
def mean_protected_risk(
    risk: float, risk_on_art: float, protection: float, protection_on_art: float
) -> float:
    """Mean relative risk of a group, given the part of its unprotected risk that is on ART."""
    return (risk - risk_on_art) * (1 - protection) + risk_on_art * (1 - protection_on_art)
