"""Counting the rows of a dynamic KONECT network that remove a link, so that they can be warned of."""

from typing import Self

import numpy as np

from tmotif_cli.cells import values
from tmotif_cli.events.rows import File, Rows
from tmotif_cli.runtime.arrays import matches


class CountRemovals:
    @classmethod
    def of(cls, file: File) -> Self | None:
        return cls() if "weight" in file.columns.positions else None

    def __call__(self, rows: Rows) -> None:
        labels, codes = values.labelled(rows.batch["weight"])
        rows.counts["removals"] += int(np.count_nonzero(matches(labels, r"^-1(\.0*)?$").take(codes)))
