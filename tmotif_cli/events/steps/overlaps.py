"""`--overlaps`, for the work that needs the kept events themselves.

Counting alone does not come this way: its slices drop overlaps as they go, in parallel.
"""

from collections import deque

from tmotif_cli.errors import TmotifError
from tmotif_cli.events import rejects
from tmotif_cli.events.links import ending_from, first_and_last, link
from tmotif_cli.events.steps import Batches, Preparation
from tmotif_cli.kernels.components import DROPPED
from tmotif_cli.runtime.arrays import column, concatenate, numbers, pick


def overlap_error(row: int, other_row: int, files: list[str]) -> TmotifError:
    return TmotifError(
        f"{rejects.place(row, files)} overlaps {rejects.place(other_row, files)}: a node is in both events "
        "at once; use --overlaps drop or keep"
    )


def settle_overlaps(batches: Batches, preparation: Preparation) -> Batches:
    policy, context = preparation.inputs.reading.overlap_policy, preparation.context
    if policy == "keep":
        yield from batches
        return
    ongoing: list = []
    for batch in batches:
        batch, known = concatenate([*ongoing, batch]), sum(map(len, ongoing))
        links = link(batch, 0)
        clashes = links.drop_overlaps()
        rows = numbers(batch["row"])[clashes]
        if len(clashes) and policy == "error":
            deque(batches, maxlen=0)  # Disorder further on would change which overlap is the first.
            raise overlap_error(int(rows[0, 0]), int(rows[0, 1]), preparation.inputs.files)
        context.summary.counts["overlaps_dropped"] += len(clashes)
        if len(clashes) and context.rejects:
            dropped = batch.take(column(clashes[:, 0]))
            context.reject(rejects.rejected_events(dropped, "overlaps_dropped", column(rows[:, 1])))
        kept = pick(batch, links.state & DROPPED == 0)
        ongoing = [ending_from(kept, first_and_last(batch)[1])]
        if len(kept) > known:
            yield kept.slice(known)
