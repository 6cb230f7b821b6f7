"""The prepared events, kept on disk so that they can be read any number of times."""

from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa

from tmotif_cli.events.style import TimeStyle
from tmotif_cli.runtime.spill import Spool


@dataclass
class Prepared:
    spool: Spool
    style: TimeStyle
    size: int

    def for_users(self) -> Iterator[pa.RecordBatch]:
        return map(self.style.events, self.spool.batches())
