"""Exact, streaming temporal motif counts. The names in `__all__` are public; every submodule is private."""

from typing import TYPE_CHECKING

from tmotif_cli.errors import TmotifError

if TYPE_CHECKING:
    from tmotif_cli.api import (
        compare_motifs,
        count_per_node,
        enumerate_motifs,
        inspect_events,
        list_instances,
        maximal_motifs,
        plot_motifs,
        prepare_events,
        shuffle_events,
    )

__version__ = "0.2.0"
__all__ = [
    "TmotifError",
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


def __getattr__(name: str) -> object:
    # Imported on first use, so that `tmotif --help` does not wait for pyarrow.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tmotif_cli import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
