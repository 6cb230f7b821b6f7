"""Reading the cells of each row, and refusing or leaving out the rows that cannot be read."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import call_ids, directions, ids, values
from tmotif_cli.cells.directions import DirectionParser
from tmotif_cli.cells.lists import id_lists
from tmotif_cli.cells.values import Fault
from tmotif_cli.errors import ReadingError
from tmotif_cli.events import rejects
from tmotif_cli.events.columns import OWN_HEADER
from tmotif_cli.events.layouts import layout_of
from tmotif_cli.events.lookup import not_plain
from tmotif_cli.events.rows import File, Rows
from tmotif_cli.events.shown import as_shown, is_shown
from tmotif_cli.events.timing import Timing
from tmotif_cli.formats.raw import RawTable
from tmotif_cli.options.conditions import listed_values
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import column, matches, pick
from tmotif_cli.summary import CHANGED

Cells = dict[str, pa.Array]
Faults = list[tuple[str, Fault]]

_LABELS = ("type", "direction")
"""These are read as dictionaries if they come so."""


def header_names(table: RawTable) -> tuple[str, ...]:
    is_written = bool(table.delimiter or table.sheet) and table.has_header
    return tuple(name.lower() for name in table.names if name) if is_written else ()


def other_headers(batch: pa.RecordBatch, header: tuple[str, ...]) -> np.ndarray:
    """The rows that are a header with the columns in another order. Skipping one would mix up the rows below."""
    if not header:
        return np.zeros(len(batch), bool)

    def named(role: str) -> np.ndarray:
        return values.is_among(values.trimmed(batch[role]), header)

    found = named("time")
    return found & (named("source") | named("target")) if found.any() else found


@dataclass(frozen=True)
class ReadCells:
    file: str
    names: dict[str, str]
    header: tuple[str, ...]
    reading: Reading
    timing: Timing
    typed: bool
    escaped: bool
    """Whether tmotif wrote the file, and so guarded against formulas."""
    float_ids: tuple[str, ...]
    directions: DirectionParser | None
    direction_values: str

    @classmethod
    def of(cls, file: File) -> Self:
        table, reading, names = file.table, file.reading, file.columns.names
        parser, seen = None, ""
        if reading.direction:
            incoming = tuple(value for given in reading.incoming for value in listed_values(given))
            parser = DirectionParser(directions.said_by_name(names["direction"]), incoming)
            seen = values.some_of(file.sample("direction"))
        escaped = bool(table.delimiter) and table.names[:4] == OWN_HEADER
        return cls(
            table.source.name,
            names,
            header_names(table),
            reading,
            file.timing,
            table.typed,
            escaped,
            file.columns.float_ids,
            parser,
            seen,
        )

    def __call__(self, rows: Rows) -> None:
        cells = self._cells(rows.batch)
        faults: Faults = []
        start, end, marks = self.timing.spans(cells, faults)
        arrays = {"start": column(start), "end": column(end)}
        for role in ("source", "target"):
            arrays[role] = self._ids(cells[role], role, not (rows.text_ids or self.typed), faults)
        arrays["row"] = cells["row"]
        if self.reading.event_type:
            arrays["type"] = ids.as_labels(cells["type"], self.escaped)
        if self.reading.call_id:
            arrays["call"], found = call_ids.clean(cells["call"])
            faults += [("call", fault) for fault in found]
        if self.directions:
            marks["incoming"] = self._incoming(self.directions.parse(cells["direction"]), faults)
        arrays |= {name: column(mask) for name, mask in marks.items()}
        arrays |= {role: as_shown(rows.batch[role]) for role in filter(is_shown, self.names)}
        events = pa.RecordBatch.from_arrays(list(arrays.values()), list(arrays))
        faults = self._no_calls(cells, faults) + faults
        if rows.broken or any(fault.rows.any() for _, fault in faults):
            events = pick(events, self._readable(rows, cells, faults))
        rows.batch = events
        rows.counts["readable"] += len(events)

    def _cells(self, batch: pa.RecordBatch) -> Cells:
        cells = {role: array for role, array in zip(batch.schema.names, batch.columns) if not is_shown(role)}
        for role, array in cells.items():
            if pa.types.is_nested(array.type) and not (role == "target" and self.reading.split_targets):
                raise not_plain(self.file, self.names[role], role, array.type)
        return {role: array if role in _LABELS else ids.plain(array) for role, array in cells.items()}

    def _ids(self, array: pa.Array, role: str, guess_integers: bool, faults: Faults) -> pa.Array:
        if role in self.float_ids and values.is_text(array):
            array = ids.without_float_suffix(array)
        if self.escaped and values.is_text(array) and pc.any(pc.starts_with(array, "'")).as_py():
            array = ids.unescape_formulas(array)
        read = id_lists if role == "target" and self.reading.split_targets else ids.clean
        array, found = read(array, guess_integers)
        faults += [(role, fault) for fault in found]
        return array

    def _incoming(self, said: np.ndarray, faults: Faults) -> np.ndarray:
        remedy = f"list the incoming values with --incoming (the column has {self.direction_values})"
        faults.append(("direction", Fault(said == directions.UNKNOWN, f"is no known direction; {remedy}")))
        faults.append(("direction", Fault(said == directions.BOTH, f"says both in and out; {remedy}")))
        return said == directions.INCOMING

    def _no_calls(self, cells: Cells, faults: Faults) -> Faults:
        """The rows that the layout is known to hold, and that are no call."""
        layout = layout_of(self.reading)
        found = [(role, fault) for role, fault in faults if role in layout.may_lack and fault.problem == ids.EMPTY]
        if layout.zero_time:
            found.append(("time", Fault(matches(values.trimmed(cells["time"]), "^0$"), "is the time of no call")))
        return [(role, fault._replace(excused="no_calls")) for role, fault in found]

    def _readable(self, rows: Rows, cells: Cells, faults: Faults) -> np.ndarray:
        """Raise for the first row that stops the run, or count the unreadable rows and return the mask of the rest."""
        skip, listing = self.reading.bad_rows == "skip", rows.rejects is not None
        header = other_headers(rows.batch, self.header)
        advice = "is in a header unlike the first; give the joined files separately"
        readable = np.ones(len(rows.batch), bool)
        problems = list(rows.broken)
        stops = [] if skip else [(key, problem, False, "row", "") for key, problem in problems]
        for role, fault in [("source", Fault(header, advice, fatal=True)), *faults]:
            at = np.flatnonzero(fault.rows & readable)
            readable[at] = False
            if len(at) and (fault.fatal or not (skip or fault.excused)):
                cell = self._texts(cells, role, at[:1])[0]
                stops.append((*self._problems(cells, role, fault, at[:1])[0], fault.fatal, role, cell))
            elif len(at):
                rows.counts[fault.excused or f"unreadable_{role}"] += len(at)
                problems += self._problems(cells, role, fault, at) if listing else []
        if stops:
            key, problem, fatal, role, cell = min(stops)
            remedy = "" if fatal else "--bad-rows skip leaves such rows out"
            raise ReadingError(f"{self.file}, row {rejects.row_in_file(key)}: {problem}", remedy, role, cell)
        rows.counts["bad_rows"] += len(rows.broken) + int(np.count_nonzero(~readable))
        if rows.rejects is not None:
            rows.rejects.append(rejects.rejected_rows([key for key, _ in problems], [text for _, text in problems]))
        return readable

    def _texts(self, cells: Cells, role: str, at: np.ndarray) -> list[str]:
        shown = self.timing.cells(cells, role) if role in ("time", "end") else cells[role]
        return values.trimmed(shown.take(column(at))).to_pylist()

    def _problems(self, cells: Cells, role: str, fault: Fault, at: np.ndarray) -> list[tuple[int, str]]:
        keys, texts = cells["row"].take(column(at)), self._texts(cells, role, at)
        empty = f"the value {fault.problem}" if role == "direction" else "the value is empty"
        problems = (f"{text[:80]!r} {fault.problem}" if text else empty for text in texts)
        return [(key, f"column {self.names[role]!r}: {problem}") for key, problem in zip(keys.to_pylist(), problems)]


class CountChanges:
    """Counting, among the rows that are left, those that reading marked as changed."""

    @classmethod
    def of(cls, file: File) -> Self:
        return cls()

    def __call__(self, rows: Rows) -> None:
        for name in CHANGED:
            if name in rows.batch.schema.names:
                rows.counts[name] += rows.batch[name].true_count
                rows.batch = rows.batch.drop_columns(name)
