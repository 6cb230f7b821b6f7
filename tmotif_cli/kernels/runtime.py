"""Calling kernels as machine code.

Importing numba takes longer than counting ten million events, so a kernel is compiled once, to an object
file, and later runs only load that. A kernel is a plain function of integers, C-contiguous arrays and named
tuples of those. It returns an integer, allocates nothing, raises nothing, and runs without the GIL.
"""

import ctypes
import logging
import threading
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from tmotif_cli.kernels import store

Parameters = ParamSpec("Parameters")
Function = TypeVar("Function", bound=Callable[..., Any])

ENTRY = "tmotif_kernel"
HELPERS: list[Callable[..., Any]] = []

_lock = threading.Lock()
_engines: list[Any] = []  # Machine code lives only as long as the engine that loaded it.


class Fixed(int):
    """An argument to compile in as a constant, so that loops over it unroll. Each value compiles anew."""


def unrolled(length: int) -> int:
    """Mark a loop length as a constant if it is short enough for that to pay."""
    return Fixed(length) if length <= 4 else length


def helper(function: Function) -> Function:
    """Let kernels call this function."""
    HELPERS.append(function)
    return function


def prefetch(array: np.ndarray, row: int) -> None:
    """In a kernel: start loading `array[row]` into the cache."""


def local() -> np.ndarray:
    """In a kernel: 64 uninitialised integers on the stack."""
    return np.empty(64, np.int64)


def kernel(function: Callable[Parameters, int]) -> Callable[Parameters, int]:
    helper(function)
    entries: dict[str, Callable[[Any], int]] = {}

    @wraps(function)
    def call(*arguments: Parameters.args, **_: Parameters.kwargs) -> int:
        words: list[int] = []
        unpacking = ", ".join(_pack(argument, words) for argument in arguments)
        if unpacking not in entries:
            with _lock:
                if unpacking not in entries:
                    entries[unpacking] = _load(function, unpacking)
        return entries[unpacking]((ctypes.c_int64 * len(words))(*words))

    return call


def _pack(value: Any, words: list[int]) -> str:
    """Append a value to `words`, and return the expression that rebuilds it from them."""
    at = len(words)
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("kernels take contiguous arrays")
        words += (value.__array_interface__["data"][0], *value.shape)
        shape = "".join(f"words[{i}], " for i in range(at + 1, len(words)))
        return f"view(words[{at}], ({shape}), np.{value.dtype.type.__name__})"
    if isinstance(value, tuple):
        return f"{type(value).__name__}({', '.join(_pack(field, words) for field in value)})"
    if isinstance(value, Fixed):
        return str(int(value))
    words.append(int(value))
    return f"words[{at}]"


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
    name = store.name_for(function.__name__, unpacking, cpu, features, str(binding.llvm_version_info))
    code = store.read(name)
    if code is None:
        _announce()
        from tmotif_cli.kernels.compiler import compile_kernel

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
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(address)
