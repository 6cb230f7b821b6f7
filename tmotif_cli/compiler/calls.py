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
from collections.abc import Callable, Iterator, Sequence
from functools import cache, wraps
from itertools import count
from typing import Any, ParamSpec

import numpy as np

from tmotif_cli.compiler import store
from tmotif_cli.compiler.intrinsics import ENTRY, helper

Parameters = ParamSpec("Parameters")

_lock = threading.Lock()
_engines: list[Any] = []  # Machine code lives only as long as the engine that loaded it.


class Fixed(int):
    """An argument to compile in as a constant, so that loops over it unroll. Each value compiles anew."""


def unrolled(length: int) -> int:
    """Mark a loop length as a constant if it is short enough for that to pay."""
    return Fixed(length) if length <= 4 else length


def kernel(function: Callable[Parameters, int]) -> Callable[Parameters, int]:
    helper(function)
    entries: dict[tuple, Callable[[Any], int]] = {}

    @wraps(function)
    def call(*arguments: Parameters.args, **_: Parameters.kwargs) -> int:
        words: list[int] = []
        signature = _pack(arguments, words)
        if signature not in entries:
            with _lock:
                if signature not in entries:
                    entries[signature] = _load(function, _unpacking(signature, count()))
        return entries[signature](struct.pack(f"{len(words)}q", *words))

    return call


def _pack(values: tuple, words: list[int]) -> tuple:
    """Append the values to `words`, and return what the compiled code must know of each."""
    signature: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            layout = value.__array_interface__
            if layout["strides"]:
                raise ValueError("kernels take contiguous arrays")
            words += (layout["data"][0], *value.shape)
            # Compiled in, the commonest row lengths need no multiplication.
            row = () if value.ndim == 1 else (value.shape[1] if value.shape[1] in (2, 3, 4) else None,)
            signature.append((np.ndarray, value.dtype.char, *row))
        elif isinstance(value, tuple):
            signature.append((type(value), *_pack(value, words)))
        elif isinstance(value, Fixed):
            signature.append((Fixed, int(value)))
        else:
            words.append(int(value))
            signature.append((int,))
    return tuple(signature)


def _unpacking(signature: Sequence[tuple], positions: Iterator[int]) -> str:
    """The expression that rebuilds the packed values from `words`."""
    expressions = []
    for kind, *details in signature:
        if kind is np.ndarray:
            address, *lengths = (f"words[{next(positions)}]" for _ in range(len(details) + 1))
            shape = "".join(f"{fixed or length}, " for fixed, length in zip([None, *details[1:]], lengths))
            dtype = np.dtype(details[0]).name.replace("bool", "bool_")
            expressions.append(f"view({address}, ({shape}), np.{dtype})")
        elif kind is Fixed or kind is int:
            expressions.append(str(details[0]) if details else f"words[{next(positions)}]")
        else:
            expressions.append(f"{kind.__name__}({_unpacking(details, positions)})")
    return ", ".join(expressions)


@cache
def _machine() -> tuple[Any, str, str]:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return binding, binding.get_host_cpu_name(), features


def _target_machine() -> Any:
    binding, cpu, features = _machine()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu, features, 3, relocation, "jitdefault", jit=True)


@cache
def _announce() -> None:
    again = "" if store.writable() else " (on every run: set TMOTIF_CACHE_DIR to a writable directory)"
    logging.getLogger("tmotif").info("compiling kernels for this machine; this takes a few seconds%s", again)


def _load(function: Callable[..., int], unpacking: str) -> Callable[[Any], int]:
    binding, cpu, features = _machine()
    name = store.name_for(function, unpacking, cpu, features, str(binding.llvm_version_info))
    code = store.read(name)
    if code is None:
        _announce()
        from tmotif_cli.compiler.lowering import compile_kernel

        in_process, code = compile_kernel(function, unpacking, _target_machine())
        if code is None:
            _engines.append(in_process)
            return _entry(in_process.address)
        store.write(name, code)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return _entry(engine.get_function_address(ENTRY))


def _entry(address: int) -> Callable[[Any], int]:
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)(address)
