"""Telling an error of the environment from a model's failure at some values."""

import pickle
import platform
import traceback
from collections.abc import Callable
from typing import TypeVar

from tbmodels.core.errors import CompilerOffError, MachineError

Task = TypeVar("Task")
Result = TypeVar("Result")

ALREADY_EXPLAINED = (MemoryError, MachineError, CompilerOffError)
OF_THE_MACHINE = (OSError, ImportError, EOFError, pickle.PickleError, SystemError)
# No value of a parameter leads to these: the code, or a library under it, is not what it should be.
OF_THE_CODE = (AttributeError, NameError, SyntaxError)
# A compiled kernel raises with no frames of theirs, so an error in them is from compiling it.
COMPILERS = ("numba", "llvmlite")


def is_fault_of_values(error: Exception) -> bool:
    """Whether other values might run, so that this may count as a failed draw."""
    return not isinstance(error, ALREADY_EXPLAINED + OF_THE_CODE) and not _machine_fault(error)


def run_task(function: Callable[[Task], Result], task: Task) -> Result:
    """An error that comes from the machine is raised as a MachineError."""
    try:
        return function(task)
    except ALREADY_EXPLAINED:
        raise
    except Exception as error:
        if fault := _machine_fault(error):
            raise MachineError(
                f"The model could not run on {platform.node()} ({type(fault).__name__}: "
                f"{str(fault).strip()}). The cause is that machine or what is installed there, "
                "and not your values. Mend it, and run the same command again."
            ) from error
        raise


def _machine_fault(error: BaseException) -> BaseException | None:
    """The error, or the one that it was raised from, if that is of the machine."""
    for each in filter(None, (error, error.__cause__)):
        frames = traceback.walk_tb(each.__traceback__)
        packages = {frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in frames}
        packages.add(type(each).__module__.partition(".")[0])
        if isinstance(each, OF_THE_MACHINE) or packages.intersection(COMPILERS):
            return each
    return None
