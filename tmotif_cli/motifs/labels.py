"""The paper's partial-order labels (Algorithm 2), such as ``1 2a 2b``."""

from itertools import count
from string import ascii_lowercase, ascii_uppercase

from tmotif_cli.motifs.classes import Kind, precedences
from tmotif_cli.motifs.codes import Code

_BRANCHES = ascii_lowercase + ascii_uppercase


def event_labels(code: Code, kind: Kind) -> list[str]:
    """One label an event. An event precedes another if its rank is lower and its letters are a subset."""
    events = range(len(code))
    ordered = precedences(code, kind)
    ancestors: list[set[int]] = [set() for _ in events]
    for earlier, later in ordered:
        ancestors[later] |= ancestors[earlier] | {earlier}

    fresh = count()
    roots = [event for event in events if not ancestors[event]]
    rank = [1 for _ in events]
    branches = [{next(fresh)} if len(roots) > 1 and event in roots else set() for event in events]
    for event in events:
        children = [later for earlier, later in ordered if earlier == event]
        nearest = [child for child in children if ancestors[child].isdisjoint(children)]
        for child in nearest:
            rank[child] = max(rank[child], rank[event] + 1)
            branches[child] |= branches[event]
            if len(nearest) > 1:
                branches[child].add(next(fresh))
    return [str(rank[event]) + "".join(_BRANCHES[b] for b in sorted(branches[event])) for event in events]


def format_labels(code: Code, kind: Kind) -> str | None:
    """The `labels` column of a table. A total order needs none."""
    return None if kind.order == "total" else " ".join(event_labels(code, kind))
