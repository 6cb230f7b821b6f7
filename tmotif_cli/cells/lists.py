"""Cells that hold several ids."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids, values
from tmotif_cli.cells.values import Fault
from tmotif_cli.runtime.arrays import column, flags, matches, numbers

SEPARATOR = "[,;|]"
_PRINTED_LIST = r"""^\[ *(['"].*['"]|[\d, ]*) *\]$"""
"""What pandas leaves of a list in a CSV file."""


def id_lists(array: pa.Array, guess_integers: bool) -> tuple[pa.Array, tuple[Fault, ...]]:
    """Each cell as a list of distinct ids, in the order written. If none has several, they may be plain ids."""
    faults: tuple[Fault, ...] = ()
    if not values.is_list(array):
        array, faults = ids.clean(array, guess_integers)
        if array.type != ids.TEXT or not matches(array, rf"{SEPARATOR}|^\[").any():
            return array, faults
        array = _parted(array)
    lengths = numbers(pc.list_value_length(array).fill_null(0))
    cells, items = np.repeat(np.arange(len(array)), lengths), ids.plain(pc.list_flatten(array))
    filled = flags(pc.not_equal(ids.stripped(items), "") if values.is_text(items) else items.is_valid())
    cells, (items, found) = cells[filled], ids.clean(items.filter(column(filled)), guess_integers)
    faults += tuple(fault._replace(rows=np.bincount(cells[fault.rows], minlength=len(array)) > 0) for fault in found)

    codes = numbers(pc.dictionary_encode(items).indices)
    firsts = np.sort(np.unique(cells * len(items) + codes, return_index=True)[1])
    lengths = np.bincount(cells[firsts], minlength=len(array))
    lists = pa.LargeListArray.from_arrays(column(np.append(0, np.cumsum(lengths))), items.take(column(firsts)))
    return lists, (*faults, Fault(lengths == 0, "holds no id"))


def _parted(text: pa.Array) -> pa.Array:
    if (printed := matches(text, _PRINTED_LIST)).any():
        bare = pc.replace_substring_regex(text, r"""^\[ *['"]?|['"]? *\]$|['"](,) *['"]""", r"\1")
        text = pc.if_else(column(printed), bare, text)
    return pc.split_pattern(pc.replace_substring(pc.replace_substring(text, ";", ","), "|", ","), ",")
