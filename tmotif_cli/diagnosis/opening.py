"""Taking an excerpt of inputs that are not being read, at a cost that does not grow with them."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import dates, values
from tmotif_cli.diagnosis import vocabulary
from tmotif_cli.diagnosis.trial import Bench, Trial
from tmotif_cli.events.excerpt import Excerpt
from tmotif_cli.events.reader import FEWEST_ROWS, hints_for, table_of
from tmotif_cli.formats.raw import RawTable, Recognise, SeveralSheets
from tmotif_cli.formats.sources import Source
from tmotif_cli.options.reading import Reading
from tmotif_cli.runtime.context import Context
from tmotif_cli.runtime.restart import until_done

_MOST_FILES, _MOST_BYTES, _BYTES_TO_OPEN = 4000, 16 << 20, 1 << 18
"""How many files are opened to see their columns, and how much of them may be read for that."""
_BATCHES_FOR_DAY_ORDER = 4


def first_trial(sources: Sequence[Source], reading: Reading, context: Context) -> Trial:
    """A header that the reading does not know is looked for too, since flags that use its names will find it."""
    trial = _bench(sources, reading, context, None, reading).read(reading)
    if trial.error and not trial.bench.excerpt.has_header and not (reading.columns or reading.layout):
        named = _bench(sources, reading, context, _could_be_header, reading).read(reading)
        return named if named.bench.excerpt.has_header and named.error else trial
    return trial


def _could_be_header(cells: list[str]) -> bool:
    names = [vocabulary.words_of(cell) for cell in cells]
    parties = vocabulary.CALLER | vocabulary.CALLEE | vocabulary.NUMBER
    has_roles = any(name & vocabulary.TIME for name in names) and any(name & parties for name in names)
    return len(cells) > 2 and has_roles and not any(cell[:1].isdigit() for cell in cells)


def _bench(
    sources: Sequence[Source], given: Reading, context: Context, recognise: Recognise | None, reading: Reading
) -> Bench:
    hints = hints_for(reading)
    hints = hints._replace(recognise=recognise or hints.recognise, bounded=True)

    def tables() -> Iterator[RawTable | Source]:
        room = _MOST_BYTES
        for source in sources[:_MOST_FILES]:
            if source.size == 0 and len(sources) > 1:
                yield source
            elif table := table_of(source, context.workspace, hints):
                yield table
            if (room := room - min(source.size or 0, _BYTES_TO_OPEN)) < 0:
                return

    def take() -> Bench:
        excerpt = Excerpt(len(sources))
        bench = Bench(excerpt, given, context.resources, reading, partial(_bench, sources, given, context, recognise))
        try:
            for table in tables():
                excerpt.add(table) if isinstance(table, RawTable) else excerpt.add_empty(table)
        except SeveralSheets as error:
            bench.error = error
        unsure = [column for column in bench.columns.values() if column.mostly(dates.SPELLINGS["day first"])]
        if unsure and not excerpt.is_whole and not dates.day_order([unsure[0].cells]):
            excerpt.day_order = dates.day_order(islice(_dates(tables(), unsure[0].name), _BATCHES_FOR_DAY_ORDER))
        return bench

    return until_done(take)


def _dates(tables: Iterator[RawTable | Source], name: str) -> Iterator[pa.Array]:
    for table in tables:
        if isinstance(table, RawTable) and name in table.all_names:
            for pending in table.raw_batches([table.all_names.index(name)], FEWEST_ROWS):
                starts = pc.unique(pc.utf8_slice_codeunits(values.trimmed(pending.parse().columns[0]), 0, 12))
                yield pc.replace_substring_regex(starts, r"(\d),?[ T].*", r"\1")
