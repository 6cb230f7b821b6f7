"""The list of rows that were left out."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.runtime.arrays import column, numbers

ROW_BITS = 40
"""An event's `row` is its file's position among the inputs, shifted by this, plus its row in that file."""

_TEXT = pa.large_string()
_REASONS = {
    "bad_rows": "bad_row",
    "self_calls": "self_call",
    "ignored": "ignored",
    "not_mutual": "not_mutual",
    "overlaps_dropped": "overlap",
}
SCHEMA = pa.schema(
    {
        "row": pa.int64(),
        "reason": _TEXT,
        "source": _TEXT,
        "target": _TEXT,
        "detail": _TEXT,
        "other": pa.int64(),
    }
)


def place(row: int, files: Sequence[str]) -> str:
    return f"{files[row >> ROW_BITS]}, row {row & ((1 << ROW_BITS) - 1)}"


def _batch(step: str, **columns: pa.Array) -> pa.RecordBatch:
    rows = len(columns["row"])
    columns["reason"] = pa.repeat(_REASONS[step], rows)
    arrays = [columns.get(field.name, pa.nulls(rows)).cast(field.type) for field in SCHEMA]
    return pa.RecordBatch.from_arrays(arrays, schema=SCHEMA)


def rejected_rows(rows: list[int], problems: list[str]) -> pa.RecordBatch:
    return _batch("bad_rows", row=pa.array(rows, pa.int64()), detail=pa.array(problems, _TEXT))


def rejected_events(events: pa.RecordBatch, step: str, other: pa.Array | None = None) -> pa.RecordBatch:
    """`other` gives the row that each event overlaps."""
    others = {} if other is None else {"other": other}
    return _batch(step, row=events["row"], source=events["source"], target=events["target"], **others)


def for_users(batches: Iterator[pa.RecordBatch], files: Sequence[str]) -> Iterator[pa.RecordBatch]:
    names = pa.array([name.encode(errors="replace").decode() for name in files])

    def split(rows: pa.Array) -> tuple[pa.Array, pa.Array]:
        file, row = np.divmod(numbers(rows), 1 << ROW_BITS)
        return names.take(column(file)), column(row)

    for batch in batches:
        other_file, other_row = split(batch["other"].fill_null(0))
        overlap = pc.binary_join_element_wise("overlaps ", other_file, ", row ", other_row.cast(pa.string()), "")
        detail = pc.if_else(batch["other"].is_valid(), overlap.cast(_TEXT), batch["detail"])
        arrays = [*split(batch["row"]), batch["reason"], batch["source"], batch["target"], detail]
        yield pa.RecordBatch.from_arrays(arrays, ["file", "row", "reason", "source", "target", "detail"])
