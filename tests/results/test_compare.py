"""Comparisons of count tables."""

from itertools import combinations
from math import log

import numpy as np
import pyarrow as pa
import pytest
from cases import as_table, event_lists, kinds, windows
from conftest import SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st

from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs, maximal_motifs, shuffle_events
from tmotif_cli.results.measures import kendall_taus

pytestmark = pytest.mark.filterwarnings("ignore:no node in the events")

CALLS = SAMPLES / "calls.parquet"


def by_hand(**counts):
    return pa.table({"motif": [name.replace("_", "-") for name in counts], "count": list(counts.values())})


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=2, max_size=30))
def test_tau_is_the_paper_s(pairs):
    signs = [np.sign((a[0] - b[0]) * (a[1] - b[1])) for a, b in combinations(pairs, 2)]
    assert kendall_taus(*np.array(pairs).T)[0] == pytest.approx(sum(signs) / len(signs))


def test_measures_against_the_mean_of_hand_made_references():
    data = by_hand(AB_AB=6, xy_yz=2, AB_BA=1)
    references = [by_hand(AB_AB=1, AB_BC=4, AB_CB=2), by_hand(AB_AB=3, AB_BC=8)]
    (row,) = compare_motifs(data, references).to_pylist()
    expected = {"events": 2, "motifs": 4, "shared": 2, "total": 9, "reference_total": 9, "ratio": 1, "kl": log(3)}
    assert row == pytest.approx(expected | {"kendall_tau": 1 / 3, "kendall_tau_b": 1 / 3, "dt": None})
    rows = [tuple(row.values())[:7] for row in compare_motifs(data, references, per_motif=True).to_pylist()]
    root = 2**0.5
    assert rows == [
        pytest.approx(("AB-AB", 2, 6, 2, root, 3, 4 / root)),
        pytest.approx(("AB-BC", 2, 2, 6, 2 * root, 1 / 3, -root)),
        ("AB-BA", 2, 1, 0, 0, None, None),
        pytest.approx(("AB-CB", 2, 0, 1, root, 0, -1 / root)),
    ]


@settings(max_examples=60)
@given(event_lists(), windows, kinds, st.booleans())
def test_reversed_equals_counting_the_reversed_events(events, dt, kind, typed):
    events = [event._replace(time=2 * at + event.time % 2, duration=0) for at, event in enumerate(events)]
    types = {"event_type": "type", "node_types": {0: "x", 1: "y", "n0": "x", "n2": "y"}} if typed else {}
    backwards = [event._replace(time=-event.time) for event in reversed(events)]
    one, other = (enumerate_motifs(as_table(side), dt, max_events=4, **kind, **types) for side in (events, backwards))
    found, expected = compare_motifs(one, reversed=True, per_motif=True), compare_motifs(one, other, per_motif=True)
    of_samples = ["p_over", "p_under", "model", "reference_low", "reference_high", "p_adjusted"]
    assert found.drop_columns(of_samples) == expected.drop_columns(of_samples)


@pytest.mark.parametrize(
    ("options", "difference"),
    [
        ({"dt": 60}, "differ in dt: 600 in table 1, 60 in table 2"),
        ({"order": "flow"}, "differ in order"),
        ({"undirected": True}, "differ in directed"),
        ({"event_type": "type"}, "table 2 has the column event_types"),
        ({"by": "day"}, "table 2 has the column period"),
        ({"motif": "AB-BC"}, "table 2 holds only some motifs"),
    ],
)
def test_tables_that_differ_are_refused(options, difference):
    with pytest.raises(TmotifError, match=difference):
        compare_motifs(enumerate_motifs(CALLS, 600), enumerate_motifs(CALLS, **{"dt": 600} | options))


def test_scopes_must_agree_and_only_shared_sizes_are_compared():
    valid = enumerate_motifs(CALLS, [60, 600], max_events=4)
    with pytest.raises(TmotifError, match="differ in scope"):
        compare_motifs(valid, maximal_motifs(CALLS, [60, 600]))
    rows = compare_motifs(valid, enumerate_motifs(CALLS, [60, 600], max_events=2)).to_pylist()
    assert [(r["dt"], r["events"], r["ratio"], r["kl"]) for r in rows] == [
        (t, k, 1, 0) for t in (60, 600) for k in (1, 2)
    ]


@pytest.mark.parametrize("extension", ["csv", "tsv", "json", "jsonl", "parquet", "csv.zst"])
def test_every_format_that_we_write_is_read_back(extension, tmotif, tmp_path):
    options = {"by": "weekday", "order": "flow", "event_type": "type"}
    flags = [word for name, value in options.items() for word in ("--" + name.replace("_", "-"), value)]
    assert tmotif("enumerate", CALLS, "--dt", 600, *flags, "-o", f"t.{extension}").status == 0
    table = enumerate_motifs(CALLS, 600, **options)
    expected = compare_motifs(table, table, per_motif=True)
    assert expected["period"].unique().to_pylist() == [1, 2, 3, 4, 5, 6, 7]
    assert compare_motifs(tmp_path / f"t.{extension}", table, per_motif=True) == expected


def test_a_table_on_standard_input(tmotif, tmp_path):
    (tmp_path / "r.csv").write_text("Motif;Count\nAB-BA;4\n")
    done = tmotif("compare", "-", "r.csv", stdin=b"motif,count\nAB-BA,2\n")
    assert done.text.splitlines()[1] == "2,1,1,2,4,0.5,0,,,"


@pytest.mark.parametrize("model", ["times", "event-types", "node-types"])
def test_one_command_equals_shuffling_and_counting(model):
    types = {"event_type": "type", "node_types": SAMPLES / "plans.csv"}
    used = types if model == "node-types" else {"event_type": "type"}
    shuffled = shuffle_events(CALLS, seed=3, model=model, **used)
    events, changed = (CALLS, {"node_types": shuffled}) if model == "node-types" else (shuffled, {})
    tables = enumerate_motifs(CALLS, 600, **types), enumerate_motifs(events, 600, **types | changed)
    at_once = compare_motifs(CALLS, dt=600, shuffles=1, seed=3, model=model, **types)
    assert at_once.drop_columns("bias") == compare_motifs(*tables)
    assert at_once["kl"][1].as_py() > 0


def test_a_bias_sweep(tmotif):
    rows = tmotif("compare", CALLS, "--dt", 600, "--shuffles", 2, "--bias", "1,8", "--seed", 1).rows
    assert [(row["bias"], row["events"]) for row in rows] == [(bias, size) for bias in "18" for size in "123"]
    assert float(rows[1]["ratio"]) > float(rows[4]["ratio"]) > 1


def test_tables_that_would_mislead_are_refused():
    some = enumerate_motifs(CALLS, 600, motif=["AB", "AB-BC"])
    assert compare_motifs(some, some)["ratio"].to_pylist() == [1, 1, None]
    with pytest.raises(TmotifError, match="reversals are unknown"):
        compare_motifs(some, reversed=True)
    with pytest.raises(TmotifError, match="weekday in table 1, hour-of-day in table 2"):
        compare_motifs(*(enumerate_motifs(CALLS, 600, by=by) for by in ("weekday", "hour-of-day")))
    per_node = pa.table({"node": [1], "motif": ["AB"], "role": ["A"], "count": [1]})
    with pytest.raises(TmotifError, match="not a table of counts"):
        compare_motifs(per_node, per_node)


def test_plots_of_a_hand_made_comparison_and_of_chosen_motifs(tmotif, tmp_path):
    compared = tmotif("compare", "-", "--reversed", "--per-motif", stdin=b"motif,count\nAB-BC,5\nAB-CA,2\n")
    assert tmotif("plot", "-", "-o", "contrast.svg", stdin=compared.output).status == 0
    chosen = b"motif,count,fraction\nAB-BC,5,0.125\n"
    assert tmotif("plot", "-", "-o", "chosen.svg", stdin=chosen).status == 0
    assert "5 (12.5%)" in (tmp_path / "chosen.svg").read_text()


def test_counts_that_fill_64_bits_do_not_wrap_around():
    large = by_hand(AB_AB_AB=5 * 10**18, AB_AB_BA=4 * 10**18)
    (row,) = compare_motifs(large, [large] * 3).to_pylist()
    assert (row["ratio"], row["kl"], row["kendall_tau"]) == pytest.approx((1, 0, 1))
    assert compare_motifs(large, [large] * 3, per_motif=True)["share_ratio"].to_pylist() == pytest.approx([1, 1])
    larger = by_hand(AB_AB_AB=5 * 10**18, AB_AB_BA=5 * 10**18)
    with pytest.raises(TmotifError, match="more than a table can hold"):
        compare_motifs(larger, large)


def test_window_counts_are_not_compared_with_valid_ones():
    with pytest.raises(TmotifError, match="differ in scope: window in table 1, valid in table 2"):
        compare_motifs(*(enumerate_motifs(SAMPLES / "calls.csv", 600, scope=scope) for scope in ("window", "valid")))


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_spaces_around_cells(delimiter, tmp_path):
    table = enumerate_motifs(SAMPLES / "calls.csv", 600, order="flow", by="weekday", event_type="type")
    rows = [table.column_names, *(row.values() for row in table.to_pylist())]
    (tmp_path / "t.csv").write_text("".join(delimiter.join(f"  {cell} " for cell in row) + "\n" for row in rows))
    assert compare_motifs(tmp_path / "t.csv", table, per_motif=True) == compare_motifs(table, table, per_motif=True)
