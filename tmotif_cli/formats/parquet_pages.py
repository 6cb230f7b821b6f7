"""Reading the commonest Parquet columns from their pages: snappy, no nulls, and text or values of eight bytes.

Arrow takes three times as long over these, and gives a column only on one thread at a time. It still reads every
other column, and whatever the kernels find unusual, so it alone decides that a file is damaged.
"""

import json
import threading
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import cache, partial
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tmotif_cli.kernels import pages
from tmotif_cli.kernels.pages import DICTIONARY, INDEXES, NO_CHECKSUM, UNUSUAL, Headers, Pages
from tmotif_cli.kernels.snappy import SLACK
from tmotif_cli.runtime.arrays import column, joined, numbers, scratch
from tmotif_cli.runtime.strings import octets_after, offsets_after, text_column
from tmotif_cli.runtime.threads import settle

_ENCODINGS = {"PLAIN", "PLAIN_DICTIONARY", "RLE_DICTIONARY", "RLE", "BIT_PACKED"}
_WORDS = {"INT64": (pa.int64(), pa.uint64()), "DOUBLE": (pa.float64(),)}
_TEXT = (pa.string(), pa.large_string())
_TIME_UNITS = {"milliseconds": "ms", "microseconds": "us", "nanoseconds": "ns"}
_MOST_PAGES = 1 << 12
_MOST_PAGE_VALUES, _MOST_PAGE_BYTES = 1 << 20, 1 << 22
"""A page is undone anew for each batch that has a part of it, so large ones are left to Arrow."""

Later = Callable[[], pa.Array]
"""Makes some values of a column, on any thread."""


class _Unusual(Exception):
    pass


def is_simple(leaf: pq.ColumnSchema, kind: pa.DataType, chunks: Iterable[pq.ColumnChunkMetaData]) -> bool:
    """Whether the footer lets us expect pages that the kernels know."""
    return (
        _is_stored_as_it_is(leaf, kind)
        and (leaf.max_repetition_level, leaf.max_definition_level) in ((0, 0), (0, 1))
        and all(
            c.compression == "SNAPPY" and set(c.encodings) <= _ENCODINGS and c.physical_type == leaf.physical_type
            for c in chunks
        )
    )


def _is_stored_as_it_is(leaf: pq.ColumnSchema, kind: pa.DataType) -> bool:
    if leaf.physical_type == "INT64" and pa.types.is_timestamp(kind):
        return _TIME_UNITS.get(json.loads(leaf.logical_type.to_json()).get("timeUnit")) == kind.unit
    return kind in (_TEXT if leaf.physical_type == "BYTE_ARRAY" else _WORDS.get(leaf.physical_type, ()))


@cache
def _crc32() -> Callable[[memoryview], int]:
    """Imported only for the few files that have checksums."""
    try:
        from isal import isal_zlib
    except ImportError:  # It exists only for x86 and ARM.
        return zlib.crc32
    return isal_zlib.crc32


def _values(stretch: Pages, kind: pa.DataType, dictionary: pa.Array, skipped: int, rows: int) -> pa.Array:
    at, stop, *_, checksums = headers = stretch.headers
    for page in np.flatnonzero(checksums != NO_CHECKSUM).tolist():
        if _crc32()(stretch.stored[at[page] : stop[page]].data) != checksums[page]:
            raise _Unusual
    if kind not in _TEXT:
        return _words(stretch, numbers(dictionary), skipped, rows).view(kind)
    text, first = dictionary[:0], 0
    for holds, alike in groupby(headers.holds.tolist()):
        end = first + len(list(alike))
        part, first = stretch._replace(headers=Headers(*(field[first:end] for field in headers))), end
        if holds == INDEXES:
            found = dictionary.take(_words(part, np.arange(len(dictionary)), 0, int(part.headers.values.sum())))
            text = joined([text, found]) if len(text) else found
        else:
            text = _text_after(text, part)
    return text.slice(skipped, rows)


def _room(stretch: Pages) -> np.ndarray:
    return scratch(2 * (int(stretch.headers.size.max()) + SLACK), np.uint8)


def _words(stretch: Pages, dictionary: np.ndarray, skipped: int, rows: int) -> pa.Array:
    out = scratch(rows)
    if pages.read_words(stretch, _room(stretch), dictionary, skipped, out) == UNUSUAL:
        raise _Unusual
    return column(out)


def _text_after(before: pa.Array, stretch: Pages) -> pa.Array:
    rows = int(stretch.headers.values.sum())
    offsets = offsets_after(before, rows)
    octets = octets_after(before, int(offsets[len(before)] + stretch.headers.size.sum()) + SLACK)
    if pages.read_text(stretch, _room(stretch), offsets[len(before) :], octets) == UNUSUAL:
        raise _Unusual
    return text_column(offsets, octets)


class _Chunk:
    """A column's pages in one row group, from first to last."""

    def __init__(self, file: pa.NativeFile, about: pq.ColumnChunkMetaData, kind: pa.DataType, has_levels: bool) -> None:
        self._file, self._kind, self._has_levels = file, kind, has_levels
        self._at = min(about.dictionary_page_offset or about.data_page_offset, about.data_page_offset)
        self._stop = self._at + about.total_compressed_size
        if not 0 < self._at < self._stop <= file.size():
            raise _Unusual
        self.left, self._used = about.num_values, 0
        """`_used` values of the page at `_at` were given out."""
        self._dictionary = pa.nulls(0, pa.large_string() if kind in _TEXT else pa.int64())
        first = self._read(1, about.data_page_offset - self._at)
        if first.headers.holds[0] == DICTIONARY:
            self._at += int(first.headers.stop[0])
            self._dictionary = _values(first, self._dictionary.type, self._dictionary, 0, int(first.headers.values[0]))

    def cut(self, rows: int) -> Later:
        """The next values."""
        skipped, wanted = self._used, self._used + rows
        stretch = self._read(wanted, (self._stop - self._at) * wanted // (skipped + self.left) * 9 // 8)
        values, stop = stretch.headers.values, stretch.headers.stop
        spare = int(values.sum()) - wanted
        self.left -= rows
        if spare > self.left or (stretch.headers.holds == DICTIONARY).any():
            raise _Unusual
        finished = stop[:-1] if spare else stop
        self._at, self._used = self._at + int(finished.max(initial=0)), int(values[-1]) - spare if spare else 0
        return partial(_values, stretch, self._kind, self._dictionary, skipped, rows)

    def _read(self, wanted: int, guess: int) -> Pages:
        """The fewest pages from `_at` on that have so many values. `guess` is their size."""
        headers, size = Headers(*scratch((len(Headers._fields), _MOST_PAGES))), 0
        while size < self._stop - self._at:
            size = min(max(guess, 2 * size, 1 << 12), self._stop - self._at)
            stored = scratch(size + SLACK, np.uint8)
            got = self._file.get_stream(self._at, size).readinto(stored[:size])
            count = pages.read_headers(stored, got, wanted, self._has_levels, headers)
            if count == UNUSUAL or (count == 0 and size > 2 * _MOST_PAGE_BYTES):
                break
            found = Headers(*(field[:count] for field in headers))
            if found.values.max(initial=0) > _MOST_PAGE_VALUES or found.size.max(initial=0) > _MOST_PAGE_BYTES:
                break
            if found.values.sum() >= wanted:
                return Pages(stored, found, self._has_levels)
        raise _Unusual


class PagedColumn:
    """Cuts a simple column into batches, with text as `large_string`. `by_arrow` gives its values from a row on."""

    def __init__(
        self,
        file: pa.NativeFile,
        leaf: pq.ColumnSchema,
        kind: pa.DataType,
        chunks: Iterable[pq.ColumnChunkMetaData],
        by_arrow: Callable[[int], Iterator[pa.Array]],
    ) -> None:
        has_levels = bool(leaf.max_definition_level)
        self._chunks = (_Chunk(file, about, kind, has_levels) for about in chunks if about.num_values)
        self._by_arrow, self._row = by_arrow, 0
        self._chunk: _Chunk | None = None
        self._instead: _Cursor | None = None
        self._is_unusual = False
        self._unread: deque[tuple[int, Future[Later]]] = deque()
        self._lock = threading.Lock()

    def cut(self, rows: int) -> Later:
        """The next values. Their bytes are read only when they, or later ones, are asked for."""
        future = Future[Later]()
        self._unread.append((rows, future))
        return partial(self._make, future)

    def _make(self, wanted: Future[Later]) -> pa.Array:
        with self._lock:
            while not wanted.done():
                rows, future = self._unread.popleft()
                settle(future, partial(self._read, rows))
        values = wanted.result()()
        return values.cast(pa.large_string()) if values.type in _TEXT else values

    def _read(self, rows: int) -> Later:
        first, self._row = self._row, self._row + rows
        if not self._is_unusual:
            try:
                return partial(self._decode, list(self._parts(rows)), first, rows)
            except _Unusual:
                self._is_unusual = True
        self._instead = self._instead or _Cursor(self._by_arrow(first))
        values = self._instead.take(rows)
        return lambda: values

    def _parts(self, rows: int) -> Iterator[Later]:
        while rows:
            if not self._chunk or not self._chunk.left:
                self._chunk = next(self._chunks, None)
            if not self._chunk:
                raise _Unusual
            part = min(rows, self._chunk.left)
            yield self._chunk.cut(part)
            rows -= part

    def _decode(self, parts: list[Later], first: int, rows: int) -> pa.Array:
        try:
            return joined([parts.pop(0)() for _ in range(len(parts))])
        except _Unusual:
            self._is_unusual = True
            return _Cursor(self._by_arrow(first)).take(rows)


class _Cursor:
    """Arrays of any lengths, cut to the lengths that are asked for."""

    def __init__(self, arrays: Iterator[pa.Array]) -> None:
        self._arrays = arrays
        self._rest: pa.Array | None = None

    def take(self, rows: int) -> pa.Array:
        parts = []
        while rows:
            if (array := self._rest or next(self._arrays, None)) is None:
                raise pa.ArrowInvalid("a column has fewer rows than the footer says")
            parts.append(array[:rows])
            self._rest, rows = array[rows:], rows - len(parts[-1])
        return joined(parts)
