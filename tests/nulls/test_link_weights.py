"""The link-weight null model, against a listing of every location."""

import csv
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import product

import numpy as np
import oracle
import pyarrow as pa
import pytest
from cases import as_table, event_lists, policies, slicings
from conftest import SAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Event

from tmotif_cli import TmotifError, compare_motifs
from tmotif_cli.nulls.link_weights import network, walks
from tmotif_cli.runtime import memory

pytestmark = pytest.mark.filterwarnings("ignore:no node in the events", "ignore:.*overlap", "ignore:node 0 is in")

ON_SAMPLE = {"dt": 600, "model": "link-weights", "node_types": SAMPLES / "plans.csv"}


def by_listing(events, dt, node_types, typed, bins):
    """The count, mean and variance of each typed motif with a positive mean."""

    def link(event):
        return Event(0, event.source, event.target, type=event.type if typed else "")

    weights = Counter(map(link, events))
    counts = Counter(tuple(map(link, subgraph)) for subgraph in oracle.subgraphs(events, dt, 3))
    cells = defaultdict(list)
    for location in (location for size in (1, 2, 3) for location in product(weights, repeat=size)):
        if len(oracle.components(location, range(len(location)), 0)) == 1:
            code, nodes, kinds = oracle.name(location, node_types=node_types, typed=typed)[0]
            binned = tuple(weights[one].bit_length() if bins == "log2" else weights[one] for one in location)
            cells[code, kinds, binned].append(((code, nodes, kinds), counts[location]))
    found = defaultdict(lambda: [0, 0, 0])
    for members in cells.values():
        mean = Fraction(sum(count for _, count in members), len(members))
        variance = Fraction(sum(count**2 for _, count in members), len(members)) - mean**2
        for motif, count in members if mean else ():
            found[motif] = [so_far + more for so_far, more in zip(found[motif], (count, mean, variance))]
    return {motif: pytest.approx(list(map(float, values))) for motif, values in found.items()}


def moments(table, dt):
    def types(text):
        return tuple(entry[2:] for entry in text.split("|")) if text else ()

    return {
        (row["motif"], types(row["node_types"]), types(row.get("event_types"))): [
            row["count"],
            row["reference_mean"],
            row["reference_std"] ** 2,
        ]
        for row in table.to_pylist()
        if row["dt"] == dt
    }


@settings(max_examples=20)
@given(event_lists(14), policies, st.booleans(), st.sampled_from(("exact", "log2")), slicings)
def test_the_moments_are_those_of_listing_every_location(events, overlaps, typed, bins, slicing):
    types = {name: "xyx?"[node] for node in range(4) for name in (node, f"n{node}")}
    options = {"node_types": types, "overlaps": overlaps, "weight_bins": bins, "event_type": "type" if typed else None}
    table = compare_motifs(as_table(events), dt=[2, 30], model="link-weights", **options, **slicing)
    for dt in (2, 30):
        assert moments(table, dt) == by_listing(oracle.prepare(events, overlaps), dt, types, typed, bins)


def test_every_code_in_small_parts(monkeypatch):
    for module in (network, walks):
        monkeypatch.setattr(module, "ROWS_AT_ONCE", 16)
    monkeypatch.setattr(walks, "_FEW_NEIGHBOURS", 3)
    random = np.random.default_rng(4)
    pairs = [pair for pair in random.integers(0, 5, (900, 2)).tolist() if pair != [0, 1]]
    events = oracle.prepare([Event(at + 9 * (at // 5), *pair) for at, pair in enumerate(pairs)])
    types = {0: "x", 1: "y", 2: "x", 3: "y"}
    found = moments(
        compare_motifs(as_table(events), dt=3, model="link-weights", node_types=types, weight_bins="log2"), 3
    )
    assert len({code for code, _, _ in found}) > 70
    assert found == by_listing(events, 3, types, False, "log2")


@pytest.mark.parametrize(("bins", "variant"), [("exact", ""), ("log2", ".log2")])
def test_the_known_tables(shared, bins, variant):
    options = {"model": "link-weights", "node_types": shared / "data/copenhagen_genders.csv", "weight_bins": bins}
    found = compare_motifs(shared / "data/copenhagen_calls.csv", dt=600, **options).to_pylist()
    with open(shared / f"expected/copenhagen_calls.dt600.k3.link-weights{variant}.csv") as file:
        expected = list(csv.DictReader(file))

    def measures(rows):
        names = "count", "reference_mean", "reference_std"
        return {(row["motif"], row["node_types"], name): float(row[name]) for row in rows for name in names}

    assert measures(found) == pytest.approx(measures(expected), rel=1e-7)


def test_a_hub_s_locations_are_not_listed():
    """It calls each of its neighbours once, three at a time, and every other one has a type."""
    links = 30_000
    target = np.arange(1, links + 1)
    events = pa.table({"time": target + 100 * ((target - 1) // 3), "source": np.zeros_like(target), "target": target})
    types = pa.table({"node": target[::2], "type": ["x"] * (links // 2)})
    found = moments(compare_motifs(events, dt=5, model="link-weights", node_types=types, motif="AB-AC-AD"), 5)
    half, everywhere = links // 2, links * (links - 1) * (links - 2)
    mean = half * (half - 1) * (half - 2) * (links // 3) / everywhere
    assert len(found) == 8
    assert found["AB-AC-AD", ("?", "x", "x", "x"), ()] == pytest.approx([0, mean, mean * (1 - links / 3 / everywhere)])


def test_chosen_motifs_keep_their_shares_and_slices_change_nothing():
    whole = compare_motifs(SAMPLES / "calls.parquet", **ON_SAMPLE).to_pylist()
    chosen = compare_motifs(SAMPLES / "calls.parquet", motif="AB-BC-CA", chunk_size=999, **ON_SAMPLE).to_pylist()
    assert chosen == [row for row in whole if row["motif"] == "AB-BC-CA"] != []
    assert sum(row["reference_share"] for row in whole) == pytest.approx(3)
    assert {row["p_over"] for row in whole} == {None}


@pytest.mark.parametrize(
    "option",
    [
        {"max_events": 4},
        {"order": "flow"},
        {"scope": "window"},
        {"undirected": True},
        {"by": "day"},
        {"trim": 0},
        {"shuffles": 1},
        {"seed": 1},
        {"bias": 1},
        {"switches": 5},
        {"shift_step": 60},
        {"scheduler": "unused"},
        {"node_types": None},
    ],
    ids=min,
)
def test_what_it_does_not_cover_is_refused_by_name(option):
    with pytest.raises(TmotifError, match=min(option).replace("_", ".")):
        compare_motifs(SAMPLES / "calls.csv", **ON_SAMPLE | option)


def test_links_that_will_not_fit_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "fits", lambda size: size < 200_000)
    with pytest.raises(TmotifError, match=r"links needs .* shorter period"):
        compare_motifs(SAMPLES / "calls.csv", **ON_SAMPLE)
