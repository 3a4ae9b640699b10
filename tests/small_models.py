"""Each model at a size that property tests can afford, and programmes for them to draw."""

import os
from functools import cache

import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st

import tbmodels

YEARS = 5
SMALL = {
    "thibela": {"years.last": 2014},
    "clinic": {
        "population": {"initial_size": 2500, "start_year": 2000, "growth_year": 2000},
        "years": {"first": 2012, "last": 2027},
    },
    "zamstar": {"population.initial_size": 1500, "years": {"first": 2000, "last": 2013}},
    "vaccine": {"population": {"size": 3000, "burn_in_years": 10}, "years.last": 2018},
    "country": {"years.last": 2033},
    "country-structure-1": {"years.last": 2033},
}

shares = st.integers(1, 20).map(lambda twentieths: twentieths / 20)
courses = st.fixed_dictionaries(
    {"duration_years": st.sampled_from([0.3, 0.5, 0.9]), "protection": shares, "cure": shares}
)
tests = st.fixed_dictionaries(
    {"sensitivity": shares},
    optional={
        "specificity": st.just(0.9),
        "treated_share": shares,
        "therapy": st.builds(lambda course, share: course | {"coverage": share}, courses, shares),
    },
)
vaccines = st.fixed_dictionaries(
    {"efficacy": shares, "duration_years": st.sampled_from([2, 10])},
    optional={"prevents": st.just("infection")},
)
CONTENTS = {"screening": tests, "preventive_therapy": courses, "vaccination": vaccines}

steps = st.fixed_dictionaries(
    {"molecular_share": shares}, optional={"initial_loss": st.just(0.1), "notified_share": shares}
)
therapies = st.builds(
    lambda course, age: course | {"max_age": age}, courses, st.sampled_from([45, 120])
)
# The kinds that have no rounds, each with the models that carry it out.
FURTHER = {
    "diagnostics": (steps, ["country"]),
    "treatment": (
        st.fixed_dictionaries(
            {"success": st.sampled_from([0.5, 0.99])}, optional={"duration_years": st.just(0.3)}
        ),
        ["country", "clinic", "zamstar"],
    ),
    "contact_investigation": (
        st.fixed_dictionaries({"sensitivity": shares}, optional={"therapy": therapies}),
        ["country", "clinic", "zamstar"],
    ),
    "risk_reduction": (
        st.fixed_dictionaries({"factor": st.sampled_from([0.0, 0.5, 2.0])}),
        ["country", "clinic", "zamstar", "vaccine", "thibela"],
    ),
}
FURTHER_CASES = [(model, kind) for kind, (_, models) in FURTHER.items() for model in models]


def few(examples):
    """TBMODELS_TEST_EXAMPLES asks for more."""
    count = int(os.environ.get("TBMODELS_TEST_EXAMPLES", examples))
    return settings(max_examples=count, phases=[Phase.explicit, Phase.generate])


@cache
def small(model):
    study = tbmodels.load(model, set=SMALL[model])
    if model == "thibela":
        return tbmodels.load(study, set={"clusters": study.document["clusters"][:2]})
    return study


def middle_age(model):
    return 45 if model == "country" else 40


def deliveries(model, remembering=True):
    ways = [{}, {"years_to_reach": 2}, {"every_years": 1}, {"every_years": 1, "years_to_reach": 1}]
    ways.append({"on_joining": True} if model == "thibela" else {"at_age": 30})
    if remembering:
        ways += [{"every_years": 1, "later_rounds": way} for way in ("same", "new")]
    return st.sampled_from(ways)


def named(programmes, names="abcdefghij"):
    """A scenario."""
    return {"programmes": dict(zip(names, programmes, strict=False))}


def first_years(model):
    start = small(model).parameters.years.reference
    return start, start + YEARS - 1


def totals(model, scenarios, outcomes, runs=1, changes=None):
    """Over the first years, by outcome, with shape (scenarios, runs). The baseline is first."""
    study = small(model)
    runs = runs if study.backend.stochastic else 1
    names = [f"s{number}" for number in range(len(scenarios))]
    table = tbmodels.simulate(
        study,
        set={"scenarios": dict(zip(names, scenarios, strict=True))} | (changes or {}),
        scenario=["baseline", *names],
        outcome=outcomes,
        group="all",
        window=first_years(model),
        runs=runs,
    )
    by_outcome = {name: table.where(outcome=name)["value"] for name in outcomes}
    return {
        name: np.reshape(own, (-1, runs, YEARS)).sum(axis=2) for name, own in by_outcome.items()
    }
