"""`--show`: the further columns of `--instances`."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from tmotif_cli.events import rejects
from tmotif_cli.events.shown import PLACES, packed_type, shown_roles, unpacked

ORIGIN = "origin"
"""A copy of the events' `row`, which is dropped before they are counted."""


class ShownColumn(NamedTuple):
    name: str
    """In the table, where each event's number follows it."""
    carried: pa.Field
    """The column of the events that it is made from."""
    for_users: Callable[[pa.Array], pa.Array]


def shown_columns(names: Sequence[str], types: Mapping[str, pa.DataType], files: Sequence[str]) -> list[ShownColumn]:
    """`types` is `EventStream.shown`. A name that is taken, as `time` is, gets `raw_` before it."""
    roles, place, taken, columns = shown_roles(names), rejects.placer(files), {"time"}, []

    def placed(part: int, keys: pa.Array) -> pa.Array:
        return place(keys)[part]

    for name in names:
        written = name.encode(errors="replace").decode()
        while written in taken or (written != name and written in names):
            written = f"raw_{written}"
        taken.add(written)
        if role := roles.get(name):
            carried, for_users = pa.field(role, packed_type(types[role])), partial(unpacked, kind=types[role])
        else:
            carried, for_users = pa.field(ORIGIN, pa.int64()), partial(placed, PLACES.index(name))
        columns.append(ShownColumn(written, carried, for_users))
    return columns
