"""What kernels may call. These are the plain Python forms; `lowering` gives the compiled ones."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

ENTRY = "tmotif_kernel"
HELPERS: list[Callable[..., Any]] = []


def helper(function: Function) -> Function:
    """Let kernels call this function."""
    HELPERS.append(function)
    return function


def prefetch(array: np.ndarray, row: int) -> None:
    """In a kernel: start loading `array[row]` into the cache."""


def word_at(octets: np.ndarray, at: int) -> int:
    """The eight bytes from a position on, as one integer."""
    return int(octets[at : at + 8].view(np.int64)[0])


def local() -> np.ndarray:
    """In a kernel: 64 uninitialised integers on the stack."""
    return np.empty(64, np.int64)
