"""Compiled code on disk, under a key that covers everything that went into it.

Numba's own cache watches only the file that defines a kernel, so it keeps running the old code
after a change to a function or constant in another file.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps


class KernelCache(NullCache):  # type: ignore[misc]
    """One file for each signature of a kernel. With nowhere to write, nothing is cached."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return CompileResult._rebuild(context, *pickle.loads((folder / name).read_bytes()))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        name, content = self._file_name(signature, compiled.codegen), dumps(compiled._reduce())
        for folder in _folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as scratch:
                    Path(scratch, name).write_bytes(content)
                    Path(scratch, name).replace(folder / name)
                return

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = sys.version, numba.__version__, np.__version__, codegen.magic_tuple()
        switches = numba.config.BOUNDSCHECK, str(numba.config.OPT)
        parts = [versions, switches, *_describe_types(signature)]
        parts += _describe(self._dispatcher, set())
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()
        return f"{self._dispatcher.py_func.__name__}-{digest[:32]}.nbc"


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "ambray")]
    return [Path(__file__).parent / "__pycache__", platformdirs.user_cache_path("ambray")]


def _describe_types(types: Any) -> Iterator[object]:
    """The arguments' types, with the fields of named tuples, which their names leave out."""
    for each in types:
        yield str(each)
        if isinstance(each, numba.types.BaseNamedTuple):
            yield each.instance_class.__module__, each.fields
            yield from _describe_types(each.types)


def _describe(value: Any, seen: set[int]) -> Iterator[object]:
    """A function's code, and all the functions, classes and constants that the code names."""
    function = getattr(value, "py_func", value)
    if isinstance(function, FunctionType) and hasattr(value, "targetoptions"):
        yield function.__module__, function.__qualname__
        if id(function) not in seen:
            seen.add(id(function))
            yield sorted(value.targetoptions.items()), function.__defaults__
            yield from _describe_code(function.__code__, function.__globals__, seen)
            for cell in function.__closure__ or ():
                yield from _describe(cell.cell_contents, seen)
    elif isinstance(value, np.ndarray):
        yield str(value.dtype), value.shape, value.tobytes()
    elif isinstance(value, type) or callable(value):
        names = "__module__", "__name__", "_fields", "_field_defaults"
        yield [getattr(value, name, None) for name in names]
    else:
        yield repr(value)


def _describe_code(code: CodeType, namespace: dict[str, Any], seen: set[int]) -> Iterator[object]:
    yield code.co_code, code.co_names, code.co_varnames
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _describe_code(constant, namespace, seen)
        else:
            yield repr(constant)
    for value in (namespace[name] for name in code.co_names if name in namespace):
        if isinstance(value, ModuleType):
            yield value.__name__
            members = (vars(value)[name] for name in code.co_names if name in vars(value))
            for member in members:
                if not isinstance(member, ModuleType):
                    yield from _describe(member, seen)
        else:
            yield from _describe(value, seen)
