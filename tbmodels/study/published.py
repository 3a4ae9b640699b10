"""The file of a model's published results. Only `reproduce` reads it."""

from typing import Any, Literal, Self

from pydantic import model_validator

from tbmodels.backends import backend_named
from tbmodels.core.errors import InputError
from tbmodels.core.schema import Count, Number, Section, Text, about
from tbmodels.study.documents import file_layers, validated


class Size(Section):
    runs: Count | None = None
    samples: Count | None = None


class Case(Size):
    """One way to run the model."""

    file: Text | None = about("A shipped file; by default the model's own", None)
    variant: tuple[Text, ...] = ()
    set: dict[str, Any] = about("Changes, as for --set", {})
    ensemble: Literal["none", "shipped"] = "none"
    fit: Literal["none", "best", "ensemble"] = about("Calibrate first, and go on with this", "none")
    full: Size | None = about("The paper's own sizes", None)


class PublishedResult(Section):
    quantity: Text
    value: Text = about("How to compute ours, from the functions in analysis/reproduction.py")
    published: Number
    tolerance: Number | None = about("On either side", None)
    tolerance_percent: Number | None = about("The same, relative to the published value", None)
    between: tuple[Number, Number] | None = about("Or any value in this range", None)
    source: Text
    gap: Text = about("Why it is known not to reproduce", "")

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if [self.tolerance, self.tolerance_percent, self.between].count(None) != 2:
            raise ValueError("give one of tolerance, tolerance_percent and between")
        return self

    def tolerance_towards(self, ours: float) -> float:
        if self.between:
            return abs(self.between[int(ours > self.published)] - self.published)
        return self.tolerance or abs(self.published) * (self.tolerance_percent or 0) / 100


class Published(Section):
    cases: dict[str, Case]
    results: tuple[PublishedResult, ...]


def has_published(model: str) -> bool:
    """Whether `reproduce` has anything to compare this model with."""
    return (backend_named(model).files / f"published-{model}.toml").exists()


def read_published(model: str) -> Published:
    """The model's published results, and how to run it for each."""
    if not has_published(model):
        raise InputError(f"--model {model}: it has no published results to compare with.")
    layers = file_layers(backend_named(model).files / f"published-{model}.toml")
    return validated(Published, layers[0].document, layers)
