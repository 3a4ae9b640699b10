"""The backend of a declared model, which needs only to say how it is declared."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from inspect import getsourcefile
from traceback import extract_tb
from typing import Any

import numpy as np

from tbmodels.advice import worded
from tbmodels.core.arrays import Floats
from tbmodels.core.backend import Backend, Batch, DerivedRate, Parameters
from tbmodels.core.compartments import checks, outcomes
from tbmodels.core.compartments.care.outcomes import care_outcomes, services_in
from tbmodels.core.compartments.care.today import UNITS, lasting_cuts, todays_levels
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.diagram import diagram_of
from tbmodels.core.compartments.formulas import DeclarationError
from tbmodels.core.compartments.programmes.checks import check_programmes
from tbmodels.core.compartments.results import results_of
from tbmodels.core.errors import InputError
from tbmodels.core.national import OLDEST
from tbmodels.core.outcomes import Outcome
from tbmodels.core.programmes import services
from tbmodels.core.programmes.checks import fixed_groups_that_meet
from tbmodels.core.programmes.kinds import FURTHER_KINDS, Vaccination, WithProgrammes, programmes_of
from tbmodels.core.programmes.policies import too_old
from tbmodels.core.programmes.programme import Delivered, Programme


class DeclaredBackend(Backend[Parameters, WithProgrammes]):
    """Its parameters must have `years.first`, `years.last` and `years.reference`."""

    intervention_schema = WithProgrammes
    records_health = follows_overlap = True
    # `check` refuses what a particular declaration lacks.
    has_asymptomatic_disease = has_sexes = can_reach_people_on_art = True
    further_kinds = FURTHER_KINDS

    @abstractmethod
    def declare(self, parameters: Parameters) -> Declaration:
        """The model. A parameter that is drawn is an array, with a number for each draw."""

    def _declared(self, parameters: Parameters) -> Declaration:
        with _located(self.declare):
            model = self.declare(parameters)
            if not isinstance(model, Declaration):
                raise DeclarationError("declare must return its Declaration")
        return model

    def outcomes(self, parameters: Parameters) -> list[Outcome]:
        return outcomes.describe(self._declared(parameters), _years_of(parameters).span)

    def steps_in_year(self, parameters: Parameters) -> int:
        return self.declare(parameters).steps_per_year

    def reported_steps(self, parameters: Parameters) -> int:
        return self.steps_in_year(parameters)

    def check(self, parameters: Parameters, intervention: WithProgrammes) -> None:
        model, years = self._declared(parameters), _years_of(parameters)
        if years.first < model.start_year:
            raise ValueError(
                f"years.first must not be before {model.start_year}, when the run starts"
            )
        structure = model.structure()
        starts = (own.start(years.reference) for own in programmes_of(intervention).values())
        if structure.risk_groups and min([years.first, *starts]) < model.groups_form_in:
            raise ValueError(
                f"risk_groups are formed in {model.groups_form_in}. With them, years.first, the "
                "window and every programme must start in that year or later"
            )
        with _located(self.declare):
            checks.check_structure(structure)
            dates = np.arange(model.start_year, years.last + 1) + 0.5
            checks.check_values(structure, model.formulas, dates)
            outcomes.check_outcomes(model)
        limits = model.start_year, years.reference, model.care_known_until
        check_programmes(structure, programmes_of(intervention), *limits)

    def check_whom(self, intervention: WithProgrammes) -> None:
        """That depends on the declaration, so it is part of `check`."""

    def usual_services(self, parameters: Parameters) -> Sequence[str]:
        structure = self.declare(parameters).structure()
        usual = services_in(structure)
        if structure.cascade:
            usual.append(services.FALSE_POSITIVES)
        return [*usual, services.COURSES] if structure.households else usual

    def derived_rates(
        self, parameters: Parameters, scenarios: Mapping[str, WithProgrammes]
    ) -> Sequence[DerivedRate]:
        levels = todays_levels(self._declared(parameters), _years_of(parameters).reference)
        return [
            DerivedRate(level.key, level.kind, value, UNITS.get(level.key, "proportion"), "today")
            for level, value in levels.items()
        ]

    def idle_parts(self, parameters: Parameters, intervention: WithProgrammes) -> Mapping[str, str]:
        return too_old(programmes_of(intervention), OLDEST)

    def rough_programmes(
        self, parameters: Parameters, intervention: WithProgrammes
    ) -> Mapping[str, str]:
        model = self.declare(parameters)
        bands = model.demography.bands
        rough = fixed_groups_that_meet(intervention, _years_of(parameters).reference) | {
            key: worded("part-of-age-band", key=key, bands=" and ".join(split))
            for key, own in programmes_of(intervention).items()
            if _takes_from_whole_bands(own) and (split := bands.split_by(*own.ages))
        }
        rough |= lasting_cuts(model, programmes_of(intervention), _years_of(parameters).reference)
        return {**rough, **super().rough_programmes(parameters, intervention)}

    def unused_parameters(
        self, parameters: Parameters, interventions: Sequence[WithProgrammes]
    ) -> Mapping[str, str]:
        if self.declare(parameters).art_series or not dict(parameters).get("art_series"):
            return {}
        return {"art_series": "the declaration does not give it to add_hiv"}

    def run(self, batch: Batch[Parameters, WithProgrammes]) -> Mapping[str, Floats]:
        return results_of(self.declare, batch)

    def diagram(self, parameters: Parameters) -> str:
        return diagram_of(self._declared(parameters).structure())

    def twin(self, parameters: Parameters, intervention: WithProgrammes) -> dict[str, Floats]:
        """Each outcome by group and year, as scipy solves the model. It takes some seconds.

        It leaves out what `add_cascade`, `add_success` and `add_households` count.
        """
        from tbmodels.core.compartments.twin.solving import solve_scenarios

        structure = self.declare(parameters).structure()
        kinds = {own.kind for own in programmes_of(intervention).values()}
        if structure.risk_groups or kinds.intersection(FURTHER_KINDS):
            raise InputError(f"The twin has no risk groups, and no {' or '.join(FURTHER_KINDS)}.")
        wanted = frozenset(own.name for own in self.outcomes(parameters))
        wanted -= {own.name for own in care_outcomes(structure)}
        last_year, one_run = _years_of(parameters).last, np.zeros(1, np.int64)
        batch = Batch(parameters, (intervention,), {}, one_run, 0, wanted, last_year)
        results = results_of(self.declare, batch, solve_scenarios)
        return {name: own[0, 0] for name, own in results.items()}


@contextmanager
def _located(declare: Callable[..., object]) -> Iterator[None]:
    """A mistake in a declaration is told with its line in the modeller's own file."""
    try:
        yield
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        NameError,
        TypeError,
        ValueError,
    ) as error:
        file = getsourcefile(declare)
        lines = [own.lineno for own in extract_tb(error.__traceback__) if own.filename == file]
        where = f"{file}, line {lines[-1]}" if lines else file
        raise DeclarationError(f"{where}: {str(error).removesuffix('.')}") from error


def _takes_from_whole_bands(programme: Programme) -> bool:
    """The exact ages of the vaccinated are followed, but not those of the unreached."""
    if isinstance(programme, Vaccination):
        return programme.later_rounds != "random"
    return isinstance(programme, Delivered)


def _years_of(parameters: Any) -> Any:
    return parameters.years
