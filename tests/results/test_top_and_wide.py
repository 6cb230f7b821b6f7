"""`--top` and `--wide`: other forms of `--per-node`."""

import csv
import io
import random
from collections import Counter, defaultdict
from functools import cache
from itertools import groupby, permutations, product

import oracle
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cases import KINDS, as_table
from conftest import SAMPLES
from oracle import Event

from tmotif_cli import count_per_node, list_instances
from tmotif_cli.engine.plan import Plan
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.resources import Resources
from tmotif_cli.output import writers
from tmotif_cli.results.listings import per_node, top, wide
from tmotif_cli.runtime import spill
from tmotif_cli.runtime.context import Context

pytestmark = pytest.mark.filterwarnings("ignore")

CALLS = SAMPLES / "calls.csv"


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(per_node, "PARTITION_ROWS", 200)
    monkeypatch.setattr(spill, "_BATCH_ROWS", 7)
    monkeypatch.setattr(wide, "_CELLS_AT_ONCE", 1000)


def some_events(name=int):
    dice = random.Random(1)
    return [
        Event(1000 * at + dice.randrange(999), *map(name, dice.sample(range(12), 2)), 0, dice.choice(("call", "sms")))
        for at in range(200)
    ]


def label(row):
    types = row.get("node_types"), row.get("event_types")
    return float(row["dt"]), row.get("period"), len(row["motif"]), row["motif"], *types, row["role"]


def greatest(rows, most):
    rows = sorted(rows, key=lambda row: (label(row), -int(row["count"]), row["node"]))
    return [row for _, alike in groupby(rows, label) for row in list(alike)[:most]]


@cache
def pairs(size, most_nodes=9, **kind):
    """Each motif and role of up to three events."""
    found = set()
    for events in range(1, size + 1):
        for links in product(permutations(range(events + 1), 2), repeat=events - 1):
            subgraph = [Event(0, *link) for link in [(0, 1), *links]]
            if len(oracle.components(subgraph, range(events), 0)) == 1:
                (motif, *_), ways = oracle.name(subgraph, **kind)
                roles = {min(nodes.index(node) for nodes, _ in ways) for node in ways[0][0]}
                found |= {(events, motif, "ABCD"[role]) for role in roles if len(ways[0][0]) <= most_nodes}
    return [f"{motif}:{role}" for _, motif, role in sorted(found)]


def spread(rows, names):
    counts, zeros = defaultdict(dict), dict.fromkeys(names, 0)
    for row in rows:
        counts[row["dt"], row["node"], row.get("period")][f"{row['motif']}:{row['role']}"] = row["count"]
    return [
        [("node", node), ("dt", dt), *[("period", period)] * (period is not None), *(zeros | found).items()]
        for (dt, node, period), found in sorted(counts.items())
    ]


@pytest.mark.parametrize("most", [1, 3, 10**30])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        (int, {"max_events": 2}),
        (int, {"by": "hour-of-day", "order": "flow", "undirected": True}),
        ("n{}".format, {"by": "day", "event_type": "type", "node_types": {"n1": "f", "n2": "m"}, "max_events": 2}),
        (int, {"until": -1}),
    ],
)
def test_top(most, name, options):
    table = as_table(some_events(name))
    whole, found = (count_per_node(table, [3000, 900], top=each, **options) for each in (None, most))
    assert found.schema == whole.schema
    assert found.to_pylist() == greatest(whole.to_pylist(), most)


def test_the_largest_counts_are_exact():
    counts = [1, 2**63 - 2, 2**63 - 1, 2**63 - 2]
    rows = pa.table({"node": range(4), "motif": ["AB"] * 4, "role": ["A"] * 4, "count": counts, "dt": [1.0] * 4})
    with Context(Resources()) as context:
        assert pa.Table.from_batches(top.greatest(rows.to_batches(), 2, context))["node"].to_pylist() == [2, 1]
    table = pa.Table.from_batches(wide.WideTable(Plan(Counting((1,)))).rows(rows.to_batches()))
    assert table["AB:A"].to_pylist() == counts


@pytest.mark.parametrize(("kind", "by"), list(zip(KINDS, [None, "day", "hour-of-day", None, "weekday"])))
def test_wide(kind, by):
    table = as_table(some_events(str if by == "day" else int))
    whole, found = (count_per_node(table, [3000, 900], wide=each, by=by, **kind) for each in (False, True))
    assert [list(row.items()) for row in found.to_pylist()] == spread(whole.to_pylist(), pairs(3, **kind))
    assert count_per_node(table[:0], 1, wide=True, by=by, **kind).schema.names == found.schema.names


def test_wide_with_motifs():
    found = count_per_node(CALLS, 600, wide=True, motif=["xy-zy", "AB", "AB-BA-AB-BA-AB", "BA"], order="directed-flow")
    names = ["AB:A", "AB:B", "AB-CB:A", "AB-CB:B", "AB-BA-AB-BA-AB:A", "AB-BA-AB-BA-AB:B"]
    assert found.schema.names == ["node", "dt", *names]


@pytest.mark.parametrize(("kind", "classes"), list(zip(KINDS, [(68, 1240), (60, 829), (41, 406), (9, 78), (9, 55)])))
def test_every_class_has_columns(kind, classes):
    motifs = wide._roles_of_motifs(Plan(Counting((1,), max_events=4, **kind)))
    sizes = Counter(motif.count("-") + 1 for motif in motifs)
    assert (sizes[3], sizes[4]) == classes


def test_the_columns_of_the_window_scope():
    motifs = wide._roles_of_motifs(Plan(Counting((1,), "window")))
    assert len(motifs) == 43
    assert {f"{motif}:{'ABC'[role]}" for motif in motifs for role in motifs[motif]} == set(pairs(3, 3))


def test_maximal_on_the_command_line(tmotif, tmp_path):
    def listed(*more):
        assert tmotif("maximal", CALLS, "--dt", 600, "--max-events", 3, "--per-node", "n.parquet", *more).rows
        return pq.read_table(tmp_path / "n.parquet").to_pylist()

    whole = listed()
    assert listed("--top", 2) == greatest(whole, 2)
    assert [list(row.items()) for row in listed("--wide")] == spread(whole, pairs(3))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--top 1", "give --per-node FILE"),
        ("--wide --instances i.csv", "give --per-node FILE"),
        ("--per-node n.csv --top 0", "at least 1"),
        ("--per-node n.csv --top 1 --wide", "not both"),
        ("--per-node n.csv --wide --node-types bad.csv", "no columns for types"),
        ("--per-node n.csv --wide --event-type type", "no columns for types"),
        ("--per-node n.csv --wide --max-events 25", "over 10,000 columns; give --max-events 4"),
        ("--per-node n.csv --wide --max-events 8 --undirected --order flow", "over 10,000 columns"),
    ],
)
def test_refusals_come_before_reading(tmotif, tmp_path, words, message):
    (tmp_path / "bad.csv").write_text("no events\n")
    done = tmotif("maximal", "bad.csv", "--dt", 1, *words.split())
    assert done.status == 2 and message in done.errors


def test_keys(tmotif, tmp_path):
    def header(*words):
        done = tmotif("enumerate", CALLS, "--dt", 600, "--max-events", 1, "--config", "a.toml", "-o", "c.csv", *words)
        assert done.status == 0, done.errors
        return next(csv.reader((done.text or (tmp_path / "c.csv").read_text()).splitlines()))

    config = tmp_path / "a.toml"
    config.write_text("event-type = 'Type'\nshow = ['@row', 2]\n[enumerate]\nwide = true\n")
    assert header()[-1] == "event_types"
    assert header("--instances", "-")[-3:] == ["event_types", "@row_1", "2_1"]
    assert header("--per-node", "-") == ["node", "dt", "AB:A", "AB:B"]
    assert header("--per-node", "-", "--top", 1) == ["node", "motif", "role", "count", "dt", "event_types"]
    assert count_per_node(CALLS, 600, max_events=1, config=config).num_columns == 4
    assert "count" in count_per_node(CALLS, 600, max_events=1, config=config, top=1).schema.names
    assert list_instances(CALLS, 600, max_events=1, config=config, scope="valid").schema.names[-1] == "2_1"
    config.write_text("top = 1\n")
    assert len(count_per_node(CALLS, 600, max_events=1, config=config)) == 2
    assert header("--per-node", "-", "--wide") == ["node", "dt", "AB:A", "AB:B"]


def test_row_groups_of_wide_tables_are_short(monkeypatch):
    monkeypatch.setattr(writers, "_GROUP_CELLS", 1000)
    table, stream = pa.table({str(at): range(25) for at in range(100)}), io.BytesIO()
    writers.write(stream, "parquet", iter(table.to_batches(7)))
    assert pq.ParquetFile(stream).num_row_groups == 3
    assert pq.read_table(stream) == table
