"""What kernels may call. These are the plain Python forms; `lowering` gives the compiled ones."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

ENTRY = "tmotif_kernel_"
"""A kernel's symbol starts so. A digest of its code follows, since all are loaded side by side."""
BLOCK = 16
_BLOCK = f"V{BLOCK}"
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


def move_block(out: np.ndarray, to: int, octets: np.ndarray, at: int) -> None:
    """Copy `BLOCK` bytes, which are all read before any is written."""
    out[to : to + BLOCK].view(_BLOCK)[0] = octets[at : at + BLOCK].view(_BLOCK)[0].copy()


def folded_product(one: int, other: int) -> int:
    """The two halves of the unsigned 128-bit product, xored."""
    product = (one % (1 << 64)) * (other % (1 << 64))
    return ((product ^ product >> 64) + (1 << 63)) % (1 << 64) - (1 << 63)


def local() -> np.ndarray:
    """In a kernel: 64 uninitialised integers on the stack."""
    return np.empty(64, np.int64)
