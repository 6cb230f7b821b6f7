"""`times`: the paper's time shuffle, a Markov chain of switches between events of the same type.

It keeps the network, its weights and the slots, and makes no overlap. With a bias it also keeps some burstiness.
"""

from collections.abc import Callable, Iterator
from functools import partial
from math import ceil

import numpy as np
import pyarrow as pa

from tmotif_cli.errors import TmotifError
from tmotif_cli.kernels import biased, switches, unbiased
from tmotif_cli.kernels.numbering import common_divisor
from tmotif_cli.kernels.switches import Schedules, Slots
from tmotif_cli.kernels.unbiased import LongSlots
from tmotif_cli.nulls import seeds
from tmotif_cli.nulls.grouping import grouped
from tmotif_cli.nulls.model import Cost, Effort, Footprint, Model, Original, Reference
from tmotif_cli.nulls.numbering import as_rows, number_types, placed, with_columns
from tmotif_cli.nulls.parties import Parties, number_nodes
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime.arrays import column, numbers
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.progress import Advance

_DRAWS_AT_ONCE = 1 << 20
_FEWEST_DRAWS = 1 << 21
_LOWEST_RATE = 1e-3
_SAMPLED_SLOTS = 4096


class TimeShuffle(Model):
    footprint = Footprint(shared=16, each=18, types=8)
    cost = Cost(shared=150, each=30, switch=160, candidate=50)
    unit = " switches"

    def __init__(self, original: Original, shuffling: Shuffling, context: Context) -> None:
        super().__init__(original, shuffling, context)
        self.steps = ceil(shuffling.switches_per_event * self.prepared.size)
        self._keep_nodes_on_disk(original, context)
        times = as_rows(self.prepared, "start", "end")
        types = number_types(self.prepared).codes if original.reading.event_type else None
        self._slots = make_slots(times, types, original.reading.overlap_policy == "keep")

    def draw(self, random: "np.random.Generator", bias: int, advance: Advance) -> Reference:
        pairs = self._original_pairs()
        tries = shuffle_times(self._slots, pairs, bias, self.steps, seeds.for_kernels(random), advance)

        def events() -> Iterator[pa.RecordBatch]:
            for rows, batch in placed(self.prepared):
                yield with_columns(batch, Parties(pairs, self._ids).in_order(rows))

        return Reference(events, effort=Effort(self.steps, tries))

    def _keep_nodes_on_disk(self, original: Original, context: Context) -> None:
        """Each chain changes its own copy of the pairs, so none need stay in memory."""
        nodes = number_nodes(self.prepared, original.needs_ids)
        self._pairs = context.spool()
        for at in range(0, self.prepared.size + 1, _DRAWS_AT_ONCE):
            words = nodes.pairs[at : at + _DRAWS_AT_ONCE].ravel().view(np.int64).copy()
            self._pairs.add(pa.RecordBatch.from_arrays([column(words)], ["pair"]))
        self._ids = nodes.ids

    def _original_pairs(self) -> np.ndarray:
        words, first = np.empty(self.prepared.size, np.int64), 0
        for batch in self._pairs.batches():
            words[first : first + len(batch)] = numbers(batch["pair"])
            first += len(batch)
        return words.view(np.int32).reshape(-1, 2)


def make_slots(times: np.ndarray, types: np.ndarray | None, allow_overlaps: bool) -> Slots:
    """`times` has rows of (start, end), and `types` a small integer for each."""
    resolution = common_divisor(times.ravel(), times[0, 0], 0) if len(times) else 0
    by_type, offsets = (np.empty(0, np.int32), np.empty(0, np.int64)) if types is None else grouped(types)
    return Slots(times, 0 if allow_overlaps else switches.overlap_reach(times), resolution or 1, by_type, offsets)


def shuffle_times(slots: Slots, nodes: np.ndarray, bias: int, wanted: int, seed: int, advance: Advance) -> int:
    """Make `wanted` switches among the rows (source, target) of `nodes`, and return how many tries it took."""
    if not wanted:
        return 0
    switch, tries, accepted = _chain(slots, nodes, bias, seed), np.zeros(2, np.int64), 0
    while accepted < wanted:
        tries[1] = tries[0] + _DRAWS_AT_ONCE // bias
        made = switch(tries, wanted - accepted)
        accepted += made
        advance(made)
        if accepted < wanted and tries[0] * bias >= _FEWEST_DRAWS and accepted < _LOWEST_RATE * tries[0]:
            advice = "use more events, or --overlaps keep" if slots.reach and len(nodes) > 1 else "use more events"
            raise TmotifError(
                f"these events allow almost no switch: {accepted:,} of {tries[0]:,} tries succeeded; {advice}"
            )
    return int(tries[0])


def _chain(slots: Slots, nodes: np.ndarray, bias: int, seed: int) -> Callable[[np.ndarray, int], int]:
    entries = np.zeros(nodes.size + unbiased.LANES, np.int32)
    schedules = Schedules(nodes, np.empty(int(nodes.max()) + 2, np.uint32), entries)
    switches.fill_schedules(schedules)
    if bias > 1:
        return partial(biased.switch, slots, schedules, biased.scratch_for(bias), seed)
    long = _long_slots(slots)
    unbiased.mark_long_slots(schedules, long)
    return partial(unbiased.switch, slots, schedules, long, seed)


def _long_slots(slots: Slots) -> LongSlots:
    """With the usual reach that leaves the fewest slots near each other. Any would give the same switches."""

    def overlap_beyond(reach: int, every: int = 1) -> np.ndarray:
        earlier, later = slots.times[: -reach - 1 : every], slots.times[reach + 1 :: every]
        return (earlier[:, 1] > later[:, 0]) | (earlier[:, 0] == later[:, 0])

    def mean_reach(usual: int) -> float:
        long = overlap_beyond(usual, 1 + len(slots.times) // _SAMPLED_SLOTS)
        return usual + slots.reach * np.count_nonzero(long) / max(1, len(long))

    usual = min((slots.reach >> halvings for halvings in range(32)), key=mean_reach)
    bits = np.zeros(len(slots.times) // 8 + 1, np.uint8)
    packed = np.packbits(overlap_beyond(usual), bitorder="little")
    bits[: len(packed)] = packed
    return LongSlots(usual, bits)
