"""Giving sources and targets one type: integers if they all are, else text."""

from dataclasses import dataclass
from typing import Self

import pyarrow as pa

from tmotif_cli.cells import ids
from tmotif_cli.events.rows import File, Rows


@dataclass(frozen=True)
class OneIdType:
    typed: bool

    @classmethod
    def of(cls, file: File) -> Self:
        return cls(file.table.typed)

    def __call__(self, rows: Rows) -> None:
        if rows.text_ids:
            rows.parties_to_text()
        elif any(party.type == ids.TEXT for party in rows.parties):
            # The ids that were not integers may have gone with the rows that were left out.
            exact = [party if party.type == pa.int64() else self._as_integers(party) for party in rows.parties]
            if any(party is None for party in exact):
                rows.parties_to_text()
            else:
                rows.set_parties(*exact)

    def _as_integers(self, text: pa.Array) -> pa.Array | None:
        return None if self.typed else ids.as_integers(text)
