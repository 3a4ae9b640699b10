"""The reference page of one model: its parameters, scenario keys, outcomes and measures."""

from collections.abc import Iterator

from reference_markdown import grid, paragraph
from reference_schemas import Key, Reader, table_of

import tbmodels
from tbmodels.backends import backend_named, model_names
from tbmodels.core.natural_history.cd4_risk import Cd4RiskForms
from tbmodels.core.natural_history.progression import ProgressionForms
from tbmodels.core.programmes.kinds import WithProgrammes
from tbmodels.core.schema import leaves, table_fields
from tbmodels.study.listings import listing
from tbmodels.study.scenarios import BASELINE

SHARED_FORMS = [
    *(f"progression.{form}" for form in ProgressionForms.FORMS),
    *(f"cd4_risk.{form}" for form in Cd4RiskForms.FORMS),
]


def shipped_models() -> list[str]:
    """Without those of other packages that happen to be installed."""
    homes = {name: type(backend_named(name)).__module__ for name in model_names()}
    return [name for name, home in homes.items() if home.startswith("tbmodels.backends.")]


def model_page(name: str) -> list[str]:
    study = tbmodels.load(name)
    return [
        f"# Keys, outcomes and measures of `{name}`",
        paragraph(
            f"Use this page to look up a name in the model `{name}`. [The model's page]"
            f"(../models/{name}.md) explains how it works. [Keys of the files](keys.md) has the "
            "keys that all models share, and says how to read these tables."
        ),
        "## Parameters",
        paragraph(
            f"`tbmodels list parameters --model {name}` gives the source of each value. A file can "
            "also give another [form of natural history](keys.md#natural-history)."
        ),
        table_of(_parameters(study), "Shipped value"),
        "## Scenario keys",
        *_scenario_keys(study),
        "## Outcomes",
        *_listed(study, "outcomes", "simulate"),
        "## Measures",
        *_listed(study, "measures", "intervene"),
    ]


def _parameters(study: tbmodels.Study) -> Iterator[Key]:
    schema = study.backend.parameter_schema
    shipped = {leaf.key: leaf.value for leaf in leaves(study.parameters)}
    for key in Reader(shipped=shipped, skipped=SHARED_FORMS).keys(schema):
        is_column = key.name.rpartition(".")[0] in table_fields(schema)
        yield key._replace(value=f"{key.value or 'optional'} column") if is_column else key


def _scenario_keys(study: tbmodels.Study) -> list[str]:
    shared = "[programmes](keys.md#programmes) and [policies](keys.md#policies)"
    baseline = study.intervention(BASELINE)
    defaults = {leaf.key: leaf.value for leaf in leaves(baseline)}
    own = list(Reader(shipped=defaults, skipped=WithProgrammes.model_fields).keys(type(baseline)))
    if not own:
        return [paragraph(f"This model's scenarios take only {shared}.")]
    return [paragraph(f"These keys go under `[scenarios.NAME]`, beside {shared}."), table_of(own)]


def _listed(study: tbmodels.Study, kind: str, command: str) -> list[str]:
    noun, listed = kind.removesuffix("s"), listing(kind, [study])
    usual = listed["groups"][0]
    rows = [
        (
            f"`{row[noun]}`",
            row["description"].rstrip(".") + ".",
            row["unit"],
            "the usual groups" if row["groups"] == usual else _as_code(row["groups"]),
            row["years"],
        )
        for row in listed
    ]
    return [
        paragraph(
            f"`tbmodels {command}` gives these {kind}. The years are those of the shipped file. "
            f"The usual groups are {_as_code(usual)}."
        ),
        grid((noun.capitalize(), "Meaning", "Unit", "Groups", "Years"), rows),
    ]


def _as_code(groups: str) -> str:
    return ", ".join(f"`{group}`" for group in groups.split())
