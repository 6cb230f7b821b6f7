"""The list of rows that were left out, for `--rejects`, and the keys that trace an event to its file and row."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids, values
from tmotif_cli.errors import TmotifError
from tmotif_cli.runtime.arrays import column, numbers
from tmotif_cli.summary import LEFT_OUT

_ROW_BITS = 40
_SPLIT, _SPLIT_ROW_BITS, _PLACE_BITS = 1 << 62, 30, 14
MOST_TARGETS = 1 << _PLACE_BITS

_TEXT = pa.large_string()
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


def keys_of(file: int, rows: np.ndarray, split: bool) -> np.ndarray:
    """The `row` of events: their file's position among the inputs, and their row in it, in one integer.

    It sorts in input order. Rows that may be `split` leave room below for each target's place in its list.
    """
    if not split:
        return rows + (file << _ROW_BITS) if file else rows
    first = file << _SPLIT_ROW_BITS + _PLACE_BITS
    if first >= _SPLIT or rows.max(initial=0) >> _SPLIT_ROW_BITS:
        raise TmotifError("--split-targets takes at most 262,144 files of a billion rows each; join or part the files")
    return (rows << _PLACE_BITS) + (_SPLIT + first)


def located(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The file and the row of each key."""
    if len(keys) and keys.max() >= _SPLIT:
        keys, bits = (keys & _SPLIT - 1) >> _PLACE_BITS, _SPLIT_ROW_BITS
    else:
        bits = _ROW_BITS
    return keys >> bits, keys & (1 << bits) - 1


def whole_rows(keys: np.ndarray) -> np.ndarray:
    """Integers that are equal for the events that one row was split into, and only for those."""
    return keys >> _PLACE_BITS if len(keys) and keys[0] >= _SPLIT else keys


def row_in_file(key: int) -> int:
    return int(located(np.array([key]))[1][0])


def place(key: int, files: Sequence[str]) -> str:
    return f"{files[located(np.array([key]))[0][0]]}, row {row_in_file(key)}"


def _batch(reason: str, **columns: pa.Array) -> pa.RecordBatch:
    rows = len(columns["row"])
    columns["reason"] = pa.repeat(LEFT_OUT[reason].in_rejects, rows)
    arrays = [columns.get(field.name, pa.nulls(rows)).cast(field.type) for field in SCHEMA]
    return pa.RecordBatch.from_arrays(arrays, schema=SCHEMA)


def rejected_rows(rows: list[int], problems: list[str]) -> pa.RecordBatch:
    return _batch("bad_rows", row=pa.array(rows, pa.int64()), detail=pa.array(problems, _TEXT))


def rejected_events(events: pa.RecordBatch, reason: str, other: pa.Array | None = None) -> pa.RecordBatch:
    """The list's entries for some events. `other` gives the row that each overlaps, or was merged into."""
    others = {} if other is None else {"other": other}
    parties = {role: values.trimmed(ids.plain(events[role])) for role in ("source", "target")}
    return _batch(reason, row=events["row"], **parties, **others)


def placer(files: Sequence[str]) -> Callable[[pa.Array], tuple[pa.Array, pa.Array]]:
    """A function that gives the file's name and the row for each key, or nulls for a null."""
    names = pa.array([name.encode(errors="replace").decode() for name in files], pa.string())

    def split(keys: pa.Array) -> tuple[pa.Array, pa.Array]:
        file, row = (pc.if_else(keys.is_valid(), column(part), None) for part in located(numbers(keys.fill_null(0))))
        return names.take(file), row

    return split


def for_users(batches: Iterator[pa.RecordBatch], files: Sequence[str]) -> Iterator[pa.RecordBatch]:
    split = placer(files)
    for batch in batches:
        other_file, other_row = split(batch["other"])
        verb = pc.if_else(pc.equal(batch["reason"], "merged"), "joins ", "overlaps ")
        other = pc.binary_join_element_wise(verb, other_file, ", row ", other_row.cast(pa.string()), "")
        detail = pc.if_else(batch["other"].is_valid(), other.cast(_TEXT), batch["detail"])
        arrays = [*split(batch["row"]), batch["reason"], batch["source"], batch["target"], detail]
        yield pa.RecordBatch.from_arrays(arrays, ["file", "row", "reason", "source", "target", "detail"])
