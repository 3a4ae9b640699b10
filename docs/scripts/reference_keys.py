"""The reference page of the keys that mean the same in every model."""

import tomllib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from reference_markdown import grid, paragraph
from reference_schemas import Key, Reader, table_of

from tbmodels.backends import SHIPPED_COSTS, backend_named
from tbmodels.core.natural_history.cd4_risk import Cd4RiskForms
from tbmodels.core.natural_history.progression import ProgressionForms
from tbmodels.core.programmes.kinds import KINDS, WithProgrammes
from tbmodels.core.programmes.policies import Policy
from tbmodels.core.programmes.programme import Delivered, Programme
from tbmodels.core.schema import leaves
from tbmodels.study.calibration_schema import Analyses, Prior, Target
from tbmodels.study.costs import WITH_DEFAULTS, load_costs
from tbmodels.study.costs_schema import Cost, Costs
from tbmodels.study.documents import FILE_KEYS
from tbmodels.study.scenarios import ScenarioHeading
from tbmodels.study.table_keys import COPY, FILE, SHA256, SHEET

MEANINGS = tomllib.loads(Path(__file__).with_name("reference_meanings.toml").read_text("utf-8"))
READER = Reader({Target: "rows like those of [targets](#targets)"}, skipped=["kind"])


def keys_page(models: Sequence[str]) -> list[str]:
    pages = [(f"[`{name}`]({name}.md)", backend_named(name).title) for name in models]
    return [
        "# Keys of the files",
        paragraph(
            "Use this page to look up a key of a parameter file, a policy file or a file of costs. "
            "[Parameter files](../parameter-files.md) explains how to write one. Each model's "
            "parameters, its own scenario keys, its outcomes and its measures are on its own page:"
        ),
        grid(("Model", "Description"), pages),
        paragraph(
            "In a key, `NAME` stands for a name that you choose. A proportion may also be written "
            'as a percentage, such as `"7.6%"`. An empty default means that the key is not set, '
            "and *required* means that you must give the key whenever you give its section. A "
            "model's shipped file may set other values than these defaults. Some keys must also "
            "agree with each other, which `tbmodels validate` checks."
        ),
        *_files(),
        *_scenarios(),
        *_natural_history(),
        *_analyses(),
        *_costs(),
    ]


def _section(heading: str, text: str, table: str) -> list[str]:
    return [heading, paragraph(text), table]


def _listed(part: str, names: Iterable[str]) -> str:
    """Keys that are read before any schema is."""
    return grid(("Key", "Meaning"), [(f"`{name}`", MEANINGS[part][name]) for name in names])


def _files() -> Iterator[str]:
    yield from _section(
        "## Top-level keys",
        "Any other top-level key is a parameter of the model. A [policy file](../policies.md) "
        "holds only `format`, `scenarios` and `risk_groups`.",
        _listed("file", FILE_KEYS),
    )
    yield from _section(
        "### Keys of a table",
        "A key that holds rows, such as `targets`, usually gives the path of a CSV file or a "
        "workbook. In place of the path, it can hold the keys below. [Tables](../tables.md) has "
        "examples.",
        _listed("table", (FILE, SHEET, "COLUMN", COPY, SHA256)),
    )


def _scenarios() -> Iterator[str]:
    overlap = [key for key in READER.keys(WithProgrammes) if key[0] == "overlap"]
    yield from _section(
        "## Scenarios",
        "These keys go under `[scenarios.NAME]`, beside the scenario's [programmes](#programmes), "
        "its [policies](#policies) and any scenario keys of the model's own.",
        table_of([*READER.keys(ScenarioHeading), *overlap]),
    )
    every = list(READER.keys(Programme))
    kinds = ", ".join(f'`"{kind}"`' for kind in KINDS)
    kind = Key("kind", "What the programme gives", "", kinds, "required")
    yield from _section(
        "## Programmes",
        "These keys go under `[scenarios.NAME.programmes.NAME]`, and every kind of programme takes "
        "them. [Programmes](../programmes.md) has examples, and says what each model can run.",
        table_of([kind, *every]),
    )
    delivered = [f"`{name}`" for name, own in KINDS.items() if issubclass(own, Delivered)]
    delivery = [key for key in READER.keys(Delivered) if key not in every]
    yield from _section(
        "### Delivery",
        f"The kinds {', '.join(delivered[:-1])} and {delivered[-1]} also take these keys.",
        table_of(delivery),
    )
    for name, schema in KINDS.items():
        own = [key for key in READER.keys(schema) if key not in (*every, *delivery)]
        yield from _section(
            f"### `{name}`",
            f'With `kind = "{name}"`, these keys are added, or differ from those above.',
            table_of(own),
        )
    yield from _section(
        "## Policies",
        "These keys go under `[scenarios.NAME]`. Each section of `policy` is a simple form of one "
        "programme. [Policies](../policies.md) has examples.",
        table_of(READER.keys(Policy, "policy.")),
    )


def _natural_history() -> Iterator[str]:
    yield from _section(
        "## Natural history",
        "A parameter file can give one form of `progression` and one of `cd4_risk`, in place of "
        "the model's own. [Natural history](../natural-history.md) explains the forms.",
        table_of(
            [
                *READER.keys(ProgressionForms, "progression."),
                *READER.keys(Cd4RiskForms, "cd4_risk."),
            ]
        ),
    )


def _analyses() -> Iterator[str]:
    yield from _section(
        "## Targets",
        "The table `targets` has a row for each observation that "
        "[calibration](../calibration.md) fits. A row needs a `value`, or else `events` and a "
        "`denominator`.",
        table_of(READER.keys(Target), name="Column"),
    )
    yield from _section(
        "## Priors",
        'Under `[priors]`, each parameter to fit has a line such as `"hiv.prevalence" = { lower = '
        "0.2, upper = 0.45 }`, with these keys.",
        table_of(READER.keys(Prior)),
    )
    pages = {
        "calibration": "[Calibration methods](../calibration-methods.md) explains the methods.",
        "sensitivity": "They are the settings of [`tbmodels sensitivity`](../sensitivity.md).",
        "observed_trial": "They give the real trial that `tbmodels trial` compares a model with.",
    }
    keys = list(READER.keys(Analyses))
    for part in (name for name in Analyses.model_fields if name not in ("targets", "priors")):
        own = [key for key in keys if key.name.startswith(f"{part}.")]
        yield from _section(
            f"## {part.replace('_', ' ').capitalize()}",
            f"These keys go under `[{part}]`. {pages[part]}",
            table_of(key._replace(name=key.name.partition(".")[2]) for key in own),
        )


def _costs() -> Iterator[str]:
    example = leaves(load_costs(SHIPPED_COSTS, {}).values)
    defaults = {leaf.key: leaf.value for leaf in example if leaf.key.startswith(WITH_DEFAULTS)}
    reader = Reader({Cost: "[a cost](#a-cost)"}, defaults)
    yield from _section(
        "## Costs",
        "These are the keys of the file that `tbmodels economics --costs` reads, which can also "
        "have `format` and `extends`. [Economics](../economics.md) has examples.",
        table_of(reader.keys(Costs)),
    )
    yield from _section(
        "### A cost",
        "A cost is a number of 0 or more, or a distribution such as `{ mean = 200, sd = 40 }`, "
        "with these keys.",
        table_of(READER.keys(Cost)),
    )
