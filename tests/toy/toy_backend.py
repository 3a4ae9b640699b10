"""Two models with known answers, registered like any backend from another package."""

import time
from pathlib import Path

import numpy as np

from tbmodels.modelling import (
    ALL,
    Backend,
    Number,
    Outcome,
    Proportion,
    Section,
    about,
    standard_outcomes,
)

YEARS = range(2000, 2010)


class Line(Section):
    intercept: Number = about("Signal in 2000")
    slope: Number = about("Yearly rise of the signal")


class ToyParameters(Section):
    line: Line
    incidence: Number = about("Cases per 100,000")
    prevalence: Proportion = about("HIV prevalence")
    unused: Number = about("Affects nothing")
    nan_above: Number = about("Slopes above this give NaN")
    raise_below: Number = about("Slopes below this raise an exception")
    pause_seconds: Number = about("Time that each batch takes")


class ToyIntervention(Section):
    efficacy: Proportion = about("Share of cases averted", 0.0)


class Toy(Backend):
    parameter_schema = ToyParameters
    intervention_schema = ToyIntervention
    title = "A straight line"
    files = Path(__file__).parent
    runs_per_batch = 250

    def outcomes(self, parameters):
        return [*standard_outcomes(YEARS), Outcome("signal", "units", "The line", (ALL,), YEARS)]

    def run(self, batch):
        drawn = batch.drawn(trailing_axes=3)
        time.sleep(batch.parameters.pause_seconds)
        if np.any(drawn.line.slope < drawn.raise_below):
            raise ZeroDivisionError("the toy broke")
        zeros = np.zeros((batch.runs, len(batch.interventions), 1, len(YEARS)))
        zeros += np.where(drawn.line.slope > drawn.nan_above, np.nan, 0)
        left = np.array([1 - part.efficacy for part in batch.interventions]).reshape(-1, 1, 1)
        cases = self.cases(batch, zeros + drawn.incidence * left)
        return dict.fromkeys(batch.wanted, zeros) | {
            "signal": zeros + drawn.line.intercept + drawn.line.slope * np.arange(len(YEARS)),
            "hiv_prevalence": zeros + drawn.prevalence,
            "tb_incidence": cases,
            "tb_cases": cases,
            "tb_deaths": cases / 10,
        }

    def cases(self, batch, expected):
        return expected


class NoisyToy(Toy):
    title = "A straight line, and Poisson cases that are not paired"
    stochastic = True
    default_runs = 400
    runs_per_batch = 16

    def cases(self, batch, expected):
        streams = (np.random.default_rng([batch.seed, run]) for run in batch.replicates)
        return np.array(
            [rng.poisson(mean) for rng, mean in zip(streams, expected, strict=True)], float
        )
