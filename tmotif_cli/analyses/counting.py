"""`enumerate` and `maximal`."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import pyarrow as pa

from tmotif_cli.analyses.cautions import warn_of_twin_labels
from tmotif_cli.diagnosis.review import reviewed
from tmotif_cli.engine.bins import Bins
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.forecast import Forecast
from tmotif_cli.engine.local import count_stream
from tmotif_cli.engine.node_types import NodeTypes
from tmotif_cli.engine.plan import Plan
from tmotif_cli.errors import UsageError
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.nodes import read_node_types
from tmotif_cli.events.parts import Parts, read_parts
from tmotif_cli.events.steps.overlaps import overlap_error
from tmotif_cli.events.stream import EventStream, Needs, read_events
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.declare import flag
from tmotif_cli.options.doubts import public_warning
from tmotif_cli.results.listings import Listings, numbered
from tmotif_cli.results.tables import maximal_facts, motif_table, size_table
from tmotif_cli.runtime.context import Context
from tmotif_cli.summary import Summary


@dataclass
class MotifTables:
    table: pa.Table
    listings: dict[str, Iterator[pa.RecordBatch]]
    """The rows of `assign`, `instances` and `per_node`, as far as they were asked for."""
    bins: Bins = field(default_factory=Bins)


def make_plan(inputs: Inputs, counting: Counting, context: Context) -> Plan:
    reading = inputs.reading
    plan = Plan(replace(counting, node_types=None), reading.overlap_policy, reading.timezone, bool(reading.event_type))
    plan = replace(plan, forecast=Forecast(lambda: context.summary.expected_events, context.pool.threads))
    if counting.sizes and reading.event_type:
        raise UsageError("--sizes does not tell motifs apart; leave out --event-type")
    _ = plan.wanted  # A misspelt --motif is refused before any reading.
    if counting.node_types is None:
        return plan
    return replace(plan, node_types=NodeTypes(read_node_types(counting.node_types, reading, context)))


def count_motifs(inputs: Inputs, counting: Counting, context: Context, listings: Collection[str] = ()) -> MotifTables:
    if counting.sizes and not {"instances", "per_node"}.isdisjoint(listings):
        raise UsageError("--sizes does not tell motifs apart; leave out --instances and --per-node")
    for name in listings if counting.scope == "window" else ():
        raise UsageError(f"{flag(name)} cannot go with --scope window, which never lists subgraphs; use --scope valid")
    if not context.resources.scheduler:
        return count_here(inputs, make_plan(inputs, counting, context), context, listings)
    _refuse_local_options(inputs, counting, context, listings)
    return MotifTables(_count_on_cluster(inputs, make_plan(inputs, counting, context), context), {})


def count_here(inputs: Inputs, plan: Plan, context: Context, listings: Collection[str] = ()) -> MotifTables:
    kept_first = bool(listings or context.rejects or plan.counting.trim is not None)
    needs = Needs(no_overlaps=kept_first, ids=bool(listings or plan.node_types or context.rejects))
    plan = replace(plan, overlaps="keep") if kept_first else plan
    if plan.node_types and plan.node_types.nodes.type == pa.int64():
        # While the inputs are opened. A failure comes again when the index is used.
        context.pool.start(partial(plan.node_types.index, pa.int64()))

    def count(events: EventStream) -> tuple[Counts, dict[str, Iterator[pa.RecordBatch]]]:
        style = TimeStyle()
        observer = Listings(listings, plan, events.schema, context) if listings else None
        batches = numbered(map(style.see, events.batches)) if listings else events.batches
        counts = count_stream(batches, plan, context.resources.chunk_size, context.pool, observer)
        _account_for_overlaps(counts, inputs, context.summary)
        style.numeric = context.summary.numeric_seconds
        return counts, {name: observer.rows(name, style) for name in listings} if observer else {}

    with reviewed(inputs, context) as watch:
        counts, rows = read_events(inputs, needs, context, count, watch)
    return MotifTables(_table(counts, plan, context.summary), rows, counts.bins)


def _refuse_local_options(inputs: Inputs, counting: Counting, context: Context, listings: Collection[str]) -> None:
    reading = inputs.reading
    steps = {"call_id": bool(reading.call_id), "mutual": reading.mutual, "rejects": bool(context.rejects)}
    used = {"trim": counting.trim is not None} | steps
    for name in [*listings, *(name for name, on in used.items() if on)]:
        remedy = "apply it with 'tmotif prepare' first" if name in steps else "leave one of them out"
        raise UsageError(f"{flag(name)} cannot run with --scheduler; {remedy}")


@contextmanager
def shared_files(inputs: Inputs) -> Iterator[None]:
    """Workers find the files by their paths, so those must lead to the same bytes throughout the block."""
    for source in inputs.sources:
        if not source.path:
            raise UsageError(f"with --scheduler, workers read the files themselves and cannot read {source.name}")
    try:
        yield
    finally:
        for snapshot in filter(None, (source.snapshot for source in inputs.sources)):
            snapshot.require_unchanged_at_its_path()


def _count_on_cluster(inputs: Inputs, plan: Plan, context: Context) -> pa.Table:
    from tmotif_cli.engine import cluster
    from tmotif_cli.engine.dask import client as dask_client

    with shared_files(inputs), dask_client.connect(context.resources.scheduler or "") as client:

        def count(parts: Parts) -> Counts:
            counts = cluster.count(client, parts, plan, context)
            _account_for_overlaps(counts, inputs, context.summary)
            return counts

        with reviewed(inputs, context) as watch:
            counts = read_parts(inputs, context, count, watch, ids=bool(plan.node_types))
    return _table(counts, plan, context.summary)


def _account_for_overlaps(counts: Counts, inputs: Inputs, summary: Summary) -> None:
    if counts.clash:
        raise overlap_error(counts.clash.row, counts.clash.other_row, inputs.files)
    summary.counts["overlaps_dropped"] += counts.dropped


def _table(counts: Counts, plan: Plan, summary: Summary) -> pa.Table:
    account(summary, counts, plan)
    return size_table(counts, plan) if plan.counting.sizes else motif_table(counts, plan)


def account(summary: Summary, counts: Counts, plan: Plan) -> None:
    if plan.counting.scope != "window":
        summary.results["windows"] = maximal_facts(counts, plan)
    warn_of_twin_labels(summary, "event", counts.event_types)
    if plan.node_types:
        warn_of_twin_labels(summary, "node", plan.node_types.labels)
        summary.results["nodes_without_type"] = len(counts.untyped)
        if summary.events and counts.untyped.items()[1].sum() == 2 * summary.events:
            remedy = "write the ids in --node-types as they are in the data, or give --accept node-types"
            summary.doubt("node-types", f"no node in the events has a type; {remedy}", public_warning("node-types"))
    if plan.counting.trim is not None and summary.events and not counts.totals[plan.widest, "events"]:
        message = "--trim left out everything; the data spans less than twice that time"
        summary.warn(message, message)
