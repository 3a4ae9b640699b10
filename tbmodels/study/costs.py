"""Reading a file of costs. What it leaves out of `discount` and `health` is the shipped file's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w

from tbmodels.backends import SHIPPED_COSTS
from tbmodels.study import documents
from tbmodels.study.costs_schema import Costs, LifeLeft
from tbmodels.study.documents import FORMAT, Document, Layer, file_layers, layer_of
from tbmodels.study.spelling import respelled_as
from tbmodels.study.table_keys import rows_of_file

WITH_DEFAULTS = ("discount", "health")
IN_MEMORY = "costs"


@dataclass(frozen=True)
class CostFile:
    values: Costs
    document: Document
    layers: list[Layer]
    inputs: Mapping[str, str]
    """The SHA-256 of each file that was read."""
    label: str

    def where(self, key: str) -> str:
        return f"{documents.last_to_set(key, self.layers)}: {key}"

    def as_toml(self) -> str:
        """A file that gives the same costs, and needs no other."""
        heading = "# Every cost, rate and weight that this run used."
        return f"{heading}\n\n{tomli_w.dumps({'format': FORMAT} | self.document)}"


def shipped_costs() -> Layer:
    """The example that `init --costs` prints."""
    return file_layers(SHIPPED_COSTS, SHIPPED_COSTS.stem)[-1]


def load_costs(given: Path | Mapping[str, Any], changes: Mapping[str, Any]) -> CostFile:
    """The shipped defaults, then the file or dictionary, then single changes."""
    shipped = shipped_costs()
    layers = [replace(shipped, document={key: shipped.document[key] for key in WITH_DEFAULTS})]
    own = file_layers(given) if isinstance(given, Path) else [layer_of(given, IN_MEMORY)]
    label, inputs = own[-1].label, {layer.label: layer.sha256 for layer in own}
    if changes:
        own.append(layer_of(changes, "--set"))
    for layer in own:
        document = respelled_as(Costs, layer.document, documents.merged_layers(layers), layer.label)
        layers.append(_with_life_table(replace(layer, document=document), inputs))
    document = documents.merged_layers(layers)
    return CostFile(documents.validated(Costs, document, layers), document, layers, inputs, label)


def _with_life_table(layer: Layer, inputs: dict[str, str]) -> Layer:
    if not isinstance(health := layer.document.get("health"), dict):
        return layer
    given = health.get("life_table")
    given = str(given) if isinstance(given, Path) else given
    if not isinstance(given, str | dict):
        return layer
    rows = rows_of_file(given, LifeLeft, "health.life_table", layer, inputs)
    return replace(layer, document=layer.document | {"health": health | {"life_table": rows}})
