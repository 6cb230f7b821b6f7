"""`--since` and `--until`. Under `--call-id` they wait for the joined events, in `steps/calls`."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from tmotif_cli.events.rows import File, Rows
from tmotif_cli.runtime.arrays import numbers


@dataclass(frozen=True)
class Period:
    since: int
    until: int

    @classmethod
    def of(cls, file: File) -> Self | None:
        period = file.inputs.period
        return cls(*period) if period and not file.reading.call_id else None

    def __call__(self, rows: Rows) -> None:
        rows.leave_out(outside(rows.batch, self.since, self.until), "filtered")


def outside(events: pa.RecordBatch, since: int, until: int) -> np.ndarray:
    start = numbers(events["start"])
    return (start < since) | (start >= until)
