"""The window scope on busy nodes, where counts are known by formula, and at the limits of counts and memory."""

from math import comb

import numpy as np
import pyarrow as pa
import pytest
from cases import counts

from tmotif_cli import TmotifError, enumerate_motifs
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.window import segments, slices
from tmotif_cli.engine.window.busy import BusyEvents
from tmotif_cli.engine.window.kinds import find_kinds
from tmotif_cli.kernels.shapes import Attributes
from tmotif_cli.kernels.tally import MOST
from tmotif_cli.options.counting import Counting
from tmotif_cli.results.tables import motif_table
from tmotif_cli.runtime import memory

pytestmark = pytest.mark.filterwarnings("ignore:node . is in")
TOO_LARGE = "more than 9,223,372,036,854,775,807 times"


def at_once(source, target, **options):
    source, target = map(np.array, np.broadcast_arrays(source, target))
    events = pa.table({"time": np.full(len(source), 1_700_000_000), "source": source, "target": target})
    return counts(enumerate_motifs(events, 60, scope="window", **options))


def test_a_node_with_a_neighbour_for_each_event():
    n = 600_000
    assert at_once(0, np.arange(1, n + 1)) == {"AB": n, "AB-AC": comb(n, 2)}


def test_a_node_with_two_neighbours():
    n = 300_000
    assert at_once(0, np.repeat([1, 2], n), chunk_size=10_000) == {
        "AB": 2 * n,
        "AB-AB": 2 * comb(n, 2),
        "AB-AC": n * n,
        "AB-AB-AB": 2 * comb(n, 3),
        "AB-AB-AC": comb(n, 2) * n,
        "AB-AC-AC": comb(n, 2) * n,
    }


def test_two_hubs_that_share_their_neighbours():
    """They call each other n times, and then each calls every neighbour."""
    n = 100_000
    shared = np.arange(2, n + 2)
    found = at_once(np.repeat([0, 0, 1], n), np.concatenate([np.ones(n, int), shared, shared]))
    assert found["AB-AC-BC"] == n * n
    assert found["AB-AB-AC"] == found["AB-AB-BC"] == comb(n, 2) * n


def test_a_clique():
    assert at_once(*np.triu_indices(120, 1))["AB-AC-BC"] == comb(120, 3)


def on_one_link(size):
    zeros, attributes = np.zeros(size, np.int64), Attributes(*np.empty((4, 0), np.int32))
    events = pa.record_batch({"start": zeros, "source": zeros, "target": zeros + 1})
    busy = BusyEvents(events, attributes, [], np.arange(size, dtype=np.int32), range(size))
    return segments.count_cells(segments.Sweep(busy, find_kinds(attributes), 3, False), size, 1)


def test_the_largest_counts_are_exact_and_larger_ones_refused():
    fitting, past_64_bits = 3_810_779, 4_900_000
    assert comb(fitting, 3) <= MOST < comb(fitting + 1, 3)
    assert sorted(on_one_link(fitting).values()) == [comb(fitting, 2), comb(fitting, 3)]
    assert 0 < comb(past_64_bits, 3) - 2**64 < MOST
    with pytest.raises(TmotifError, match=TOO_LARGE):
        on_one_link(past_64_bits)


def counts_of(plan, count, code=((0, 1), (0, 1))):
    counts = Counts()
    counts.tally(1, 2, 1).add(np.array([plan.write_key(code, 0, (), ())]), np.array([count]))
    return counts


def test_sums_over_slices_do_not_wrap():
    plan = Plan(Counting((1,), "window"))
    total = counts_of(plan, MOST - 1)
    total.add(counts_of(plan, 1))
    assert counts(motif_table(total, plan)) == {"AB-AB": MOST}
    with pytest.raises(TmotifError, match=TOO_LARGE):
        total.add(counts_of(plan, 1))


def test_sums_in_a_table_do_not_wrap():
    plan = Plan(Counting((1,), "window"))
    total = counts_of(plan, MOST)
    total.add(counts_of(plan, MOST, ((0, 1), (1, 0))))
    assert motif_table(total, plan)["fraction"].to_pylist() == [0.5, 0.5]
    with pytest.raises(TmotifError, match=TOO_LARGE):
        motif_table(total, Plan(Counting((1,), "window", undirected=True)))


def test_too_many_kinds_of_event():
    types = {node: f"type {node}" for node in range(34)}
    assert at_once(0, np.arange(1, 33), node_types=types) == {"AB": 32, "AB-AC": comb(32, 2)}
    with pytest.raises(TmotifError, match="at most 32 kinds of event"):
        at_once(0, np.arange(1, 34), node_types=types)


@pytest.mark.parametrize(
    ("module", "limit", "message"),
    [(slices, "_FEW_EVENTS", "will not fit in memory"), (segments, "MOST_CELLS", "too many neighbours")],
)
def test_a_lack_of_memory_is_named(monkeypatch, module, limit, message):
    monkeypatch.setattr(module, limit, 1)
    monkeypatch.setattr(memory, "fits", lambda size: False)
    with pytest.raises(TmotifError, match=message):
        at_once(0, np.arange(1, 9))
