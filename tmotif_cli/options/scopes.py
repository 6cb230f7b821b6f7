"""The scopes: which sets of events count as subgraphs. Other code asks this table, and not a scope's name."""

from collections.abc import Sequence
from typing import NamedTuple

MOST_VALID_EVENTS, MOST_MAXIMAL_EVENTS = 8, 25


class ScopeRules(NamedTuple):
    folder: str
    """Where in `engine/` it is counted."""
    most_events: int
    too_many_events: str
    """The error for a larger `--max-events`."""
    most_nodes: int | None = None
    most_given_events: int | None = None
    """How far `--motif` may go past those limits, if it searches for its motifs, and does not just choose rows."""
    only_maximal: bool = False
    """Whether a subgraph inside a larger one is left out. Such a scope has a command of its own."""
    by_adjacency: bool = True
    """Whether events hang together by Δt-adjacency, so that there are maximal subgraphs to tell of."""
    overlaps: str | None = None
    """Its default for `--overlaps`, if that is not the usual one."""
    motif_note: str | None = None
    """What to tell those who ask for one motif."""

    def has_total(self, code: Sequence[Sequence[int]]) -> bool:
        """Whether a motif is among those that are all counted together, so that it has a share of their total."""
        return not self.most_nodes or (len(code) <= self.most_events and max(map(max, code)) < self.most_nodes)


_PAST_VALID = (
    f"--max-events is at most {MOST_VALID_EVENTS}; "
    f"'tmotif maximal' goes to {MOST_MAXIMAL_EVENTS} events, and with --sizes has no limit"
)
_PAST_MAXIMAL = (
    f"--max-events is at most {MOST_MAXIMAL_EVENTS}, or {MOST_VALID_EVENTS} with a flow order or --undirected; "
    "--sizes has no limit"
)
_PAST_WINDOW = (
    f"--scope window counts all motifs of at most 3 events, and those of at most {MOST_VALID_EVENTS} that --motif "
    "names; name them, lower --max-events, or use --scope valid"
)
_INTERRUPTED = (
    "a valid subgraph skips no event at its nodes; --scope window also finds the occurrences of a motif that other "
    "events interrupt"
)

USUAL_SCOPE = "valid"
SCOPES = {
    USUAL_SCOPE: ScopeRules("components", MOST_VALID_EVENTS, _PAST_VALID, motif_note=_INTERRUPTED),
    "maximal": ScopeRules("components", MOST_MAXIMAL_EVENTS, _PAST_MAXIMAL, only_maximal=True),
    "window": ScopeRules("window", 3, _PAST_WINDOW, 3, MOST_VALID_EVENTS, by_adjacency=False, overlaps="keep"),
}
