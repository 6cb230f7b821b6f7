"""Building a column of `large_string` that starts as another does, with the rest still to be filled in."""

import numpy as np
import pyarrow as pa

from tmotif_cli.runtime.arrays import scratch


def offsets_after(before: pa.Array, rows: int) -> np.ndarray:
    offsets = scratch(len(before) + rows + 1)
    offsets[0] = 0
    if len(before):
        known = _offsets(before)
        np.subtract(known, known[0], out=offsets[: len(known)])
    return offsets


def octets_after(before: pa.Array, size: int) -> np.ndarray:
    """`size` includes the bytes of `before`."""
    octets = scratch(size, np.uint8)
    if len(before):
        first, stop = _offsets(before)[[0, -1]].tolist()
        octets[: stop - first] = np.frombuffer(before.buffers()[2], np.uint8)[first:stop]
    return octets


def text_column(offsets: np.ndarray, octets: np.ndarray) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(octets[: offsets[-1]])]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def _offsets(text: pa.Array) -> np.ndarray:
    return np.frombuffer(text.buffers()[1], np.int64, len(text) + 1, 8 * text.offset)
