"""A real Dask cluster of two processes, on loopback."""

import os
import shutil
import signal
import subprocess
import sys

import pytest
from distributed import Client, LocalCluster
from helpers import ROOT, codes, contents, invoke, logged

import tbmodels
from tbmodels.execution.cluster import Cluster
from tbmodels.execution.identity import UPGRADED

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
    with (
        LocalCluster(dashboard_address="127.0.0.1:0", **options) as running,
        Client(running) as client,
    ):
        yield running.scheduler_address, client


@pytest.mark.parametrize(
    "words",
    [
        "simulate --model noisy --runs 50",
        "intervene --model thibela --scenario trial",
        "sensitivity --model noisy --method deciles --runs 50",
        "sensitivity --model noisy --method sobol --runs 16",
        "calibrate --model toy --samples 100 --overwrite",
        "calibrate --model noisy --samples 100 --set calibration.auto.runs_per_wave=32 --overwrite",
        "calibrate --model toy --method likelihood --samples 3 --bootstrap 3 --overwrite",
    ],
)
def test_every_command_gives_the_same_result_on_a_cluster(here, cluster, words):
    local = invoke(*words.split(), "--jobs", 1)
    assert local.exit_code == 0
    assert invoke(*words.split(), "--scheduler", cluster[0]).stdout == local.stdout


def test_a_worker_killed_midway_changes_nothing(here, cluster):
    address, client = cluster
    victims = list(client.run(os.getpid).values())[:1]

    def kill_once(stage, done, total):
        if done == 5 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    options = {"method": "weights", "samples": 10_000, "set": {"pause_seconds": 0.02}}
    tbmodels.calibrate("toy", out="local", **options)
    tbmodels.calibrate("toy", out="cluster", scheduler=address, progress=kill_once, **options)
    assert not victims
    assert contents("cluster") == contents("local")


def test_a_lost_connection_is_explained_and_a_task_keeps_its_own_error(cluster):
    with Cluster(cluster[0]) as connection, pytest.raises(ValueError, match="invalid literal"):
        connection.result(connection.submit(int, "x"))
    with pytest.raises(tbmodels.RunError, match=f"--scheduler {cluster[0]}"):
        connection.submit(int, "1")


def edit(file, old, new):
    text = file.read_text()
    assert old in text
    file.write_text(text.replace(old, new))


@pytest.fixture
def own_worker(tmp_path):
    """Starts a scheduler and one worker, which has a copy of tbmodels and of the toy model."""
    copy, processes = tmp_path / "copy", []
    for source, name in (("tbmodels", "tbmodels"), ("params", "tbmodels/params")):
        shutil.copytree(ROOT / source, copy / name)
    shutil.copy(ROOT / "tests/toy/toy_backend.py", copy)
    options = {"n_workers": 0, "host": "127.0.0.1", "scheduler_port": 0}
    with LocalCluster(dashboard_address="127.0.0.1:0", **options) as running:

        def start():
            command = [sys.executable, "-m", "distributed.cli.dask_worker"]
            command += [running.scheduler_address, "--no-nanny", "--no-dashboard"]
            paths = os.pathsep.join([str(copy), os.environ["PYTHONPATH"]])
            processes.append(
                subprocess.Popen(
                    [*command, "--host", "127.0.0.1", "--nthreads", "1"],
                    cwd=copy,
                    env=os.environ | {"PYTHONPATH": paths},
                    stderr=subprocess.DEVNULL,
                )
            )
            return running.scheduler_address

        yield copy, start
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("tbmodels/core/outcomes.py", "100_000.0", "1_000.0", "tbmodels: version"),
        ("tbmodels/execution/identity.py", "def run_checked", "def older", "another tbmodels, or"),
        ("toy_backend.py", "cases / 10", "cases / 5", "toy_backend: code"),
    ],
)
def test_a_worker_with_other_code_stops_the_job(here, own_worker, file, old, new, message):
    copy, start = own_worker
    edit(copy / file, old, new)
    result = invoke("calibrate", "--model", "toy", "--scheduler", start(), "--out", "fit")
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr
    assert "the worker tcp://127.0.0.1" in result.stderr


def test_a_copy_elsewhere_is_accepted_until_it_is_changed_under_the_running_worker(own_worker):
    copy, start = own_worker
    edit(copy / "toy_backend.py", "\n", "\r\n")
    address = start()
    assert tbmodels.simulate("toy", scheduler=address).to_csv() == tbmodels.simulate("toy").to_csv()
    edit(copy / "tbmodels/core/outcomes.py", "100_000.0", "1_000.0")
    with pytest.raises(tbmodels.RunError, match=UPGRADED):
        tbmodels.simulate("toy", scheduler=address)


def test_a_fault_of_a_workers_machine_stops_the_job_which_later_resumes(here, cluster):
    address, client = cluster

    def set_broken(is_broken):
        import toy_backend

        def cases(self, batch, expected):
            if is_broken:
                raise OSError("Stale file handle")
            return expected

        toy_backend.Toy.cases = cases

    options = {"method": "weights", "samples": 600, "scheduler": address}
    client.run(set_broken, True)
    try:
        with pytest.raises(tbmodels.RunError, match=r"worker tcp.*OSError: Stale file handle"):
            tbmodels.calibrate("toy", out="fit", **options)
    finally:
        client.run(set_broken, False)
    assert tbmodels.calibrate("toy", out="fit", **options).diagnostics["failed_draws"] == 0


def test_a_worker_with_another_library_is_named_once(cluster, monkeypatch, caplog):
    monkeypatch.setattr("tbmodels.execution.cluster.library_versions", lambda: {"numpy": "1.0"})
    tbmodels.simulate("noisy", runs=50, scheduler=cluster[0])
    assert codes(logged(caplog, "warning")) == ["worker-library"]
    assert "numpy" in caplog.text
