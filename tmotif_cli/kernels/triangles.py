"""Counting, in the window scope, the subgraphs whose events lie on the three links of a triangle.

The heaviest link of a triangle is its *base*, and the other two are a *wing*. One sweep covers a base with all of
its wings, so the events of a heavy link are not passed again for each triangle that it is in.

In a sweep the base is link 0, and wing w has links 2w and 2w + 1, which meet the base at its nodes 0 and 1. An
*item* is an endpoint in the high 32 bits, and its link in the low ones.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper
from tmotif_cli.kernels.visits import (
    BASE_BETWEEN,
    BASE_FIRST,
    BASE_LAST,
    Segment,
    Visits,
    Window,
    credit,
    label_of,
    period_of,
)

DIGIT_BITS = 11
_BASE = 0
_LOW = 0xFFFFFFFF


class LinkLists(NamedTuple):
    """The links between visits that have two neighbours or more. Each link is listed at both of its visits."""

    bounds: np.ndarray
    """Visit v has the links from `bounds[v]` up to `bounds[v + 1]`."""
    other: np.ndarray
    """The visit at the far end of each link."""
    weight: np.ndarray
    """A link's number of events in the high 32 bits. Its first event, in the low ones, breaks ties."""
    first: np.ndarray
    """Where each link begins in `endpoints`."""
    endpoints: np.ndarray
    """The near endpoints, by link and then in order."""


class Buffers(NamedTuple):
    """Scratch for the items of one sweep, and for sorting them."""

    items: np.ndarray
    spare: np.ndarray
    digits: np.ndarray


@kernel
def find_links(visits: Visits, filled: np.ndarray, network: LinkLists) -> int:
    """Fill `network` from the visits, and return the most links that one has. `filled` is scratch, an item for each."""
    count = len(visits.degree)
    for visit in range(count):
        filled[visit] = visits.bounds[visit]
    for visit in range(count):
        if visits.degree[visit] > 1:
            for at in range(visits.bounds[visit], visits.bounds[visit + 1]):
                far = visits.members[at] ^ 1
                if visits.degree[visits.of[far]] > 1:
                    network.endpoints[filled[visits.of[far]]] = far
                    filled[visits.of[far]] += 1
    links, most = 0, 0
    for visit in range(count):
        network.bounds[visit] = links
        for at in range(visits.bounds[visit], filled[visit]):
            near = network.endpoints[at]
            other = visits.of[near ^ 1]
            if links == network.bounds[visit] or other != network.other[links - 1]:
                network.other[links], network.first[links], network.weight[links] = other, at, near >> 1
                links += 1
            network.weight[links - 1] += 1 << 32
        most = max(most, links - network.bounds[visit])
    network.bounds[count] = links
    return most


@kernel
def count_triangles(
    segment: Segment, network: LinkLists, link_to: np.ndarray, buffers: Buffers, window: Window, counts: np.ndarray
) -> int:
    """Add a segment's triangles to `counts`, with a sweep for each base. Returns how many items were swept.

    Wings are sought from the end of the base that has fewer links, so a hub's links are not passed for each.
    """
    link_to[:] = -1
    swept = 0
    for visit in range(len(link_to)):
        begin, end = network.bounds[visit], network.bounds[visit + 1]
        for link in range(begin, end):
            link_to[network.other[link]] = link
        for base in range(begin, end):
            other = network.other[base]
            degree = network.bounds[other + 1] - network.bounds[other]
            if degree > 1 and (degree, other) < (end - begin, visit):
                size = _list_wings(network, base, begin, link_to, buffers.items)
                if size:
                    size = _list_link(network, base, _BASE, buffers.items, size)
                    _sort(buffers, size, len(segment.start))
                    _sweep(segment, buffers.items, size, window, counts)
                    swept += size
    return swept


@helper
def _list_wings(network: LinkLists, base: int, first_near: int, link_to: np.ndarray, items: np.ndarray) -> int:
    """List and count the items of a base's wings. Links in `link_to` from `first_near` on are those of its node 0."""
    other, size, wing = network.other[base], 0, 1
    for far in range(network.bounds[other], network.bounds[other + 1]):
        near = link_to[network.other[far]]
        if near >= first_near and max(network.weight[near], network.weight[far]) < network.weight[base]:
            size = _list_link(network, near, 2 * wing, items, size)
            size = _list_link(network, far, 2 * wing + 1, items, size)
            wing += 1
    return size


@helper
def _list_link(network: LinkLists, link: int, number: int, items: np.ndarray, size: int) -> int:
    events = network.weight[link] >> 32
    for at in range(events):
        items[size + at] = network.endpoints[network.first[link] + at] << 32 | number
    return size + events


@helper
def _sort(buffers: Buffers, size: int, events: int) -> None:
    """A radix sort of the items by event, with about as many digits as items."""
    items, spare, digits = buffers
    bits, shift = 4, 0
    while bits < DIGIT_BITS and 1 << bits < 2 * size:
        bits += 1
    mask = (1 << bits) - 1
    while events >> shift:
        for digit in range(mask + 1):
            digits[digit] = 0
        for at in range(size):
            digits[items[at] >> 33 >> shift & mask] += 1
        total = 0
        for digit in range(mask + 1):
            digits[digit], total = total, total + digits[digit]
        for at in range(size):
            digit = items[at] >> 33 >> shift & mask
            spare[digits[digit]] = items[at]
            digits[digit] += 1
        for at in range(size):
            items[at] = spare[at]
        shift += bits


@helper
def _sweep(segment: Segment, items: np.ndarray, size: int, window: Window, counts: np.ndarray) -> None:
    """Slide a window of Δt over a base and its wings, and count the triangles that each event begins.

    `entered` and `left` count the base alone. `pairs` holds those across a wing, by the earlier one's side.
    """
    entering = 0
    for at in range(size):
        endpoint, link = items[at] >> 32, items[at] & _LOW
        latest = segment.start[endpoint >> 1] + segment.dt
        while entering < size and segment.start[items[entering] >> 33] <= latest:
            _enter(window, items[entering] & _LOW, label_of(segment, items[entering] >> 32))
            entering += 1
        label = label_of(segment, endpoint)
        _leave(window, link, label)
        if entering > at + 2 and endpoint >> 1 < segment.firsts:
            if link == _BASE:
                _credit_base(window, label, period_of(segment, endpoint), counts)
            else:
                _credit_wing(window, link, label, period_of(segment, endpoint), counts)


@helper
def _enter(window: Window, link: int, label: int) -> None:
    labels, across = window.present.shape[1], link ^ 1
    if link == _BASE:
        window.entered[label] += 1
        return
    for other in range(labels):
        window.entered_before[link * labels + label, other] += window.entered[other]
        window.pairs[(across & 1) * labels + other, label] += window.present[across, other]
    window.present[link, label] += 1


@helper
def _leave(window: Window, link: int, label: int) -> None:
    labels, across = window.present.shape[1], link ^ 1
    if link == _BASE:
        window.left[label] += 1
        return
    for other in range(labels):
        window.entered_before[link * labels + label, other] -= window.left[other]
        window.pairs[(link & 1) * labels + label, other] -= window.present[across, other]
    window.present[link, label] -= 1


@helper
def _credit_base(window: Window, first: int, period: int, counts: np.ndarray) -> None:
    labels = counts.shape[1]
    for side in range(2):
        for second in range(labels):
            for third in range(labels):
                pairs = window.pairs[side * labels + second, third]
                credit(counts, period, BASE_FIRST + side, first, second, third, pairs)


@helper
def _credit_wing(window: Window, link: int, first: int, period: int, counts: np.ndarray) -> None:
    labels, side, across = counts.shape[1], link & 1, link ^ 1
    for wing in range(labels):
        present = window.present[across, wing]
        if labels > 2 and not present:
            continue
        for base in range(labels):
            partners = present * (window.entered[base] - window.left[base])
            base_first = window.entered_before[across * labels + wing, base] - present * window.left[base]
            credit(counts, period, BASE_BETWEEN + side, first, base, wing, base_first)
            credit(counts, period, BASE_LAST + side, first, wing, base, partners - base_first)
