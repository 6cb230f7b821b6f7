"""`shuffle`: randomised references made from prepared events."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import pyarrow as pa

from tmotif_cli.analyses.cautions import has_overlaps, warn_of_twin_labels, warn_of_written_overlaps
from tmotif_cli.analyses.preparing import prepare
from tmotif_cli.engine.node_types import NodeTypes
from tmotif_cli.errors import UsageError
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.nodes import read_node_types
from tmotif_cli.nulls.ensemble import Ensemble, Run, account_for_shuffles, all_runs, checked_and_seeded
from tmotif_cli.nulls.model import Effort, Original, Reference
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.threads import Pool
from tmotif_cli.summary import Summary

Result = TypeVar("Result")


def shuffle(
    inputs: Inputs,
    shuffling: Shuffling,
    node_types: Any,
    context: Context,
    use: Callable[[int, Iterator[pa.RecordBatch]], Result],
) -> list[Result]:
    """Call `use` with the number and the rows of each run: events, or a table of node types."""
    shuffling = checked_and_seeded(shuffling, inputs.reading, node_types is not None)
    if len(shuffling.biases) > 1:
        raise UsageError("shuffle takes one --bias; 'tmotif compare' sweeps several")
    if node_types is not None and shuffling.model != "node-types":
        raise UsageError("shuffle uses --node-types only with --model node-types")
    types = None if node_types is None else NodeTypes(read_node_types(node_types, inputs.reading, context))
    prepared = prepare(inputs, context, writing=not types)
    ensemble = Ensemble(Original(prepared, inputs.reading, types, needs_ids=True), shuffling, context)
    keeps_overlaps = inputs.reading.overlap_policy == "keep"
    warn_of_twin_labels(context.summary, "node", types.labels if types else ())

    def hand_over(run: Run, reference: Reference, pool: Pool) -> tuple[Result, Effort]:
        if reference.node_types:
            rows = iter([reference.node_types.as_batch()])
        else:
            if (reference.may_overlap or keeps_overlaps) and run.number == 1 and has_overlaps(reference.events()):
                _tell_of_overlaps(context.summary, keeps_overlaps)
            rows = pool.map(ensemble.model.style.events, reference.events())
        return use(run.number, rows), reference.effort

    results, efforts = zip(*ensemble.each(all_runs(shuffling), hand_over))
    account_for_shuffles(context.summary, shuffling, efforts)
    return list(results)


def _tell_of_overlaps(summary: Summary, keeps_overlaps: bool) -> None:
    """Where the data has none, those that a model makes are meant to be dropped."""
    if keeps_overlaps:
        warn_of_written_overlaps(summary)
    else:
        summary.notes.append("the model made overlaps; a count drops them, as compare does, unless --overlaps keep")
