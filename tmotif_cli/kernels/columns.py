"""Passes over whole columns, each doing what would take numpy several."""

import numpy as np

from tmotif_cli.compiler.calls import kernel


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
