"""What a fit costs in runs of the real model, beside a slower way to the same answer."""

import logging
from pathlib import Path

import numpy as np
from timing import Result

import tbmodels
from tbmodels.analysis.calibration.evaluation import Evaluator
from tbmodels.analysis.calibration.run import plan_calibration

MEMBERS_RERUN, RUNS_PER_MEMBER = 100, 32


def thibela_posterior():
    quick = tbmodels.calibrate("thibela", variant="by-incidence", method="auto")
    long = tbmodels.calibrate("thibela", variant="by-incidence", method="smc", samples=1200)
    sd = np.array([long.ensemble[key].std() for key in long.estimates["parameter"]])
    median, *ends = (
        np.abs(quick.estimates[name] - long.estimates[name]) / sd
        for name in ("median", "lower", "upper")
    )
    name = "Thibela's posterior"
    yield Result(f"{name}: runs by smc", long.diagnostics["model_runs"])
    yield Result(f"{name}: runs by auto", quick.diagnostics["model_runs"], at_most=10_000)
    # Each limit is three standard errors, for effective samples of 170 and 800.
    yield Result(f"{name}: largest gap between medians, in SDs", median.max(), at_most=0.32)
    yield Result(f"{name}: largest gap between ends of ranges, in SDs", np.max(ends), at_most=0.68)


def thibela_best_fit():
    fixed = tbmodels.load("thibela", set={"calibration.likelihood.hold": False})
    squares, simplex = (
        tbmodels.calibrate(fixed, set={"calibration.likelihood.simplex": each}).diagnostics
        for each in (False, True)
    )
    name, share = "Thibela's best fit", squares["model_runs"] / simplex["model_runs"]
    yield Result(f"{name}: runs by least squares over simplex", share, at_most=0.2)
    excess = squares["deviance"] - simplex["deviance"]
    yield Result(f"{name}: deviance above the simplex's", max(excess, 0), at_most=0.01)


def noisy_fit():
    study = tbmodels.load(params=Path(__file__).with_name("noisy-fit.toml"))
    fit, plan = tbmodels.calibrate(study), plan_calibration(study, 0)
    members = np.column_stack([fit.ensemble[key] for key in plan.space.keys])
    members = np.random.default_rng(0).permutation(members)[:MEMBERS_RERUN]
    rerun = Evaluator.of(study, plan.space.keys, plan.targets.locations, seed=1)
    means = rerun.with_runs(RUNS_PER_MEMBER)(members, np.arange(MEMBERS_RERUN)).fitted
    share = plan.targets.within(means).all(axis=1).mean()
    yield Result("A noisy fit of zamstar: runs", fit.diagnostics["model_runs"], at_most=2000)
    yield Result("A noisy fit of zamstar: share of members within all ranges", share, at_least=0.8)


def results():
    logging.disable(logging.WARNING)
    yield from thibela_posterior()
    yield from thibela_best_fit()
    yield from noisy_fit()
