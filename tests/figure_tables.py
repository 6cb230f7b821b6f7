"""Seeded, synthetic result tables for the tests of the figures."""

import random
from collections.abc import Sequence
from functools import cache
from itertools import permutations

import pyarrow as pa

from tmotif_cli.figures.report import ReportData
from tmotif_cli.motifs.classes import Kind, classify
from tmotif_cli.motifs.codes import Code, code_of, format_code, node_count, parse_code
from tmotif_cli.motifs.typed import Motif, format_event_types, format_node_types, reversal

TOTAL = Kind()


@cache
def all_codes(events: int) -> list[Code]:
    """Every connected code with that many events. Its first events need not be connected to each other."""
    codes = {((0, 1),)}
    for _ in range(events - 1):
        codes = {
            code_of((*code[:at], event, *code[at:]))
            for code in codes
            for event in permutations(range(node_count(code) + 1), 2)
            for at in range(len(code) + 1)
        }
    return sorted(codes)


def all_names(events: int, kind: Kind) -> list[Code]:
    return sorted({classify(code, kind)[0].name for code in all_codes(events)})


def random_code(events: int, rng: random.Random, new_node: float = 0.5) -> Code:
    code, nodes = [(0, 1)], 2
    while len(code) < events:
        ends = [rng.randrange(nodes), nodes] if rng.random() < new_node else rng.sample(range(nodes), 2)
        nodes = max(nodes, max(ends) + 1)
        code.append((ends[0], ends[1]) if rng.random() < 0.5 else (ends[1], ends[0]))
    rng.shuffle(code)
    return code_of(code)


def counts_table(
    max_events: int = 3,
    kind: Kind = TOTAL,
    dts: Sequence[float] = (600.0,),
    periods: Sequence[object] = (),
    node_types: Sequence[str] = (),
    event_types: Sequence[str] = (),
) -> pa.Table:
    rng = random.Random(1)
    rows = []
    for code in (code for events in range(1, max_events + 1) for code in all_names(events, kind)):
        row = {"motif": format_code(code), "events": len(code), "nodes": node_count(code)}
        row |= {"order": kind.order, "directed": kind.directed, "scope": "valid", "max_events": max_events}
        if node_types:
            row["node_types"] = format_node_types(rng.choices(node_types, k=node_count(code)))
        if event_types:
            row["event_types"] = format_event_types(rng.choices(event_types, k=len(code)))
        for dt in dts:
            for period in [{"period": period} for period in periods] or [{}]:
                count = 1 + int(dt * rng.expovariate(1) * 8 ** (4 - node_count(code)) / 20)
                rows.append(row | period | {"dt": dt, "count": count})
    return pa.Table.from_pylist(rows)


def per_motif_table(counts: pa.Table, biases: Sequence[int] = (1, 4, 32)) -> pa.Table:
    rng = random.Random(2)
    rows = []
    for bias in biases:
        for row in counts.to_pylist():
            mean = round(row["count"] * rng.lognormvariate(-1, 1) * bias**0.3) / 5
            z = (row["count"] - mean) / mean**0.5 if mean else None
            rows.append(row | {"reference_mean": mean, "z": z, "bias": bias})
    return pa.Table.from_pylist(rows)


def reversal_table(counts: pa.Table) -> pa.Table:
    rows = counts.to_pylist()
    by_code = {parse_code(row["motif"]): row["count"] for row in rows}
    for row in rows:
        backwards = reversal(Motif(parse_code(row["motif"])), Kind(row["order"], row["directed"]))
        row["reference_mean"] = float(by_code.get(backwards.code, 0))
    return pa.Table.from_pylist(rows)


def sizes_table(largest: dict[float, int]) -> pa.Table:
    """For each Δt, a power law of sizes up to 30, and one subgraph of the given size."""
    rows = []
    for dt, biggest in largest.items():
        subgraphs = {size: 20_000 // size**3 + 1 for size in range(1, min(biggest, 30))} | {biggest: 1}
        total = sum(size * number for size, number in subgraphs.items())
        for measure, extra in (("events", 0), ("nodes", 1)):
            left = total
            for size, number in subgraphs.items():
                row = {"measure": measure, "size": size + extra, "subgraphs": number, "events": size * number}
                shares = {"event_fraction": size * number / total, "cumulative_fraction": left / total}
                rows.append(row | shares | {"dt": dt})
                left -= size * number
    return pa.Table.from_pylist(rows)


def comparison_table(biases: Sequence[int] = (1, 2, 4, 8, 16, 32)) -> pa.Table:
    rows = [
        {
            "events": events,
            "ratio": (12 / bias**0.6) ** (events - 1),
            "kl": None if events == 4 and bias == 1 else 0.3 * (events - 1) / bias**0.4,
            "kendall_tau": None if events == 1 else 1 - 0.2 * events / bias**0.2,
            "dt": 600.0,
            "bias": bias,
        }
        for bias in biases
        for events in (1, 2, 3, 4)
    ]
    return pa.Table.from_pylist(rows)


def report_data(counts: pa.Table) -> ReportData:
    dropped = {"bad_rows": 2, "self_calls": 3, "ignored": 0, "not_mutual": 0, "overlaps_dropped": 95}
    return ReportData(
        files=["calls.csv"],
        tallies={"rows_read": 40_100, **dropped, "events": 40_000},
        facts=[("Columns", "source: caller, target: callee, time: start")],
        command="tmotif report calls.csv --dt 600 --seed 7 -o report.html",
        version="1.2.3",
        seed=7,
        dt=600.0,
        shuffles=5,
        counts=counts,
        reversal=reversal_table(counts),
        sizes=sizes_table({300.0: 20, 600.0: 45, 1200.0: 200, 2400.0: 9000}),
        reference_sizes=sizes_table({300.0: 4, 600.0: 6, 1200.0: 12, 2400.0: 25}),
        comparison=comparison_table(),
        per_motif=per_motif_table(counts),
    )
