"""The inputs of a run, and how to read them."""

import re
import time
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import pyarrow as pa

from tmotif_cli.cells import dates
from tmotif_cli.cells.instants import format_instant, parse_instant
from tmotif_cli.cells.times import DAY_NUMBERS
from tmotif_cli.cells.zones import check_zone
from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.events.columns import FILE_NAME
from tmotif_cli.events.layouts import konect_words, layout_of
from tmotif_cli.events.naming import as_in_events
from tmotif_cli.events.nodes import ignored_nodes
from tmotif_cli.formats.finding import find_sources
from tmotif_cli.formats.sources import STANDARD_INPUT, Source
from tmotif_cli.options.conditions import parse_condition
from tmotif_cli.options.reading import Reading
from tmotif_cli.options.spans import TIME_LIMIT
from tmotif_cli.runtime.temporary import Workspace

_MOST_HEADS, _SEARCHED_BYTES = 32, 1 << 20
_FORMATS = "csv tsv tab psv txt dat json jsonl ndjson parquet parq pq arrow arrows feather ipc xlsx xlsm xlsb xls ods"
_SUFFIXES = re.compile(rf"(?i)(?<=.)(\.({'|'.join(_FORMATS.split())}))?(\.(gz|gzip|bz2|xz|zst|zstd|lz4|zip))*$")


@dataclass(frozen=True)
class Inputs:
    """The sources of a run, with the reading options resolved. It has no open file, so it can travel to a worker."""

    sources: list[Source]
    reading: Reading
    """The options, with what the inputs imply, such as `bipartite` from a KONECT header."""
    ignored: pa.Array
    """The nodes of `--ignore-node`, as the events name them."""
    period: tuple[int, int] | None
    origin: int
    skipped_files: int
    """How many files were left out because the layout is known to come with them, and they hold no calls."""
    is_partial: bool = False
    """Whether the sources hold only the first rows of the input."""
    day_order: str | None = None
    """Whether dates have the day or the month first, if other rows than the sources' told."""
    shown: tuple[str, ...] = ()
    """The names of `--show`. Trials do without them."""

    @property
    def files(self) -> list[str]:
        return [source.name for source in self.sources]

    @property
    def instants(self) -> dict[str, str]:
        """What `since` and `until` came to, where they were given."""
        limits = zip(("since", "until"), self.period or ())
        zone = self.reading.timezone
        return {name: format_instant(at, zone) for name, at in limits if getattr(self.reading, name) is not None}


class RowOrder(Enum):
    """How far the rows are in time order, give or take what the reorder buffer puts right."""

    AS_GIVEN = auto()
    EACH_FILE = auto()
    NONE = auto()


@dataclass
class Guesses:
    """What is taken to be so until the input shows otherwise, because it is fastest."""

    integer_ids: bool = True
    order: RowOrder = RowOrder.AS_GIVEN
    skipping_is_harmless: bool = True
    """Whether rows outside `--since` and `--until` can be passed over unread."""
    integer_calls: bool = True
    shown_types: dict[str, pa.DataType] = field(default_factory=dict)
    """Those that the columns of `--show` have in the first file, by role."""


def find_inputs(given: Sequence[Any], reading: Reading, workspace: Workspace) -> Inputs:
    check_zone(reading.timezone)
    if reading.time_format not in (None, "%s", *DAY_NUMBERS):
        dates.pattern_for(reading.time_format or "")
    if reading.phone_region is not None:
        from tmotif_cli.cells.dialling import checked_region

        reading = replace(reading, phone_region=checked_region(reading.phone_region))
    period = _period(reading)
    origin = 0 if reading.time_origin is None else parse_instant(reading.time_origin, reading.timezone, "--time-origin")

    found = find_sources(given, workspace)
    sources = _with_calls(found, reading)
    if _uses_file_names(reading):
        stems = _spelt_as_ids(list(map(_stem, sources)), sources)
        sources = [replace(each, partition=each.partition | {FILE_NAME: stem}) for each, stem in zip(sources, stems)]
    # Of many files only the first are opened for this, unless they are said to be KONECT's. A later one is warned of.
    likely = sources if reading.layout == "konect" else sources[:_MOST_HEADS]
    reading = replace(reading, bipartite=reading.bipartite or any(map(_says_bipartite, likely)))
    ignored = ignored_nodes(reading.ignore_node, workspace)
    ignored = as_in_events(ignored, reading)[0] if len(ignored) else ignored
    return Inputs(sources, reading, ignored, period, origin, len(found) - len(sources))


def _period(reading: Reading) -> tuple[int, int] | None:
    if reading.since is None and reading.until is None:
        return None
    zone, now = reading.timezone, time.time_ns()
    since = -TIME_LIMIT if reading.since is None else parse_instant(reading.since, zone, "--since", now)
    until = TIME_LIMIT + 1 if reading.until is None else parse_instant(reading.until, zone, "--until", now)
    if since >= until:
        raise UsageError(
            f"--until must be later than --since, and {format_instant(until, zone)} is not later than "
            f"{format_instant(since, zone)}; a start at --until itself is left out"
        )
    return since, until


def _base_name(source: Source) -> str:
    return (source.path or source.name).rpartition("/")[2]


def _with_calls(sources: list[Source], reading: Reading) -> list[Source]:
    if not (prefix := layout_of(reading).skipped_files):
        return sources
    kept = [source for source in sources if not _base_name(source).lower().startswith(prefix)]
    if sources and not kept:
        raise TmotifError(f"the inputs are all {prefix}* files, which hold no calls; give the cdr_* files")
    return kept


def _uses_file_names(reading: Reading) -> bool:
    columns = [reading.source, reading.target, reading.event_type, reading.direction, reading.duration]
    columns += [reading.call_id, *(reading.time or "").split(","), *(reading.end or "").split(",")]
    columns += [parse_condition(test).column for test in reading.where]
    return FILE_NAME in columns


def has_name(source: Source) -> bool:
    piped = source.name == STANDARD_INPUT or (source.pipe and source.name.startswith(("/dev/", "/proc/")))
    return source.table is None and not piped


def _stem(source: Source) -> str:
    if not has_name(source):
        raise UsageError(f"{FILE_NAME} stands for the input's name, and {source.name} has none; give files by name")
    return _SUFFIXES.sub("", _base_name(source), count=1).encode(errors="backslashreplace").decode()


def _spelt_as_ids(stems: list[str], sources: list[Source]) -> list[str]:
    """Spell file names as the ids are. macOS keeps an accented letter as two characters, where most logs have one."""
    decomposed = [stem.encode() for stem in stems if not unicodedata.is_normalized("NFC", stem)][:_MOST_HEADS]
    if not decomposed:
        return stems
    for source in sources[:_MOST_HEADS]:
        with source.failures():
            if any(map(source.head(_SEARCHED_BYTES).__contains__, decomposed)):
                return stems
    return [unicodedata.normalize("NFC", stem) for stem in stems]


def _says_bipartite(source: Source) -> bool:
    if source.table is not None or source.name.endswith(".parquet"):
        return False
    with source.failures():
        return konect_words(source.head(64).decode(errors="replace").lstrip())[:1] == ["bip"]
