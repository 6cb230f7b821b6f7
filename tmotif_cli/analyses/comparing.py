"""`compare`: against count tables, against the time reversal, or against shuffles made on the way."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from tmotif_cli.analyses.counting import account, count_here, make_plan, require_shared_files
from tmotif_cli.engine.census import Census
from tmotif_cli.engine.local import count_stream
from tmotif_cli.engine.plan import Plan
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.prepared import Prepared, prepare
from tmotif_cli.formats.sources import find_sources
from tmotif_cli.motifs.codes import Code
from tmotif_cli.nulls.ensemble import Ensemble, Run, account_for_shuffles, all_runs, checked_and_seeded
from tmotif_cli.nulls.model import Effort, Original, Reference
from tmotif_cli.options.counting import Counting
from tmotif_cli.options.resources import Resources
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.results import comparison
from tmotif_cli.results.counts import ComparableCounts, comparable, is_complete
from tmotif_cli.results.stored import read_results
from tmotif_cli.results.tables import motif_table
from tmotif_cli.runtime.arrays import rebatch
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.threads import Pool

Sides = tuple[ComparableCounts, comparison.ReferencesByBias]


def compare_tables(tables: Sequence[Any], reverse: bool, per_motif: bool, context: Context) -> pa.Table:
    return _tabulate(_from_tables(tables, reverse, context), per_motif, sampled=not reverse)


def compare_events(
    inputs: Inputs, counting: Counting, shuffling: Shuffling, per_motif: bool, context: Context
) -> pa.Table:
    return _tabulate(_from_events(inputs, counting, shuffling, context), per_motif)


def _tabulate(sides: Sides, per_motif: bool, sampled: bool = True) -> pa.Table:
    return comparison.by_motif(*sides, sampled) if per_motif else comparison.by_size(*sides)


def _from_tables(inputs: Sequence[Any], reverse: bool, context: Context) -> Sides:
    sources = find_sources(inputs, context.workspace)
    if reverse and len(sources) > 1:
        raise UsageError("--reversed takes one table, and no reference")
    if not reverse and len(sources) < 2:
        raise UsageError("give a reference table too, or --reversed, or events with --dt and --shuffles N")
    names = [f"table {at}" if source.table is not None else source.name for at, source in enumerate(sources, 1)]
    tables = [(name, read_results(source, context.workspace)) for name, source in zip(names, sources)]
    data, *others = comparable(tables)
    if reverse and not is_complete(tables[0][1]):
        raise TmotifError(f"{data.name} holds only some motifs, so their reversals are unknown; count without --motif")
    return data, {None: others or [data.reversed()]}


def _from_events(inputs: Inputs, counting: Counting, shuffling: Shuffling, context: Context) -> Sides:
    shuffling = checked_and_seeded(shuffling, inputs.reading, counting.node_types is not None)
    runs = all_runs(shuffling)
    asked = make_plan(inputs, counting, context)
    plan = replace(asked, counting=replace(asked.counting, motif=()))  # Shares are of all motifs.
    if context.resources.scheduler:
        table, others, efforts = _on_cluster(inputs, plan, shuffling, context)
    else:
        prepared = prepare(inputs, context)
        ensemble = Ensemble(original_for(prepared, inputs, plan), shuffling, context)
        census = count_prepared(prepared.spool.batches(), plan, context, context.pool)
        account(context.summary, census, plan)
        table, others = motif_table(census, plan), ensemble.each(runs, reference_counter(plan, context))
        efforts = ensemble.efforts
    account_for_shuffles(context.summary, shuffling, efforts)
    return sides_of(table, runs, others, asked.wanted)


def original_for(prepared: Prepared, inputs: Inputs, plan: Plan) -> Original:
    return Original(prepared, inputs.reading, plan.node_types, needs_ids=bool(plan.node_types))


def sides_of(table: pa.Table, runs: Sequence[Run], others: Sequence[pa.Table], wanted: Collection[Code] = ()) -> Sides:
    sides = comparable([("the data", table), *(("a reference", other) for other in others)], check=False)
    data, *references = [side.only(wanted) for side in sides] if wanted else sides
    by_bias: dict[int | None, list[ComparableCounts]] = {}
    for run, reference in zip(runs, references):
        by_bias.setdefault(run.bias, []).append(reference)
    return data, by_bias


def count_prepared(batches: Iterator[pa.RecordBatch], plan: Plan, context: Context, pool: Pool) -> Census:
    size = context.resources.chunk_size
    return count_stream(rebatch(batches, size), replace(plan, overlaps="keep"), size, pool)


def reference_counter(plan: Plan, context: Context) -> Callable[[Run, Reference, Pool], pa.Table]:
    def count(run: Run, reference: Reference, pool: Pool) -> pa.Table:
        own = replace(plan, node_types=reference.node_types or plan.node_types)
        return motif_table(count_prepared(reference.events(), own, context, pool), own)

    return count


def _on_cluster(
    inputs: Inputs, plan: Plan, shuffling: Shuffling, context: Context
) -> tuple[pa.Table, list[pa.Table], list[Effort]]:
    from tmotif_cli.engine import dask_client

    require_shared_files(inputs)
    with dask_client.connect(context.resources.scheduler or "") as client:
        table = count_here(inputs, plan, context).table
        task = partial(_count_reference, inputs, shuffling)
        results = dask_client.run_each(client, task, plan, all_runs(shuffling), context.progress)
    tables, efforts = zip(*results)
    return table, list(tables), list(efforts)


def _count_reference(
    inputs: Inputs,
    shuffling: Shuffling,
    plan: Plan,
    run: Run,
) -> tuple[pa.Table, Effort]:
    """On a worker: read the events, and make and count one reference."""
    with Context(Resources(jobs=1)) as context:
        ensemble = Ensemble(original_for(prepare(inputs, context), inputs, plan), shuffling, context)
        return ensemble.each([run], reference_counter(plan, context))[0], ensemble.efforts[0]
