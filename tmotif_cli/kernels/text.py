"""Integer keys for text ids. A hash can collide, so whoever relies on one also checks it."""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch, word_at
from tmotif_cli.kernels.components import LOOKAHEAD


class Strings(NamedTuple):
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
    multiplier = 0x2545F4914F6CDD1D + salt * 0x1E3779B97F4A7C16
    for row in range(len(out)):
        first = text.offsets[row]
        length = text.offsets[row + 1] - first
        prefetch(text.data, first + 512)
        mixed = length * multiplier
        for at in range(0, length, 8):
            mixed = (mixed ^ _word(text, first, length, at)) * multiplier
            mixed ^= mixed >> 29 & 0x7FFFFFFFF
        out[row] = mixed
    return 0


@kernel
def links_are_exact(source: Strings, target: Strings, previous: np.ndarray) -> int:
    """Whether every endpoint has the same id as the endpoint that its hash linked it to."""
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
        one, other = target if endpoint & 1 else source, target if before & 1 else source
        first, other_first = one.offsets[endpoint >> 1], other.offsets[before >> 1]
        length = one.offsets[(endpoint >> 1) + 1] - first
        if other.offsets[(before >> 1) + 1] - other_first != length:
            return False
        for at in range(0, length, 8):
            differences |= _word(one, first, length, at) ^ _word(other, other_first, length, at)
    return differences == 0


ODD_EDGE, NUL_EDGE, SHORT, EXPONENT = 1, 2, 4, 8


@kernel
def glance(text: Strings) -> int:
    """What some id has that may need a closer look.

    That is a first or last byte that is no visible ASCII, or is NUL; at most two bytes; or a + before its last two
    or three.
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
