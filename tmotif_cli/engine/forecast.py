"""Saying early that a count will take long. In a dense log, each further event multiplies the work several times."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from tmotif_cli.runtime.progress import Advance, Progress, roughly
from tmotif_cli.summary import Summary

LEAST_EVENTS = 5
"""Smaller motifs never take long for the size of the log."""
_WORTH_SAYING = 30
_FEWEST_FOR_AN_EVENT = 0.1
"""A log with fewer subgraphs of the largest size is not dense, and its sample has too few to go by."""
_SECONDS_TO_JUDGE = 2
_SHARE_OF_A_TASK = 1 / 64
"""What is taken for done while the first tasks of a search still run."""
_MEMBER_SECONDS, _NAME_SECONDS = 20e-9, 60e-6
"""Rough costs: of each event of each candidate subgraph, and of each row of the table."""


class Forecast:
    """Estimates a count's time, from a sample of its subgraphs or from how far its search has come.

    It tells the user if that is long.
    """

    def __init__(
        self, summary: Summary, threads: int, progress: Progress | None = None, slowing: Sequence[str] = ()
    ) -> None:
        """`slowing` are the given options that make a search list more."""
        self._remedy = f", and so may be leaving out {' or '.join(slowing)}" if slowing else ""
        self._summary, self._threads, self._progress = summary, threads, progress or Progress()
        self.is_due = True
        self._lock, self._bar = threading.Lock(), ExitStack()
        self._advance: Advance | None = None
        self._events = self._seconds = self._shown = self._total = self._next_word = self._heard = 0.0

    def searched(self, events: float, seconds: float) -> None:
        """Note that the search for given motifs has got through so many more events, or taken so much longer."""
        with self._lock:
            self._events += events
            if seconds:  # Time in which several threads searched counts once.
                before, self._heard = self._heard, time.perf_counter()
                self._seconds += min(seconds, self._heard - before)
            if self._seconds < _SECONDS_TO_JUDGE:
                return
            done = min(1, self._events / max(1, self._summary.expected_events))
            whole = self._seconds / (done or _SHARE_OF_A_TASK)
            if whole > _WORTH_SAYING and self._seconds > self._next_word:
                # Say it again once a guess has had time to get better, or an estimate has run out.
                self._next_word = max(whole, 2 * self._seconds) if done else 8 * self._seconds
                logging.getLogger("tmotif").info(
                    "this search may take %s, or much longer if a few nodes are far busier than the rest, and is "
                    "%.0f%% done; a smaller --dt is much faster%s",
                    roughly(whole),
                    int(100 * done),
                    self._remedy,
                )
            if not self._advance:
                self._total = self._summary.expected_events
                self._advance = self._bar.enter_context(self._progress.bar("searching", self._total, " events"))
            self._advance(max(0, done - self._shown) * self._total)
            self._shown = max(self._shown, done)

    def end_search(self) -> None:
        with self._lock:
            self._bar.close()
            self._advance, self._events, self._seconds, self._shown = None, 0, 0, 0

    def consider(self, events: float, members: int, counts: np.ndarray) -> None:
        """Extrapolate from a sample worth `events` events: its candidates' total size, and each motif's count in it."""
        if not self.is_due or counts.sum() < events * _FEWEST_FOR_AN_EVENT:
            return
        scale = max(1, self._summary.expected_events / events)
        # The share of motifs that were seen once tells how fast new ones keep coming (Heaps' law).
        motifs = len(counts) * scale ** np.mean(counts == 1)
        seconds = members * scale * _MEMBER_SECONDS / self._threads + motifs * _NAME_SECONDS
        if seconds > _WORTH_SAYING:
            self.is_due = False
            logging.getLogger("tmotif").info(
                "this log is dense: the count may take %s, and list up to %s motifs; "
                "a smaller --max-events or --dt is much faster",
                roughly(seconds),
                f"{float(f'{motifs:.2g}'):,.0f}",
            )
