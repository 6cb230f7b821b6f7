"""Each warning about how the input was read: what raises it, what does not, and the flag that settles it."""

import json
import random
import re
import warnings

import pyarrow as pa
import pytest
from conftest import SAMPLES
from reading import T, calls, read, refusal

from tmotif_cli import TmotifError, compare_motifs, enumerate_motifs, maximal_motifs, shuffle_events
from tmotif_cli.events.decoder import event_schema
from tmotif_cli.events.rejects import keys_of
from tmotif_cli.events.samples import EventSample
from tmotif_cli.options.doubts import DOUBTS

SIDED = "time,msisdn,other_party,{}\n1,a,b,{}\n2,a,c,{}\n"
NAMED = {"source": "2", "target": "3"}
HUB = calls(caller=range(400), callee=[5000 + at if at % 4 else 121 for at in range(400)])

DOUBTFUL = [
    (SIDED.format("type", "MOC", "SMS-MT"), {}, "--direction type", {"direction": "type"}),
    (SIDED.format("direction", "in", "out"), {}, "--direction direction", NAMED),
    (SIDED.format("type", "in", "out"), {"where": ("type=in,out",)}, "--direction", {"where": ("type=out",)}),
    (SIDED.format("isIncoming", "true", "false"), {}, "--direction", {"direction": "isIncoming"}),
    (SIDED.format("type", "Incoming", "Incoming"), {}, "--direction", NAMED),
    (SIDED.format("type", "MO", "MT") + "3,a,d,GPRS\n" * 5, {}, "--direction", NAMED),
    ("time,A Party,B Party,Direction\n1,a,b,1\n", {}, "--incoming", {"direction": "4", "incoming": ("1",)}),
    ("1,a,b,in\n2,a,c,out\n", {"columns": "time,source,target"}, "--direction 4", {"direction": "4"}),
    (calls(callee=["b", "c;d"]), {}, "--split-targets", {"split_targets": True}),
    (calls(callee=["Acme, Inc"]), {}, "--split-targets", {"trust_ids": True}),
    (calls(caller=["Doe, J"], callee=["Roe, A; Poe, E"]), {}, "--split-targets", {"trust_ids": True}),
    (calls(caller=["07700900001", "+447700900001"]), {}, "--phone-region", {"phone_region": "gb"}),
    (calls(caller=["(202) 555-0143", "202.555.0143"]), {}, "--phone-region", {"phone_region": "US"}),
    (calls(caller=["89161234567", "+79161234567"]), {}, "--phone-region", {"phone_region": "RU"}),
    (calls(caller=[2025550143, 12025550143], callee=[1, 2]), {}, "--phone-region", {"trust_ids": True}),
    ("20 1 2\n", {"layout": "sociopatterns"}, "--merge 20", {"no_merge": True}),
    ("20 1 2\n", {"layout": "sociopatterns"}, "--merge 20", {"merge": 0}),
    (
        "1,2,5\n2,3,1\n3,1,4\n1,3,-2\n",
        {"layout": "snap"},
        "a rating",
        {"layout": None, "columns": "source,target,time"},
    ),
    ("a b 1\nb c 1\nc a 1\n", {}, "a weight", {"columns": "source,target,time"}),
    ("a b 1\n" * 50 + "b c 3\n" + "c a 1\n" * 50, {}, "a weight", {"time": "3"}),
    (f"1 2 {T} {T}\n", {"layout": "snap"}, "--columns", {"layout": None, "columns": "source,target,time"}),
    (calls(time=[5, 9]), {"uses_calendar": True}, "--time-origin", {"time_origin": "0"}),
    (f"% sym unweighted\n1 2 1 {T}\n", {"layout": "konect"}, "--undirected", {"uses_directions": False}),
    (f"% asym dynamic\n1 2 +1 {T}\n1 2 -1 {T}\n", {"layout": "konect"}, "--where", {"where": ("weight>0",)}),
    (f"% asym dynamic\n1 2 +1 {T}\n1 2 -1 {T}\n", {"layout": "konect"}, "--where", {"where": ("weight!=0",)}),
    ("from,to,time,x\na,b,1\nb,c,2\n", {"source": "1", "target": "2"}, "--columns", {"columns": "source,target,time"}),
    (HUB, {}, "--ignore-node", {"trust_ids": True}),
    (calls(caller=["NULL"]), {}, "--ignore-node NULL", {"trust_ids": True}),
    (calls(caller=["1.0"]), {}, "--accept float-ids", NAMED),
    (calls(time=[T]), {"ignore_node": ("z",)}, "matched no event", {"trust_ids": True}),
    (calls(time=["2024-10-27 03:30"]), {"timezone": "Europe/Helsinki"}, "--repeated-hour", {"repeated_hour": "first"}),
    (calls(caller=["é"]).encode("cp1252"), {}, "--encoding", {"encoding": "cp1252"}),
    (calls(time=["2024-03-13 10:00"]), {"time_origin": "5"}, "--time-origin", {"time_origin": None}),
    (SIDED.format("d", "I", "O"), {"direction": "d", "incoming": ("in",)}, "has 'I', 'O'", {"incoming": ("i",)}),
]


@pytest.mark.parametrize(("content", "options", "named", "settling"), DOUBTFUL, ids=range(len(DOUBTFUL)))
def test_a_doubt_names_its_flag_fails_strict_and_can_be_settled(content, options, named, settling):
    assert named in read(content, **options).warnings
    assert named in refusal(content, strict=True, **options)
    assert read(content, strict=True, **options | settling).warnings == ""


@pytest.mark.parametrize(("content", "options"), [case[:2] for case in DOUBTFUL], ids=range(len(DOUBTFUL)))
def test_a_warning_names_its_doubt_and_accepting_that_changes_no_event(content, options):
    doubted = read(content, **options)
    names = [re.findall(r"--accept ([a-z-]+)", warning)[-1] for warning in doubted.summary.warnings]
    accepted = read(content, strict=True, accept=tuple(names), **options)
    assert (accepted.events, accepted.warnings) == (doubted.events, "")
    assert refusal(content, strict=True, accept=tuple(set(DOUBTS) - set(names)), **options)


def test_a_konect_network_of_three_columns_has_no_times():
    weighted = "% asym posweighted\na b 300\nb c 500\n"
    assert "has no times" in refusal(weighted)
    assert read(weighted, time="3", strict=True).starts == [300, 500]


CLEAN = [
    ("time,caller,callee,direction\n1,a,b,in\n2,b,c,out\n", {}),
    ("time,From,To,type\n1,a,b,Incoming\n", {}),
    (SIDED.format("missed", "true", "false"), {}),
    (SIDED.format("status", "Missed", ""), {}),
    (SIDED.format("opted_in", "true", "false"), {}),
    (SIDED.format("state", "IN", "TX") + "3,a,d,CA\n", {}),
    (calls(caller=["Doe, J", "Roe, A"], callee=["Roe, A", "Poe, E"]), {}),
    (calls(caller=["192.168.1.110", "192.168.11.10"]), {}),
    (calls(caller=["0204", "204"]), {}),
    (calls(caller=[2345678, 12345678], callee=[1, 2]), {}),
    (calls(caller=["+447700900001", "+447800900001"]), {}),
    ("a b 1\nb c 2\nc a 2\na c 3\n", {}),
    (f"1 2 {T},\n".replace(" ", ","), {"layout": "snap"}),
    (f"% asym signed\n1 2 -1 {T}\n", {"layout": "konect"}),
    (calls(time=[5, 9]), {}),
    (calls(time=[T]), {"uses_calendar": True}),
    (calls(caller=["me"] * 99, callee=range(99), way=["in"] * 99), {"direction": "way"}),
    (calls(callee=range(99)), {"source": "@file"}),
]


@pytest.mark.parametrize(("content", "options"), CLEAN, ids=range(len(CLEAN)))
def test_no_warning(content, options):
    assert read(content, **options).warnings == ""


def test_strict_holds_for_what_an_analysis_doubts_after_reading():
    with pytest.raises(TmotifError, match="--strict: no types"):
        read(calls(time=[T]), strict=True).summary.doubt("node-types", "no types", "no types")


def test_the_report_s_warnings_show_no_cells():
    hub, lists, spelt = HUB, calls(callee=["121,b"]), calls(caller=["07700900121", "7700 900121"])
    for content in (hub, lists, spelt, calls(caller=["#121"]), calls(caller=["1", "121.0"])):
        summary = read(content).summary
        assert "121" in summary.warnings[0]
        assert "121" not in summary.public_warnings[0]


def test_the_report_s_warnings_show_no_file_names_that_are_ids():
    summary = read(calls(callee=["é"]).encode("cp1252"), "", source="@file").summary
    assert [bool(re.search(r"in[12]", text)) for text in summary.warnings + summary.public_warnings] == [1, 1, 0, 0]


def warnings_of(analysis, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return json.loads(analysis(*arguments, **options).schema.metadata[b"tmotif"])["warnings"]


def overlapping(cause, size=300):
    pick, rows = random.Random(1), []
    for at in range(size):
        start, (a, b, c) = T + 100 * at, pick.sample(range(1, 200), 3)
        rows += {
            "sides": [(start, a, b, 20), (start + 1, a, b, 20)],
            "broadcast": [(start, a, b, 0), (start, a, c, 0)],
            "minutes": [(start // 60 * 60, a, b, 0), (start // 60 * 60, b, c, 0)],
            "switchboard": [(start, a, 999, 30), (start + 5, b, 999, 30), (start + 50, a, c, 1)],
        }[cause]
    return pa.table(dict(zip(("time", "from", "to", "duration"), zip(*rows))))


@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize(
    ("cause", "named"),
    [
        ("sides", "merge=0"),
        ("broadcast", "overlaps='keep'"),
        ("minutes", "overlaps='keep'"),
        ("switchboard", "node 999"),
    ],
)
def test_many_overlaps_are_put_down_to_their_commonest_cause(cause, named, ordered):
    table = overlapping(cause)
    table = table if ordered else table.sort_by("to")
    (warning,) = warnings_of(enumerate_motifs, table, 10, trust_ids=True)
    assert [remedy for remedy in ("merge=0", "overlaps='keep'", "node 999") if remedy in warning] == [named]
    assert warnings_of(enumerate_motifs, table, 10, trust_ids=True, chunk_size=50, jobs=2) == [warning]
    assert warnings_of(enumerate_motifs, table, 10, trust_ids=True, overlaps="drop", strict=True) == []


@pytest.mark.parametrize(("events", "warned"), [(20, False), (19, True)])
def test_five_per_cent_of_overlaps_are_not_many(events, warned):
    table = pa.table({"time": [0, *range(events - 1)], "from": [1] * events, "to": [2] * events})
    assert bool(warnings_of(enumerate_motifs, table, 1)) == warned


def test_by_and_undirected_reach_the_checks(tmp_path):
    (path := tmp_path / "out.net").write_text("% sym unweighted\n1 2 1 500\n")
    assert len(warnings_of(enumerate_motifs, path, 1, layout="konect", by="day")) == 2
    assert warnings_of(enumerate_motifs, path, 1, layout="konect", undirected=True) == []
    with pytest.raises(TmotifError, match="strict"):
        enumerate_motifs(path, 1, layout="konect", strict=True)


@pytest.mark.parametrize("split", [False, True])
def test_a_sample_does_not_depend_on_the_batches(split):
    pick = random.Random(2)
    keys = [
        key
        for file in range(3)
        for key in keys_of(file, pa.array(sorted(pick.sample(range(900), 500))).to_numpy(), split)
    ]
    events = pa.record_batch([keys] * 5, schema=event_schema(False, False))
    found = []
    for size in (7, 100, 1500):
        direct, gathered = EventSample(4, 100), EventSample(4, 100)
        for at in range(0, len(events), size):
            part = EventSample(4, 100)
            part.add(events.slice(at, size))
            gathered.absorb(part, events.schema)
            direct.add(events.slice(at, size))
        found += [direct.events(), gathered.events()]
    assert 40 < len(found[0]) <= 100
    assert all(sample == found[0] for sample in found)


def check_clean(path):
    assert warnings_of(enumerate_motifs, path, 600, strict=True) == []
    assert warnings_of(maximal_motifs, path, 600, strict=True) == []
    assert warnings_of(shuffle_events, path, switches=0.1, strict=True) == []
    assert warnings_of(compare_motifs, path, dt=600, shuffles=1, switches=0.1, strict=True) == []


@pytest.mark.parametrize("name", ["calls.csv", "calls.parquet"])
def test_the_sample_data_is_clean(name):
    check_clean(SAMPLES / name)


@pytest.mark.parametrize("name", ["copenhagen_calls.csv", "copenhagen_sms.csv", "college_msg.txt"])
def test_real_data_is_clean(shared, name):
    check_clean(shared / "data" / name)
