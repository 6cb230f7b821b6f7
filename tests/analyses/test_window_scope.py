"""`--scope window` with the other options and commands."""

import csv
import json
import random
from collections import Counter

import oracle
import pyarrow as pa
import pytest
import window_oracle
from cases import as_events, as_table, counts
from oracle import Event

from tmotif_cli import (
    TmotifError,
    compare_motifs,
    count_per_node,
    enumerate_motifs,
    list_instances,
    maximal_motifs,
    prepare_events,
    shuffle_events,
)
from tmotif_cli.analyses import counting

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


GIVEN = ["AB-BC", "AB-BC-CA", "AB-BC-CD", "AB-BC-CD-DE"]


def given(events, **limits):
    return Counter(map(window_oracle.code_of, window_oracle.occurrences(events, 30, GIVEN, **limits)))


@pytest.mark.parametrize("limits", [{}, {"max_gap": 15, "ties": "strict"}], ids=str)
def test_given_motifs_against_a_shuffle_have_shares_only_of_a_total(limits):
    options = {"dt": 30, "scope": "window", "motif": GIVEN, **limits}
    table = compare_motifs(TABLE, shuffles=1, seed=5, per_motif=True, **options)
    shuffled = shuffle_events(TABLE, seed=5, overlaps="keep")
    assert "no share to tell more" in table.schema.metadata[b"tmotif"].decode()
    stored = compare_motifs(*(enumerate_motifs(events, **options) for events in (TABLE, shuffled)), per_motif=True)
    fractions = {row["motif"]: row["fraction"] for row in count().to_pylist() if not limits}
    for rows in (table.to_pylist(), stored.to_pylist()):
        assert +Counter({row["motif"]: row["count"] for row in rows}) == given(KEPT, **limits)
        assert +Counter({row["motif"]: row["reference_mean"] for row in rows}) == given(as_events(shuffled), **limits)
        assert [row["share"] for row in rows] == pytest.approx([fractions.get(row["motif"]) for row in rows])
        assert all(row["p_adjusted"] for row in rows)
        assert all(row["p_over"] is row["reference_share"] is None for row in rows if row["motif"] not in fractions)


def test_tables_of_other_gaps_or_ties_or_of_some_motifs_are_not_compared():
    plain = count(motif=GIVEN)
    assert len(compare_motifs(plain, count(motif=GIVEN, ties="order"))) == 4
    for options, words in (({"max_gap": 9}, "differ in max_gap: none in"), ({"ties": "strict"}, "differ in ties")):
        with pytest.raises(TmotifError, match=words):
            compare_motifs(plain, count(motif=GIVEN, **options))
    with pytest.warns(UserWarning, match="has no row for AB-BC-CD, which counts as 0"):
        compare_motifs(plain, count(motif=["AB-BC", "AB-BC-CA", "AB-BC-CD-DE"]))
    with pytest.raises(TmotifError, match="holds only some motifs"):
        compare_motifs(count(motif=["AB", "AB-BC-CD"]), reversed=True)


def test_many_instances_are_counted_first_and_too_many_refused(monkeypatch):
    def listed():
        return list_instances(TABLE, 30, scope="window", motif=GIVEN, chunk_size=9, show="type")

    at_once, number = listed(), given(KEPT).total()
    assert len(at_once) == number
    monkeypatch.setattr(counting, "LISTED_AT_ONCE", 20)
    monkeypatch.setattr(counting, "MOST_INSTANCES", number)
    assert listed().equals(at_once, check_metadata=True)
    monkeypatch.setattr(counting, "MOST_INSTANCES", number - 1)
    with pytest.raises(TmotifError, match=f"would write {number} rows"):
        listed()


def test_the_greatest_and_the_wide_roles():
    roles = Counter(role for each in window_oracle.subgraphs(KEPT, 30) for role in window_oracle.roles(each))
    wide = count_per_node(TABLE, 30, scope="window", wide=True).to_pylist()
    cells = {(row["node"], name): amount for row in wide for name, amount in row.items() if ":" in name and amount}
    assert cells == {(node, f"{motif[0]}:{role}"): amount for (node, motif, role), amount in roles.items()}
    top = count_per_node(TABLE, 30, scope="window", top=1).to_pylist()
    assert len(top) == len({name for _, name in cells})
    for row in top:
        assert row["count"] == max(other[f"{row['motif']}:{row['role']}"] for other in wide)


def test_a_call_back_that_other_calls_interrupt_is_traced_to_its_rows(tmotif, tmp_path):
    calls = "time,source,target,cost\n0,scam,ann,0.00\n5,scam,bob,0.00\n60,ann,scam,9.50\n70,bob,scam,4.10\n"
    (tmp_path / "calls.csv").write_text(calls)
    (tmp_path / "window.toml").write_text('scope = "window"\nties = "strict"\nmax-gap = "2m"\n')
    command = ["enumerate", "calls.csv", "--dt", 600, "--time-unit", "s", "--motif", "AB-BA", "--config", "window.toml"]
    valid = tmotif(*command, "--scope", "valid")
    assert "--scope window also finds" in valid.errors
    window = tmotif(*command, "--instances", "found.csv", "--per-node", "who.csv", "--show", "cost", "--show", "@row")
    assert (valid.status, window.status, "--scope window" in window.errors) == (0, 0, False)
    found, who = (list(csv.DictReader((tmp_path / name).read_text().splitlines())) for name in ("found.csv", "who.csv"))
    assert [(row["node_B"], row["cost_2"], row["@row_1"], row["@row_2"]) for row in found] == [
        ("ann", "9.50", "2", "4"),
        ("bob", "4.10", "3", "5"),
    ]
    assert [(row["node"], row["role"], row["count"]) for row in who] == [
        ("ann", "B", "1"),
        ("bob", "B", "1"),
        ("scam", "A", "2"),
    ]


def test_the_maximal_scope_cannot_be_chosen():
    with pytest.raises(TmotifError, match="not one of valid, window"):
        enumerate_motifs(TABLE, 30, scope="maximal")
    with pytest.raises(TypeError, match="scope"):
        maximal_motifs(TABLE, 30, scope="window")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("enumerate --max-events 4", "--max-events"),
        ("enumerate --motif AB-AB-AB-AB-AB-AB-AB-AB-AB", "has 9 events"),
        ("enumerate --motif AB-CD", "connected"),
        ("enumerate --instances out.csv", "--instances needs --motif"),
        ("compare --shuffles 1 --max-gap 5", "--max-gap needs --motif"),
        ("maximal", "--scope"),
    ],
)
def test_refusals_come_before_any_reading(tmotif, tmp_path, arguments, named):
    result = tmotif(*arguments.split(), "-", "--dt", 60, "--scope", "window", stdin=b"time,source,target\n1,2\n")
    assert result.status == 2
    assert named in result.errors
    assert not list(tmp_path.iterdir())
