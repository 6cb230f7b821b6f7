"""Crowding, and the test of counts that is corrected for it and for the number of motifs.

Where a bin of time holds n events, links that act on their own meet in about n^L motifs of L links. A reference that
has lost the nights or the weekends has evener bins, and so fewer of every such motif.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tmotif_cli.engine.bins import Bins, bin_width
from tmotif_cli.engine.periods import period_label
from tmotif_cli.motifs.codes import Code
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.spans import SECOND
from tmotif_cli.results.measures import quotient

Moments = dict[tuple[float | None, Any], np.ndarray]
"""For each Δt and period of a sample, at index L, the sum over the bins of (events in the bin)^L."""

LONG_WINDOWS = (
    "At a window of over an hour, a rhythm that the references lost can give findings either way, crowding or not; "
    "trust those that also hold at a shorter one."
)

_EQUAL = 1e-9


def moments_of(bins: Bins, counting: Counting) -> Moments:
    moments: Moments = {}
    powers = range(counting.max_events + 1)
    for dt in set(counting.dt):
        periods, _, events = bins.of_width(bin_width(dt))
        codes, firsts = np.unique(periods, return_index=True)
        sums = np.array([np.add.reduceat(events.astype(float) ** power, firsts) for power in powers])
        for code, own in zip(codes.tolist(), sums.T):
            moments[dt / SECOND, period_label(code, counting.by) if counting.by else None] = own
    return moments


def link_count(code: Code) -> int:
    """The distinct unordered pairs of nodes that a motif is on."""
    return len(set(map(frozenset, code)))


def moment_table(samples: Sequence[Moments], place: tuple[float | None, Any], links: Sequence[int]) -> np.ndarray:
    """A row for each sample and a column for each number of links, at one Δt and period."""
    return np.array([sample[place][list(links)] if place in sample else np.zeros(len(links)) for sample in samples])


def crowding(moments: np.ndarray) -> np.ndarray:
    """The data is the first row."""
    return quotient(moments[0], moments[1:].mean(axis=0))


def equally_crowded(counts: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """The count that each sample would have if it were as crowded as the samples are on average."""
    return np.nan_to_num(counts * quotient(moments.mean(axis=0), moments))


def adjusted_p_values(amounts: np.ndarray) -> np.ndarray:
    """Westfall and Young's single-step max-T test, for a row of amounts for each sample, the data first.

    Each sample is scored against all the others. So if the data is like its references, it is as likely as any of them
    to have the greatest score, however the amounts are distributed.
    """
    others = len(amounts) - 1
    middle = np.median(amounts, axis=0)
    offsets = amounts - middle
    means = _sums_of_others(offsets) / others
    variances = (_sums_of_others(offsets**2) - others * means**2) / (others - 1) if others > 1 else 0
    scores = np.abs(offsets - means) / np.sqrt(np.maximum(np.maximum(variances, middle + means), 1))
    greatest = np.sort(scores.max(axis=1, initial=0))
    return (len(greatest) - greatest.searchsorted(scores[0] - _EQUAL)) / len(greatest)


def _sums_of_others(rows: np.ndarray) -> np.ndarray:
    """The rows before plus those after. Taking a row from the total would lose the others beside a far greater one."""
    sums = np.zeros(rows.shape)
    sums[1:] += rows[:-1].cumsum(axis=0)
    sums[:-1] += rows[:0:-1].cumsum(axis=0)[::-1]
    return sums
