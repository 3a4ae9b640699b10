"""The country model: the cost of a run beside Thibela's, and the runs that a fit takes."""

import logging

import numpy as np
from timing import Result, median_seconds

import tbmodels
from tbmodels.analysis.calibration.evaluation import Evaluator
from tbmodels.analysis.calibration.run import plan_calibration
from tbmodels.backends.thibela.batches import run_settings
from tbmodels.backends.thibela.settings import build_settings as thibela_settings

DRAWS = 64


def results():
    logging.disable(logging.WARNING)
    mines = tbmodels.load("thibela", set={"transmission.contact_rate_per_year": 10.0})
    arms = [mines.intervention(name) for name in ("baseline", "trial")]
    settings = thibela_settings(mines.parameters, arms, DRAWS, years=0)
    study = tbmodels.load("country")
    plan = plan_calibration(study, 0)
    evaluator = Evaluator.of(study, plan.space.keys, plan.targets.locations, 0)
    points = plan.space.random(DRAWS, np.random.default_rng(0))
    # Thibela's time is its kernel's alone, and the country's has its set-up and outcomes too.
    country, thibela = median_seconds(
        lambda: evaluator(points, np.zeros(DRAWS, np.int64)),
        lambda: run_settings(settings, np.ones(DRAWS, bool), years=0),
    )
    yield Result("country: CPU ms for a run to 2023", 1000 * country / DRAWS)
    yield Result("country: that run over a Thibela trial evaluation", country / thibela, at_most=1)

    best, quick, long = (tbmodels.calibrate(study, method=m) for m in ("likelihood", "auto", "smc"))
    yield Result("country: runs for a best fit", best.diagnostics["model_runs"], at_most=1000)
    runs, size = (quick.diagnostics[name] for name in ("model_runs", "effective_sample_size"))
    yield Result("country: runs for a posterior", runs, at_most=60_000)
    yield Result("country: its effective draws, on the worst parameter", size, at_least=100)
    yield Result("country: runs for a posterior by smc", long.diagnostics["model_runs"])
    sd = np.array([long.ensemble[key].std() for key in long.estimates["parameter"]])
    gaps = np.abs(quick.estimates["median"] - long.estimates["median"]) / sd
    # Three standard errors, for two effective samples of 300.
    yield Result("country: largest gap between their medians, in SDs", gaps.max(), at_most=0.31)
