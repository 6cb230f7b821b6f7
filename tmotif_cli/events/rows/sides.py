"""`--bipartite`: sources and targets are different nodes, whatever their ids."""

from typing import Self

import numpy as np
import pyarrow as pa

from tmotif_cli.events.naming import SIDES, on_side
from tmotif_cli.events.rows import File, Rows
from tmotif_cli.runtime.arrays import column, numbers, scratch

_LIMIT = 2**62


class Sides:
    """Marks ids with their side. Integer ids, which nobody will see, are coded: s:N as 2N, and t:N as 2N + 1."""

    @classmethod
    def of(cls, file: File) -> Self | None:
        return cls() if file.reading.bipartite else None

    def __call__(self, rows: Rows) -> None:
        if all(map(_can_double, rows.parties)):
            source, target = (np.left_shift(numbers(party), 1, out=scratch(len(party))) for party in rows.parties)
            target += 1
            rows.set_parties(column(source), column(target))
        else:
            rows.parties_to_text()
            rows.set_parties(*map(on_side, SIDES, rows.parties))


def _can_double(party: pa.Array) -> bool:
    if party.type != pa.int64():
        return False
    return bool(numbers(party).min(initial=0) >= -_LIMIT and numbers(party).max(initial=0) < _LIMIT)
