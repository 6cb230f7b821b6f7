"""Motifs with node and event types: their smallest spelling, their roles and their reversal."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tmotif_cli.errors import UsageError
from tmotif_cli.motifs.classes import Kind, Match, classify
from tmotif_cli.motifs.codes import LETTERS, Code, code_of, node_count

NO_TYPE = "?"

_ENTRY = re.compile(r"(?:[A-Z]|[0-9]+):((?:[^|\\]|\\[|\\])*)(?:\||\Z)")


class Motif(NamedTuple):
    """A code with the types of its nodes and events. Types that are not in use are empty tuples."""

    code: Code
    node_types: tuple[str, ...] = ()
    event_types: tuple[str, ...] = ()


def canonical(motif: Motif, kind: Kind) -> tuple[Motif, list[Match]]:
    """The smallest (code, node types, event types) of a motif's class, and every match that gives it."""
    motif_class, onto_code = classify(motif.code, kind)
    spellings: dict[Motif, list[Match]] = {}
    for symmetry in motif_class.symmetries:
        match = symmetry.then(onto_code)
        spelling = Motif(motif_class.name, _pick(motif.node_types, match.nodes), _pick(motif.event_types, match.events))
        spellings.setdefault(spelling, []).append(match)
    smallest = min(spellings)
    return smallest, spellings[smallest]


def roles(matches: Sequence[Match]) -> list[int]:
    """The role of each node of a member: the first letter of the name that it can stand for."""
    nodes = range(len(matches[0].nodes))
    return [min(match.nodes.index(node) for match in matches) for node in nodes]


def reversal(motif: Motif, kind: Kind) -> Motif:
    """The motif with its events in reverse order and their directions kept."""
    events = motif.code[::-1]
    nodes = list(dict.fromkeys(node for event in events for node in event))
    return canonical(Motif(code_of(events), _pick(motif.node_types, nodes), motif.event_types[::-1]), kind)[0]


def format_node_types(types: Sequence[str]) -> str:
    return "|".join(f"{letter}:{_escape(label)}" for letter, label in zip(LETTERS, types))


def format_event_types(types: Sequence[str]) -> str:
    return "|".join(f"{number}:{_escape(label)}" for number, label in enumerate(types, 1))


def with_types(code: Code, node_types: str | None, event_types: str | None) -> Motif:
    """Read the type columns of a table row, such as ``A:f|B:m`` and ``1:call``."""
    return Motif(code, _parse_types(node_types, node_count(code)), _parse_types(event_types, len(code)))


def _parse_types(text: str | None, expected: int) -> tuple[str, ...]:
    if text is None:
        return ()
    entries = list(_ENTRY.finditer(text))
    if len(entries) != expected or "".join(entry[0] for entry in entries) != text:
        raise UsageError(f"{text!r} is not a list of {expected} types such as A:f|B:m or 1:call|2:sms")
    return tuple(re.sub(r"\\(.)", r"\1", entry[1]) for entry in entries)


def _escape(label: str) -> str:
    return label.replace("\\", "\\\\").replace("|", "\\|")


def _pick(types: tuple[str, ...], positions: Sequence[int]) -> tuple[str, ...]:
    return tuple(types[position] for position in positions) if types else ()
