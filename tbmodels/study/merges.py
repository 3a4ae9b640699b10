"""Noticing when `+` or `includes` turns two rounds of one intervention into a third."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from tbmodels.advice import Advice, listed, worded
from tbmodels.core.programmes.kinds import WithProgrammes, overlap_of, programmes_of
from tbmodels.core.programmes.policies import Part
from tbmodels.core.schema import Section
from tbmodels.study.documents import flattened, is_under, nested
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Scenario, Study

# A scenario that restates an inherited part with one of these changed means another round.
WHEN_AND_WHOM = tuple(Part.model_fields)
PORTABLE = ("policy", "programmes")


class Ingredient(NamedTuple):
    """One of the things that a scenario is put together from."""

    name: str
    intervention: Section
    is_own_keys: bool = False

    def behind(self, study: Study) -> set[str]:
        """The scenarios whose keys it is made of."""
        return {self.name} if self.is_own_keys else set(study.scenarios.behind(self.name))


def merge_warnings(study: Study, scenarios: Sequence[str]) -> Iterator[Advice]:
    """For these scenarios, and all that they include. Each starts with its scenario's name."""
    for name in dict.fromkeys([*scenarios, *study.scenarios.behind(*scenarios)]):
        parts = study.scenarios.parts_of(name)
        names = study.scenarios.heading(name).includes if parts == [name] else parts
        ingredients = [Ingredient(own, study.intervention(own)) for own in names if own != BASELINE]
        if ingredients and parts == [name]:
            ingredients += _restated(study, name, ingredients)
        if len(ingredients) > 1:
            merged = Ingredient(name, study.intervention(name))
            yield from _clashes(study, merged, ingredients)
            if parts != [name] or "overlap" not in study.scenarios.own_keys(name):
                yield from _changed_overlaps(merged, ingredients)


def _changed_overlaps(merged: Ingredient, ingredients: list[Ingredient]) -> Iterator[Advice]:
    """For each that has two programmes of a kind, and whose `overlap` another's has replaced."""
    overlap = overlap_of(merged.intervention)
    for each in ingredients:
        kinds = [own.kind for own in programmes_of(each.intervention).values()]
        if overlap_of(each.intervention) != overlap and len(set(kinds)) < len(kinds):
            yield worded("merged-overlap", scenario=merged.name, part=each.name, overlap=overlap)


def _restated(study: Study, name: str, inherited: list[Ingredient]) -> list[Ingredient]:
    """A scenario's own keys are meant to win. They are a round only if they could stand alone."""
    own = dict(flattened(study.scenarios.own_keys(name)))
    before = [dict(flattened(each.intervention.model_dump())) for each in inherited]
    moved = [
        key.removesuffix(last)
        for key, value in own.items()
        if (last := key.rpartition(".")[2]) in WHEN_AND_WHOM
        and any(earlier.get(key) != value for earlier in before)
    ]
    if not moved:
        return []
    sections = nested({key: value for key, value in own.items() if key.startswith(tuple(moved))})
    try:
        return [Ingredient(name, study.backend.intervention_schema.model_validate(sections), True)]
    except ValidationError:
        return []


def _rounds(study: Study, ingredient: Ingredient) -> dict[str, tuple[float, Any]]:
    """The start and the values of each part that can act, by its key."""
    scenario = Scenario(ingredient.name, BASELINE, ingredient.intervention)
    idle, starts = study.idle_parts(scenario), study.starts(scenario)
    acting = (key for key in starts if key not in idle)
    return {key: (starts[key], _at(scenario.intervention, key)) for key in acting}


def _at(intervention: Section, key: str) -> Any:
    first, _, rest = key.partition(".")
    node = getattr(intervention, first, None)
    return dict(node).get(rest) if rest and node is not None else node


def _keys_under(study: Study, names: set[str], key: str) -> list[tuple[str, Any]]:
    pairs = (pair for name in names for pair in flattened(study.scenarios.own_keys(name)))
    return [(own, value) for own, value in pairs if is_under(own, key)]


def _adjust_one_round(study: Study, first: Ingredient, second: Ingredient, key: str) -> bool:
    """Whether both change different keys of a part that they inherit, or of a model's own."""
    behind = first.behind(study), second.behind(study)
    shared = set.intersection(*behind)
    ours, theirs = (_keys_under(study, each - shared, key) for each in behind)
    if any(a == b and x != y for a, x in ours for b, y in theirs):
        return False
    start_together = _rounds(study, first)[key][0] == _rounds(study, second)[key][0]
    is_inherited = bool(_keys_under(study, shared, key))
    return is_inherited or (start_together and not is_under(key, *PORTABLE))


def _changes(study: Study, first: Ingredient, second: Ingredient, key: str, start: float) -> bool:
    others = _rounds(study, second)
    if key in others:
        return not _adjust_one_round(study, first, second, key)
    # Parts with different names can share a start, as the clinic's controls do.
    section = key.partition(".")[0]
    moved = section not in PORTABLE and _rounds(study, first)[key][0] != start
    return moved and any(name.startswith(f"{section}.") for name in others)


def _clashes(study: Study, merged: Ingredient, ingredients: list[Ingredient]) -> Iterator[Advice]:
    rounds = {each.name: _rounds(study, each) for each in ingredients}
    for key, (start, values) in _rounds(study, merged).items():
        makers = {
            each.name
            for first, second in permutations(ingredients, 2)
            if rounds[first.name].get(key, (start, values)) != (start, values)
            and _changes(study, first, second, key, start)
            for each in (first, second)
        }
        if not makers:
            continue
        name = merged.name
        names = (each.name for each in ingredients if each.name in makers)
        parts = listed("its own keys" if own == name else own for own in names)
        if sum(key in own for own in rounds.values()) == 1:
            yield worded("shared-start", scenario=name, parts=parts, key=key, start=start)
            continue
        became = f"{key}, from {start:g}{_shown(values)}"
        if is_under(key, *PORTABLE) and isinstance(merged.intervention, WithProgrammes):
            yield worded("merged-programmes", scenario=name, parts=parts, became=became)
        else:
            yield worded("merged-rounds", scenario=name, parts=parts, became=became)


def _shown(values: Any) -> str:
    if not isinstance(values, BaseModel):
        return f", which is {values}"
    written = flattened(values.model_dump(exclude_unset=True, exclude={"start_year"}))
    pairs = [f"{k} = {v:g}" if isinstance(v, float) else f"{k} = {v}" for k, v in written]
    return f", with {', '.join(pairs)}" if pairs else ""
