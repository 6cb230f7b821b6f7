"""What is seen of the input while it is read, for the diagnosis to judge afterwards."""

import pyarrow as pa

from tmotif_cli.cells import values
from tmotif_cli.cells.times import TextTimes
from tmotif_cli.errors import ReadingError, TmotifError
from tmotif_cli.events.excerpt import Excerpt
from tmotif_cli.events.inputs import Inputs
from tmotif_cli.events.layouts import layout_of
from tmotif_cli.events.rows import File
from tmotif_cli.events.samples import EventSample
from tmotif_cli.formats.raw import RawTable
from tmotif_cli.summary import Doubt, Summary

_MOST_FILES = 100
"""How many files' first cells are kept for messages."""


class Watch:
    """Keeps evidence for the diagnosis: samples of a run, or what a trial on an excerpt decided about each file."""

    def __init__(self, is_trial: bool = False) -> None:
        self._is_trial = is_trial
        self.files: list[File] = []

    def start(self, inputs: Inputs, summary: Summary) -> None:
        """Forget any earlier attempt."""
        self.inputs, self._summary = inputs, summary
        self.excerpt, self.spread, self.files = Excerpt(len(inputs.sources)), EventSample(), []
        self._tested: dict[str, list[pa.Array]] = {}

    def see_table(self, table: RawTable) -> None:
        if table.source.legacy:
            evidence = f"{table.source.name} is not UTF-8 and was read as Windows-1252"
            self._summary.noticed.append(Doubt("encoding", evidence, "give its --encoding"))
        if not self._is_trial:
            self.excerpt.add(table)

    def see_file(self, file: File) -> None:
        self._summary.noticed += [*file.columns.doubts, *file.timing.doubts]
        if self._is_trial:
            self.files.append(file)
        elif isinstance(times := file.timing.times, TextTimes) and times.spelling in ("day first", "month first"):
            self.excerpt.day_order = times.spelling
        for role, condition in file.columns.conditions.items():
            kept = self._tested.setdefault(condition.column, [])
            kept += [values.trimmed(file.sample(role)).cast(pa.string()).unique()][: _MOST_FILES - len(kept)]

    def see_events(self, events: pa.RecordBatch) -> None:
        if not self._is_trial:
            self.spread.add(events)

    def finish(self) -> None:
        """Refuse an input of which no row is left. That `--where` passes none of a partial input proves nothing."""
        counts, layout = self._summary.counts, layout_of(self.inputs.reading)
        if counts["filtered"] and self._tested and not counts["passed_where"] and not self.inputs.is_partial:
            seen = (f"{name!r} has {values.some_of(pa.concat_arrays(cells))}" for name, cells in self._tested.items())
            raise TmotifError(f"no row passes --where; column {'; column '.join(seen)}")
        if counts["bad_rows"] > counts["no_calls"] + counts["twice_shown"] and not counts["readable"]:
            raise ReadingError("no row could be read", "run without --bad-rows skip to see why", about="all")
        if count := counts["no_calls"]:
            causes = "a withheld or missing number" + (", or an origination time of 0" if layout.zero_time else "")
            self._summary.notes.append(f"left out as no call, and counted as unreadable: {count:,} with {causes}")
        if count := self.inputs.skipped_files:
            skipped = f"{count:,} of the files, named {layout.skipped_files}*"
            self._summary.notes.append(f"left out as holding no calls: {skipped}")
