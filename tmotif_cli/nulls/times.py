"""The paper's time shuffle, on events whose nodes are numbered from 0."""

from collections.abc import Callable
from math import gcd

import numpy as np

from tmotif_cli.errors import TmotifError
from tmotif_cli.kernels import switches
from tmotif_cli.kernels.switches import Schedules, Slots

MOST_EVENTS = 2**31 - 1

_DRAWS_AT_ONCE = 1 << 20
_FEWEST_DRAWS = 1 << 21
_LOWEST_RATE = 1e-3


def make_slots(times: np.ndarray, types: np.ndarray | None, allow_overlaps: bool) -> Slots:
    """`times` has rows of (start, end), and `types` a small integer for each."""
    resolution = 0
    for at in range(0, len(times), _DRAWS_AT_ONCE):
        resolution = gcd(resolution, int(np.gcd.reduce(times[at : at + _DRAWS_AT_ONCE].ravel() - times[0, 0])))
    by_type, offsets = np.empty(0, np.int32), np.empty(0, np.int64)
    if types is not None:
        by_type = np.argsort(types, kind="stable").astype(np.int32)
        offsets = np.searchsorted(types[by_type], np.arange(int(types.max(initial=0)) + 2, dtype=types.dtype))
    return Slots(times, 0 if allow_overlaps else switches.overlap_reach(times), resolution or 1, by_type, offsets)


def shuffle_times(
    slots: Slots, nodes: np.ndarray, bias: int, wanted: int, seed: int, advance: Callable[[float], object]
) -> int:
    """Make `wanted` switches among the rows (source, target) of `nodes`, and return how many tries it took."""
    if not wanted:
        return 0
    schedules = Schedules(nodes, np.empty(int(nodes.max()) + 2, np.uint32), np.empty(nodes.size, np.int32))
    switches.fill_schedules(schedules)
    tries, scores, accepted = np.zeros(2, np.int64), np.empty(bias), 0
    while accepted < wanted:
        tries[1] = tries[0] + _DRAWS_AT_ONCE // bias
        made = switches.switch(slots, schedules, bias, seed, tries, wanted - accepted, scores)
        accepted += made
        advance(made)
        if accepted < wanted and tries[0] * bias >= _FEWEST_DRAWS and accepted < _LOWEST_RATE * tries[0]:
            advice = "use more events, or --overlaps keep" if slots.reach and len(nodes) > 1 else "use more events"
            raise TmotifError(
                f"these events allow almost no switch: {accepted:,} of {tries[0]:,} tries succeeded; {advice}"
            )
    return int(tries[0])
