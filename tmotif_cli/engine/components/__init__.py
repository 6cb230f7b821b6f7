"""The valid and the maximal scope, whose subgraphs lie within Δt-connected components."""

from tmotif_cli.engine.components import slices
from tmotif_cli.engine.components.stitcher import Stitcher
from tmotif_cli.engine.scope import Scope

SCOPE = Scope(slices.tail_of, slices.cut, slices.count_in_chunks, Stitcher, drops_overlaps=True)
