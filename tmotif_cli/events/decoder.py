"""From the raw columns of one file to events: the first two steps of preparation.

A batch of events has the columns `start` and `end` (nanoseconds), `source` and `target` (both integers or both
text), `row` (see `rejects.ROW_BITS`), and `type` if event types are in use.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids, values
from tmotif_cli.cells.durations import DurationParser
from tmotif_cli.cells.names import unit_in_name
from tmotif_cli.cells.times import NumericTimes, TimeParser, check_clock, choose_parser, with_date
from tmotif_cli.cells.values import Fault, Parsed
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.columns import find_columns
from tmotif_cli.events.rejects import ROW_BITS, rejected_events, rejected_rows
from tmotif_cli.formats.raw import Piece, RawTable
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.spans import SECOND, SPAN_UNITS, TIME_LIMIT, UNIT_NAMES
from tmotif_cli.runtime.arrays import column, flags, matches, numbers, pick, scratch, simple

OWN_HEADER = ["time", "source", "target", "duration"]


@dataclass
class Decoded:
    events: pa.RecordBatch
    counts: Counter[str]
    rejects: list[pa.RecordBatch] = field(default_factory=list)


def event_schema(text_ids: bool, typed: bool) -> pa.Schema:
    node = ids.TEXT if text_ids else pa.int64()
    fields = {"start": pa.int64(), "end": pa.int64(), "source": node, "target": node, "row": pa.int64()}
    return pa.schema(fields | ({"type": pa.dictionary(pa.int32(), ids.TEXT)} if typed else {}))


def time_column(columns: dict[str, pa.Array], role: str = "time", time_format: str | None = None) -> pa.Array:
    date = columns.get("date" if role == "time" else "end_date")
    return columns[role] if date is None else with_date(date, columns[role], time_format)


class Decoder:
    """All that was decided about one file. It holds no open file, so it can travel to a worker."""

    def __init__(
        self,
        table: RawTable,
        number: int,
        reading: Reading,
        ignored: pa.Array,
        day_order: Callable[[], str | None],
    ) -> None:
        found = find_columns(table, reading)
        self.positions, self.warnings = found.positions, found.warnings
        self._file, self._number, self._reading = table.source.name, number, reading
        self._format, self._typed = table.format, table.typed
        self._names = {role: table.names[at] for role, at in self.positions.items()}
        self._ignored = ignored
        self._header = [name.lower() for name in table.names if name] if table.delimiter else []
        self._escaped = bool(table.delimiter) and table.names[:4] == OWN_HEADER
        samples = {role: simple(table.sample(at)) for role, at in self.positions.items()}
        for role, sample in samples.items():
            if pa.types.is_nested(sample.type):
                raise TmotifError(f"{self._where(role)} holds {sample.type}, not plain values; choose another")

        def decimal(role: str) -> str | None:
            return values.decimal_mark(samples[role], reading.decimal, table.delimiter)

        def parser(role: str) -> TimeParser:
            sample = self._time_column(samples, role)
            if role == "end" and values.is_text(samples["time"]) and _is_blank(sample):
                return self.times
            return choose_parser(sample, self._names[role], self._where(role), reading, decimal(role), day_order)

        if "date" in samples and not reading.time_format:
            check_clock(samples["time"], self._where("time"))
        self.times: TimeParser = parser("time")
        self._ends_by_clock = "end" in samples and _needs_start_date(samples)
        self._ends = None if "end" not in samples else self.times if self._ends_by_clock else parser("end")
        self._durations = None
        self._durations_read_as = "end minus start" if self._ends else "no column found, so all are 0"
        if "duration" in samples:
            unit = reading.duration_unit or unit_in_name(self._names["duration"])
            self._durations = DurationParser(unit, decimal("duration"))
            self._check_durations(samples["duration"], unit)
            kind = samples["duration"].type
            self._durations_read_as = str(kind) if pa.types.is_temporal(kind) else UNIT_NAMES[unit or "s"]
        self._float_ids = [role for role in ("source", "target") if ids.has_float_suffix(samples[role])]
        self.warnings += [f"read ids such as 123.0 in column {self._names[role]!r} as 123" for role in self._float_ids]

    def _time_column(self, columns: dict[str, pa.Array], role: str) -> pa.Array:
        return time_column(columns, role, self._reading.time_format)

    def _where(self, role: str) -> str:
        return f"{self._file}, column {self._names[role]!r}"

    def _check_durations(self, sample: pa.Array, unit: str | None) -> None:
        if pa.types.is_boolean(sample.type) or pa.types.is_timestamp(sample.type) or pa.types.is_date(sample.type):
            raise TmotifError(f"{self._where('duration')} holds {sample.type}; give --duration or --end")
        numeric = values.is_number(sample) or (values.is_text(sample) and matches(sample, values.NUMBER).any())
        if numeric and not unit and isinstance(self.times, NumericTimes) and self.times.unit != "s":
            self.warnings.append(
                f"times are in {self.times.unit}, but durations were read as seconds; give --duration-unit"
            )

    def describe(self) -> dict[str, Any]:
        return {
            "file": self._file,
            "format": self._format,
            "columns": self._names,
            "times": str(self.times),
            "durations": self._durations_read_as,
        }

    def decode(self, piece: Piece, text_ids: bool, list_rejects: bool) -> Decoded:
        """With `text_ids`, integer ids become text too."""
        raw = dict(zip(self.positions, piece.columns))
        columns = {role: simple(array) for role, array in raw.items() if role != "type"}
        counts = Counter(rows_read=len(piece.rows) + len(piece.broken))
        faults: list[tuple[str, Fault]] = []
        start, end, changes = self._spans(columns, faults)
        arrays = {"start": column(start), "end": column(end)}
        for role in ("source", "target"):
            array = ids.without_float_suffix(columns[role]) if role in self._float_ids else columns[role]
            array, found = ids.clean(array, guess_integers=not (text_ids or self._typed))
            arrays[role] = ids.unescape_formulas(array) if self._escaped and array.type == ids.TEXT else array
            faults += [(role, fault) for fault in found]
        arrays["row"] = column(piece.rows + (self._number << ROW_BITS) if self._number else piece.rows)
        if self._reading.event_type:
            arrays["type"] = self._types(raw["type"])

        decoded = Decoded(pa.RecordBatch.from_arrays(list(arrays.values()), list(arrays)), counts)
        readable = self._remove_unreadable(decoded, piece, columns, faults, list_rejects)
        for name, mask in changes.items():
            counts[name] += int(np.count_nonzero(mask if readable is None else mask & readable))
        decoded.events = self._settle_id_type(decoded.events, text_ids)
        self._remove_unwanted(decoded, list_rejects)
        return decoded

    def _types(self, array: pa.Array) -> pa.Array:
        """Only the few distinct labels are cleaned, and the events keep their numbers."""
        if not pa.types.is_dictionary(array.type) or array.null_count:
            array = pc.dictionary_encode(simple(array), null_encoding="encode")
        labels = values.trimmed(simple(array.dictionary)).cast(ids.TEXT)
        labels = ids.unescape_formulas(labels) if self._escaped else labels
        return pa.DictionaryArray.from_arrays(array.indices.cast(pa.int32()), labels, safe=False)

    def _spans(
        self, columns: dict[str, pa.Array], faults: list[tuple[str, Fault]]
    ) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        """Starts, ends, and masks of the events that the summary counts as changed."""
        times = self.times.parse(self._time_column(columns, "time"))
        faults += [("time", fault) for fault in times.faults]
        start = times.nanoseconds
        changes = {} if times.marked is None else {"repeated_hour": times.marked}
        if self._durations:
            role, lengths = "duration", self._durations.parse(columns["duration"])
        elif self._ends:
            role, lengths = "end", self._lengths(self._ends, columns, start)
        else:
            return start, start, changes
        faults += [(role, fault) for fault in lengths.faults]
        if lengths.marked is not None:
            changes["missing_durations"] = lengths.marked
        duration = lengths.nanoseconds
        if duration.min(initial=0) < 0:
            changes["negative_durations"] = duration < 0
            duration = np.maximum(duration, 0, out=scratch(len(start)))
        end = np.add(start, duration, out=scratch(len(start)))
        if end.max(initial=0) > TIME_LIMIT:
            faults.append((role, Fault(end > TIME_LIMIT, "makes the event end after 2115; check --duration-unit")))
        return start, end, changes

    def _lengths(self, parser: TimeParser, columns: dict[str, pa.Array], start: np.ndarray) -> Parsed:
        ends = columns["end"]
        missing = flags(pc.is_null(ends, nan_is_null=True))
        if values.is_text(ends):
            missing = missing | matches(ends, r"(?i)^\s*(|na|nan|nat|null|none|\\N|0000-00-00.*)\s*$")
        dated = columns | {"end_date": columns["date"]} if self._ends_by_clock else columns
        parsed = parser.parse(self._time_column(dated, "end"))
        lengths = np.where(missing, 0, parsed.nanoseconds - start)
        if self._ends_by_clock:
            lengths[lengths < 0] += SPAN_UNITS["d"]
        elif parsed.marked is not None:
            # A call that seems to end before it starts ended in the second pass of a repeated hour.
            lengths[parsed.marked & (lengths < 0)] += 3600 * SECOND
        faults = (fault._replace(rows=fault.rows & ~missing) for fault in parsed.faults)
        return Parsed(lengths, (), missing).with_faults(*faults)

    def _remove_unreadable(
        self,
        decoded: Decoded,
        piece: Piece,
        columns: dict[str, pa.Array],
        faults: list[tuple[str, Fault]],
        list_rejects: bool,
    ) -> np.ndarray | None:
        """Raise for the first unreadable row, or remove them all and return the mask of the others."""
        if not piece.broken and not any(fault.rows.any() for _, fault in faults):
            return None
        skip = self._reading.bad_rows == "skip"
        readable = np.ones(len(piece.rows), bool)
        problems = [(row, problem, False) for row, problem in piece.broken]
        for role, fault in [*self._other_headers(columns), *faults]:
            at = np.flatnonzero(fault.rows & readable)
            readable[at] = False
            at = at if skip and list_rejects and not fault.fatal else at[:1]
            shown = self._time_column(columns, role) if role in ("time", "end") else columns[role]
            for row, value in zip(piece.rows[at].tolist(), _shown(shown.take(column(at)))):
                problem = f"{value[:80]!r} {fault.problem}" if value else "the value is empty"
                problems.append((row, f"column {self._names[role]!r}: {problem}", fault.fatal))
        if stopping := [problem for problem in problems if problem[2] or not skip]:
            row, problem, fatal = min(stopping)
            remedy = "" if fatal else "; --bad-rows skip leaves such rows out"
            raise TmotifError(f"{self._file}, row {row}: {problem}{remedy}")
        decoded.counts["bad_rows"] += len(piece.broken) + int(np.count_nonzero(~readable))
        decoded.events = pick(decoded.events, readable)
        if list_rejects:
            keys = [(self._number << ROW_BITS) + row for row, _, _ in problems]
            decoded.rejects.append(rejected_rows(keys, [problem for _, problem, _ in problems]))
        return readable

    def _other_headers(self, columns: dict[str, pa.Array]) -> list[tuple[str, Fault]]:
        """A later header with the columns in another order. Skipping it would mix up the rows below it."""
        if not self._header:
            return []
        cells = [pc.utf8_lower(values.trimmed(columns[role])) for role in ("time", "source", "target")]
        named = np.logical_and.reduce([flags(pc.is_in(cell, pa.array(self._header))) for cell in cells])
        return [("source", Fault(named, "is in a header unlike the first; give the joined files separately", True))]

    def _settle_id_type(self, events: pa.RecordBatch, text_ids: bool) -> pa.RecordBatch:
        sides = [events["source"], events["target"]]
        if not text_ids and not self._typed:
            exact = [side if side.type == pa.int64() else ids.as_integers(side) for side in sides]
            sides = sides if any(side is None for side in exact) else exact
        if text_ids or any(side.type == ids.TEXT for side in sides):
            sides = [side.cast(ids.TEXT) for side in sides]
        return events.set_column(2, "source", sides[0]).set_column(3, "target", sides[1])

    def _remove_unwanted(self, decoded: Decoded, list_rejects: bool) -> None:
        events = decoded.events
        source, target = events["source"], events["target"]
        integers = source.type == pa.int64()
        loops = numbers(source) == numbers(target) if integers else flags(pc.equal(source, target))
        masks = {"self_calls": loops}
        if len(self._ignored):
            ignored = column(ids.integer_ids(self._ignored)[1]) if integers else self._ignored
            masks["ignored"] = flags(pc.or_(pc.is_in(source, ignored), pc.is_in(target, ignored))) & ~loops
        masks = {name: mask for name, mask in masks.items() if mask.any()}
        for name, mask in masks.items():
            decoded.counts[name] += int(np.count_nonzero(mask))
            if list_rejects:
                decoded.rejects.append(rejected_events(pick(events, mask), name))
        if masks:
            decoded.events = pick(events, ~np.logical_or.reduce(list(masks.values())))


def _shown(array: pa.Array) -> list[str]:
    if pa.types.is_timestamp(array.type) and array.type.tz:
        array = array.view(pa.timestamp(array.type.unit))
    if array.type == pa.month_day_nano_interval():
        return [str(tuple(value)) for value in array.to_pylist()]
    return values.trimmed(array).to_pylist()


def _is_blank(sample: pa.Array) -> bool:
    return values.is_text(sample) and not matches(sample, "[1-9]").any()


def _needs_start_date(samples: dict[str, pa.Array]) -> bool:
    """Whether the end is a time of day, on the start's date or the next."""
    if "date" not in samples or "end_date" in samples:
        return False
    return not matches(values.trimmed(samples["end"]), r"\d[-/. ]\w+[-/. ]\d+[ T]|^\d{8}").any()
