"""Saying early that a count will take long. In a dense log, each further event multiplies the work several times."""

import logging

import numpy as np

from tmotif_cli.runtime.progress import roughly
from tmotif_cli.summary import Summary

LEAST_EVENTS = 5
"""Smaller motifs never take long for the size of the log."""
_WORTH_SAYING = 30
_FEWEST_FOR_AN_EVENT = 0.1
"""A log with fewer subgraphs of the largest size is not dense, and its sample has too few to go by."""
_MEMBER_SECONDS, _NAME_SECONDS = 20e-9, 60e-6
"""Rough costs: of each event of each candidate subgraph, and of each row of the table."""


class Forecast:
    """Estimates a count's time from a sample of its subgraphs, and tells the user, at most once, if it is long."""

    def __init__(self, summary: Summary, threads: int) -> None:
        self._summary, self._threads = summary, threads
        self.is_due = True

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
