"""The shuffles: what they keep, and their distribution against a plain Python chain."""

import random
from collections import Counter
from math import gcd, inf, log

import numpy as np
import oracle
import pyarrow.parquet as pq
import pytest
from cases import as_events, as_table, counts, event_lists, policies
from conftest import SAMPLES
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracle import Event
from scipy.stats import chi2_contingency

from tmotif_cli import TmotifError, enumerate_motifs, shuffle_events
from tmotif_cli.kernels import biased
from tmotif_cli.kernels import switches as chain
from tmotif_cli.kernels.unbiased import MOST_SCANNED
from tmotif_cli.nulls.times import _chain, make_slots, shuffle_times
from tmotif_cli.runtime import memory

CALLS = SAMPLES / "calls.parquet"


def switched(events, one, other):
    result = list(events)
    for old, new in ((one, other), (other, one)):
        result[new] = events[new]._replace(source=events[old].source, target=events[old].target)
    return result


def mean_log_gap(events, old, new):
    step = gcd(*(e.time - events[0].time for e in events), *(e.duration for e in events)) or 1
    gaps = []
    for node in (events[old].source, events[old].target):
        own = [slot for slot, event in enumerate(events) if node in event.nodes and slot != old]
        gaps += [events[new].time - events[slot].end for slot in own if slot < new][-1:]
        gaps += [events[slot].time - events[new].end for slot in own if slot > new][:1]
    return round(sum(log(max(gap, step)) for gap in gaps) / len(gaps), 9) if gaps else inf


def plain_shuffle(events, bias, switches, overlaps, dice):
    while switches:
        target = dice.randrange(len(events))
        others = [slot for slot, event in enumerate(events) if slot != target and event.type == events[target].type]
        drawn = dice.choices(others, k=bias) if others else []
        allowed = [s for s in drawn if len(oracle.prepare(switched(events, target, s), overlaps)) == len(events)]
        if allowed:
            events = switched(events, target, min(allowed, key=lambda slot: mean_log_gap(events, target, slot)))
            switches -= 1
    return events


CROWD = [
    Event(0, 0, 1, 30),
    Event(20, 2, 3, 0),
    Event(40, 1, 2, 40),
    Event(40, 0, 4, 10, "sms"),
    Event(90, 0, 5, 0, "sms"),
    Event(130, 5, 3, 0, "sms"),
    Event(300, 3, 1, 10),
]


@pytest.mark.parametrize(
    ("bias", "switches", "overlaps", "typed"),
    [(1, 1, "drop", False), (1, 5, "drop", True), (4, 1, "drop", False), (3, 3, "drop", True), (4, 2, "keep", False)],
)
def test_the_compiled_chain_has_the_plain_one_s_distribution(bias, switches, overlaps, typed):
    events = CROWD if typed else [event._replace(type="call") for event in CROWD]
    types = np.array([event.type == "sms" for event in events], np.uint8) if typed else None
    slots = make_slots(np.array([(e.time, e.end) for e in events]), types, overlaps == "keep")
    dice, plain, compiled = random.Random(1), Counter(), Counter()
    for _ in range(2000):
        plain[tuple(e[1:3] for e in plain_shuffle(events, bias, switches, overlaps, dice))] += 1
        nodes = np.array([e[1:3] for e in events], np.int32)
        shuffle_times(slots, nodes, bias, switches, dice.getrandbits(63), lambda _: None)
        compiled[tuple(map(tuple, nodes.tolist()))] += 1
    common = [state for state, count in (plain + compiled).items() if count >= 10]
    assert len(common) > 4
    assert sum(compiled[state] for state in common) > 1800
    assert chi2_contingency([[side[state] for state in common] for side in (plain, compiled)]).pvalue > 0.001


@settings(max_examples=80)
@given(event_lists(25), policies, st.sampled_from((1, 5)), st.booleans(), st.integers(0, 99))
def test_a_shuffle_keeps_slots_and_links_and_makes_no_overlap(events, overlaps, bias, typed, seed):
    kept = [event if typed else event._replace(type="call") for event in oracle.prepare(events, overlaps)]
    assume(len(kept) > 5)
    options = {"event_type": "type"} if typed else {}
    after = as_events(shuffle_events(as_table(events), seed=seed, bias=bias, overlaps=overlaps, **options))
    assert [(e.time, e.duration, e.type) for e in after] == [(e.time, e.duration, e.type) for e in kept]
    assert Counter((*e[1:3], e.type) for e in after) == Counter((*e[1:3], e.type) for e in kept)
    assert oracle.prepare(after, overlaps) == after


@pytest.mark.parametrize("seed", range(6))
def test_the_unbiased_chain_makes_the_general_one_s_switches(seed):
    """Nodes have from one event to hundreds, and a few slots are long."""
    dice = random.Random(seed)
    rows = ((dice.randrange(9000), int(300 * dice.random() ** 5), dice.randrange(300)) for _ in range(900))
    durations = dice.choices((0, 3, 30, 300), (50, 40, 9, 1), k=900)
    events = oracle.prepare([Event(*row, duration) for row, duration in zip(rows, durations)])
    types = (np.arange(len(events)) % 3).astype(np.uint8) if seed % 2 else None
    slots = make_slots(np.array([(e.time, e.end) for e in events]), types, seed == 0)
    fast, general = (np.array([e[1:3] for e in events], np.int32) for _ in range(2))
    tries = shuffle_times(slots, fast, 1, 5000, seed, lambda _: None)

    schedules = chain.Schedules(general, np.empty(301, np.uint32), np.empty(general.size, np.int32))
    chain.fill_schedules(schedules)
    assert biased.switch(slots, schedules, biased.scratch_for(1), seed, np.array([0, tries]), 5000) == 5000
    assert (fast == general).all()
    assert np.bincount(general.ravel()).max() > MOST_SCANNED


def splitmix(seed, counter, choices):
    mixed = (seed + counter * 0x9E3779B97F4A7C15) % 2**64
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB % 2**64
    return int(((mixed ^ mixed >> 31) >> 12) * 2.0**-52 * choices)


@pytest.mark.parametrize(("bias", "overlaps"), [(2, "drop"), (7, "keep"), (33, "drop"), (70, "keep")])
def test_each_biased_try_takes_an_allowed_candidate_with_the_least_gap(bias, overlaps):
    """Node 0 has a schedule that is searched, and the others have ones that are swept."""
    dice = random.Random(bias)
    rows = ((dice.randrange(4000), dice.choice((0, dice.randrange(60))), dice.randrange(60)) for _ in range(200))
    events = oracle.prepare([Event(*row, dice.choice((0, 0, 4, 40))) for row in rows], overlaps)
    slots = make_slots(np.array([(e.time, e.end) for e in events]), None, overlaps == "keep")
    nodes = np.array([e[1:3] for e in events], np.int32)
    assert np.count_nonzero(nodes == 0) > biased._LONGEST_SWEPT
    switch, accepted = _chain(slots, nodes, bias, 5), 0

    def is_allowed(target, other):
        after = switched(events, target, other)
        moved = [(after[slot], event) for slot in (target, other) for at, event in enumerate(after) if at != slot]
        return overlaps == "keep" or not any(oracle.clashes(max(pair), [min(pair)]) for pair in moved)

    for number in range(40):
        target = splitmix(5, number * (bias + 1), len(events))
        drawn = (splitmix(5, number * (bias + 1) + which + 1, len(events) - 1) for which in range(bias))
        by_gap = sorted(
            (slot + (slot >= target) for slot in drawn), key=lambda slot: mean_log_gap(events, target, slot)
        )
        best = next((slot for slot in by_gap if is_allowed(target, slot)), None)
        accepted += switch(np.array([number, number + 1]), 1)
        events = events if best is None else switched(events, target, best)
        assert nodes.tolist() == [list(event[1:3]) for event in events]
    assert accepted > 20


def test_more_bias_gives_more_motifs():
    references = [shuffle_events(CALLS, seed=1, bias=bias) for bias in (1, 4, 32)]
    totals = [counts(enumerate_motifs(table, 600, max_events=2)).total() - len(table) for table in references]
    assert 0 < 1.5 * totals[0] < totals[1] < totals[2] / 1.5


def test_runs_differ_and_do_not_depend_on_jobs(tmotif, tmp_path):
    for name, jobs in (("a", 1), ("b", 3)):
        done = tmotif("shuffle", CALLS, "--seed", 7, "--runs", 3, "--jobs", jobs, "-o", name + "{run}.csv")
        assert "seed 7; 9" in done.errors
    files = {name: [(tmp_path / f"{name}{run}.csv").read_bytes() for run in (1, 2, 3)] for name in "ab"}
    assert files["a"] == files["b"]
    assert len(set(files["a"])) == 3


def test_a_drawn_seed_is_reported_and_the_output_pipes_into_enumerate(tmotif):
    first = tmotif("shuffle", SAMPLES / "calls.csv")
    seed = int(first.errors.split("seed ")[1].split(";")[0])
    assert first.rows[0]["source"].startswith("358")
    piped = tmotif("enumerate", "-", "--dt", 600, "--overlaps", "error", stdin=first.output).rows
    expected = counts(enumerate_motifs(shuffle_events(SAMPLES / "calls.csv", seed=seed), 600))
    assert {row["motif"]: int(row["count"]) for row in piped} == expected


def test_event_types_are_permuted():
    before = oracle.prepare(as_events(pq.read_table(CALLS).slice(0, 300)))
    after = as_events(shuffle_events(as_table(before), seed=1, model="event-types", event_type="type"))
    assert [e[:4] for e in after] == [e[:4] for e in before]
    assert Counter(e.type for e in after) == Counter(e.type for e in before)
    assert after != before


def test_node_types_are_permuted_among_the_nodes_that_have_events():
    events = as_table([Event(node, node, node + 1) for node in range(40)])
    before = {node: "xy"[node % 2] for node in range(30)} | {99: "absent"}
    table = shuffle_events(events, seed=1, model="node-types", node_types=before)
    after = {int(row["node"]): row["type"] for row in table.to_pylist()}
    assert after.keys() == before.keys()
    assert after[99] == "absent"
    assert Counter(after.values()) == Counter(before.values())
    assert after != before


def test_events_that_allow_no_switch_get_an_error():
    with pytest.raises(TmotifError, match="almost no switch"):
        shuffle_events(as_table([Event(0, 1, 2)]), seed=1)
    assert len(shuffle_events(as_table([]), seed=1)) == 0


def test_a_shuffle_that_will_not_fit_says_so(monkeypatch):
    monkeypatch.setattr(memory, "fits", lambda size: False)
    with pytest.raises(TmotifError, match=r"shuffling .* events needs"):
        shuffle_events(CALLS)


def test_matched_types_are_exchanged_among_all_equally_busy_nodes_and_no_others():
    rng = random.Random(1)
    events = [Event(at, int(30 * rng.random() ** 2), 30 + int(9 * rng.random() ** 3), 0) for at in range(150)]
    events += [Event(200 + at, 30 + at % 4, at % 7, 0) for at in range(20)]
    sent, received = Counter(event.source for event in events), Counter(event.target for event in events)
    level = {node: (sent[node].bit_length(), received[node].bit_length()) for node in range(45) if node != 3}
    types, met = {node: f"t{node}" for node in level}, set()
    for seed in range(120):
        dealt = shuffle_events(as_table(events), model="node-types", node_types=types, match_activity=True, seed=seed)
        assert sorted(dealt["type"].to_pylist()) == sorted(types.values())
        met |= {(int(row["node"]), int(row["type"][1:])) for row in dealt.to_pylist()}
    allowed = {(one, other) for one in level for other in level if level[one] == level[other] != (0, 0) or one == other}
    assert met == allowed


def test_match_activity_belongs_to_node_types(tmotif, tmp_path):
    refused = tmotif("compare", SAMPLES / "calls.csv", "--dt", 600, "--shuffles", 1, "--match-activity")
    assert (refused.status, "applies only to --model node-types" in refused.errors) == (2, True)
    (tmp_path / "s.toml").write_text("match-activity = true\ndt = 600\nshuffles = 1\nseed = 1\n")
    typed = "--model", "node-types", "--node-types", SAMPLES / "plans.csv", "--per-motif"
    assert tmotif("compare", SAMPLES / "calls.csv", "--config", "s.toml").status == 0
    from_file = tmotif("compare", SAMPLES / "calls.csv", "--config", "s.toml", *typed)
    plain = tmotif("compare", SAMPLES / "calls.csv", "--dt", 600, "--shuffles", 1, "--seed", 1, *typed)
    assert from_file.rows != plain.rows
    assert ("--match-activity" in from_file.errors, "--match-activity" in plain.errors) == (False, True)
