"""The ids of calls. Like those of nodes, they are integers only while that loses nothing of how they were written."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids, values
from tmotif_cli.cells.values import Fault
from tmotif_cli.runtime.arrays import column, flags, numbers

NONE = -(2**63)
"""Among integers, the id of a row that has none. Among text that is the empty string."""

_NULLS = ("\\N", "NULL", "null")


def clean(array: pa.Array) -> tuple[pa.Array, tuple[Fault, ...]]:
    """Integers or trimmed text, with no nulls."""
    if pa.types.is_floating(array.type):
        return _from_floats(array), ()
    array, faults = ids.clean(array, _starts_with_integer(array))
    if array.type != pa.int64():
        array = _without_nulls(array)
    elif numbers(array).min(initial=0) == NONE:
        array = array.cast(ids.TEXT).fill_null("")
    elif array.null_count:
        array = array.fill_null(NONE)
    return array, tuple(fault for fault in faults if fault.fatal)


def as_text(array: pa.Array) -> pa.Array:
    if array.type == ids.TEXT:
        return array
    return pc.if_else(column(numbers(array) == NONE), "", array.cast(ids.TEXT))


def _starts_with_integer(array: pa.Array) -> bool:
    """A cast is slow to fail, and ids such as 1710354913.42 pass the quick look that node ids get."""
    return values.is_text(array) and all((cell or "").isdecimal() for cell in array[:1].to_pylist())


def _without_nulls(text: pa.Array) -> pa.Array:
    if not len(text) or np.diff(ids.edges(text)[0]).min() > max(map(len, _NULLS)):
        return text
    null = pc.is_in(text, pa.array(_NULLS, ids.TEXT))
    return pc.if_else(null, "", text) if null.true_count else text


def _from_floats(array: pa.Array) -> pa.Array:
    """A whole number is its integer, since pandas makes floats of an integer column that has a gap."""
    array = array.cast(pa.float64())
    floats, missing = np.asarray(array), flags(pc.is_null(array, nan_is_null=True))
    whole = (np.abs(floats) < 2**63) & (floats == np.floor(floats))
    integers = column(np.where(whole, floats, NONE).astype(np.int64))
    written = whole | missing
    return integers if written.all() else pc.if_else(column(written), as_text(integers), array.cast(ids.TEXT))
