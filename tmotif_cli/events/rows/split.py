"""`--split-targets`: an event for each id in a row's list of targets."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow.compute as pc

from tmotif_cli.cells import values
from tmotif_cli.errors import TmotifError
from tmotif_cli.events import rejects
from tmotif_cli.events.rows import File, Rows
from tmotif_cli.runtime.arrays import column, numbers


@dataclass(frozen=True)
class SplitTargets:
    file: str

    @classmethod
    def of(cls, file: File) -> Self | None:
        return cls(file.table.source.name) if file.reading.split_targets else None

    def __call__(self, rows: Rows) -> None:
        lists = rows.batch["target"]
        if not values.is_list(lists):
            return
        lengths, keys = numbers(pc.list_value_length(lists)), numbers(rows.batch["row"])
        if lengths.max(initial=0) > rejects.MOST_TARGETS:
            raise TmotifError(
                f"{self.file}, row {rejects.row_in_file(int(keys[lengths.argmax()]))} has {lengths.max():,} targets, "
                f"over the limit of {rejects.MOST_TARGETS:,}; write it as several rows"
            )
        cells = np.repeat(np.arange(len(lists)), lengths)
        places = np.arange(len(cells)) - (np.cumsum(lengths) - lengths)[cells]
        events = rows.batch.drop_columns(["target", "row"]).take(column(cells))
        events = events.add_column(3, "target", pc.list_flatten(lists))
        rows.batch = events.add_column(4, "row", column(keys[cells] + places))
        rows.counts["split"] += len(cells) - len(lists)
