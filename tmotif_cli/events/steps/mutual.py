"""`--mutual`: a→b stays only if there is some b→a."""

import numpy as np

from tmotif_cli.events.rejects import rejected_events
from tmotif_cli.events.steps import Batches, Preparation
from tmotif_cli.runtime.arrays import flags, pick

_MARK_MUTUAL = """
    SELECT spool.*, back.source IS NOT NULL AS mutual
    FROM spool LEFT JOIN (SELECT DISTINCT source, target FROM spool) AS back
    ON spool.source = back.target AND spool.target = back.source
    ORDER BY start, row
"""


def keep_mutual(batches: Batches, preparation: Preparation) -> Batches:
    if not preparation.inputs.reading.mutual:
        yield from batches
        return
    context = preparation.context
    spool, schema = context.spool(), None
    for events in batches:
        spool.add(events)
        schema = events.schema
    for events in spool.query(_MARK_MUTUAL) if schema else ():
        mutual = flags(events["mutual"])
        context.summary.counts["not_mutual"] += int(np.count_nonzero(~mutual))
        if context.rejects:
            context.reject(rejected_events(pick(events, ~mutual), "not_mutual"))
        yield pick(events, mutual).drop_columns("mutual").cast(schema)
