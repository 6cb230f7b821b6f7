"""The scopes: which sets of events count as subgraphs. Other code asks this table, and not a scope's name."""

from typing import NamedTuple

MOST_VALID_EVENTS, MOST_MAXIMAL_EVENTS = 8, 25


class ScopeRules(NamedTuple):
    folder: str
    """Where in `engine/` it is counted."""
    most_events: int
    too_many_events: str
    """The error for a larger `--max-events`."""
    most_nodes: int | None = None
    only_maximal: bool = False
    """Whether a subgraph inside a larger one is left out. Such a scope has a command of its own."""
    by_adjacency: bool = True
    """Whether events hang together by Δt-adjacency, so that there are maximal subgraphs to tell of."""
    lists_subgraphs: bool = True
    overlaps: str | None = None
    """Its default for `--overlaps`, if that is not the usual one."""


_PAST_VALID = (
    f"--max-events is at most {MOST_VALID_EVENTS}; "
    f"'tmotif maximal' goes to {MOST_MAXIMAL_EVENTS} events, and with --sizes has no limit"
)
_PAST_MAXIMAL = (
    f"--max-events is at most {MOST_MAXIMAL_EVENTS}, or {MOST_VALID_EVENTS} with a flow order or --undirected; "
    "--sizes has no limit"
)
_PAST_WINDOW = (
    "--scope window counts motifs of at most 3 events; ask for no more with --max-events and --motif, "
    "or use --scope valid"
)

USUAL_SCOPE = "valid"
SCOPES = {
    USUAL_SCOPE: ScopeRules("components", MOST_VALID_EVENTS, _PAST_VALID),
    "maximal": ScopeRules("components", MOST_MAXIMAL_EVENTS, _PAST_MAXIMAL, only_maximal=True),
    "window": ScopeRules("window", 3, _PAST_WINDOW, 3, by_adjacency=False, lists_subgraphs=False, overlaps="keep"),
}
