"""What was counted in some of the events. The counts of different events add up."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from tmotif_cli.engine.bins import Bins
from tmotif_cli.events.steps.overlaps import Clash
from tmotif_cli.kernels.tally import Tally


@dataclass
class Counts:
    event_types: list[str] = field(default_factory=list)
    """The labels behind the event types in the keys."""
    motifs: dict[tuple[int, int], Tally] = field(default_factory=dict)
    """For each Δt and number of events, how often each key occurs."""
    sizes: Counter[tuple[int, int, int]] = field(default_factory=Counter)
    """Maximal subgraphs by Δt, events and nodes."""
    totals: Counter[tuple[int, str]] = field(default_factory=Counter)
    """For each Δt: `events`, `isolated` events, maximal `subgraphs`, and those that are `too_large`."""
    largest: Counter[int] = field(default_factory=Counter)
    dropped: int = 0
    """How many events were dropped for overlapping."""
    clash: Clash | None = None
    """The first of them, under `--overlaps error`."""
    untyped: Tally = field(default_factory=lambda: Tally(1))
    """The nodes that have no type, with their numbers of events."""
    bins: Bins = field(default_factory=Bins)
    """When the counted events start. Empty unless the plan has `bin_widths`."""

    def tally(self, dt: int, size: int, width: int) -> Tally:
        if (dt, size) not in self.motifs:
            self.motifs[dt, size] = Tally(width)
        return self.motifs[dt, size]

    def add(self, other: "Counts") -> None:
        self.event_types = list(dict.fromkeys(self.event_types + other.event_types))
        position = {label: at for at, label in enumerate(self.event_types)}
        renumbered = np.array([position[label] for label in other.event_types], np.int64)
        for (dt, size), tally in other.motifs.items():
            if (dt, size) not in self.motifs and self.event_types == other.event_types:
                self.motifs[dt, size] = tally.copy()
                continue
            keys, counts = tally.items()
            if len(renumbered):
                keys[:, -size:] = renumbered[keys[:, -size:]]
            self.tally(dt, size, keys.shape[1]).add(keys, counts)
        self.sizes.update(other.sizes)
        self.totals.update(other.totals)
        self.largest |= other.largest
        self.dropped += other.dropped
        self.bins.add(other.bins)
        self.clash = min(filter(None, (self.clash, other.clash)), default=None)
        if len(other.untyped):
            self.untyped.add(*other.untyped.items())
