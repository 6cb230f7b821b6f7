"""Reading small inputs in process, and seeing them as plain Python values."""

from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tmotif_cli.diagnosis.review import reviewed
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.columns import is_event_header
from tmotif_cli.events.inputs import find_inputs
from tmotif_cli.events.nodes import read_node_types
from tmotif_cli.events.stream import Needs, read_events
from tmotif_cli.formats.finding import find_sources
from tmotif_cli.formats.raw import Hints
from tmotif_cli.formats.registry import open_table
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.spans import SECOND
from tmotif_cli.runtime.context import Context
from tmotif_cli.summary import Summary

T = 1710339901
"""2024-03-13 14:25:01 UTC."""
EVENTS = [(T, "11", "22", 121), (T + 600, "22", "33", 0), (T + 1200, "33", "11", 5)]
HEADER = "time,caller,callee,duration\n"
BODY = "".join(",".join(map(str, event)) + "\n" for event in EVENTS)
CSV = HEADER + BODY
TABLE = pa.table(dict(zip(HEADER.strip().split(","), zip(*EVENTS))))


class Read(NamedTuple):
    events: list[tuple]
    """(start, source, target, duration), with exact seconds and ids as text."""
    rows: list[int]
    types: list[str]
    summary: Summary

    @property
    def starts(self):
        return [event[0] for event in self.events]

    @property
    def pairs(self):
        return [event[1:3] for event in self.events]

    @property
    def durations(self):
        return [event[3] for event in self.events]

    @property
    def warnings(self):
        return "\n".join(self.summary.warnings)


def utc(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


def parquet(table, **settings):
    """With pages of version 1, which our own reader takes, unless told otherwise. pyarrow 27 defaults to version 2."""
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, **{"data_page_version": "1.0"} | settings)
    return sink.getvalue().to_pybytes()


def _saved(content, path):
    if isinstance(content, Path):
        return content
    content = parquet(content) if isinstance(content, pa.Table) else content
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read(*contents, **options):
    """Each content is a path, or the text, bytes or table (as Parquet) of a file named in1, in2 and so on."""
    with TemporaryDirectory() as directory, Context(Resources(jobs=1)) as context:
        paths = [_saved(content, Path(directory, f"in{at + 1}")) for at, content in enumerate(contents)]
        inputs = find_inputs(paths, Reading(**options), context.workspace)
        with reviewed(inputs, context) as watch:
            batches = read_events(inputs, Needs(no_overlaps=False), context, lambda events: list(events.batches), watch)
    rows = [row for batch in batches for row in batch.to_pylist()]
    events = [
        (Decimal(r["start"]) / SECOND, str(r["source"]), str(r["target"]), Decimal(r["end"] - r["start"]) / SECOND)
        for r in rows
    ]
    return Read(events, [row["row"] for row in rows], [row.get("type") for row in rows], context.summary)


def raw(content, **hints):
    """What the format gives: the table, and its rows with all their columns."""
    with TemporaryDirectory() as directory, Context(Resources(jobs=1)) as context:
        (source,) = find_sources([_saved(content, Path(directory, "in1"))], context.workspace)
        table = open_table(source, context.workspace, Hints(partial(is_event_header, Reading()), **hints))
        raw_batches = [pending.parse() for pending in table.raw_batches(range(len(table.names)), 1000)]
    return table, [row for raw in raw_batches for row in zip(*(array.to_pylist() for array in raw.columns))]


def refusal(*contents, **options):
    with pytest.raises(TmotifError) as caught:
        read(*contents, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def node_types(content):
    with TemporaryDirectory() as directory, Context(Resources(jobs=1)) as context:
        table = read_node_types(_saved(content, Path(directory, "types")), Reading(), context)
    return {str(row["node"]): row["type"] for row in table.to_pylist()}


def calls(**columns):
    """A CSV of the given columns, with whichever of time, caller and callee they lack."""
    rows = len(next(iter(columns.values())))
    columns = {"time": range(T, T + rows), "caller": ["a"] * rows, "callee": ["b"] * rows} | columns
    lines = [columns, *zip(*columns.values())]
    return "".join(",".join(f'"{cell}"' if "," in str(cell) else str(cell) for cell in line) + "\n" for line in lines)


def typed_calls(**columns):
    rows = len(next(iter(columns.values())))
    return pa.table({"time": range(T, T + rows), "caller": ["a"] * rows, "callee": ["b"] * rows} | columns)


def small_blocks(monkeypatch, size=4096):
    monkeypatch.setattr("tmotif_cli.formats.text.BLOCK_BYTES", size)
