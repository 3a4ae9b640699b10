"""Functions that are hard to fit, as a model. Each gives two outputs, for 2000 and 2001."""

from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import create_model

from tbmodels.modelling import (
    ALL,
    Backend,
    Number,
    Outcome,
    Section,
    Switch,
    about,
    standard_outcomes,
)

YEARS = range(2000, 2002)
SHAPES = {
    "plane": lambda x: (x.a, x.b),
    "correlated": lambda x: (x.a + x.b, x.a + 1.3 * x.b),
    "ridge": lambda x: (x.a * x.b, 0 * x.a),
    "modes": lambda x: (x.a**2, x.b),
    "signs": lambda x: (np.maximum(x.a, 0), x.a - x.b**3),
    "holed": lambda x: (np.where(x.a + x.b > 1, np.nan, x.a), x.b),
    "steps": lambda x: (np.floor(4 * x.a) / 4, x.b),
    "rough": lambda x: (x.a + 0.3 * np.sin(40 * x.a * x.b), x.b),
    "ishigami": lambda x: (np.sin(x.a) * (1 + 0.1 * x.c**4) + 7 * np.sin(x.b) ** 2, 0 * x.a),
}
Inputs = create_model("Inputs", __base__=Section, **dict.fromkeys("abcdefghij", (Number, ...)))


class ShapeParameters(Section):
    shape: Literal[*SHAPES] = about("The function")
    noise: Number = about("Standard deviation of what is added to each output")
    x: Inputs


class SwitchedOn(Section):
    is_on: Switch = about("Avert as many cases as the first output", False)


class Shapes(Backend):
    parameter_schema = ShapeParameters
    intervention_schema = SwitchedOn
    title = "Functions that are hard to fit"
    files = Path(__file__).parent
    runs_per_batch = 2000

    def is_stochastic(self, parameters):
        return parameters.noise > 0

    def usual_runs(self, parameters):
        return 64 if parameters.noise else 1

    def outcomes(self, parameters):
        return [*standard_outcomes(YEARS), Outcome("y", "units", "The function", (ALL,), YEARS)]

    def run(self, batch):
        zeros = np.zeros((batch.runs, len(batch.interventions), 1, len(YEARS)))
        outputs = SHAPES[batch.parameters.shape](batch.drawn(trailing_axes=3).x)
        y = zeros + np.concatenate([zeros[..., :1] + output for output in outputs], axis=-1)
        if noise := batch.parameters.noise:
            streams = (np.random.default_rng([batch.seed, run]) for run in batch.replicates)
            y += noise * np.array([rng.normal(size=(1, 1, len(YEARS))) for rng in streams])
        is_on = np.array([part.is_on for part in batch.interventions]).reshape(-1, 1, 1)
        cases = 500 - is_on * y * [1, 0]
        return dict.fromkeys(batch.wanted, zeros) | {"y": y, "tb_cases": cases}
