"""Watching one attempt at reading, and judging the input as a whole at its end."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from tmotif_cli.cells import values
from tmotif_cli.cells.times import is_count
from tmotif_cli.errors import TmotifError
from tmotif_cli.events.columns import FILE_NAME
from tmotif_cli.events.doubts import Doubt
from tmotif_cli.events.doubts.first_rows import doubts_about
from tmotif_cli.events.doubts.nodes import doubts_about_nodes
from tmotif_cli.events.doubts.overlaps import MOST_DROPPED, doubt_about_overlaps
from tmotif_cli.events.doubts.samples import Samples, runs
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.layouts import layout_of
from tmotif_cli.events.naming import as_in_events
from tmotif_cli.events.rows import File
from tmotif_cli.events.steps.merge import Merger, merge_gap
from tmotif_cli.options.spans import SPAN_UNITS
from tmotif_cli.runtime.arrays import column, numbers
from tmotif_cli.summary import Summary

_NEAR_1970 = 3 * 365 * SPAN_UNITS["d"]
_MOST_FILES = 100
"""How many files' first cells are kept for messages."""


class Watch:
    def __init__(self, inputs: Inputs, summary: Summary) -> None:
        self._inputs, self._reading, self._summary = inputs, inputs.reading, summary
        self.samples = Samples()
        self._ordered, self._position = runs(), 0
        self._first_cells: dict[str, list[pa.Array]] = {}
        self._tested: dict[str, str] = {}
        self._counted_times = False

    def see_file(self, file: File) -> None:
        for doubt in doubts_about(file):
            self._summary.doubt(*doubt)
        self._counted_times |= is_count(file.timing.times)
        self._tested = {role: condition.column for role, condition in file.columns.conditions.items()}
        for role in (*self._tested, *(("direction", "source") if self._reading.direction else ())):
            kept = self._first_cells.setdefault(role, [])
            kept += [values.trimmed(file.sample(role)).cast(pa.string()).unique()][: _MOST_FILES - len(kept)]

    def see_ordered(self, events: pa.RecordBatch) -> None:
        self._ordered.add_numbered(events, self._position)
        self._position += len(events)

    def finish(self) -> None:
        summary, counts = self._summary, self._summary.counts
        unreadable = counts["bad_rows"] - counts["no_calls"] - counts["twice_shown"]
        if self._reading.where and counts["filtered"] and not counts["passed_where"]:
            seen = {name: f"{name!r} has {self._some(role)}" for role, name in self._tested.items()}
            raise TmotifError(f"no row passes --where; column {'; column '.join(seen.values())}")
        if unreadable and not counts["readable"]:
            raise TmotifError("no row could be read; run without --bad-rows skip to see why")
        summary.notes += self._notes()
        for doubt in (*self._about_nodes(), *self._about_rows(), *self._about_times()):
            summary.doubt(*doubt)
        if self._reading.strict:
            summary.refuse_doubts()

    def _some(self, role: str) -> str:
        return values.some_of(pa.concat_arrays(self._first_cells[role]))

    def _notes(self) -> Iterator[str]:
        layout = layout_of(self._reading)
        if count := self._summary.counts["no_calls"]:
            causes = "a withheld or missing number" + (", or an origination time of 0" if layout.zero_time else "")
            yield f"left out as no call, and counted as unreadable: {count:,} with {causes}"
        if count := self._inputs.skipped_files:
            yield f"left out as holding no calls: {count:,} of the files, named {layout.skipped_files}*"

    def _about_nodes(self) -> Iterator[Doubt]:
        if self._reading.trust_ids:
            return
        if sample := self.samples.spread.events():
            yield from doubts_about_nodes(sample, self._reading, self._subscribers())
        if len(self._inputs.ignored) and not self._summary.counts["ignored"]:
            yield Doubt("--ignore-node matched no event; write ids as in the data, or give --trust-ids if they are")

    def _subscribers(self) -> set[str]:
        names = [name for cells in self._first_cells.get("source", ()) for name in cells.to_pylist()]
        if FILE_NAME in (self._reading.source, self._reading.target):
            names += [source.partition[FILE_NAME] for source in self._inputs.sources]
        return set(as_in_events(pa.array(names, pa.string()), self._reading)[0].to_pylist()) if names else set()

    def _about_rows(self) -> Iterator[Doubt]:
        reading, counts, kept = self._reading, self._summary.counts, self._summary.events
        dropped = counts["overlaps_dropped"]
        if reading.overlaps is None and dropped > MOST_DROPPED * (kept + dropped):
            yield doubt_about_overlaps(dropped / (kept + dropped), self._before_overlaps(), reading)
        weighed = any(name.lower() in ("weight", "3", "column 3") for name in self._tested.values())
        if counts["removals"] and not weighed:
            yield Doubt(
                f"rows that remove a link (weight -1) were counted as events, {counts['removals']:,} in all; "
                "leave them out with --where 'weight>0', or keep them with --where 'weight!=0'"
            )
        if reading.incoming and kept and not counts["swapped"]:
            remedy = "if every row is outgoing, leave out --direction and give --source and --target"
            seen = f"the column has {self._some('direction')}"
            yield Doubt(f"--incoming matched no row; {seen}; {remedy}", f"--incoming matched no row; {remedy}")

    def _before_overlaps(self) -> pa.RecordBatch | None:
        # Workers can sample only rows. But where those are out of order, consecutive ones tell little of overlaps.
        if (self._summary.sorted or self._reading.mutual) and (events := self._ordered.events()):
            return events
        if not (events := self.samples.runs.events()):
            return None
        events = events.take(column(np.argsort(numbers(events["start"]), kind="stable")))
        gap = merge_gap(self._reading)
        return events if gap is None else Merger(gap)(events, last=True)[0]

    def _about_times(self) -> Iterator[Doubt]:
        reading, repeated = self._reading, self._summary.counts["repeated_hour"]
        if repeated and not reading.repeated_hour:
            yield Doubt(
                f"{repeated:,} times fall in an hour that clocks repeated; each was taken as the first of the two; "
                "give --repeated-hour first or skip"
            )
        if reading.time_origin is not None and self._summary.inputs and not self._counted_times:
            yield Doubt("the times are dates, and --time-origin moves only numeric times; leave it out")
        if reading.uses_calendar and reading.time_origin is None and self._counted_times:
            sample = self.samples.runs.events()
            if sample and abs(numbers(sample["start"]).min()) < _NEAR_1970:
                yield Doubt(
                    "times start near 1970, so they may count from the start of a study, and the periods of --by be "
                    "wrong; give that start as --time-origin, or --time-origin 0"
                )
