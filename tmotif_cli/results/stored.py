"""Reading back a table of results, in any format that we write or as made by hand."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.raw import Hints, RawTable
from tmotif_cli.formats.registry import open_table
from tmotif_cli.formats.sources import Source
from tmotif_cli.results.checks import checked
from tmotif_cli.results.columns import COUNTS, FINDINGS, KNOWN, SHARES
from tmotif_cli.runtime.arrays import simple
from tmotif_cli.runtime.restart import until_done
from tmotif_cli.runtime.temporary import Workspace


def _plain(name: str) -> str:
    return name.strip().lower().replace(" ", "_")


def _is_header(cells: list[str]) -> bool:
    return sum(_plain(cell) in KNOWN for cell in cells) > 1


def names_of(sources: Sequence[Source]) -> list[str]:
    """What to call some tables in messages and legends. Those in memory go by their place."""
    return [f"table {at}" if source.table is not None else source.name for at, source in enumerate(sources, 1)]


def read_results(source: Source, workspace: Workspace) -> pa.Table:
    """The columns that tmotif knows, checked and with their proper types."""
    table = until_done(lambda: _read(open_table(source, workspace, Hints(_is_header))))
    return checked(table, source.name)


def _read(raw: RawTable) -> pa.Table:
    name = raw.source.name
    if not raw.names:
        return COUNTS.schema().empty_table().select(COUNTS.telling)
    positions = {_plain(column): at for at, column in enumerate(raw.names) if _plain(column) in KNOWN}
    if "reference_mean" not in positions:  # In a hand-made table of counts, a `share` is the user's own column.
        positions = {column: at for column, at in positions.items() if column not in SHARES}
    if not {"reference_mean", "p_adjusted"} <= positions.keys():  # So is a `model` that was added to an older table.
        positions = {column: at for column, at in positions.items() if column not in FINDINGS}
    if len(positions) < 2 or {"node", "role"} <= set(raw.names):
        raise TmotifError(
            f"{name} is not a table of counts, sizes or comparisons: its columns are "
            f"{', '.join(map(repr, raw.names[:20]))}; count the motifs first, with 'tmotif enumerate'"
        )
    parts = []
    for pending in raw.raw_batches(list(positions.values()), 1 << 18):
        batch = pending.parse()
        if batch.broken:
            raise TmotifError("{}, row {}: {}; the table may be truncated".format(name, *batch.broken[0]))
        with raw.source.failures():
            parts.append(
                pa.table({column: _cells(array, column, raw) for column, array in zip(positions, batch.columns)})
            )
    return pa.concat_tables(parts) if parts else pa.table({column: pa.nulls(0) for column in positions})


def _cells(array: pa.Array, column: str, raw: RawTable) -> pa.Array:
    """Between semicolons, numbers have a decimal comma."""
    array = simple(array)
    return (
        pc.replace_substring(array, ",", ".") if raw.delimiter == ";" and KNOWN[column].type != pa.string() else array
    )
