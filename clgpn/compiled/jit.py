"""Decorators that compile with numba, with the options every kernel shares."""

import contextlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

import numba
from numba import extending, types

from clgpn.compiled.cache import digest, use_temporary_folder
from clgpn.compiled.records import Record, numba_type

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that releases the GIL and is cached on disk."""
    return _cached(function, _nrt=True)


def lean_kernel(function: Callable[..., Any]) -> Any:
    """Compile a kernel that allocates nothing.

    It skips numba's atomic reference counts, on which threads that share an array would contend.
    """
    return _cached(function, _nrt=False)


def step(function: Callable[..., float]) -> Any:
    """Compile a lean kernel that others reach through a ``Call``.

    Its annotations must be ``(a Record, Vector, Vector, bool) -> float``.
    """
    return _cached(function, _nrt=False, no_cfunc_wrapper=False)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call, and that allocates nothing."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False, **_OPTIONS}
    return numba.njit(**options)(function)


def pasted(function: Callable[..., Any]) -> Any:
    """Paste a function into the one kernel that calls it, which saves compiling it twice."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def intrinsic(function: Callable[..., Any]) -> Any:
    """Define an operation by the LLVM code that it emits. Callers omit the first argument."""
    return extending.intrinsic(prefer_literal=True)(function)


class Call(NamedTuple):
    """A ``step``, and the record to call it on."""

    step: Any
    record: Record
    rough: "Call | None" = None  # a quicker stand-in, good to single precision


@cache
def prepare(compiled: Any) -> Any:
    """Compile or load a kernel for the types in its annotations."""
    hints = get_type_hints(compiled.py_func, include_extras=True)
    arguments = tuple(numba_type(hint) for name, hint in hints.items() if name != "return")
    compiled.compile(arguments)
    return compiled.overloads[arguments]


@cache
def entry_point(compiled: Any) -> int:
    """Return the address of a ``step``."""
    return types.CompileResultWAP(prepare(compiled)).__wrapper_address__()


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    path = Path(function.__code__.co_filename)
    function.__qualname__ += f"_{digest(path)}"
    dispatcher = numba.njit(**(_OPTIONS | options))(function)
    if not path.is_file():  # It was typed at a prompt, so no digest can vouch for it.
        return dispatcher
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # numba found no folder that it may write to
        use_temporary_folder()
        with contextlib.suppress(RuntimeError):
            dispatcher.enable_caching()
    return dispatcher
