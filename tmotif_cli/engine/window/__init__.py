"""The window scope: up to three events on up to three nodes, whose starts lie within Δt."""

from tmotif_cli.engine.scope import Scope
from tmotif_cli.engine.window import counter, slices

SCOPE = Scope(slices.tail_of, slices.cut, counter.count_slice)
