"""Decoding Parquet's snappy pages: their headers, and their values in the plain and the dictionary encoding.

The input is not trusted, and must be followed by `snappy.SLACK` spare bytes. A kernel returns `UNUSUAL` for whatever it
does not know, sound or not, and Arrow then reads the column.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, local, word_at
from tmotif_cli.kernels.snappy import MOST_GROWTH, Block, inflate, move_far, octet_at, varint

UNUSUAL = -1
DICTIONARY, PLAIN, INDEXES = 0, 1, 2
"""What a page holds: the dictionary, values, or positions in the dictionary."""
NO_CHECKSUM = -1

# The numbers of Parquet's Thrift definition, and the types of Thrift's compact protocol.
_TYPE, _SIZE, _STORED_SIZE, _CHECKSUM = 1, 2, 3, 4
_INNER = 16
_VALUES, _ENCODING, _LEVEL_ENCODING = _INNER + 1, _INNER + 2, _INNER + 3
_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_PLAIN, _PLAIN_DICTIONARY, _RLE, _RLE_DICTIONARY = 0, 2, 3, 8
_FALSE, _I32, _I64, _BINARY, _STRUCT = 2, 5, 6, 8, 12
_ABSENT = 1 << 40
_DEEPEST = 3


class Headers(NamedTuple):
    """An item for each page. `size` is in bytes once decompressed, and `holds` is its kind, such as `PLAIN`."""

    at: np.ndarray
    stop: np.ndarray
    """The compressed bytes of a page lie between these."""
    size: np.ndarray
    values: np.ndarray
    holds: np.ndarray
    checksum: np.ndarray


class Pages(NamedTuple):
    stored: np.ndarray
    headers: Headers
    has_levels: bool
    """Whether each starts by saying which values are null. None may be."""


@kernel
def read_headers(stored: np.ndarray, stop: int, wanted: int, has_levels: bool, out: Headers) -> int:
    """List the pages that end by `stop`, until they have `wanted` values or `out` is full. Returns their number."""
    field, at = local(), 0
    for page in range(len(out.at)):
        if wanted <= 0:
            return page
        at = _read_fields(stored, at, stop, field)
        if at == UNUSUAL:
            return UNUSUAL
        if at > stop or at + field[_STORED_SIZE] > stop:
            return page
        holds = _content(field, has_levels)
        if holds == UNUSUAL or not 0 < field[_SIZE] <= MOST_GROWTH * field[_STORED_SIZE]:
            return UNUSUAL
        out.at[page], out.stop[page], out.size[page] = at, at + field[_STORED_SIZE], field[_SIZE]
        out.values[page], out.holds[page] = field[_VALUES], holds
        out.checksum[page] = NO_CHECKSUM if field[_CHECKSUM] == _ABSENT else field[_CHECKSUM] & 0xFFFFFFFF
        at, wanted = out.stop[page], wanted - field[_VALUES]
    return len(out.at)


@helper
def _read_fields(stored: np.ndarray, at: int, stop: int, field: np.ndarray) -> int:
    """Note the 32-bit integers of a header and of the struct within it. Returns its end, which may be past `stop`."""
    latest, depth = local(), 0
    latest[0] = 0
    for place in range(2 * _INNER):
        field[place] = _ABSENT
    while depth >= 0:
        if at >= stop:
            return stop + 1
        kind, step = octet_at(stored, at) & 15, octet_at(stored, at) >> 4
        at += 1
        if kind == 0:
            depth -= 1
            continue
        latest[depth] += step
        if step == 0 or latest[depth] >= _INNER:
            return UNUSUAL
        if kind == _STRUCT and depth + 1 < _DEEPEST:
            depth += 1
            latest[depth] = 0
        elif kind in (_I32, _I64, _BINARY):
            number, at = varint(stored, at)
            if kind != _I64 and number >> 32:
                return UNUSUAL
            at += number if kind == _BINARY else 0
            if kind == _I32 and depth < 2:
                field[depth * _INNER + latest[depth]] = number >> 1 ^ -(number & 1)
        elif kind > _FALSE:
            return UNUSUAL
    return at


@helper
def _content(field: np.ndarray, has_levels: bool) -> int:
    if not 0 < field[_VALUES] < _ABSENT:
        return UNUSUAL
    if field[_TYPE] == _DICTIONARY_PAGE and field[_ENCODING] in (_PLAIN, _PLAIN_DICTIONARY):
        return DICTIONARY
    if field[_TYPE] != _DATA_PAGE or (has_levels and field[_LEVEL_ENCODING] != _RLE):
        return UNUSUAL
    if field[_ENCODING] in (_PLAIN_DICTIONARY, _RLE_DICTIONARY):
        return INDEXES
    return PLAIN if field[_ENCODING] == _PLAIN else UNUSUAL


@helper
def _block(headers: Headers, page: int, room: np.ndarray) -> Block:
    """Where a page is stored, and where it goes. Pages take turns in the halves of `room`, so it stays in the cache."""
    first = (page & 1) * (len(room) // 2)
    return headers.at[page], headers.stop[page], first, first + headers.size[page]


@helper
def _open(pages: Pages, page: int, room: np.ndarray) -> tuple[int, int]:
    """Decompress a page, and return where its values start and stop in `room`. The start may be `UNUSUAL`.

    Pages must be opened in order, since two are decompressed at once. Levels must be one run, of no nulls.
    """
    headers, following = pages.headers, min(page + 1, len(pages.headers.at) - 1)
    block = _block(headers, page, room)
    at, stop = block[2], block[3]
    if page & 1 == 0 and not inflate(pages.stored, block, _block(headers, following, room), room):
        return UNUSUAL, stop
    if not pages.has_levels or headers.holds[page] == DICTIONARY:
        return at, stop
    run, level = varint(room, at + 4)
    is_one_run = word_at(room, at) & 0xFFFFFFFF == level + 1 - (at + 4) and level < stop
    return level + 1 if is_one_run and run == 2 * headers.values[page] and room[level] == 1 else UNUSUAL, stop


@kernel
def read_words(pages: Pages, room: np.ndarray, dictionary: np.ndarray, skipped: int, out: np.ndarray) -> int:
    """Decode values of eight bytes into `out`, as many as fit after the first `skipped`. Returns 0 or `UNUSUAL`.

    Each half of `room` must hold any page and `SLACK`.
    """
    to = -skipped
    for page in range(len(pages.headers.at)):
        (at, stop), values = _open(pages, page, room), pages.headers.values[page]
        if at == UNUSUAL:
            return UNUSUAL
        if pages.headers.holds[page] == INDEXES:
            if not _look_up(room, at, stop, dictionary, out, to, to + values):
                return UNUSUAL
        elif stop - at != 8 * values:
            return UNUSUAL
        else:
            for value in range(max(0, -to), min(values, len(out) - to)):
                out[to + value] = word_at(room, at + 8 * value)
        to += values
    return 0


@helper
def _look_up(
    octets: np.ndarray, at: int, stop: int, dictionary: np.ndarray, out: np.ndarray, to: int, end: int
) -> bool:
    """Decode indexes into values, if sound. Runs are RLE or bit-packed: one index many times, or eights of `bits`."""
    bits, last, highest = octet_at(octets, at), len(dictionary) - 1, 0
    if bits > 32 or last < 0:
        return False
    mask, at = (1 << bits) - 1, at + 1
    while to < end and at < stop:
        header, at = varint(octets, at)
        if header >> 32 or header < 2:
            return False
        is_packed = header & 1
        count = min(end - to, header >> 1 << 3 * is_packed)
        at_end = at + (bits * (header >> 1) if is_packed else (bits + 7) >> 3)
        if at_end > stop or (header >> 1 > count and not is_packed):
            return False
        first, beyond = max(0, -to), min(count, len(out) - to)
        if is_packed:
            for value in range(first, beyond):
                index = word_at(octets, at + (value * bits >> 3)) >> (value * bits & 7) & mask
                out[to + value], highest = dictionary[min(index, last)], max(highest, index)
        else:
            index = word_at(octets, at) & (1 << 8 * (at_end - at)) - 1
            repeated, highest = dictionary[min(index, last)], max(highest, index)
            for value in range(first, beyond):
                out[to + value] = repeated
        at, to = at_end, to + count
    return to == end and at == stop and highest <= last


@kernel
def read_text(pages: Pages, room: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> int:
    """Decode plain text, each value after its length, on from `offsets[0]`. `out` must hold the pages and `SLACK`."""
    to, row = offsets[0], 0
    for page in range(len(pages.headers.at)):
        at, stop = _open(pages, page, room)
        if at == UNUSUAL:
            return UNUSUAL
        for _ in range(pages.headers.values[page]):
            length = word_at(room, at) & 0xFFFFFFFF
            at += 4
            if at + length > stop:
                return UNUSUAL
            move_far(out, to, room, at, length)
            at, to, row = at + length, to + length, row + 1
            offsets[row] = to
        if at != stop:
            return UNUSUAL
    return 0
