"""How many of the counted events start in each stretch of time. That tells how crowded a log is."""

from collections.abc import Iterable

import numpy as np

from tmotif_cli.kernels.tally import Tally
from tmotif_cli.options.spans import TIME_LIMIT, UNITS

HOUR = UNITS["h"]


def bin_width(dt: int) -> int:
    return max(dt, HOUR)


class Bins:
    """Histograms of starts, one for each width of bin, counted from the epoch. Those of different events add up."""

    def __init__(self) -> None:
        self.first, self.last = TIME_LIMIT, -TIME_LIMIT
        self._tallies: dict[int, Tally] = {}

    def count(self, widths: Iterable[int], start: np.ndarray, period: np.ndarray, chosen: np.ndarray) -> None:
        """Add the `chosen` events, given as a mask. `start` is in order, and `period` is empty if there are none."""
        if not widths or not chosen.any():
            return
        self.first = min(self.first, int(start[chosen.argmax()]))
        self.last = max(self.last, int(start[-1 - chosen[::-1].argmax()]))
        new_periods = np.flatnonzero(period[1:] != period[:-1]) + 1
        for width in widths:
            firsts = np.union1d(_first_in_each_bin(start, width), new_periods)
            events = np.add.reduceat(chosen, firsts, dtype=np.int64)
            firsts = firsts[events > 0]
            periods = period[firsts] if len(period) else np.zeros_like(firsts)
            self._add(width, np.column_stack([periods, start[firsts] // width]), events[events > 0])

    def add(self, other: "Bins") -> None:
        self.first, self.last = min(self.first, other.first), max(self.last, other.last)
        for width, tally in other._tallies.items():
            self._add(width, *tally.items())

    def of_width(self, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The period, the number and the events of each bin that has some, by period and then by number."""
        keys, events = self._tallies.get(width, Tally(2)).items()
        order = np.lexsort((keys[:, 1], keys[:, 0]))
        return keys[order, 0], keys[order, 1], events[order]

    def _add(self, width: int, keys: np.ndarray, events: np.ndarray) -> None:
        self._tallies.setdefault(width, Tally(2)).add(keys, events)


def _first_in_each_bin(start: np.ndarray, width: int) -> np.ndarray:
    """The row at which each bin begins. It searches for every edge, unless there are more edges than events."""
    low, high = int(start[0]) // width, int(start[-1]) // width
    bins = np.arange(low, high + 1) if high - low < len(start) else start // width
    return start.searchsorted(bins * width)
