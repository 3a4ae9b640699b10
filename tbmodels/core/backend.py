"""The interface between a model and everything that runs it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.outcomes import Measure, Outcome, averted_measures
from tbmodels.core.programmes.checks import check_whom
from tbmodels.core.programmes.kinds import Vaccination, WithProgrammes, programmes_of
from tbmodels.core.programmes.policies import WithPolicy
from tbmodels.core.schema import Section, replaced

Parameters = TypeVar("Parameters", bound=Section)
Intervention = TypeVar("Intervention", bound=Section)

# Outcome, group and year of the baseline, with the lowest and highest values that are of use.
Bounds: TypeAlias = Mapping[tuple[str, str, int], tuple[float, float]]


class DerivedRate(NamedTuple):
    """A value that a model works out from its parameters, with where its paper prints it."""

    rate: str
    applies_to: str
    value: float | None
    unit: str
    corresponds_to: str


@dataclass(frozen=True)
class Batch(Generic[Parameters, Intervention]):
    """Runs to make. A run is one parameter draw and one replicate, under every intervention."""

    parameters: Parameters
    interventions: tuple[Intervention, ...]
    draws: Mapping[str, Floats]
    """Dotted keys of `parameters` that vary, each with one value for each run."""
    replicates: Integers
    """With `seed`, the key of each run's random numbers."""
    seed: int
    wanted: frozenset[str]
    """The outcomes that will be read. A backend may leave out the others."""
    last_year: int
    """The last year that will be read. A backend may stop there, and leave later years zero."""
    bounds: Bounds = field(default_factory=dict)
    """A backend may stop a run once it is outside one of these, and leave later years NaN."""
    wanted_years: frozenset[int] | None = None
    """If given, the only years that will be read."""
    periods_per_year: int = 1
    """Or `Backend.reported_steps`, for yearly outcomes that have a value in every step."""

    @property
    def runs(self) -> int:
        """The length of the first axis of every result."""
        return len(self.replicates)

    def drawn(self, trailing_axes: int = 0) -> Parameters:
        """The parameters, with an array of shape (runs, 1, ...) in place of each drawn number."""
        shape = (self.runs,) + (1,) * trailing_axes
        arrays = {key: values.reshape(shape) for key, values in self.draws.items()}
        return replaced(self.parameters, arrays)


class Backend(ABC, Generic[Parameters, Intervention]):
    """A model. Register a subclass in the entry-point group `tbmodels.backends`.

    Wherever it tells users something, the text may be plain, or `Advice` that has a code.
    """

    parameter_schema: type[Parameters]
    intervention_schema: type[Intervention]
    """What a scenario can set. With its defaults it must do nothing: that is `baseline`."""

    title: ClassVar[str]
    citation: ClassVar[str] = ""
    files: ClassVar[Path]
    """The folder that holds `<model>.toml`, any `<model>-*.toml`, and their tables."""
    ensemble: ClassVar[str] = ""
    """A table in that folder, of the parameter sets that effects are taken over by default.

    Without it, `--ensemble shipped` looks there for `<parameter file>-ensemble.csv`.
    """
    ensemble_variant: ClassVar[str] = ""
    """The variant that those of `--ensemble shipped` were fitted with, and which they bring."""
    default_runs: ClassVar[int] = 1
    stochastic: ClassVar[bool] = False
    runs_per_batch: ClassVar[int] = 64
    """Enough runs that Python's share of a batch is small, few enough that it ends in seconds."""
    caveats: ClassVar[Mapping[str, str]] = {}
    """What users are told for as long as a top-level key keeps its shipped value."""
    comparison_caveats: ClassVar[Mapping[str, str]] = {}
    """What `compare` warns of while a parameter keeps its shipped value; always, for the key ""."""
    additions: ClassVar[tuple[str, ...]] = ()
    """Dotted keys that the shipped file gained after a release, and which change no old result."""
    keys_outside_fit: ClassVar[tuple[str, ...]] = ()
    """Keys or sections that leave the baseline's epidemic alone, so a fit outlives their change."""
    steps_per_year: ClassVar[int] = 0
    """If given, users are warned when rounding to a step changes the length of a programme."""
    people_are: ClassVar[str] = "people"
    """Whom the outcome `population` counts, for a report and the note on `--population`."""
    places: ClassVar[Mapping[str, str]] = {}
    """For a report, the place that each shipped file describes, by the file's name."""
    failure_hint: ClassVar[str] = ""
    """The likely cause, and its fix, when valid parameters give NaN."""
    records_health: ClassVar[bool] = False
    """Whether `run` gives what `core/health.py` asks for. `economics` refuses it otherwise."""
    health_caveats: ClassVar[tuple[str, ...]] = ()
    """What its DALYs leave out or approximate."""
    has_hiv_deaths: ClassVar[bool] = True
    """If not, users are warned when they cost a change in ART."""
    counted_parts: ClassVar[tuple[str, ...]] = ()
    """Keys of `own_starts` that act through a counted service. Others need a cost of their own."""
    has_asymptomatic_disease: ClassVar[bool] = False
    """If not, screening whose sensitivity differs by symptoms is refused."""
    has_sexes: ClassVar[bool] = False
    """If not, a programme for one sex is refused."""
    can_reach_people_on_art: ClassVar[bool] = False
    """If not, a programme for them alone is refused."""
    reachable_group: ClassVar[str] = ""
    """What a programme's `group` may be. Its people have the trait `IS_IN_GROUP`."""
    further_kinds: ClassVar[tuple[str, ...]] = ()
    """Those of `FURTHER_KINDS` that it carries out. A programme of any other is refused."""
    why_not_kinds: ClassVar[Mapping[str, str]] = {}
    """For each of those that it refuses, what it lacks."""
    follows_overlap: ClassVar[bool] = False
    """If not, a scenario that changes `overlap` is refused. `offers_of` takes it into account."""
    is_compared_by_default: ClassVar[bool] = True
    """Whether `compare` runs it when no model is named."""

    @abstractmethod
    def outcomes(self, parameters: Parameters) -> list[Outcome]:
        """All that `run` can return, the standard outcomes included."""

    @abstractmethod
    def run(self, batch: Batch[Parameters, Intervention]) -> Mapping[str, Floats]:
        """Outcome name to an array of shape (runs, interventions, groups, years).

        A run must not depend on the others in its batch. A draw that cannot run gives NaN, in
        its counts of people and cases too. NaN in a rate alone means that the rate is undefined.
        """

    def file_under(self, name: str, given: Mapping[str, object]) -> str:
        """The shipped file that a user's, with these top-level keys, builds on if it asks for one.

        Override this if a shipped file has changed since a release, and old files need the old one.
        """
        return name

    def is_stochastic(self, parameters: Parameters) -> bool:
        """Override this and the next two if a parameter chooses between engines."""
        return self.stochastic

    def usual_runs(self, parameters: Parameters) -> int:
        """How many runs to make when the user does not say."""
        return self.default_runs

    def batch_size(self, parameters: Parameters) -> int:
        """The most runs to put in one batch."""
        return self.runs_per_batch

    def steps_in_year(self, parameters: Parameters) -> int:
        """Override this in place of `steps_per_year`, if that depends on the parameters."""
        return self.steps_per_year

    def reported_steps(self, parameters: Parameters) -> int:
        """The steps in a year, if `run` can give each. If not, 0, or a ValueError with the fix."""
        return 0

    def derived_rates(
        self, parameters: Parameters, scenarios: Mapping[str, Intervention]
    ) -> Sequence[DerivedRate]:
        """What `tbmodels list rates` shows."""
        return []

    def diagram(self, parameters: Parameters) -> str:
        """What `tbmodels list diagram` prints: its states and flows, in the text of Mermaid."""
        return ""

    def caveats_for(self, parameters: Parameters) -> list[str]:
        """What users are told because of these values, beside `caveats`."""
        return []

    def place_of(self, parameters: Parameters) -> str:
        """For a report, the place that a user's own tables describe, if the values name it."""
        return ""

    def why_unfitted(self, parameters: Parameters) -> str:
        """A warning, if these are values to start a fit from, whose own results mean nothing."""
        return ""

    def doubts_of_fit(self, parameters: Parameters) -> list[str]:
        """What is implausible in a fit's best values, whatever targets they meet. It may run."""
        return []

    def doubts_of_baseline(self, parameters: Parameters, seen: Mapping[int, float]) -> list[str]:
        """The same for its future, given the targets for incidence by year. It may run."""
        return []

    def fitted_history(self, parameters: Parameters) -> Mapping[str, object]:
        """By key, what shapes the years of a fit. Changing any of it afterwards is warned of."""
        return {}

    def baselines(self, parameters: Parameters) -> Mapping[str, Parameters]:
        """By name, these values under each baseline that the model offers, with their own first.

        If there are any, plots show the others beside it, and the targets too.
        """
        return {}

    def most_people(self, parameters: Parameters) -> int:
        """The individuals whom a run is sure to hold at once, so that memory can be checked."""
        return 0

    def check(self, parameters: Parameters, intervention: Intervention) -> None:
        """Raise ValueError, naming keys, if values that are valid alone cannot run together."""

    def check_whom(self, intervention: Intervention) -> None:
        """Refuse a programme for people whom this model cannot tell from the rest."""
        groups = [self.reachable_group] if self.reachable_group else []
        programmes = programmes_of(intervention)
        check_whom(programmes, self.has_sexes, self.can_reach_people_on_art, *groups)

    def usual_services(self, parameters: Parameters) -> Sequence[str]:
        """Those of the baseline that need no price, as long as no programme gives them."""
        return ()

    def own_starts(self, parameters: Parameters, intervention: Intervention) -> Mapping[str, float]:
        """When each part that a scenario uses starts, by its key, but for `policy` and programmes.

        Unless a model says otherwise, its own parts may act from the first year of its output.
        """
        portable = WithProgrammes if isinstance(intervention, WithProgrammes) else WithPolicy
        changed = intervention.model_dump(exclude_defaults=True).keys() - portable.model_fields
        return dict.fromkeys(sorted(changed), self.outcome(parameters, "tb_cases").years[0])

    def starts(self, parameters: Parameters, intervention: Intervention) -> dict[str, float]:
        """When each part of a scenario starts, by its key: its own, and its programmes."""
        starts = dict(self.own_starts(parameters, intervention))
        for key, programme in programmes_of(intervention).items():
            starts[key] = programme.start(dict(parameters)["years"].reference)
        return starts

    def own_ends(self, parameters: Parameters, intervention: Intervention) -> Mapping[str, float]:
        """When the work of each of `own_starts` ends, if it does. Its yearly costs end then too."""
        return {}

    def own_services(self, intervention: Intervention) -> Mapping[str, object]:
        """For each of `SERVICES` that a scenario gives without a programme, the part that does."""
        return {}

    def own_vaccinations(
        self, parameters: Parameters, intervention: Intervention
    ) -> Mapping[str, Vaccination]:
        """Its own campaigns, each as the nearest programme, if programmes' doses replace theirs."""
        return {}

    def held_constant(self, parameters: Parameters) -> str:
        """What the model assumes past its data, for a run that goes beyond its shipped years."""
        return ""

    def idle_parts(self, parameters: Parameters, intervention: Intervention) -> Mapping[str, str]:
        """For each key of a scenario that cannot act in this model, the cause."""
        return {}

    def rough_parts(self, intervention: Intervention) -> Mapping[str, str]:
        """For each programme that this model follows only roughly, how. Its key comes before."""
        return {}

    def rough_programmes(
        self, parameters: Parameters, intervention: Intervention
    ) -> Mapping[str, str]:
        """Override this in place of `rough_parts`, if they depend on the parameters."""
        return self.rough_parts(intervention)

    def unused_parameters(
        self, parameters: Parameters, interventions: Sequence[Intervention]
    ) -> Mapping[str, str]:
        """For each key or section that has no bearing on these scenarios, the reason."""
        return {}

    def effect_years(self, parameters: Parameters, intervention: Intervention) -> range:
        """The reported years from the one in which a scenario starts, and at least the last."""
        years = self.outcome(parameters, "tb_cases").years
        has_reference = isinstance(intervention, WithPolicy)
        usual = dict(parameters)["years"].reference if has_reference else years[0]
        start = int(min(self.starts(parameters, intervention).values(), default=usual))
        return range(min(max(start, years[0]), years[-1]), years.stop)

    def measures(self, parameters: Parameters, intervention: Intervention) -> Sequence[Measure]:
        """The contrasts reported for a scenario. Extend this to add the model's own.

        Those made for `effect_years` by `following_window` are moved to each contrast's window.
        """
        years = self.effect_years(parameters, intervention)
        return [
            *averted_measures("cases", self.outcome(parameters, "tb_cases"), years),
            *averted_measures("deaths", self.outcome(parameters, "tb_deaths"), years),
        ]

    def measures_against(
        self, parameters: Parameters, intervention: Intervention, comparator: Intervention
    ) -> Sequence[Measure]:
        """Override this if the comparator too decides which measures there are."""
        return self.measures(parameters, intervention)

    def outcome(self, parameters: Parameters, name: str) -> Outcome:
        """The one of `outcomes` that has this name."""
        return next(outcome for outcome in self.outcomes(parameters) if outcome.name == name)
