"""An error of the environment is never a failed draw."""

import pickle

import numba
import pytest
import toy_backend

import tbmodels


def raising(error):
    def fail():
        raise error

    return fail


def wrapped():
    raise ValueError("no table") from FileNotFoundError("lookup.npy")


def uncompilable():
    numba.njit(lambda: open)()


def break_steep_lines(monkeypatch, fail):
    run = toy_backend.Toy.run

    def broken(self, batch):
        if any(slope > 0.5 for slope in batch.draws.get("line.slope", ())):
            fail()
        return run(self, batch)

    monkeypatch.setattr(toy_backend.Toy, "run", broken)


@pytest.mark.parametrize(
    ("fail", "cause"),
    [
        (raising(OSError("Stale file handle")), "OSError: Stale file handle"),
        (raising(ImportError("libopenblas.so")), "ImportError: libopenblas.so"),
        (raising(pickle.UnpicklingError("truncated")), "UnpicklingError: truncated"),
        (wrapped, "FileNotFoundError: lookup.npy"),
        pytest.param(uncompilable, "TypingError", marks=pytest.mark.thorough),
    ],
)
def test_it_stops_a_fit_with_its_cause_and_keeps_the_checkpoint(here, monkeypatch, fail, cause):
    break_steep_lines(monkeypatch, fail)
    with pytest.raises(tbmodels.RunError, match=cause):
        tbmodels.calibrate("toy", method="weights", samples=50, out="fit")
    assert (here / "fit/checkpoint.sqlite").exists()


@pytest.mark.parametrize("error", [RuntimeError("no root"), ValueError("domain"), IndexError()])
def test_a_models_own_error_is_still_a_failed_draw(monkeypatch, error):
    break_steep_lines(monkeypatch, raising(error))
    fit = tbmodels.calibrate("toy", method="weights", samples=50)
    assert fit.diagnostics["failed_draws"] == 25


def test_a_bug_is_not_a_failed_draw(monkeypatch):
    break_steep_lines(monkeypatch, raising(AttributeError("no such field")))
    with pytest.raises(AttributeError):
        tbmodels.calibrate("toy", method="weights", samples=50)
