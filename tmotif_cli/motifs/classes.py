"""Classes of codes: which subgraphs are one motif under each order, and what the class is called."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from tmotif_cli.motifs.codes import Code, code_of, node_count


@dataclass(frozen=True)
class Kind:
    """What tells motifs apart. `order` is total, flow or directed-flow."""

    order: str = "total"
    directed: bool = True


class Match(NamedTuple):
    """An isomorphism: node i of a class's name is `nodes[i]` of a member, and likewise for events."""

    nodes: tuple[int, ...]
    events: tuple[int, ...]

    def then(self, other: "Match") -> "Match":
        return Match(tuple(other.nodes[i] for i in self.nodes), tuple(other.events[i] for i in self.events))


class MotifClass(NamedTuple):
    name: Code
    symmetries: tuple[Match, ...]
    """Every automorphism of the name, the identity first."""


def precedences(code: Code, kind: Kind) -> list[tuple[int, int]]:
    """The pairs of events (earlier, later) whose order is part of the motif."""

    def matters(first: tuple[int, int], second: tuple[int, int]) -> bool:
        if kind.order == "flow":
            return not set(first).isdisjoint(second)
        if kind.order == "directed-flow":
            return first[1] == second[0] or second[1] == first[0]
        return True

    return [(i, j) for i, j in combinations(range(len(code)), 2) if matters(code[i], code[j])]


_classes: dict[tuple[Kind, int, int, bytes], tuple[MotifClass, Match]] = {}


@lru_cache(maxsize=1 << 18)
def classify(code: Code, kind: Kind) -> tuple[MotifClass, Match]:
    """The class of a code, and one way to lay the class's name over the code."""
    nodes, events = node_count(code), len(code)
    if kind == Kind():
        identity = Match(tuple(range(nodes)), tuple(range(events)))
        return MotifClass(code, (identity,)), identity
    from tmotif_cli.motifs import nauty

    if not nauty.usable():
        return _search(code, kind)
    labelling, certificate = nauty.canonical_form(*_coloured_digraph(code, kind))
    from_canonical = Match(tuple(labelling[:nodes]), tuple(v - nodes for v in labelling[nodes:]))
    # A certificate ignores colours, so the key holds the size of each colour class too.
    key = (kind, nodes, events, certificate)
    if key not in _classes:
        motif, match = _search(code, kind)
        _classes[key] = motif, match.then(_inverse(from_canonical))
    motif, to_canonical = _classes[key]
    return motif, to_canonical.then(from_canonical)


@lru_cache(maxsize=1 << 10)
def members(code: Code, kind: Kind) -> list[Code]:
    """The codes of a class, one for each order of its events that the class allows.

    Without directions, codes that differ only in those are one, and stand here as the smallest.
    """
    ordered = precedences(code, kind)
    orders: list[tuple[int, ...]] = [()]
    for _ in code:
        orders = [
            (*order, event)
            for order in orders
            for event in range(len(code))
            if event not in order and all(earlier in order for earlier, later in ordered if later == event)
        ]
    codes = {code_of(code[event] for event in order) for order in orders}
    return sorted(codes if kind.directed else {_smallest_spellings(each, Kind("total", False))[0] for each in codes})


def _search(code: Code, kind: Kind) -> tuple[MotifClass, Match]:
    """With nauty this is needed only once for each class."""
    name, matches = _smallest_spellings(code, kind)
    back = _inverse(matches[0])
    return MotifClass(name, tuple(match.then(back) for match in matches)), matches[0]


def _inverse(match: Match) -> Match:
    return Match(*(tuple(sorted(range(len(part)), key=part.__getitem__)) for part in match))


def _coloured_digraph(code: Code, kind: Kind) -> tuple[dict[int, list[int]], list[set[int]]]:
    """The paper's graph: a vertex for each node and each event, and arcs for direction and order."""
    nodes = node_count(code)
    arcs: dict[int, list[int]] = {vertex: [] for vertex in range(nodes + len(code))}
    for event, (source, target) in enumerate(code, nodes):
        arcs[source].append(event)
        if kind.directed:
            arcs[event].append(target)
        else:
            arcs[target].append(event)
    for earlier, later in precedences(code, kind):
        arcs[nodes + earlier].append(nodes + later)
    return arcs, [set(range(nodes)), set(range(nodes, len(arcs)))]


def _smallest_spellings(code: Code, kind: Kind) -> tuple[Code, list[Match]]:
    """The smallest code in the class, and every ordering of `code` that spells it.

    The name grows an event at a time, keeping all the partial orderings that tie for smallest.
    """
    ordered = precedences(code, kind)
    before = [{earlier for earlier, later in ordered if later == event} for event in range(len(code))]
    name: list[tuple[int, int]] = []
    partial = [Match((), ())]
    for _ in code:
        longer: dict[tuple[int, int], list[Match]] = {}
        for match in partial:
            for event, ends in enumerate(code):
                if event in match.events or not before[event].issubset(match.events):
                    continue
                for source, target in [ends] if kind.directed else [ends, ends[::-1]]:
                    nodes = match.nodes + tuple(node for node in (source, target) if node not in match.nodes)
                    spelling = (nodes.index(source), nodes.index(target))
                    longer.setdefault(spelling, []).append(Match(nodes, (*match.events, event)))
        name.append(min(longer))
        partial = longer[name[-1]]
    return tuple(name), partial
