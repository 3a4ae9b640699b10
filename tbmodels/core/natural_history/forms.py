"""Choosing one of several ways to write the same part of a model."""

from typing import Annotated, Any, ClassVar, Self, TypeAlias

from pydantic import BeforeValidator, model_validator
from pydantic.fields import FieldInfo

from tbmodels.core.schema import AnySection, Section, annotation_parts

# Files are merged key by key, so one that builds on another needs a way to take a form back.
Form: TypeAlias = Annotated[
    AnySection | None, BeforeValidator(lambda given: None if given is False else given)
]


class Choice(Section):
    """A section with a key for each form, of which a file gives one or none."""

    FORMS: ClassVar[tuple[str, ...]]

    @model_validator(mode="after")
    def _one_at_most(self) -> Self:
        if len(given := self._given()) > 1:
            raise ValueError(
                f"{given[0]} and {given[1]} are both given, but a model has one form. Set the one "
                "that you do not want to false"
            )
        return self

    @property
    def form_name(self) -> str:
        """Empty if the model keeps its own."""
        return next(iter(self._given()), "")

    @property
    def form(self) -> Any:
        """The section of the form that is given, or None."""
        return getattr(self, self.form_name) if self.form_name else None

    def _given(self) -> list[str]:
        return [name for name in self.FORMS if getattr(self, name) is not None]


def keys_under(field: FieldInfo) -> list[str]:
    """The dotted keys of the section that a field can hold; none if it holds a value."""
    classes = (part for part in annotation_parts(field) if isinstance(part, type))
    return [
        key
        for section in classes
        if issubclass(section, Section)
        for name, own in section.model_fields.items()
        for key in [f"{name}.{inner}" for inner in keys_under(own)] or [name]
    ]
