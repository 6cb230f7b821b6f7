"""A file that lacks a column which others have: each of its rows is a bad row."""

from dataclasses import dataclass

import pyarrow as pa

from tmotif_cli.cells import values
from tmotif_cli.errors import ReadingError
from tmotif_cli.events import rejects
from tmotif_cli.events.rows import Rows
from tmotif_cli.formats.raw import RawTable
from tmotif_cli.runtime.arrays import empty, matches, numbers


def unknown_header(table: RawTable) -> list[int]:
    """The number of the first row, if that is a header whose names did not show it to be one: it has no digit."""
    if table.has_header:
        return []
    first = table.excerpt(1)
    own = [cells for name, cells in zip(table.names, first.columns) if name not in table.source.partition]
    return [] if any(matches(values.trimmed(cells), r"\d").any() for cells in own) else first.rows.tolist()


@dataclass(frozen=True)
class LackingColumn:
    file: str
    lack: str
    """As in `lookup.MissingColumn`."""
    header: list[int]
    """The key of the first row if that is an unknown header, which is not counted as a row. Otherwise empty."""
    skip: bool
    schema: pa.Schema

    def __call__(self, rows: Rows) -> None:
        keys, broken = numbers(rows.batch["row"]), [key for key, _ in rows.broken]
        if self.header and keys[:1].tolist() == self.header:
            keys = keys[1:]
            rows.counts["rows_read"] -= 1
        count, problem = len(keys) + len(broken), f"the file has {self.lack}"
        if count and not self.skip:
            first = rejects.row_in_file(min(keys[:1].tolist() + broken))
            cause = f"{self.file}, row {first}: {problem}, unlike other inputs"
            raise ReadingError(cause, "--bad-rows skip leaves such rows out", "row")
        rows.counts["bad_rows"] += count
        if rows.rejects is not None:
            rows.rejects.append(rejects.rejected_rows(keys.tolist() + broken, [problem] * count))
        rows.batch = empty(self.schema)
