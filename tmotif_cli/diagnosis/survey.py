"""The columns of an excerpt, and what kind of values each holds."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import dates, ids, values
from tmotif_cli.cells.durations import DurationParser
from tmotif_cli.diagnosis import vocabulary
from tmotif_cli.events.excerpt import FirstRows
from tmotif_cli.options.spans import SECOND
from tmotif_cli.runtime.arrays import column, flags, matches, numbers

Key = tuple[str, int]
"""A column's name, and how many before it have that name."""

_GLANCE, _LONGEST_MATCHED = 200, 200
_MOST_LABELS = 32
_NUMBER = r"^-?\d+([.,]\d+)?$"
_CLOCK = r"(?i)^\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?( ?[a-z]{1,4}|[+-][\d:]+)?$"
_MONTH = r"[A-Za-z\xc0-\u04ff]{3,9}"
"""In Latin, Greek or Cyrillic letters."""
_DATE = (
    rf"\d{{1,4}}[-/.年] ?\d\d?[-/.月] ?\d{{1,4}}日?|\d\d?(st|nd|rd|th)?[-/. ]*{_MONTH}[-/., ]*\d{{2,4}}"
    rf"|{_MONTH}[-/. ]+\d\d?(st|nd|rd|th)?[-/., ]+\d{{2,4}}"
)
_PACKED_DATE = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d"
_EPOCH_SECONDS = (6.3e8, 2.2e9)
"""From 1990 to 2039."""
DAY_NUMBERS = {"matlab": (690_000, 770_000), "excel": (32_000, 55_000)}
"""Where those of our time lie, for each such `--time-format`."""


def key_at(names: Sequence[str], at: int) -> Key:
    return names[at], names[:at].count(names[at])


class Column:
    """One column of all the excerpt's files. Its cells are empty for a file that lacks it."""

    def __init__(self, key: Key, at: int, home: FirstRows, files: Sequence[FirstRows]) -> None:
        self.key, self.name, self.at, self._files = key, key[0], at, files
        self.type = home.columns[at].type
        self.is_named = home.has_header and bool(self.name.strip()) and home.all_names.count(self.name) == 1
        self.words = vocabulary.words_of(self.name) if home.has_header else frozenset[str]()

    def __str__(self) -> str:
        return f"column {self.name!r}" if self.is_named else f"column {self.at + 1}"

    @property
    def ref(self) -> str:
        """What a flag calls it."""
        return self.name if self.is_named else str(self.at + 1)

    @cached_property
    def cells(self) -> pa.Array:
        """As trimmed text."""
        return pa.concat_arrays([self._cells_in(file) for file in self._files])

    def _cells_in(self, file: FirstRows) -> pa.Array:
        found = [at for at, name in enumerate(file.all_names) if name == self.name][self.key[1] :]
        try:
            if found and len(file.rows):
                return values.trimmed(ids.plain(file.columns[found[0]])).cast(pa.string())
        except pa.ArrowException:
            pass  # Such as a struct, which is no text.
        return pa.repeat("", len(file.rows))

    @cached_property
    def _encoded(self) -> pa.DictionaryArray:
        return pc.dictionary_encode(self.cells)

    @cached_property
    def filled(self) -> np.ndarray:
        return ~flags(pc.is_in(self.cells, pa.array(["", "\\N", "-", "NULL", "null", "NA", "nan"])))

    @cached_property
    def codes(self) -> np.ndarray:
        """A number for each distinct value, and -1 for an empty cell."""
        return np.where(self.filled, numbers(self._encoded.indices), -1)

    @cached_property
    def tally(self) -> np.ndarray:
        return np.bincount(self.codes[self.filled], minlength=1)

    @property
    def distinct(self) -> int:
        return int(np.count_nonzero(self.tally))

    @property
    def count(self) -> int:
        return int(self.tally.sum())

    @property
    def fill(self) -> float:
        return self.count / max(1, len(self.cells))

    @cached_property
    def labels(self) -> dict[str, int]:
        """How often each value occurs, commonest first, if there are only a few."""
        if not 0 < self.distinct <= _MOST_LABELS or pa.types.is_temporal(self.type):
            return {}
        commonest = np.argsort(-self.tally, kind="stable")[: self.distinct].tolist()
        return {self._encoded.dictionary[code].as_py(): int(self.tally[code]) for code in commonest}

    def holds(self, labels: Sequence[str]) -> np.ndarray:
        return flags(pc.is_in(self.cells, pa.array(labels, pa.string())))

    @cached_property
    def glance(self) -> pa.Array:
        """The first values that are not empty."""
        return self.cells.take(column(np.flatnonzero(self.filled)[:_GLANCE]))

    @cached_property
    def _first(self) -> list[str]:
        return [cell[:_LONGEST_MATCHED] for cell in self.glance.to_pylist()]

    def mostly(self, pattern: str) -> bool:
        """Whether four in five of the first values match. Unlike Arrow, Python keeps a pattern once it is compiled."""
        search, allowed = re.compile(pattern, re.ASCII).search, len(self._first) // 5
        misses = (cell for cell in self._first if not search(cell))
        return bool(self._first) and next(islice(misses, allowed, None), None) is None

    @cached_property
    def shape(self) -> str:
        """What most values look like, with a mark for each run of digits or of letters."""
        shapes = (re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", cell)) for cell in self._first[:50])
        tally = Counter(re.sub(r"[a9]{4,}", "x", shape).lstrip("+") for shape in shapes)
        return max(tally, key=tally.__getitem__, default="")

    @property
    def width(self) -> float:
        """The mean number of characters in a value."""
        return float(pc.mean(pc.utf8_length(self.glance)).as_py() or 0)

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """If it holds numbers: those, with NaN for other cells."""
        if not self.mostly(_NUMBER):
            return None
        text = pc.if_else(column(matches(self.cells, _NUMBER)), pc.replace_substring(self.cells, ",", "."), "nan")
        return np.asarray(text.cast(pa.float64()))

    @cached_property
    def rises(self) -> bool:
        """Whether its numbers mostly go one way, as the times of a log do."""
        if self.numbers is None or self.distinct < 3:
            return False
        steps = np.diff(self.numbers[~np.isnan(self.numbers)])
        return bool(max(np.sum(steps > 0), np.sum(steps < 0)) >= 0.85 * np.count_nonzero(steps))

    @property
    def counts_rows(self) -> bool:
        return self.numbers is not None and self.count > 2 and bool(np.mean(np.diff(self.numbers) == 1) > 0.9)

    @cached_property
    def time_kind(self) -> str | None:
        """`stamp` for a date with its time, `epoch`, `date` or `clock`."""
        if not self.mostly(r"\d.*\d.*\d") or pa.types.is_duration(self.type):
            return None
        if self.mostly(r"^\d{1,3}(\.\d{1,3}){3}$|^[0-9a-fA-F:]{17,}$") and not self.mostly(r"^\d+$"):
            return None
        if self.mostly(_CLOCK):
            return "clock"
        if self.mostly(rf"^({_MONTH},? )?({_DATE}|{_PACKED_DATE})([T ]00:00(:00(\.0+)?)?Z?)?$"):
            return "date"
        if self.mostly(r"\d:\d\d") and self.width <= 60 and self.mostly(_DATE):
            return "stamp"
        spellings = [dates.SPELLINGS[name] for name in ("year-month-day", "day first", "ctime")]
        if any(map(self.mostly, [*spellings, rf"^{_PACKED_DATE}[T _-]?[0-2]\d:?[0-5]\d"])):
            return "stamp"
        return "epoch" if self._is_epoch() else None

    def _is_epoch(self) -> bool:
        """Phone numbers can be of the same size, but they repeat, and do not rise."""
        if self.numbers is None:
            return False
        middle = np.nanmedian(self.numbers)
        if any(least < middle < most for least, most in DAY_NUMBERS.values()) and self.mostly(r"[.,]\d{4}"):
            return True
        if not any(_EPOCH_SECONDS[0] < middle / 1000**step < _EPOCH_SECONDS[1] for step in range(4)):
            return False
        if self.words & (vocabulary.TIME | vocabulary.START | vocabulary.END | vocabulary.LATER):
            return True
        parties = vocabulary.CALLER | vocabulary.CALLEE | vocabulary.NUMBER | vocabulary.IDENTIFIER
        return not self.words & parties and (self.rises or self.distinct > 0.8 * self.count)

    @cached_property
    def lengths(self) -> np.ndarray | None:
        """If it could hold durations: those, in seconds."""
        if self.time_kind not in (None, "clock") or not self.count or self.mostly(r"^(\+|0\d+$)"):
            return None
        parsed = DurationParser("s", "?").parse(self.cells)
        if sum(fault.rows.sum() for fault in parsed.faults) > 0.05 * self.count:
            return None
        return np.maximum(parsed.nanoseconds, 0) / SECOND


def columns_of(files: Sequence[FirstRows]) -> dict[Key, Column]:
    """Those of the file with the most rows come first, in its order."""
    found: dict[Key, Column] = {}
    for file in sorted(files, key=lambda file: -len(file.rows)):
        seen = Counter[str]()
        for at, name in enumerate(file.all_names):
            key = name, seen[name]
            seen[name] += 1
            if key not in found:
                found[key] = Column(key, at, file, files)
    return found
