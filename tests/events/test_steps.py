"""The steps from rows to events, alone and together, against `plain.py`."""

import csv
import io
import pickle
import random
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import phonenumbers
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from events import plain
from hypothesis import given, settings
from hypothesis import strategies as st

from tmotif_cli.cells.phones import NumberingPlan
from tmotif_cli.errors import TmotifError
from tmotif_cli.events import node_keys
from tmotif_cli.events.decoder import event_schema
from tmotif_cli.events.inputs import find_inputs
from tmotif_cli.events.naming import spelled
from tmotif_cli.events.partitions import read_partitions
from tmotif_cli.events.steps import Ledger, merge, through
from tmotif_cli.events.stream import Needs, read_events
from tmotif_cli.events.watch import Watch
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.spans import SECOND
from tmotif_cli.runtime.context import Context

INTEGERS = [1, 2, 7700900001, 447700900001, 447700900002, 12345678]
TEXTS = ["1", "ann", "07700 900001", "+447700900001", "(07700) 900-002", "0204"]
WAYS = ["in", "OUT", "CALL-IN", "a_out", "SMS MT", "missed", "Outgoing missed", "in/out", "forwarded", ""]
TESTS = ["kind=SMS", "kind!=sms,mms", "duration>2", "duration<=2.5", "note>=1.5", "note<2", "from!=1", "time>=4"]
STEPS = {
    "where": st.lists(st.sampled_from(TESTS), min_size=1, max_size=2).map(tuple),
    "since": st.sampled_from(["3", "8"]),
    "until": st.sampled_from(["9", "20"]),
    "time_origin": st.just("2"),
    "split_targets": st.just(True),
    "direction": st.just("way"),
    "phone_region": st.just("GB"),
    "bipartite": st.just(True),
    "ignore_node": st.sampled_from([("1",), ("07700900001",), ("t:1", "2")]),
    "merge": st.sampled_from([0, SECOND, 4 * SECOND]),
}


@st.composite
def logs(draw):
    # One seed makes a log far faster than a draw for each cell.
    pick = random.Random(draw(st.integers(0, 10**6)))
    nodes = pick.sample(pick.choice([INTEGERS, TEXTS]), pick.randint(2, 5))
    listed = pick.random() < 0.4

    def target():
        several = pick.choices([*map(str, nodes), ""], k=pick.randint(1, 3))
        return pick.choice([",", "; ", "|"]).join(several).strip() or ";" if listed else pick.choice(nodes)

    cells = {"kind": ["call", "sms", " sms", "mms "], "way": WAYS, "note": ["1", "1.5", " 2", "x", "", "-3"]}
    return [
        {"time": pick.randint(0, 15), "from": pick.choice(nodes), "to": target(), "duration": pick.randint(0, 5)}
        | {name: pick.choice(choices) for name, choices in cells.items()}
        for _ in range(pick.randint(1, 30))
    ]


def saved(rows, path, as_parquet):
    if as_parquet:
        pq.write_table(pa.Table.from_pylist(rows), path, row_group_size=4)
    else:
        text = io.StringIO()
        csv.writer(text).writerows([rows[0], *(row.values() for row in rows)])
        path.write_text(text.getvalue())
    return path


def as_lists(batches, reading):
    found = []
    for batch in batches:
        times = ([time // SECOND for time in batch[name].to_pylist()] for name in ("start", "end"))
        nodes = (map(str, spelled(batch[name], reading).to_pylist()) for name in ("source", "target"))
        found += map(list, zip(*times, *nodes, batch["type"].to_pylist()))
    return found


def check(rows, options, as_parquet, chunk_size, ids):
    expected, counts = plain.events_of(rows, options)
    reading = Reading(event_type="kind", bad_rows="skip", **options)
    with TemporaryDirectory() as directory, Context(Resources(jobs=1, chunk_size=chunk_size)) as context:
        halves = filter(None, (rows[:12], rows[12:]))
        paths = [saved(half, Path(directory, str(at)), as_parquet) for at, half in enumerate(halves)]
        inputs, needs = find_inputs(paths, reading, context.workspace), Needs(no_overlaps=False, ids=ids)
        passing = sum(all(plain.passes(row, test) for test in reading.where) for row in rows)
        if passing == counts["bad_rows"]:
            with pytest.raises(TmotifError, match="no row could be read" if passing else "no row passes --where"):
                read_events(inputs, needs, context, lambda events: list(events.batches), Watch())
            return
        found = read_events(inputs, needs, context, lambda events: as_lists(events.batches, reading), Watch())
    assert found == expected
    assert +Counter(context.summary.tallies()) == +(counts + Counter(events=len(expected)))


ways_to_read = st.tuples(st.booleans(), st.sampled_from([1, 3, 1000]), st.booleans())


@pytest.mark.parametrize("step", STEPS)
@settings(max_examples=8)
@given(st.data(), logs(), ways_to_read)
def test_each_step(step, data, rows, way):
    check(rows, {step: data.draw(STEPS[step])}, *way)


@settings(max_examples=45)
@given(logs(), st.fixed_dictionaries({}, optional=STEPS), ways_to_read)
def test_steps_together(rows, options, way):
    check(rows, options, *way)


@settings(max_examples=15)
@given(logs(), st.fixed_dictionaries({}, optional={name: STEPS[name] for name in STEPS if name != "where"}))
def test_partitions_and_steps_survive_pickling_and_give_the_same_events(rows, options):
    rows = sorted([*rows, rows[0] | {"way": "in", "to": type(rows[0]["to"])(1)}], key=lambda row: row["time"])
    reading = Reading(event_type="kind", bad_rows="skip", **options)

    def moved(value):
        return pickle.loads(pickle.dumps(value))

    def use(source):
        batches, ledger = [], Ledger(context.summary.counts)
        for partition in source.partitions:
            read, report = moved(moved(partition).read())
            source.receive(report)
            batches += filter(len, read)
        for step in source.steps:
            final = []
            for events in batches:
                step = moved(step)
                final += step.add(events, ledger)
            batches = [*final, *moved(step).finish(ledger)]
        return as_lists(batches, reading)

    with TemporaryDirectory() as directory, Context(Resources(jobs=1, chunk_size=1)) as context:
        inputs = find_inputs([saved(rows, Path(directory, "log"), True)], reading, context.workspace)
        found = read_partitions(inputs, context, use, Watch(), ids=False)
    assert found == plain.events_of(rows, options)[0]
    assert context.summary.events == len(found)


def merger_for(gap, context):
    reading = Reading(layout="asterisk") if gap is None else Reading(merge=gap * SECOND)
    return merge.MergeRows(SimpleNamespace(reading=reading), context)


def merged(events, gap, size):
    columns = [[time * SECOND for time in times] for times in list(zip(*events))[:2]] + list(zip(*events))[2:]
    batch = pa.record_batch([*columns[:4], list(range(len(events))), columns[4]], schema=event_schema(True, True))
    with Context(Resources(jobs=1)) as context:
        batches = (batch.slice(at, size) for at in range(0, len(batch), size))
        return as_lists(through(merger_for(gap, context), batches, Ledger(Counter())), Reading())


def ordered_events(seed, size=200):
    pick = random.Random(seed)
    starts = sorted(pick.randint(0, size) for _ in range(size))
    lengths = (0, 0, 1, 2, 5, 60)
    return [[start, start + pick.choice(lengths), *pick.sample("abcde", 2), pick.choice("xy")] for start in starts]


@pytest.mark.parametrize("gap", [None, 0, 3])
@pytest.mark.parametrize("size", [1, 7, 500])
def test_merging_with_events_that_wait_on_disk(monkeypatch, gap, size):
    monkeypatch.setattr(merge, "MOST_WAITING", 5)
    events = ordered_events(size)
    assert merged(events, gap, size) == plain.merge(events, gap)


def test_merging_text_ids_whose_hashes_collide(monkeypatch):
    monkeypatch.setattr(merge, "node_keys", lambda ids, salt: node_keys.node_keys(ids, salt) * bool(salt))
    assert merged(ordered_events(1), 2, 50) == plain.merge(ordered_events(1), 2)


def test_an_event_that_could_be_extended_for_long_keeps_little_in_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(merge, "MOST_WAITING", 100)
    with Context(Resources(jobs=1, temp_dir=str(tmp_path))) as context:
        merger, ledger = merger_for(0, context), Ledger(Counter())
        for first in range(0, 2000, 100):
            starts = list(range(first, first + 100))
            ends = [start or 10**6 for start in starts]
            columns = [starts, ends, starts, [-1] * 100, starts]
            assert not list(merger.add(pa.record_batch(columns, schema=event_schema(False, False)), ledger))
        assert len(list(tmp_path.rglob("*spill*"))) == 18
        assert sum(map(len, merger.finish(ledger))) == 2000
        assert not list(tmp_path.rglob("*spill*"))


def dialled_numbers(region, pick, count):
    """Real numbers at home and abroad, as people write them, and with slips."""
    home = phonenumbers.PhoneMetadata.metadata_for_region(region)
    for _ in range(count):
        origin = region if pick.random() < 0.6 else pick.choice(sorted(phonenumbers.SUPPORTED_REGIONS))
        number = phonenumbers.example_number_for_type(origin, pick.randrange(2)) or phonenumbers.example_number(origin)
        styles = [phonenumbers.format_number(number, style) for style in range(3)]
        national = phonenumbers.national_significant_number(number)
        written = pick.choice(
            [
                *styles,
                styles[0][1:],
                national,
                national[-7:],
                f"+{number.country_code} ({home.national_prefix or 0}){national}",
                phonenumbers.format_out_of_country_calling_number(number, region),
            ]
        )
        for _ in range(pick.choice([0, 0, 1, 3])):
            at = pick.randrange(len(written))
            written = written[:at] + pick.choice([*"0123456789+ ./x", "", "00"]) + written[at + pick.randrange(2) :]
        yield written


def check_phone_numbers(region, count):
    written = list(dialled_numbers(region, random.Random(region), count))
    plan = NumberingPlan(region)
    found = plan.written(pa.array(written, pa.large_string())).to_pylist()
    assert found == [plain.e164(number, region) for number in written]
    integers = [int(number) for number in written if number.isdigit() and len(number) <= 15]
    codes = plan.coded(pa.array(integers, pa.int64())).to_pylist()
    assert [str(code).replace("-", "+") for code in codes] == [plain.e164(str(each), region) for each in integers]


@pytest.mark.parametrize("region", ["GB", "US", "DE", "FI", "IT", "RU", "AR", "BR", "MX", "JP", "AU", "AG"])
def test_phone_numbers_are_the_library_s(region):
    check_phone_numbers(region, 200)


def test_the_library_is_not_asked_about_each_number(monkeypatch):
    asked, parse = [], phonenumbers.parse
    monkeypatch.setattr(phonenumbers, "parse", lambda *given: asked.append(given) or parse(*given))
    pick = random.Random(1)
    NumberingPlan("US").coded(pa.array([pick.randrange(10**9, 2 * 10**10) for _ in range(20_000)]))
    assert 0 < len(asked) < 1000
