"""The public Python API: the four analyses, from paths or tables to Arrow tables.

Keyword options have the names of the command line's flags, with `_` for `-`.
"""

import json
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any, Literal, Protocol, TypedDict, Unpack

import pyarrow as pa

from tmotif_cli.analyses import comparing, shuffling
from tmotif_cli.analyses.counting import count_motifs
from tmotif_cli.errors import UsageError
from tmotif_cli.events.reader import EventReader
from tmotif_cli.options import Counting, Reading, Resources, Shuffling, parse_span
from tmotif_cli.runtime.context import Context


class ArrowTable(Protocol):
    """A table of pyarrow, pandas, Polars, DuckDB, or anything else that exports an Arrow stream."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Input = str | os.PathLike[str] | ArrowTable
Span = float | str | timedelta
Model = Literal["times", "node-types", "event-types"]


class ReadOptions(TypedDict, total=False):
    source: str
    target: str
    time: str
    duration: str
    end: str
    event_type: str
    columns: str
    layout: str
    delimiter: str
    encoding: str
    decimal: Literal[".", ","]
    time_unit: Literal["s", "ms", "us", "ns"]
    time_format: str
    timezone: str
    duration_unit: Literal["ns", "us", "ms", "s", "m", "h"]
    bad_rows: Literal["error", "skip"]
    ignore_node: str | int | Sequence[str | int]
    mutual: bool
    overlaps: Literal["drop", "error", "keep"]
    node_types: Input | Mapping[Any, Any]
    jobs: int
    chunk_size: int
    temp_dir: str | os.PathLike[str]


class CountOptions(ReadOptions, total=False):
    order: Literal["total", "flow", "directed-flow"]
    undirected: bool
    by: Literal["hour", "day", "week", "month", "hour-of-day", "weekday"]
    trim: Span
    motif: str | Sequence[str]
    scheduler: str


def enumerate_motifs(
    events: Input | Sequence[Input],
    dt: Span | Sequence[Span],
    *,
    max_events: int = 3,
    **options: Unpack[CountOptions],
) -> pa.Table:
    """Count the motifs with 1 to `max_events` events, as `tmotif enumerate` does."""
    values = _values(options, CountOptions, dt=dt, max_events=max_events)
    with _reading(events, values) as reader:
        return _summarised(count_motifs(reader, Counting.take(values)).table, reader)


def maximal_motifs(
    events: Input | Sequence[Input],
    dt: Span | Sequence[Span],
    *,
    max_events: int = 5,
    sizes: bool = False,
    **options: Unpack[CountOptions],
) -> pa.Table:
    """Count the motifs of maximal subgraphs, or with `sizes` their sizes, as `tmotif maximal` does."""
    values = _values(options, CountOptions, dt=dt, max_events=max_events, sizes=sizes, scope="maximal")
    with _reading(events, values) as reader:
        return _summarised(count_motifs(reader, Counting.take(values)).table, reader)


def shuffle_events(
    events: Input | Sequence[Input],
    *,
    seed: int | None = None,
    bias: int = 1,
    switches: float = 5,
    model: Model = "times",
    **options: Unpack[ReadOptions],
) -> pa.Table:
    """One randomised reference, as `tmotif shuffle` writes it."""
    values = _values(options, ReadOptions, seed=seed, bias=bias, switches=switches, model=model)
    with _reading(events, values) as reader:
        (batches,) = shuffling.shuffle(
            reader, Shuffling.take(values), values.get("node_types"), lambda _, rows: list(rows)
        )
        return _summarised(pa.Table.from_batches(batches), reader)


def compare_motifs(
    data: Input | Sequence[Input],
    references: Input | Sequence[Input] = (),
    *,
    per_motif: bool = False,
    reversed: bool = False,
    shuffles: int | None = None,
    dt: Span | Sequence[Span] | None = None,
    max_events: int | None = None,
    seed: int | None = None,
    bias: int | Sequence[int] | None = None,
    switches: float | None = None,
    model: Model | None = None,
    **options: Unpack[CountOptions],
) -> pa.Table:
    """Compare counts with `references` or with their time reversal, or events with `shuffles` of them."""
    given = {
        "dt": dt,
        "max_events": max_events,
        "seed": seed,
        "bias": bias,
        "switches": switches,
        "model": model,
    }
    values = _values(options, CountOptions, runs=shuffles, **given)
    if shuffles is None:
        with Context(Resources.take(values)) as context:
            if values:
                raise UsageError(f"{min(values)} is for comparing events with their shuffles; give shuffles too")
            sides = comparing.from_tables([*_several(data), *_several(references)], reversed, context)
            return comparing.tabulate(sides, per_motif)
    if dt is None or reversed or _several(references):
        raise UsageError("shuffles needs dt, and cannot go with references or reversed")
    with _reading(data, values) as reader:
        sides = comparing.from_events(reader, Counting.take(values), Shuffling.take(values))
        return _summarised(comparing.tabulate(sides, per_motif), reader)


def _several(value: Any) -> tuple:
    if hasattr(value, "__array__") and not hasattr(value, "columns"):
        value = value.__array__().tolist()
    return tuple(value) if isinstance(value, list | tuple | range | set | frozenset) else (value,)


def _span(span: Any) -> int:
    if isinstance(span, timedelta):
        return parse_span(f"{span // timedelta(microseconds=1)}us")
    return parse_span(format(Decimal(str(span)), "f") if isinstance(span, Real) else str(span))


def _values(options: Mapping[str, Any], allowed: Any, **more: Any) -> dict[str, Any]:
    for name in sorted(options.keys() - allowed.__optional_keys__):
        raise TypeError(f"unexpected keyword argument {name!r}")
    convert = {
        "dt": lambda value: tuple(map(_span, _several(value))),
        "trim": _span,
        "bias": lambda value: tuple(sorted(set(_several(value)))),
        "motif": _several,
        "ignore_node": lambda value: tuple(map(str, _several(value))),
        "temp_dir": os.fspath,
    }
    values = {name: value for name, value in {**options, **more}.items() if value is not None}
    return {name: convert[name](value) if name in convert else value for name, value in values.items()}  # type: ignore[operator]


@contextmanager
def _reading(events: Any, values: dict[str, Any]) -> Iterator[EventReader]:
    if not _several(events):
        raise UsageError("give at least one file or table of events")
    with Context(Resources.take(values)) as context:
        yield EventReader(_several(events), Reading.take(values), context)


def _summarised(table: pa.Table, reader: EventReader) -> pa.Table:
    for warning in reader.summary.warnings:
        warnings.warn(warning, stacklevel=3)
    return table.replace_schema_metadata({"tmotif": json.dumps(reader.summary.as_dict())})
