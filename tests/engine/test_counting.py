"""The engine against the brute-force oracle, and against the paper's own facts."""

import json
import random
from collections import Counter
from itertools import permutations, product

import oracle
import pyarrow as pa
import pytest
from cases import as_table, counts, event_lists, kinds, policies, slicings, windows
from conftest import SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Event

from tmotif_cli import TmotifError, enumerate_motifs, maximal_motifs
from tmotif_cli.engine.components import counter, graph
from tmotif_cli.engine.forecast import Forecast
from tmotif_cli.events import node_keys
from tmotif_cli.runtime import memory

pytestmark = pytest.mark.filterwarnings("ignore:`trim` left out", "ignore:node 0 is in")


def summary(table):
    return json.loads(table.schema.metadata[b"tmotif"])


@settings(max_examples=400)
@given(event_lists(), st.sets(windows, min_size=1, max_size=3), policies, slicings)
def test_valid_subgraphs(events, dts, overlaps, slicing):
    table = enumerate_motifs(as_table(events), dts, max_events=4, overlaps=overlaps, **slicing)
    kept = oracle.prepare(events, overlaps)
    assert {dt: counts(table, dt) for dt in dts} == {dt: oracle.count(kept, dt, 4) for dt in dts}
    assert summary(table)["events"] == len(kept)


@settings(max_examples=40)
@given(event_lists(11), windows, policies, slicings)
def test_eight_events(events, dt, overlaps, slicing):
    table = enumerate_motifs(as_table(events), dt, max_events=8, overlaps=overlaps, **slicing)
    assert counts(table) == oracle.count(oracle.prepare(events, overlaps), dt, 8)


@settings(max_examples=150)
@given(event_lists(40), st.sets(windows, min_size=1, max_size=2), policies, slicings, st.none() | windows)
def test_maximal_subgraphs_and_their_sizes(events, dts, overlaps, slicing, trim):
    options = {"overlaps": overlaps, "trim": trim, **slicing}
    motifs = maximal_motifs(as_table(events), dts, max_events=25, **options)
    sizes = maximal_motifs(as_table(events), dts, sizes=True, **options).to_pylist()
    kept = oracle.prepare(events, overlaps)
    for dt, facts in zip(sorted(dts), summary(motifs)["windows"]):
        assert counts(motifs, dt) == oracle.count(kept, dt, 25, "maximal", trim)
        found = list(oracle.subgraphs(kept, dt, 99, "maximal", trim))
        total = sum(map(len, found))
        assert facts["largest_subgraph"] == max(map(len, found), default=0)
        assert facts["larger_than_max_events"] == sum(len(subgraph) > 25 for subgraph in found)
        if total:
            assert facts["adjacent_fraction"] == pytest.approx(sum(len(s) for s in found if len(s) > 1) / total)
        for measure, size_of in (("events", len), ("nodes", lambda s: len(set().union(*(e.nodes for e in s))))):
            expected = []
            for size, number in sorted(Counter(map(size_of, found)).items()):
                inside = sum(len(s) for s in found if size_of(s) == size)
                at_least = sum(len(s) for s in found if size_of(s) >= size)
                expected.append((measure, size, number, inside, inside / total, at_least / total, dt))
            assert [tuple(r.values()) for r in sizes if (r["dt"], r["measure"]) == (dt, measure)] == expected


@settings(max_examples=120)
@given(event_lists(12), windows, policies, slicings, kinds, st.sampled_from(("valid", "maximal")), st.none() | windows)
def test_kinds_and_trim(events, dt, overlaps, slicing, kind, scope, trim):
    analysis = enumerate_motifs if scope == "valid" else maximal_motifs
    table = analysis(as_table(events), dt, max_events=4, overlaps=overlaps, trim=trim, **kind, **slicing)
    assert counts(table) == oracle.count(oracle.prepare(events, overlaps), dt, 4, scope, trim, **kind)


@settings(max_examples=50)
@given(event_lists(ordered=False), windows, policies, slicings, st.booleans())
def test_any_order_and_mutual(events, dt, overlaps, slicing, mutual):
    table = enumerate_motifs(as_table(events), dt, overlaps=overlaps, mutual=mutual, **slicing)
    assert counts(table) == oracle.count(oracle.prepare(events, overlaps, mutual), dt, 3)


@settings(max_examples=80)
@given(event_lists(), windows, slicings, st.none() | st.just(0))
def test_error_names_the_first_overlap(events, dt, slicing, trim):
    rows = [event._replace(type=str(row)) for row, event in enumerate(events, 1)]
    ordered, kept = oracle.prepare(rows, "keep"), oracle.prepare(rows)
    if kept == ordered:
        table = enumerate_motifs(as_table(events), dt, overlaps="error", trim=trim, **slicing)
        assert counts(table) == oracle.count(kept, dt, 3)
        return
    at = next(at for at, event in enumerate(ordered) if event not in kept)
    other = oracle.clashes(ordered[at], ordered[:at])[0]
    with pytest.raises(TmotifError, match=f"row {ordered[at].type} overlaps the table, row {other.type}:"):
        enumerate_motifs(as_table(events), dt, overlaps="error", trim=trim, **slicing)


@pytest.mark.parametrize("chunk_size", [1, 2, 7, 1000])
def test_a_much_later_event_settles_validity(chunk_size):
    """a-b, b-c, c-a skips a's call to x, which is harmless until the two components join."""
    triangle = [Event(0, "a", "b"), Event(5, "b", "c", 20), Event(15, "a", "x"), Event(26, "c", "a")]
    tails = [Event(time, node, f"{node}2") for time in range(19, 5000, 5) for node in "x"]
    tails += [Event(time, "c", "c2") for time in range(29, 5000, 5)]
    events = sorted(triangle + tails)

    def triangles(events):
        return counts(enumerate_motifs(as_table(events), 5, chunk_size=chunk_size * 10))["AB-BC-CA"]

    assert triangles(events) == 1
    assert triangles([*events, Event(5001, "x", "c")]) == 0


def test_under_keep_consecutive_events_need_not_be_adjacent():
    events = [Event(0, "a", "b", 100), Event(10, "a", "c"), Event(50, "a", "d")]
    assert counts(enumerate_motifs(as_table(events), 10, overlaps="keep")) == {"AB": 3, "AB-AC": 1, "AB-AC-AD": 1}


def test_a_fractional_gap_of_exactly_dt_counts():
    events = pa.table({"time": [0.1, 0.4], "source": [1, 2], "target": [2, 3], "duration": [0.2, 0.0]})
    table = enumerate_motifs(events, ["100ms", "0.099999999"])
    assert (counts(table, 0.1)["AB-BC"], counts(table, 0.099999999)["AB-BC"]) == (1, 0)


def test_there_are_68_three_event_motifs():
    events = [
        Event(100 * number + step, *link)
        for number, links in enumerate(product(permutations(range(4), 2), repeat=3))
        for step, link in enumerate(links)
    ]
    table = enumerate_motifs(as_table(events), 10)
    assert Counter(table["events"].to_pylist()) == {1: 1, 2: 6, 3: 68}


def test_a_star_of_n_events_has_n_minus_k_plus_1_subgraphs():
    table = enumerate_motifs(as_table([Event(leaf, 0, leaf) for leaf in range(1, 31)]), 1000, max_events=8)
    assert table["count"].to_pylist() == [30 - k + 1 for k in range(1, 9)]


@pytest.mark.parametrize("options", [{"dt": 600}, {"dt": "1d", "overlaps": "keep"}, {"dt": 3600, "max_events": 5}])
def test_slicing_never_changes_a_table(options):
    tables = [
        enumerate_motifs(SAMPLES / "calls.parquet", chunk_size=size, jobs=jobs, **options)
        for size, jobs in ((10**6, 1), (97, 2), (3000, 3))
    ]
    assert tables[0]["count"][1].as_py() > 1000
    assert tables[0] == tables[1] == tables[2]


def test_more_subgraphs_than_one_buffer_holds():
    table = enumerate_motifs(as_table([Event(time, 0, 1 + time % 2) for time in range(200_000)]), 1)
    assert counts(table) == {"AB": 200_000, "AB-AC": 199_999, "AB-AC-AB": 199_998}


def test_colliding_hashes_of_text_ids_are_noticed(monkeypatch):
    real = node_keys.hash_text

    def collide_once(text, salt, out):
        real(text, salt, out)
        out &= -1 if salt else 1

    monkeypatch.setattr(node_keys, "hash_text", collide_once)
    events = [Event(time, f"n{time % 5}", f"m{time % 3}") for time in range(12)]
    assert counts(enumerate_motifs(as_table(events), 4)) == oracle.count(events, 4, 3)


def test_a_giant_component_is_linked_in_linear_work(monkeypatch):
    linked, real = [], graph.find_predecessors
    monkeypatch.setattr(graph, "find_predecessors", lambda batch, dt: linked.append(len(batch)) or real(batch, dt))
    table = enumerate_motifs(as_table([Event(time, 0, time) for time in range(1, 20_001)]), 1, chunk_size=100)
    assert table["count"].to_pylist() == [20_000, 19_999, 19_998]
    assert sum(linked) < 4 * 20_000


def test_a_window_that_will_not_fit_gets_advice(monkeypatch):
    monkeypatch.setattr(memory, "fits", lambda size: size < 100_000)
    assert memory.available() > 0
    events = as_table([Event(time, time, time + 10**6) for time in range(1, 5000)])
    with pytest.raises(TmotifError, match=r"still open at dt=9000, .* use a smaller `dt`"):
        enumerate_motifs(events, 9000, chunk_size=100)


@pytest.mark.parametrize(("dt", "long"), [(1000, True), (1, False)])
def test_a_count_that_will_take_long_says_so_before_it_starts(monkeypatch, caplog, dt, long):
    dice = random.Random(1)
    events = as_table([Event(time, *dice.sample(range(30), 2)) for time in range(20_000)])
    monkeypatch.setattr(counter.SubgraphCounter, "_run", lambda _, tasks: list(tasks))
    with caplog.at_level("INFO", "tmotif"):
        enumerate_motifs(events, dt, max_events=8)
    assert caplog.text.count("the count may take about") == long


def test_the_forecast_allows_for_the_events_that_need_no_linking(monkeypatch):
    stood_for = []
    monkeypatch.setattr(Forecast, "consider", lambda _, events, *__: stood_for.append(events))
    chains = [Event(time, 10 * (time // 3) + time % 3, 10 * (time // 3) + time % 3 + 1) for time in range(390)]
    isolated = [Event(time // 10, -2 * time - 1, -2 * time - 2) for time in range(3900)]
    enumerate_motifs(as_table(sorted(chains + isolated)), 1, max_events=5)
    assert stood_for == [pytest.approx(4290, rel=0.02)]
