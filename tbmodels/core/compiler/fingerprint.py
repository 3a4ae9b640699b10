"""A hash of all that numba reads when it compiles a kernel, and of nothing else.

numba compiles bytecode, and freezes the values that it names. So this follows names from the
kernel to the functions that it reaches, and takes each constant by value, wherever it came from.
Paths, comments, docstrings and code that no kernel calls make no difference.
"""

import dis
import hashlib
import inspect
import re
import sys
from collections.abc import Callable
from enum import Enum, EnumMeta
from functools import cache
from itertools import compress, count
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.extending import is_jitted

from tbmodels.core.machine import PACKAGE_FOLDER, source_digest

# The folder of kernels is named by the versions of these.
LIBRARIES = {"builtins", "cmath", "math", "operator", "_operator", "numba", "numpy"}
# The `key` of such a type says all that there is to say of it.
_PLAIN_TYPES = (types.Number, types.Boolean, types.Array, types.Record, types.BaseTuple)
_PLAIN_VALUES = {type(None), bool, int, float, complex, str, bytes}
_LOADS_CONSTANT = bytes(operation in dis.hasconst for operation in range(256))
_IMPORTS_NUMBA = re.compile(rb"(import|from)\s+numba")

_first_values: dict[tuple[str, str], Any] = {}


def fingerprint(function: Callable[..., Any], arguments: Any, all_source: bool = False) -> str:
    """Of a kernel, for these types of arguments. It is empty if the kernel must not be kept.

    If it meets a value that it cannot describe, it covers all the source too.
    """
    reader = _Reader()
    parts = [reader.described((function, arguments)), *reader.attributes()]
    if not reader.can_be_kept:
        return ""
    all_source |= reader.is_in_doubt
    for digest, imports_numba in dict.fromkeys(map(package_source, reader.functions)):
        # A package that extends numba can change a kernel from code that the kernel never names.
        if all_source or imports_numba:
            parts.append(digest)
    if all_source:
        parts.append(source_digest(PACKAGE_FOLDER))
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def package_source(function: Callable[..., Any]) -> tuple[str, bool]:
    """A hash of another package's files, as they first were, and whether any imports numba."""
    top = _top_name(function)
    if top == "tbmodels":  # which extends numba only in this folder, and that names the cache
        return "", False
    if folders := getattr(sys.modules.get(top), "__path__", None):
        return _source_in(tuple(folders), "**/*.py")
    return _source_in((str(Path(inspect.getfile(function)).parent),), "*.py")


@cache
def _source_in(folders: tuple[str, ...], pattern: str) -> tuple[str, bool]:
    files = sorted(file for folder in folders for file in Path(folder).glob(pattern))
    source = b"\0".join(file.read_bytes() for file in files if file.is_file())
    return hashlib.sha256(source).hexdigest(), bool(_IMPORTS_NUMBA.search(source))


def _top_name(value: Any) -> str:
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return str(name).partition(".")[0]


class _Reader:
    """Describes values as plain data, which is the same in every process."""

    def __init__(self) -> None:
        self.functions: dict[FunctionType, int] = {}
        self.modules: dict[ModuleType, None] = {}
        self.names: set[str] = set()
        self.is_in_doubt = False
        self.can_be_kept = True

    def described(self, value: Any) -> Any:
        if type(value) in _PLAIN_VALUES:
            return value
        match value:
            case Enum():
                return self.described(type(value)), value.name
            case np.ndarray() | np.generic():
                return repr(value.dtype), value.shape, value.strides, value.tobytes()
            case np.dtype() | np.ufunc():
                return repr(value)
            case tuple() | list():
                kind = type(value) if type(value) in (tuple, list) else self.described(type(value))
                return kind, [self.described(each) for each in value]
            case frozenset():
                return sorted(repr(self.described(each)) for each in value)
            case dict():
                return self.described(sorted(value.items(), key=repr))
            case CodeType():
                return self._code(value)
            case ModuleType():
                if _top_name(value) not in LIBRARIES:
                    self.modules[value] = None
                return value.__name__
            case type() | FunctionType() | BuiltinFunctionType() if _top_name(value) in LIBRARIES:
                return value.__module__, value.__qualname__
            case FunctionType():
                return self._function(value)
            case EnumMeta():
                members: Any = value.__members__
                values = {name: member.value for name, member in members.items()}
                return value.__module__, value.__qualname__, self.described(values)
            case type() if issubclass(value, tuple) and hasattr(value, "_fields"):
                defaults = self.described(getattr(value, "_field_defaults", None))
                return value.__module__, value.__qualname__, value._fields, defaults
            case _ if isinstance(value, _PLAIN_TYPES) or value is types.none:
                return str(value), self.described(value.key)
            case _ if is_jitted(value):
                return self.described((value.py_func, value.targetoptions))
        self.is_in_doubt = True
        return type(value).__qualname__

    def attributes(self) -> list[Any]:
        """Of the modules that were met. Any function can be handed one, so any name counts."""
        found: dict[tuple[str, str], Any] = {}
        while unread := [
            (module, name)
            for module in self.modules
            for name in sorted(self.names & vars(module).keys())
            if (module.__name__, name) not in found
        ]:
            for module, name in unread:
                found[module.__name__, name] = self._global(vars(module), name)
        return list(found.items())

    def _function(self, function: FunctionType) -> Any:
        if function in self.functions:
            return self.functions[function]
        self.functions[function] = len(self.functions)
        if function.__closure__ or "<" in function.__code__.co_qualname:
            # What one factory makes can share a name in machine code, and so stand in for another.
            self.can_be_kept = False
        own = (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
        names = sorted(_names_in(function.__code__) & function.__globals__.keys())
        used = [(name, self._global(function.__globals__, name)) for name in names]
        return function.__module__, function.__qualname__, self.described(own), used

    def _global(self, namespace: dict[str, Any], name: str) -> Any:
        value = namespace[name]
        if _first_values.setdefault((namespace.get("__name__", ""), name), value) is not value:
            # numba may hold code that it compiled with the earlier value.
            self.can_be_kept = False
        return self.described(value)

    def _code(self, code: CodeType) -> Any:
        self.names.update(code.co_names)
        steps, constants = bytearray(code.co_code), list(code.co_consts)
        # A docstring is a constant that no step loads. A step is two bytes, and the second
        # can tell 256 constants apart.
        if len(constants) <= 256:
            constants.clear()
            for at in compress(count(1, 2), steps[::2].translate(_LOADS_CONSTANT)):
                constants.append(code.co_consts[steps[at]])
                steps[at] = 0
        names = code.co_names, code.co_varnames, code.co_freevars
        counts = code.co_argcount, code.co_kwonlyargcount
        kinds = code.co_flags & (inspect.CO_VARARGS | inspect.CO_GENERATOR)
        return steps.hex(), self.described(constants), names, counts, kinds, code.co_exceptiontable


def _names_in(code: CodeType) -> set[str]:
    nested = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*nested)
