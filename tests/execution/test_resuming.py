"""However a calibration is stopped, the same command ends with an unbroken run's bytes."""

import resource
import signal
import subprocess
import time

import pytest
from helpers import COMMAND, codes, contents, invoke, logged, spawn, stop_after
from toys import WIDE, Toy

import tbmodels

pytestmark = pytest.mark.faults

SLOW = ["calibrate", "--model", "toy", "--method", "melding", "--samples", "20000", "--jobs", "1"]
SLOW += ["--set", "pause_seconds=0.04"]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert invoke(*SLOW, "--jobs", 16, "--out", folder).exit_code == 0
    return contents(folder)


@pytest.mark.parametrize(
    ("method", "samples"),
    {
        "auto": 300,
        "likelihood": 6,
        "melding": 2000,
        "weights": 2000,
        "rejection": 2000,
        "smc": 300,
    }.items(),
)
def test_every_method_resumes_without_repeating_work_whatever_the_jobs(here, method, samples):
    options = {"method": method, "samples": samples, "set": {"nan_above": 1.2}}
    whole, rest = [], []
    tbmodels.calibrate(
        "toy", out="whole", jobs=1, progress=lambda *step: whole.append(step[1]), **options
    )
    with pytest.raises(KeyboardInterrupt):
        tbmodels.calibrate("toy", out="broken", jobs=2, progress=stop_after(3), **options)
    assert list(contents("broken")) == ["checkpoint.sqlite"]
    tbmodels.calibrate(
        "toy", out="broken", jobs=5, progress=lambda *step: rest.append(step[1]), **options
    )
    assert contents("broken") == contents("whole")
    assert sum(map(bool, rest)) == sum(map(bool, whole)) - 4


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_auto_resumes_from_anywhere_in_its_waves(here, noise):
    study, steps = Toy("correlated", WIDE, 0.1, noise).study([1, 1]), []
    options = {"samples": 200, "set": {"calibration.auto": {"runs_per_wave": 60, "waves": 3}}}
    tbmodels.calibrate(study, out="whole", progress=lambda *step: steps.append(step[1]), **options)
    for _ in range(sum(map(bool, steps)) // 2):
        with pytest.raises(KeyboardInterrupt):
            tbmodels.calibrate(study, out="broken", progress=stop_after(1), **options)
    tbmodels.calibrate(study, out="broken", **options)
    assert contents("broken") == contents("whole")


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_process_that_is_stopped_resumes(here, caplog, unbroken, sent, code):
    checkpoint = here / "fit/checkpoint.sqlite"
    with subprocess.Popen(
        [*COMMAND, *SLOW, "--out", "fit"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while process.poll() is None and not (
            checkpoint.exists() and checkpoint.stat().st_size > 40_000
        ):
            time.sleep(0.02)
        time.sleep(0.3)
        process.send_signal(sent)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == code
    invoke(*SLOW, "--jobs", 16, "--out", "fit")
    assert "resuming" in codes(logged(caplog))
    assert contents("fit") == unbroken


def test_a_full_disk_is_reported_and_the_run_resumes(here, unbroken):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    result = spawn(*SLOW, "--out", "fit", preexec_fn=limit)
    assert result.returncode == 1
    assert "checkpoint.sqlite" in result.stderr
    assert invoke(*SLOW, "--jobs", 16, "--out", "fit").exit_code == 0
    assert contents("fit") == unbroken


def test_changed_inputs_neither_resume_nor_overwrite_unasked(here):
    targets = here / "targets.csv"
    targets.write_text("outcome,year,value\nsignal,2003,3")
    options = {"targets": targets, "out": "fit", "samples": 100}
    with pytest.raises(KeyboardInterrupt):
        tbmodels.calibrate("toy", progress=stop_after(3), **options)
    targets.write_text("outcome,year,value\nsignal,2003,5")
    with pytest.raises(tbmodels.InputError, match="--overwrite"):
        tbmodels.calibrate("toy", **options)
    assert tbmodels.calibrate("toy", overwrite=True, **options)["within"].all()
    with pytest.raises(tbmodels.InputError, match="--overwrite"):
        tbmodels.calibrate("toy", seed=1, **options)


def test_a_finished_fit_is_read_back_and_not_run_again(here):
    first = tbmodels.calibrate("toy", samples=100, out="fit")
    again = tbmodels.calibrate("toy", samples=100, out="fit", progress=stop_after(0), plot="a.png")
    for name in ("ensemble", "estimates"):
        assert getattr(again, name).to_csv() == getattr(first, name).to_csv()
    assert again.to_csv() == first.to_csv()
