"""Finding the occurrences of one code in the window scope, by backtracking along its links from each first event.

Events are numbered in order of time, and a *place* is an event's number within the code. The search takes one step
at each level. It lists only the events that it must, and counts the rest once those are chosen:

- a *chord*, an event between two nodes that are known already, by dynamic programming over the events of its link;
- a *fan*, the last events, if they join one known node to nodes that occur nowhere else, from that node's list.

For example, AB-BC-CB-CD-CE lists BC, counts CB as a chord, and then lists CD, since it follows a chord, and has CE as
its fan. Counts stop at `MOST`, so that none wraps around.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, local, prefetch
from tmotif_cli.kernels.lists import LOW, NodeLists, gallop, on_link
from tmotif_cli.kernels.tally import MOST
from tmotif_cli.kernels.visits import AHEAD

NEW_NODE, KNOWN_NODES, CHORD, FAN = range(4)
"""The kinds of step. The first two list events."""
KIND, PLACE, NEAR, SIDE, FAR, EARLIER, LATER, AT_NEAR, VIA, HOP = range(10)
"""The columns of `Program.steps`, as in `MatchStep`."""
NONE = -1
LEVEL, EFFORT, TOTAL, ROWS, WINDOW_END, MARKED, SPENT_BEFORE, CREDITED = range(8)
"""The items of `Walk.status`."""
LETTERS = 9


class MatchStep(NamedTuple):
    kind: int
    place: int
    near: int
    """The letter of a node that is known."""
    side: int
    """0 if that sends the event, or if there are no directions, and 1 if it receives it."""
    far: int
    earlier: int
    later: int
    """The nearest places on each side whose events are chosen by then. `later` may be `NONE`."""
    at_near: int
    """The latest place before this one whose event is chosen and has the near node, or `NONE`."""
    via: int = NONE
    """The level that chose that event, if it brought the near node."""
    hop: int = NONE
    """The hop whose deadline the far node must meet."""


class Program(NamedTuple):
    steps: np.ndarray
    """A row for each `MatchStep`. The first stands for the first event, and a fan is the last."""
    size: int
    levels: int
    """How many steps there are without the fan."""
    fan: int
    """Its number of events."""
    letters: int
    """A bit for each letter but those of the fan's leaves."""
    chords: int
    """A bit for each place that has a chord."""
    ends_in_path: int
    """Whether the last step and a fan of one event are a path, with no chord anywhere and no limit on spacing."""
    both_ways: int
    """Whether the first event counts with its nodes exchanged too. On two nodes that would be the same occurrence."""
    hops: np.ndarray
    """For a cycle, the way back from a node of the first event: rows of (a letter, the side that it has)."""


class Spacing(NamedTuple):
    """Which events may follow each other. The arrays are for each event, or empty if they set no limit."""

    after_window: np.ndarray
    """The first event that starts over Δt after it."""
    after_ties: np.ndarray
    first_tie: np.ndarray
    after_gap: np.ndarray
    within_gap: np.ndarray
    """The first event that starts over the largest gap after it, and the first that starts at most that before it."""
    least_last: int
    """An occurrence must end with this event or a later one."""

    @property
    def is_limited(self) -> bool:
        """Whether more than their order decides which events may follow each other."""
        return bool(len(self.after_ties) or len(self.after_gap))


class Walk(NamedTuple):
    """Where one search stands, so that it can pause. The arrays for each node start as zeros."""

    firsts: np.ndarray
    """The endpoints at which A is to be. In order of link, each search finds much of what it needs in the cache."""
    status: np.ndarray
    at: np.ndarray
    end: np.ndarray
    high: np.ndarray
    """For each level: its next candidate, the end of its list, and the first event that is too late."""
    chosen: np.ndarray
    link_begin: np.ndarray
    link_end: np.ndarray
    """For each place: its event, and for a chord where its candidates lie. A chord's event is any of those."""
    node: np.ndarray
    """For each letter."""
    taken: np.ndarray
    times_seen: np.ndarray
    """For each node: whether a letter stands for it, and scratch."""
    deadline: np.ndarray
    """For each node and hop, the latest event by which it can still get back to the first event, or 0."""
    marked: np.ndarray
    """The items of `deadline` that are set."""
    ways: np.ndarray
    """Scratch for chords: twice the longest list."""
    scanned: int
    """Up to so many events, a list is scanned. In a longer one the events of each known node are looked up."""


class Found(NamedTuple):
    """Room for what is wanted of the occurrences besides their number. The other arrays are empty."""

    sets: np.ndarray
    """Rows of events. It is flat, so that one compiled kernel serves every size."""
    weights: np.ndarray
    """How many occurrences each row stands for."""
    roles: np.ndarray
    """For each node and each of the `LETTERS`, in how many it has that letter. A fan may then have only one event."""
    credited: np.ndarray
    """The items of `roles` that are not 0."""


@kernel
def search(lists: NodeLists, spacing: Spacing, program: Program, walk: Walk, found: Found, pause: int) -> int:
    """Go on until `EFFORT` reaches `pause`, `found` is full, or `TOTAL` is `MOST`. Returns whether all is searched."""
    status, level, rows = walk.status, walk.status[LEVEL], 0
    while status[EFFORT] < pause and status[TOTAL] < MOST:
        status[EFFORT] += 1
        if level == 0:
            if walk.at[0] == len(walk.firsts):
                break
            if not _take_first(lists, spacing, program, walk):
                continue
        elif not _take_next(lists, program, walk, level):
            level -= 1
            continue
        if level + 1 < program.levels:
            level += 1
            _open(lists, spacing, program, walk, level)
            if program.ends_in_path and level + 1 == program.levels:
                _count_paths(lists, spacing, program, walk, level)
            continue
        weight = _count_chords(lists, spacing, program, walk) if program.chords else 1
        if len(found.roles) and weight:
            weight = _credit_roles(lists, spacing, program, walk, found, weight)
        elif program.fan and weight:
            weight = _times(weight, _count_fan(lists, spacing, program, walk))
        status[TOTAL] = _plus(status[TOTAL], weight)
        if len(found.weights) and weight:
            for place in range(program.size):
                found.sets[rows * program.size + place] = walk.chosen[place]
            found.weights[rows] = weight
            rows += 1
            if rows == len(found.weights):
                break
    status[LEVEL], status[ROWS] = level, rows
    return level == 0 and walk.at[0] == len(walk.firsts)


@helper
def _plus(one: int, other: int) -> int:
    return one + min(other, MOST - one)


@helper
def _times(one: int, other: int) -> int:
    if (one | other) >> 31 and other and one > MOST // other:
        return MOST
    return one * other


@helper
def _take_first(lists: NodeLists, spacing: Spacing, program: Program, walk: Walk) -> bool:
    """Choose the next first event, and tell whether an occurrence could begin with it."""
    endpoint, status = walk.firsts[walk.at[0]], walk.status
    walk.at[0] += 1
    ahead = walk.firsts[min(walk.at[0] + AHEAD, len(walk.firsts) - 1)]
    prefetch(spacing.after_window, ahead >> 1)
    prefetch(lists.node, ahead)
    prefetch(lists.following, ahead)
    walk.taken[walk.node[0]] = walk.taken[walk.node[1]] = 0
    walk.chosen[0], walk.node[0], walk.node[1] = endpoint >> 1, lists.node[endpoint], lists.node[endpoint ^ 1]
    walk.taken[walk.node[0]] = walk.taken[walk.node[1]] = 1
    status[WINDOW_END] = spacing.after_window[endpoint >> 1]
    may_count = status[WINDOW_END] > spacing.least_last and endpoint & 1 <= program.both_ways
    if not (may_count and len(program.hops)):
        return may_count
    for at in range(status[MARKED]):
        walk.deadline[walk.marked[at]] = 0
    status[MARKED], status[SPENT_BEFORE] = 0, status[EFFORT]
    begin, end = _way_back(lists, program, walk)
    return begin < end


@helper
def _open(lists: NodeLists, spacing: Spacing, program: Program, walk: Walk, level: int) -> None:
    """Find the candidates of a step."""
    steps = program.steps
    low, high = _range(spacing, program, walk, level)
    if steps[level, KIND] == NEW_NODE:
        walk.at[level], walk.end[level] = _from_near(lists, program, walk, level, low)
        walk.high[level], walk.node[steps[level, FAR]] = high, len(walk.taken) - 1
        if steps[level, HOP] != NONE and not walk.status[MARKED]:
            _set_deadlines(lists, program, walk)
        return
    begin, end = on_link(lists, walk.node[steps[level, NEAR]], walk.node[steps[level, FAR]], low, high)
    walk.link_begin[steps[level, PLACE]], walk.link_end[steps[level, PLACE]] = begin, end
    walk.at[level], walk.end[level] = begin, min(begin + 1, end) if steps[level, KIND] == CHORD else end


@helper
def _take_next(lists: NodeLists, program: Program, walk: Walk, level: int) -> bool:
    """Choose a step's next candidate, if it has one."""
    steps, at, end = program.steps, walk.at[level], walk.end[level]
    if steps[level, KIND] != NEW_NODE:
        if at < end:
            walk.chosen[steps[level, PLACE]], walk.at[level] = lists.by_link[at] & LOW, at + 1
        return at < end
    walk.taken[walk.node[steps[level, FAR]]] = 0
    hop, too_late = steps[level, HOP] if walk.status[MARKED] else NONE, walk.high[level] << 32
    while at < end and lists.by_time[at] < too_late:
        event, far = lists.by_time[at] >> 32, lists.by_time[at] & LOW
        at += 1
        if (hop == NONE or walk.deadline[far * len(program.hops) + hop] > event) and not walk.taken[far]:
            walk.status[EFFORT] += at - walk.at[level]
            walk.chosen[steps[level, PLACE]], walk.node[steps[level, FAR]], walk.at[level] = event, far, at
            walk.taken[far] = 1
            return True
    walk.status[EFFORT] += at - walk.at[level]
    return False


@helper
def _range(spacing: Spacing, program: Program, walk: Walk, level: int) -> tuple[int, int]:
    """The first event that a step may take, and the first that is too late, given those chosen on each side of it."""
    place, earlier, later = program.steps[level, PLACE], program.steps[level, EARLIER], program.steps[level, LATER]
    low, high = _after(spacing, walk.chosen[earlier]), walk.status[WINDOW_END]
    if later != NONE:
        high = spacing.first_tie[walk.chosen[later]] if len(spacing.first_tie) else walk.chosen[later]
    if place == program.size - 1:
        low = max(low, spacing.least_last)
    if len(spacing.after_gap):
        latest = walk.chosen[earlier]
        for _ in range(place - earlier):
            latest = spacing.after_gap[latest] - 1
        high = min(high, latest + 1)
        if later != NONE:
            earliest = walk.chosen[later]
            for _ in range(later - place):
                earliest = spacing.within_gap[earliest]
            low = max(low, earliest)
    return low, max(low, high)


@helper
def _after(spacing: Spacing, event: int) -> int:
    return spacing.after_ties[event] if len(spacing.after_ties) else event + 1


@helper
def _from_near(lists: NodeLists, program: Program, walk: Walk, level: int, low: int) -> tuple[int, int]:
    """Where the list of a step's near node has its events from `low` on."""
    near, side = walk.node[program.steps[level, NEAR]], program.steps[level, SIDE]
    begin, end = lists.bounds[2 * near + side], lists.bounds[2 * near + side + 1]
    if program.steps[level, AT_NEAR] != NONE:
        event = walk.chosen[program.steps[level, AT_NEAR]]
        if program.steps[level, VIA] != NONE:
            begin = lists.onward[walk.at[program.steps[level, VIA]] - 1, side]
        else:
            begin = lists.following[_endpoint_at(lists, event, near), side]
        if low == event + 1:
            return begin, end
    return gallop(lists.by_time, begin, end, low << 32), end


@helper
def _endpoint_at(lists: NodeLists, event: int, node: int) -> int:
    return 2 * event + (lists.node[2 * event] != node)


@helper
def _way_back(lists: NodeLists, program: Program, walk: Walk) -> tuple[int, int]:
    """Where in `by_time` the events lie that could close the cycle."""
    near, side, first = walk.node[program.hops[0, 0]], program.hops[0, 1], walk.chosen[0]
    begin = lists.following[_endpoint_at(lists, first, near), side]
    return begin, gallop(lists.by_time, begin, lists.bounds[2 * near + side + 1], walk.status[WINDOW_END] << 32)


@helper
def _set_deadlines(lists: NodeLists, program: Program, walk: Walk) -> None:
    """Search back from the first event, breadth first. This waits until going forward has cost as much as it would."""
    begin, end = _way_back(lists, program, walk)
    if end - begin > walk.scanned + walk.status[EFFORT] - walk.status[SPENT_BEFORE]:
        return
    _mark(lists, program, walk, 0, begin, end)
    done = 0
    while done < walk.status[MARKED]:
        node, hop = walk.marked[done] // len(program.hops), walk.marked[done] % len(program.hops) + 1
        if hop == len(program.hops):
            break
        number = 2 * node + program.hops[hop, 1]
        end = lists.bounds[number + 1]
        begin = gallop(lists.by_time, lists.bounds[number], end, walk.chosen[0] + 1 << 32)
        too_late = np.int64(walk.deadline[walk.marked[done]]) << 32
        _mark(lists, program, walk, hop, begin, gallop(lists.by_time, begin, end, too_late))  # type: ignore[arg-type]
        done += 1


@helper
def _mark(lists: NodeLists, program: Program, walk: Walk, hop: int, begin: int, end: int) -> None:
    walk.status[EFFORT] += end - begin
    for at in range(begin, end):
        item = (lists.by_time[at] & LOW) * len(program.hops) + hop
        walk.marked[walk.status[MARKED]] = item
        walk.status[MARKED] += walk.deadline[item] == 0
        walk.deadline[item] = max(walk.deadline[item], lists.by_time[at] >> 32)


@helper
def _count_paths(lists: NodeLists, spacing: Spacing, program: Program, walk: Walk, level: int) -> None:
    """Take the last step's candidates with their fans in one loop. This is only for speed."""
    items, side = lists.by_time, program.steps[level + 1, SIDE]
    at, end, too_late, count = walk.at[level], walk.end[level], walk.status[WINDOW_END], 0
    while at < end and items[at] >> 32 < too_late:
        far = items[at] & LOW
        if not walk.taken[far]:
            begin, stop = lists.onward[at, side], lists.bounds[2 * far + side + 1]
            if items[at] >> 32 < spacing.least_last:
                begin = gallop(items, begin, stop, spacing.least_last << 32)
            count += _count_leaves(lists, program, walk, far, begin, stop, too_late)
        at += 1
    walk.status[EFFORT] += at - walk.at[level]
    walk.status[TOTAL], walk.at[level] = _plus(walk.status[TOTAL], count), at


@helper
def _count_fan(lists: NodeLists, spacing: Spacing, program: Program, walk: Walk) -> int:
    level = program.levels
    low, high = _range(spacing, program, walk, level)
    begin, end = _from_near(lists, program, walk, level, low)
    if program.fan > 1:
        end = gallop(lists.by_time, begin, end, high << 32)
        count = _count_choices(lists, walk, begin, end, program.fan)
        if low < spacing.least_last and 0 < count < MOST:
            end = gallop(lists.by_time, begin, end, spacing.least_last << 32)
            count -= _count_choices(lists, walk, begin, end, program.fan)
        return count
    return _count_leaves(lists, program, walk, walk.node[program.steps[level, NEAR]], begin, end, high)


@helper
def _count_leaves(lists: NodeLists, program: Program, walk: Walk, near: int, begin: int, end: int, high: int) -> int:
    """How many of a list's events before `high` have a new node."""
    items, count = lists.by_time, 0
    if begin + walk.scanned >= end or items[begin + walk.scanned] >= high << 32:
        while begin < end and items[begin] < high << 32:
            count += 1 - walk.taken[items[begin] & LOW]
            begin += 1
        return count
    low, stop = items[begin] >> 32, gallop(items, begin + walk.scanned, end, high << 32)
    for letter in range(LETTERS):
        if program.letters >> letter & 1 and letter != program.steps[program.levels, NEAR]:
            far = walk.node[letter]
            source, target = (far, near) if program.steps[program.levels, SIDE] else (near, far)
            first, last = on_link(lists, source, target, low, high)
            count -= last - first
    return count + stop - begin


@helper
def _credit_roles(lists: NodeLists, spacing: Spacing, program: Program, walk: Walk, found: Found, weight: int) -> int:
    """Credit the known nodes and each leaf, which stands for `weight` occurrences. Returns how many they are in all."""
    if program.fan:
        low, high = _range(spacing, program, walk, program.levels)
        at, end = _from_near(lists, program, walk, program.levels, low)
        leaves, letter = 0, program.steps[program.levels, FAR]
        while at < end and lists.by_time[at] < high << 32:
            if not walk.taken[lists.by_time[at] & LOW]:
                _credit(walk, found, lists.by_time[at] & LOW, letter, weight)
                leaves += 1
            at += 1
        walk.status[EFFORT] += leaves
        weight = _times(weight, leaves)
    for letter in range(LETTERS):
        if program.letters >> letter & 1 and weight:
            _credit(walk, found, walk.node[letter], letter, weight)
    return weight


@helper
def _credit(walk: Walk, found: Found, node: int, letter: int, amount: int) -> None:
    item = node * LETTERS + letter
    if not found.roles[item]:
        found.credited[walk.status[CREDITED]] = item
        walk.status[CREDITED] += 1
    found.roles[item] = _plus(found.roles[item], amount)


@helper
def _count_choices(lists: NodeLists, walk: Walk, begin: int, end: int, size: int) -> int:
    """The ways to choose `size` events of a list with distinct new nodes: an elementary symmetric polynomial."""
    walk.status[EFFORT] += end - begin
    ways = local()
    for chosen in range(size + 1):
        ways[chosen] = chosen == 0
    for at in range(begin, end):
        walk.times_seen[lists.by_time[at] & LOW] += 1
    for at in range(begin, end):
        far = lists.by_time[at] & LOW
        events, walk.times_seen[far] = walk.times_seen[far], 0
        if events and not walk.taken[far]:
            for chosen in range(size, 0, -1):
                ways[chosen] = _plus(ways[chosen], _times(ways[chosen - 1], events))
    return ways[size]


@helper
def _count_chords(lists: NodeLists, spacing: Spacing, program: Program, walk: Walk) -> int:
    """Chords that follow each other form a run. Runs have chosen events between them, so their counts multiply."""
    count, place = 1, 1
    while place < program.size and count:
        stop = place
        while program.chords >> stop & 1:
            stop += 1
        if stop > place:
            count = _times(count, _count_run(lists, spacing, program, walk, place, stop))
        place = stop + 1
    return count


@helper
def _count_run(lists: NodeLists, spacing: Spacing, program: Program, walk: Walk, first: int, stop: int) -> int:
    """The ways to choose the chords from place `first` up to `stop`, found for each event from those of the last place.

    Under a largest gap these are sums over a sliding window. That is kept as a queue of two stacks, since a sum that
    has stopped at `MOST` cannot be subtracted from.
    """
    links, ways, half = lists.by_link, walk.ways, len(walk.ways) // 2
    old, size, offset = 0, 0, 0
    for place in range(first, stop):
        begin, end = walk.link_begin[place], walk.link_end[place]
        link, low, high = links[begin] >> 32 << 32, 0, LOW
        if place == first:
            low = _after(spacing, walk.chosen[place - 1])
            high = spacing.after_gap[walk.chosen[place - 1]] if len(spacing.after_gap) else high
        if place + 1 == stop and stop < program.size:
            later = walk.chosen[stop]
            low = max(low, spacing.within_gap[later]) if len(spacing.within_gap) else low
            high = min(high, spacing.first_tie[later] if len(spacing.first_tie) else later)
        begin = gallop(links, begin, end, link | low)
        end = gallop(links, begin, end, link | high) if high < LOW else end
        if first + 1 == stop or begin == end:
            return end - begin
        walk.status[EFFORT] += end - begin
        left = middle = right = newer = 0
        for at in range(begin, end):
            event = links[at] & LOW
            while right < size and _after(spacing, links[old + right] & LOW) <= event:
                newer = _plus(newer, ways[offset + right])
                right += 1
            while len(spacing.after_gap) and left < right and spacing.after_gap[links[old + left] & LOW] <= event:
                left += 1
            if left > middle:
                for back in range(offset + right - 2, offset + left - 1, -1):
                    ways[back] = _plus(ways[back], ways[back + 1])
                middle, newer = right, 0
            older = ways[offset + left] if left < middle else 0
            ways[half - offset + at - begin] = 1 if place == first else _plus(older, newer)
        old, size, offset = begin, end - begin, half - offset
    count = 0
    for at in range(size):
        count = _plus(count, ways[offset + at])
    return count
