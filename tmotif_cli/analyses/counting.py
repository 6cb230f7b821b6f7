"""`enumerate` and `maximal`."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

import pyarrow as pa

from tmotif_cli.engine.census import Census
from tmotif_cli.engine.local import count_stream
from tmotif_cli.engine.node_types import NodeTypes
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.prepared import kept_events, numbered, overlap_error
from tmotif_cli.errors import UsageError
from tmotif_cli.events.reader import EventReader
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.options import Counting
from tmotif_cli.results.listings import Listings
from tmotif_cli.results.tables import maximal_facts, motif_table, size_table
from tmotif_cli.summary import Summary


@dataclass
class Counts:
    table: pa.Table
    listings: dict[str, Iterator[pa.RecordBatch]]
    """The rows of `assign`, `instances` and `per_node`, as far as they were asked for."""


def make_plan(reader: EventReader, counting: Counting) -> Plan:
    reading = reader.reading
    plan = Plan(replace(counting, node_types=None), reading.overlaps, reading.timezone, bool(reading.event_type))
    if counting.sizes and reading.event_type:
        raise UsageError("--sizes does not tell motifs apart; leave out --event-type")
    _ = plan.wanted  # A misspelt --motif is refused before any reading.
    if counting.node_types is None:
        return plan
    return replace(plan, node_types=NodeTypes(reader.node_types(counting.node_types)))


def count_motifs(reader: EventReader, counting: Counting, listings: Collection[str] = ()) -> Counts:
    if counting.sizes and not {"instances", "per_node"}.isdisjoint(listings):
        raise UsageError("--sizes does not tell motifs apart; leave out --instances and --per-node")
    if not reader.context.resources.scheduler:
        return count_here(reader, make_plan(reader, counting), listings)
    from tmotif_cli.engine import cluster

    cluster.refuse_local_options(reader, counting, listings)
    plan = make_plan(reader, counting)
    with cluster.connect(reader.context.resources.scheduler) as client:
        return Counts(_table(reader, reader.run(lambda: cluster.count(client, reader, plan)), plan), {})


def count_here(reader: EventReader, plan: Plan, listings: Collection[str] = ()) -> Counts:
    census, rows = reader.run(lambda: _attempt(reader, plan, listings))
    return Counts(_table(reader, census, plan), rows)


def _table(reader: EventReader, census: Census, plan: Plan) -> pa.Table:
    if census.clash:
        raise overlap_error(census.clash.row, census.clash.other_row, reader.files)
    reader.summary.counts["overlaps_dropped"] += census.dropped
    account(reader.summary, census, plan)
    return size_table(census, plan) if plan.counting.sizes else motif_table(census, plan)


def _attempt(
    reader: EventReader, plan: Plan, wanted: Collection[str]
) -> tuple[Census, dict[str, Iterator[pa.RecordBatch]]]:
    context = reader.context
    if not (wanted or reader.rejects or plan.counting.trim is not None):
        return count_stream(reader.batches(), plan, context.resources.chunk_size, context.pool), {}
    events, style = kept_events(reader), TimeStyle()
    listings = None
    if wanted:
        first = list(islice(events, 1))  # Reading it settles the type of the ids.
        listings = Listings(wanted, plan, reader.schema, context)
        events = numbered(map(style.see, chain(first, events)))
    census = count_stream(events, replace(plan, overlaps="keep"), context.resources.chunk_size, context.pool, listings)
    style.numeric = reader.numeric_seconds
    return census, {name: listings.rows(name, style) for name in wanted} if listings else {}


def account(summary: Summary, census: Census, plan: Plan) -> None:
    summary.results["windows"] = maximal_facts(census, plan)
    if plan.node_types:
        summary.results["nodes_without_type"] = len(census.untyped)
        if summary.events and census.untyped.items()[1].sum() == 2 * summary.events:
            summary.warn("no node in the events has a type; write the ids in --node-types as they are in the data")
    if plan.counting.trim is not None and summary.events and not census.totals[plan.widest, "events"]:
        summary.warn("--trim left out everything; the data spans less than twice that time")
