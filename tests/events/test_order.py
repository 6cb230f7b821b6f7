"""Disorder: in the buffer, and beyond it."""

import json
import random
import resource
from itertools import chain

import oracle
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cases import as_table, event_lists
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Event
from reading import read, refusal

from tmotif_cli import prepare_events
from tmotif_cli.events import interleaving, reader
from tmotif_cli.events.samples import EventSample
from tmotif_cli.events.steps import order
from tmotif_cli.runtime.spill import Spool
from tmotif_cli.runtime.threads import SERIAL


def read_in_files(events, rows):
    return read(*(as_table(events[at : at + rows]) for at in range(0, len(events) or 1, rows))).events


def expected(events):
    return [(e.time, str(e.source), str(e.target), e.duration) for e in oracle.prepare(events, "keep")]


@settings(max_examples=30)
@given(event_lists(20, ordered=False), st.integers(2, 6), st.sampled_from((1, 4, 16)))
def test_any_order(events, rows, buffer):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(order, "BUFFER_ROWS", buffer)
        assert read_in_files(events, rows) == expected(events)


def test_rows_in_order_of_end_need_no_disk(monkeypatch):
    dice = random.Random(1)
    events = [Event(number // 2, number, -1, dice.choice((0, 3, 9))) for number in range(300)]
    events.sort(key=lambda event: event.end)
    monkeypatch.setattr(order, "BUFFER_ROWS", 20)
    monkeypatch.setattr(Spool, "add", None)
    assert read_in_files(events, 7) == expected(events)


def test_starts_that_crowd_into_one_bucket():
    dice = random.Random(1)
    events = [Event(dice.randrange(300), number, -1) for number in range(1000)] + [Event(10**9, 1, 2)]
    assert read_in_files(events, 2000) == expected(events)


@pytest.mark.parametrize(("early_disorder", "spills"), [(True, False), (False, True)])
def test_wide_rows_fill_the_buffer_once_some_were_late(monkeypatch, early_disorder, spills):
    events = [Event(number, "a" * 200 + str(number), "b") for number in range(100)]
    events.insert(95, events.pop(65))
    if early_disorder:
        events.insert(5, events.pop(3))
    spilled, real = [], Spool.add
    monkeypatch.setattr(order, "BUFFER_ROWS", 32)
    monkeypatch.setattr(Spool, "add", lambda spool, batch: spilled.append(batch) or real(spool, batch))
    assert read_in_files(events, 5) == expected(events)
    assert bool(spilled) == spills


@pytest.fixture
def small(monkeypatch):
    """Tiny files take the ways of large ones. It gives the batches that went to disk."""
    spilled, add = [], Spool.add
    monkeypatch.setattr(Spool, "add", lambda spool, batch: spilled.append(batch) or add(spool, batch))
    monkeypatch.setattr(order, "BUFFER_ROWS", 32)
    monkeypatch.setattr(order, "_FEWEST_MEAN_BYTES", 0)
    monkeypatch.setattr(reader, "FEWEST_ROWS", 7)
    return spilled


def in_files(directory, files, **options):
    paths = [directory / f"{number}.parquet" for number in range(len(files))]
    for path, events in zip(paths, files):
        pq.write_table(as_table(events), path)
    table = prepare_events(paths, overlaps="keep", chunk_size=5, **options)
    return [tuple(row.values()) for row in table.to_pylist()], json.loads(table.schema.metadata[b"tmotif"])


def tied_events(dice, size=300):
    """Each has a source of its own, so the order of ties shows."""
    return [Event(number // 4, number, -1, dice.choice((0, 0, 1, 2))) for number in range(size)]


def dealt(dice, events):
    """To switches of very different loads, one of which starts late. They write a call when it ends."""
    files = [[] for _ in range(5)]
    for event in sorted(events, key=lambda event: event.end):
        files[dice.choices(range(5), (1, 30, 10, 10, 20 * (event.time > 40)))[0]].append(event)
    return files


def stretches(dice, events):
    return dice.sample([events[at : at + 10] for at in range(0, len(events), 10)], len(events) // 10)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("split", [dealt, stretches])
@pytest.mark.parametrize("seed", range(4))
def test_files_that_are_each_in_order_are_merged_without_a_sort(small, monkeypatch, tmp_path, split, seed):
    dice = random.Random(seed)
    files = split(dice, tied_events(dice))
    monkeypatch.setattr(Spool, "query", None)
    monkeypatch.setattr(interleaving, "MOST_OPEN", 5)
    found, summary = in_files(tmp_path, files, jobs=1 + seed % 3)
    assert found == [event[:4] for event in oracle.prepare(list(chain(*files)), "keep")]
    assert summary["sorted"]
    assert [each["file"] for each in summary["inputs"]] == [str(tmp_path / f"{at}.parquet") for at in range(len(files))]


@pytest.mark.parametrize("overlapping", [True, False])
def test_large_files_are_read_once_whether_they_overlap_or_follow_each_other(small, monkeypatch, overlapping):
    events = tied_events(random.Random(1))
    files = [events[::2], events[1::2]] if overlapping else [events[:150], events[150:]]
    monkeypatch.setattr(reader, "_LARGE_BYTES", 0)
    monkeypatch.setattr(order, "start_over", None)
    found = read(*map(as_table, files))
    assert (found.events, found.summary.sorted) == (expected(list(chain(*files))), overlapping)


@pytest.mark.parametrize("cause", ["too many files at once", "a file out of order"])
def test_files_that_cannot_be_merged_are_sorted(small, monkeypatch, cause):
    dice = random.Random(1)
    files = dealt(dice, tied_events(dice))
    if cause == "a file out of order":
        files[2].reverse()
    else:
        monkeypatch.setattr(interleaving, "MOST_OPEN", 2)
    assert read(*map(as_table, files)).events == expected(list(chain(*files)))
    assert small


def test_the_first_bad_row_in_input_order_is_named_when_files_are_merged(small, monkeypatch):
    monkeypatch.setattr(reader, "_LARGE_BYTES", 0)
    files = [[Event(time, None if time == bad else 1, 2) for time in range(100)] for bad in (90, 20)]
    assert "in1, row 91" in refusal(*map(as_table, files))


def test_a_low_limit_on_open_files_allows_fewer_to_be_merged(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (64, 64))
    assert interleaving.Interleaver(SERIAL).most_open == 8


def test_the_sample_of_events_does_not_depend_on_the_order_of_batches():
    batch = pa.record_batch({"row": range(3000)})
    samples = []
    for firsts in (range(0, 3000, 100), random.Random(1).sample(range(0, 3000, 100), 30)):
        samples.append(EventSample(most=200))
        for first in firsts:
            samples[-1].add(batch[first : first + 100])
    assert samples[0].events() == samples[1].events()
    assert 50 < len(samples[0].events()) <= 200
