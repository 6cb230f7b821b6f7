"""Counting, in the window scope, the subgraphs whose events all meet at one node: a sweep over each visit.

Each event, as it leaves the window, is the first of a subgraph with any one or two of those that remain.
A subgraph on a single link is counted at both of its nodes.
"""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import helper, prefetch
from tmotif_cli.kernels.visits import (
    AHEAD,
    OTHER_BETWEEN,
    OTHER_LAST,
    OTHER_TWICE,
    PAIR,
    TRIPLE,
    WEDGE,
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


class OpenPairs(NamedTuple):
    """Running counts of the pairs of events on one link that lie within Δt, one on each side of the present."""

    ahead: np.ndarray
    behind: np.ndarray
    """By link and label: the events within Δt."""
    pairs_on: np.ndarray
    pairs: np.ndarray
    """As in `Window`."""


@kernel
def count_stars(segment: Segment, visits: Visits, window: Window, credits: Credits) -> int:
    """Credit a segment's stars of two and three events to their first, by sliding a window of Δt over each visit."""
    members = visits.members
    for visit in range(len(visits.degree)):
        leaving = entering = visits.bounds[visit]
        end = visits.bounds[visit + 1]
        while leaving < end:
            prefetch(segment.start, members[min(leaving + AHEAD, len(members) - 1)] >> 1)
            latest = segment.start[members[leaving] >> 1] + segment.dt
            while entering < end and segment.start[members[entering] >> 1] <= latest:
                size = _group(segment, visits, entering, end)
                _enter(segment, visits, window, entering, size)
                entering += size
            size = _group(segment, visits, leaving, end)
            _leave(segment, visits, window, leaving, size)
            for member in range(size):
                endpoint = members[leaving + member]
                if entering > leaving + size and endpoint >> 1 < segment.firsts:
                    link, label = visits.neighbour[leaving + member], label_of(segment, endpoint)
                    _credit_pairs(window, link, label, place_of(segment, credits, endpoint), credits)
                    if entering > leaving + size + 1:
                        _credit_triples(segment, window, link, label, place_of(segment, credits, endpoint), credits)
            leaving += size
    return 0


@helper
def _group(segment: Segment, visits: Visits, at: int, end: int) -> int:
    """How many members the group has that begins here."""
    size, start = 1, segment.start[visits.members[at] >> 1]
    while segment.strict and at + size < end and segment.start[visits.members[at + size] >> 1] == start:
        size += 1
    return size


@helper
def _member(segment: Segment, visits: Visits, at: int) -> tuple[int, int]:
    """Its link and its label."""
    return visits.neighbour[at], label_of(segment, visits.members[at])


@helper
def _enter(segment: Segment, visits: Visits, window: Window, at: int, size: int) -> None:
    labels = window.present.shape[1]
    for member in range(size):
        link, label = _member(segment, visits, at + member)
        for other in range(labels):
            window.entered_before[link * labels + label, other] += window.entered[other]
            window.pairs_on[link * labels + other, label] += window.present[link, other]
            window.pairs[other, label] += window.present[link, other]
    for member in range(size):
        link, label = _member(segment, visits, at + member)
        window.present[link, label] += 1
        window.entered[label] += 1
    for member in range(size * segment.strict):
        link, label = _member(segment, visits, at + member)
        note_entered(window, link, label)


@helper
def _leave(segment: Segment, visits: Visits, window: Window, at: int, size: int) -> None:
    labels = window.present.shape[1]
    for member in range(size):
        link, label = _member(segment, visits, at + member)
        window.present[link, label] -= 1
    for member in range(size):
        link, label = _member(segment, visits, at + member)
        for other in range(labels):
            window.entered_before[link * labels + label, other] -= window.left[other]
            window.pairs_on[link * labels + label, other] -= window.present[link, other]
            window.pairs[label, other] -= window.present[link, other]
    for member in range(size):
        window.left[label_of(segment, visits.members[at + member])] += 1
    for member in range(size * segment.strict):
        link, label = _member(segment, visits, at + member)
        note_left(window, link, label)


@helper
def _credit_pairs(window: Window, link: int, first: int, place: int, credits: Credits) -> None:
    labels = window.present.shape[1]
    for second in range(labels):
        here = window.present[link, second]
        credit(credits, labels, place, PAIR, first, second, 0, here)
        credit(credits, labels, place, WEDGE, first, second, 0, window.entered[second] - window.left[second] - here)


@helper
def _credit_triples(segment: Segment, window: Window, link: int, first: int, place: int, credits: Credits) -> None:
    labels = window.present.shape[1]
    for one in range(labels):
        if labels > 2 and window.entered[one] == window.left[one]:
            continue
        here = window.present[link, one]
        for other in range(labels):
            # Of the pairs of an event `one` on this link and any event `other`, those in each order.
            same_group = tied_pairs(segment, window, link, one, other) if segment.strict else here * (one == other)
            partners = here * (window.entered[other] - window.left[other]) - same_group
            other_first = window.entered_before[link * labels + one, other] - here * window.left[other]
            both_here = window.pairs_on[link * labels + one, other]
            both_here_reversed = window.pairs_on[link * labels + other, one]
            credit(credits, labels, place, TRIPLE, first, one, other, both_here)
            credit(credits, labels, place, OTHER_LAST, first, one, other, partners - other_first - both_here)
            credit(credits, labels, place, OTHER_BETWEEN, first, other, one, other_first - both_here_reversed)
            credit(credits, labels, place, OTHER_TWICE, first, one, other, window.pairs[one, other] - both_here)


@kernel
def count_middles(segment: Segment, visits: Visits, around: OpenPairs, credits: Credits) -> int:
    """Credit each event with the pairs on another link that it lies between, as in AB-AC-AB.

    A pair opens after the group of its first event, and closes before that of its second.
    """
    members, labels = visits.members, around.ahead.shape[1]
    for visit in range(len(visits.degree)):
        at = entering = oldest = visits.bounds[visit]
        end = visits.bounds[visit + 1] if visits.degree[visit] > 1 else at
        while at < end:
            now, stop = segment.start[members[at] >> 1], at + _group(segment, visits, at, end)
            while entering < end and segment.start[members[entering] >> 1] <= now + segment.dt:
                around.ahead[_member(segment, visits, entering)] += 1
                entering += 1
            while segment.start[members[oldest] >> 1] < now - segment.dt:
                around.behind[_member(segment, visits, oldest)] -= 1
                oldest += 1
            for member in range(at, stop):
                link, label = _member(segment, visits, member)
                around.ahead[link, label] -= 1
                for other in range(labels):
                    around.pairs_on[link * labels + other, label] -= around.behind[link, other]
                    around.pairs[other, label] -= around.behind[link, other]
            for member in range(at, stop):
                link, label = _member(segment, visits, member)
                for first in range(labels):
                    for last in range(labels):
                        elsewhere = around.pairs[first, last] - around.pairs_on[link * labels + first, last]
                        credit(credits, labels, members[member], OTHER_BETWEEN, first, label, last, elsewhere)
            for member in range(at, stop):
                link, label = _member(segment, visits, member)
                around.behind[link, label] += 1
                for other in range(labels):
                    around.pairs_on[link * labels + label, other] += around.ahead[link, other]
                    around.pairs[label, other] += around.ahead[link, other]
            at = stop
        for member in range(oldest, end):
            around.behind[_member(segment, visits, member)] -= 1
    return 0
