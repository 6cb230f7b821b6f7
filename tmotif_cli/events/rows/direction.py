"""`--direction`: in an incoming row, it is the other party who calls the subscriber."""

from typing import Self

import pyarrow.compute as pc

from tmotif_cli.events.rows import File, Rows


class SwapIncoming:
    @classmethod
    def of(cls, file: File) -> Self | None:
        return cls() if file.reading.direction else None

    def __call__(self, rows: Rows) -> None:
        incoming, (subscriber, other) = rows.batch["incoming"], rows.parties
        rows.batch = rows.batch.drop_columns("incoming")
        rows.set_parties(pc.if_else(incoming, other, subscriber), pc.if_else(incoming, subscriber, other))
        rows.counts["swapped"] += incoming.true_count
