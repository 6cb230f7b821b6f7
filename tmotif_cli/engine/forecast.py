"""Saying early that a count will take long. In a dense log, each further event multiplies the work several times."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from tmotif_cli.runtime.progress import roughly

LEAST_EVENTS = 5
"""Smaller motifs never take long for the size of the log."""
_WORTH_SAYING = 30
_FEWEST_FOR_AN_EVENT = 0.1
"""A log with fewer subgraphs of the largest size is not dense, and its sample has too few to go by."""
_MEMBER_SECONDS, _NAME_SECONDS = 20e-9, 60e-6
"""Rough costs: of each event of each candidate subgraph, and of each row of the table."""


class Forecast:
    """Speaks at most once. A copy on a worker knows neither the log's size nor the user, and is silent."""

    def __init__(self, expected_events: Callable[[], int] | None = None, threads: int = 1) -> None:
        self._expected_events, self._threads = expected_events, threads

    def __reduce__(self) -> Any:
        return Forecast, ()

    @property
    def is_due(self) -> bool:
        return self._expected_events is not None

    def consider(self, events: float, members: int, counts: np.ndarray) -> None:
        """A sample that stands for so many events had candidates with so many members, and motifs with these counts."""
        if not (expected_events := self._expected_events) or counts.sum() < events * _FEWEST_FOR_AN_EVENT:
            return
        scale = max(1, expected_events() / events)
        # The share of motifs that were seen once tells how fast new ones keep coming (Heaps' law).
        motifs = len(counts) * scale ** np.mean(counts == 1)
        seconds = members * scale * _MEMBER_SECONDS / self._threads + motifs * _NAME_SECONDS
        if seconds > _WORTH_SAYING:
            self._expected_events = None
            logging.getLogger("tmotif").info(
                "this log is dense: the count may take %s, and list up to %s motifs; "
                "a smaller --max-events or --dt is much faster",
                roughly(seconds),
                f"{float(f'{motifs:.2g}'):,.0f}",
            )
