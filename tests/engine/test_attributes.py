"""Types, periods, and the listings of who is in the motifs."""

import random
from collections import Counter
from datetime import datetime
from string import ascii_uppercase
from zoneinfo import ZoneInfo

import oracle
import pyarrow as pa
import pytest
from cases import as_table, counts, event_lists, kinds, name_in, policies, slicings, windows
from conftest import SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Event

from tmotif_cli import TmotifError, count_per_node, enumerate_motifs, list_instances
from tmotif_cli.analyses.counting import count_motifs
from tmotif_cli.events.inputs import find_inputs
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.spans import SECOND
from tmotif_cli.results.listings import per_node
from tmotif_cli.runtime.context import Context

pytestmark = pytest.mark.filterwarnings("ignore:.* dropped as overlaps")

scopes = st.sampled_from(("valid", "maximal"))
type_maps = st.none() | st.dictionaries(st.integers(0, 7), st.sampled_from(("f", "m", "10", "9")), min_size=1)


def analyse(events, dt, scope, slicing, overlaps="drop", typed=False, listings=(), node_types=None, **counting):
    if node_types:
        counting["node_types"] = pa.table({"node": list(map(str, node_types)), "type": list(node_types.values())})
    with Context(Resources(**slicing)) as context:
        reading = Reading(overlaps=overlaps, event_type="type" if typed else None)
        inputs = find_inputs([as_table(events)], reading, context.workspace)
        found = count_motifs(inputs, Counting((dt * SECOND,), scope, **counting), context, listings)
        rows = {name: pa.Table.from_batches(batches).to_pylist() for name, batches in found.listings.items()}
        return found.table.to_pylist(), rows, context.summary


def with_ids_of(events, types):
    return types and {
        f"n{node}" if events and isinstance(events[0].source, str) else node: t for node, t in types.items()
    }


@settings(max_examples=120)
@given(event_lists(11), windows, scopes, slicings, policies, kinds, type_maps, st.booleans())
def test_typed_counts(events, dt, scope, slicing, overlaps, kind, types, typed):
    types, kept = with_ids_of(events, types), oracle.prepare(events, overlaps)
    rows, _, summary = analyse(events, dt, scope, slicing, overlaps, typed, node_types=types, **kind)
    names = (oracle.name(s, **kind, node_types=types, typed=typed)[0] for s in oracle.subgraphs(kept, dt, 3, scope))
    expected = sorted(Counter(names).items(), key=lambda item: (len(item[0][0]), -item[1], item[0]))
    assert [(name_in(row), row["count"]) for row in rows] == expected
    if types:
        assert summary.results["nodes_without_type"] == len({n for e in kept for n in e.nodes} - types.keys())


@settings(max_examples=40)
@given(event_lists(10), windows, scopes, slicings, policies, kinds, type_maps, st.booleans())
def test_listings(events, dt, scope, slicing, overlaps, kind, types, typed):
    types, kept = with_ids_of(events, types), oracle.prepare(events, overlaps)
    wanted = ("assign", "instances", "per_node")
    _, rows, _ = analyse(events, dt, scope, slicing, overlaps, typed, wanted, node_types=types, **kind)

    roles, unseen = Counter(), list(rows["instances"])
    for subgraph in oracle.subgraphs(kept, dt, 3, scope):
        name, ways = oracle.name(subgraph, **kind, node_types=types, typed=typed)
        for node in ways[0][0]:
            roles[node, name, ascii_uppercase[min(nodes.index(node) for nodes, _ in ways)]] += 1
        spelled = [(name, nodes, [event.time for event in events]) for nodes, events in ways]

        def occurrence(row):
            nodes = [row[f"node_{letter}"] for letter in "ABCD" if row[f"node_{letter}"] is not None]
            return name_in(row), nodes, [row[f"time_{n}"] for n in (1, 2, 3) if row[f"time_{n}"] is not None]

        unseen.remove(next(row for row in unseen if occurrence(row) in spelled))
    assert not unseen
    assert {(row["node"], name_in(row), row["role"]): row["count"] for row in rows["per_node"]} == roles

    first = {i: group[0] + 1 for group in oracle.components(kept, range(len(kept)), dt) for i in group}
    assigned = [(r["time"], r["source"], r["target"], r["duration"], r["subgraph"]) for r in rows["assign"]]
    assert assigned == [(*event[:4], first[i]) for i, event in enumerate(kept)]


PERIODS = {
    "hour": lambda time: time.strftime("%Y-%m-%dT%H"),
    "day": lambda time: time.strftime("%Y-%m-%d"),
    "week": lambda time: time.strftime("%G-W%V"),
    "month": lambda time: time.strftime("%Y-%m"),
    "hour-of-day": lambda time: time.hour,
    "weekday": lambda time: time.isoweekday(),
}


@settings(max_examples=60)
@given(
    event_lists(),
    st.sampled_from(sorted(PERIODS)),
    st.sampled_from(("UTC", "Europe/Helsinki", "Asia/Kathmandu", "America/St_Johns")),
    st.sampled_from((-90_000, 1_609_400_000, 1_711_800_000, 1_729_950_000)),
    slicings,
)
def test_periods(events, by, zone, origin, slicing):
    step = 5400
    events = [e._replace(time=origin + (e.time - events[0].time) * step, duration=e.duration * step) for e in events]
    rows = enumerate_motifs(as_table(events), 3 * step, by=by, timezone=zone, **slicing).to_pylist()
    expected = Counter(
        (PERIODS[by](datetime.fromtimestamp(subgraph[0].time, ZoneInfo(zone))), oracle.name(subgraph)[0][0])
        for subgraph in oracle.subgraphs(oracle.prepare(events), 3 * step, 3)
    )
    assert {(row["period"], row["motif"]): row["count"] for row in rows} == expected
    assert [row["period"] for row in rows] == sorted(row["period"] for row in rows)
    for row in rows:
        peers = sum(r["count"] for r in rows if (r["period"], r["events"]) == (row["period"], row["events"]))
        assert row["fraction"] == row["count"] / peers


def test_typed_periodic_and_listed_counts_add_up_to_the_plain_ones(tmotif):
    plain = counts(enumerate_motifs(SAMPLES / "calls.parquet", 600))
    traits = ["--node-types", SAMPLES / "plans.csv", "--event-type", "type", "--by", "day", "--chunk-size", 3000]
    run = ["enumerate", SAMPLES / "calls.parquet", "--dt", 600, *traits]
    detailed = Counter()
    for row in tmotif(*run).rows:
        detailed[row["motif"]] += int(row["count"])
    assert detailed == plain
    assert Counter(row["motif"] for row in tmotif(*run, "-o", "t.csv", "--instances", "-").rows) == plain


def test_motif_accepts_any_spelling_and_filters_the_listings(tmotif, tmp_path):
    (tmp_path / "calls.txt").write_text("a b 1\nb d 2\na c 3\nx y 4\n")
    run = ["enumerate", "calls.txt", "--dt", 5, "--order", "flow", "--motif", "xy-yz-xw"]
    (row,) = tmotif(*run, "--instances", "i.csv", "--per-node", "n.csv").rows
    assert (row["motif"], row["labels"], row["count"]) == ("AB-AC-BD", "1 2a 2b", "1")
    assert (tmp_path / "i.csv").read_text().splitlines() == [
        "motif,node_A,node_B,node_C,node_D,time_1,time_2,time_3,dt",
        "AB-AC-BD,a,b,c,d,1,3,2,5",
    ]
    assert (tmp_path / "n.csv").read_text().splitlines()[:2] == ["node,motif,role,count,dt", "a,AB-AC-BD,A,1,5"]


def test_types_are_escaped_and_ids_matched_as_written():
    events = [Event(0, 7, 8, type="a|b")]
    (row,) = enumerate_motifs(as_table(events), 1, node_types={"7": "x\\y", "08": "z"}, event_type="type").to_pylist()
    assert (row["node_types"], row["event_types"]) == ("A:x\\\\y|B:?", "1:a\\|b")


def test_a_mismatch_of_ids_and_a_node_with_two_types():
    events = as_table([Event(0, 7, 8)])
    with pytest.warns(UserWarning, match="no node in the events has a type"):
        enumerate_motifs(events, 1, node_types={"+7": "x"})
    with pytest.raises(TmotifError, match="node 7 two types, 'x' and 'y'"):
        enumerate_motifs(events, 1, node_types=pa.table({"node": [7, 7], "type": ["x", "y"]}))


@pytest.mark.parametrize("spell", [int, lambda node: "é" * (node % 3) + str(node)])
def test_nodes_are_in_order_however_many_partitions_they_take(monkeypatch, spell):
    events = [Event(time, spell(time * 7 % 40 - 5), spell(100 + time % 13)) for time in range(200)]
    whole = count_per_node(as_table(events), [2, 20])
    monkeypatch.setattr(per_node, "PARTITION_ROWS", 50)
    assert count_per_node(as_table(events), [2, 20]) == whole
    places = list(zip(whole["dt"].to_pylist(), whole["node"].to_pylist()))
    assert places == sorted(places)
    assert len(set(places)) == 2 * 53


@pytest.mark.parametrize(
    "setting", [{"_FEWEST_FOR_A_NODE": 0}, {"_FEWEST_FOR_A_NODE": 0, "_SUMMED_AT_ONCE": 1}, {"_WORD_BITS": 0}]
)
@pytest.mark.parametrize("spell", [int, "n{}".format])
def test_roles_are_the_instances_nodes_however_they_are_added_up(monkeypatch, setting, spell):
    dice = random.Random(1)
    table = as_table([Event(time, *map(spell, dice.sample(range(7), 2))) for time in range(300)])
    expected = Counter(
        (row[f"node_{letter}"], row["motif"], letter, row["dt"])
        for row in list_instances(table, [2, 9]).to_pylist()
        for letter in set(row["motif"]) - {"-"}
    )
    for name, value in setting.items():
        monkeypatch.setattr(per_node, name, value)
    rows = count_per_node(table, [2, 9], chunk_size=70, jobs=2).to_pylist()
    assert [((r["node"], r["motif"], r["role"], r["dt"]), r["count"]) for r in rows] == sorted(
        expected.items(), key=lambda item: (item[0][3], item[0][0], len(item[0][1]), *item[0][1:3])
    )
