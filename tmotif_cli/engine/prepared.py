"""The last step of preparation as a stream, for the work that needs the kept events themselves.

Counting alone does not come this way: its slices drop overlaps as they go, in parallel.
"""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.engine.counter import Window
from tmotif_cli.engine.graph import link
from tmotif_cli.engine.slices import ending_from, first_and_last
from tmotif_cli.errors import TmotifError
from tmotif_cli.events import rejects
from tmotif_cli.events.reader import EventReader
from tmotif_cli.kernels.components import DROPPED
from tmotif_cli.runtime.arrays import column, concatenate, numbers, pick


def overlap_error(row: int, other_row: int, files: list[str]) -> TmotifError:
    return TmotifError(
        f"{rejects.place(row, files)} overlaps {rejects.place(other_row, files)}: a node is in both events "
        "at once; use --overlaps drop or keep"
    )


def kept_events(reader: EventReader) -> Iterator[pa.RecordBatch]:
    """The prepared events. No batch is empty."""
    batches = reader.batches()
    if reader.reading.overlaps == "keep":
        yield from batches
        return
    ongoing: list[pa.RecordBatch] = []
    for batch in batches:
        batch, known = concatenate([*ongoing, batch]), sum(map(len, ongoing))
        links = link(batch, 0)
        clashes = links.drop_overlaps()
        rows = numbers(batch["row"])[clashes]
        if len(clashes) and reader.reading.overlaps == "error":
            deque(batches, maxlen=0)  # Disorder further on would change which overlap is the first.
            raise overlap_error(int(rows[0, 0]), int(rows[0, 1]), reader.files)
        reader.summary.counts["overlaps_dropped"] += len(clashes)
        if len(clashes) and reader.rejects:
            dropped = batch.take(column(clashes[:, 0]))
            reader.reject(rejects.rejected_events(dropped, "overlaps_dropped", column(rows[:, 1])))
        kept = pick(batch, links.state & DROPPED == 0)
        ongoing = [ending_from(kept, first_and_last(batch)[1])]
        if len(kept) > known:
            yield kept.slice(known)


def numbered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Add each event's `position`, from 1."""
    first = 1
    for batch in batches:
        yield batch.append_column("position", column(np.arange(first, first + len(batch))))
        first += len(batch)


def with_windows(batches: Iterable[pa.RecordBatch], trim: int | None) -> Iterator[tuple[pa.RecordBatch, Window]]:
    """Delay each batch until the data is known to go on for `trim` beyond it, or is known to end."""
    if trim is None:
        yield from ((batch, Window()) for batch in batches)
        return
    waiting: deque[pa.RecordBatch] = deque()
    earliest = last = None
    for batch in batches:
        first, last = first_and_last(batch)
        earliest = first + trim if earliest is None else earliest
        waiting.append(batch)
        while len(waiting) > 1 and first_and_last(waiting[0])[1] <= last - trim:
            yield waiting.popleft(), Window(earliest)
    while waiting and earliest is not None and last is not None:
        yield waiting.popleft(), Window(earliest, last - trim)
