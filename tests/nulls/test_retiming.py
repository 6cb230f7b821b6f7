"""`permutation`, `link-shift` and `link-gaps`, against a listing of all that each may produce."""

from collections import Counter
from itertools import pairwise, permutations, product

import numpy as np
import oracle
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cases import as_events, as_table, event_lists, policies
from conftest import SAMPLES
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracle import Event
from scipy.stats import chisquare

from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs, shuffle_events
from tmotif_cli.analyses.shuffling import shuffle
from tmotif_cli.events.inputs import find_inputs
from tmotif_cli.nulls import link_shift, numbering, permutation, timetable
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.context import Context

CALLS = SAMPLES / "calls.parquet"
MODELS = ["permutation", "link-shift", "link-gaps"]
STEP = 3


def step_for(model, step=STEP):
    return {"shift_step": step} if model == "link-shift" else {}


def grouped(events, key):
    groups = {}
    for at, event in enumerate(events):
        groups.setdefault(key(event), []).append(at)
    return groups


def link(event):
    return frozenset(event.nodes)


def slots_permuted(own, events):
    return permutations((e.time, e.duration) for e in own)


def shifted(own, events):
    first = events[0].time
    period = ((events[-1].time - first) // STEP + 1) * STEP
    return ([(first + (e.time - first + by) % period, e.duration) for e in own] for by in range(0, period, STEP))


def gaps_permuted(own, events):
    for pairs in permutations((one.duration, other.time - one.time) for one, other in pairwise(own)):
        starts = [own[0].time + sum(gap for _, gap in pairs[:at]) for at in range(len(own))]
        yield list(zip(starts, [*(duration for duration, _ in pairs), own[-1].duration]))


DEFINITIONS = {
    "permutation": (lambda event: event.type, slots_permuted),
    "link-shift": (link, shifted),
    "link-gaps": (link, gaps_permuted),
}


def outcomes(events, model):
    """In how many of the equally likely ways each list of events comes about."""
    key, choices = DEFINITIONS[model]
    groups, found = grouped(events, key).values(), Counter()
    for chosen in product(*(list(choices([events[at] for at in group], events)) for group in groups)):
        slots = {at: slot for group, own in zip(groups, chosen) for at, slot in zip(group, own)}
        moved = [event._replace(time=slots[at][0], duration=slots[at][1]) for at, event in enumerate(events)]
        found[tuple(sorted(moved, key=lambda event: event.time))] += 1
    return found


TINY = [
    Event(0, 1, 2, 1),
    Event(0, 3, 4, 2),
    Event(1, 2, 1, 0, "sms"),
    Event(3, 1, 2, 4),
    Event(3, 2, 3, 0, "sms"),
    Event(7, 2, 1, 3),
]


@pytest.mark.parametrize("model", MODELS)
def test_a_model_is_uniform_over_what_it_may_produce(model):
    expected = outcomes(TINY, model)
    wanted = Shuffling(runs=800, model=model, seed=1, **step_for(model, STEP * 10**9))
    with Context(Resources(jobs=1)) as context:
        inputs = find_inputs([as_table(TINY)], Reading(event_type="type", overlaps="keep"), context.workspace)
        drawn = Counter(
            shuffle(inputs, wanted, None, context, lambda _, rows: tuple(as_events(pa.Table.from_batches(rows))))
        )
    assert drawn.keys() == expected.keys()
    assert len(expected) > 5
    frequencies = [800 * ways / expected.total() for ways in expected.values()]
    assert chisquare([drawn[outcome] for outcome in expected], frequencies).pvalue > 0.001


def kept_and_shuffled(events, overlaps, model, seed):
    kept = oracle.prepare(events, overlaps)
    assume(kept and kept[-1].time - kept[0].time >= STEP)
    options = {"event_type": "type", "overlaps": overlaps, **step_for(model)}
    after = as_events(shuffle_events(as_table(events), model=model, seed=seed, **options))
    assert [e.time for e in after] == sorted(e.time for e in after)
    assert Counter((e.source, e.target, e.type) for e in after) == Counter((e.source, e.target, e.type) for e in kept)
    return kept, after


def timelines(kept, after):
    groups = grouped(after, link)
    return [([kept[at] for at in own], [after[at] for at in groups[key]]) for key, own in grouped(kept, link).items()]


def logs(test):
    return settings(max_examples=15)(given(event_lists(25), policies, st.integers(0, 99))(test))


@logs
def test_permutation_keeps_each_type_s_slots(events, overlaps, seed):
    kept, after = kept_and_shuffled(events, overlaps, "permutation", seed)
    assert Counter((e.time, e.duration, e.type) for e in after) == Counter((e.time, e.duration, e.type) for e in kept)


@logs
def test_link_shift_moves_each_timeline_whole(events, overlaps, seed):
    kept, after = kept_and_shuffled(events, overlaps, "link-shift", seed)
    for before, now in timelines(kept, after):
        moves = ([e._replace(time=time) for e, (time, _) in zip(before, slots)] for slots in shifted(before, kept))
        assert now in [sorted(moved, key=lambda e: e.time) for moved in moves]


@logs
def test_link_gaps_keeps_each_link_s_ends_gaps_and_sequence(events, overlaps, seed):
    def facts(own):
        gaps = Counter((one.duration, other.time - one.time) for one, other in pairwise(own))
        return own[0].time, own[-1], gaps, [(e.source, e.target, e.type) for e in own]

    for before, now in timelines(*kept_and_shuffled(events, overlaps, "link-gaps", seed)):
        assert facts(now) == facts(before)


@pytest.mark.parametrize("model", MODELS)
def test_a_seed_s_output_depends_on_the_events_alone(model, monkeypatch):
    table = pq.read_table(CALLS).slice(0, 1500)
    table = table.set_column(0, "time", pa.array(np.array(table["time"]) // 600 * 600))
    options = {"model": model, "seed": 5, "event_type": "type", "overlaps": "keep", **step_for(model, 3600)}
    expected = shuffle_events(table, **options)
    assert expected != shuffle_events(table, **options | {"seed": 6})

    monkeypatch.setattr(timetable, "BATCH_ROWS", 100)
    monkeypatch.setattr(link_shift, "BATCH_ROWS", 100)
    monkeypatch.setattr(timetable, "_FEW_BINS", 1 << 20)
    monkeypatch.setattr(permutation, "_FEW_TIES", 3)
    monkeypatch.setattr(numbering, "_KEYS_AT_ONCE", 50)
    assert shuffle_events(table, chunk_size=70, jobs=3, **options) == expected

    def as_text(events, prefix=""):
        for at in (1, 2):
            events = events.set_column(at, events.column_names[at], [[f"{prefix}{n}" for n in events[at].to_pylist()]])
        return events

    assert as_text(shuffle_events(as_text(table), **options)) == as_text(expected)
    named = as_text(table, "n")
    assert shuffle_events(named, **options) == shuffle_events(named, chunk_size=70, **options)


@pytest.mark.parametrize("model", MODELS)
def test_hundreds_of_event_types_stay_with_their_events(model):
    events = [Event(at, at % 7, 7 + at % 300, type=f"t{at % 300}") for at in range(900)]
    after = as_events(shuffle_events(as_table(events), model=model, seed=1, event_type="type", **step_for(model)))
    assert Counter(e._replace(time=0) for e in after) == Counter(e._replace(time=0) for e in events)


def test_ties_are_never_cut_between_batches():
    batches = [pa.record_batch({"start": pa.array(start, pa.int64())}) for start in ([], [1, 2, 2], [2], [2, 3], [4])]
    assert [batch["start"].to_pylist() for batch in permutation._with_whole_ties(batches)] == [[1], [2] * 4, [3, 4]]


@pytest.mark.parametrize("model", MODELS[1:])
def test_nanoseconds_over_decades_stay_exact_and_in_order(model, monkeypatch):
    monkeypatch.setattr(timetable, "BATCH_ROWS", 7)
    times = np.r_[np.random.default_rng(1).permutation(300)[:200], 10**18]
    table = pa.table({"time": times, "source": np.arange(201) % 5, "target": np.full(201, 9)})
    options = {"time_unit": "ns", "overlaps": "keep", **step_for(model, 10**9)}
    after = shuffle_events(table, model=model, seed=1, **options)["time"].cast(pa.int64()).to_pylist()
    assert after == sorted(after)
    if model == "link-shift":
        assert sorted(time % 10**18 for time in after) == sorted((times % 10**18).tolist())
    else:
        assert (after[0], after[-1]) == (times.min(), times.max())


def test_a_step_finer_than_the_times_is_written_exactly():
    table = shuffle_events(
        as_table([Event(t, t, t + 1) for t in range(40)]), model="link-shift", shift_step=0.25, seed=1
    )
    assert {time % 1000 for time in table["time"].cast(pa.int64()).to_pylist()} == {0, 250, 500, 750}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("reading", "counting"),
    [
        ({"event_type": "type"}, {"node_types": SAMPLES / "plans.csv"}),
        ({"overlaps": "keep"}, {}),
        ({}, {"trim": 3600}),
        ({"overlaps": "drop"}, {"scope": "window"}),
    ],
)
def test_one_command_equals_shuffling_and_counting(model, reading, counting):
    events = pq.read_table(CALLS).slice(0, 3000)
    shuffled = shuffle_events(events, seed=3, model=model, **reading)
    tables = [enumerate_motifs(side, 600, **reading, **counting) for side in (events, shuffled)]
    at_once = compare_motifs(events, dt=600, shuffles=1, seed=3, model=model, per_motif=True, **reading, **counting)
    need_events = ["model", "crowding", "p_adjusted"]
    stored = compare_motifs(*tables, per_motif=True)
    assert at_once.drop_columns(["bias", *need_events]) == stored.drop_columns(need_events)


def test_the_window_scope_keeps_overlaps_in_references_too():
    table = compare_motifs(CALLS, dt=600, shuffles=1, seed=1, model="permutation", scope="window")
    assert (table["total"][0].as_py(), table["reference_total"][0].as_py()) == (20_000, 20_000)
    assert table["ratio"][2].as_py() > 2


def test_overlaps_that_a_model_makes_are_dropped_and_are_no_error():
    events = as_table([Event(100 * at, 0, 1 + at % 7, 90 * (at % 2)) for at in range(60)])
    options = {"dt": 60, "shuffles": 2, "seed": 1, "model": "link-shift", "shift_step": 10}
    table = compare_motifs(events, overlaps="error", **options)
    assert table == compare_motifs(events, **options)
    assert table["reference_total"][0].as_py() < 60
    assert compare_motifs(events, overlaps="keep", **options)["reference_total"][0].as_py() == 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "permutation", "bias": 1}, "bias.* applies only to"),
        ({"model": "link-gaps", "switches": 5}, "switches.* applies only to"),
        ({"model": "permutation", "shift_step": 60}, "shift.step.* applies only to"),
        ({"shift_step": 60}, "shift.step.* applies only to"),
        ({"weight_bins": "log2"}, "weight.bins.* applies only to"),
        ({"model": "link-shift", "shift_step": 0}, "must be above 0"),
        ({"model": "link-shift", "shift_step": "2w"}, "less than one .*shift.step"),
        ({"shuffles": 10**9}, "over the limit of 1,000,000"),
    ],
)
def test_what_does_not_belong_is_refused_by_name(options, message):
    with pytest.raises(TmotifError, match=message):
        compare_motifs(SAMPLES / "calls.csv", **{"dt": 600, "shuffles": 1} | options)


def test_a_shift_past_the_limit_of_times_is_refused():
    with pytest.raises(TmotifError, match="after the year 2116"):
        shuffle_events(
            as_table([Event(0, 1, 2), Event(4 * 10**9, 1, 2)]), model="link-shift", shift_step=3 * 10**9, time_unit="s"
        )


@pytest.mark.parametrize("model", MODELS)
def test_no_events_and_no_memory(model, monkeypatch):
    assert len(shuffle_events(as_table([]), model=model, event_type="type")) == 0
    monkeypatch.setattr(memory, "fits", lambda size: size < 300_000)
    with pytest.raises(TmotifError, match=r"shuffling 19,957 events needs .* shorter period"):
        compare_motifs(CALLS, dt=600, shuffles=1, model=model)
