"""Reading back a table of results, in any format that we write or as made by hand."""

import re
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.errors import TmotifError
from tmotif_cli.events import values
from tmotif_cli.formats.raw import RawTable, Reread
from tmotif_cli.formats.registry import open_table
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.temporary import Workspace

_INTEGERS = "events nodes count max_events size subgraphs motifs shared total bias"
_FLOATS = (
    "fraction dt event_fraction cumulative_fraction reference_total ratio kl kendall_tau kendall_tau_b "
    "reference_mean reference_std z"
)
_TEXTS = "motif order scope labels period node_types event_types measure"
_TYPES = {
    **dict.fromkeys(_INTEGERS.split(), pa.int64()),
    **dict.fromkeys(_FLOATS.split(), pa.float64()),
    **dict.fromkeys(_TEXTS.split(), pa.string()),
    "directed": pa.bool_(),
}


def _known(name: str) -> str:
    return name.strip().lower().replace(" ", "_")


def read_results(source: Source, workspace: Workspace) -> pa.Table:
    """The columns that tmotif knows, with their proper types."""
    while True:
        with suppress(Reread):
            return _read(open_table(source, workspace, lambda cells: sum(_known(c) in _TYPES for c in cells) > 1))


def _read(raw: RawTable) -> pa.Table:
    name = raw.source.name
    if not raw.names:
        return pa.schema({"motif": pa.string(), "count": pa.int64()}).empty_table()
    positions = {_known(column): at for at, column in enumerate(raw.names) if _known(column) in _TYPES}
    if len(positions) < 2 or {"node", "role"} <= set(raw.names):
        raise TmotifError(
            f"{name} is not a table of counts, sizes or comparisons: its columns are "
            f"{', '.join(map(repr, raw.names[:20]))}; count the motifs first, with 'tmotif enumerate'"
        )
    schema = pa.schema({column: _TYPES[column] for column in positions})
    batches = []
    for pending in raw.pieces(list(positions.values()), 1 << 18):
        piece = pending.parse()
        if piece.broken:
            raise TmotifError("{}, row {}: {}; the table may be truncated".format(name, *piece.broken[0]))
        arrays = [_convert(array, field, raw) for array, field in zip(piece.columns, schema)]
        batches.append(pa.RecordBatch.from_arrays(arrays, schema=schema))
    table = pa.Table.from_batches(batches, schema)
    if "period" in positions and len(table) and pc.all(pc.utf8_is_digit(table["period"])).as_py():
        table = table.set_column(schema.names.index("period"), "period", table["period"].cast(pa.int64()))
    return table


def _convert(array: pa.Array, field: pa.Field, raw: RawTable) -> Any:
    try:
        array = values.simple(array)
        if values.is_text(array) and field.type != pa.string():
            array = pc.utf8_lower(values.trimmed(array))
            array = pc.if_else(pc.is_in(array, pa.array(["", "na", "nan"], array.type)), None, array)
            if raw.delimiter == ";":
                array = pc.replace_substring(array, ",", ".")
            if field.type == pa.int64():
                array = pc.replace_substring_regex(array, r"\.0$", "")
        return array.cast(field.type)
    except pa.ArrowException as error:
        value = re.search(r"'.*'", str(error))
        kind = {pa.int64(): "a whole number", pa.bool_(): "true or false"}.get(field.type, "a number")
        detail = f"{value[0] if value else 'a value'} is not {kind}"
        raise TmotifError(f"{raw.source.name}, column {field.name!r}: {detail}; mend the value") from error
