"""The prefilter on sparse logs, where most events are isolated or in lone pairs, and where its hashes collide."""

import json
import random
from collections import Counter

import numpy as np
import oracle
import pyarrow as pa
import pytest
from cases import as_table, counts, name_in
from oracle import Event

from tmotif_cli import enumerate_motifs, maximal_motifs
from tmotif_cli.engine.components.stitcher import Stitcher
from tmotif_cli.events import node_keys
from tmotif_cli.events.prefilter import Prefilter
from tmotif_cli.kernels import components

pytestmark = pytest.mark.filterwarnings("ignore:.* were dropped as overlaps")

DT = 10
ANALYSES = ((enumerate_motifs, "valid"), (maximal_motifs, "maximal"))


def _alike(hashed, number):
    """Integers with the same 32-bit hash for each `hashed`."""
    key = ((hashed * 2654435761 % 2**32) << 32 | number) * pow(int(components._GOLDEN), -1, 2**64)
    return (key + 2**63) % 2**64 - 2**63


NAMES = {
    "integers": int,
    "colliding": lambda node: _alike(node // 3, node),
    "text": lambda node: "n" * (node % 40) + str(node),
}


def sparse(seed, name=int, size=150):
    dice, time, events = random.Random(seed), 0, []
    nodes = dice.choice((12, 40, 150))
    for _ in range(size):
        time += dice.choice((0, 1, 2, 5, DT, DT + 1))
        parties = dice.sample(range(nodes), 2)
        if events and dice.random() < 0.3:
            earlier = dice.choice(events[-3:])
            parties = dice.sample(sorted({earlier.source, earlier.target, parties[0]}), 2)
        events.append(Event(time, *parties, dice.choice((0, 0, 0, 1, 4, 60))))
    return [event._replace(source=name(event.source), target=name(event.target)) for event in events]


def as_batch(events):
    sides = {side: [getattr(event, side) for event in events] for side in ("source", "target")}
    return pa.record_batch({"start": [e.time for e in events], "end": [e.end for e in events]} | sides)


def check(events, seed):
    dice = random.Random(seed)
    overlaps, dts, most = dice.choice(("drop", "keep")), dice.choice(([DT], [2, DT])), dice.choice((1, 2, 3))
    options = {"overlaps": overlaps, "max_events": most, "chunk_size": dice.choice((16, 50, 1000))}
    kept = oracle.prepare(events, overlaps)
    for analysis, scope in ANALYSES:
        table = analysis(as_table(events), dts, **options)
        assert [counts(table, dt) for dt in dts] == [oracle.count(kept, dt, most, scope) for dt in dts]


@pytest.mark.parametrize("ids", NAMES)
@pytest.mark.parametrize("seed", range(8))
def test_sparse_logs(ids, seed):
    check(sparse(seed, NAMES[ids], 60), seed)


@pytest.mark.parametrize("ids", NAMES)
@pytest.mark.parametrize("seed", range(4))
def test_typed_loners(ids, seed):
    dice, (analysis, scope) = random.Random(seed), ANALYSES[seed % 2]
    events = [event._replace(type=dice.choice(("call", "sms"))) for event in sparse(seed, NAMES[ids], 60)]
    types = {node: dice.choice("fm") for node in map(NAMES[ids], range(150)) if dice.random() < 0.8}
    table = analysis(as_table(events), DT, max_events=3, chunk_size=25, node_types=types, event_type="type")
    kept = oracle.prepare(events)
    names = (oracle.name(s, node_types=types, typed=True)[0] for s in oracle.subgraphs(kept, DT, 3, scope))
    assert {name_in(row): row["count"] for row in table.to_pylist()} == Counter(names)
    untyped = {node for event in kept for node in event.nodes} - types.keys()
    assert json.loads(table.schema.metadata[b"tmotif"])["nodes_without_type"] == len(untyped)


@pytest.mark.parametrize("values", [2, 16])
@pytest.mark.parametrize("seed", range(4))
def test_text_that_collides_makes_no_pair(monkeypatch, seed, values):
    real = node_keys.hash_text

    def collide_once(text, salt, out):
        real(text, salt, out)
        out &= -1 if salt else values - 1

    monkeypatch.setattr(node_keys, "hash_text", collide_once)
    check([event._replace(time=4 * event.time) for event in sparse(seed, NAMES["text"], 60)], seed)


def test_an_event_whose_two_ids_collide(monkeypatch):
    real = node_keys.hash_text
    monkeypatch.setattr(node_keys, "hash_text", lambda text, salt, out: real(text, salt, out) if salt else out.fill(0))
    events = [Event(0, "a", "b"), Event(1, "b", "c"), Event(100, "x", "y")]
    assert counts(enumerate_motifs(as_table(events), DT)) == {"AB": 3, "AB-BC": 1}


@pytest.mark.parametrize("scale", [1, 10**9, 10**15])
def test_only_larger_components_are_left_to_link(scale):
    isolated = [Event(time, 100 + time, 200 + time) for time in range(0, 90, 3)]
    pair, chain = [Event(10, 1, 2), Event(20, 2, 1)], [Event(30, 3, 4), Event(35, 4, 5), Event(40, 5, 6)]
    events = sorted(isolated + pair + chain)
    batch = as_batch([event._replace(time=event.time * scale) for event in events])
    prefilter = Prefilter(batch[:0], batch, DT * scale)
    assert [events[row] for row in np.flatnonzero(prefilter.untied())] == isolated
    assert sum(prefilter.take_pairs(DT * scale, 1000 * scale)[1]) == 1
    assert [events[row] for row in prefilter.rows()] == chain


def test_nodes_that_crowd_into_one_cell_are_all_left_to_link():
    inverse = pow(int(components._GOLDEN), -1, 2**64)
    crowd = [((number << 32) * inverse + 2**63) % 2**64 - 2**63 for number in range(400)]
    batch = as_batch([Event(0, node, number + 1) for number, node in enumerate(crowd)])
    assert len(Prefilter(batch[:0], batch, DT).rows()) == len(batch)


def test_the_stitcher_cuts_inside_a_slice(monkeypatch):
    put_off, real = [], Stitcher._cut

    def cut(*arguments):
        watermark, later = real(*arguments)
        put_off.extend(later)
        return watermark, later

    monkeypatch.setattr(Stitcher, "_cut", cut)
    for seed in range(4):
        events = sparse(seed, size=90)
        table = maximal_motifs(as_table(events), DT, max_events=25, chunk_size=12)
        assert counts(table) == oracle.count(oracle.prepare(events), DT, 25, "maximal")
    assert sum(map(len, put_off)) > 10
