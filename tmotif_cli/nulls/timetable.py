"""The prepared events held small in memory, for the models that give them other times and put them in order again."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.events.prepared import Prepared
from tmotif_cli.kernels.numbering import common_divisor
from tmotif_cli.kernels.retiming import Times
from tmotif_cli.nulls.grouping import gathered, grouped
from tmotif_cli.nulls.model import Original
from tmotif_cli.nulls.numbering import LESS_DATA, number_types, placed
from tmotif_cli.nulls.parties import Parties
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import column, numbers, scratch

BATCH_ROWS = 1 << 19
"""Not the chunk size, which must leave a written reference as it is."""
_EVENTS_IN_A_BIN, _FEW_BINS = 4, 1 << 12


class Clock:
    """Times as whole ticks from the first start. A tick divides all times and durations, and `step`."""

    def __init__(self, prepared: Prepared, step: int = 0) -> None:
        self.first = self.last = self.longest = 0
        tick = step
        for rows, batch in placed(prepared, "start", "end"):
            if len(batch):
                start, end = numbers(batch["start"]), numbers(batch["end"])
                self.first, self.last = self.first if rows.start else int(start[0]), int(start[-1])
                self.longest = max(self.longest, int((end - start).max()))
                tick = common_divisor(end, self.first, common_divisor(start, self.first, tick))
        self.tick = tick or 1


class Timetable:
    def __init__(self, original: Original, parties: Parties, clock: Clock, latest: int) -> None:
        """No reference has a start after `latest`."""
        if latest + clock.longest > TIME_LIMIT:
            raise TmotifError(
                "a reference could have times after the year 2116, which is the limit; "
                "check the last times, the longest duration and any --shift-step"
            )
        prepared, self._clock, self._parties = original.prepared, clock, parties
        self._types = number_types(prepared) if original.reading.event_type else None
        self._columns = next(prepared.spool.batches()).schema.names
        wide = max(latest - clock.first, clock.longest) // clock.tick > np.iinfo(np.int32).max
        if wide:
            memory.require(34 * prepared.size, f"shuffling {prepared.size:,} events with such fine times", LESS_DATA)
        self.times = Times(*np.empty((2, prepared.size), np.int64 if wide else np.int32))
        for rows, batch in placed(prepared, "start", "end"):
            start = numbers(batch["start"])
            self.times.start[rows] = (start - clock.first) // clock.tick
            self.times.duration[rows] = (numbers(batch["end"]) - start) // clock.tick

    def retimed(
        self, starts: np.ndarray, durations: np.ndarray | None = None
    ) -> Callable[[], Iterator[pa.RecordBatch]]:
        """The events with these starts and durations. Equal starts keep their events' order."""
        order = _StartOrder(starts)

        def batch_of(events: np.ndarray, ticks: np.ndarray) -> pa.RecordBatch:
            lengths = gathered(self.times.duration if durations is None else durations, events)
            columns = {"start": self._nanoseconds(ticks), "end": self._nanoseconds(ticks + lengths)}
            columns |= self._parties.of_events(events)
            if self._types:
                columns["type"] = self._types.labels.take(column(gathered(self._types.codes, events)))
            return pa.RecordBatch.from_arrays([columns[name] for name in self._columns], self._columns)

        return lambda: (batch_of(*part) for part in order.parts())

    def _nanoseconds(self, ticks: np.ndarray) -> pa.Array:
        times = np.multiply(ticks, self._clock.tick, out=scratch(len(ticks)))
        times += self._clock.first
        return column(times)


class _StartOrder:
    """A counting sort of the events into bins of time. If a bin is over a tick long, a part is put right when read."""

    def __init__(self, starts: np.ndarray) -> None:
        most_bins = max(len(starts) // _EVENTS_IN_A_BIN, _FEW_BINS)
        shift = (int(starts.max(initial=0)) // most_bins).bit_length()
        self._starts = starts if shift else None
        bins = np.right_shift(starts, shift, out=np.empty(len(starts), np.int32), casting="unsafe") if shift else starts
        self._events, self._offsets = grouped(bins.astype(np.int32, copy=False))

    def parts(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Events with their starts. There is always a part."""
        offsets, first = self._offsets, 0
        while first < len(offsets) - 1:
            stop = max(first + 1, int(np.searchsorted(offsets, offsets[first] + BATCH_ROWS, "right")) - 1)
            events = self._events[offsets[first] : offsets[stop]]
            if self._starts is None:
                yield events, np.repeat(np.arange(first, stop), np.diff(offsets[first : stop + 1]))
            else:
                starts = gathered(self._starts, events).astype(np.int64)
                order = np.argsort(starts, kind="stable")
                yield events[order], starts[order]
            first = stop
