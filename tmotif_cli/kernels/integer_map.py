"""A map from integers to positive 32-bit values, small enough that millions of them nearly stay in the cache.

It saves room by quotienting. A key's distance from the least is scrambled one to one. Its high bits choose a slot, so
the slot need hold only the low bits, with the value and a mark that other keys wanted it too. Those others go to a
smaller map, and so on. Keys that are few, or too far apart for slots of 32 bits, go to a `Tally`.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.components import LOOKAHEAD
from tmotif_cli.kernels.tally import Tally

_FEWEST_KEYS = 1 << 14
_CONTESTED = 1


class MapSlots(NamedTuple):
    """One level of a map. From the top, an entry has a key's low bits, its value and the mark. 0 is an empty slot."""

    entries: np.ndarray
    least: int
    most: int
    factor: int
    """Odd, so that multiplying by it loses nothing."""
    low_bits: int
    value_bits: int


class IntegerMap:
    def __init__(self, keys: np.ndarray, values: np.ndarray, depth: int = 0) -> None:
        """Map each of `keys` to its item of `values`. A repeated key keeps its first value."""
        self._slots = _slots_for(keys, values, depth)
        self._others: IntegerMap | Tally
        if self._slots:
            rows = np.empty(len(keys), np.int32)
            rows = rows[: _enter(self._slots, keys, values, rows)]
            self._others = IntegerMap(keys[rows], values[rows], depth + 1)
        else:
            self._others = Tally(1, len(keys))
            self._others.put(keys[:, None], values.astype(np.int64))

    def __len__(self) -> int:
        return len(self._others) + (int(np.count_nonzero(self._slots.entries)) if self._slots else 0)

    def get(self, keys: np.ndarray, out: np.ndarray) -> np.ndarray:
        """The value of each key, or 0."""
        if not self._slots:
            return self._others.get(keys[:, None], out)
        rows, missed = np.empty(len(keys), np.int32), np.empty(len(keys), np.int64)
        count = _look_up(self._slots, keys, out, rows, missed)
        _scatter(self._others.get(missed[:count], np.empty(count, np.int32)), rows, out)
        return out


def _slots_for(keys: np.ndarray, values: np.ndarray, depth: int) -> MapSlots | None:
    """Empty slots for these keys, or None if they belong in a `Tally`."""
    if len(keys) < _FEWEST_KEYS:
        return None
    least, most, value_bits = int(keys.min()), int(keys.max()), int(values.max()).bit_length()
    key_bits = (most - least).bit_length()
    low_bits = max(0, key_bits - (3 * len(keys) // 2).bit_length())
    if (width := low_bits + value_bits + 1) >= 32:
        return None
    entries = np.zeros(1 << key_bits - low_bits, np.int16 if width < 16 else np.int32)
    return MapSlots(entries, least, most, pow(0x9E3779B97F4A7C15, depth + 1, 1 << 63), low_bits, value_bits)


@helper
def _place(slots: MapSlots, key: int) -> tuple[int, int]:
    """A key's slot, and what its entry has above the value."""
    mixed = (key - slots.least) * slots.factor
    return mixed >> slots.low_bits & len(slots.entries) - 1, (mixed & (1 << slots.low_bits) - 1) << slots.value_bits


@kernel
def _enter(slots: MapSlots, keys: np.ndarray, values: np.ndarray, others: np.ndarray) -> int:
    """Store each key whose slot is free. List in `others` the rows whose slots other keys have, and return how many."""
    count = 0
    for row in range(len(keys)):
        prefetch(slots.entries, _place(slots, keys[min(row + 2 * LOOKAHEAD, len(keys) - 1)])[0])
        slot, tag = _place(slots, keys[row])
        entry = slots.entries[slot]
        is_taken = (entry != 0) & ((entry >> 1 ^ tag) >> slots.value_bits != 0)
        slots.entries[slot] = entry | is_taken | (entry == 0) * ((tag | values[row]) << 1)
        others[count] = row
        count += is_taken
    return count


@kernel
def _look_up(slots: MapSlots, keys: np.ndarray, out: np.ndarray, rows: np.ndarray, missed: np.ndarray) -> int:
    """Write each key's value at this level, or 0. List and count the keys that may be in the next, with their rows."""
    count = 0
    for row in range(len(keys)):
        prefetch(slots.entries, _place(slots, keys[min(row + 2 * LOOKAHEAD, len(keys) - 1)])[0])
        key = keys[row]
        slot, tag = _place(slots, key)
        entry = slots.entries[slot]
        value = entry >> 1 ^ tag
        is_found = np.int64(value >> slots.value_bits == 0) & (key >= slots.least) & (key <= slots.most)
        out[row], rows[count], missed[count] = value & -is_found, row, key
        count += entry & _CONTESTED & ~is_found
    return count


@kernel
def _scatter(values: np.ndarray, rows: np.ndarray, out: np.ndarray) -> int:
    for at in range(len(values)):
        out[rows[at]] = values[at]
    return 0
