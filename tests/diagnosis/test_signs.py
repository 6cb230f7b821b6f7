"""For each sign, rows that have its trait, and harmless rows that only look alike."""

import random
import re
import warnings
from datetime import UTC, datetime

import pytest
from diagnosis.exporting import T, random_calls
from diagnosis.test_following import events_in, inspected

from tmotif_cli import TmotifError, enumerate_motifs, inspect_events

CALLS = [
    call._replace(source=str(1000 + call.source), target=str(1000 + call.target))
    for call in random_calls(random.Random(8), 1500)
]
TEXTS = [call._replace(duration=0) for call in CALLS]
PLAIN = "time,caller,callee,duration"


def stamp(time, spelling="%Y-%m-%d %H:%M:%S"):
    return datetime.fromtimestamp(time, UTC).strftime(spelling)


def turned(call):
    return call._replace(source=call.target, target=call.source)


def later(call, seconds):
    return call._replace(start=call.start + seconds)


@pytest.fixture
def saved(tmp_path):
    def save(header, rows_of, calls=CALLS):
        """`rows_of` takes a call's number, the call and a source of chance."""
        pick = random.Random(3)
        rows = [",".join(map(str, row)) for number, call in enumerate(calls) for row in rows_of(number, call, pick)]
        (path := tmp_path / "in.csv").write_text("\n".join([*filter(None, [header]), *rows, ""]))
        return path

    return save


def thread(number, call, pick):
    rows = [(*call, f"t{number}", "first")]
    return rows + [
        (*later(pick.choice([call, turned(call)]), 3 * at), f"t{number}", "reply") for at in (1, 2)[: number % 3]
    ]


HARMLESS = {
    "the start of a shift": (f"{PLAIN},shift_start", lambda _, c, __: [(*c, c.start // 28800 * 28800)], CALLS),
    "the start of a session": (f"{PLAIN},session_start", lambda _, c, __: [(*c, c.start // 1800 * 1800)], CALLS),
    "threads of messages": (f"{PLAIN},thread_id,kind", thread, TEXTS),
    "requests and responses": (
        f"{PLAIN},request,type",
        lambda n, c, _: [(*c, f"r{n}", "request"), (*later(turned(c), 2), f"r{n}", "response")],
        TEXTS,
    ),
    "transfers": (
        f"{PLAIN},call_id",
        lambda n, c, _: [(*c, n), (c.start + c.duration + 1, c.source, 5000 + n, 5, n)][: 1 + (n % 9 == 0)],
        CALLS,
    ),
    "a bill with calls in and out of a bundle": (
        f"{PLAIN},band",
        lambda n, c, pick: [(T + 900 * n, n % 15, c.target, 9, pick.choice(["In bundle", "Out of bundle"]))],
        CALLS,
    ),
    "a bill whose directions are distances": (
        f"{PLAIN},direction",
        lambda n, c, pick: [(T + 900 * n, n % 15, c.target, 9, pick.choice(["local", "national"]))],
        CALLS,
    ),
    "prepared events whose types are directions": (
        "time,source,target,duration,type",
        lambda n, c, pick: [(T + 900 * n, n % 15, c.target, 0, pick.choice(["sent", "received"]))],
        CALLS,
    ),
    "redials in whole minutes": (
        PLAIN,
        lambda n, c, _: [(T + 600 * n + 60 * at, *c[1:]) for at in range(1 + n % 4)],
        TEXTS,
    ),
    "retries": (PLAIN, lambda n, c, _: [later(c, 60 * at) for at in range(1 + n % 3)], TEXTS),
    "callers who never call again": (
        f"{PLAIN},transferred_to",
        lambda n, c, pick: [(c.start, 5000 + n, 1000 + n % 150, 0, 1000 + pick.randrange(150))],
        TEXTS,
    ),
    "a simulation's seconds": (PLAIN, lambda n, c, _: [(f"{40000 + n / 97:.3f}", *c[1:])], TEXTS),
    "the number of a conversation": (
        "time,caller,callee,conversation",
        lambda _, c, __: [(*c[:3], int(c.source) + int(c.target) - 2000)],
        TEXTS,
    ),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_harmless_rows_pass_strict_and_get_no_settings(saved, name):
    path = saved(*HARMLESS[name])
    assert enumerate_motifs(path, 600, strict=True).num_rows
    assert inspected(path)[0] == {}


def asterisk(order):
    def rows_of(number, call, pick):
        cells = {
            "account": "",
            "src": call.source,
            "dst": call.target,
            "context": "internal",
            "clid": f"Desk <{call.source}>",
            "channels": f"SIP/{call.source}-{number:x},SIP/{call.target}-{number:x},Dial,SIP/{call.target}",
            "start": stamp(call.start),
            "answer": stamp(call.start + 3),
            "end": stamp(call.start + call.duration),
            "rest": f"{call.duration},{call.duration - 3},ANSWERED,BILLING",
        }
        return [[cells[name] for name in order.split()]]

    return rows_of


def from_either_side(number, call, pick):
    return [pick.choice([(*call, "O"), (*turned(call), "I")])]


SETTLED = {
    "ends under the name of a start": (PLAIN, lambda _, c, __: [later(c, c.duration)]),
    "legs that ring for a second": (
        "start,from,to,duration,conversation",
        lambda n, c, _: [(*c, f"c{n}"), (c.start + 1, c.source, 5000 + n % 40, 1, f"c{n}")],
    ),
    "a caller's name before the parties": ("", asterisk("account clid src dst context channels start answer end rest")),
    "the end before the start": ("", asterisk("account src dst context clid channels end start answer rest")),
    "minutes under that name alone": ("time,caller,callee,minutes", lambda _, c, __: [(*c[:3], c.duration / 60)]),
    "either side first": ("time,msisdn,other_party,duration,io", from_either_side),
    "both legs through a switch": (f"{PLAIN},direction", lambda _, c, __: [(*c, "inbound"), (*c, "outbound")]),
    "dates with dashes": (PLAIN, lambda _, c, __: [(stamp(c.start, "%H:%M:%S %d-%m-%Y"), *c[1:])]),
}


@pytest.mark.parametrize("name", SETTLED)
def test_a_trait_is_settled(saved, name):
    settings, questions = inspected(path := saved(*SETTLED[name]))
    assert questions == []
    assert events_in(path, **settings) == sorted(CALLS)


@pytest.mark.parametrize("name", [name for name in SETTLED if not SETTLED[name][0]])
def test_a_layout_whose_columns_were_moved_is_doubted(saved, name):
    with pytest.raises(TmotifError, match="accept='layout'"):
        enumerate_motifs(saved(*SETTLED[name]), 600, layout="asterisk", strict=True)


def test_a_layout_takes_any_format_of_time(saved):
    path = saved("", asterisk("account src dst context clid channels start answer end rest"))
    path.write_text(re.sub(r"20(\d\d)-(\d\d)-(\d\d) (\d\d):(\d\d):", r"\1\2\3-\4\5", path.read_text()))
    assert events_in(path, layout="asterisk", time_format="%y%m%d-%H%M%S") == sorted(CALLS)


def test_the_members_of_a_conference_can_be_kept(saved):
    path = saved(
        f"{PLAIN},call_id", lambda n, c, _: [(T + 3600 * n + 9 * at, c[1], 5000 + at, 900, n) for at in range(3)]
    )
    assert len(events_in(path, overlaps="keep")) == 3 * len(CALLS)
    assert "call_id='call_id'" in inspected(path)[1][0]


def test_a_sample_of_one_direction_leaves_doubling_open(saved):
    rows = [(T + 60 * at, at % 90, 100 + at % 97, way) for way in ("out", "in") for at in range(10_001)]
    (question,) = inspected(saved("time,msisdn,other_party,direction", lambda _, row, __: [row], rows))[1]
    assert "merge=0" in question


def test_a_stop_row_s_duration_is_not_added_to_its_time(saved):
    path = saved(f"{PLAIN},call_id,status", lambda n, c, _: [(*c[:3], "", n, "Start"), (*later(c, c[3]), n, "Stop")])
    with pytest.raises(TmotifError, match="has its duration too"):
        enumerate_motifs(path, 600, call_id="call_id", strict=True)
    assert events_in(path, **inspected(path)[0]) == sorted(CALLS)


ASKED = {
    "clocks that differ": (
        "time,msisdn,other_party,duration,direction",
        lambda _, c, pick: [(*c, "out"), (*later(turned(c), pick.randrange(-20, 21)), "in")],
    ),
    "in codes that are not known": (
        "time,source,target,duration,flag",
        lambda _, c, __: [(*c, 0) if c.source < c.target else (*turned(c), 1)],
    ),
    "comes again within seconds": (f"{PLAIN},switch", lambda _, c, __: [(*c[:3], 0, "A"), (c[0] + 2, *c[1:3], 0, "B")]),
}


@pytest.mark.parametrize("evidence", ASKED)
def test_what_the_rows_leave_open_is_asked(saved, evidence):
    assert evidence in " ".join(inspected(saved(*ASKED[evidence]))[1])


def test_a_log_with_one_contact_is_doubted_though_its_columns_are_named(saved):
    path = saved("time,line,number,type", lambda n, c, _: [(c.start, 4520100021, 4520100020, ["MO", "MT"][n % 3 % 2])])
    assert inspected(path) == ({"source": "line", "target": "number", "direction": "type"}, [])
    with pytest.raises(TmotifError, match="direction='type'"):
        enumerate_motifs(path, 600, source="line", target="number", strict=True)


def test_a_party_that_cannot_be_read_is_not_replaced_by_the_file_s_name(tmp_path):
    rows = (f'{{"time": {c.start}, "from": {{"id": {c.source}}}, "to": [{{"id": {c.target}}}]}}\n' for c in CALLS)
    (path := tmp_path / "mail.jsonl").write_text("".join(rows))
    with pytest.raises(TmotifError, match="no two columns hold ids"):
        inspect_events(path)


_NAMES = "time start end date caller callee user peer number direction type duration secs call_id uid minutes".split()
_CELLS = [
    lambda at, pick: CALLS[at].start,
    lambda at, pick: stamp(CALLS[0].start + 20 * at),
    lambda at, pick: f"10:{at % 60:02}:00",
    lambda at, pick: pick.randrange(4),
    lambda at, pick: pick.choice(["in", "out"]),
    lambda at, pick: pick.choice(["INVITE", "BYE"]),
    lambda at, pick: pick.choice(["a;b", "NULL", "", "inf", "1e300", "-1"]),
    lambda at, pick: f"c{at // 2}",
    lambda at, pick: "",
]


def test_any_small_table_is_diagnosed_or_refused(tmp_path):
    read = 0
    for seed in range(60):
        pick = random.Random(seed)
        columns = dict(zip(["time", "msisdn", "other_party"], [_CELLS[0], _CELLS[3], _CELLS[3]]))
        columns |= {name: pick.choice(_CELLS) for name in pick.sample(_NAMES, 3)}
        rows = [[cell(at, pick) for cell in columns.values()] for at in range(pick.choice([0, 1, 3, 25]))]
        (path := tmp_path / "in.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in [columns, *rows]))
        given = {pick.choice(["direction", "call_id", "target", "end"]): pick.choice(list(columns))} if seed % 2 else {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            try:
                read += isinstance(inspect_events(path, **given), dict)
            except TmotifError as error:
                assert "\n" not in str(error)
    assert 20 < read < 60
