"""Leaving out self-calls, and the events of `--ignore-node`."""

from dataclasses import dataclass
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids
from tmotif_cli.events.rows import File, Rows
from tmotif_cli.runtime.arrays import column, flags, numbers


class SelfCalls:
    @classmethod
    def of(cls, file: File) -> Self | None:
        return None if file.reading.bipartite else cls()

    def __call__(self, rows: Rows) -> None:
        source, target = rows.parties
        integers = source.type == pa.int64()
        loops = numbers(source) == numbers(target) if integers else flags(pc.equal(source, target))
        rows.leave_out(loops, "self_calls")


@dataclass(frozen=True)
class IgnoredNodes:
    nodes: pa.Array

    @classmethod
    def of(cls, file: File) -> Self | None:
        return cls(file.inputs.ignored) if len(file.inputs.ignored) else None

    def __call__(self, rows: Rows) -> None:
        source, target = rows.parties
        nodes = column(ids.integer_ids(self.nodes)[1]) if source.type == pa.int64() else self.nodes
        rows.leave_out(flags(pc.or_(pc.is_in(source, nodes), pc.is_in(target, nodes))), "ignored")
