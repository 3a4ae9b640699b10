"""The tables of `tbmodels list`."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, get_args

from tbmodels.backends import backend_named, model_names, shipped_files
from tbmodels.core.backend import DerivedRate
from tbmodels.core.errors import InputError
from tbmodels.core.outcomes import Measure
from tbmodels.core.programmes.kinds import KINDS, WithProgrammes
from tbmodels.core.programmes.services import service_measures
from tbmodels.core.schema import leaves, table_fields, unit_of
from tbmodels.messages.formatting import period
from tbmodels.study.provenance import Source, sources_of
from tbmodels.study.scenarios import BASELINE
from tbmodels.study.study import Study
from tbmodels.tables.output import Table

Rows = Iterator[Sequence[Any]]

BY_DEFAULT = Source("assumed", "the default, since no file gives it")
NOT_GIVEN = Source("assumed", "none is given")


def models() -> Table:
    """Every installed model, with its shipped files."""
    backends = {name: backend_named(name) for name in model_names()}
    rows = [
        (name, own.title, own.citation, " ".join(shipped_files(name)))
        for name, own in backends.items()
    ]
    return Table.from_rows(("model", "description", "citation", "shipped_files"), rows)


def diagram(study: Study) -> str:
    """That of a declared model, in the text of Mermaid."""
    if not (text := study.backend.diagram(study.parameters)):
        raise InputError(
            f"{study.model} has no diagram, because it has code of its own and is not declared. "
            "Choose a model that is, such as country."
        )
    return text


def _shown(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, tuple) else value


def _scenarios(study: Study) -> Rows:
    for name in study.scenario_names:
        heading = study.scenarios.heading(name)
        yield name, "" if name == BASELINE else heading.versus, heading.description


def _variants(study: Study) -> Rows:
    for name, table in study.document["variants"].items():
        yield name, table.get("description", "")


def _outcomes(study: Study) -> Rows:
    for outcome in study.outcomes.values():
        years = period(outcome.years)
        yield outcome.name, outcome.unit, outcome.description, years, " ".join(outcome.groups)


def _measures(study: Study) -> Rows:
    baseline = study.intervention(BASELINE)
    own = study.backend.measures(study.parameters, baseline)
    window = study.backend.effect_years(study.parameters, baseline)
    counts = service_measures(list(study.outcomes.values()), {}, {}, window)
    for measure in [*own, *counts]:
        groups = " ".join(measure.groups)
        yield measure.name, measure.unit, measure.description, groups, _years_of(measure, study)


def _years_of(measure: Measure, study: Study) -> str:
    last, two_years = study.years[-1], range(study.years[-1] - 1, study.years.stop)
    if not measure.over:
        return period(measure.years) if measure.years else "not stated by the model"
    if measure.over(two_years).years == two_years:
        return f"the window: from the start of the earlier arm to {last}, or --window"
    return f"the last year of the window: {last}, or that of --window"


def _parameters(study: Study) -> Rows:
    sources, tables = sources_of(study), table_fields(study.backend.parameter_schema)
    for leaf in leaves(study.parameters):
        unstated = NOT_GIVEN if leaf.value in (None, (), "") else BY_DEFAULT
        source = sources.get(leaf.key, unstated)
        if leaf.key in tables:
            yield leaf.key, f"{len(leaf.value)} rows", "", *source, leaf.description
            for name, column in tables[leaf.key].model_fields.items():
                yield f"{leaf.key}.{name}", "column", unit_of(column), *source, column.description
        else:
            yield leaf.key, _shown(leaf.value), leaf.unit, *source, leaf.description


def _interventions(study: Study) -> Rows:
    for leaf in leaves(study.intervention(BASELINE)):
        yield leaf.key, _shown(leaf.value), leaf.unit, leaf.description
    if issubclass(study.backend.intervention_schema, WithProgrammes):
        yield from _keys_of_programmes()


def _keys_of_programmes() -> Rows:
    """Each once for all the kinds in which it means the same."""
    yield "programmes.NAME.kind", None, "", f"One of: {', '.join(KINDS)}"
    kinds_with: dict[tuple[Any, ...], list[str]] = {}
    for kind, schema in KINDS.items():
        fields = {name: field for name, field in schema.model_fields.items() if name != "kind"}
        if "therapy" in fields:
            therapy = get_args(fields["therapy"].annotation)[0]
            fields |= {f"therapy.{name}": own for name, own in therapy.model_fields.items()}
        for name, field in fields.items():
            default = None if field.is_required() else field.default
            meaning = name, default, unit_of(field), field.description
            kinds_with.setdefault(meaning, []).append(kind)
    for (name, default, unit, description), kinds in kinds_with.items():
        only = f" ({', '.join(kinds)})" if len(kinds) < len(KINDS) else ""
        yield f"programmes.NAME.{name}", default, unit, description + only


def _priors(study: Study) -> Rows:
    sources = sources_of(study)
    for key, prior in study.analyses.priors.items():
        ends = [sources[f"priors.{key}.{end}"] for end in ("lower", "upper")]
        source = next((end for end in ends if end.status == "user"), ends[0])
        yield key, prior.distribution, prior.lower, prior.upper, *source


def _rates(study: Study) -> Rows:
    scenarios = {name: study.intervention(name) for name in study.scenario_names}
    yield from study.backend.derived_rates(study.parameters, scenarios)


LISTINGS: dict[str, tuple[tuple[str, ...], Callable[[Study], Rows]]] = {
    "scenarios": (("scenario", "versus", "description"), _scenarios),
    "variants": (("variant", "description"), _variants),
    "outcomes": (("outcome", "unit", "description", "years", "groups"), _outcomes),
    "measures": (("measure", "unit", "description", "groups", "years"), _measures),
    "parameters": (("parameter", "value", "unit", "status", "source", "description"), _parameters),
    "interventions": (("key", "default", "unit", "description"), _interventions),
    "priors": (("parameter", "distribution", "lower", "upper", "status", "source"), _priors),
    "rates": (DerivedRate._fields, _rates),
}


def listing(kind: str, studies: Sequence[Study]) -> Table:
    """One of `LISTINGS`, for each of these studies."""
    columns, rows_of = LISTINGS[kind]
    rows = [(study.model, *row) for study in studies for row in rows_of(study)]
    return Table.from_rows(("model", *columns), rows)
