"""Small, crowded sets of events, and ways to hand them to the product."""

from collections import Counter

import pyarrow as pa
from hypothesis import strategies as st
from oracle import Event


@st.composite
def event_lists(draw, most=14, ordered=True):
    """Few nodes and short gaps, so that ties, overlaps and gaps of exactly Δt are common."""
    nodes = st.integers(0, draw(st.integers(2, 7)))
    durations = st.sampled_from(draw(st.sampled_from([(0,), (0, 0, 1, 2, -1), (0, 0, 0, 1, 3, 9, 40)])))
    gaps = st.sampled_from((0, 1, 1, 2, 2, 3, 5, 9))
    rows = st.tuples(gaps, nodes, nodes, durations, st.sampled_from(("call", "sms")))
    time, events = draw(st.sampled_from((0, -20, 1_700_000_000))), []
    for gap, *rest in draw(st.lists(rows, min_size=draw(st.sampled_from((0, most // 2, most - 2))), max_size=most)):
        time += gap
        events.append(Event(time, *rest))
    if draw(st.booleans()):
        events = [e._replace(source=f"n{e.source}", target=f"n{e.target}") for e in events]
    return events if ordered else draw(st.permutations(events))


windows = st.sampled_from((0, 1, 2, 3, 5, 9, 30))
policies = st.sampled_from(("drop", "keep"))
slicings = st.fixed_dictionaries({"chunk_size": st.sampled_from((1, 2, 3, 5, 8, 100)), "jobs": st.integers(1, 3)})
KINDS = [
    {"order": "total", "undirected": False},
    {"order": "flow", "undirected": False},
    {"order": "directed-flow", "undirected": False},
    {"order": "total", "undirected": True},
    {"order": "flow", "undirected": True},
]
kinds = st.sampled_from(KINDS)


def as_table(events):
    node = pa.string() if events and isinstance(events[0].source, str) else pa.int64()
    schema = pa.schema(zip(Event._fields, (pa.int64(), node, node, pa.int64(), pa.string())))
    return pa.Table.from_pylist([event._asdict() for event in events], schema)


def as_events(table):
    return [Event(**row) for row in table.to_pylist()]


def counts(table, dt=None):
    found = Counter()
    for row in table.to_pylist():
        if dt is None or row["dt"] == dt:
            found[row["motif"]] += row["count"]
    return found


def name_in(row):
    def types(column):
        return tuple(entry.split(":")[1] for entry in row[column].split("|")) if column in row else ()

    return row["motif"], types("node_types"), types("event_types")
