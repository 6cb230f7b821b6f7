"""From the engine's counts to the tables that users see."""

from collections import Counter
from functools import cache
from itertools import accumulate
from typing import Any

import pyarrow as pa

from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.periods import NUMBERED, period_label
from tmotif_cli.engine.plan import Plan
from tmotif_cli.kernels.tally import MOST, count_too_large
from tmotif_cli.motifs.codes import format_code, node_count
from tmotif_cli.motifs.labels import format_labels
from tmotif_cli.motifs.typed import Motif, canonical, format_event_types, format_node_types
from tmotif_cli.options.spans import SECOND
from tmotif_cli.results.columns import ATTRIBUTES, COUNTS, SIZES
from tmotif_cli.runtime import memory

_ROW_BYTES = 1500


def attribute_schema(plan: Plan) -> dict[str, pa.DataType]:
    """The columns besides its name that tell a motif from others."""
    schema = _counts_schema(plan)
    return {name: schema.field(name).type for name in ATTRIBUTES if name in schema.names}


def _counts_schema(plan: Plan) -> pa.Schema:
    applies = {
        "labels": plan.kind.order != "total",
        "period": plan.counting.by,
        "node_types": plan.node_types,
        "event_types": plan.typed_events,
        "max_gap": plan.counting.max_gap is not None,
        "ties": plan.counting.ties,
    }
    return COUNTS.schema([name for name in applies if applies[name]], plan.counting.by in NUMBERED)


def attribute_values(plan: Plan, period: int, motif: Motif) -> dict[str, Any]:
    return {
        "period": plan.counting.by and period_label(period, plan.counting.by),
        "node_types": format_node_types(motif.node_types),
        "event_types": format_event_types(motif.event_types),
    }


def motif_table(counts: Counts, plan: Plan) -> pa.Table:
    counting, kind = plan.counting, plan.kind
    keys = sum(map(len, counts.motifs.values()))
    memory.require(
        keys * _ROW_BYTES, f"a table of {keys:,} motifs", "use a smaller --max-events or --dt, or fewer types"
    )
    name_of = cache(lambda motif: canonical(motif, kind)[0])
    labels = cache(lambda code: format_labels(code, kind))
    has_total = cache(plan.has_total)
    named: Counter[tuple[int, int, int, Motif]] = Counter()
    totals: Counter[tuple[int, int, int]] = Counter()
    for (dt, size), tally in counts.motifs.items():
        for key, count in zip(*(array.tolist() for array in tally.items())):
            period, motif = plan.read_key(key, size, counts.event_types)
            named[dt, period, size, name_of(motif)] += count
            totals[dt, period, size] += count * has_total(motif.code)
    if max(named.values(), default=0) > MOST:
        raise count_too_large()
    rows = [
        {
            "motif": format_code(motif.code),
            "events": size,
            "nodes": node_count(motif.code),
            "count": count,
            "fraction": count / totals[dt, period, size] if has_total(motif.code) else None,
            "dt": dt / SECOND,
            "order": kind.order,
            "directed": kind.directed,
            "scope": counting.scope,
            "max_events": counting.max_events,
            "labels": labels(motif.code),
            **attribute_values(plan, period, motif),
            "max_gap": counting.max_gap and counting.max_gap / SECOND,
            "ties": counting.ties,
        }
        for (dt, period, size, motif), count in sorted(named.items(), key=lambda i: (i[0][:3], -i[1], i[0][3]))
        if plan.keeps_all or not plan.wanted or motif.code in plan.wanted
    ]
    return pa.Table.from_pylist(rows, _counts_schema(plan))


def size_table(counts: Counts, plan: Plan) -> pa.Table:
    rows = []
    for dt in sorted(set(plan.counting.dt)):
        for measure in ("events", "nodes"):
            subgraphs: Counter[int] = Counter()
            events: Counter[int] = Counter()
            for (window, event_count, node_total), count in counts.sizes.items():
                if window == dt:
                    size = event_count if measure == "events" else node_total
                    subgraphs[size] += count
                    events[size] += count * event_count
            sizes, total = sorted(events), events.total()
            for size, smaller in zip(sizes, accumulate((events[size] for size in sizes), initial=0)):
                shares = events[size] / total, (total - smaller) / total
                rows.append((measure, size, subgraphs[size], events[size], *shares, dt / SECOND))
    return pa.Table.from_pylist([dict(zip(SIZES.columns, row)) for row in rows], SIZES.schema())


def maximal_facts(counts: Counts, plan: Plan) -> list[dict[str, Any]]:
    """For the summary: how the events hang together at each Δt."""
    facts = []
    for dt in sorted(set(plan.counting.dt)):
        events = counts.totals[dt, "events"]
        fact = {
            "dt": dt / SECOND,
            "adjacent_fraction": 1 - counts.totals[dt, "isolated"] / events if events else None,
            "maximal_subgraphs": counts.totals[dt, "subgraphs"],
            "largest_subgraph": counts.largest[dt],
        }
        if plan.counting.rules.only_maximal and not plan.counting.sizes:
            fact["larger_than_max_events"] = counts.totals[dt, "too_large"]
        facts.append(fact)
    return facts
