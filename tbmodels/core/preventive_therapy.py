"""Preventive therapy: what it does to disease, to reinfection and to a latent infection."""

from tbmodels.core.compilation import inner
from tbmodels.core.schema import ByHiv, Proportion, Section, about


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
