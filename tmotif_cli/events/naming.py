"""The names that nodes get from `--phone-region` and `--bipartite`, for ids that do not come in rows of events."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids, phones
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import column, flags, matches, numbers

SIDES = ("s:", "t:")


def renames(reading: Reading) -> bool:
    return bool(reading.phone_region or reading.bipartite)


def on_side(side: str, text: pa.Array) -> pa.Array:
    return pc.binary_replace_slice(text, 0, 0, side)


def without_side(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, "^[st]:", "")


def as_in_events(listed: pa.Array, reading: Reading) -> tuple[pa.Array, np.ndarray]:
    """The nodes that a user's list of ids stands for, and the place in the list of each.

    Under `--bipartite` a bare id stands for both sides, but for one that the list names itself.
    """

    def dialled(text: pa.Array) -> pa.Array:
        return phones.numbering_plan(reading.phone_region).written(text) if reading.phone_region else text

    listed = listed.cast(ids.TEXT)
    if not reading.bipartite:
        return dialled(listed), np.arange(len(listed))
    bare, sided = dialled(without_side(listed)), matches(listed, "^[st]:")
    nodes, places = [], []
    for side in SIDES:
        own = flags(pc.starts_with(listed, side))
        at = np.flatnonzero(own | ~(sided | flags(pc.is_in(bare, bare.filter(column(own))))))
        nodes.append(on_side(side, bare.take(column(at))))
        places.append(at)
    return pa.concat_arrays(nodes), np.concatenate(places)


def spelled(nodes: pa.Array, reading: Reading) -> pa.Array:
    """The names of nodes that the row steps may have coded as integers."""
    if nodes.type == ids.TEXT or not renames(reading):
        return nodes
    codes = numbers(nodes)
    text = column(codes >> reading.bipartite).cast(ids.TEXT)
    if reading.phone_region:
        text = pc.replace_substring(text, "-", "+")
    if reading.bipartite:
        text = pc.if_else(column(codes & 1 == 0), *(on_side(side, text) for side in SIDES))
    return text
