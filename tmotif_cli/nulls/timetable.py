"""The prepared events held small in memory, for the models that give them other times and put them in order again."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.events.prepared import Prepared
from tmotif_cli.kernels import retiming
from tmotif_cli.kernels.numbering import common_divisor
from tmotif_cli.nulls.grouping import gathered
from tmotif_cli.nulls.model import Original
from tmotif_cli.nulls.numbering import LESS_DATA, number_nodes, number_types, placed
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import column, numbers, scratch

BATCH_ROWS = 1 << 19
"""Not the chunk size, which must leave a written reference as it is."""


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

    def require_room_until(self, start: int, advice: str) -> None:
        if start + self.longest > TIME_LIMIT:
            raise TmotifError(f"a reference could have times after the year 2116, which is the limit; {advice}")


class Timetable:
    def __init__(self, original: Original, clock: Clock) -> None:
        prepared, self._clock = original.prepared, clock
        self.nodes = number_nodes(prepared, original.needs_ids)
        self._types = number_types(prepared) if original.reading.event_type else None
        self._columns = next(prepared.spool.batches()).schema.names
        wide = max(clock.last - clock.first, clock.longest) // clock.tick > np.iinfo(np.int32).max
        if wide:
            memory.require(36 * prepared.size, f"shuffling {prepared.size:,} events with such fine times", LESS_DATA)
        self.times = np.empty((prepared.size, 2), np.int64 if wide else np.int32)
        """A row of (start, duration) for each event, in ticks."""
        for rows, batch in placed(prepared, "start", "end"):
            start = numbers(batch["start"])
            self.times[rows, 0] = (start - clock.first) // clock.tick
            self.times[rows, 1] = (numbers(batch["end"]) - start) // clock.tick

    def retimed(
        self, starts: np.ndarray, durations: np.ndarray | None = None
    ) -> Callable[[], Iterator[pa.RecordBatch]]:
        """The events with these starts, which are used up, and durations. Equal starts keep their events' order."""
        order = _StartOrder(starts)

        def batch_of(events: np.ndarray, ticks: np.ndarray) -> pa.RecordBatch:
            lengths = gathered(self.times.ravel(), 2 * events + 1) if durations is None else gathered(durations, events)
            columns = {"start": self._nanoseconds(ticks), "end": self._nanoseconds(ticks + lengths)}
            columns |= self.nodes.of_events(events)
            if self._types:
                columns["type"] = self._types.labels.take(column(gathered(self._types.codes, events)))
            return pa.RecordBatch.from_arrays([columns[name] for name in self._columns], self._columns)

        return lambda: (batch_of(*part) for part in order.parts())

    def _nanoseconds(self, ticks: np.ndarray) -> pa.Array:
        times = np.multiply(ticks, self._clock.tick, out=scratch(len(ticks)))
        times += self._clock.first
        return column(times)


class _StartOrder:
    """Sorts words that hold an event's start above its position. Vector instructions make that as fast as a radix sort.

    If the two do not fit one word, it holds the start's upper bits, and each part is put right as it is read.
    """

    def __init__(self, starts: np.ndarray) -> None:
        self._bits = len(starts).bit_length()
        lost_bits = int(starts.max(initial=0)).bit_length() + self._bits - 63
        self._exact_starts = starts if lost_bits > 0 else None
        self._words = starts >> lost_bits if lost_bits > 0 else starts
        retiming.append_positions(self._words, self._bits)
        self._words.sort()

    def parts(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Events with their starts. The first part is empty."""
        words, mask, first = self._words, (1 << self._bits) - 1, 0
        yield words[:0], words[:0]
        while first < len(words):
            stop = min(first + BATCH_ROWS, len(words))
            if self._exact_starts is None:
                yield words[first:stop] & mask, words[first:stop] >> self._bits
            else:
                stop = int(np.searchsorted(words, words[stop - 1] | mask, "right"))
                events = words[first:stop] & mask
                starts = gathered(self._exact_starts, events)
                order = np.argsort(starts, kind="stable")
                yield events[order], starts[order]
            first = stop
