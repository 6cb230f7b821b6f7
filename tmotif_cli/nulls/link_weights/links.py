"""The links of the prepared events."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.events.prepared import Prepared
from tmotif_cli.nulls.numbering import number_rows, number_types
from tmotif_cli.nulls.parties import number_nodes


class Links(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    kind: np.ndarray
    """Links of one kind have the same event type and the same weight, or bin of weights."""
    event_types: np.ndarray
    """For each kind, the position of its event type in `labels`."""
    labels: list[str]
    """Empty if events have no types."""
    ids: pa.Array
    """Of the nodes."""


def find_links(prepared: Prepared, typed: bool, bins: str) -> tuple[Links, np.ndarray]:
    """The links, and the link of each event."""
    pairs, ids = number_nodes(prepared, needs_ids=True)
    types = number_types(prepared) if typed else None
    link, firsts = number_rows([pairs[:, 0], pairs[:, 1], *([types.codes] if types else [])])
    weight = np.bincount(link, minlength=len(firsts))
    event_type = types.codes[firsts] if types else np.zeros(len(firsts), np.uint8)
    bit_length = np.frexp(weight)[1]
    kind, examples = number_rows([bit_length if bins == "log2" else weight, event_type])
    labels = types.labels.to_pylist() if types else []
    return Links(pairs[firsts, 0], pairs[firsts, 1], weight, kind, event_type[examples], labels, ids), link
