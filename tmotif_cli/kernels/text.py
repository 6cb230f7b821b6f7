"""Text ids: copying them, and their integer keys. A hash can collide, so whoever relies on one also checks it."""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import BLOCK, folded_product, helper, move_block, prefetch, word_at
from tmotif_cli.kernels.components import LOOKAHEAD


class Strings(NamedTuple):
    """Text as Arrow lays it out: row i is `data[offsets[i] : offsets[i + 1]]`."""

    offsets: np.ndarray
    data: np.ndarray


@helper
def _word(text: Strings, first: int, length: int, at: int) -> int:
    """Up to eight bytes of an id from `at` on. The last word of a long id overlaps the one before."""
    if length >= 8:
        return word_at(text.data, first + min(at, length - 8))
    word = 0
    for byte in range(first, first + length):
        word = word << 8 | text.data[byte]
    return word


@kernel
def hash_text(text: Strings, salt: int, out: np.ndarray) -> int:
    """Hash ids, 16 bytes to a multiplication as in wyhash. Ids that collide under one salt do not under the next."""
    left, right = (salt + 1) * 0x2545F4914F6CDD1D, (salt + 1) * 0x1E3779B97F4A7C15
    for row in range(len(out)):
        first, stop = text.offsets[row], text.offsets[row + 1]
        prefetch(text.data, first + 1024)
        mixed = (stop - first + 1) * right
        if stop - first < 16:
            one, other = _word(text, first, stop - first, 0), _word(text, first, stop - first, 8)
        else:
            while first + 16 < stop:
                mixed = folded_product(word_at(text.data, first) ^ left, word_at(text.data, first + 8) ^ mixed)
                first += 16
            one, other = word_at(text.data, stop - 16), word_at(text.data, stop - 8)
        out[row] = folded_product(one ^ left, other ^ mixed)
    return 0


@kernel
def predecessors_are_exact(source: Strings, target: Strings, previous: np.ndarray) -> int:
    """Whether every endpoint has the same id as its predecessor, which was found by hash."""
    differences = 0
    for endpoint in range(len(previous)):
        ahead = max(0, previous[min(endpoint + 2 * LOOKAHEAD, len(previous) - 1)])
        prefetch((target if ahead & 1 else source).offsets, ahead >> 1)
        ahead = max(0, previous[min(endpoint + LOOKAHEAD, len(previous) - 1)])
        later = target if ahead & 1 else source
        prefetch(later.data, later.offsets[ahead >> 1])
        prefetch(later.data, later.offsets[(ahead >> 1) + 1] - 1)
        before = previous[endpoint]
        if before < 0:
            continue
        differences |= _difference(source, target, endpoint, before)
    return differences == 0


@kernel
def pairs_are_exact(source: Strings, target: Strings, pairs: np.ndarray) -> int:
    """Whether the ids are the same wherever the shape of a pair from `prefilter.lone_pairs` says so."""
    differences = 0
    for at in range(len(pairs)):
        far, near = min(at + LOOKAHEAD, len(pairs) - 1), min(at + LOOKAHEAD // 2, len(pairs) - 1)
        for text in (source, target):
            prefetch(text.offsets, pairs[far, 0])
            for row in (pairs[near, 0], pairs[near, 1]):
                prefetch(text.data, text.offsets[row])
                prefetch(text.data, text.offsets[row + 1] - 1)
        for side in range(2):
            sides = pairs[at, 2] >> 2 * side & 3
            differences |= sides == 3
            if sides:
                differences |= _difference(source, target, 2 * pairs[at, 1] + side, 2 * pairs[at, 0] + (sides >> 1))
    return differences == 0


@helper
def _difference(source: Strings, target: Strings, endpoint: int, before: int) -> int:
    """0 if two endpoints have the same id."""
    one, other = target if endpoint & 1 else source, target if before & 1 else source
    return text_difference(one, endpoint >> 1, other, before >> 1)


@helper
def text_difference(one: Strings, row: int, other: Strings, other_row: int) -> int:
    """0 if two ids are the same."""
    first, other_first = one.offsets[row], other.offsets[other_row]
    length, differences = one.offsets[row + 1] - first, 0
    if other.offsets[other_row + 1] - other_first != length:
        return 1
    for at in range(0, length, 8):
        differences |= _word(one, first, length, at) ^ _word(other, other_first, length, at)
    return differences


@kernel
def place_text(offsets: np.ndarray, rows: np.ndarray, out: np.ndarray) -> int:
    """Write the offsets that the given rows will have once gathered, on from `out[0]`. Returns the last."""
    to = out[0]
    for at in range(len(rows)):
        to = out[at + 1] = to + offsets[rows[at] + 1] - offsets[rows[at]]
    return to


@kernel
def gather_text(text: Strings, rows: np.ndarray, out: Strings) -> int:
    """Copy the rows to the offsets from `place_text`. `out.data` needs a `BLOCK` to spare."""
    for at in range(len(rows)):
        ahead = rows[min(at + LOOKAHEAD, len(rows) - 1)]
        prefetch(text.data, text.offsets[ahead])
        prefetch(text.data, text.offsets[ahead + 1] - 1)
        copy_text(text, rows[at], out.data, out.offsets[at])
    return 0


@helper
def copy_text(text: Strings, row: int, out: np.ndarray, to: int) -> None:
    """Copy one id to `out` at `to`. `out` needs a `BLOCK` to spare."""
    first, stop = text.offsets[row], text.offsets[row + 1]
    while first < stop and first + BLOCK <= len(text.data):
        move_block(out, to, text.data, first)
        first, to = first + BLOCK, to + BLOCK
    for byte in range(stop - first):
        out[to + byte] = text.data[first + byte]


ODD_EDGE, NUL_EDGE, SHORT, EXPONENT = 1, 2, 4, 8


@kernel
def glance(text: Strings) -> int:
    """Scan the ids for signs that some need a closer look, and return the flags of all that are found.

    `ODD_EDGE` is a first or last byte that is no visible ASCII, and `NUL_EDGE` one that is NUL. `SHORT` is at most two
    bytes. `EXPONENT` is a + before the last two or three, as in 3.58E+11.
    """
    found = 0
    for row in range(len(text.offsets) - 1):
        first, stop = text.offsets[row], text.offsets[row + 1]
        prefetch(text.data, text.offsets[min(row + LOOKAHEAD, len(text.offsets) - 1)])
        found |= SHORT * (stop - first <= 2)
        if stop > first:
            least, most = min(text.data[first], text.data[stop - 1]), max(text.data[first], text.data[stop - 1])
            found |= ODD_EDGE * ((least < 33) | (most > 126)) | NUL_EDGE * (least == 0)
            found |= EXPONENT * ((text.data[max(first, stop - 3)] == 43) | (text.data[max(first, stop - 4)] == 43))
    return found
