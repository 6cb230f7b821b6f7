"""Disorder: in the buffer, and beyond it."""

import random

import oracle
import pytest
from cases import as_table, event_lists
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Event
from reading import read

from tmotif_cli.events.steps import order
from tmotif_cli.runtime.spill import Spool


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
