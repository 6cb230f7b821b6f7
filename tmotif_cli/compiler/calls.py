"""Calling kernels as machine code.

Importing numba takes longer than counting ten million events, so a kernel is compiled once, to an object
file, and later runs only load that. A kernel is a plain function of integers, C-contiguous arrays and named
tuples of those. It returns an integer, allocates nothing, raises nothing, uses no negative index, and runs
without the GIL.
"""

import ctypes
import logging
import struct
import threading
import time
import warnings
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec

import numpy as np

from tmotif_cli.compiler import machine, signatures, store
from tmotif_cli.compiler.intrinsics import helper
from tmotif_cli.errors import SlowerWarning

Parameters = ParamSpec("Parameters")

_lock = threading.Lock()
_loading_times: list[float] = []
_word_at, _DATA_FIELD = ctypes.c_ssize_t.from_address, object.__basicsize__
"""In numpy's C interface an array's first field is its address. Asking through Python takes ten times as long."""


class Fixed(int):
    """An argument to compile in as a constant, so that loops over it unroll. Each value compiles anew."""


def unrolled(length: int) -> int:
    """Mark a loop length as a constant if it is short enough for that to pay."""
    return Fixed(length) if length <= 4 else length


def kernel(function: Callable[Parameters, int]) -> Callable[Parameters, int]:
    helper(function)
    entries: dict[tuple, machine.Entry] = {}

    @wraps(function)
    def call(*arguments: Parameters.args, **_: Parameters.kwargs) -> int:
        words: list[int] = []
        types = _pack(arguments, words)
        if obstacle := machine.obstacle():
            return _run_slowly(function, arguments, obstacle)
        if types not in entries:
            with _lock:
                if types not in entries:
                    started = time.perf_counter()
                    entries[types] = _load(function, f"{signatures.name_of(function)}({_spell(types)})")
                    _loading_times.append(time.perf_counter() - started)
        return entries[types](struct.pack(f"{len(words)}q", *words))

    return call


def loading_seconds() -> float:
    """How long this process has spent on loading and compiling kernels, which a forecast must not multiply."""
    return sum(_loading_times)


def _pack(values: tuple, words: list[int]) -> tuple:
    """Append the values to `words`, and return what the compiled code must know of each."""
    types: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise ValueError("kernels take contiguous arrays")
            words += (_word_at(id(value) + _DATA_FIELD).value, *value.shape)
            # Compiled in, the commonest row lengths need no multiplication.
            row = () if value.ndim == 1 else [length if length in (2, 3, 4) else ":" for length in value.shape[1:]]
            types.append((np.ndarray, value.dtype.char, *row))
        elif isinstance(value, tuple):
            types.append((type(value), *_pack(value, words)))
        else:
            words.append(int(value))
            types.append((int, int(value) if isinstance(value, Fixed) else "int"))
    return tuple(types)


def _spell(types: tuple | list) -> str:
    spelled = []
    for kind, *details in types:
        if kind is np.ndarray:
            shape = ",".join(map(str, [":", *details[1:]]))
            spelled.append(f"{np.dtype(details[0]).name}[{shape}]")
        else:
            spelled.append(str(details[0]) if kind is int else f"{kind.__name__}({_spell(details)})")
    return ", ".join(spelled)


def _load(function: Callable[..., int], signature: str) -> machine.Entry:
    signatures.note(signature)
    if stored := store.read(file_for(function, signature)) or store.read(stand_in_for(function, signature)):
        return machine.load(stored)
    _announce()
    code = machine.translate(function, signatures.unpacking(signature))
    if not isinstance(code, bytes):
        return code
    store.write(file_for(function, signature), code)
    return machine.load(code)


def file_for(function: Callable[..., int], signature: str, *purpose: str) -> str:
    return store.name_for(function, signatures.unpacking(signature), machine.identity(), *purpose)


def stand_in_for(function: Callable[..., int], signature: str) -> str:
    """The file of the general form, under a name that only `tmotif compile` writes.

    Otherwise a run that happened to need the general form would leave later runs without their faster ones.
    """
    return file_for(function, signatures.general(signature), "stand-in")


@cache
def _announce() -> None:
    again = "" if store.writable() else " (on every run: set TMOTIF_CACHE_DIR to a writable directory)"
    logging.getLogger("tmotif").info("compiling kernels for this machine; this can take half a minute%s", again)


def _run_slowly(function: Callable[..., int], arguments: tuple, obstacle: machine.Obstacle) -> int:
    from tmotif_cli.compiler import plain

    with _lock:
        _warn_once(*obstacle)
        runnable = plain.translate(function)
    return plain.run(runnable, arguments)


@cache
def _warn_once(cause: str, remedy: str) -> None:
    message = f"{cause}, so the kernels run as plain Python: the results are the same, but hundreds of times slower"
    warnings.warn(f"{message}; {remedy}", SlowerWarning, stacklevel=1)
