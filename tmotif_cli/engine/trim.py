"""`--trim`: which subgraphs count, as far as the stream so far tells."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa

from tmotif_cli.engine.components.graph import NEVER
from tmotif_cli.events.batches import first_and_last


class Trim(NamedTuple):
    """What `--trim` leaves: subgraphs that start neither all before `earliest` nor all after `latest`."""

    earliest: int = -NEVER
    latest: int = NEVER


def with_trim(batches: Iterable[pa.RecordBatch], trim: int | None) -> Iterator[tuple[pa.RecordBatch, Trim]]:
    """Delay each batch until the data is known to go on for `trim` beyond it, or is known to end."""
    if trim is None:
        yield from ((batch, Trim()) for batch in batches)
        return
    waiting: deque[pa.RecordBatch] = deque()
    earliest = last = None
    for batch in batches:
        first, last = first_and_last(batch)
        earliest = first + trim if earliest is None else earliest
        waiting.append(batch)
        while len(waiting) > 1 and first_and_last(waiting[0])[1] <= last - trim:
            yield waiting.popleft(), Trim(earliest)
    while waiting and earliest is not None and last is not None:
        yield waiting.popleft(), Trim(earliest, last - trim)
