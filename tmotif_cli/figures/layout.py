"""The geometry of a motif drawing, in typographic points, for matplotlib and the report to paint.

Events between the same two nodes fan out into lanes. An event's label sits in a gap in its own arrow,
towards the head, so it cannot be taken for the label of the next lane.
"""

import cmath
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tmotif_cli.figures.placement import Points, place_nodes
from tmotif_cli.motifs.classes import Kind
from tmotif_cli.motifs.codes import Code
from tmotif_cli.motifs.labels import event_labels

NODE_RADIUS = 7.5
LETTER_SIZE = 8.5
LABEL_SIZE = 10.0
LINE_WIDTH = 1.4

_HEAD_LENGTH = 7.5
_HEAD_WIDTH = 5.6
_TIP_SPACING = 7.0
_SHORTEST_ARROW = 50.0
_MARGIN = 1.2
_ATTEMPTS = 9
_STEPS = np.linspace(0, 1, 49)

Curve = tuple[complex, complex, complex]
"""The start, control point and end of a quadratic Bézier curve."""


class Arrow(NamedTuple):
    strokes: tuple[Curve, Curve]
    """The line before and after the label."""
    head: tuple[complex, ...]
    """The corners of the arrowhead, tip first; none if the motif is undirected."""
    label: str
    label_at: complex


class MotifLayout(NamedTuple):
    """Nodes in letter order and arrows in event order, in a box centred on `centre`."""

    nodes: tuple[complex, ...]
    arrows: tuple[Arrow, ...]
    centre: complex
    width: float
    height: float


class _Route(NamedTuple):
    """An arrow before the gap for its label is cut."""

    curve: Curve
    points: Points
    head: tuple[complex, ...]
    label: str
    label_step: int


@lru_cache(maxsize=4096)
def lay_out(code: Code, kind: Kind) -> MotifLayout:
    """Draw ever larger until nothing collides. A tangled motif gets the size with the fewest collisions."""
    labels = event_labels(code, kind)
    attempts = []
    for attempt in range(_ATTEMPTS):
        nodes, routes = _route_all(code, labels, kind.directed, 1.15**attempt)
        collisions = _collisions(routes)
        attempts.append((collisions, attempt, nodes, routes))
        if not collisions:
            break
    _, _, nodes, routes = min(attempts)
    return _boxed(nodes, routes)


def _route_all(code: Code, labels: Sequence[str], directed: bool, growth: float) -> tuple[list[complex], list[_Route]]:
    places = place_nodes(code, roomy=growth > 1.5)
    fans: dict[tuple[int, int], list[int]] = {}
    for event, ends in enumerate(code):
        fans.setdefault((min(ends), max(ends)), []).append(event)
    clear = [_clearance(node, places, fans) for node in range(len(places))]
    scale = max(
        (clear[a] + clear[b] + growth * (_SHORTEST_ARROW + 7 * (len(events) - 1))) / abs(places[a] - places[b])
        for (a, b), events in fans.items()
    )
    nodes = [place * scale for place in places]
    routes: dict[int, _Route] = {}
    for (a, b), events in fans.items():
        along = _unit(nodes[b] - nodes[a])
        room = max(_reach(labels[event], along * 1j) for event in events)
        # A label must clear the next lane's line, and a wide one that lane's label too.
        spacing = max(room + 9, 2 * room - 4) * growth**0.2
        for position, event in enumerate(events):
            lane = (len(events) - 1) / 2 - position
            start = nodes[a] + along * cmath.rect(clear[a], lane * _TIP_SPACING / clear[a])
            end = nodes[b] - along * cmath.rect(clear[b], -lane * _TIP_SPACING / clear[b])
            bulge = lane * (spacing - _TIP_SPACING)
            control = (start + end) / 2 + 2 * bulge * along * 1j
            curve = (start, control, end) if code[event][0] == a else (end, control, start)
            routes[event] = _route(curve, labels[event], directed)
    return nodes, [routes[event] for event in range(len(code))]


def _clearance(node: int, places: Sequence[complex], fans: dict[tuple[int, int], list[int]]) -> float:
    """How far from a node's centre its arrows end, so that their tips fit side by side around it."""
    spokes = [
        (places[sum(link) - node] - places[node], len(events) * _TIP_SPACING / 2)
        for link, events in fans.items()
        if node in link
    ]
    needs = [NODE_RADIUS + 2.5, *(half_width for _, half_width in spokes)]
    for (one, one_half), (other, other_half) in combinations(spokes, 2):
        needs.append((one_half + other_half) / max(abs(cmath.phase(one / other)), 0.3))
    return max(needs)


def _route(curve: Curve, label: str, directed: bool) -> _Route:
    start, control, end = curve
    points = (1 - _STEPS) ** 2 * start + 2 * _STEPS * (1 - _STEPS) * control + _STEPS**2 * end
    if not directed:
        return _Route(curve, points, (), label, len(points) // 2)
    along = _unit(end - _blossom(curve, *[1 - _HEAD_LENGTH / abs(end - start)] * 2))
    base, side = end - along * _HEAD_LENGTH, along * 1j * _HEAD_WIDTH / 2
    return _Route(curve, points, (end, base + side, base - side), label, round(0.6 * len(points)))


def _label_corner(label: str) -> complex:
    """From the centre of a label to the corner of its box. Sized for DejaVu Sans, which is a wide font."""
    half_height = 0.6 if any(letter in label for letter in "gjpqy") else 0.4 if label.isdigit() else 0.45
    return LABEL_SIZE * complex(0.33 * len(label), half_height)


def _reach(label: str, direction: complex) -> float:
    corner = _label_corner(label)
    return abs(direction.real) * corner.real + abs(direction.imag) * corner.imag + 3


def _under_label(route: _Route, points: Points, margin: float) -> NDArray[np.bool_]:
    corner, offsets = _label_corner(route.label), points - route.points[route.label_step]
    return (np.abs(offsets.real) < corner.real + margin) & (np.abs(offsets.imag) < corner.imag + margin)


def _collisions(routes: Sequence[_Route]) -> int:
    """How many labels crowd their own arrowhead, plus how many pairs of arrows or labels touch."""
    inks = [np.concatenate([route.points, route.head]) for route in routes]
    found = sum(1 for route in routes if _under_label(route, _ends(route), 2.5).any())
    for i, j in combinations(range(len(routes)), 2):
        one, other = routes[i], routes[j]
        apart = one.points[one.label_step] - other.points[other.label_step]
        needed = _label_corner(one.label) + _label_corner(other.label) + complex(_MARGIN, _MARGIN)
        found += bool(
            (abs(apart.real) < needed.real and abs(apart.imag) < needed.imag)
            or _under_label(one, inks[j], LINE_WIDTH + _MARGIN).any()
            or _under_label(other, inks[i], LINE_WIDTH + _MARGIN).any()
            or np.abs(inks[i][:, None] - inks[j]).min() < LINE_WIDTH + _MARGIN
        )
    return found


def _ends(route: _Route) -> Points:
    """What a label must keep clear of on its own arrow: both ends, and the back of the head."""
    return np.array([*route.curve[::2], *(np.linspace(route.head[1], route.head[2], 3) if route.head else ())])


def _cut(route: _Route) -> Arrow:
    hidden = np.flatnonzero(_under_label(route, route.points, 1.0))
    before, after = _STEPS[max(hidden[0] - 1, 0)], _STEPS[min(hidden[-1] + 1, len(_STEPS) - 1)]
    # The line stops inside the head, or its square end would blunt the tip.
    last = _STEPS[np.abs(np.abs(route.points - route.curve[2]) - 0.7 * _HEAD_LENGTH).argmin()]
    strokes = _part(route.curve, 0, before), _part(route.curve, after, last if route.head else 1)
    return Arrow(strokes, route.head, route.label, complex(route.points[route.label_step]))


def _boxed(nodes: Sequence[complex], routes: Sequence[_Route]) -> MotifLayout:
    extremes = [route.points for route in routes]
    for sign in (1, -1):
        extremes.append(np.array(nodes) + sign * complex(NODE_RADIUS, NODE_RADIUS))
        extremes.append(np.array([r.points[r.label_step] + sign * _label_corner(r.label) for r in routes]))
    points = np.concatenate(extremes)
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    size = high - low + 4 * complex(_MARGIN, _MARGIN)
    return MotifLayout(tuple(nodes), tuple(map(_cut, routes)), (low + high) / 2, size.real, size.imag)


def _part(curve: Curve, start: float, end: float) -> Curve:
    return _blossom(curve, start, start), _blossom(curve, start, end), _blossom(curve, end, end)


def _blossom(curve: Curve, s: float, t: float) -> complex:
    """The point at t if s equals t, and otherwise the control point of the part from s to t."""
    return complex((1 - s) * (1 - t) * curve[0] + (s + t - 2 * s * t) * curve[1] + s * t * curve[2])


def _unit(vector: complex) -> complex:
    return vector / abs(vector)
