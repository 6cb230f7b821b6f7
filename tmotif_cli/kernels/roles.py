"""Counting how often each node has each label, where a label stands for a role in a motif."""

from typing import NamedTuple

import numpy as np

from tmotif_cli.compiler.calls import kernel
from tmotif_cli.compiler.intrinsics import local, prefetch
from tmotif_cli.kernels.components import LOOKAHEAD


class Labelled(NamedTuple):
    node: np.ndarray
    label: np.ndarray


@kernel
def number_nodes(previous: np.ndarray, number: np.ndarray, first: np.ndarray) -> int:
    """Give each endpoint the `number` of its node, by its predecessors, and list the `first` endpoint of each node."""
    count = 0
    for endpoint in range(len(previous)):
        number[endpoint], first[count] = count, endpoint
        is_new = previous[endpoint] < 0
        number[endpoint] = number[previous[endpoint] + (endpoint + 1) * is_new]
        count += is_new
    return count


@kernel
def list_labels(sets: np.ndarray, spelling: np.ndarray, label_at: np.ndarray, number: np.ndarray, out: Labelled) -> int:
    """List the nodes of each set of events with their labels. `out` needs a row to spare.

    `label_at` has a row for each spelling, with a label for one endpoint at each node and -1 for the others.
    """
    count = 0
    for row in range(len(sets)):
        for member in range(sets.shape[1]):
            for side in range(2):
                label = label_at[spelling[row], 2 * member + side]
                out.node[count], out.label[count] = number[2 * sets[row, member] + side], label
                count += label >= 0
    return count


@kernel
def list_roles(
    sets: np.ndarray, weights: np.ndarray, keys: np.ndarray, node: np.ndarray, out: np.ndarray, amounts: np.ndarray
) -> int:
    """List rows of (node, letter, key) with their amounts, and return how many. `sets` is flat.

    Sets that follow each other mostly differ in one node, so those of the set before gain, and get no new row.
    """
    lettered, latest = local(), local()
    count = 0
    size = len(sets) // len(keys)
    for row in range(len(keys)):
        is_alike, letters = row > 0, 0
        for column in range(keys.shape[1]):
            is_alike = is_alike and keys[row, column] == keys[row - 1, column]
        for at in range(2 * size):
            lettered[letters], found = node[2 * sets[row * size + (at >> 1)] + (at & 1)], 0
            while lettered[found] != lettered[letters]:
                found += 1
            letters += found == letters
        for letter in range(letters):
            if not (is_alike and out[latest[letter], 0] == lettered[letter]):
                out[count, 0], out[count, 1], amounts[count], latest[letter] = lettered[letter], letter, 0, count
                for column in range(keys.shape[1]):
                    out[count, 2 + column] = keys[row, column]
                count += 1
            amounts[latest[letter]] += weights[row]
    return count


@kernel
def count_by_node(
    rows: Labelled, offsets: np.ndarray, grouped: np.ndarray, place: np.ndarray, counts: np.ndarray
) -> int:
    """Replace the rows by the distinct ones, and count each. The labels are grouped by a counting sort of the nodes.

    The other arrays are scratch: `offsets` for each node, `grouped` for each row, and `place` for each label.
    """
    offsets[:], place[:] = 0, -1
    for row in range(len(grouped)):
        offsets[rows.node[row]] += 1
    begin = count = 0
    for node in range(len(offsets)):
        offsets[node], begin = begin, begin + offsets[node]
    for row in range(len(grouped)):
        prefetch(grouped, offsets[rows.node[min(row + LOOKAHEAD, len(grouped) - 1)]])
        grouped[offsets[rows.node[row]]] = rows.label[row]
        offsets[rows.node[row]] += 1
    begin = 0
    for node in range(len(offsets)):
        first = count
        for at in range(begin, offsets[node]):
            label = grouped[at]
            rows.node[count], rows.label[count], counts[count] = node, label, 0
            is_new = place[label] < first
            place[label] += (count - place[label]) * is_new
            counts[place[label]] += 1
            count += is_new
        begin = offsets[node]
    return count
