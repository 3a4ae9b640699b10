"""The paper's own contrasts between an intervention and its control."""

import numpy as np

from tbmodels.backends.thibela.outcomes import (
    ATTRIBUTABLE,
    cluster_groups,
    trial_grouping,
    usual_grouping,
)
from tbmodels.backends.thibela.parameters import ThibelaParameters
from tbmodels.core.outcomes import ALL, Arm, Measure, Quotient, divide


def trial_impact(parameters: ThibelaParameters, name: str, outcome: str, what: str) -> Measure:
    """Group `all` is the plain mean of the clusters' impacts, as in the paper."""
    clusters = cluster_groups(parameters)
    columns = [trial_grouping(parameters).names.index(cluster) for cluster in clusters]
    sizes = [cluster.size for cluster in parameters.clusters]

    def compute(arm: Arm, versus: Arm) -> Quotient:
        control = versus[outcome][:, columns, 0]
        impacts = 100 * divide(control - arm[outcome][:, columns, 0], control)
        means = [impacts.mean(axis=1), np.average(impacts, axis=1, weights=sizes)]
        return Quotient(np.column_stack([*means, impacts]))

    description = f"Reduction in {what}, mean of clusters"
    return Measure(
        name, "percent", description, (ALL, "size_weighted", *clusters), (outcome,), compute
    )


def comparator_percent(name: str, outcome: str, description: str) -> Measure:
    return Measure(
        name,
        "percent",
        description,
        (ALL,),
        (outcome,),
        lambda arm, versus: Quotient(100 * versus[outcome][:, :1, 0]),
    )


def own_measures(parameters: ThibelaParameters) -> list[Measure]:
    def final_reduction(arm: Arm, versus: Arm) -> Quotient:
        control = versus["tb_incidence"][..., -1]
        return Quotient(100 * (control - arm["tb_incidence"][..., -1]), control)

    return [
        Measure(
            "final_incidence_reduction_percent",
            "percent",
            f"Reduction in true incidence in {parameters.years.last}",
            usual_grouping(parameters).names,
            ("tb_incidence",),
            final_reduction,
        ),
        trial_impact(
            parameters,
            "measured_incidence_impact_percent",
            "measured_incidence",
            "treatment starts during the trial's measurement period",
        ),
        trial_impact(
            parameters,
            "prevalence_impact_percent",
            "survey_prevalence",
            "prevalence at the trial's final survey",
        ),
        comparator_percent(
            "disease_from_reinfection_percent",
            "measured_reinfection_share",
            "Share of onsets that follow a recent reinfection, in the comparator",
        ),
        *(
            comparator_percent(f"{outcome}_percent", outcome, description)
            for outcome, (_, _, description) in ATTRIBUTABLE.items()
        ),
    ]
