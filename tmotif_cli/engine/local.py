"""Running the slices on this machine's threads."""

from collections.abc import Iterable

import pyarrow as pa

from tmotif_cli.engine.components.counter import Observer
from tmotif_cli.engine.components.local import count_components
from tmotif_cli.engine.counts import Counts
from tmotif_cli.engine.plan import Plan
from tmotif_cli.runtime.threads import Pool


def needed(events: pa.RecordBatch, plan: Plan) -> pa.RecordBatch:
    """The columns that counting needs, so that held events take no more memory than they must."""
    unused = {"row": plan.overlaps != "error", "type": not plan.typed_events}
    return events.select([name for name in events.schema.names if not unused.get(name)])


def count_stream(
    batches: Iterable[pa.RecordBatch],
    plan: Plan,
    chunk_size: int,
    pool: Pool,
    observer: Observer | None = None,
) -> Counts:
    """With an observer, the batches must be prepared events."""
    lean = (needed(batch, plan) for batch in batches)
    if plan.counting.scope == "window":
        from tmotif_cli.engine.window.local import count_windows

        return count_windows(lean, plan, pool)
    return count_components(lean, plan, chunk_size, pool, observer)
