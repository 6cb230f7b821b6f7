"""Reading an excerpt in one way. It goes through the same steps as the whole input would."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.diagnosis.findings import Flags, with_flags
from tmotif_cli.diagnosis.measures import Calls
from tmotif_cli.diagnosis.survey import Column, Key, columns_of, key_at
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.decoder import event_schema
from tmotif_cli.events.excerpt import Excerpt
from tmotif_cli.events.inputs import find_inputs
from tmotif_cli.events.naming import spelled, without_side
from tmotif_cli.events.rows import File
from tmotif_cli.events.steps.overlaps import OverlapFinder
from tmotif_cli.events.stream import EventStream, Needs, read_events
from tmotif_cli.events.watch import Watch
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.resources import Resources
from tmotif_cli.runtime.arrays import concatenate, empty, numbers, pick
from tmotif_cli.runtime.context import Context
from tmotif_cli.summary import Summary


class Ids(NamedTuple):
    """The parties of some events, and the distinct nodes with their numbers of events."""

    named: list[pa.Array]
    nodes: pa.Array
    counts: np.ndarray
    parties: list[pa.Array]
    bare: pa.Array
    """These two are `named` and `nodes` without the sides that `--bipartite` adds."""


class Bench:
    """An excerpt, and the trials that were made on it."""

    def __init__(
        self,
        excerpt: Excerpt,
        given: Reading,
        resources: Resources,
        opened_as: Reading | None = None,
        reopen: Callable[[Reading], "Bench"] | None = None,
    ) -> None:
        """`reopen` takes another excerpt, for a reading that opens the files in another way."""
        self.excerpt, self.given = excerpt, given
        self.error: TmotifError | None = None
        """Why the files could not be opened, if so."""
        self._resources = Resources(jobs=1, temp_dir=resources.temp_dir)
        self._opened_as, self._reopen = opened_as or given, reopen
        self._trials: dict[Reading, Trial] = {}
        self._read: dict[Reading, Trial] = {}

    @cached_property
    def columns(self) -> dict[Key, Column]:
        return columns_of(self.excerpt.files)

    def read(self, reading: Reading) -> "Trial":
        """Without the steps that only choose among the events, which could leave the signs nothing to look at."""
        whole = replace(reading, since=None, until=None, mutual=False)
        if reading not in self._read:
            self._read[reading] = replace(self.read_as_given(whole), reading=reading)
        return self._read[reading]

    def read_as_given(self, reading: Reading) -> "Trial":
        reading = replace(reading, strict=False)
        if reading not in self._trials:
            self._trials[reading] = self._try(reading)
        return self._trials[reading]

    def _try(self, reading: Reading) -> "Trial":
        def gather(stream: EventStream) -> pa.RecordBatch:
            return concatenate([empty(stream.schema), *stream.batches])

        if self._reopen and (reading.sheet, reading.delimiter) != (self._opened_as.sheet, self._opened_as.delimiter):
            return self._reopen(reading).read_as_given(reading)
        if self.error:
            return Trial(self, reading, Summary(), [], error=self.error)
        watch = Watch(is_trial=True)
        with Context(self._resources) as context:
            try:
                inputs = find_inputs(self.excerpt.sources, reading, context.workspace)
                inputs = replace(inputs, is_partial=not self.excerpt.is_whole, day_order=self.excerpt.day_order)
                events = read_events(inputs, Needs(no_overlaps=False, ids=False), context, gather, watch)
            except TmotifError as error:
                return Trial(self, reading, context.summary, watch.files, error=error)
        return Trial(self, reading, context.summary, watch.files, events)


@dataclass(frozen=True)
class Trial:
    bench: Bench
    reading: Reading
    summary: Summary
    files: list[File]
    """What was decided about each, as far as the reading got."""
    events: pa.RecordBatch = field(default_factory=lambda: empty(event_schema(False, False)))
    """In order, and with any overlaps."""
    error: TmotifError | None = None
    run: Watch | None = None
    """If the whole input was read in this way: what was seen of it. The summary is then that run's."""

    def retried(self, flags: Flags) -> "Trial":
        try:
            return self.bench.read(with_flags(self.reading, flags))
        except TmotifError as error:
            return Trial(self.bench, self.reading, Summary(), [], error=error)

    def as_written(self) -> "Trial":
        """With an event for each row, and its parties in the row's order."""
        return self.retried(dict.fromkeys(("direction", "incoming", "call_id", "merge")))

    @property
    def counts(self) -> Counter[str]:
        return self.summary.counts

    @cached_property
    def file(self) -> File:
        """The one that stands for all: the largest."""
        return max(self.files, key=lambda file: len(file.sample("time")))

    @property
    def is_bipartite(self) -> bool:
        """A file's header can say so too."""
        return self.reading.bipartite or any(file.reading.bipartite for file in self.files[:1])

    def column(self, role: str) -> Column | None:
        """None too if the role is filled by a file's name or folder."""
        at = self.file.columns.positions.get(role)
        return None if at is None else self.bench.columns.get(key_at(self.file.table.all_names, at))

    def other_columns(self, *roles: str) -> list[Column]:
        """The columns with values that have none of these roles, or by default no role but that of a `--where`."""
        used = {
            key_at(file.table.all_names, at)
            for file in self.files
            for role, at in file.columns.positions.items()
            if (role in roles if roles else role not in file.columns.conditions)
        }
        return [column for key, column in self.bench.columns.items() if key not in used and column.count]

    @cached_property
    def _numbered(self) -> pa.DictionaryArray:
        return pc.dictionary_encode(pa.concat_arrays([self.events["source"], self.events["target"]]))

    @cached_property
    def ids(self) -> Ids:
        """From all over the input if it was read, and else from the excerpt."""
        events = (self.run and self.run.spread.events()) or self.events
        named = [self.spelled(events[role]) for role in ("source", "target")]
        tally = pc.value_counts(pa.concat_arrays(named))
        nodes, counts = tally.field("values"), numbers(tally.field("counts"))
        if not self.is_bipartite:
            return Ids(named, nodes, counts, named, nodes)
        return Ids(named, nodes, counts, list(map(without_side, named)), pc.unique(without_side(nodes)))

    def node(self, number: int) -> str:
        return str(self.spelled(self._numbered.dictionary[number : number + 1])[0].as_py())

    def spelled(self, nodes: pa.Array) -> pa.Array:
        return spelled(nodes, replace(self.reading, bipartite=self.is_bipartite))

    @cached_property
    def calls(self) -> Calls:
        source, target = numbers(self._numbered.indices).astype(np.int64).reshape(2, -1)
        start, end, keys = (numbers(self.events[name]) for name in ("start", "end", "row"))
        return Calls(start, end, source, target, self.bench.excerpt.places(keys))

    @cached_property
    def overlapping(self) -> np.ndarray:
        """The mask of the events that `--overlaps` drops."""
        if self.reading.overlap_policy == "keep" or not len(self.events):
            return np.zeros(len(self.events), bool)
        return OverlapFinder()(self.events).is_dropped

    def named_links(self, directed: bool) -> list[tuple[str, ...]]:
        """The parties of each event that is kept."""
        kept = pick(self.events, ~self.overlapping)
        links = zip(*(map(str, self.spelled(kept[role]).to_pylist()) for role in ("source", "target")))
        return [tuple(link if directed else sorted(link)) for link in links]
