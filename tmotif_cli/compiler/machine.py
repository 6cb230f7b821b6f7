"""This machine's code: whether it may run, making it, and loading it."""

import ctypes
import os
import re
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from tmotif_cli.compiler.intrinsics import ENTRY

Entry = Callable[[bytes], int]
"""A compiled kernel, which takes its arguments as packed words."""

_in_process: list[Any] = []  # numba's machine code lives only as long as the object that it returned.


class Obstacle(NamedTuple):
    cause: str
    remedy: str


@cache
def obstacle() -> Obstacle | None:
    """What keeps this process from running code that it has made."""
    if _jit_is_disabled():
        return Obstacle("NUMBA_DISABLE_JIT is set", "unset it")
    try:
        _llvm().check_jit_execution()
    except PermissionError:
        remedy = "allow it (systemd's MemoryDenyWriteExecute, SELinux's execmem)"
        return Obstacle("this system forbids making memory executable", remedy)
    return None


def _jit_is_disabled() -> bool:
    """numba is slow to import, so it is asked only if it may have the setting from elsewhere."""
    if "numba" in sys.modules or os.path.exists(".numba_config.yaml"):
        from numba import config

        return bool(config.DISABLE_JIT)
    return bool(os.environ.get("NUMBA_DISABLE_JIT", "").strip().strip("0"))


@cache
def identity() -> str:
    """Equal on machines that can share compiled code."""
    return f"{_processor()} {_llvm().llvm_version_info}"


def translate(function: Callable[..., int], unpacking: str) -> bytes | Entry:
    """A kernel as an object file, or already loaded if it cannot run without numba."""
    from tmotif_cli.compiler.lowering import compile_kernel

    in_process, code = compile_kernel(function, unpacking, _target_machine())
    if code is not None:
        return code
    _in_process.append(in_process)
    return _entry(in_process.address)


def load(code: bytes) -> Entry:
    """Not for two threads at once."""
    engine, symbol = _engine(), re.findall(rf"{ENTRY}[0-9a-f]+".encode(), code)[0]
    engine.add_object_file(_llvm().ObjectFileRef.from_data(code))
    engine.finalize_object()
    return _entry(engine.get_function_address(symbol.decode()))


@cache
def _engine() -> Any:
    """One serves all kernels: setting it up takes twenty times as long as loading one."""
    return _llvm().create_mcjit_compiler(_llvm().parse_assembly(""), _target_machine())


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def _processor() -> tuple[str, str]:
    try:
        features = _llvm().get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return _llvm().get_host_cpu_name(), features


def _target_machine() -> Any:
    target = _llvm().Target.from_triple(_llvm().get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(*_processor(), 3, relocation, "jitdefault", jit=True)


def _entry(address: int) -> Entry:
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_char_p)(address)
