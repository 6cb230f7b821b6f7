"""Columns of text or numbers to integer nanoseconds, exactly."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.kernels import columns
from tmotif_cli.options.conditions import PLAIN_NUMBER
from tmotif_cli.options.spans import SECOND, TIME_LIMIT
from tmotif_cli.runtime.arrays import column, flags, matches, numbers, scratch, simple

NUMBER = r"^[-+]?(\d[\d.,' \x{a0}\x{202f}]*|[.,]\d+)([eE][-+]?\d{1,3})?$"

_SPREADSHEET_ROUNDED = r"^\d([.,]\d{1,8})?E\+(0[5-9]|[1-9]\d)$"
_PRINTF_ROUNDED = r"^\d\.\d{4,6}e\+(09|1\d)$"
_SPACED = r"^[-+]?\d{1,3}([' \x{a0}\x{202f}]\d{3})+([.,]\d+)?$"


class Fault(NamedTuple):
    rows: np.ndarray
    """A mask of the values that have the fault."""
    problem: str
    fatal: bool = False
    """Whether the fault says that the column is misread, so that skipping the rows would be no remedy."""
    excused: str = ""
    """If such rows are expected, and so never stop the run: the name under which they are counted."""


class Parsed(NamedTuple):
    nanoseconds: np.ndarray
    faults: tuple[Fault, ...] = ()
    marked: np.ndarray | None = None
    """A mask of values to count in the summary: local times in a repeated hour, or missing durations."""

    def with_faults(self, *faults: Fault) -> "Parsed":
        """Add faults that explain more than the present ones."""
        return self._replace(faults=(*(fault for fault in faults if fault.rows.any()), *self.faults))


def is_text(array: pa.Array) -> bool:
    return array.type in (pa.string(), pa.large_string())


def is_number(array: pa.Array) -> bool:
    return pa.types.is_integer(array.type) or pa.types.is_floating(array.type) or pa.types.is_decimal(array.type)


def is_list(array: pa.Array) -> bool:
    return pa.types.is_nested(array.type) and "list" in str(array.type).partition("<")[0]


def trimmed(array: pa.Array) -> pa.Array:
    """As text, with no space around it, and null as empty."""
    return pc.utf8_trim_whitespace(array if is_text(array) else _as_text(simple(array))).fill_null("")


def _as_text(array: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(array.type):
        array = array.view(pa.timestamp(array.type.unit))  # Arrow's own zones are not to be trusted.
    if array.type == pa.month_day_nano_interval():
        return pa.array([value and str(tuple(value)) for value in array.to_pylist()], pa.string())
    if is_list(array):
        return pc.binary_join(array.cast(pa.large_list(pa.string())), ",")
    return array.cast(pa.string())


def labelled(array: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """A column's distinct values as trimmed text, in which some may repeat, and the position there of each cell's."""
    if not pa.types.is_dictionary(array.type):
        array = simple(array)
        direct = is_text(array) or pa.types.is_integer(array.type) or pa.types.is_boolean(array.type)
        array = pc.dictionary_encode(array if direct else trimmed(array))
    labels, codes = trimmed(array.dictionary), array.indices.cast(pa.int32())
    if codes.null_count:
        labels, codes = pa.concat_arrays([labels, pa.array([""], labels.type)]), codes.fill_null(len(labels))
    return labels, numbers(codes)


def is_among(text: pa.Array, wanted: Sequence[str]) -> np.ndarray:
    """Without case."""
    return flags(pc.is_in(pc.utf8_lower(text), pc.utf8_lower(pa.array(wanted, text.type))))


def some_of(array: pa.Array, most: int = 8) -> str:
    """The first few distinct values, for a message."""
    distinct = pc.unique(trimmed(array))
    return ", ".join(repr(value[:40]) for value in distinct[:most].to_pylist()) + (", …" * (len(distinct) > most))


def integers(text: pa.Array, mask: np.ndarray | None = None) -> np.ndarray:
    """Digits as integers, with 0 for an empty value or one outside the mask."""
    filled = flags(pc.not_equal(text, ""))
    return numbers(pc.if_else(column(filled if mask is None else filled & mask), text, "0").cast(pa.int64()))


def each_distinct(text: pa.Array, parse: Callable[[pa.Array], Parsed]) -> Parsed:
    """Run a slow parser once for each distinct value. In busy logs most times and durations repeat."""
    encoded = pc.dictionary_encode(trimmed(text))
    parsed, at = parse(encoded.dictionary), numbers(encoded.indices)
    faults = tuple(fault._replace(rows=fault.rows[at]) for fault in parsed.faults)
    return Parsed(parsed.nanoseconds[at], faults, None if parsed.marked is None else parsed.marked[at])


def scale(values: np.ndarray, unit: int, too_large: str) -> Parsed:
    limit = TIME_LIMIT // unit
    scaled = scratch(len(values))
    if not columns.scale(np.ascontiguousarray(values, np.int64), unit, limit, scaled):
        return Parsed(scaled)
    outside = (values < -limit) | (values > limit)
    return Parsed(np.where(outside, 0, scaled), (Fault(outside, too_large),))


def decimal_mark(sample: pa.Array, stated: str | None, delimiter: str) -> str | None:
    """The decimal mark of a column, as far as its first values tell.

    Where they do not, "?" takes `1.234` for a fraction, and None, where commas are the custom, refuses it.
    """
    if stated or not is_text(sample):
        return stated or "."
    for mark, other in (",.", ".,"):
        this, that = re.escape(mark), re.escape(other)
        proof = rf"^-?(\d*{this}(\d\d?|\d{{4,}})|(0|\d{{4,}}){this}\d+|\d+({that}\d{{3}})+{this}\d+"
        if matches(sample, rf"{proof}|\d+({that}\d{{3}}){{2,}})$").any():
            return mark
    return None if delimiter == ";" else "?"


def parse_numbers(array: pa.Array, unit: int, mark: str | None, too_large: str, fine: bool = False) -> Parsed:
    """Numbers of a unit. A float stands for the shortest decimal that gives it, so 0.1 is a tenth.

    A unit longer than a second is read to its billionth, or if `fine` to the nanosecond.
    """
    if (exact := as_integers(array)) is not None:
        return scale(exact, unit, too_large)
    return each_distinct(array, lambda text: parse_decimals(text, unit, mark, too_large, fine))


def as_integers(array: pa.Array) -> np.ndarray | None:
    """The values, if they are all whole numbers."""
    if array.null_count:
        return None
    if is_text(array) and len(array):
        # A cast is slow to fail, so look first. It would also accept hexadecimal.
        if not (array[0].as_py().lstrip("-").isdecimal() and array[-1].as_py().lstrip("-").isdecimal()):
            return None
        if pc.any(pc.starts_with(array, "0x")).as_py():
            return None
    try:
        return numbers(array.cast(pa.int64()))
    except pa.ArrowInvalid:
        return None


def parse_decimals(text: pa.Array, unit: int, mark: str | None, too_large: str, fine: bool = False) -> Parsed:
    rounded = Fault(_rounded(text), "was rounded by a spreadsheet or a script; export the column in full", True)
    text, ambiguous = ungrouped(text, mark)
    readable = matches(text, PLAIN_NUMBER)
    text = pc.if_else(column(readable), pc.utf8_ltrim(text, "+"), "0")
    size = np.minimum(np.abs(np.asarray(text.cast(pa.float64()))), 1e100) * unit
    fits = size < TIME_LIMIT * 0.999999
    text = pc.if_else(column(fits & (size > 0.01)), text, "0")
    text = pc.replace_substring_regex(text, r"(\.\d{18})\d+", r"\1")
    if fine and unit > SECOND:
        seconds = pa.scalar(unit // SECOND, pa.decimal128(6, 0))
        text, unit = pc.multiply(text.cast(pa.decimal128(28, 18), safe=False), seconds), SECOND
    # A decimal with three digits to spare is stored as an integer, to be rounded to nanoseconds.
    digits = len(str(min(unit, SECOND))) - 1
    exact = pc.round(text.cast(pa.decimal128(38, digits + 3), safe=False), digits)
    stored = exact.cast(pa.decimal128(38, digits), safe=False).buffers()[1]
    values = np.frombuffer(stored, np.int64, 2 * len(text))[::2] * max(1, unit // SECOND)
    advice = "could have a decimal mark or a thousands separator; give --decimal . or --decimal ,"
    return Parsed(values).with_faults(
        rounded, Fault(ambiguous, advice, True), Fault(~readable, "is not a number"), Fault(~fits, too_large)
    )


def _rounded(text: pa.Array) -> np.ndarray:
    """Long numbers that lost digits. With a small e, an exact writer gives so few only now and then."""
    short = matches(text, _PRINTF_ROUNDED)
    return matches(text, _SPREADSHEET_ROUNDED) | (short & (2 * short.sum() > len(text)))


def ungrouped(text: pa.Array, mark: str | None) -> tuple[pa.Array, np.ndarray]:
    """Remove thousands separators and make the decimal mark a point. Also mark what could be either."""

    def rewrite(text: pa.Array, where: str, pattern: str, replacement: str) -> pa.Array:
        mask = pc.match_substring_regex(text, where)
        return pc.if_else(mask, pc.replace_substring_regex(text, pattern, replacement), text)

    unsure = {None: "[.,]", "?": ","}.get(mark)
    ambiguous = matches(text, rf"^-?[1-9]\d{{0,2}}{unsure}\d{{3}}$") if unsure else np.zeros(len(text), bool)
    text = rewrite(pc.replace_substring(text, "−", "-"), _SPACED, r"[^-\d.,]", "")
    for group, point in (",.", ".,"):
        this, that = re.escape(group), re.escape(point)
        groups = rf"({this}\d{{3}})+({that}\d+)?"
        if mark != point:
            groups = rf"(({this}\d{{3}}){{2,}}|({this}\d{{3}})+{that}\d+)"
        text = rewrite(text, rf"^-?[1-9]\d{{0,2}}{groups}$", this, "")
    return (text if mark == "." else pc.replace_substring(text, ",", ".")), ambiguous
