"""Types as the window kernels see them: an event's *kind* numbers its source, target and event type together."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from tmotif_cli.engine.plan import Plan
from tmotif_cli.errors import TmotifError
from tmotif_cli.kernels.shapes import Attributes
from tmotif_cli.kernels.visits import SHAPES
from tmotif_cli.motifs.codes import Code, code_of

MOST_KINDS = 32
"""The counters for each neighbour grow with the square of this, and the counts with its cube."""


class EventKind(NamedTuple):
    source_type: int = 0
    target_type: int = 0
    event_type: int = 0


class Kinds(NamedTuple):
    of: np.ndarray
    """For each event, its place in `listed`. Empty if no types are in use."""
    listed: list[EventKind]


def find_kinds(attributes: Attributes) -> Kinds:
    used = {field: types for field in EventKind._fields if len(types := getattr(attributes, field))}
    kind, listed = np.zeros(max(map(len, used.values()), default=0), np.int32), [EventKind()]
    for field, types in used.items():
        kind, listed = _split(kind, listed, field, types)
    return Kinds(kind, listed)


def _split(
    kind: np.ndarray, listed: list[EventKind], field: str, types: np.ndarray
) -> tuple[np.ndarray, list[EventKind]]:
    """Tell the kinds further apart, by one more type of each event."""
    if not types.any():
        return kind, listed
    both = types.astype(np.int64) * len(listed) + kind
    occurs = np.bincount(both) > 0
    _check_kinds(int(occurs.sum()))
    pairs = (divmod(pair, len(listed)) for pair in np.flatnonzero(occurs).tolist())
    finer = [listed[old]._replace(**{field: new}) for new, old in pairs]
    return (np.cumsum(occurs, dtype=np.int32) - 1)[both], finer


def _check_kinds(kinds: int) -> None:
    if kinds > MOST_KINDS:
        raise TmotifError(
            f"--scope window tells apart at most {MOST_KINDS} kinds of event, by the type of the source, of the "
            "target and of the event; use fewer types in --node-types and --event-type, or --scope valid"
        )


def key_of(plan: Plan, period: int, code: Code, kinds: Sequence[EventKind]) -> tuple[int, ...]:
    node_types = [0] * (len(code) + 1)
    for (source, target), kind in zip(code, kinds):
        node_types[source], node_types[target] = kind.source_type, kind.target_type
    return plan.write_key(code, period, node_types, [kind.event_type for kind in kinds])


def events_in(shape: int, *at_target: int) -> list[tuple[int, int]]:
    """The source and target of each event of a shape, given which are labelled at their targets."""
    return [(far, near) if turned else (near, far) for (near, far), turned in zip(SHAPES[shape], at_target)]


@cache
def code_in(shape: int, *at_target: int) -> Code:
    return code_of(events_in(shape, *at_target))
