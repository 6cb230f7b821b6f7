"""Which column is which: by the user's choice, by a known layout, or by the usual names."""

import re
from dataclasses import dataclass, field

import pyarrow as pa

from tmotif_cli.cells import ids, values
from tmotif_cli.cells.names import PAIRS, SOURCES, TARGETS, named, simplify, times_in_days
from tmotif_cli.errors import ReadingError, TmotifError, UsageError
from tmotif_cli.events.layouts import KONECT_NAMES, konect_words, layout_of
from tmotif_cli.events.lookup import MissingColumn, among, not_plain, position, refuse_objects
from tmotif_cli.formats.raw import RawTable
from tmotif_cli.options.conditions import Condition, parse_condition
from tmotif_cli.options.declare import flag
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import matches
from tmotif_cli.summary import Doubt

ROLES = ("time", "date", "source", "target", "duration", "end", "end_date", "type")
_AS_END = {"time": "end", "date": "end_date"}

OWN_HEADER = ["time", "source", "target", "duration"]
OWN_TYPED_HEADER = [*OWN_HEADER, "type"]
FILE_NAME = "@file"

_CLOCK = r"^\s*(\d{1,2}[:.]\d\d([:.]\d\d([.,]\d+)?)?\s*([AaPp]\.?[Mm]\.?)?\s*(Z|[+-][\d:]+)?|\d{1,6})\s*$"
_DATE = r"^\s*(\d{1,4}[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{1,4}|\d{8})\s*$"


@dataclass
class Columns:
    positions: dict[str, int]
    """Each role's column in the table's `all_names`: for `ROLES`, `direction`, `call`, `weight` and `conditions`."""
    conditions: dict[str, Condition] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    samples: dict[str, pa.Array] = field(default_factory=dict)
    float_ids: tuple[str, ...] = ()
    """The parties whose ids are written as 123.0."""
    doubts: list[Doubt] = field(default_factory=list)
    from_end: bool = False
    """Whether `time` and `date` hold the end, so that the start is a duration earlier."""

    def described(self) -> dict[str, str]:
        """The names, by the roles that users know."""
        renamed = _AS_END if self.from_end else {}
        shown = (*ROLES, "direction", "call")
        return {renamed.get(role, role): name for role, name in self.names.items() if role in shown}


def is_event_header(reading: Reading, cells: list[str]) -> bool:
    names = {simplify(cell) for cell in cells}
    time = reading.end if reading.end and reading.duration else reading.time
    given = {simplify(name) for name in (reading.source, reading.target, time) if name}
    if names.isdisjoint(given) and names.isdisjoint(SOURCES) and names.isdisjoint(TARGETS):
        return False
    found = [not names.isdisjoint(usual) for usual in (SOURCES, TARGETS)]
    timed = any(named(cells, role) for role in ("time", "date"))
    # Single letters are as likely to be the ids in a first row.
    wordy = timed or any(len(name) > 1 for name in names & (SOURCES | TARGETS))
    numeric = any(name.isdigit() for name in names - given)
    return ((sum(found) + timed + len(names & given) >= 2 and wordy) or len(names & given) >= 2) and not numeric


def find_columns(table: RawTable, reading: Reading) -> Columns:
    if konect_header(table) and width(table) <= 3 and not (reading.time or reading.columns or reading.layout == "snap"):
        cause = f"{table.source.name} has no times: a KONECT network has them in a fourth column, after the weight"
        raise TmotifError(f"{cause}; if column 3 holds times all the same, give --time 3")
    columns = Columns({})
    try:
        _find_roles(table, reading, columns)
        _find_others(table, reading, columns)
    except MissingColumn as missing:
        missing.found = len(columns.positions)
        raise
    columns.names = {role: table.all_names[at] for role, at in columns.positions.items()}
    columns.samples = {role: ids.plain(table.sample(at)) for role, at in columns.positions.items()}
    for role, sample in columns.samples.items():
        refuse_objects(table, columns.names[role], sample)
        if pa.types.is_nested(sample.type) and not (role == "target" and reading.split_targets and _holds_ids(sample)):
            raise not_plain(table.source.name, columns.names[role], role, sample.type)
    columns.float_ids = tuple(role for role in ("source", "target") if ids.has_float_suffix(columns.samples[role]))
    if not reading.columns:
        columns.doubts += [Doubt("header", evidence) for evidence in table.doubts]
    if not reading.columns and not reading.names_parties:
        floats = (columns.names[role] for role in columns.float_ids)
        columns.doubts += [Doubt("float-ids", f"read ids such as 123.0 in column {name!r} as 123") for name in floats]
    return columns


def _find_others(table: RawTable, reading: Reading, columns: Columns) -> None:
    """Find the columns for `--direction`, `--call-id` and `--where`, and a dynamic KONECT network's weight."""
    positions = columns.positions
    for role, option, name in (("direction", "--direction", reading.direction), ("call", "--call-id", reading.call_id)):
        if name:
            positions[role] = position(table, name, option, other_names(table, reading))
    if "dynamic" in konect_header(table) and width(table) > 3 and 2 not in positions.values():
        positions["weight"] = 2
    for number, test in enumerate(reading.where):
        role, condition = f"where {number}", parse_condition(test)
        columns.conditions[role] = condition
        positions[role] = position(table, condition.column, "--where", other_names(table, reading))


def _holds_ids(sample: pa.Array) -> bool:
    return values.is_list(sample) and not pa.types.is_nested(sample.type.value_type)


def konect_header(table: RawTable) -> list[str]:
    return konect_words(table.comments[0]) if table.comments else []


def width(table: RawTable) -> int:
    """The number of the file's own columns. A delimiter at the end of each line makes no column."""
    own = len([name for name in table.names if name not in table.source.partition])
    return own - bool(own and table.delimiter and not any(table.sample(own - 1).to_pylist()))


def _find_roles(table: RawTable, reading: Reading, columns: Columns) -> None:
    layout, positions = layout_of(reading), columns.positions
    listed, columns.from_end = reading.columns or layout.roles, _starts_from_end(reading)
    chosen = {"source": reading.source, "target": reading.target, "time": reading.time}
    chosen |= {"duration": reading.duration, "end": reading.end, "type": reading.event_type}
    replaced = "time" if columns.from_end else "end" if reading.duration else None
    chosen |= {role: chosen[role] or name for role, name in layout.by_header if role != replaced}
    positions |= _listed(table, listed, reading) if listed else {}
    for role, name in chosen.items():
        if name:
            positions |= _chosen(table, role, name, other_names(table, reading))
    if columns.from_end:
        _take_end_as_time(table, positions, by_name=not listed and table.has_header)
    elif reading.end or reading.duration:
        positions.pop("duration" if reading.end else "end", None)
    if not listed and table.has_header:
        _by_usual_names(table, columns)
        if _is_edge_list(table, reading, positions):
            positions |= _three_columns(table) | positions
    elif not listed and not {"source", "target", "time"} <= positions.keys():
        positions |= _three_columns(table) | positions
    if missing := [role for role in ("source", "target", "time") if role not in positions]:
        lack = f"no {' or '.join(missing)} column"
        remedy = " and ".join(f"{flag(role)} NAME" for role in missing)
        cause = f"{table.source.name}: found {lack} {among(table)}"
        lack += f" of a usual name for {' or '.join(map(flag, missing))}"
        raise MissingColumn(cause, lack, f"give {remedy}", "columns")
    if len({positions[role] for role in ("source", "target", "time")}) < 3:
        time = "--end" if columns.from_end else "--time"
        raise UsageError(f"--source, --target and {time} must be three different columns")
    columns.positions = {role: positions[role] for role in ROLES if role in positions}


def _is_edge_list(table: RawTable, reading: Reading, positions: dict[str, int]) -> bool:
    """Whether three columns go by position in spite of a header. Released commands rely on that for these."""
    if (
        not table.delimiter
        or width(table) != 3
        or positions.keys() - {"time", "source", "target"}
        or len(positions) == 3
    ):
        return False
    is_skipped_as_bad = reading.bad_rows == "skip" and any(re.search(r"\d", name) for name in table.names[:3])
    is_comment = any(line.lower().startswith("#fields") for line in table.comments)
    in_place = all(("source", "target", "time").index(role) == at for role, at in positions.items())
    return in_place and (is_skipped_as_bad or is_comment)


def _starts_from_end(reading: Reading) -> bool:
    """Whether there are an end and a duration, both by flag or else with no start beside them."""
    given = {role for role in ("time", "duration", "end") if getattr(reading, role)}
    if reading.columns and not {"duration", "end"} <= given:
        given |= {"time", "duration", "end"}.intersection(_roles_in(reading.columns))
    return given == {"duration", "end"}


def _take_end_as_time(table: RawTable, positions: dict[str, int], by_name: bool) -> None:
    """Give the end the role `time`. A time of day takes a date not named as the end's only if no start could own it."""
    start, date = positions.pop("time", None), positions.pop("date", None)
    end = positions["time"] = positions.pop("end")
    if "end_date" in positions:
        positions["date"] = positions.pop("end_date")
        return
    dates = [date] if date is not None and start is None else []
    if by_name:
        dates = named(table.names, "end_date")
        if set(named(table.names, "time")) <= {end}:
            dates += [at for at in named(table.names, "date") if not simplify(table.names[at]).startswith("start")]
        dates = [at for at in dates if at not in positions.values() and _is_clock(table, end, at)]
    if dates:
        positions["date"] = dates[0]


def _roles_in(listed: str) -> list[str]:
    return [{"start": "time"}.get(role, role) for role in map(str.strip, listed.lower().split(","))]


def other_names(table: RawTable, reading: Reading) -> dict[str, int]:
    """What columns are called besides any header: their names in the layout's manual, then their listed roles."""
    layout = layout_of(reading)
    manual = layout.names.split() or (KONECT_NAMES if konect_header(table) else [])
    named = [*enumerate(manual), *enumerate(_roles_in(reading.columns or layout.roles))]
    return {name: at for at, name in named if name not in ("", "_") and at < len(table.names)}


def _listed(table: RawTable, listed: str, reading: Reading) -> dict[str, int]:
    roles = _roles_in(listed)
    for role in roles:
        if role != "_" and (role not in ROLES or roles.count(role) > 1):
            raise UsageError(f"--columns takes each of {', '.join(ROLES)} once, and _ to skip; not {role!r}")
    needed = ("source", "target") if _starts_from_end(reading) else ("source", "target", "time")
    if not all(role in roles or getattr(reading, role) for role in needed):
        raise UsageError("--columns must include source, target and time, or end and duration in place of time")
    if len(roles) > len(table.names):
        option = f"--layout {reading.layout}" if reading.layout else "--columns"
        lack = f"{len(table.names)} columns, but {option} needs {len(roles)}"
        how = f"it was read as {table.format}{', which --delimiter changes' if table.delimiter else ''}"
        raise MissingColumn(f"{table.source.name} has {lack}", lack, how)
    return {role: at for at, role in enumerate(roles) if role != "_"}


def _chosen(table: RawTable, role: str, name: str, others: dict[str, int]) -> dict[str, int]:
    option = "--event-type" if role == "type" else flag(role)
    if role == name == "type" and name in others:
        return {role: others[name]}
    if role in ("time", "end") and "," in name and name not in table.all_names:
        date, clock = name.split(",", 1)
        date_role = "date" if role == "time" else "end_date"
        return {date_role: position(table, date, option), role: position(table, clock, option)}
    return {role: position(table, name, option, others)}


def _by_usual_names(table: RawTable, columns: Columns) -> None:
    positions = columns.positions

    def free(role: str) -> list[int]:
        found = [at for at in named(table.names, role) if at not in positions.values()]
        if len(found) > 1 and simplify(table.names[found[0]]) == simplify(table.names[found[1]]):
            position(table, simplify(table.names[found[0]]) + " ", flag("time" if role == "date" else role))
        return found

    def in_days() -> list[int]:
        return [at for at in times_in_days(table.names) if at not in positions.values()]

    _find_parties(table, columns)
    if columns.from_end:
        return
    times = [] if "time" in positions else free("time") or free("date") or in_days()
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
        remedy = f"give --time {both!r} or --time {name!r}"
        raise ReadingError(f"{table.source.name}: {name!r} has no time of day", remedy, "columns")
    else:
        remedy = "if another column has, give --time DATE,TIME"
        columns.doubts.append(Doubt("time-of-day", f"column {name!r} has no time of day", remedy))


def _mostly(sample: pa.Array, pattern: str) -> bool:
    sample = sample.drop_null()
    readable = _is_plain(sample.type) or pa.types.is_date(sample.type) or pa.types.is_time(sample.type)
    return readable and len(sample) > 0 and matches(sample.cast(pa.string()), pattern).mean() >= 0.5


def _find_parties(table: RawTable, columns: Columns) -> None:
    positions = columns.positions
    simple = {at: simplify(name) for at, name in enumerate(table.names) if at not in positions.values()}

    def called(usual: set[str]) -> list[int]:
        return [at for at, name in simple.items() if name in usual]

    pairs = [(called(sources), called(targets)) for sources, targets in PAIRS]
    pairs = [pair for pair in pairs if all(pair)] or [(called(SOURCES), called(TARGETS))]
    for side, role in enumerate(("source", "target")):
        found = pairs[0][side]
        if role in positions or not found:
            continue
        if len(found) > 1:
            names = " or ".join(repr(table.names[at]) for at in found)
            raise ReadingError(
                f"{table.source.name}: the {role} could be {names}", f"give {flag(role)} NAME", "columns"
            )
        positions[role] = found[0]
        if others := {table.names[at] for pair in pairs[1:] for at in pair[side] if at != found[0]}:
            taken, other = table.names[found[0]], min(others)
            evidence = f"took {taken!r} as the {role}, not {other!r}"
            columns.doubts.append(Doubt("parties", evidence, options=((role, taken), (role, other))))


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


def _lack_of_names(table: RawTable) -> str:
    """How an error says that names are missing. A first line of words, or one passed over, may be an unknown header."""
    first = table.excerpt(1)
    has_number = any(re.match(r"\W?\d", str(cell)) for array in first.columns for cell in array.to_pylist())
    return "no header" if first.rows[:1].tolist() == [1] and has_number else "no known names"


def _three_columns(table: RawTable) -> dict[str, int]:
    remedy = "say what they are with --columns (such as time,duration,source,target) or --layout"
    if width(table) != 3:
        cause = f"{table.source.name} has {_lack_of_names(table)} and {len(table.names)} columns"
        lack = "too few columns for --source, --target and --time"
        raise (
            MissingColumn(cause, lack, remedy, "columns")
            if width(table) < 3
            else ReadingError(cause, remedy, "columns")
        )
    samples = [table.sample(column).to_pylist() for column in range(3)]
    likeness = [_time_likeness(samples, column) for column in range(3)]
    if max(likeness[:2]) > likeness[2]:
        likelier = f"column {likeness.index(max(likeness)) + 1} looks more like the time than column 3"
        raise ReadingError(f"{table.source.name} has {_lack_of_names(table)}, and {likelier}", remedy, "columns")
    return {"source": 0, "target": 1, "time": 2}


def _time_likeness(samples: list[list[str]], column: int) -> tuple[int, bool, bool]:
    """Rank a column as the time: dates beat numbers, and numbers words. Then: is it unlike the others, and in order?"""
    cells, one, other = samples[column], samples[column - 1], samples[column - 2]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.match(pattern, value)) for value in cells) > len(cells)

    if most(r".*\d:\d\d|\d{4}-\d\d-\d\d$|\d\d?[./]\d\d?[./]\d{4}$"):
        return 2, True, True
    numbers = [float(value.replace(",", ".")) for value in cells if re.fullmatch(r"-?(0|[1-9]\d*)([.,]\d+)?", value)]
    if 2 * len(numbers) <= len(cells):
        return 0, False, False
    ordered = len(set(numbers)) > 1 and numbers in (sorted(numbers), sorted(numbers, reverse=True))
    # The two id columns share values with each other, and few with the times.
    mine, first, second = set(cells), set(one), set(other)
    apart = len(first & second) > 2 * max(len(mine & first), len(mine & second))
    if len(cells) < 10:
        return 1, all(6e8 < number < 3e9 for number in numbers), apart
    return 1, apart, ordered
