"""`--show`: cells that ride along with their events, as further columns that no step looks into.

Numbers and times travel as their bytes, since the kernels would lose their nulls, and a sort on disk their types.
"""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids, values
from tmotif_cli.cells.spelling import spelt_out
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.columns import FILE_NAME, Columns, other_names
from tmotif_cli.events.lookup import MissingColumn, not_plain, position, refuse_objects
from tmotif_cli.formats.binary import is_flat
from tmotif_cli.formats.raw import RawTable
from tmotif_cli.options.reading import Reading

PLACES = (FILE_NAME, "@row")
"""These are no columns of the input. They come from an event's `row`."""


def shown_roles(names: Sequence[str]) -> dict[str, str]:
    """For each name of a column, what it is called among the roles and in the batches."""
    return {name: f"shown_{number}" for number, name in enumerate(names) if name not in PLACES}


def is_shown(role: str) -> bool:
    return role.startswith("shown_")


def find_shown(table: RawTable, reading: Reading, names: Sequence[str], columns: Columns) -> dict[str, pa.DataType]:
    """Add the shown columns to `columns`, and give their types by role."""
    types = {}
    for name, role in shown_roles(names).items():
        try:
            at = columns.positions[role] = position(table, name, "--show", other_names(table, reading))
        except MissingColumn as missing:  # Its rows are not bad rows, since showing must not change the counts.
            raise TmotifError(f"{missing}; name a column that every input has") from None
        columns.names[role], columns.samples[role] = table.all_names[at], ids.plain(table.sample(at))
        refuse_objects(table, columns.names[role], sample := columns.samples[role])
        if not is_flat(sample.type):
            raise not_plain(table.source.name, columns.names[role], role, sample.type)
        types[role] = as_shown(sample).type
    return types


def as_shown(cells: pa.Array) -> pa.Array:
    """Numbers, times and truth values as they are, and all else as text."""
    cells = ids.plain(cells)
    kind = cells.type
    if values.is_list(cells):
        lists = cells.cast(pa.large_list(kind.value_field))
        items = spelt_out(as_shown(lists.values)).fill_null("")
        texts = pc.binary_join(pa.LargeListArray.from_arrays(lists.offsets, items), pa.scalar(",", ids.TEXT))
        return pc.if_else(cells.is_valid(), texts, None)
    if pa.types.is_fixed_size_binary(kind) and not pa.types.is_decimal(kind):
        return pa.array([value and value.hex() for value in cells.to_pylist()], ids.TEXT)
    if pa.types.is_interval(kind):
        return pc.if_else(cells.is_valid(), values.trimmed(cells), None).cast(ids.TEXT)
    is_kept = values.is_number(cells) or pa.types.is_temporal(kind) or pa.types.is_boolean(kind)
    return cells if is_kept else cells.cast(ids.TEXT)


def packed_type(kind: pa.DataType) -> pa.DataType:
    return kind if kind in (ids.TEXT, pa.bool_()) else pa.binary(kind.byte_width)


def packed(cells: pa.Array, kind: pa.DataType) -> pa.Array:
    """Shown cells as they travel. `kind` is their own type, or else text."""
    return spelt_out(cells) if kind == ids.TEXT else cells.view(packed_type(kind))


def unpacked(cells: pa.Array, kind: pa.DataType) -> pa.Array:
    return cells.cast(packed_type(kind)).view(kind)
