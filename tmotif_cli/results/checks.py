"""Telling result tables apart and checking their values, for all that reads one."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from tmotif_cli.cells import values
from tmotif_cli.errors import TmotifError
from tmotif_cli.results.columns import KNOWN, TABLE_KINDS, TableKind
from tmotif_cli.runtime.arrays import simple, whole

_REMEDY = "correct it, or write the table again with tmotif"
_EXPECTED = {pa.int64(): "a whole number", pa.bool_(): "true or false", pa.string(): "UTF-8 text"}
_WORDS = ("order", "scope", "measure", "model", "ties")
"""Their values are words of ours, which a spreadsheet may have capitalised."""
_FINITE = ("dt", "reference_mean", "reference_total", "fraction", "event_fraction", "cumulative_fraction")


def table_kind(table: pa.Table) -> TableKind | None:
    return next((kind for kind in TABLE_KINDS if set(kind.telling) <= set(table.column_names)), None)


def checked(table: pa.Table, name: str = "the table") -> pa.Table:
    """The table with its known columns in their proper types, which a text file does not record."""
    for at, column in enumerate(table.column_names):
        if column in KNOWN:
            table = table.set_column(at, column, _typed(whole(table.column(at)), column, name))
    if "dt" in table.column_names and table["dt"].null_count == len(table) > 0:
        table = table.drop_columns("dt")  # A comparison of hand-made tables knows no Δt.
    for column in KNOWN.keys() & set(table.column_names):
        if table[column].null_count and not KNOWN[column].may_be_empty:
            raise TmotifError(f"{name}: column {column!r} has an empty value; {_REMEDY}")
    return table


def _typed(array: pa.Array, column: str, name: str) -> pa.Array:
    kind = KNOWN[column].type
    try:
        array = simple(array)
        if values.is_text(array):
            array = pc.utf8_trim_whitespace(array) if kind == pa.string() else _bare(array, kind)
        array = array.cast(kind)
        array.validate(full=True)
    except pa.ArrowException as error:
        value = re.search(r"'.*'", str(error))
        detail = f"{value[0] if value else 'it'} is not {_EXPECTED.get(kind, 'a number')}"
        raise TmotifError(f"{name}: column {column!r} has an unreadable value: {detail}; {_REMEDY}") from error
    if column in _WORDS:
        return pc.utf8_lower(array)
    if column in _FINITE and pc.any(pc.is_inf(array)).as_py():
        raise TmotifError(f"{name}: column {column!r} has an infinite value; {_REMEDY}")
    numbered = column == "period" and len(array) and pc.all(pc.utf8_is_digit(array)).as_py()
    return array.cast(pa.int64()) if numbered else array


def _bare(text: pa.Array, kind: pa.DataType) -> pa.Array:
    """Numbers and truth values as Arrow's cast takes them."""
    text = pc.utf8_lower(values.trimmed(text))
    text = pc.if_else(pc.is_in(text, pa.array(["", "na", "nan"], text.type)), None, text)
    return pc.replace_substring_regex(text, r"\.0$", "") if kind == pa.int64() else text
