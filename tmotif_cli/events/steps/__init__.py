"""The steps of preparation that look at more than one row. `stream.STEPS` lists them in order."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import ClassVar, NamedTuple

import numpy as np
import pyarrow as pa

from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.rejects import rejected_events
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import pick
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.spill import Spool

Batches = Iterator[pa.RecordBatch]


class Ledger(NamedTuple):
    """Where steps account for the events that they leave out."""

    counts: Counter[str]
    rejects: Spool | None = None

    def note(
        self, reason: str, events: pa.RecordBatch, left_out: np.ndarray, others: Callable[[], pa.Array] | None = None
    ) -> None:
        """Count the events of a mask under a reason of `LEFT_OUT`. `others` gives the rows that they yielded to."""
        self.counts[reason] += int(np.count_nonzero(left_out))
        if self.rejects and left_out.any():
            self.rejects.add(rejected_events(pick(events, left_out), reason, others and others()))


class Step(ABC):
    """Takes the events in order of start, a batch at a time, and gives out those that are final."""

    option: ClassVar[str]
    """The option of `Reading` that asks for it."""
    one_machine_only: ClassVar[bool] = True
    """Whether the step is refused on Dask. If not, it must be small when pickled, since it moves between workers."""

    @classmethod
    def is_asked_for(cls, reading: Reading) -> bool:
        return bool(getattr(reading, cls.option))

    @abstractmethod
    def __init__(self, inputs: Inputs, context: Context) -> None: ...

    @abstractmethod
    def add(self, events: pa.RecordBatch, ledger: Ledger) -> Iterable[pa.RecordBatch]:
        """Take the next batch, which is never empty."""

    def finish(self, ledger: Ledger) -> Iterable[pa.RecordBatch]:
        """Give out the events that were kept back."""
        return ()


def through(step: Step, batches: Iterable[pa.RecordBatch], ledger: Ledger) -> Batches:
    """Run a step on this machine."""
    for events in batches:
        yield from filter(len, step.add(events, ledger))
    yield from filter(len, step.finish(ledger))
