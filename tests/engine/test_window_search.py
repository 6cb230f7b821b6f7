"""Given motifs in the window scope, and who is in them, against brute force and against known counts."""

import logging
import random
import signal
import threading
from collections import Counter
from contextlib import contextmanager
from itertools import combinations
from math import comb
from string import ascii_uppercase
from types import SimpleNamespace

import numpy as np
import oracle
import pyarrow as pa
import pytest
import window_oracle
from cases import KINDS, as_table, counts, name_in
from conftest import SAMPLES
from oracle import Event

from tmotif_cli import count_per_node, enumerate_motifs, list_instances
from tmotif_cli.engine import forecast
from tmotif_cli.engine.window import roles, search, searcher, segments
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.motifs.classes import Kind, classify, members
from tmotif_cli.motifs.codes import parse_code
from tmotif_cli.summary import Summary

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HOUR = 3600
TYPES = {0: "f", 1: "f", 2: "m", 3: "m", 5: "f"}


def run(function, events, dt, **options):
    table = events if isinstance(events, pa.Table) else as_table(events)
    return function(table, dt, scope="window", time_unit="s", **options)


@contextmanager
def tiny_steps(wanted):
    """Make every buffer fill, every search pause and every list long, at once."""
    tiny = {
        search: {"_SHORTEST_BLOCK": 1},
        searcher: {"_ROWS_AT_ONCE": 2, "_PAUSE": 3, "_MOST_ROLES": 3, "_SCANNED": 0},
        segments: {"SHORTEST": 1, "LONGEST": 4, "WINDOWS_IN_A_SEGMENT": 0},
        roles: {"_FEWEST_SLOTS": 4, "_SLOTS_A_RETURN": 1, "_ROWS_AT_ONCE": 3},
    }
    with pytest.MonkeyPatch.context() as patch:
        for module, values in tiny.items() if wanted else ():
            for name, value in values.items():
                patch.setattr(module, name, value)
        yield


class Case:
    """A small, crowded log in steps of 15 minutes, with options, and motifs that are picked from the log itself."""

    def __init__(self, seed, size=None):
        draw = self.draw = random.Random(seed)
        nodes, steps, length = draw.choice((2, 3, 4, 5, 6, 7)), draw.choice((5, 12, 30)), draw.choice((9, 13))
        rows = [
            (900 * draw.randrange(steps), *draw.sample(range(nodes), 2), 0, draw.choice("xy")) for _ in range(length)
        ]
        self.events, self.dt = (
            oracle.prepare([Event(*row) for row in rows], "keep"),
            900 * draw.choice((steps // 2, steps)),
        )
        self.size = size or draw.randint(2, 8)
        self.kind = draw.choice(KINDS) if self.size < 6 and draw.random() < 0.5 else KINDS[0]
        self.limits = {"trim": draw.choice((None, None, None, 1800)), "ties": draw.choice((None, None, "strict"))}
        if not size:
            self.limits["max_gap"] = draw.choice((None, None, 900 * (steps // 5)))
        self.types, self.typed, self.by = (
            value if draw.random() < 0.25 else None for value in (TYPES, "type", "hour-of-day")
        )
        self.naming = self.kind | {"node_types": self.types, "typed": bool(self.typed)}
        self.options = self.kind | self.limits | {"node_types": self.types, "event_type": self.typed, "by": self.by}
        self.options |= {"chunk_size": draw.choice((1, 2, 5, 100)), "jobs": draw.randint(1, 3)}
        self.is_tiny = draw.random() < 0.5

    def given(self):
        sets = window_oracle.candidates(
            self.events, self.dt, {self.size, self.draw.randint(1, self.size)}, **self.limits
        )
        codes = sorted({window_oracle.code_of(each) for each in sets if window_oracle.is_connected(each)})
        self.options["motif"] = motifs = [*self.draw.sample(codes, min(4, len(codes))), "AB-CD-BC"]
        return list(window_oracle.occurrences(self.events, self.dt, motifs, **self.limits, **self.kind))

    def run(self, function):
        with tiny_steps(self.is_tiny):
            return run(function, self.events, self.dt, **self.options).to_pylist()

    def period(self, subgraph):
        return subgraph[0].time // HOUR % 24 if self.by else None

    def check_roles(self, subgraphs):
        found = [
            ((row["node"], name_in(row), row["role"], row.get("period")), row["count"])
            for row in self.run(count_per_node)
        ]
        each = ((*role, self.period(one)) for one in subgraphs for role in window_oracle.roles(one, **self.naming))
        assert sorted(found) == sorted(Counter(each).items())


@pytest.mark.parametrize("seeds", range(0, 200, 50))
def test_counts_of_given_motifs(seeds):
    occurrences = 0
    for case in map(Case, range(seeds, seeds + 50)):
        expected = Counter((oracle.name(each, **case.naming)[0], case.period(each)) for each in case.given())
        assert {(name_in(row), row.get("period")): row["count"] for row in case.run(enumerate_motifs)} == expected
        occurrences += expected.total()
    assert occurrences > 300


def test_occurrences_of_given_motifs():
    for case in map(Case, range(1000, 1050)):
        expected = []
        for subgraph in case.given():
            motif, ways = oracle.name(subgraph, **case.naming)
            spellings = {(tuple(nodes), tuple(event.time for event in events)) for nodes, events in ways}
            expected.append(([id(event) for event in subgraph], motif, case.period(subgraph), spellings))
        position = {id(event): at for at, event in enumerate(case.events)}
        expected.sort(key=lambda row: [position[event] for event in row[0]])
        rows = case.run(list_instances)
        assert len(rows) == len(expected)
        for row, (_, motif, period, spellings) in zip(rows, expected):
            nodes, times = (
                tuple(row[k] for k in row if k[:5] == p and k != "node_types" and row[k] is not None)
                for p in ("node_", "time_")
            )
            assert (name_in(row), row.get("period")) == (motif, period)
            assert (nodes, times) in spellings


def test_roles_in_given_motifs():
    for case in map(Case, range(2000, 2070)):
        case.check_roles(case.given())


@pytest.mark.parametrize("size", [1, 2, 3])
def test_roles_in_the_43_motifs(size):
    for seed in range(3000, 3000 + 3 * size**3):
        case = Case(seed, size)
        case.options["max_events"] = size
        case.check_roles(window_oracle.subgraphs(case.events, case.dt, size, **case.limits))


def by_backtracking(events, dt, motif, max_gap=None, ties=None):
    """For logs that have too many sets to try: the definition, an event at a time."""

    def count(pairs, chosen, nodes):
        if not pairs:
            return 1
        total = 0
        for at in range(chosen[-1] + 1 if chosen else 0, len(events)):
            event = events[at]
            if chosen:
                gap = event.time - events[chosen[-1]].time
                if event.time - events[chosen[0]].time > dt or (max_gap is not None and gap > max_gap):
                    break
                if ties == "strict" and not gap:
                    continue
            more = dict(zip(pairs[0], (event.source, event.target))) | nodes
            if [more[letter] for letter in pairs[0]] == [event.source, event.target] and len(set(more.values())) == len(
                more
            ):
                total += count(pairs[1:], [*chosen, at], more)
        return total

    return count(motif.split("-"), [], {})


@pytest.mark.parametrize(
    ("motif", "nodes", "events", "dt"),
    [
        ("AB-BC-CD-DA", 7, 200, 15),
        ("AB-CA-DC-BD", 7, 200, 15),
        ("AB-BC-CD-DE-EF-FA", 7, 150, 20),
        ("AB-BC-CD-DE-EF-FG-GH-HA", 8, 150, 35),
        ("AB-AC-AD-AE", 7, 150, 15),
        ("AB-CB-DB-EB", 7, 150, 15),
        ("AB-BC-BD-BE", 7, 150, 15),
        ("AB-BA-AB-BA", 3, 100, 15),
        ("AB-AB-BA-AB-BA-BA-AB-AB", 2, 45, 7),
        ("AB-BA-AB-BC-CB-BC-CA", 3, 100, 16),
        ("AB-CD-EF-BC-DE", 6, 120, 10),
    ],
)
def test_longer_logs(motif, nodes, events, dt):
    draw = random.Random(motif)
    log = oracle.prepare(
        [Event(draw.randrange(events // 2), *draw.sample(range(nodes), 2)) for _ in range(events)], "keep"
    )
    for limits in ({}, {"ties": "strict"}, {"max_gap": dt // 3}):
        expected = by_backtracking(log, dt, motif, **limits)
        assert expected or limits
        for chunk_size in (7, 1000):
            assert (
                counts(run(enumerate_motifs, log, dt, motif=motif, chunk_size=chunk_size, **limits))[motif] == expected
            )


def test_every_shape_of_search_at_nodes_with_long_lists():
    draw, found = random.Random(7), 0
    log = oracle.prepare([Event(draw.randrange(40), *draw.sample(range(6), 2)) for _ in range(45)], "keep")
    for _ in range(60):
        subgraph = [log[at] for at in sorted(draw.sample(range(15), draw.randint(3, 6)))]
        if window_oracle.is_connected(subgraph):
            motif = window_oracle.code_of(subgraph)
            with tiny_steps(True):
                table = run(enumerate_motifs, log, 18, motif=motif, chunk_size=20)
            assert counts(table) == {motif: by_backtracking(log, 18, motif)}
            found += 1
    assert found > 40


def test_the_codes_of_each_class_are_all_that_have_its_name():
    names = set()
    for pairs in combinations([(a, b) for a in range(4) for b in range(4) if a != b] * 3, 3):
        subgraph = [Event(time, *pair) for time, pair in enumerate(pairs)]
        names |= {window_oracle.code_of(subgraph)} if window_oracle.is_connected(subgraph) else set()
    codes = set(map(parse_code, names))
    assert len(codes) == 68
    for kind in (Kind("flow"), Kind("directed-flow")):
        for name in {classify(code, kind)[0].name for code in codes}:
            assert members(name, kind) == sorted(code for code in codes if classify(code, kind)[0].name == name)


def test_every_planted_cycle_is_found_among_other_payments():
    draw, size = np.random.default_rng(5), 200_000
    rows = list(zip(*(draw.integers(0, most, size).tolist() for most in (30 * 86400, 2000, 2000))))
    planted = set()
    for length in [4] * 20 + [5] * 20:
        nodes, first = draw.choice(2000, length, replace=False).tolist(), int(draw.integers(0, 29 * 86400))
        times = (first + np.sort(draw.choice(4 * HOUR, length, replace=False))).tolist()
        rows += [(time, node, nodes[(at + 1) % length]) for at, (time, node) in enumerate(zip(times, nodes))]
        planted.add((*nodes, *times))
    payments = pa.table(dict(zip(("time", "source", "target"), zip(*rows))))
    table = run(list_instances, payments, 4 * HOUR, motif=["AB-BC-CD-DA", "AB-BC-CD-DE-EA"])
    found = {
        tuple(v for k, v in row.items() if k[:5] in ("node_", "time_") and v is not None) for row in table.to_pylist()
    }
    assert len(planted) == 40
    assert planted <= found
    assert len(found) == len(table) < 50


def hub(targets):
    return pa.table({"time": np.arange(len(targets)), "source": np.zeros(len(targets), int), "target": targets})


def star(size):
    return "-".join(f"A{letter}" for letter in ascii_uppercase[1 : size + 1])


@pytest.mark.parametrize(("size", "events"), [(3, 200_000), (4, 100_000), (8, 850)])
def test_huge_counts_are_exact(size, events):
    repeat = "-".join(["AB"] * (size + (size == 3)))
    assert counts(run(enumerate_motifs, hub(np.arange(1, events + 1)), events, motif=star(size))) == {
        star(size): comb(events, size)
    }
    if size > 3:
        assert counts(run(enumerate_motifs, hub(np.ones(events, int)), events, motif=repeat)) == {
            repeat: comb(events, size)
        }


@pytest.mark.parametrize("events", [900, 1500, 20_000])
@pytest.mark.parametrize("motif", [star(8), "-".join(["AB"] * 8)])
def test_a_count_never_wraps_around(motif, events):
    log = hub(np.arange(1, events + 1) if "C" in motif else np.ones(events, int))
    with pytest.raises(TmotifError, match="occurs more than 9,223,372,036,854,775,807 times"):
        run(enumerate_motifs, log, events, motif=motif)


@pytest.mark.parametrize("limits", [{}, {"max_gap": 2500}])
def test_a_small_count_survives_partial_counts_that_overflow(limits):
    """Seven of 3,000 calls can be chosen in over 2^63 ways. The only answer comes after the first eight."""
    log = [Event(time, 0, 1) for time in range(3000)]
    log.insert(8, Event(7, 1, 0))
    log.append(Event(6000, 1, 0))
    motif = "-".join(["AB"] * 7 + ["BA"])
    assert counts(run(enumerate_motifs, log, 3005, motif=motif, **limits)) == {motif: 8}


@pytest.mark.parametrize("limits", [{"ties": "strict"}, {"max_gap": 1000}])
def test_limits_that_rule_out_nothing_leave_a_star_to_the_running_counters(limits):
    table = run(enumerate_motifs, hub(np.arange(1, 801)), 1000, motif=star(8), **limits)
    assert counts(table) == {star(8): comb(800, 8)}


@pytest.mark.parametrize(
    ("motif", "targets", "rows"), [(star(3), 10**6, comb(200_000, 3)), ("AB-AC-AB", 2, 2 * comb(100_001, 3))]
)
def test_far_too_many_instances_are_refused_without_a_search(motif, targets, rows):
    with pytest.raises(TmotifError, match=f"would write {rows:,} rows"):
        run(list_instances, hub(1 + np.arange(200_000) % targets), 200_000, motif=motif)


def test_roles_at_a_node_with_very_many_events_are_not_listed():
    events = 60_000
    table = run(count_per_node, hub(1 + np.arange(events) % 2), events)
    found = {(row["node"], row["motif"], row["role"]): row["count"] for row in table.to_pylist()}
    half = events // 2
    assert found[0, "AB-AB-AB", "A"] == 2 * comb(half, 3)
    assert found[1, "AB-AC-AB", "C"] == found[2, "AB-AC-AB", "C"] == comb(half + 1, 3)


def test_fraction_is_empty_where_no_total_is_counted():
    log = [Event(time, time, time + 1) for time in range(5)] + [Event(5, 5, 4)]
    table = run(enumerate_motifs, log, 9, motif=["AB-BC", "AB-BC-CD", "AB-BC-CB"])
    assert dict(zip(*(table[name].to_pylist() for name in ("motif", "fraction")))) == {
        "AB-BC": 4 / 6,
        "AB-BC-CB": 1,
        "AB-BC-CD": None,
    }
    assert table.column_names[-1] == "max_events"
    table = run(enumerate_motifs, log, 9, motif=["AB", "AB-BC"], max_gap=0.5, ties="order", by="day")
    assert table.select(["count", "fraction"]).to_pylist() == [{"count": 6, "fraction": None}]
    assert table.slice(0, 1).select(table.column_names[-3:]).to_pylist() == [
        {"period": "1970-01-01", "max_gap": 0.5, "ties": "order"}
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scope": "window", "motif": "AB-CD"}, "must be connected"),
        ({"scope": "window", "motif": star(9)}, "has 9 events, and at most 8"),
        ({"scope": "window", "max_gap": 5}, "`max_gap` needs `motif`"),
        ({"scope": "window", "max_events": 4}, "that `motif` names"),
        ({"max_gap": 5, "motif": "AB-BC"}, "`max_gap` belongs to the window scope; give scope='window'"),
        ({"ties": "strict"}, "`ties` belongs to the window scope"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(UsageError, match=words):
        enumerate_motifs(as_table([Event(0, 1, 2)]), 10, **options)


def test_a_search_that_will_take_long_says_so_early_and_can_be_stopped(monkeypatch):
    draw, said = np.random.default_rng(1), []
    log = pa.table(
        {"time": np.arange(20_000), "source": draw.integers(0, 30, 20_000), "target": draw.integers(0, 30, 20_000)}
    )

    class Stop(logging.Handler):
        def emit(self, record):
            if "search" in record.getMessage():
                said.append(record.getMessage())
                signal.setitimer(signal.ITIMER_REAL, 0.01)

    logger, threads = logging.getLogger("tmotif"), threading.active_count()
    monkeypatch.setattr(forecast, "_SECONDS_TO_JUDGE", 0.5)
    monkeypatch.setattr(logger, "handlers", [Stop()])
    monkeypatch.setattr(logger, "disabled", False)
    monkeypatch.setattr(logger, "isEnabledFor", lambda level: True)
    usual = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.alarm(120)  # The search would never end.
    try:
        with pytest.raises(KeyboardInterrupt):
            run(enumerate_motifs, log, 5000, motif="AB-BC-CD-DE-EF-FG-GH-HI", jobs=2, chunk_size=1000, ties="strict")
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, usual)
    assert "this search may take about" in said[0]
    assert "leaving out --ties strict" in said[0]
    assert threading.active_count() <= threads


def test_a_search_s_time_is_that_on_the_clock_however_many_threads_are_busy(monkeypatch):
    def said_after(busy):
        clock, said, summary = [100.0], [], Summary()
        monkeypatch.setattr(forecast, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
        monkeypatch.setattr(logging.getLogger("tmotif"), "info", lambda *_: said.append(clock[0] - 100))
        told = forecast.Forecast(summary, threads=4)
        told.searched(1, 0)
        for _ in range(40):
            clock[0] += 1
            for _ in range(busy):
                told.searched(0, 1)
        return said

    assert said_after(busy=1) == said_after(busy=4) == [31]


def test_a_motif_that_never_occurs_is_named(tmotif):
    done = tmotif("enumerate", SAMPLES / "calls.csv", *"--dt 60 --scope window --motif AB --motif AB-BC-CD-DA".split())
    assert "no occurrence of AB-BC-CD-DA, and so no row" in done.errors


def test_known_counts(shared):
    college = np.loadtxt(shared / "data" / "college_msg.txt", np.int64)
    whole = pa.table(dict(zip(("source", "target", "time"), college.T)))
    untied = whole.take(np.sort(np.unique(college[:, 2], return_index=True)[1]))
    motifs = ["AB-BC-CA", "AB-BC-CD-DA", "AB-BC-CD-DE", "AB-AC-AD-AE", "AB-BA-AB-BA", "AB-BC-CD-DE-EA"]
    for chunk_size in (5000, 1 << 19):
        table = run(enumerate_motifs, untied, [HOUR, 86400], motif=motifs, chunk_size=chunk_size)
        assert counts(table, HOUR) == dict(zip(motifs, (1580, 3505, 69262, 17845060, 578280, 475)))
        assert counts(table, 86400) == dict(zip(motifs, (9441, 60640, 5305217, 192291573, 2081365, 102765)))
    assert counts(run(enumerate_motifs, whole, HOUR, motif="AB-BC-CD-DA", max_gap=600)) == {"AB-BC-CD-DA": 414}
    assert counts(run(enumerate_motifs, whole, 300, motif="AB-CD-BC")) == {"AB-CD-BC": 1375}
    mails = shared / "data" / "email_eu.txt.gz"
    for ties, expected in (("order", 13504), ("strict", 5779)):
        for max_gap in (None, HOUR):
            table = enumerate_motifs(mails, HOUR, scope="window", motif="AB-AC-BC", ties=ties, max_gap=max_gap)
            assert counts(table) == {"AB-AC-BC": expected}
