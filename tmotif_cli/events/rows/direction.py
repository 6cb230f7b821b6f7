"""`--direction`: in an incoming row, it is the other party who calls the subscriber."""

from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.events.rows import File, Rows
from tmotif_cli.runtime.arrays import column, flags, numbers, scratch


class SwapIncoming:
    @classmethod
    def of(cls, file: File) -> Self | None:
        return cls() if file.reading.direction else None

    def __call__(self, rows: Rows) -> None:
        incoming, (subscriber, other) = rows.batch["incoming"], rows.parties
        rows.batch = rows.batch.drop_columns("incoming")
        rows.set_parties(*_swapped(subscriber, other, incoming))
        rows.counts["swapped"] += incoming.true_count


def _swapped(one: pa.Array, other: pa.Array, where: pa.Array) -> tuple[pa.Array, pa.Array]:
    if one.type != pa.int64():
        return pc.if_else(where, other, one), pc.if_else(where, one, other)
    # Directions alternate at random, so a branch for each row would often be mispredicted.
    change = np.bitwise_xor(numbers(one), numbers(other), out=scratch(len(one)))
    change *= flags(where)
    first = np.bitwise_xor(numbers(one), change, out=scratch(len(one)))
    change ^= numbers(other)
    return column(first), column(change)
