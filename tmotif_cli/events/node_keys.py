"""Node ids as the integers that kernels work on."""

import numpy as np
import pyarrow as pa

from tmotif_cli.events.batches import text_of
from tmotif_cli.kernels.components import Events
from tmotif_cli.kernels.text import hash_text
from tmotif_cli.runtime.arrays import numbers, scratch


def node_keys(ids: pa.Array, salt: int = 0) -> np.ndarray:
    """Integer ids as they are, and text ids hashed."""
    if ids.type == pa.int64():
        return numbers(ids)
    keys = scratch(len(ids))
    if len(ids):
        hash_text(text_of(ids), salt, keys)
    return keys


def events_of(batch: pa.RecordBatch, salt: int = 0) -> Events:
    nodes = (node_keys(batch[side], salt) for side in ("source", "target"))
    return Events(numbers(batch["start"]), numbers(batch["end"]), *nodes)
