"""`link-shift`: each link's whole timeline moves by its own number of steps, round a circle.

A link is an unordered pair of nodes. The period P is the smallest whole number of steps that exceeds last start −
first start. Each link draws k uniformly from 0 to P ÷ step − 1, and a start becomes first + (start − first +
k × step) mod P.

It keeps the network, its weights, each start's place within a step (with steps of a day, the daily rhythm), and each
link's bursts and call-backs. It may make overlaps.
"""

from copy import copy

import numpy as np
import pyarrow as pa

from tmotif_cli.cells import ids
from tmotif_cli.errors import TmotifError
from tmotif_cli.kernels import retiming
from tmotif_cli.nulls import seeds
from tmotif_cli.nulls.model import Cost, Footprint, Model, Original, Reference
from tmotif_cli.nulls.parties import hold_parties
from tmotif_cli.nulls.timetable import BATCH_ROWS, Clock, Timetable
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.options.spans import format_span
from tmotif_cli.runtime.arrays import column
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.progress import Advance


class LinkShift(Model):
    footprint = Footprint(shared=24, each=12, types=1)
    cost = Cost(shared=40, each=40)

    def __init__(self, original: Original, shuffling: Shuffling, context: Context) -> None:
        super().__init__(original, shuffling, context)
        step = shuffling.step
        clock = Clock(self.prepared, step)
        self._step, self._steps = step // clock.tick, (clock.last - clock.first) // step + 1
        if self._steps == 1 and self.prepared.size:
            raise TmotifError(
                f"the starts span {format_span(clock.last - clock.first)} s, less than one --shift-step of "
                f"{format_span(step)} s, so no link could move; give a shorter --shift-step, or use --model permutation"
            )
        parties = hold_parties(self.prepared, needs_ids=True)
        self._pairs, self._integers = parties.pairs, _as_integers(parties.ids)
        parties = parties if original.needs_ids else parties._replace(ids=None)
        self._timetable = Timetable(original, parties, clock, clock.first + self._steps * step)
        self.style = copy(self.style)
        shift = column(np.array([step]))
        self.style.see(pa.RecordBatch.from_arrays([shift, shift], ["start", "end"]))  # It may be finer than the times.

    def draw(self, random: "np.random.Generator", bias: int, advance: Advance) -> Reference:
        starts, seed = self._timetable.times.start, seeds.for_kernels(random)
        shifted = np.empty_like(starts)
        for first in range(0, len(starts), BATCH_ROWS):
            rows = slice(first, first + BATCH_ROWS)
            pairs = self._pairs[rows] if self._integers is None else self._integers[self._pairs[rows]]
            retiming.shift_links(pairs, starts[rows], self._step, self._steps, seed, shifted[rows])
        advance(1)
        return Reference(self._timetable.retimed(shifted), may_overlap=True)


def _as_integers(text: pa.Array | None) -> np.ndarray | None:
    """A link's draw follows from its ids. Text that spells integers must give what those integers do."""
    if text is None:
        return None
    usable, integers = ids.integer_ids(text)
    return integers if usable.all() else None
