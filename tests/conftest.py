import atexit
import gc
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

import pytest
import typer.testing
from hypothesis import HealthCheck, settings

# Each core has a worker already, and idle threads of linear algebra would spin on the other's.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def register_toy_backends():
    """As an installed package would, for this process and those it starts."""
    site = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, site)
    metadata = site / "toy_backend-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: toy-backend\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[tbmodels.backends]\ntoy = toy_backend:Toy\nnoisy = toy_backend:NoisyToy\n"
        "shapes = shapes_backend:Shapes\n"
    )
    folders = [str(site), str(Path(__file__).parent / "toy")]
    sys.path += folders
    os.environ["PYTHONPATH"] = os.pathsep.join(folders)


register_toy_backends()
# typer would build every command again for each call.
typer.testing._get_command = cache(typer.testing._get_command)
# The collector would walk the libraries' objects over and over.
gc.set_threshold(50_000, 20, 100)


@pytest.fixture(autouse=True)
def _small_images(monkeypatch):
    """The resolution for print is slow to draw."""
    monkeypatch.setattr("tbmodels.presentation.plots.style.DOTS_PER_INCH", 60)


@pytest.fixture
def reports_without_figures(monkeypatch):
    """Drawing them is most of a report's time."""
    monkeypatch.setattr("tbmodels.presentation.report.images._drawn", lambda plot: b"")


@pytest.fixture(scope="session", autouse=True)
def _kernels_compiled_in_shares():
    """Otherwise each of xdist's workers compiles every model, at the same time as the others."""
    if worker := os.environ.get("PYTEST_XDIST_WORKER"):
        import tbmodels

        first, step = int(worker.removeprefix("gw")), int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
        # Thibela has a second kernel for programmes, and declared models one for vaccines.
        shares = [["vaccine", "thibela", "thibela:vaccination"], ["zamstar", "clinic"]]
        shares[1] += ["country", "country:vaccination"]
        for job in (job for share in shares[first::step] for job in share):
            model, _, scenario = job.partition(":")
            tbmodels.simulate(model, scenario=scenario or None, runs=1, outcome="tb_cases")


@pytest.fixture(scope="session")
def thibela():
    import tbmodels

    return tbmodels.load("thibela")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
