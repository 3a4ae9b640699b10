"""The individual-based models against Starsim's SIS model, on one thread."""

import logging
import os

from timing import Result, median_seconds, peak_megabytes

import tbmodels

# The key that sets each model's size, its size here, and the least speed over Starsim's.
MODELS = {
    "clinic": ("population.initial_size", 10_000, 25),
    "zamstar": ("population.initial_size", 25_000, 25),
    "vaccine": ("population.size", 100_000, 40),
}
# So that every person-year that is simulated is reported, and can be counted.
WHOLE_RUN = {"clinic": {"years.first": 1950}}
RUNS = 8
DRAWS = 2000


def starsim_speed():
    """Person-years per CPU second: 50,000 people for 30 years, monthly, with births and deaths."""
    os.environ |= {"NUMBA_NUM_THREADS": "1", "STARSIM_INSTALL_FONTS": "0"}
    import starsim as ss

    finished = []

    def run():
        pool = ss.MixingPool(diseases="sis", beta=1.0, n_contacts=ss.poisson(lam=5))
        disease = ss.SIS(beta=ss.peryear(0.1), init_prev=ss.bernoulli(0.1))
        vital = [ss.Births(birth_rate=ss.peryear(20)), ss.Deaths(death_rate=ss.peryear(20))]
        period = {"start": 2000, "stop": 2030, "dt": ss.years(1 / 12)}
        sim = ss.Sim(
            n_agents=50_000,
            networks=pool,
            diseases=disease,
            demographics=vital,
            verbose=0,
            **period,
        )
        finished[:] = [sim.run()]

    (seconds,) = median_seconds(run, repeats=3)
    return 30 * finished[0].results.n_alive.values.mean() / seconds


def simulation(model, size, runs, **changes):
    study = tbmodels.load(model, set={MODELS[model][0]: size, **changes})
    options = {"outcome": "population", "group": "all", "runs": runs, "jobs": 1, "ensemble": "none"}
    return lambda: tbmodels.simulate(study, **options)


def memory(model, size, runs):
    words = ["-m", "tbmodels", "intervene", "--model", model, "--ensemble", "none", "--jobs", "1"]
    return peak_megabytes(*words, "--runs", str(runs), "--set", f"{MODELS[model][0]}={size}")


def results():
    logging.disable(logging.WARNING)
    starsim = starsim_speed()
    yield Result("Starsim SIS: million person-years per CPU second", starsim / 1e6)
    for model, (_, size, least) in MODELS.items():
        people = simulation(model, size, RUNS, **WHOLE_RUN.get(model, {}))()["value"]
        usual, tenfold = median_seconds(
            simulation(model, size, RUNS), simulation(model, 10 * size, 2), repeats=3
        )
        speed, most = people.sum() / usual, people.max()
        yield Result(f"{model}: million person-years per CPU second", speed / 1e6)
        yield Result(f"{model}: times Starsim's speed", speed / starsim, at_least=least)
        yield Result(
            f"{model}: time for ten times the people", tenfold / 2 / (usual / RUNS), at_most=15
        )
        to_million = round(size * 1e6 / most)
        (million,) = median_seconds(simulation(model, to_million, 1), repeats=1)
        yield Result(f"{model}: CPU seconds for a run that reaches a million people", million)
        small = memory(model, size // 10, 1)
        extra_bytes = 1e6 * (memory(model, to_million, 1) - small)
        yield Result(
            f"{model}: bytes a person, with all scenarios",
            extra_bytes / (1e6 - most / 10),
            at_most=300,
        )
        yield Result(
            f"{model}: memory for 200 runs over 1",
            memory(model, size // 10, 200) / small,
            at_most=1.1,
        )

    def screen():
        tbmodels.calibrate("vaccine", samples=DRAWS, jobs=1, set={"engine": "twin"})

    screening, history = median_seconds(
        screen, simulation("vaccine", 100_000, RUNS, **{"years.last": 2011}), repeats=3
    )
    yield Result("vaccine: CPU ms for a screening draw", 1000 * screening / DRAWS)
    yield Result(
        "vaccine: draws screened in one individual run to 2011",
        history / RUNS / (screening / DRAWS),
        at_least=50,
    )
