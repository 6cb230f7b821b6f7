"""Which column is which: by the user's choice, by a known layout, or by the usual names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.io.raw import RawTable
from tmotif_cli.options import Reading, flag

ROLES = ("time", "date", "source", "target", "duration", "end", "end_date", "type")

_LAYOUTS = {
    "snap": "source,target,time",
    "tmfinder": "time,duration,source,target",
    "konect": "source,target,_,time",
    "sociopatterns": "time,source,target",
    "asterisk": "_,source,target,_,_,_,_,_,_,time,_,_,duration",
    "freeswitch": "_,source,target,_,time,_,_,duration",
}
_CUCM = {
    "source": "callingPartyNumber",
    "target": "finalCalledPartyNumber",
    "time": "dateTimeOrigination",
    "end": "dateTimeDisconnect",
}

# In order of preference. Each side may be followed by one of the suffixes.
_PARTIES = (
    "caller/callee caller/called calling/called caller/recipient caller/receiver callingparty/calledparty "
    "callingparty/finalcalledparty aparty/bparty partya/partyb callerid/destination sender/recipient "
    "sender/receiver from/to src/dst src/dest src/tgt source/target source/destination source/dest "
    "originating/terminating originator/recipient origin/destination orig/dest ani/dnis msisdn/otherparty "
    "msisdn/other usera/userb nodea/nodeb node1/node2 user1/user2 numbera/numberb msisdna/msisdnb "
    "a/b u/v i/j"
)
_SUFFIXES = ("", "id", "number", "num", "no", "nr", "msisdn", "phone", "phonenumber", "node", "user", "party")
_PAIRS = [
    ({source + suffix for suffix in _SUFFIXES}, {target + suffix for suffix in _SUFFIXES})
    for source, target in (pair.split("/") for pair in _PARTIES.split())
]
_SOURCES = set().union(*(sources for sources, _ in _PAIRS))
_TARGETS = set().union(*(targets for _, targets in _PAIRS))

_NAMES = {
    "time": "start starttime startdatetime starttimestamp startstamp startts startedat started callstart "
    "callstarttime begin begintime onset timestamp datetime dateandtime calldatetime calltimestamp calltime "
    "eventtime datetimeorigination time unixtime unixts unixtimestamp epoch ts t sentat timeofday",
    "date": "startdate calldate eventdate date day",
    "duration": "duration callduration dur calldur durationofcall billsec talktime calllength seconds secs",
    "end": "end endtime enddatetime endtimestamp endstamp endts endedat ended callend callendtime stop "
    "stoptime finish terminus datetimedisconnect",
    "end_date": "enddate stopdate",
}
_UNIT_WORDS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us usec micros microseconds",
    "ns": "ns nanos nanoseconds",
    "m": "min mins minute minutes",
    "h": "h hours",
    "": "utc local hms hhmmss mmss iso",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_CLOCK = r"^\s*(\d{1,2}[:.]\d\d([:.]\d\d([.,]\d+)?)?\s*([AaPp]\.?[Mm]\.?)?\s*(Z|[+-][\d:]+)?|\d{1,6})\s*$"


@dataclass
class Columns:
    positions: dict[str, int]
    warnings: list[str] = field(default_factory=list)


def simplify(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def unit_in_name(name: str) -> str | None:
    """The unit that a name such as ``duration_ms`` or ``Time (s)`` states."""
    for role in ("time", "duration", "end"):
        for stem in sorted(_NAMES[role].split(), key=len, reverse=True):
            if simplify(name).startswith(stem) and len(stem) > 2:
                return _UNITS.get(simplify(name)[len(stem) :].removeprefix("in")) or None
    return None


def is_event_header(reading: Reading, cells: list[str]) -> bool:
    names = {simplify(cell) for cell in cells}
    given = {simplify(name) for name in (reading.source, reading.target, reading.time) if name}
    found = [not names.isdisjoint(usual) for usual in (_SOURCES, _TARGETS)]
    timed = any(_named(cells, role) for role in ("time", "date"))
    # Single letters are as likely to be the ids in a first row.
    wordy = timed or any(len(name) > 1 for name in names & (_SOURCES | _TARGETS))
    numeric = any(name.isdigit() for name in names - given)
    return ((sum(found) + timed + len(names & given) >= 2 and wordy) or len(names & given) >= 2) and not numeric


def find_columns(table: RawTable, reading: Reading) -> Columns:
    listed = reading.columns or _LAYOUTS.get(reading.layout or "")
    chosen = {"source": reading.source, "target": reading.target, "time": reading.time}
    chosen |= {"duration": reading.duration, "end": reading.end, "type": reading.event_type}
    if reading.layout == "cucm":
        chosen |= {role: chosen[role] or name for role, name in _CUCM.items()}
        chosen["end"] = None if reading.duration else chosen["end"]
    columns = Columns(_listed(table, listed, reading) if listed else {})
    positions = columns.positions
    for role, name in chosen.items():
        if name:
            positions |= _chosen(table, role, name, listed, reading)
    if reading.end or reading.duration:
        positions.pop("duration" if reading.end else "end", None)
    if not listed and table.has_header:
        _by_usual_names(table, columns)
    elif not listed and not {"source", "target", "time"} <= positions.keys():
        columns.positions = positions = _three_columns(table) | positions
    missing = [role for role in ("source", "target", "time") if role not in positions]
    if missing:
        remedy = " and ".join(f"{flag(role)} NAME" for role in missing)
        raise TmotifError(f"{table.source.name}: found no {' or '.join(missing)} column {_among(table)}; give {remedy}")
    if len({positions[role] for role in ("source", "target", "time")}) < 3:
        raise UsageError("--source, --target and --time must be three different columns")
    columns.positions = {role: positions[role] for role in ROLES if role in positions}
    return columns


def _among(table: RawTable) -> str:
    shown = ", ".join(repr(name[:40]) for name in table.names[:40])
    return f"among {shown}{', …' if len(table.names) > 40 else ''}"


def _listed(table: RawTable, listed: str, reading: Reading) -> dict[str, int]:
    roles = [{"start": "time"}.get(role.strip().lower(), role.strip().lower()) for role in listed.split(",")]
    for role in roles:
        if role != "_" and (role not in ROLES or roles.count(role) > 1):
            raise UsageError(f"--columns takes each of {', '.join(ROLES)} once, and _ to skip; not {role!r}")
    if not {"source", "target", "time"} <= set(roles):
        raise UsageError("--columns must include source, target and time")
    if len(roles) > len(table.names):
        option = f"--layout {reading.layout}" if reading.layout else "--columns"
        raise TmotifError(f"{table.source.name} has {len(table.names)} columns, but {option} needs {len(roles)}")
    return {role: at for at, role in enumerate(roles) if role != "_"}


def _chosen(table: RawTable, role: str, name: str, listed: str | None, reading: Reading) -> dict[str, int]:
    option = "--event-type" if role == "type" else flag(role)
    if role == "type" and name == "type" and listed:
        if reading.layout == "tmfinder" and len(table.names) > 4:
            return {"type": 4}
        if "type" in listed.split(","):
            return {}
    if role in ("time", "end") and "," in name and not _matching(table.names, name, exactly=True):
        date, clock = name.split(",", 1)
        date_role = "date" if role == "time" else "end_date"
        return {date_role: position(table, date, option), role: position(table, clock, option)}
    return {role: position(table, name, option)}


def _matching(names: Sequence[str], wanted: str, exactly: bool = False) -> list[int]:
    exact = [at for at, name in enumerate(names) if name == wanted]
    similar = [at for at, name in enumerate(names) if simplify(name) == simplify(wanted)]
    return exact if exact or exactly else similar


def position(table: RawTable, name: str, option: str) -> int:
    """The column with a name, or with a number counted from 1."""
    found = _matching(table.names, name)
    if len(found) > 1:
        raise TmotifError(f"{table.source.name} has several columns named {name!r}; give {option} its number")
    if not found and name.isdecimal() and 1 <= int(name) <= len(table.names):
        return int(name) - 1
    if not found:
        raise TmotifError(f"{table.source.name} has no column {name!r} for {option} {_among(table)}")
    return found[0]


def _named(names: Sequence[str], role: str) -> list[int]:
    """The columns with a usual name for the role, best first."""
    simple = [simplify(name) for name in names]
    return [
        at
        for stem in _NAMES[role].split()
        for at, name in enumerate(simple)
        if name.startswith(stem)
        and (name == stem or (len(stem) > 2 and name[len(stem) :].removeprefix("in") in _UNITS))
    ]


def _by_usual_names(table: RawTable, columns: Columns) -> None:
    positions = columns.positions

    def free(role: str) -> list[int]:
        found = [at for at in dict.fromkeys(_named(table.names, role)) if at not in positions.values()]
        if len(found) > 1 and simplify(table.names[found[0]]) == simplify(table.names[found[1]]):
            position(table, simplify(table.names[found[0]]) + " ", flag("time" if role == "date" else role))
        return found

    _find_parties(table, columns)
    if "time" not in positions and (found := free("time") or free("date")):
        positions["time"] = found[0]
    if "duration" not in positions and "end" not in positions:
        if found := free("duration"):
            positions["duration"] = found[0]
        elif found := free("end") or free("end_date"):
            positions["end"] = found[0]
    for clock, date in (("time", "date"), ("end", "end_date")):
        found = free(date) if clock in positions and date not in positions else []
        if found and _is_clock(table, positions[clock], found[0]):
            positions[date] = found[0]


def _find_parties(table: RawTable, columns: Columns) -> None:
    positions = columns.positions
    simple = {at: simplify(name) for at, name in enumerate(table.names) if at not in positions.values()}

    def among(usual: set[str]) -> list[int]:
        return [at for at, name in simple.items() if name in usual]

    pairs = [(among(sources), among(targets)) for sources, targets in _PAIRS]
    pairs = [pair for pair in pairs if all(pair)] or [(among(_SOURCES), among(_TARGETS))]
    for side, role in enumerate(("source", "target")):
        found = pairs[0][side]
        if role in positions or not found:
            continue
        if len(found) > 1:
            names = " or ".join(repr(table.names[at]) for at in found)
            raise TmotifError(f"{table.source.name}: the {role} could be {names}; give {flag(role)} NAME")
        positions[role] = found[0]
        if others := {table.names[at] for pair in pairs[1:] for at in pair[side] if at != found[0]}:
            columns.warnings.append(
                f"took {table.names[found[0]]!r} as the {role}, not {min(others)!r}; {flag(role)} changes that"
            )
        if simple[found[0]].startswith("msisdn") and {"direction", "calldirection"} & set(simple.values()):
            raise TmotifError(
                f"{table.source.name} has a direction column, so {table.names[found[0]]!r} may be the one who "
                "was called; swap the parties of incoming calls first, or give --source and --target"
            )


def _is_clock(table: RawTable, column: int, date_column: int) -> bool:
    """Whether a column holds times of day that need the date column."""
    sample = table.sample(column).drop_null()
    if pa.types.is_time(sample.type):
        return True
    if not (len(sample) and _is_plain(sample.type)):
        return False
    text = sample.cast(pa.string())
    if pc.mean(pc.match_substring_regex(text, _CLOCK)).as_py() < 0.5:
        return False
    if pc.any(pc.match_substring(text, ":")).as_py():
        return True
    # Bare digits are a time of day only beside a real date. Beside a day number they may be seconds.
    dates = table.sample(date_column).drop_null()
    if not _is_plain(dates.type):
        return True
    return bool(pc.any(pc.match_substring_regex(dates.cast(pa.string()), r"\d{8}|\d[-/. ]\w+[-/. ]\d")).as_py())


def _is_plain(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or ("string" in str(kind) and not pa.types.is_nested(kind))


def _three_columns(table: RawTable) -> dict[str, int]:
    remedy = "say what they are with --columns (such as time,duration,source,target) or --layout"
    if len(table.names) - len(table.source.partition) != 3:
        raise TmotifError(f"{table.source.name} has no header and {len(table.names)} columns; {remedy}")
    samples = [table.sample(column).to_pylist() for column in range(3)]
    likeness = [_time_likeness(samples, column) for column in range(3)]
    if max(likeness[:2]) > likeness[2]:
        raise TmotifError(
            f"{table.source.name} has no header, and column {likeness.index(max(likeness)) + 1} looks more "
            f"like the time than column 3; {remedy}"
        )
    return {"source": 0, "target": 1, "time": 2}


def _time_likeness(samples: list[list[str]], column: int) -> tuple[int, bool, bool]:
    """A date beats a number and a number a word. Then: is it unlike the other two, and is it in order?"""
    values, one, other = samples[column], samples[column - 1], samples[column - 2]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.match(pattern, value)) for value in values) > len(values)

    if most(r".*\d:\d\d|\d{4}-\d\d-\d\d$|\d\d?[./]\d\d?[./]\d{4}$"):
        return 2, True, True
    numbers = [float(value) for value in values if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", value)]
    if 2 * len(numbers) <= len(values):
        return 0, False, False
    ordered = len(set(numbers)) > 1 and numbers in (sorted(numbers), sorted(numbers, reverse=True))
    if len(values) < 10:
        epoch = all(6e8 < number < 3e9 for number in numbers)
        return 1, epoch, False
    # The two id columns share values with each other, and few with the times.
    mine, first, second = set(values), set(one), set(other)
    apart = len(first & second) > 2 * max(len(mine & first), len(mine & second))
    return 1, apart, ordered
