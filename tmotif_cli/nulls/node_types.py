"""`node-types`: one uniform permutation of the types among the listed nodes that have events.

It keeps every event, and the number of such nodes of each type. With `--match-activity`, types are permuted only among
nodes whose numbers of events, out and in, have the same two bit lengths. So each type also stays about as busy.
"""

import numpy as np

from tmotif_cli.engine.node_types import NodeIndex
from tmotif_cli.errors import TmotifError
from tmotif_cli.nulls.model import Cost, Footprint, Model, Original, Reference
from tmotif_cli.nulls.numbering import placed
from tmotif_cli.nulls.parties import SIDES
from tmotif_cli.options.shuffling import Shuffling
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.progress import Advance


class NodeTypeShuffle(Model):
    footprint = Footprint(shared=0, each=0)
    cost = Cost(shared=40, each=0)
    most_events = np.inf
    needs = "node_types"

    def __init__(self, original: Original, shuffling: Shuffling, context: Context) -> None:
        super().__init__(original, shuffling, context)
        assert original.node_types
        self._types = original.node_types
        activity = self._activity()
        rows = np.flatnonzero(activity.any(axis=0))
        if self.prepared.size and not len(rows):
            raise TmotifError("no node in the events has a type; write the ids in --node-types as in the data")
        self._groups = _equally_busy(rows, activity) if shuffling.match_activity else [rows]

    def draw(self, random: "np.random.Generator", bias: int, advance: Advance) -> Reference:
        advance(1)
        return Reference(self.prepared.spool.batches, self._types.permuted(self._groups, random))

    def _activity(self) -> np.ndarray:
        """The events from each listed node, and in a second row those to it."""
        events, index = np.zeros((len(SIDES), len(self._types.nodes) + 1), np.int64), None
        for _, batch in placed(self.prepared, *SIDES):
            for side, name in zip(events, SIDES):
                index = index or NodeIndex(self._types.nodes, batch[name].type)
                np.add.at(side, index.find(batch[name]), 1)
        return events[:, 1:]


def _equally_busy(rows: np.ndarray, activity: np.ndarray) -> list[np.ndarray]:
    out_bits, in_bits = np.frexp(activity[:, rows])[1]
    level = 64 * out_bits + in_bits
    order = np.argsort(level, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(level[order])) + 1)
