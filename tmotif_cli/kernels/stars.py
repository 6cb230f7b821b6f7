"""Counting, in the window scope, the subgraphs whose events all meet at one node: a sweep over each visit.

Each event, as it leaves the window, is the first of a subgraph with any one or two of those that remain.
A subgraph on a single link is counted at both of its nodes.
"""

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
    Segment,
    Visits,
    Window,
    credit,
    label_of,
    period_of,
)


@kernel
def count_stars(segment: Segment, visits: Visits, window: Window, counts: np.ndarray) -> int:
    """Add a segment's stars of two and three events to `counts`, by sliding a window of Δt over each visit."""
    members = visits.members
    for visit in range(len(visits.degree)):
        entering, end = visits.bounds[visit], visits.bounds[visit + 1]
        for at in range(visits.bounds[visit], end):
            prefetch(segment.start, members[min(at + AHEAD, len(members) - 1)] >> 1)
            endpoint = members[at]
            latest = segment.start[endpoint >> 1] + segment.dt
            while entering < end and segment.start[members[entering] >> 1] <= latest:
                _enter(window, visits.neighbour[entering], label_of(segment, members[entering]))
                entering += 1
            link, label = visits.neighbour[at], label_of(segment, endpoint)
            _leave(window, link, label)
            if entering > at + 1 and endpoint >> 1 < segment.firsts:
                _credit_pairs(window, link, label, period_of(segment, endpoint), counts)
                if entering > at + 2:
                    _credit_triples(window, link, label, period_of(segment, endpoint), counts)
    return 0


@helper
def _enter(window: Window, link: int, label: int) -> None:
    labels = window.present.shape[1]
    for other in range(labels):
        window.entered_before[link * labels + label, other] += window.entered[other]
        window.pairs_on[link * labels + other, label] += window.present[link, other]
        window.pairs[other, label] += window.present[link, other]
    window.present[link, label] += 1
    window.entered[label] += 1


@helper
def _leave(window: Window, link: int, label: int) -> None:
    labels = window.present.shape[1]
    window.present[link, label] -= 1
    for other in range(labels):
        window.entered_before[link * labels + label, other] -= window.left[other]
        window.pairs_on[link * labels + label, other] -= window.present[link, other]
        window.pairs[label, other] -= window.present[link, other]
    window.left[label] += 1


@helper
def _credit_pairs(window: Window, link: int, first: int, period: int, counts: np.ndarray) -> None:
    for second in range(counts.shape[1]):
        here = window.present[link, second]
        credit(counts, period, PAIR, first, second, 0, here)
        credit(counts, period, WEDGE, first, second, 0, window.entered[second] - window.left[second] - here)


@helper
def _credit_triples(window: Window, link: int, first: int, period: int, counts: np.ndarray) -> None:
    labels = counts.shape[1]
    for one in range(labels):
        if labels > 2 and window.entered[one] == window.left[one]:
            continue
        here = window.present[link, one]
        for other in range(labels):
            # Of the pairs of an event `one` on this link and any event `other`, those in each order.
            partners = here * (window.entered[other] - window.left[other] - (one == other))
            other_first = window.entered_before[link * labels + one, other] - here * window.left[other]
            both_here = window.pairs_on[link * labels + one, other]
            both_here_reversed = window.pairs_on[link * labels + other, one]
            credit(counts, period, TRIPLE, first, one, other, both_here)
            credit(counts, period, OTHER_LAST, first, one, other, partners - other_first - both_here)
            credit(counts, period, OTHER_BETWEEN, first, other, one, other_first - both_here_reversed)
            credit(counts, period, OTHER_TWICE, first, one, other, window.pairs[one, other] - both_here)
