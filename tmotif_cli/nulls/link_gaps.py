"""`link-gaps`: one uniform permutation of the gaps on each link.

A link is an unordered pair of nodes. Each of its events but the last has a pair (duration, time to the next start),
and these pairs are permuted.

It keeps the network, its weights, and each link's first and last start, set of gaps, and sequence of directions and
types. It does not keep the daily rhythm, and may make overlaps.
"""

import numpy as np

from tmotif_cli.kernels import retiming
from tmotif_cli.kernels.retiming import Timelines, Times
from tmotif_cli.nulls import seeds
from tmotif_cli.nulls.grouping import ordered_by
from tmotif_cli.nulls.model import Cost, Footprint, Model, Original, Reference
from tmotif_cli.nulls.parties import number_nodes
from tmotif_cli.nulls.timetable import Clock, Timetable
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.progress import Advance


class LinkGaps(Model):
    footprint = Footprint(shared=25, each=14, types=1)
    cost = Cost(shared=220, each=90)

    def __init__(self, original: Original, shuffling: Shuffling, context: Context) -> None:
        super().__init__(original, shuffling, context)
        clock = Clock(self.prepared)
        parties = number_nodes(self.prepared, original.needs_ids)
        self._timetable, pairs = Timetable(original, parties, clock, clock.last), parties.pairs
        events = ordered_by(end(pairs[:, 0], pairs[:, 1]) for end in (np.maximum, np.minimum))
        self._timelines = Timelines(events, np.empty(len(events), bool))
        retiming.mark_last(pairs, self._timelines)

    def draw(self, random: "np.random.Generator", bias: int, advance: Advance) -> Reference:
        times = self._timetable.times
        new = Times(np.empty_like(times.start), np.empty_like(times.duration))
        retiming.permute_gaps(self._timelines, times, seeds.for_kernels(random), new)
        advance(1)
        return Reference(self._timetable.retimed(*new), may_overlap=True)
