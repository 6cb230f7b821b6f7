"""`prepare`, which is also the first step of every analysis that reads the events more than once."""

from itertools import chain

from tmotif_cli.analyses.cautions import has_overlaps, warn_of_twin_labels, warn_of_written_overlaps
from tmotif_cli.diagnosis.review import reviewed
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.prepared import Prepared
from tmotif_cli.events.stream import EventStream, Needs, read_events
from tmotif_cli.events.style import TimeStyle
from tmotif_cli.runtime.arrays import empty
from tmotif_cli.runtime.context import Context


def prepare(inputs: Inputs, context: Context, writing: bool = False) -> Prepared:
    """`writing` says that the events will be written out again, and not counted."""

    def keep(events: EventStream) -> Prepared:
        spool, style, size = context.spool(), TimeStyle(), 0
        for batch in context.pool.ahead(events.batches):
            spool.add(style.see(batch.drop_columns("row")))
            size += len(batch)
        spool.add(empty(events.schema).drop_columns("row"))
        style.numeric = context.summary.numeric_seconds
        return Prepared(spool, style, size)

    with reviewed(inputs, context) as watch:
        prepared = read_events(inputs, Needs(writing=writing), context, keep, watch)
    if writing and inputs.reading.event_type:
        types = (batch["type"].unique().to_pylist() for batch in prepared.spool.batches(["type"]))
        warn_of_twin_labels(context.summary, "event", chain.from_iterable(types))
    if writing and inputs.reading.overlap_policy == "keep" and has_overlaps(prepared.spool.batches()):
        warn_of_written_overlaps(context.summary)
    return prepared
