"""Reading the inputs as one stream of prepared events: decoded, put in order, and passed through the steps.

That stream is all that an analysis sees of them.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple, TypeVar

import pyarrow as pa

from tmotif_cli.events import rejects
from tmotif_cli.events.excerpt import HeldSource
from tmotif_cli.events.inputs import Guesses, Inputs
from tmotif_cli.events.naming import renames
from tmotif_cli.events.reader import Reader
from tmotif_cli.events.steps import Ledger, Step, through
from tmotif_cli.events.steps.calls import JoinCalls
from tmotif_cli.events.steps.merge import MergeRows
from tmotif_cli.events.steps.mutual import KeepMutual
from tmotif_cli.events.steps.order import put_in_order
from tmotif_cli.events.steps.overlaps import SettleOverlaps
from tmotif_cli.events.watch import Watch
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.arrays import empty, rebatch
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.restart import start_over, until_done
from tmotif_cli.summary import Summary

Result = TypeVar("Result")

STEPS: tuple[type[Step], ...] = (JoinCalls, KeepMutual, MergeRows)
"""What is done to the events once they are in order, and before `SettleOverlaps`. Both runners read this."""


def steps_for(reading: Reading) -> list[type[Step]]:
    return [step for step in STEPS if step.is_asked_for(reading)]


class Needs(NamedTuple):
    """What an analysis needs of the events. Needing less is faster."""

    no_overlaps: bool = True
    """Whether overlaps must be settled already. If not, the analysis sees to `--overlaps` itself."""
    ids: bool = True
    """Whether ids are shown or looked up. If not, they need only tell the nodes apart."""
    writing: bool = False
    """Whether the events are written out again."""


@dataclass(frozen=True)
class EventStream:
    schema: pa.Schema
    batches: Iterator[pa.RecordBatch]
    """The events in order of start. No batch is empty, or much larger than the chunk size."""
    shown: dict[str, pa.DataType] = field(default_factory=dict)
    """The columns of `--show`, which the batches have beyond the `schema`, with their types once unpacked."""


def read_events(
    inputs: Inputs, needs: Needs, context: Context, use: Callable[[EventStream], Result], watch: Watch
) -> Result:
    """Give the prepared events to `use`, which must read them all. It is called again if a guess proves wrong."""

    def attempt(reader: Reader, guesses: Guesses) -> Result:
        size, ledger = context.resources.chunk_size, Ledger(context.summary.counts, context.rejects)
        batches, steps = put_in_order(reader, guesses, context), steps_for(inputs.reading)
        if needs.no_overlaps and SettleOverlaps.is_asked_for(inputs.reading):
            steps.append(SettleOverlaps)
        for step in steps:
            batches = through(step(inputs, context), rebatch(batches, size), ledger)
        batches = _started(rebatch(batches, size))  # The first batch decides the type of the ids.
        result = use(EventStream(reader.schema, batches, reader.shown))
        if needs.writing and reader.leaves_out_types:
            context.summary.notes.append("the column 'type' was left out; --event-type type keeps it")
        return result

    return with_reader(inputs, context, attempt, watch, needs.ids)


def _started(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    first = list(islice(batches, 1))
    return chain((first.pop() for _ in range(len(first))), batches)


def with_reader(
    inputs: Inputs, context: Context, attempt: Callable[[Reader, Guesses], Result], watch: Watch, ids: bool
) -> Result:
    """Call `attempt` with a new reader and a reset summary until no guess proves wrong. `ids` is as in `Needs`."""
    # A renamed node can be an integer only in code, which is of no use to whoever shows it or looks it up.
    spelled_out = renames(inputs.reading) and bool(ids or context.rejects or len(inputs.ignored))
    guesses, before = Guesses(integer_ids=not spelled_out), deepcopy(context.summary)

    def afresh() -> Result:
        context.summary.go_back_to(before)
        if context.rejects:
            context.rejects = context.spool()
            context.rejects.add(empty(rejects.SCHEMA))
        watch.start(inputs, context.summary)
        result = attempt(Reader(inputs, guesses, context, watch), guesses)
        _check_files(inputs, context.summary)
        counts = context.summary.counts
        # The error for a `--where` that no row passes is about all rows.
        if counts["skipped"] and inputs.reading.where and not counts["passed_where"]:
            guesses.skipping_is_harmless = False
            start_over()
        watch.finish()
        return result

    return until_done(afresh)


def _check_files(inputs: Inputs, summary: Summary) -> None:
    files = (source.archive or source for source in inputs.sources if not isinstance(source, HeldSource))
    stored = {file.name: file for file in files}.values()
    for source in stored:
        source.check_stored_size()
    grown = {source.name: source.snapshot for source in stored if source.snapshot and source.snapshot.grew}
    if any(snapshot.gave_open_line for snapshot in grown.values()):  # That line was not whole after all.
        for snapshot in grown.values():
            snapshot.gave_open_line = False
        start_over()
    if dead := [source.name for source in stored if source.may_be_dead]:
        what = "may have been replaced or deleted in a Delta, Iceberg or Hudi table; give the table's folder instead"
        summary.warn(f"{len(dead):,} of the files, such as {dead[0]}, {what}", f"some files {what}")
    what = "grew while it was read; only the rows that were whole when it was opened were counted"
    for name in grown:
        summary.warn(f"{name} {what}", f"a file {what}")
