"""Classes, names and labels."""

import re
from itertools import combinations, permutations

import oracle
import pytest
from cases import KINDS
from hypothesis import given, settings
from hypothesis import strategies as st

from tmotif_cli.errors import UsageError
from tmotif_cli.motifs.classes import Kind, classify
from tmotif_cli.motifs.codes import code_of, format_code, parse_code
from tmotif_cli.motifs.labels import event_labels
from tmotif_cli.motifs.typed import Motif, format_event_types, format_node_types, reversal, with_types


def as_subgraph(code):
    return [oracle.Event(time, *link) for time, link in enumerate(code)]


def connected(code):
    return len(oracle.components(as_subgraph(code), range(len(code)), 99)) == 1


def all_codes(size):
    codes = {()}
    for _ in range(size):
        codes = {code_of([*code, link]) for code in codes for link in permutations(range(size + 1), 2)}
    return sorted(filter(connected, codes))


@st.composite
def codes(draw, most):
    links = [(0, 1)]
    for _ in range(draw(st.integers(0, most - 1))):
        nodes = 1 + max(map(max, links))
        known = draw(st.integers(0, nodes - 1))
        other = draw(st.integers(0, nodes).filter(lambda node, known=known: node != known))
        links.append((known, other) if draw(st.booleans()) else (other, known))
    return code_of(draw(st.permutations(links)))


def kind_of(options):
    return Kind(options["order"], not options["undirected"])


@pytest.mark.parametrize(
    ("kind", "classes"),
    list(zip(KINDS, [(1, 6, 68, 1240), (1, 6, 60, 829), (1, 6, 41, 406), (1, 2, 9, 78), (1, 2, 9, 55)])),
)
def test_numbers_of_classes(kind, classes):
    names = [{classify(code, kind_of(kind))[0].name for code in all_codes(size)} for size in range(1, 5)]
    assert tuple(map(len, names)) == classes


def test_there_are_32272_five_event_motifs():
    assert len(all_codes(5)) == 32272


@settings(max_examples=150)
@given(codes(5), st.sampled_from(KINDS))
def test_a_class_is_named_by_its_smallest_code(code, kind):
    assert format_code(classify(code, kind_of(kind))[0].name) == oracle.name(as_subgraph(code), **kind)[0][0]


@pytest.mark.parametrize(("order", "labels"), [("flow", "1 2a 2b"), ("directed-flow", "1a 1b 2a")])
def test_known_labels(order, labels):
    assert " ".join(event_labels(parse_code("AB-AC-BD"), Kind(order))) == labels


@settings(max_examples=400)
@given(codes(8), st.sampled_from(("flow", "directed-flow")))
def test_labels_give_exactly_the_partial_order(code, order):
    events = as_subgraph(code)
    before = {(i, j) for i, j in combinations(range(len(code)), 2) if oracle.order_matters(events[i], events[j], order)}
    for _ in code:
        before |= {(i, k) for i, j in before for other, k in before if other == j}
    labels = [re.fullmatch(r"(\d+)(\D*)", label) for label in event_labels(code, Kind(order))]
    by_label = {
        (i, j)
        for i, j in permutations(range(len(code)), 2)
        if int(labels[i][1]) < int(labels[j][1]) and set(labels[i][2]) <= set(labels[j][2])
    }
    assert by_label == before


def test_reversal():
    assert format_code(reversal(Motif(parse_code("AB-BC-CA")), Kind()).code) == "AB-CA-BC"
    typed = Motif(parse_code("AB-BC"), ("x", "y", "z"), ("call", "sms"))
    assert reversal(typed, Kind()) == Motif(parse_code("AB-CA"), ("y", "z", "x"), ("sms", "call"))


@given(st.lists(st.text("a|\\:1B"), min_size=3, max_size=3))
def test_types_read_back_whatever_they_hold(labels):
    code = parse_code("AB")
    motif = with_types(code, format_node_types(labels[:2]), format_event_types(labels[2:]))
    assert motif == Motif(code, tuple(labels[:2]), (labels[2],))


@pytest.mark.parametrize("name", ["", "A", "AA", "AB-CD", "AB--BC", "A1", "AB-BC-"])
def test_bad_names(name):
    with pytest.raises(UsageError, match="not a motif"):
        parse_code(name)
