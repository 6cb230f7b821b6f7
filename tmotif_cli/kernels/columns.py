"""Passes over whole columns, each doing what would take numpy several."""

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.components import LOOKAHEAD, Events

_BLOCK = 256


@kernel
def scale(values: np.ndarray, unit: int, limit: int, out: np.ndarray) -> int:
    """Multiply the values by `unit` into `out`. Returns how many were further than `limit` from 0."""
    outside = 0
    for row in range(len(values)):
        out[row] = values[row] * unit
        outside += (values[row] < -limit) | (values[row] > limit)
    return outside


@kernel
def add_starts(lengths: np.ndarray, start: np.ndarray, latest: int) -> int:
    """Turn lengths into ends, in place. Returns how many lengths were negative, or led past `latest`."""
    unusual = 0
    for row in range(len(start)):
        unusual += (lengths[row] < 0) | (start[row] + lengths[row] > latest)
        lengths[row] += start[row]
    return unusual


@kernel
def gather(values: np.ndarray, rows: np.ndarray, out: np.ndarray) -> int:
    """`out[:] = values[rows]`, with prefetching."""
    _gather(values, rows, out)
    return 0


@helper
def _gather(values: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    for at in range(len(rows)):
        prefetch(values, rows[min(at + 2 * LOOKAHEAD, len(rows) - 1)])
        out[at] = values[rows[at]]


@kernel
def gather_events(events: Events, rows: np.ndarray, out: Events) -> int:
    _gather(events.start, rows, out.start)
    _gather(events.end, rows, out.end)
    _gather(events.source, rows, out.source)
    _gather(events.target, rows, out.target)
    return 0


@kernel
def at_least(values: np.ndarray, least: int, rows: np.ndarray) -> int:
    """List the rows whose values are at least `least`, and return how many. Most blocks have none, and pass quickly."""
    count = 0
    for first in range(0, len(values), _BLOCK):
        stop, found = min(first + _BLOCK, len(values)), 0
        for row in range(first, stop):
            found += values[row] >= least
        for row in range(first, stop if found else first):
            rows[count] = row
            count += values[row] >= least
    return count
