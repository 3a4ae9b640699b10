"""All that another package needs to build a model. docs/new-model.md shows how.

Later releases add to these names, and keep each of them.
"""

from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Backend, Batch
from tbmodels.core.compartments.backend import DeclaredBackend
from tbmodels.core.compartments.counts import Counts
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.formulas import DeclarationError, Formula
from tbmodels.core.compartments.strata import HivStage
from tbmodels.core.compiler.decorators import inner, kernel
from tbmodels.core.health import HEALTH, ONSETS, health_results
from tbmodels.core.individuals.branching import Engine, PairedYears
from tbmodels.core.individuals.random import exponential, subkey, uniform
from tbmodels.core.individuals.world import (
    EMPTY,
    OWN_FIELDS,
    STATE_FIELDS,
    World,
    add_person,
    has_room,
    remove_person,
    tally_for,
)
from tbmodels.core.natural_history.art import coverage_on
from tbmodels.core.natural_history.parameters import WithNaturalHistory
from tbmodels.core.natural_history.progression import ProgressionForms
from tbmodels.core.outcomes import (
    ALL,
    Measure,
    Outcome,
    Quotient,
    divide_or_nan,
    following_window,
    force_of_infection_outcome,
    rates_from_counts,
    standard_outcomes,
)
from tbmodels.core.programmes.kinds import WithProgrammes, programmes_of
from tbmodels.core.programmes.offers import KIND_CODES, Clock, offers_of
from tbmodels.core.programmes.policies import Policy, WithPolicy
from tbmodels.core.programmes.services import service_outcomes
from tbmodels.core.schema import (
    AnnualRisk,
    Count,
    Number,
    PerYear,
    Proportion,
    Section,
    Switch,
    about,
)
from tbmodels.core.time_steps import MONTHS_PER_YEAR, chance_per_step

__all__ = [
    "ALL",
    "EMPTY",
    "HEALTH",
    "KIND_CODES",
    "MONTHS_PER_YEAR",
    "ONSETS",
    "OWN_FIELDS",
    "STATE_FIELDS",
    "AnnualRisk",
    "Backend",
    "Batch",
    "Clock",
    "Count",
    "Counts",
    "Declaration",
    "DeclarationError",
    "DeclaredBackend",
    "Engine",
    "Floats",
    "Formula",
    "HivStage",
    "Measure",
    "Number",
    "Outcome",
    "PairedYears",
    "PerYear",
    "Policy",
    "ProgressionForms",
    "Proportion",
    "Quotient",
    "Section",
    "Switch",
    "WithNaturalHistory",
    "WithPolicy",
    "WithProgrammes",
    "World",
    "about",
    "add_person",
    "chance_per_step",
    "coverage_on",
    "divide_or_nan",
    "exponential",
    "following_window",
    "force_of_infection_outcome",
    "has_room",
    "health_results",
    "inner",
    "kernel",
    "offers_of",
    "programmes_of",
    "rates_from_counts",
    "remove_person",
    "service_outcomes",
    "standard_outcomes",
    "subkey",
    "tally_for",
    "uniform",
]
