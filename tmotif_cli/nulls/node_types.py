"""`node-types`: one uniform permutation of the types among the listed nodes that have events.

It keeps every event, and the number of such nodes of each type.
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
        self._present = self._rows_with_events()
        if self.prepared.size and not len(self._present):
            raise TmotifError("no node in the events has a type; write the ids in --node-types as in the data")

    def draw(self, random: "np.random.Generator", bias: int, advance: Advance) -> Reference:
        advance(1)
        return Reference(self.prepared.spool.batches, self._types.permuted(self._present, random))

    def _rows_with_events(self) -> np.ndarray:
        present, index = np.zeros(len(self._types.nodes) + 1, bool), None
        for _, batch in placed(self.prepared, *SIDES):
            for side in batch.columns:
                index = index or NodeIndex(self._types.nodes, side.type)
                present[index.find(side)] = True
        return np.flatnonzero(present[1:])
