"""Rows in order of small numbers, by counting sorts."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tmotif_cli.kernels.columns import gather
from tmotif_cli.kernels.numbering import group_rows
from tmotif_cli.runtime.arrays import scratch


def gathered(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """As `values[rows]`, but faster where the rows are far apart."""
    out = scratch(len(rows), values.dtype.type)
    gather(values, rows, out)
    return out


class Grouped(NamedTuple):
    rows: np.ndarray
    offsets: np.ndarray
    """Between a group's offset and the next lie its rows, in order."""


def grouped(groups: np.ndarray, count: int | None = None) -> Grouped:
    """The rows by their groups, which are small numbers, and below `count` if that is given."""
    count = int(groups.max(initial=0)) + 1 if count is None else count
    result = Grouped(np.empty(len(groups), np.int32), np.empty(count + 1, np.int64))
    group_rows(groups, result.offsets, result.rows)
    return result


def ordered_by(columns: Iterable[np.ndarray]) -> np.ndarray:
    """The rows in stable order of some columns of small numbers, of which the last counts most."""
    rows = None
    for values in columns:
        values = values if rows is None else gathered(values, rows)
        order = grouped(values).rows
        del values
        rows = order if rows is None else gathered(rows, order)
    assert rows is not None
    return rows
