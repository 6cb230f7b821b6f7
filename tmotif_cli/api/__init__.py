"""The public Python API. Keywords have the names of the command line's flags, with `_` for `-`."""

from tmotif_cli.api.analyses import (
    compare_motifs,
    count_per_node,
    enumerate_motifs,
    list_instances,
    maximal_motifs,
    prepare_events,
    shuffle_events,
)
from tmotif_cli.api.inspecting import inspect_events
from tmotif_cli.api.plotting import plot_motifs

__all__ = [
    "compare_motifs",
    "count_per_node",
    "enumerate_motifs",
    "inspect_events",
    "list_instances",
    "maximal_motifs",
    "plot_motifs",
    "prepare_events",
    "shuffle_events",
]
