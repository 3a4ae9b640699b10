"""The paper's own contrasts between an intervention and its control."""

from functools import partial

import numpy as np

from tbmodels.backends.thibela import settings
from tbmodels.backends.thibela.outcomes import (
    ATTRIBUTABLE,
    cluster_groups,
    trial_grouping,
    usual_grouping,
)
from tbmodels.backends.thibela.parameters import ThibelaParameters
from tbmodels.core.arrays import Integers
from tbmodels.core.outcomes import ALL, Arm, Measure, Quotient, divide_or_nan, following_window
from tbmodels.core.time_steps import WEEKS_PER_YEAR


def _trial_impact(
    parameters: ThibelaParameters, name: str, outcome: str, what: str, years: range
) -> Measure:
    """Group `all` is the plain mean of the clusters' impacts, as in the paper."""
    clusters = cluster_groups(parameters)
    # Backwards, so that the first of two groups with one name has the position.
    positions = {name: i for i, name in reversed([*enumerate(trial_grouping(parameters).names)])}
    columns = [positions[cluster] for cluster in clusters]
    sizes = [cluster.size for cluster in parameters.clusters]

    def compute(arm: Arm, versus: Arm) -> Quotient:
        control = versus[outcome][:, columns, 0]
        impacts = 100 * divide_or_nan(control - arm[outcome][:, columns, 0], control)
        means = [impacts.mean(axis=1), np.average(impacts, axis=1, weights=sizes)]
        return Quotient(np.column_stack([*means, impacts]))

    description = f"Reduction in {what}, mean of clusters"
    groups = (ALL, "size_weighted", *clusters)
    return Measure(name, "percent", description, groups, (outcome,), compute, years=years)


def _comparator_percent(name: str, outcome: str, description: str, years: range) -> Measure:
    return Measure(
        name,
        "percent",
        description,
        (ALL,),
        (outcome,),
        lambda arm, versus: Quotient(100 * versus[outcome][:, :1, 0]),
        years=years,
        describes_comparator=True,
    )


def _final_reduction(parameters: ThibelaParameters, window: range) -> list[Measure]:
    def compute(arm: Arm, versus: Arm) -> Quotient:
        last = parameters.years.span.index(window[-1])
        control = versus["tb_incidence"][..., last]
        return Quotient(100 * (control - arm["tb_incidence"][..., last]), control)

    return [
        Measure(
            "final_incidence_reduction_percent",
            "percent",
            "Reduction in true incidence",
            usual_grouping(parameters).names,
            ("tb_incidence",),
            compute,
            years=window[-1:],
        )
    ]


def own_measures(parameters: ThibelaParameters, window: range) -> list[Measure]:
    """The fall in true incidence, the trial's impacts, and the causes of disease."""

    def years_before(ends: Integers, weeks: int) -> range:
        """Those of a period that ends in its own week in each cluster."""
        first = settings.year_of(parameters, ends.min() - weeks)
        last = settings.year_of(parameters, ends.max() - 1)
        return range(first, last + 1)

    surveys = settings.survey_weeks(parameters)
    measuring = years_before(surveys, parameters.trial.measurement_weeks)
    enrolments = settings.week_of(parameters, settings.column(parameters, "start_year"))
    from_enrolment = years_before(enrolments + WEEKS_PER_YEAR, WEEKS_PER_YEAR)
    first_art = settings.first_art_year(parameters)
    return [
        *following_window(partial(_final_reduction, parameters), window),
        _trial_impact(
            parameters,
            "measured_incidence_impact_percent",
            "measured_incidence",
            "treatment starts during the trial's measurement period",
            measuring,
        ),
        _trial_impact(
            parameters,
            "prevalence_impact_percent",
            "survey_prevalence",
            "prevalence at the trial's final survey",
            years_before(surveys, 1),
        ),
        _comparator_percent(
            "disease_from_reinfection_percent",
            "measured_reinfection_share",
            "Share of onsets that follow a recent reinfection, in the comparator",
            measuring,
        ),
        *(
            _comparator_percent(
                f"{outcome}_percent",
                outcome,
                description,
                range(first_art - 1, first_art) if before_art else from_enrolment,
            )
            for outcome, (_, before_art, description) in ATTRIBUTABLE.items()
        ),
    ]
