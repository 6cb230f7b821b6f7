"""`--scope window` with the other options and commands."""

import json
import random
from collections import Counter

import oracle
import pyarrow as pa
import pytest
import window_oracle
from cases import as_events, as_table, counts
from oracle import Event

from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs, maximal_motifs, prepare_events, shuffle_events

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

_draw = random.Random(4)
EVENTS = [
    Event(1_700_000_000 + _draw.randrange(200), *_draw.sample(range(6), 2), _draw.choice((0, 0, 4)), _draw.choice("xy"))
    for _ in range(40)
]
TABLE, KEPT = as_table(EVENTS), oracle.prepare(EVENTS, "keep")


def count(events=TABLE, **options):
    return enumerate_motifs(events, 30, scope="window", **options)


def test_overlaps_are_kept_unless_asked():
    table = count()
    assert len(oracle.prepare(EVENTS)) < len(KEPT)
    assert counts(table) == window_oracle.count(KEPT, 30)
    assert "windows" not in json.loads(table.schema.metadata[b"tmotif"])


def test_the_first_overlap_is_named_as_in_the_valid_scope():
    messages = set()
    for scope in ("valid", "window"):
        with pytest.raises(TmotifError, match="overlaps") as error:
            enumerate_motifs(TABLE, 30, scope=scope, overlaps="error", chunk_size=7)
        messages.add(str(error.value))
    assert len(messages) == 1


@pytest.mark.parametrize(
    "step",
    [
        {"mutual": True},
        {"ignore_node": 2},
        {"overlaps": "drop"},
        {"where": "type=x"},
        {"since": 1_700_000_050, "until": 1_700_000_150},
        {"merge": 40},
        {"merge": 40, "event_type": "type"},
    ],
    ids=str,
)
def test_steps_of_preparation(step):
    prepared = as_events(prepare_events(TABLE, **{"overlaps": "keep"} | step))
    assert 0 < len(prepared) < len(KEPT)
    assert counts(count(chunk_size=5, **step)) == window_oracle.count(prepared, 30)


def test_a_broadcast_and_nodes_that_are_numbered_apart():
    rows = pa.table({"time": [1_700_000_000, 1_700_000_005], "source": ["1", "2"], "target": ["2;3", "3"]})
    assert counts(count(rows, split_targets=True)) == {"AB": 3, "AB-AC": 1, "AB-BC": 1, "AB-CB": 1, "AB-AC-BC": 1}
    assert counts(count(rows, split_targets=True, bipartite=True)) == {"AB": 3, "AB-AC": 1, "AB-CB": 1}


def test_one_motif_keeps_its_share_of_all():
    (row,) = count(motif="xy-yz-zx").to_pylist()
    assert [row] == [other for other in count().to_pylist() if other["motif"] == "AB-BC-CA"]


@pytest.mark.parametrize("options", [{}, {"overlaps": "drop"}, {"event_type": "type", "model": "permutation"}], ids=str)
def test_a_shuffle_is_counted_in_the_same_scope(options):
    rows = compare_motifs(TABLE, dt=30, scope="window", shuffles=1, seed=5, per_motif=True, **options).to_pylist()
    policy = options.get("overlaps", "keep")
    shuffled = as_events(shuffle_events(TABLE, seed=5, **options | {"overlaps": policy}))
    for column, events in (("count", oracle.prepare(EVENTS, policy)), ("reference_mean", shuffled)):
        found = Counter()
        for row in rows:
            found[row["motif"]] += row[column]
        assert +found == window_oracle.count(events, 30)


def test_the_reversal_is_the_count_of_the_reversed_events():
    rows = compare_motifs(count(), reversed=True, per_motif=True).to_pylist()
    backwards = [event._replace(time=-event.time) for event in reversed(KEPT)]
    assert +Counter({row["motif"]: row["reference_mean"] for row in rows}) == window_oracle.count(backwards, 30)


def test_tables_of_different_scopes_are_not_compared():
    with pytest.raises(TmotifError, match="differ in scope"):
        compare_motifs(count(), enumerate_motifs(TABLE, 30))


def test_the_maximal_scope_cannot_be_chosen():
    with pytest.raises(TmotifError, match="not one of valid, window"):
        enumerate_motifs(TABLE, 30, scope="maximal")
    with pytest.raises(TypeError, match="scope"):
        maximal_motifs(TABLE, 30, scope="window")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("enumerate --max-events 4", "--max-events"),
        ("enumerate --motif AB-AB-AB-AB", "--motif"),
        ("enumerate --motif AB-BC-CD", "AB-BC-CD has 4 nodes"),
        ("enumerate --instances out.csv", "--instances"),
        ("enumerate --per-node out.csv", "--per-node"),
        ("compare --shuffles 1 --motif AB-AC-AD", "AB-AC-AD has 4 nodes"),
        ("maximal", "--scope"),
    ],
)
def test_refusals_come_before_any_reading(tmotif, tmp_path, arguments, named):
    result = tmotif(*arguments.split(), "-", "--dt", 60, "--scope", "window", stdin=b"time,source,target\n1,2\n")
    assert result.status == 2
    assert named in result.errors
    assert not list(tmp_path.iterdir())
