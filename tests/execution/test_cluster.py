"""A real Dask cluster of two processes, on loopback."""

import os
import signal

import pytest
from distributed import Client, LocalCluster
from helpers import contents, invoke

import tbmodels
from tbmodels.execution.cluster import Cluster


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
    with pytest.raises(tbmodels.RunError, match="Check that it is up"):
        connection.submit(int, "1")
