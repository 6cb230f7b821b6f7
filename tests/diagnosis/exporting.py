"""Writing known calls as exports do: in a random mix of names, spellings and traits."""

import csv
import json
import random
from datetime import UTC, datetime
from typing import NamedTuple

T = 1710320400


class Call(NamedTuple):
    start: int
    source: str
    target: str
    duration: int


def random_calls(pick, size):
    """A town whose people call their friends, call back, and are never in two calls at once."""
    people = max(12, size // pick.choice([4, 8, 20]))
    friends = [[other for other in pick.sample(range(people), 4) if other != person] for person in range(people)]
    calls, free_from, now = [], {}, T
    while len(calls) < size:
        now += int(pick.expovariate(people / 40_000)) + 1
        start, caller = now, pick.randrange(people)
        callee = pick.choice(friends[caller])
        while len(calls) < size:
            duration = int(pick.expovariate(1 / 200)) + 8
            if start > max(free_from.get(caller, 0), free_from.get(callee, 0)) + 10:
                calls.append(Call(start, caller, callee, duration))
                free_from[caller] = free_from[callee] = start + duration
            if pick.random() > 0.4:
                break
            start += duration + pick.randrange(12, 400)
            caller, callee = pick.choice([(caller, callee), (callee, caller), (callee, pick.choice(friends[callee]))])
    return sorted(calls)


CALLER_FIRST = [
    ("caller", "callee"),
    ("Calling Party Telephone Number", "Called Party Telephone Number"),
    ("orig_addr", "term_dest_addr"),
    ("Anrufer", "Angerufener"),
    ("A_NUMBER", "B_NUMBER"),
    ("uid1", "uid2"),
    ("fromUser", "toUser"),
    ("alpha", "omega"),
]
SUBSCRIBER_FIRST = [
    ("msisdn", "other_party"),
    ("owner", "contact"),
    ("TARGET_NO", "B_PARTY"),
    ("A Party", "B Party"),
    ("served_number", "remote"),
    ("from", "to"),
    ("kappa", "lambda"),
]
WAYS = [
    ("direction", "in", "out"),
    ("CALL_TYPE", "MTC", "MOC"),
    ("is_outgoing", "False", "True"),
    ("Richtung", "eingehend", "ausgehend"),
    ("dir", "I", "O"),
    ("kind", "Incoming call", "Outgoing call"),
    ("type", "1", "2"),
]
TIMES = {
    "%Y-%m-%d %H:%M:%S": None,
    "%d.%m.%Y %H:%M:%S": None,
    "%H:%M:%S UTC %Y-%m-%d": None,
    "%I:%M:%S %p on %b %d, %Y": None,
    "%Y%m%d%H%M%S": None,
    "seconds": str,
    "milliseconds": lambda time: str(1000 * time),
    "matlab": lambda time: f"{time / 86400 + 719529:.8f}",
    "excel": lambda time: f"{time / 86400 + 25569:.8f}",
}
IDS = [str, "p{}".format, "4479460{:05}".format, "+1202555{:04}".format, "user{}@example.org".format]
ROWS = ["plain", "subscribers", "caller first", "both sides", "legs", "start and end", "twice", "one log"]


class Export(NamedTuple):
    calls: list[Call]
    """Those that the file holds, with their ids as written."""
    traits: dict


def export(pick, calls, path, **chosen):
    """Write the calls to `path`, whose stem is the name of the subscriber of `one log`."""
    traits = {
        "rows": pick.choice(ROWS),
        "times": pick.choice(list(TIMES)),
        "timing": pick.choice(["start", "start", "start and end", "end", "upload"]),
        "duration": pick.choice(["duration", "Dauer", "Connected Time", "talk_secs"]),
        "clock": pick.random() < 0.3,
        "id": pick.choice(IDS),
        "way": pick.choice(WAYS),
        "extras": pick.sample(["uid", "cell", "status", "cost", "caller name"], pick.randrange(4)),
        "form": pick.choice(["csv", "csv", "semicolons", "titled", "jsonl", "nested", "envelope"]),
    } | chosen
    is_log = traits["rows"] in ("subscribers", "both sides", "one log")
    traits.setdefault("parties", pick.choice(SUBSCRIBER_FIRST if is_log else CALLER_FIRST))
    calls = [call._replace(source=traits["id"](call.source), target=traits["id"](call.target)) for call in calls]
    calls, rows = _rows(pick, calls, traits, path.stem)
    records = [_record(number, row, traits) for number, row in enumerate(rows)]
    _write(records, path, traits)
    return Export(calls, traits)


def _rows(pick, calls, traits, own_name):
    """The calls that get into the file, and its rows: a call's columns, and any others."""
    kind, (way, incoming, outgoing) = traits["rows"], traits["way"]
    nodes = sorted({node for call in calls for node in call[1:3]})
    subscribers = set(nodes if kind == "both sides" else pick.sample(nodes, max(2, len(nodes) // 3)))
    if kind == "one log":
        busiest = max(nodes, key=lambda node: sum(node in call[1:3] for call in calls))
        calls = [Call(*(own_name if cell == busiest else cell for cell in call)) for call in calls]
        subscribers = {own_name}
    if kind in ("subscribers", "caller first", "one log"):
        calls = [call for call in calls if subscribers & {call.source, call.target}]
    call_id, rows = pick.choice(["linkedid", "Call-ID", "conv_ref"]), []
    words = pick.choice([("INVITE", "BYE"), ("Start", "Stop"), ("A", "Z")])
    for number, call in enumerate(calls):
        turned, key = call._replace(source=call.target, target=call.source), {call_id: f"{call.start}.{number}"}
        if kind in ("subscribers", "both sides", "one log"):
            rows += [(call, {way: outgoing})] * (call.source in subscribers)
            rows += [(turned, {way: incoming})] * (call.target in subscribers)
        elif kind == "caller first":
            rows.append((call, {way: outgoing if call.source in subscribers else incoming}))
        elif kind == "legs":
            desks = [traits["id"](9000 + pick.randrange(30)) for _ in range(pick.randrange(3) * (call.duration > 7))]
            legs = [Call(call.start + 1, call.source, desk, pick.randrange(1, 7)) for desk in desks]
            rows += [(leg, key) for leg in (call, *legs)]
        elif kind == "start and end":
            last = pick.choice([call, turned])._replace(start=call.start + call.duration)
            rows += [(call, key | {"method": words[0]}), (last, key | {"method": words[1]})]
        else:
            rows += [(call, {})] * (2 if kind == "twice" else 1)
    return calls, sorted(rows, key=lambda row: row[0].start)


def _record(number, row, traits):
    (call, more), timing = row, traits["timing"]

    def written(time):
        own = TIMES[traits["times"]]
        return own(time) if own else datetime.fromtimestamp(time, UTC).strftime(traits["times"])

    end, record = call.start + call.duration, {}
    length = "{:02}:{:02}:{:02}".format(call.duration // 3600, *divmod(call.duration % 3600, 60))
    length = {traits["duration"]: length if traits["clock"] else call.duration}
    if traits["rows"] == "start and end":
        record["time"] = written(call.start)
    elif timing == "start and end":
        record |= {"began": written(call.start), "released": written(end)}
    elif timing == "end":
        record |= {"end_time": written(end), **length}
    elif timing == "upload":
        record |= {"timestamp": written((end // 21600 + 1) * 21600 + number % 7), "CALLS_date": written(call.start)}
        record |= length
    else:
        record |= {"start": written(call.start), **length}
    record |= {"number": call.target} if traits["rows"] == "one log" else dict(zip(traits["parties"], call[1:3]))
    own = random.Random(number)
    extras = {
        "uid": f"C{own.getrandbits(40):x}",
        "cell": own.randrange(10_000, 10_040),
        "status": own.choice(["ANSWERED", "BUSY"]),
        "cost": f"{call.duration * 0.013:.2f}",
        "caller name": f"Name {call.source[-4:]}",
    }
    return record | more | {name: extras[name] for name in traits["extras"]}


def _write(records, path, traits):
    form = traits["form"]
    if form in ("nested", "envelope"):
        parties = traits["parties"]
        records = [{key: {"id": cell} if key in parties else cell for key, cell in row.items()} for row in records]
    with open(path, "w", newline="") as file:
        if form == "envelope":
            json.dump({"page": 1, "records": records}, file)
        elif form in ("jsonl", "nested"):
            file.writelines(json.dumps(record) + "\n" for record in records)
        else:
            file.write(f"Report:,calls\nRecords:,{len(records)}\n\n" * (form == "titled"))
            writer = csv.DictWriter(file, list(records[0]), delimiter=";" if form == "semicolons" else ",")
            writer.writeheader()
            writer.writerows(records)
            file.write(f"Total,{len(records)}\n" * (form == "titled"))
