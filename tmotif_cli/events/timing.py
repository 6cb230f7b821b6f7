"""When the events of one file start and end: what was decided from its first rows, and reading the rest so."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import ids, values
from tmotif_cli.cells.durations import DurationParser
from tmotif_cli.cells.names import unit_in_name
from tmotif_cli.cells.times import NumericTimes, TimeParser, check_clock, choose_parser, is_count, with_date
from tmotif_cli.cells.values import Fault, Parsed
from tmotif_cli.errors import ReadingError
from tmotif_cli.events.columns import Columns
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.formats.raw import RawTable
from tmotif_cli.kernels.columns import add_starts
from tmotif_cli.options.spans import SECOND, SPAN_UNITS, TIME_LIMIT, UNIT_NAMES
from tmotif_cli.runtime.arrays import flags, matches
from tmotif_cli.summary import Doubt

TIME_ROLES = ("time", "date", "duration", "end", "end_date")


def time_cells(cells: dict[str, pa.Array], role: str = "time", time_format: str | None = None) -> pa.Array:
    date = cells.get("date" if role == "time" else "end_date")
    if date is not None and len(date) == 1:  # The sample of a date in a folder's name has one value.
        date = pa.repeat(date[0], len(cells[role]))
    return cells[role] if date is None else with_date(date, cells[role], time_format)


class Timing:
    def __init__(self, table: RawTable, columns: Columns, inputs: Inputs, day_order: Callable[[], str | None]) -> None:
        reading, samples, names = inputs.reading, columns.samples, columns.names
        self._time_format, self._origin = reading.time_format, inputs.origin
        self._skips_repeated_hour = reading.repeated_hour == "skip"
        self._from_end = columns.from_end
        self.start_roles = [role for role in ("time", "date", *["duration"] * columns.from_end) if role in samples]
        """The columns that `starts` needs."""
        self.doubts: list[Doubt] = []

        def where(role: str) -> str:
            return f"{table.source.name}, column {names[role]!r}"

        def decimal(role: str) -> str | None:
            return values.decimal_mark(samples[role], reading.decimal, table.delimiter)

        def parser(role: str) -> TimeParser:
            sample = self.cells(samples, role)
            if role == "end" and values.is_text(samples["time"]) and _is_blank(sample):
                return self.times
            option = "--end" if role == "end" or columns.from_end else "--time"
            return choose_parser(sample, names[role], where(role), reading, decimal(role), day_order, option)

        if "date" in samples and not reading.time_format:
            check_clock(samples["date"], samples["time"], where("time"))
        self.times: TimeParser = parser("time")
        self._ends_by_clock = "end" in samples and _needs_start_date(samples)
        self._ends = None if "end" not in samples else self.times if self._ends_by_clock else parser("end")
        self._durations = None
        self.durations_read_as = "end minus start" if self._ends else "no column found, so all are 0"
        if "duration" in samples:
            unit = reading.duration_unit or unit_in_name(names["duration"])
            self._durations = DurationParser(unit, decimal("duration"))
            self._check_durations(samples["duration"], unit, where("duration"))
            kind = samples["duration"].type
            self.durations_read_as = str(kind) if pa.types.is_temporal(kind) else UNIT_NAMES[unit or "s"]
            self.durations_read_as += ", taken from the end to give the start" * columns.from_end

    def cells(self, cells: dict[str, pa.Array], role: str) -> pa.Array:
        return time_cells(cells, role, self._time_format)

    def _check_durations(self, sample: pa.Array, unit: str | None, where: str) -> None:
        if pa.types.is_boolean(sample.type) or pa.types.is_timestamp(sample.type) or pa.types.is_date(sample.type):
            raise ReadingError(f"{where} holds {sample.type}", "give --duration or --end")
        numeric = values.is_number(sample) or (values.is_text(sample) and matches(sample, values.NUMBER).any())
        if numeric and not unit and isinstance(self.times, NumericTimes) and SPAN_UNITS[self.times.unit] < SECOND:
            evidence = f"times are in {self.times.unit}, but durations were read as seconds"
            self.doubts.append(Doubt("duration-unit", evidence))

    def spans(
        self, cells: dict[str, pa.Array], faults: list[tuple[str, Fault]]
    ) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        """Starts, ends, and masks of the events that the summary counts as changed."""
        times = self._instants(self.times, self.cells(cells, "time"))
        faults += [("time", fault) for fault in times.faults]
        start, changes = times.nanoseconds, {}
        if times.marked is not None and self._skips_repeated_hour:
            faults.append(("time", Fault(times.marked, "is in an hour that clocks repeated", excused="twice_shown")))
        elif times.marked is not None:
            changes["repeated_hour"] = times.marked
        if self._durations:
            role, lengths = "duration", self._durations.parse(cells["duration"])
        elif self._ends:
            role, lengths = "end", self._lengths(self._ends, cells, start)
        else:
            return start, start, changes
        faults += [(role, fault) for fault in lengths.faults]
        if lengths.marked is not None:
            changes["missing_durations"] = lengths.marked
        if self._from_end:
            return _starts_before(start, lengths.nanoseconds, faults, changes), start, changes
        end = np.require(lengths.nanoseconds, np.int64, ["C", "W"])
        if not add_starts(end, start, TIME_LIMIT):
            return start, end, changes
        if (negative := end < start).any():
            changes["negative_durations"] = negative
            np.maximum(start, end, out=end)
        if end.max() > TIME_LIMIT:
            faults.append((role, Fault(end > TIME_LIMIT, "makes the event end after 2115; check --duration-unit")))
        return start, end, changes

    def starts(self, cells: dict[str, pa.Array]) -> np.ndarray:
        """The starts of the rows in which they can be read."""
        cells = {role: ids.plain(cells[role]) for role in self.start_roles}
        faults: list[tuple[str, Fault]] = []
        if self._from_end:
            start = self.spans(cells, faults)[0]
        else:
            times = self._instants(self.times, self.cells(cells, "time"))
            start, faults = times.nanoseconds, [("time", fault) for fault in times.faults]
        return start[~np.logical_or.reduce([fault.rows for _, fault in faults])] if faults else start

    def _instants(self, parser: TimeParser, array: pa.Array) -> Parsed:
        parsed = parser.parse(array)
        if not self._origin or not is_count(parser):
            return parsed
        moved = values.scale(
            parsed.nanoseconds + self._origin, 1, "is outside the years 1824 to 2115; check --time-origin"
        )
        return moved.with_faults(*parsed.faults)

    def _lengths(self, parser: TimeParser, cells: dict[str, pa.Array], start: np.ndarray) -> Parsed:
        ends = cells["end"]
        missing = flags(pc.is_null(ends, nan_is_null=True))
        if values.is_text(ends):
            missing = missing | matches(ends, r"(?i)^\s*(|na|nan|nat|null|none|\\N|0000-00-00.*)\s*$")
        dated = cells | {"end_date": cells["date"]} if self._ends_by_clock else cells
        parsed = self._instants(parser, self.cells(dated, "end"))
        lengths = np.where(missing, 0, parsed.nanoseconds - start)
        if self._ends_by_clock:
            lengths[lengths < 0] += SPAN_UNITS["d"]
        elif parsed.marked is not None:
            # A call that seems to end before it starts ended in the second pass of a repeated hour.
            lengths[parsed.marked & (lengths < 0)] += 3600 * SECOND
        faults = (fault._replace(rows=fault.rows & ~missing) for fault in parsed.faults)
        return Parsed(lengths, (), missing).with_faults(*faults)


def _starts_before(
    end: np.ndarray, lengths: np.ndarray, faults: list[tuple[str, Fault]], changes: dict[str, np.ndarray]
) -> np.ndarray:
    if (negative := lengths < 0).any():
        changes["negative_durations"] = negative
        lengths = np.maximum(lengths, 0)
    start = end - lengths
    if start.min(initial=0) < -TIME_LIMIT:
        early = Fault(start < -TIME_LIMIT, "makes the event start before 1824; check --duration-unit")
        faults.append(("duration", early))
    return start


def _is_blank(sample: pa.Array) -> bool:
    return values.is_text(sample) and not matches(sample, "[1-9]").any()


def _needs_start_date(samples: dict[str, pa.Array]) -> bool:
    """Whether the end is a time of day, on the start's date or the next."""
    if "date" not in samples or "end_date" in samples:
        return False
    return not matches(values.trimmed(samples["end"]), r"\d[-/. ]\w+[-/. ]\d+[ T]|^\d{8}").any()
