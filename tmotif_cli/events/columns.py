"""Which column is which: by the user's choice, by a known layout, or by the usual names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from tmotif_cli.cells.names import PAIRS, SOURCES, TARGETS, named, simplify
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.formats.raw import RawTable
from tmotif_cli.options.declare import flag
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import matches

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

_CLOCK = r"^\s*(\d{1,2}[:.]\d\d([:.]\d\d([.,]\d+)?)?\s*([AaPp]\.?[Mm]\.?)?\s*(Z|[+-][\d:]+)?|\d{1,6})\s*$"
_DATE = r"^\s*(\d{1,4}[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{1,4}|\d{8})\s*$"


@dataclass
class Columns:
    positions: dict[str, int]
    warnings: list[str] = field(default_factory=list)


def is_event_header(reading: Reading, cells: list[str]) -> bool:
    names = {simplify(cell) for cell in cells}
    given = {simplify(name) for name in (reading.source, reading.target, reading.time) if name}
    found = [not names.isdisjoint(usual) for usual in (SOURCES, TARGETS)]
    timed = any(named(cells, role) for role in ("time", "date"))
    # Single letters are as likely to be the ids in a first row.
    wordy = timed or any(len(name) > 1 for name in names & (SOURCES | TARGETS))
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
        raise TmotifError(
            f"{table.source.name} has {len(table.names)} columns, but {option} needs {len(roles)}; "
            f"it was read as {table.format}{', which --delimiter changes' if table.delimiter else ''}"
        )
    return {role: at for at, role in enumerate(roles) if role != "_"}


def _chosen(table: RawTable, role: str, name: str, listed: str | None, reading: Reading) -> dict[str, int]:
    option = "--event-type" if role == "type" else flag(role)
    if role == "type" and name == "type" and listed:
        if reading.layout == "tmfinder" and len(table.names) > 4:
            return {"type": 4}
        if "type" in map(simplify, listed.split(",")):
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


def _by_usual_names(table: RawTable, columns: Columns) -> None:
    positions = columns.positions

    def free(role: str) -> list[int]:
        found = [at for at in dict.fromkeys(named(table.names, role)) if at not in positions.values()]
        if len(found) > 1 and simplify(table.names[found[0]]) == simplify(table.names[found[1]]):
            position(table, simplify(table.names[found[0]]) + " ", flag("time" if role == "date" else role))
        return found

    _find_parties(table, columns)
    times = [] if "time" in positions else free("time") or free("date")
    if times:
        positions["time"] = times[0]
    if "duration" not in positions and "end" not in positions:
        if found := free("duration"):
            positions["duration"] = found[0]
        elif found := free("end") or free("end_date"):
            positions["end"] = found[0]
    for clock, date in (("time", "date"), ("end", "end_date")):
        found = free(date) if clock in positions and date not in positions else []
        if found and _is_clock(table, positions[clock], found[0]):
            positions[date] = found[0]
    if times and (len(times) > 1 or times[0] in named(table.names, "date")):
        _complete_date(table, columns, times[1:])


def _complete_date(table: RawTable, columns: Columns, likely: list[int]) -> None:
    """If the time column holds only dates, find the times of day: without them, a day's events coincide."""
    positions, date = columns.positions, columns.positions["time"]
    if not _mostly(table.sample(date), _DATE):
        return
    unused = [at for at in range(len(table.names)) if at not in positions.values()]
    clocks = [at for at in unused if _mostly(table.sample(at), r"^\s*\d\d?:\d\d")]
    name = table.names[date]
    if found := [at for at in likely if at in clocks]:
        positions.update(date=date, time=found[0])
    elif clocks:
        both = f"{name},{table.names[clocks[0]]}"
        raise TmotifError(f"{table.source.name}: {name!r} has no time of day; give --time {both!r} or --time {name!r}")
    else:
        columns.warnings.append(f"column {name!r} has no time of day; if another column has, give --time DATE,TIME")


def _mostly(sample: pa.Array, pattern: str) -> bool:
    sample = sample.drop_null()
    readable = _is_plain(sample.type) or pa.types.is_date(sample.type) or pa.types.is_time(sample.type)
    return readable and len(sample) > 0 and matches(sample.cast(pa.string()), pattern).mean() >= 0.5


def _find_parties(table: RawTable, columns: Columns) -> None:
    positions = columns.positions
    simple = {at: simplify(name) for at, name in enumerate(table.names) if at not in positions.values()}

    def among(usual: set[str]) -> list[int]:
        return [at for at, name in simple.items() if name in usual]

    pairs = [(among(sources), among(targets)) for sources, targets in PAIRS]
    pairs = [pair for pair in pairs if all(pair)] or [(among(SOURCES), among(TARGETS))]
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
    if not _mostly(sample, _CLOCK):
        return False
    if _mostly(sample, ":"):
        return True
    # Bare digits are a time of day only beside a real date. Beside a day number they may be seconds.
    dates = table.sample(date_column).drop_null()
    if not _is_plain(dates.type):
        return True
    return _mostly(dates, r"\d{8}|\d[-/. ]+\w+[-/., ]+\d")


def _is_plain(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or ("string" in str(kind) and not pa.types.is_nested(kind))


def _three_columns(table: RawTable) -> dict[str, int]:
    remedy = "say what they are with --columns (such as time,duration,source,target) or --layout"
    width = len(table.names) - len(table.source.partition)
    # A delimiter at the end of each line makes an empty fourth column.
    if width != 3 and (width != 4 or any(table.sample(3).to_pylist())):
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
    numbers = [float(value.replace(",", ".")) for value in values if re.fullmatch(r"-?(0|[1-9]\d*)([.,]\d+)?", value)]
    if 2 * len(numbers) <= len(values):
        return 0, False, False
    ordered = len(set(numbers)) > 1 and numbers in (sorted(numbers), sorted(numbers, reverse=True))
    # The two id columns share values with each other, and few with the times.
    mine, first, second = set(values), set(one), set(other)
    apart = len(first & second) > 2 * max(len(mine & first), len(mine & second))
    if len(values) < 10:
        return 1, all(6e8 < number < 3e9 for number in numbers), apart
    return 1, apart, ordered
