"""Writing phone numbers in E.164 form, by a trie of the prefixes whose rule is known.

Each kernel goes from row `first` to the first number that the trie cannot place, and returns that row, or else the
number of rows. The caller then adds the number's prefix, and calls again.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper
from tmotif_cli.kernels.text import Strings

FEWEST_DIGITS, MOST_DIGITS, MOST_INTEGER_DIGITS = 7, 40, 15
MOST_GROWTH = 12
"""A number gains at most a plus, a country code and an area code."""
HEAD_BYTES = 1 + MOST_DIGITS + MOST_GROWTH
AS_WRITTEN = 1
"""The rule for what is no phone number. Rule 0 is "not known yet"."""
_PLUS, _ZERO, _NINE = ord("+"), ord("0"), ord("9")
_PUNCTUATION = sum(1 << ord(mark) for mark in " ()-./")
_LEADING = 10 ** (MOST_INTEGER_DIGITS - 1)


class Prefixes(NamedTuple):
    children: np.ndarray
    """For each node and next digit: a node if positive, else minus a rule."""
    replaced: np.ndarray
    """For each rule, how many of a number's first digits it replaces."""
    heads: np.ndarray
    """`HEAD_BYTES` for each rule: a length, and then the text that takes their place."""
    shifts: np.ndarray
    """For each rule, the same change as an amount to add."""


@helper
def root_of(digits: int, plus: int) -> int:
    """The trie's root for numbers of this many digits, with or without a leading plus."""
    return 1 + 2 * digits + plus


@helper
def _read_digits(text: Strings, row: int, digits: np.ndarray) -> tuple[int, int]:
    """How many digits an id has, or 0 if it cannot be a number, and whether a plus leads them."""
    count, plus, stray = 0, 0, False
    for at in range(text.offsets[row], text.offsets[row + 1]):
        byte = np.int64(text.data[at])
        if _ZERO <= byte <= _NINE:
            if stray or count == MOST_DIGITS:
                return 0, 0
            digits[count] = byte
            count += 1
        elif byte == _PLUS:
            stray |= count > 0 or (plus == 1 and text.data[at - 1] != _PLUS)
            plus |= count == 0
        elif byte > _NINE or not _PUNCTUATION >> byte & 1:
            return 0, 0
    return count, plus


@helper
def _rule_of(tree: Prefixes, digits: np.ndarray, count: int, plus: int) -> int:
    if count < FEWEST_DIGITS:
        return AS_WRITTEN
    node, depth = root_of(count, plus), 0
    while node > 0:
        node = tree.children[node, digits[depth] - _ZERO]
        depth += 1
    return -node


@helper
def _append(out: np.ndarray, end: int, octets: np.ndarray, first: int, stop: int) -> int:
    for at in range(stop - first):
        out[end + at] = octets[first + at]
    return end + stop - first


@kernel
def rewrite_text(text: Strings, first: int, tree: Prefixes, digits: np.ndarray, out: Strings) -> int:
    """Copy text ids to `out`, with phone numbers in E.164 form. `digits` is scratch for `MOST_DIGITS` bytes."""
    for row in range(first, len(text.offsets) - 1):
        count, plus = _read_digits(text, row, digits)
        rule, end = _rule_of(tree, digits, count, plus), out.offsets[row]
        if rule == 0:
            return row
        if rule == AS_WRITTEN:
            end = _append(out.data, end, text.data, text.offsets[row], text.offsets[row + 1])
        else:
            head = rule * HEAD_BYTES
            end = _append(out.data, end, tree.heads, head + 1, head + 1 + tree.heads[head])
            end = _append(out.data, end, digits, tree.replaced[rule], count)
        out.offsets[row + 1] = end
    return len(text.offsets) - 1


@kernel
def rewrite_integers(ids: np.ndarray, first: int, tree: Prefixes, out: np.ndarray) -> int:
    """Copy ids, with a phone number as minus its E.164 digits. None is negative, or over `MOST_INTEGER_DIGITS` long."""
    for row in range(first, len(ids)):
        rest, count = ids[row], MOST_INTEGER_DIGITS
        while rest < _LEADING and count >= FEWEST_DIGITS:
            rest, count = rest * 10, count - 1
        node = root_of(count, 0) if count >= FEWEST_DIGITS else -AS_WRITTEN
        while node > 0:
            digit = rest // _LEADING
            node, rest = tree.children[node, digit], (rest - digit * _LEADING) * 10
        if node == 0:
            return row
        out[row] = ids[row] if node == -AS_WRITTEN else -(ids[row] + tree.shifts[-node])
    return len(ids)
