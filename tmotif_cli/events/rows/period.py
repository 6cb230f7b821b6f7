"""`--since` and `--until`."""

from dataclasses import dataclass
from typing import Self

from tmotif_cli.events.rows import File, Rows
from tmotif_cli.runtime.arrays import numbers


@dataclass(frozen=True)
class Period:
    since: int
    until: int

    @classmethod
    def of(cls, file: File) -> Self | None:
        period = file.inputs.period
        return cls(*period) if period else None

    def __call__(self, rows: Rows) -> None:
        start = numbers(rows.batch["start"])
        rows.leave_out((start < self.since) | (start >= self.until), "filtered")
