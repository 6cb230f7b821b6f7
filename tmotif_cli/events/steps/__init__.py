"""The steps of preparation that look at more than one row. Each turns a stream of batches into another."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pyarrow as pa

from tmotif_cli.events.inputs import Guesses, Inputs
from tmotif_cli.runtime.context import Context

Batches = Iterator[pa.RecordBatch]


class Preparation(NamedTuple):
    inputs: Inputs
    guesses: Guesses
    context: Context


Step = Callable[[Batches, Preparation], Batches]
"""A step that is not asked for passes the batches on. One that leaves events out counts and rejects them."""
