"""The window scope against brute force, and against known counts."""

import csv
import json
import operator
import pickle
import random
from collections import Counter
from contextlib import contextmanager

import numpy as np
import oracle
import pyarrow as pa
import pytest
import window_oracle
from cases import as_table, counts, event_lists, kinds, policies, slicings, windows
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Event

from tmotif_cli import enumerate_motifs
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.scope import Batch, Slice, Watermark, Work
from tmotif_cli.engine.window import SCOPE, segments
from tmotif_cli.events import node_keys
from tmotif_cli.motifs.typed import format_event_types, format_node_types
from tmotif_cli.options.counting import Counting
from tmotif_cli.results.tables import motif_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def count(events, dt, **options):
    table = events if isinstance(events, pa.Table) else as_table(events)
    return enumerate_motifs(table, dt, scope="window", time_unit="s", **options)


def summary(table):
    return json.loads(table.schema.metadata[b"tmotif"])


@contextmanager
def tiny_segments(wanted=True):
    with pytest.MonkeyPatch.context() as patch:
        tiny = {"SHORTEST": 1, "LONGEST": 4, "WINDOWS_IN_A_SEGMENT": 0, "MOST_CELLS": 1}
        for name, value in tiny.items() if wanted else ():
            patch.setattr(segments, name, value)
        yield


@settings(max_examples=70)
@given(event_lists(24), st.sets(windows, min_size=1, max_size=2), policies, slicings, st.booleans())
def test_counts_with_ties_and_gaps_of_exactly_dt(events, dts, overlaps, slicing, tiny):
    with tiny_segments(tiny):
        table = count(events, dts, overlaps=overlaps, **slicing)
    kept = oracle.prepare(events, overlaps)
    assert {dt: counts(table, dt) for dt in dts} == {dt: window_oracle.count(kept, dt) for dt in dts}
    assert summary(table)["events"] == len(kept)


@settings(max_examples=30)
@given(event_lists(12, ordered=False), windows, policies, slicings, kinds, st.integers(1, 3), st.none() | windows)
def test_kinds_sizes_and_trim(events, dt, overlaps, slicing, kind, max_events, trim):
    table = count(events, dt, overlaps=overlaps, max_events=max_events, trim=trim, **kind, **slicing)
    assert counts(table) == window_oracle.count(oracle.prepare(events, overlaps), dt, max_events, trim, **kind)


@settings(max_examples=40)
@given(event_lists(24), windows, slicings, st.booleans(), st.randoms(use_true_random=False))
def test_strict_ties_give_the_same_counts_in_any_order_of_the_rows(events, dt, slicing, tiny, draw):
    events = [event._replace(time=event.time // 3) for event in events]
    with tiny_segments(tiny):
        table = count(draw.sample(events, len(events)), dt, ties="strict", **slicing)
    assert counts(table) == window_oracle.count(oracle.prepare(events, "keep"), dt, ties="strict")


@pytest.mark.parametrize("seed", range(12))
def test_types_and_periods(seed):
    draw = random.Random(seed)
    rows = [(draw.randrange(-20, 20) * 600, *draw.sample(range(5), 2), 0, draw.choice("xy")) for _ in range(30)]
    events = oracle.prepare([Event(*row) for row in rows], "keep")
    typed, types, by = seed % 2 == 1, {0: "f", 1: "f", 2: "m", 3: "m"} if seed % 3 else None, seed % 4 < 2
    options = {"event_type": "type" if typed else None, "node_types": types, "by": "hour-of-day" if by else None}
    with tiny_segments(seed > 7):
        table = count(events, 5400, undirected=seed == 5, chunk_size=draw.choice((3, 100)), **options)
    expected = Counter()
    for subgraph in window_oracle.subgraphs(events, 5400):
        (code, of_nodes, of_events), _ = oracle.name(subgraph, undirected=seed == 5, node_types=types, typed=typed)
        hour = subgraph[0].time // 3600 % 24 if by else None
        expected[code, hour, format_node_types(of_nodes), format_event_types(of_events)] += 1
    found = {
        (row["motif"], row.get("period"), row.get("node_types", ""), row.get("event_types", "")): row["count"]
        for row in table.to_pylist()
    }
    assert found == expected
    assert summary(table).get("nodes_without_type") == (1 if types else None)


@pytest.mark.parametrize("nodes", [3, 5, 9])
def test_cliques_with_many_triangles_on_each_link(nodes):
    draw = random.Random(nodes)
    events = oracle.prepare([Event(draw.randrange(100), *draw.sample(range(nodes), 2)) for _ in range(300)], "keep")
    for ties in ("order", "strict"):
        table = count(events, 4, chunk_size=100 * nodes - 280, ties=ties)
        assert counts(table) == window_oracle.count(events, 4, ties=ties)


def test_text_ids_whose_hashes_collide(monkeypatch):
    exact = node_keys.node_keys
    monkeypatch.setattr(node_keys, "node_keys", lambda ids, salt=0: exact(ids, salt) if salt else exact(ids) % 2)
    draw = random.Random(1)
    events = [Event(time, *draw.sample("abcdef", 2)) for time in range(30)]
    assert counts(count(events, 6, chunk_size=10)) == window_oracle.count(events, 6)


def test_a_pickled_slice_counts_the_subgraphs_that_end_in_it():
    events = [Event(time, *pair) for time, pair in enumerate([(1, 2), (2, 3), (1, 3), (3, 1), (2, 1), (1, 2)])]
    batch = pa.record_batch(dict(zip(("start", "source", "target"), map(list, zip(*events)))))
    work = Work(Plan(Counting((3,), "window")), 10)
    function, part = pickle.loads(
        pickle.dumps((SCOPE.count_slice, Slice([batch[4:]], [batch[:2], batch[2:4]], Watermark())))
    )
    found = counts(motif_table(pickle.loads(pickle.dumps(function(part, work))), work.plan))
    assert found == window_oracle.count(events, 3) - window_oracle.count(events[:4], 3)


@pytest.mark.parametrize("dt", [0, 30, 300, 10**6])
def test_slices_hold_a_few_windows_and_the_work_is_linear(dt):
    batch = pa.record_batch({"start": np.arange(4000)})
    plan, tens = Plan(Counting((dt,))), [batch[at : at + 10] for at in range(0, 4000, 10)]
    batches = (Batch(ten, 10, 10 * at, Watermark(10 * at + 9), SCOPE.tail(ten, plan)) for at, ten in enumerate(tens))
    parts = list(SCOPE.cut(batches, plan, operator.call))
    starts = [pa.concat_batches([*part.halo, *part.events])["start"].to_numpy() for part in parts]
    sizes = [np.count_nonzero(own >= part.events[0]["start"][0].as_py() - dt) for own, part in zip(starts, parts)]
    assert all(len(own) <= size + 10 for own, size in zip(starts, sizes))
    assert pa.concat_batches([events for part in parts for events in part.events]) == batch
    assert max(sizes) <= 3 * (dt + 1) + 10
    assert sum(sizes) <= 1.5 * len(batch)


def test_college_messages(shared):
    with open(shared / "expected" / "college_msg.dt3600.k3.window.csv") as file:
        expected = {row["motif"]: int(row["count"]) for row in csv.DictReader(file)}
    for chunk_size in (1000, 1 << 19):
        table = enumerate_motifs(shared / "data" / "college_msg.txt", 3600, scope="window", chunk_size=chunk_size)
        assert counts(table) == expected
    assert len(expected) == 1 + 6 + 36
    assert set(table["scope"].to_pylist()) == {"window"}
