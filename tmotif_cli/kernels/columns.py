"""Passes over whole columns, each doing what would take numpy several."""

import numpy as np

from tmotif_cli.compiler.calls import kernel

_BLOCK = 256


@kernel
def scale(values: np.ndarray, unit: int, limit: int, out: np.ndarray) -> int:
    """Multiply, and count the values that are further than `limit` from 0."""
    outside = 0
    for row in range(len(values)):
        out[row] = values[row] * unit
        outside += (values[row] < -limit) | (values[row] > limit)
    return outside


@kernel
def gather(values: np.ndarray, rows: np.ndarray, out: np.ndarray) -> int:
    for at in range(len(rows)):
        out[at] = values[rows[at]]
    return 0


@kernel
def at_least(values: np.ndarray, least: int, rows: np.ndarray) -> int:
    """List the rows whose values are at least `least`. Blocks that have none, as most do, pass at a glance."""
    count = 0
    for first in range(0, len(values), _BLOCK):
        stop, found = min(first + _BLOCK, len(values)), 0
        for row in range(first, stop):
            found += values[row] >= least
        for row in range(first, stop if found else first):
            rows[count] = row
            count += values[row] >= least
    return count
