"""Real data sets, against the counts of the authors' program and other known values."""

import csv
import json

import pytest
from cases import counts
from conftest import SAMPLES

from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs, maximal_motifs

TMFINDER_TOTALS = {
    600: [19957, 3876, 749, 157, 37],
    3600: [19957, 5176, 1508, 499, 176],
    86400: [19957, 16426, 19066, 27317, 45016],
}
"""For each Δt, the subgraphs of 1 to 5 events in sample_data/calls.parquet, as tallied by TMFinder, the program of
Kovanen et al. (2011)."""
VARIANTS = {
    "flow": {"order": "flow"},
    "directed-flow": {"order": "directed-flow"},
    "undirected": {"undirected": True},
    "keep": {"overlaps": "keep"},
    "mutual": {"mutual": True},
}


@pytest.mark.parametrize("chunk_size", [300, 10**6])
@pytest.mark.parametrize(
    "table",
    [
        "college_msg.dt600.k4",
        "college_msg.dt600.k4.flow",
        "college_msg.dt600.k4.directed-flow",
        "college_msg.dt600.k4.undirected",
        "copenhagen_calls.dt3600.k4",
        "copenhagen_calls.dt600.k3",
        "copenhagen_calls.dt600.k3.keep",
        "copenhagen_calls.dt600.k3.mutual",
        "copenhagen_calls.dt600.k5.maximal",
        "copenhagen_sms.dt600.k4",
        "vast2008_calls.dt3600.k3",
    ],
)
def test_expected_tables(shared, table, chunk_size):
    data, dt, size, variant = [*table.split("."), ""][:4]
    options = VARIANTS.get(variant, {}) | ({"time_format": "%m/%d/%Y %H:%M"} if "vast" in data else {})
    analysis = maximal_motifs if variant == "maximal" else enumerate_motifs
    (path,) = (shared / "data").glob(f"{data}.*")
    found = analysis(path, int(dt[2:]), max_events=int(size[1:]), chunk_size=chunk_size, **options)
    with open(shared / "expected" / f"{table}.csv") as file:
        assert counts(found) == {row["motif"]: int(row["count"]) for row in csv.DictReader(file)}


def test_dates_with_no_evidence_are_refused(shared):
    with pytest.raises(TmotifError, match="'%m/%d/%Y %H:%M'"):
        enumerate_motifs(shared / "data/vast2008_calls.csv", 3600)


def test_the_summary_of_the_copenhagen_calls(shared):
    table = maximal_motifs(shared / "data/copenhagen_calls.csv", 600, node_types=shared / "data/copenhagen_genders.csv")
    summary = json.loads(table.schema.metadata[b"tmotif"])
    assert (summary["rows_read"], summary["negative_durations"], summary["events"]) == (3600, 366, 3544)
    assert (summary["windows"][0]["maximal_subgraphs"], summary["windows"][0]["largest_subgraph"]) == (2315, 19)
    assert {"A:0|B:1", "A:1|B:1"} <= set(table["node_types"].to_pylist())


def test_calls_against_texts(shared):
    calls, texts = (enumerate_motifs(shared / f"data/copenhagen_{name}.csv", 600) for name in ("calls", "sms"))
    columns = ["events", "motifs", "shared", "total", "reference_total", "kl", "kendall_tau"]
    rows = [tuple(row.values()) for row in compare_motifs(calls, texts).select(columns).to_pylist()]
    assert rows[1] == pytest.approx((2, 6, 6, 1235, 16891, 0.677926, 0.466667), abs=1e-6)
    assert rows[2] == pytest.approx((3, 57, 35, 540, 12928, 1.637993, 0.402256), abs=1e-6)


@pytest.mark.parametrize(("name", "mean", "spread"), [("calls", 111.5, 10.7), ("sms", 6703, 46)])
def test_the_unbiased_shuffle_agrees_with_the_authors(shared, name, mean, spread):
    table = compare_motifs(shared / f"data/copenhagen_{name}.csv", dt=600, max_events=2, shuffles=40, seed=1)
    three_standard_errors = 3 * spread * (2 / 40) ** 0.5
    assert table["reference_total"][1].as_py() == pytest.approx(mean, abs=three_standard_errors)


@pytest.mark.parametrize("chunk_size", [300, 10**6])
@pytest.mark.parametrize(("dt", "totals"), TMFINDER_TOTALS.items())
def test_the_authors_totals_for_the_sample_data(dt, totals, chunk_size):
    table = enumerate_motifs(SAMPLES / "calls.parquet", dt, max_events=5, chunk_size=chunk_size)
    assert table.group_by("events", use_threads=False).aggregate([("count", "sum")])["count_sum"].to_pylist() == totals
