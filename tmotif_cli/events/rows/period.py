"""`--since` and `--until`. Under `--call-id` they wait for the joined events, in `steps/calls`."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate
from typing import Self

import numpy as np

from tmotif_cli.events.layouts import layout_of
from tmotif_cli.events.rows import File, Rows
from tmotif_cli.events.timing import Timing
from tmotif_cli.formats.raw import Pending, RawTable
from tmotif_cli.runtime.arrays import numbers
from tmotif_cli.runtime.threads import Pool

_SCANNED_ROWS = 1 << 18


@dataclass(frozen=True)
class Period:
    since: int
    until: int

    @classmethod
    def of(cls, file: File) -> Self | None:
        period = file.inputs.period
        return cls(*period) if period and not file.reading.call_id else None

    def __call__(self, rows: Rows) -> None:
        rows.leave_out(outside(numbers(rows.batch["start"]), self.since, self.until), "filtered")


@dataclass(frozen=True)
class GroupSkipper:
    """Passes over the first and last row groups of a file if they lie outside the period, reading only their starts.

    A footer's statistics would be faster still, but nothing checks them, and pyarrow aborts on damaged ones.
    """

    period: Period
    timing: Timing
    positions: dict[str, int]

    @classmethod
    def of(cls, file: File) -> Self | None:
        if not (period := Period.of(file)) or not file.table.groups:
            return None
        reading, layout = file.reading, layout_of(file.reading)
        # These count a row as unreadable, wherever it lies.
        if "skip" in (reading.bad_rows, reading.repeated_hour) or layout.may_lack or layout.zero_time:
            return None
        positions = {role: file.columns.positions[role] for role in file.timing.start_roles}
        return cls(period, file.timing, positions)

    def __call__(self, table: RawTable, pool: Pool) -> tuple[RawTable, int]:
        """The table without those groups, and how many rows they have."""
        groups = table.groups[self._leading(table, pool) :]
        # The first that is left has rows of the period, or unreadable ones.
        groups = groups[: len(groups) - self._leading(table.only(groups[:0:-1]), pool)]
        return table.only(groups), sum(table.group_rows[at] for at in set(table.groups) - set(groups))

    def _leading(self, table: RawTable, pool: Pool) -> int:
        """How many of the table's row groups, from the first on, lie wholly outside the period."""

        def leading_rows(pending: Pending) -> tuple[int, int]:
            raw = pending.parse()
            with table.source.failures():
                start = self.timing.starts(dict(zip(self.positions, raw.columns)))
            if len(start) < len(raw.rows):
                return 0, len(raw.rows)
            wanted = ~outside(start, self.period.since, self.period.until)
            return int(wanted.argmax()) if wanted.any() else len(start), len(start)

        # On a copy of the table, since tasks that are under way when the scan stops still use it.
        batches, rows = table.only(table.groups).raw_batches(list(self.positions.values()), _SCANNED_ROWS), 0
        for leading, size in pool.map(leading_rows, batches):
            rows += leading
            if leading < size:
                break
        return bisect_right(list(accumulate(table.group_rows[at] for at in table.groups)), rows)


def skipped_counts(rows: int) -> Counter[str]:
    return Counter(rows_read=rows, filtered=rows, skipped=rows)


def outside(start: np.ndarray, since: int, until: int) -> np.ndarray:
    return (start < since) | (start >= until)
