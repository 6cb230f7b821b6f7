"""Motif codes such as ``AB-BC-CA``: events in order, nodes lettered as they first appear."""

import re
from collections.abc import Hashable, Iterable
from string import ascii_uppercase as LETTERS

from tmotif_cli.errors import UsageError

Code = tuple[tuple[int, int], ...]
"""The (source, target) of each event, with nodes numbered from 0 as they first appear."""

_NAME = re.compile(r"[A-Za-z]{2}(-[A-Za-z]{2})*")


def code_of(events: Iterable[tuple[Hashable, Hashable]]) -> Code:
    numbers: dict[Hashable, int] = {}
    return tuple(
        (numbers.setdefault(source, len(numbers)), numbers.setdefault(target, len(numbers)))
        for source, target in events
    )


def format_code(code: Code) -> str:
    return "-".join(LETTERS[source] + LETTERS[target] for source, target in code)


def parse_code(name: str) -> Code:
    """Read a motif name in any lettering: ``xy-yz`` is ``AB-BC``."""
    if not _NAME.fullmatch(name.strip()):
        raise UsageError(f"{name!r} is not a motif name; write each event as two letters, as in AB-BC-CA")
    code = code_of((event[0], event[1]) for event in name.strip().upper().split("-"))
    if any(source == target for source, target in code):
        raise UsageError(f"{name!r} is not a motif: a node cannot call itself")
    if not _is_connected(code):
        raise UsageError(f"{name!r} is not a motif: its events must be connected through shared nodes")
    return code


def node_count(code: Code) -> int:
    return 1 + max(max(event) for event in code)


def _is_connected(code: Code) -> bool:
    reached = {0}
    for _ in range(node_count(code)):
        reached.update(*(event for event in code if not reached.isdisjoint(event)))
    return len(reached) == node_count(code)
