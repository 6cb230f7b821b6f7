"""Node ids. They are held as integers only while that loses nothing of how they were written."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import values
from tmotif_cli.cells.values import Fault
from tmotif_cli.kernels.text import EXPONENT, NUL_EDGE, ODD_EDGE, SHORT, Strings, glance
from tmotif_cli.runtime.arrays import column, flags, matches, numbers, simple

TEXT = pa.large_string()
EMPTY = "is empty"

_CANONICAL = r"^(0|-?[1-9]\d{0,18})$"
_RUINED = r"^\d([.,]\d+)?[eE]\+0?\d\d$"
_RUINED_ADVICE = "is an id that was turned into a rounded number; export the column again, as text"
_BLANKS = " \t\n\r\v\f\x85\xa0\u202f\u2060\u3000\ufeff" + "".join(
    map(chr, [*range(0x2000, 0x2010), *range(0x202A, 0x202F)])
)
"""Spaces, and the invisible marks that come along with a pasted phone number."""
_RUNS_AS_FORMULA = r"^'*[=+\-@\t\r]"
_HARMLESS = r"^[+-][\d ().,/-]*\d[\d ().,/-]*$|^-[\d.]+[eE][-+]?\d+$"


def escape_formulas(text: pa.Array) -> pa.Array:
    """Put ' before text that a spreadsheet would run. Text that already has one gets another."""
    risky = _is_risky(text)
    return pc.if_else(risky, pc.utf8_replace_slice(text, 0, 0, "'"), text) if pc.any(risky).as_py() else text


def unescape_formulas(text: pa.Array) -> pa.Array:
    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    bare = pc.utf8_slice_codeunits(text, 1)
    return pc.if_else(pc.and_(pc.starts_with(text, "'"), _is_risky(bare)), bare, text)


def as_labels(array: pa.Array, escaped: bool) -> pa.DictionaryArray:
    """Types as trimmed text. Only the few distinct labels are cleaned, and some of those may then be the same."""
    labels, codes = values.labelled(array)
    labels = labels.cast(TEXT)
    distinct = pc.dictionary_encode(unescape_formulas(labels) if escaped else labels)
    indices = column(codes) if len(distinct.dictionary) == len(labels) else distinct.indices.take(column(codes))
    return pa.DictionaryArray.from_arrays(indices, distinct.dictionary, safe=False)


def _is_risky(text: pa.Array) -> pa.Array:
    risky = pc.match_substring_regex(text, _RUNS_AS_FORMULA)
    return pc.and_not(risky, pc.match_substring_regex(text, _HARMLESS)) if pc.any(risky).as_py() else risky


def edges(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The offsets of the values, and the bytes that they point into."""
    _, offsets, data = text.buffers()
    width = np.dtype(np.int64 if text.type == TEXT else np.int32)
    octets = np.frombuffer(data, np.uint8) if data and data.size else np.zeros(1, np.uint8)
    return np.frombuffer(offsets, width, len(text) + 1, text.offset * width.itemsize), octets


def as_integers(text: pa.Array) -> pa.Array | None:
    """The ids as integers, if each is written just as its integer would be."""
    if text.null_count:
        return None
    if len(text):
        offsets, octets = edges(text)
        first = octets.take(offsets[:-1], mode="clip")
        if not ((first - ord("1") < 9) | ((first == ord("0")) & (np.diff(offsets) == 1))).all():
            return None
    try:
        return text.cast(pa.int64())
    except pa.ArrowInvalid:
        return None


def integer_ids(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Which ids could equal an integer id, and those integers."""
    if (quick := as_integers(text)) is not None:
        return np.ones(len(text), bool), numbers(quick)
    mask = matches(text, _CANONICAL)
    digits = pc.utf8_lpad(pc.utf8_ltrim(text, "-"), 19, "0")
    mask = mask & flags(pc.less_equal(digits, str(2**63 - 1)))
    return mask, numbers(text.filter(column(mask)).cast(pa.int64()))


def plain(array: pa.Array) -> pa.Array:
    """Like `simple`, but bytes that are not UTF-8 become hexadecimal."""
    try:
        return simple(array)
    except pa.ArrowInvalid:
        if "binary" not in str(array.type):
            raise
        return pa.array([value and _text_of(value) for value in array.to_pylist()], TEXT)


def _text_of(octets: bytes) -> str:
    try:
        return octets.decode()
    except UnicodeError:
        return octets.hex()


def stripped(text: pa.Array) -> pa.Array:
    return pc.utf8_trim(text, _BLANKS).fill_null("")


def clean(array: pa.Array, guess_integers: bool) -> tuple[pa.Array, tuple[Fault, ...]]:
    """Ids as integers or as trimmed text. The values with a fault are undefined."""
    if pa.types.is_integer(array.type) and (array.type != pa.uint64() or (pc.max(array).as_py() or 0) < 2**63):
        return array.cast(pa.int64()), (Fault(flags(array.is_null()), EMPTY),) if array.null_count else ()
    if pa.types.is_floating(array.type):
        return _from_floats(array)
    if guess_integers and values.is_text(array) and (exact := as_integers(array)) is not None:
        return exact, ()
    if pa.types.is_fixed_size_binary(array.type):
        array = pa.array([value and value.hex() for value in array.to_pylist()], TEXT)
    if pa.types.is_timestamp(array.type):
        array = array.view(pa.timestamp(array.type.unit))  # Casting would look its zone up in Arrow's database.
    text = array.cast(TEXT)
    if pa.types.is_decimal(array.type) and array.type.scale > 0:
        text = pc.replace_substring_regex(text, r"\.0+$|^(0)E-\d+$", r"\1")
    if not len(text):
        return text, ()
    found, faults = glance(_strings(text)), []
    if text.null_count or found & ODD_EDGE:
        # A log that was open during a crash has runs of NUL bytes before a line.
        has_nul, text = found & NUL_EDGE, stripped(text)
        found = glance(_strings(text))
        if has_nul:
            faults.append(Fault(matches(text, r"\x00"), "has a control character"))
    if found & SHORT and (empty := matches(text, r"^(\\N)?$")).any():
        faults.append(Fault(empty, EMPTY))
    if found & EXPONENT:
        faults.append(Fault(matches(text, _RUINED), _RUINED_ADVICE, fatal=True))
    return text, tuple(faults)


def _strings(text: pa.Array) -> Strings:
    return Strings(*edges(text))


def _from_floats(array: pa.Array) -> tuple[pa.Array, tuple[Fault, ...]]:
    """pandas makes floats of an integer column that has a gap."""
    floats = np.asarray(array.cast(pa.float64()))
    empty = np.isnan(floats)
    exact = (np.abs(floats) < (2**53 if array.type == pa.float64() else 2**24)) & (floats == np.floor(floats))
    faults = Fault(empty, EMPTY), Fault(~exact & ~empty, _RUINED_ADVICE, fatal=True)
    return column(np.where(exact, floats, 0).astype(np.int64)), faults


def has_float_suffix(sample: pa.Array) -> bool:
    """Whether ids are written as 123.0, as pandas writes an integer column that has a gap."""
    if not values.is_text(sample):
        return False
    return bool(matches(sample, r"^\d+\.0$").any() and matches(sample, r"^(\d+\.0)?$").all())


def without_float_suffix(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, r"^(\d+)\.0$", r"\1")
