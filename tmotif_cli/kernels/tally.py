"""A hash table from rows of integers to positive sums, by open addressing with linear probing."""

import copy

import numpy as np

from tmotif_cli.compiler.calls import kernel, unrolled
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.errors import TmotifError
from tmotif_cli.kernels.components import LOOKAHEAD, slot_of

MOST = (1 << 63) - 1
"""The largest sum, and the largest count that a table can hold."""
_ONES = np.empty(0, np.int64)
_OVERFLOW = -1


def count_too_large() -> TmotifError:
    return TmotifError(
        f"a motif occurs more than {MOST:,} times, which is the most that a table can hold; use a smaller --dt or "
        "motifs of fewer events, or leave out service numbers with --ignore-node"
    )


class Tally:
    """Sums by key, where a key is `width` integers. A slot is a row: its sum, or 0 if it is empty, and then its key."""

    def __init__(self, width: int, expected: int = 64) -> None:
        self._width = unrolled(width) if width <= 3 else width
        self._size = 0
        self._allocate(expected)

    def __len__(self) -> int:
        return self._size

    def add(self, keys: np.ndarray, amounts: np.ndarray = _ONES) -> None:
        """Add each amount, or 1, to the sum of its key."""
        self._insert(keys, amounts, add=True)

    def put(self, keys: np.ndarray, amounts: np.ndarray) -> None:
        """Give each new key its amount, and leave known keys as they are."""
        self._insert(keys, amounts, add=False)

    def _insert(self, keys: np.ndarray, amounts: np.ndarray, add: bool) -> None:
        while len(keys):
            size = np.array([self._size])
            done = _insert(self._table, self._bits, size, keys, self._width, amounts, add)
            if done == _OVERFLOW:
                raise count_too_large()
            self._size = int(size[0])
            keys, amounts = keys[done:], amounts[done:]
            if len(keys):
                stored = self.items()
                self._allocate(2 * self._size)
                self._size = 0
                self.add(*stored)

    def copy(self) -> "Tally":
        twin = copy.copy(self)
        twin._table = self._table.copy()
        return twin

    def get(self, keys: np.ndarray, out: np.ndarray) -> np.ndarray:
        """The sum of each key, or 0."""
        _get(self._table, self._bits, keys, self._width, out)
        return out

    def items(self) -> tuple[np.ndarray, np.ndarray]:
        used = self._table[:, 0] != 0
        return np.ascontiguousarray(self._table[used, 1:]), self._table[used, 0]

    def _allocate(self, keys: int) -> None:
        self._bits = (keys * 3 // 2 + 1).bit_length()
        self._table = np.zeros((1 << self._bits, self._width + 1), np.int64)


def distinct_rows(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, and each row's position among them."""
    seen, numbered = Tally(keys.shape[1]), Tally(keys.shape[1])
    seen.add(keys)
    distinct = seen.items()[0]
    numbered.add(distinct, np.arange(1, len(distinct) + 1))
    return distinct, numbered.get(keys, np.empty(len(keys), np.int32)) - 1


@helper
def _home(keys: np.ndarray, row: int, width: int, bits: int) -> int:
    # The hash depends on the table's size. Otherwise keys listed from one table would pile up in a smaller.
    mixed = bits
    for column in range(width):
        mixed = (mixed + keys[row, column]) * (0x2545F4914F6CDD1D + (bits << 40))
        mixed ^= mixed >> 32
    return slot_of(mixed, bits)


@helper
def _locate(table: np.ndarray, bits: int, keys: np.ndarray, row: int, width: int) -> int:
    """The slot that holds a key, or the empty one where it belongs."""
    if bits > 14:
        prefetch(table, _home(keys, min(row + 2 * LOOKAHEAD, len(keys) - 1), width, bits))
    slot = _home(keys, row, width, bits)
    while True:
        same = True
        for column in range(width):
            same &= table[slot, column + 1] == keys[row, column]
        if same | (table[slot, 0] == 0):
            return slot
        slot = (slot + 1) & ((1 << bits) - 1)


@kernel
def _insert(
    table: np.ndarray,
    bits: int,
    size: np.ndarray,
    keys: np.ndarray,
    width: int,
    amounts: np.ndarray,
    add: bool,
) -> int:
    """Add or put the keys in turn. Returns how many were done before the table got too full, or `_OVERFLOW`."""
    for row in range(len(keys)):
        slot = _locate(table, bits, keys, row, width)
        if table[slot, 0] == 0:
            if 3 * size[0] >= 2 * len(table):
                return row
            size[0] += 1
            for column in range(width):
                table[slot, column + 1] = keys[row, column]
        elif not add:
            continue
        elif len(amounts) and amounts[row] > MOST - table[slot, 0]:
            return _OVERFLOW
        table[slot, 0] += amounts[row] if len(amounts) else 1
    return len(keys)


@kernel
def _get(table: np.ndarray, bits: int, keys: np.ndarray, width: int, out: np.ndarray) -> int:
    for row in range(len(keys)):
        out[row] = table[_locate(table, bits, keys, row, width), 0]
    return 0
