"""`enumerate` and `maximal`."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import pyarrow as pa

from tmotif_cli.analyses.cautions import warn_of_twin_labels
from tmotif_cli.diagnosis.review import reviewed
from tmotif_cli.engine import driver
from tmotif_cli.engine.bins import Bins
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.forecast import Forecast
from tmotif_cli.engine.node_types import NodeTypes
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.runner import Ref, Runner, Threads
from tmotif_cli.engine.scope import Work
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.nodes import read_node_types
from tmotif_cli.events.partitions import PartitionedInput, read_partitions, refuse_one_machine_steps
from tmotif_cli.events.steps import Ledger
from tmotif_cli.events.steps.overlaps import SettleOverlaps
from tmotif_cli.events.stream import EventStream, Needs, read_events
from tmotif_cli.motifs.codes import format_code
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.declare import flag
from tmotif_cli.options.doubts import public_warning
from tmotif_cli.options.listing import Listing
from tmotif_cli.results.listings import Listings
from tmotif_cli.results.listings.shown import shown_columns
from tmotif_cli.results.listings.top import greatest
from tmotif_cli.results.listings.wide import WideTable
from tmotif_cli.results.tables import maximal_facts, motif_table, size_table
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.restart import start_over
from tmotif_cli.summary import Summary

MOST_INSTANCES = 100_000_000
"""In a scope that can count them first."""
LISTED_AT_ONCE = 5_000_000
"""If there are more instances, a first reading only counts them, so that a refusal does not wait for a full disk."""
_PLAIN = Listing()


@dataclass
class MotifTables:
    table: pa.Table
    listings: dict[str, Iterator[pa.RecordBatch]]
    """The rows of `assign`, `instances` and `per_node`, as far as they were asked for."""
    bins: Bins = field(default_factory=Bins)


def make_plan(inputs: Inputs, counting: Counting, context: Context) -> Plan:
    reading = inputs.reading
    plan = Plan(replace(counting, node_types=None), reading.timezone, bool(reading.event_type))
    if counting.sizes and reading.event_type:
        raise UsageError("--sizes does not tell motifs apart; leave out --event-type")
    _ = plan.wanted  # A misspelt --motif is refused before any reading.
    if counting.node_types is None:
        return plan
    return replace(plan, node_types=NodeTypes(read_node_types(counting.node_types, reading, context)))


def count_motifs(
    inputs: Inputs, counting: Counting, context: Context, listings: Collection[str] = (), form: Listing = _PLAIN
) -> MotifTables:
    form.require_tables(listings)
    if form.wide and (counting.node_types is not None or inputs.reading.event_type):
        raise UsageError("--wide has no columns for types; leave it out, or leave out --node-types and --event-type")
    if counting.sizes and not {"instances", "per_node"}.isdisjoint(listings):
        raise UsageError("--sizes does not tell motifs apart; leave out --instances and --per-node")
    if "instances" in listings and counting.rules.most_given_events and not counting.motif:
        raise UsageError(
            f"--instances needs --motif with --scope {counting.scope}, whose subgraphs are too many to list them all; "
            "name each motif, as in --motif AB-BC-CA"
        )
    context.summary.notes += counting.notes
    if not context.resources.scheduler:
        return count_here(inputs, make_plan(inputs, counting, context), context, listings, form)
    _refuse_local_options(inputs, counting, context, listings)
    return MotifTables(_count_on_cluster(inputs, make_plan(inputs, counting, context), context), {})


def count_here(
    inputs: Inputs, plan: Plan, context: Context, listings: Collection[str] = (), form: Listing = _PLAIN
) -> MotifTables:
    inputs, wide = replace(inputs, shown=form.show), WideTable(plan) if form.wide else None
    needs = Needs(no_overlaps=False, ids=bool(listings or plan.node_types or context.rejects))
    slowing = [*plan.slowing, *map(flag, listings)]
    forecast, room = Forecast(context.summary, context.pool.threads, context.progress, slowing), LISTED_AT_ONCE
    work = Work(plan, context.resources.chunk_size, context.pool, forecast=forecast)
    if plan.node_types and plan.node_types.nodes.type == pa.int64():
        # While the inputs are opened. A failure comes again when the index is used.
        context.pool.start(partial(plan.node_types.index, pa.int64()))

    def count(events: EventStream) -> tuple[Counts, dict[str, Iterator[pa.RecordBatch]]]:
        nonlocal room
        shown = shown_columns(form.show, events.shown, inputs.files) if form.show else []
        observer = Listings(listings, plan, events.schema, context, shown, room) if listings else None
        counts = _count(events.batches, work._replace(observer=observer), Threads(context.pool), inputs, context)
        if not observer:
            return counts, {}
        if observer.offered > MOST_INSTANCES:
            raise TmotifError(
                f"--instances would write {observer.offered:,} rows, and the most is {MOST_INSTANCES:,}; use a "
                "smaller --dt, a --max-gap or a shorter period"
            )
        if observer.offered > room:
            room = MOST_INSTANCES
            start_over()
        observer.style.numeric = context.summary.numeric_seconds
        return counts, {name: observer.rows(name) for name in listings}

    with reviewed(inputs, context) as watch:
        counts, rows = read_events(inputs, needs, context, count, watch)
    if wide:
        rows["per_node"] = wide.rows(rows["per_node"])
    if form.top:
        context.summary.notes.append(f"--top {form.top} keeps only the greatest counts of each role in --per-node")
        rows["per_node"] = greatest(rows["per_node"], form.top, context)
    return MotifTables(_table(counts, plan, context.summary), rows, counts.bins)


def _count(batches: Iterator[Ref], work: Work, runner: Runner, inputs: Inputs, context: Context) -> Counts:
    overlaps = SettleOverlaps(inputs, context) if SettleOverlaps.is_asked_for(inputs.reading) else None
    return driver.count(batches, work, runner, overlaps, Ledger(context.summary.counts, context.rejects))


def _refuse_local_options(inputs: Inputs, counting: Counting, context: Context, listings: Collection[str]) -> None:
    for name in [*listings, *["trim"] * (counting.trim is not None)]:
        raise UsageError(f"{flag(name)} cannot run with --scheduler; leave one of them out")
    refuse_one_machine_steps(inputs.reading)
    if context.rejects:
        raise UsageError("--rejects cannot run with --scheduler; apply it with 'tmotif prepare' first")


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
    from tmotif_cli.engine.dask.client import connect
    from tmotif_cli.engine.dask.reading import prepared_batches
    from tmotif_cli.engine.dask.runner import Workers

    with shared_files(inputs), connect(context.resources.scheduler or "") as client:

        def count(source: PartitionedInput) -> Counts:
            workers = Workers(client)
            batches = prepared_batches(source, workers, Ledger(context.summary.counts), context)
            return _count(batches, Work(plan, context.resources.chunk_size), workers, inputs, context)

        with reviewed(inputs, context) as watch:
            counts = read_partitions(inputs, context, count, watch, ids=bool(plan.node_types))
    return _table(counts, plan, context.summary)


def _table(counts: Counts, plan: Plan, summary: Summary) -> pa.Table:
    account(summary, counts, plan)
    if plan.counting.sizes:
        return size_table(counts, plan)
    table = motif_table(counts, plan)
    if plan.wanted and (lacking := set(map(format_code, plan.wanted)) - set(table["motif"].unique().to_pylist())):
        summary.notes.append(f"no occurrence of {', '.join(sorted(lacking))}, and so no row")
    return table


def account(summary: Summary, counts: Counts, plan: Plan) -> None:
    if plan.counting.rules.by_adjacency:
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
