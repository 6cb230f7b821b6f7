"""The prepared events, kept on disk so that they can be read any number of times."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.runtime.arrays import column
from tmotif_cli.runtime.spill import Spool


@dataclass
class Prepared:
    spool: Spool
    style: TimeStyle
    size: int

    def for_users(self) -> Iterator[pa.RecordBatch]:
        return map(self.style.events, self.spool.batches())

    def nodes_among(self, words: Collection[str]) -> set[str]:
        """Which of these lower-case words are node ids, ignoring case and the `s:` or `t:` of `--bipartite`."""
        found: set[str] = set()
        if not words:
            return found
        texts = [word.encode(errors="replace").decode() for word in words]
        spellings = pa.array([mark + text for text in texts for mark in ("", "s:", "t:")], ids.TEXT)
        integers = column(ids.integer_ids(spellings)[1])
        for batch in self.spool.batches(["source", "target"]):
            for side in (side if side.type == pa.int64() else pc.utf8_lower(side) for side in batch.columns):
                if len(wanted := integers if side.type == pa.int64() else spellings.cast(side.type)):
                    found.update(map(str, side.filter(pc.is_in(side, wanted)).unique().to_pylist()))
        return found | {node[2:] for node in found if node.startswith(("s:", "t:"))}
