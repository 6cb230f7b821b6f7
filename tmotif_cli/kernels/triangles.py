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
    Credits,
    Segment,
    Visits,
    Window,
    credit,
    label_of,
    note_entered,
    note_left,
    place_of,
    tied_pairs,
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
    segment: Segment, network: LinkLists, link_to: np.ndarray, buffers: Buffers, window: Window, credits: Credits
) -> int:
    """Credit a segment's triangles to their first events, with a sweep for each base. Returns the items swept.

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
                    _sweep(segment, buffers.items, size, window, credits)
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
def _sweep(segment: Segment, items: np.ndarray, size: int, window: Window, credits: Credits) -> None:
    """Slide a window of Δt over a base and its wings, and count the triangles that each event begins.

    `entered` and `left` count the base alone. `pairs` holds those across a wing, by the earlier one's side.
    """
    leaving = entering = 0
    while leaving < size:
        latest = segment.start[items[leaving] >> 33] + segment.dt
        while entering < size and segment.start[items[entering] >> 33] <= latest:
            group = _group(segment, items, entering, size)
            _enter(segment, items, window, entering, group)
            entering += group
        group = _group(segment, items, leaving, size)
        _leave(segment, items, window, leaving, group)
        for member in range(group):
            endpoint, link = items[leaving + member] >> 32, items[leaving + member] & _LOW
            if entering > leaving + group + 1 and endpoint >> 1 < segment.firsts:
                label, place = label_of(segment, endpoint), place_of(segment, credits, endpoint)
                if link == _BASE:
                    _credit_base(window, label, place, credits)
                else:
                    _credit_wing(segment, window, link, label, place, credits)
        leaving += group


@helper
def _group(segment: Segment, items: np.ndarray, at: int, end: int) -> int:
    """How many items the group has that begins here."""
    size = 1
    while (
        segment.strict and at + size < end and segment.start[items[at + size] >> 33] == segment.start[items[at] >> 33]
    ):
        size += 1
    return size


@helper
def _item(segment: Segment, item: int) -> tuple[int, int]:
    """Its link and its label."""
    return item & _LOW, label_of(segment, item >> 32)


@helper
def _enter(segment: Segment, items: np.ndarray, window: Window, at: int, size: int) -> None:
    labels = window.present.shape[1]
    for member in range(size):
        link, label = _item(segment, items[at + member])
        if link != _BASE:
            for other in range(labels):
                window.entered_before[link * labels + label, other] += window.entered[other]
                window.pairs[(~link & 1) * labels + other, label] += window.present[link ^ 1, other]
    for member in range(size):
        link, label = _item(segment, items[at + member])
        if link == _BASE:
            window.entered[label] += 1
        else:
            window.present[link, label] += 1
    for member in range(size * segment.strict):
        link, label = _item(segment, items[at + member])
        if link != _BASE:
            note_entered(window, link, label)


@helper
def _leave(segment: Segment, items: np.ndarray, window: Window, at: int, size: int) -> None:
    labels = window.present.shape[1]
    for member in range(size):
        link, label = _item(segment, items[at + member])
        if link != _BASE:
            window.present[link, label] -= 1
    for member in range(size):
        link, label = _item(segment, items[at + member])
        if link != _BASE:
            for other in range(labels):
                window.entered_before[link * labels + label, other] -= window.left[other]
                window.pairs[(link & 1) * labels + label, other] -= window.present[link ^ 1, other]
    for member in range(size):
        link, label = _item(segment, items[at + member])
        if link == _BASE:
            window.left[label] += 1
    for member in range(size * segment.strict):
        link, label = _item(segment, items[at + member])
        if link != _BASE:
            note_left(window, link, label)


@helper
def _credit_base(window: Window, first: int, place: int, credits: Credits) -> None:
    labels = window.present.shape[1]
    for side in range(2):
        for second in range(labels):
            for third in range(labels):
                pairs = window.pairs[side * labels + second, third]
                credit(credits, labels, place, BASE_FIRST + side, first, second, third, pairs)


@helper
def _credit_wing(segment: Segment, window: Window, link: int, first: int, place: int, credits: Credits) -> None:
    labels, side, across = window.present.shape[1], link & 1, link ^ 1
    for wing in range(labels):
        present = window.present[across, wing]
        if labels > 2 and not present:
            continue
        for base in range(labels):
            partners = present * (window.entered[base] - window.left[base]) - tied_pairs(
                segment, window, across, wing, base
            )
            base_first = window.entered_before[across * labels + wing, base] - present * window.left[base]
            credit(credits, labels, place, BASE_BETWEEN + side, first, base, wing, base_first)
            credit(credits, labels, place, BASE_LAST + side, first, wing, base, partners - base_first)
