"""The frontier: exact with slices of a few events, and small however long a component lasts."""

import random

import oracle
import pytest
from cases import as_table, counts
from oracle import Event

from tmotif_cli import enumerate_motifs, maximal_motifs
from tmotif_cli.engine.components import frontier, slices

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def steps(monkeypatch):
    """Sends every event through the frontier. For each step: the events linked, and the subgraphs left waiting."""
    seen, step = [], frontier.Frontier._step

    def watched(self, *arguments):
        events = sum(map(len, self._batches))
        counts = step(self, *arguments)
        seen.append((events, sum(len(sets) for sets, _ in self._waiting)))
        return counts

    monkeypatch.setattr(frontier.Frontier, "_step", watched)
    monkeypatch.setattr(slices.Halo, "at", lambda *_: None)
    return seen


def strands(dice, rounds, dt):
    """Triangles through node 0 and a long call. Meanwhile other groups may call node 0, and now and then join."""
    events, time = [], 0
    for _ in range(rounds):
        length = dice.randrange(2 * dt + 1, 2 * dt + 5)
        one, other = dice.sample([1, 2, 3], 2)
        events += [Event(time, 0, one), Event(time + 1, one, other, length), Event(time + length + 2, other, 0)]
        group = dice.choice((4, 6))
        events.append(Event(time + dice.choice((dt, dt + 1, dt + 1, dt + 2)), 0, group))
        events.append(Event(time + dt + 2, group, group + 1, dice.choice((0, length, length + 1, 3 * length))))
        time += length + 2 + dice.randrange(1, dt + 1)
        events += [Event(time, *dice.sample(range(1, 8), 2), dice.randrange(3))] * (dice.random() < 0.4)
    return sorted(events)


@pytest.mark.parametrize("overlaps", ["drop", "keep", "error"])
def test_against_the_oracle(steps, overlaps):
    dice = random.Random(overlaps)
    for _ in range(45):
        dt, size = dice.choice((1, 2)), dice.choice((2, 3, 4, 5, 5))
        events = strands(dice, dice.choice((2, 3)), dt)
        kept = oracle.prepare(events, overlaps)
        options = {"overlaps": overlaps, "chunk_size": dice.randrange(1, 4), "jobs": 1}
        table = as_table(kept if overlaps == "error" else events)
        assert counts(enumerate_motifs(table, dt, max_events=size, **options)) == oracle.count(kept, dt, size)
        assert counts(maximal_motifs(table, dt, max_events=size, **options)) == oracle.count(kept, dt, size, "maximal")
    assert sum(waiting > 0 for _, waiting in steps) >= 5


@pytest.mark.parametrize("overlaps", ["drop", "keep"])
@pytest.mark.parametrize("options", [{"max_events": 5}, {"max_events": 4, "trim": 40, "by": "hour", "dt": [1, 2]}])
def test_long_logs_give_what_whole_components_do(steps, overlaps, options):
    table, options = as_table(strands(random.Random(1), 60, 2)), {"dt": 2, "overlaps": overlaps, "jobs": 1} | options
    found = [enumerate_motifs(table, chunk_size=4, **options), maximal_motifs(table, 2, sizes=True, chunk_size=4)]
    assert any(waiting for _, waiting in steps)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slices.Halo, "at", lambda *_: [])
        whole = [enumerate_motifs(table, **options), maximal_motifs(table, 2, sizes=True)]
    assert all(one.equals(other, check_metadata=True) for one, other in zip(found, whole))


def skipping_forever(rounds, join):
    """Each round, the triangle a-b, b-c, c-a skips a call from a to x, whose component goes on too."""
    events = [Event(time, node, f"{node}2") for time in range(0, 40 * rounds, 4) for node in "x"]
    for start in range(0, 40 * rounds, 40):
        events += [Event(start + 1, "a", "b"), Event(start + 5, "b", "c", 20), Event(start + 15, "a", "x")]
        events += [Event(start + 26, "c", "a"), Event(start + 30, "c", "b", 8)]
    return sorted(events) + [Event(40 * rounds, "x", "b")] * join


@pytest.mark.parametrize(("join", "triangles"), [(False, 100), (True, 0)])
def test_subgraphs_that_wait_long_take_no_more_room(steps, join, triangles):
    table = enumerate_motifs(as_table(skipping_forever(100, join)), 5, chunk_size=5)
    assert counts(table)["AB-BC-CA"] == triangles
    events, waiting = map(max, zip(*steps))
    assert events < 50
    assert 0 < waiting < 5


@pytest.mark.parametrize("analysis", [enumerate_motifs, maximal_motifs])
def test_a_giant_component_is_never_held_whole(steps, analysis):
    events = [Event(0, 0, -1, 10**6), *(Event(time, 0, time) for time in range(1, 5001))]
    table = analysis(as_table(events), 1, overlaps="keep", chunk_size=100)
    assert b'"largest_subgraph": 5001' in table.schema.metadata[b"tmotif"]
    assert max(steps)[0] < 120
