"""What tells the motifs of a batch apart besides their codes: periods, and the types of nodes and events."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.periods import period_codes
from tmotif_cli.engine.plan import Plan
from tmotif_cli.events.node_keys import node_keys
from tmotif_cli.kernels.shapes import Attributes
from tmotif_cli.runtime.arrays import numbers

_UNUSED = np.empty(0, np.int32)


def find_attributes(batch: pa.RecordBatch, plan: Plan) -> tuple[Attributes, list[str]]:
    """The attributes of each event, and the labels of the event types."""
    period = event_type = source_type = target_type = _UNUSED
    labels = []
    if plan.counting.by:
        period = period_codes(numbers(batch["start"]), plan.counting.by, plan.zone)
    if plan.node_types:
        source_type, target_type = plan.node_types.of(batch["source"]), plan.node_types.of(batch["target"])
    if plan.typed_events:
        encoded = pc.dictionary_encode(batch["type"])
        event_type, labels = numbers(encoded.indices), encoded.dictionary.to_pylist()
    return Attributes(period, source_type, target_type, event_type), labels


def note_kept(
    counts: Counts, plan: Plan, batch: pa.RecordBatch, attributes: Attributes, kept: np.ndarray, within: slice
) -> None:
    """Add the `kept` events' untyped nodes to `counts`, and bin the events `within` the trim. Each must come once."""
    for side, types in (("source", attributes.source_type), ("target", attributes.target_type)):
        if not types.all():
            counts.untyped.add(node_keys(batch[side])[(types == 0) & kept, None])
    counts.bins.count(plan.bin_widths, numbers(batch["start"])[within], attributes.period[within], kept[within])
