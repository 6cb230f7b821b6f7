"""`compare --model link-weights`."""

from collections.abc import Collection

import pyarrow as pa

from tmotif_cli.analyses.counting import account
from tmotif_cli.analyses.preparing import prepare
from tmotif_cli.analyses.sampling import count_prepared, counts_of
from tmotif_cli.engine.plan import Plan
from tmotif_cli.engine.scope import Work
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.prepared import Prepared
from tmotif_cli.motifs.codes import Code
from tmotif_cli.nulls.link_weights.expectation import MOST_NODE_TYPES, expectations
from tmotif_cli.nulls.link_weights.links import Links, find_links
from tmotif_cli.nulls.link_weights.locations import LocationCounts
from tmotif_cli.nulls.link_weights.network import Network
from tmotif_cli.nulls.numbering import LESS_DATA, placed
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.scopes import USUAL_SCOPE
from tmotif_cli.options.spans import SECOND
from tmotif_cli.results import comparison
from tmotif_cli.results.tables import motif_table
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.arrays import column
from tmotif_cli.runtime.context import Context

_MODEL = "--model link-weights"
_EVENT_BYTES, _LINK_BYTES = 40, 220
_MOST_EVENTS = 2**30 - 1
"""Each link is two arcs, and those are numbered in 31 bits."""


def refuse_uncovered(counting: Counting, context: Context) -> None:
    if counting.node_types is None:
        raise UsageError(f"{_MODEL} needs --node-types FILE")
    given = {
        f"--scope {counting.scope}": counting.scope != USUAL_SCOPE,
        f"--order {counting.order}": counting.order != "total",
        "--undirected": counting.undirected,
        "--by": counting.by,
        "--trim": counting.trim is not None,
        "--scheduler": context.resources.scheduler,
    }
    for option in filter(given.get, given):
        raise UsageError(f"{_MODEL} cannot go with {option}; leave that out, or use a model with --shuffles")
    if counting.max_events > 3:
        raise UsageError(f"{_MODEL} covers motifs of up to 3 events; give a smaller --max-events or --motif")


def compare_with_weights(inputs: Inputs, plan: Plan, wanted: Collection[Code], bins: str, context: Context) -> pa.Table:
    assert plan.node_types
    labels = plan.node_types.labels
    if len(labels) > MOST_NODE_TYPES:
        raise TmotifError(
            f"--node-types has {len(labels) - 1:,} types, and {_MODEL} takes {MOST_NODE_TYPES:,}; group them"
        )
    table, links, locations = _count_on_links(prepare(inputs, context), plan, bins, context)
    network = Network(links, plan.node_types.of(links.ids), len(labels))
    expected = {
        dt / SECOND: expectations(list(locations.cells(dt)), links, network, labels, context.pool)
        for dt in sorted(set(plan.counting.dt))
    }
    return comparison.by_expectation(counts_of(table), expected, wanted)


def _count_on_links(
    prepared: Prepared, plan: Plan, bins: str, context: Context
) -> tuple[pa.Table, Links, LocationCounts]:
    if prepared.size > _MOST_EVENTS:
        raise TmotifError(f"{prepared.size:,} events are over the limit of {_MOST_EVENTS:,} for {_MODEL}; {LESS_DATA}")
    memory.require(_EVENT_BYTES * prepared.size, f"finding the links of {prepared.size:,} events", LESS_DATA)
    links, link = find_links(prepared, plan.typed_events, bins)
    memory.require(_LINK_BYTES * len(links.weight), f"{_MODEL} on {len(links.weight):,} links", LESS_DATA)

    locations, size = LocationCounts(links), context.resources.chunk_size
    batches = (batch.append_column("link", column(link[rows])) for rows, batch in placed(prepared))
    counts = count_prepared(batches, Work(plan, size, context.pool, locations))
    account(context.summary, counts, plan)
    return motif_table(counts, plan), links, locations
