"""Small files that look alike, decoded as one. Deciding about a file, and decoding a batch, each has a fixed cost."""

import re
from itertools import islice

import numpy as np
import pyarrow as pa

from tmotif_cli.cells import ids, values
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.decoder import Decoder
from tmotif_cli.events.rows import Rows
from tmotif_cli.events.timing import TIME_ROLES
from tmotif_cli.formats.raw import RawBatch, RawTable
from tmotif_cli.formats.sources import Source

_MOST_BYTES, _MOST_ROWS = 1 << 18, 1 << 16
_GLANCE = 8
_FLOAT_ID = re.compile(r"\d+\.0")


def is_small(source: Source) -> bool:
    return source.size is not None and source.size <= _MOST_BYTES


def _heading(table: RawTable) -> tuple:
    return table.format, table.all_names, table.has_header, list(table.comments[:1]), bool(table.doubts)


class SmallFiles:
    """A run of small files that share the `decoder` of the file before them, since theirs would be the same."""

    def __init__(self, table: RawTable, decoder: Decoder, samples: dict[str, pa.Array], room: int) -> None:
        self.decoder, self._room = decoder, room
        self._heading, self._delimiter = _heading(table), table.delimiter
        self._looks = self._looks_of(samples)
        self.members: list[tuple[int, Source]] = []
        self._raw_batches: list[RawBatch] = []
        self._rows = 0

    def admit(self, number: int, table: RawTable) -> bool:
        full = len(self.members) >= self._room or self._rows >= _MOST_ROWS
        if full or table.doubts or not is_small(table.source) or _heading(table) != self._heading:
            return False
        pending = list(islice(table.raw_batches(list(self.decoder.positions.values()), _MOST_ROWS), 2))
        if len(pending) > 1:
            return False
        for raw in (each.parse() for each in pending):
            cells = dict(zip(self.decoder.positions, raw.columns))
            if raw.broken or self._looks_of(cells) != self._looks:
                return False
            self._raw_batches.append(raw._replace(rows=self.decoder.keys(raw.rows, number)))
            self._rows += len(raw.rows)
        self.members.append((number, table.source))
        return True

    def _looks_of(self, cells: dict[str, pa.Array]) -> list[object]:
        """What files must share, since a wrong decoder would misread it silently: units, decimal marks, float ids."""
        looks: list[object] = []
        for role, array in cells.items():
            kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
            looks.append(str(kind).removeprefix("large_"))
            if role in ("source", "target"):
                first = array[:1].to_pylist() if values.is_text(array) else []
                looks.append(any(_FLOAT_ID.fullmatch(cell or "") for cell in first))
            elif values.is_text(array) and (role in TIME_ROLES or role.startswith("where")):
                marked = any(mark in bytes(array.buffers()[2] or b"") for mark in (b".", b","))
                looks.append(values.decimal_mark(array, None, self._delimiter) if marked else "")
            if role in ("time", "end") and not pa.types.is_temporal(kind):
                looks.append(_magnitude(array))
        return looks

    def decode(self, text_ids: bool, list_rejects: bool) -> Rows | None:
        """Decode the files as one batch. None if one may need its own decoder, or has an error that must name it."""
        if not self._raw_batches:
            return None
        keys = np.concatenate([raw.rows for raw in self._raw_batches])
        try:
            cells = [_joined(arrays) for arrays in zip(*(raw.columns for raw in self._raw_batches))]
            rows = self.decoder.run(cells, keys, (), text_ids, list_rejects)
        except (TmotifError, pa.ArrowException):
            return None
        return None if any(rows.counts[f"unreadable_{role}"] for role in TIME_ROLES) else rows


def _magnitude(times: pa.Array) -> int:
    """How many digits the first numeric times have, which tells their unit; 0 for dates, and -1 for no times."""
    found = (re.match(r"\s*-?(\d*)", str(cell)) for cell in times[:_GLANCE].to_pylist() if cell not in (None, ""))
    digits = max((len(match[1]) for match in found if match), default=-1)
    return 0 if 0 <= digits < 8 else digits


def _joined(arrays: tuple[pa.Array, ...]) -> pa.Array:
    if len({array.type for array in arrays}) > 1:
        arrays = tuple(map(ids.plain, arrays))
    return pa.concat_arrays(arrays)
