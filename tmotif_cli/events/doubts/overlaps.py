"""Why so many events were dropped as overlaps, from a sample of consecutive events."""

from collections import Counter
from collections.abc import Iterator
from statistics import median
from typing import Any, NamedTuple

import pyarrow as pa

from tmotif_cli.events.doubts import Doubt
from tmotif_cli.events.naming import spelled
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.spans import UNITS

MOST_DROPPED = 0.05
_ACCEPT = "or --overlaps drop to accept the loss"


class _Event(NamedTuple):
    start: int
    end: int
    source: Any
    target: Any
    type: str | None = None


def doubt_about_overlaps(share: float, sample: pa.RecordBatch | None, reading: Reading) -> Doubt:
    """`sample` holds ordered events as they were before any was dropped."""
    events = [] if sample is None else _events(sample, reading)
    in_minutes = all(event.start % UNITS["m"] == 0 for event in events)
    repeats, others, at_node = 0, 0, Counter[Any]()
    for event, blockers in _dropped(events):
        if any(other[2:] == event[2:] for other in blockers.values()):
            repeats += 1
            continue
        others += 1
        together = [other for other in blockers.values() if other.start == event.start]
        if not any(in_minutes or other.source == event.source for other in together):
            at_node.update(blockers.keys())
    busy = _busy_nodes(events, at_node, others)
    at_busy = sum(at_node[node] for node in busy)

    lost = f"{share:.0%} of the events were dropped as overlaps"
    if repeats and repeats >= max(at_busy, others - at_busy):
        cause = "mostly rows with the same parties as the one before, such as the two sides or the legs of one call"
        return Doubt(f"{lost}, {cause}; give --merge 0 to join them, {_ACCEPT}")
    if 2 * at_busy > others:
        remedy = f"if it is voicemail or a switchboard, leave it out with --ignore-node, or give {_ACCEPT[3:]}"
        return Doubt(f"{lost}, mostly at node {busy[0]}; {remedy}", f"{lost}, mostly at one busy node; {remedy}")
    cause = "as happens with broadcasts, contacts in groups and times cut to minutes"
    return Doubt(f"{lost}, {cause}; give --overlaps keep to count them, {_ACCEPT}")


def _events(sample: pa.RecordBatch, reading: Reading) -> list[_Event]:
    columns = [sample["start"], sample["end"], spelled(sample["source"], reading), spelled(sample["target"], reading)]
    columns += [sample["type"]] if "type" in sample.schema.names else []
    return [_Event(*cells) for cells in zip(*(array.to_pylist() for array in columns))]


def _dropped(events: list[_Event]) -> Iterator[tuple[_Event, dict[Any, _Event]]]:
    """Each dropped event, and by node the kept events that it overlaps."""
    latest: dict[Any, _Event] = {}
    for event in events:
        before = {node: latest[node] for node in (event.source, event.target) if node in latest}
        blockers = {
            node: other for node, other in before.items() if other.end > event.start or other.start == event.start
        }
        if blockers:
            yield event, blockers
        else:
            latest[event.source] = latest[event.target] = event


def _busy_nodes(events: list[_Event], at_node: Counter[Any], drops: int) -> list[Any]:
    """The few nodes, each far busier than most, at which a good part of the drops happened."""
    if not at_node:
        return []
    degrees = Counter(node for event in events for node in (event.source, event.target))
    usual = median(degrees.values())
    return [node for node, count in at_node.most_common(3) if 5 * count >= drops and degrees[node] >= 3 * usual]
