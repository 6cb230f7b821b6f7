"""Decompressing Snappy's raw format: literal bytes, and copies of earlier output, each after a tag byte.

Where one tag lies depends on the one before, so a processor mostly waits. Two blocks are therefore decoded in step.
The input is not trusted: no step strays further than `SLACK` past the end of its block.
"""

import numpy as np

from tmotif_cli.compiler.intrinsics import BLOCK, helper, move_block, word_at

SLACK = 64
"""Spare bytes that must follow the input, and each block of the output."""
MOST_GROWTH = 22
"""No output is more than this many times as long as its input: a copy of 64 bytes takes three."""

Block = tuple[int, int, int, int]
"""Where a block starts and stops in the input, and where in the output."""

_LITERAL, _NEAR_COPY, _COPY = 0, 1, 2
_TAGS = np.arange(256)
_KINDS, _LENGTHS = _TAGS & 3, (_TAGS >> 2) + 1
_SHORT_LITERAL = np.where((_KINDS == _LITERAL) & (_LENGTHS <= 2 * BLOCK), _LENGTHS << 8 | _LENGTHS + 1, 0)
"""By tag: the bytes to write, and below them those to read. 0 for any other element."""
_SHORT_COPY = np.select(
    [_KINDS == _NEAR_COPY, (_KINDS == _COPY) & (_LENGTHS <= BLOCK)],
    [0xFF << 16 | _TAGS >> 5 << 8 | 4 + (_TAGS >> 2 & 7), 0xFFFF << 16 | _LENGTHS],
    1,
)
"""By tag: a mask for the distance that follows, the distance's high byte, and the length. Others get distance 0."""


@helper
def octet_at(octets: np.ndarray, at: int) -> int:
    """A byte, widened so that it can be shifted far."""
    return np.int64(octets[at])  # type: ignore[return-value]


@helper
def varint(octets: np.ndarray, at: int) -> tuple[int, int]:
    """Read a LEB128 number, of up to ten bytes of seven bits. Returns it, and the position after it."""
    number = 0
    for shift in range(0, 70, 7):
        octet = octet_at(octets, at)
        number |= (octet & 127) << shift
        at += 1
        if octet < 128:
            break
    return number, at


@helper
def move_far(out: np.ndarray, to: int, octets: np.ndarray, at: int, length: int) -> None:
    """Copy `length` bytes in strides of `SLACK`, so that the rounds are easy to predict. The last one overshoots."""
    done = 0
    while done < length:
        for block in range(SLACK // BLOCK):
            move_block(out, to + done + block * BLOCK, octets, at + done + block * BLOCK)
        done += SLACK


@helper
def inflate(stored: np.ndarray, one: Block, other: Block, out: np.ndarray) -> bool:
    """Decompress two blocks, or one if they are the same. Tells whether they were sound, and of the right length."""
    (at, stop, first, end), (at2, stop2, first2, end2) = one, other
    (size, at), (size2, at2) = varint(stored, at), varint(stored, at2)
    to, to2 = first, first2
    if size != end - first or size2 != end2 - first2:
        return False
    if first2 == first:
        at2, to2 = stop2, end2
    for _ in range(2):
        while at < stop and to < end:
            at, to = _step(stored, at, stop, out, first, to, end)
            if at2 < stop2 and to2 < end2:
                at2, to2 = _step(stored, at2, stop2, out, first2, to2, end2)
        if at != stop or to != end:
            return False
        # What is left of the second block takes the first one's place.
        (at, stop, first, to, end), at2 = (at2, stop2, first2, to2, end2), stop2
    return True


@helper
def _step(stored: np.ndarray, at: int, stop: int, out: np.ndarray, first: int, to: int, end: int) -> tuple[int, int]:
    """Decode a short literal if one is next, and one more element: most often a short copy, which needs no loop."""
    literal = _SHORT_LITERAL[stored[at]]
    move_block(out, to, stored, at + 1)
    move_block(out, to + BLOCK, stored, at + 1 + BLOCK)
    at, to = at + (literal & 255), to + (literal >> 8)
    word = word_at(stored, at)
    copy = _SHORT_COPY[word & 255]
    distance, length = (word >> 8 & copy >> 16) + (copy & 0xFF00), copy & 255
    if at >= stop:
        return at, to
    if distance < length or distance > to - first:
        return _any_element(stored, at, stop, out, first, to, end)
    move_block(out, to, out, to - distance)
    return at + 1 + (word & 3), to + length


@helper
def _any_element(
    stored: np.ndarray, at: int, stop: int, out: np.ndarray, first: int, to: int, end: int
) -> tuple[int, int]:
    """Decode one element of any kind, and return the new `at` and `to`. An unsound one leads past `stop`."""
    tag, following = octet_at(stored, at), word_at(stored, at + 1)
    kind, length = tag & 3, (tag >> 2) + 1
    if kind == _LITERAL:
        extra = max(0, length - 60)
        if extra:
            length = (following & (1 << 8 * extra) - 1) + 1
        at += 1 + extra
        if at + length > stop or to + length > end:
            return stop + 1, to
        move_far(out, to, stored, at, length)
        return at + length, to + length
    extra = 1 << kind >> 1
    distance = following & (1 << 8 * extra) - 1
    if kind == _NEAR_COPY:
        length, distance = 4 + (tag >> 2 & 7), tag >> 5 << 8 | distance
    if distance == 0 or distance > to - first or to + length > end:
        return stop + 1, to
    # A copy may run into its own output. That then repeats, so each move can reach twice as far as the last.
    done = 0
    while done < length:
        move_block(out, to + done, out, to + done - distance)
        done += min(distance, BLOCK)
        distance += distance * (distance < BLOCK)
    return at + 1 + extra, to + length
