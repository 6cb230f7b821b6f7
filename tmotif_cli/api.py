"""The public Python API: the four analyses, from paths or tables to Arrow tables.

Keyword options have the names of the command line's flags, with `_` for `-`.
"""

import json
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from datetime import timedelta
from typing import Any, Protocol

import pyarrow as pa

from tmotif_cli.analyses import comparing, shuffling
from tmotif_cli.analyses.counting import count_motifs
from tmotif_cli.errors import UsageError
from tmotif_cli.events.inputs import Inputs, find_inputs
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.declare import several
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.shuffling import Shuffling, compares_events
from tmotif_cli.runtime.context import Context


class ArrowTable(Protocol):
    """A table of pyarrow, pandas, Polars, DuckDB, or anything else that exports an Arrow stream."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Input = str | os.PathLike[str] | ArrowTable
Span = float | str | timedelta


_DECLARED = Reading.options() | Counting.options() | Shuffling.options() | Resources.options()
_COUNT_KEYWORDS = _DECLARED.keys() - {"sizes", "runs"} - Shuffling.options().keys()
_SHUFFLE_KEYWORDS = _DECLARED.keys() - {"runs", "scheduler"} - Counting.options().keys() | {"node_types"}


def enumerate_motifs(
    events: Input | Sequence[Input],
    dt: Span | Sequence[Span],
    *,
    max_events: int = 3,
    **options: Any,
) -> pa.Table:
    """Count the motifs with 1 to `max_events` events, as `tmotif enumerate` does."""
    values = _values(options, _COUNT_KEYWORDS, dt=dt, max_events=max_events)
    with _reading(events, values) as (inputs, context):
        return _summarised(count_motifs(inputs, Counting.take(values), context).table, context)


def maximal_motifs(
    events: Input | Sequence[Input],
    dt: Span | Sequence[Span],
    *,
    max_events: int = 5,
    sizes: bool = False,
    **options: Any,
) -> pa.Table:
    """Count the motifs of maximal subgraphs, or with `sizes` their sizes, as `tmotif maximal` does."""
    values = _values(options, _COUNT_KEYWORDS, dt=dt, max_events=max_events, sizes=sizes, scope="maximal")
    with _reading(events, values) as (inputs, context):
        return _summarised(count_motifs(inputs, Counting.take(values), context).table, context)


def shuffle_events(
    events: Input | Sequence[Input],
    *,
    seed: int | None = None,
    bias: int = 1,
    switches: float = 5,
    model: str = "times",
    **options: Any,
) -> pa.Table:
    """One randomised reference, as `tmotif shuffle` writes it."""
    values = _values(options, _SHUFFLE_KEYWORDS, seed=seed, bias=bias, switches=switches, model=model)
    with _reading(events, values) as (inputs, context):
        (batches,) = shuffling.shuffle(
            inputs, Shuffling.take(values), values.get("node_types"), context, lambda _, rows: list(rows)
        )
        return _summarised(pa.Table.from_batches(batches), context)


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
    model: str | None = None,
    **options: Any,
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
    values = _values(options, _COUNT_KEYWORDS | Shuffling.options().keys() - {"runs"}, runs=shuffles, **given)
    if not compares_events(shuffles, model):
        with Context(Resources.take(values)) as context:
            if values:
                raise UsageError(f"{min(values)} is for comparing events with their shuffles; give shuffles too")
            return comparing.compare_tables([*several(data), *several(references)], reversed, per_motif, context)
    if dt is None or reversed or several(references):
        raise UsageError("shuffles needs dt, and cannot go with references or reversed")
    with _reading(data, values) as (inputs, context):
        table = comparing.compare_events(inputs, Counting.take(values), Shuffling.take(values), per_motif, context)
        return _summarised(table, context)


def _values(options: Mapping[str, Any], allowed: Set[str], **more: Any) -> dict[str, Any]:
    for name in sorted(options.keys() - allowed):
        raise TypeError(f"unexpected keyword argument {name!r}")
    values = {name: value for name, value in {**options, **more}.items() if value is not None}
    return {name: _DECLARED[name].from_python(value) if name in _DECLARED else value for name, value in values.items()}


@contextmanager
def _reading(events: Any, values: dict[str, Any]) -> Iterator[tuple[Inputs, Context]]:
    if not several(events):
        raise UsageError("give at least one file or table of events")
    with Context(Resources.take(values)) as context:
        yield find_inputs(several(events), Reading.take(values), context.workspace), context


def _summarised(table: pa.Table, context: Context) -> pa.Table:
    for warning in context.summary.warnings:
        warnings.warn(warning, stacklevel=3)
    return table.replace_schema_metadata({"tmotif": json.dumps(context.summary.as_dict())})
