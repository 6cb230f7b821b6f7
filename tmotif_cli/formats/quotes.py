"""Values in single quotes, rewritten in the double quotes that the rest of the reading knows."""

import re
from functools import cache

import pyarrow as pa

from tmotif_cli.runtime.arrays import matches


@cache
def _quoted_cell(delimiter: str) -> re.Pattern[bytes]:
    """A quote opens only at a cell's start and closes only at its end, so that O'Brien is a name anywhere."""
    marks = " \t" if delimiter == " " else re.escape(delimiter)
    start, end = rf"(?<![^{marks}\n])", rf"(?= *[{marks}\r\n])"
    padding = "" if delimiter == " " else " *"
    double = r'"(?:[^"]|"")*+"'
    single = rf"'((?:[^'\\\n]|''|\\'(?!{end})|\\|'(?!{end}))*+)'{end}"
    return re.compile(f"{start}{padding}(?:{double}|{single})".encode())


def _in_double_quotes(cell: re.Match[bytes]) -> bytes:
    if cell[1] is None:
        return cell[0]
    value = cell[1].replace(b"\\'", b"'").replace(b"''", b"'")
    return b'"' + value.replace(b'"', b'""') + b'"'


def requoted(lines: bytes, delimiter: str) -> bytes:
    mark = f"\\x{ord(delimiter):02x}"
    no_quote_within = rf"""^(?:(?:'[^'"\n]*'|[^'"{mark}\n]*)(?:{mark}|\r?\n))*$"""
    if b"\\'" not in lines and matches(pa.array([lines], pa.binary()), no_quote_within)[0]:
        return lines.replace(b"'", b'"')
    return _quoted_cell(delimiter).sub(_in_double_quotes, lines)
