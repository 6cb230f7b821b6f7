"""Logs that describe themselves in lines that start with #, as Zeek's and the W3C's do."""

import re
from itertools import islice
from typing import NamedTuple

from tmotif_cli.formats.raw import Recognise

DIRECTIVE = (
    r"^(?:#(?:separator|set_separator|empty_field|unset_field|path|open|close|fields|types)[\t ,;|]"
    r"|#(?:Software|Version|Date|Start-Date|End-Date|Remark|Fields|Time Format|Log-type):)"
)
FIELDS = r"^#[Ff]ields(?::[ \t]*|[\t ,;|])"

_DIRECTIVE, _FIELDS = re.compile(DIRECTIVE), re.compile(FIELDS)
_SEPARATOR = re.compile(r"#separator (?:\\x([0-7][0-9a-fA-F])|(.))")
_JUDGED_ROWS = 20


class Directives(NamedTuple):
    names: list[str]
    delimiter: str
    head: str
    """The first lines, with the names as a plain header and the other directives left blank."""
    unset: dict[int, str]
    """For each column of times or addresses, what stands there for none."""

    def moves_columns(self, line: str) -> bool:
        """Whether a later `#fields` line has rows that would pass for ours, with a column in another place."""
        names = _names(line, self.delimiter)
        moved = (name != ours and name in self.names for name, ours in zip(names, self.names))
        return len(names) == len(self.names) and any(moved)


def find_directives(head: str, recognise: Recognise, delimiter: str | None) -> Directives | None:
    """None unless the opening lines name the columns, and the rows below have as many."""
    if not head.lstrip().startswith("#") or not ("#fields" in head or "#Fields" in head):
        return None
    lines = [line.rstrip("\r") for line in head.split("\n")]
    first_row = next((at for at, line in enumerate(lines) if _is_row(line)), len(lines))
    opening = lines[:first_row]
    if (at := next((at for at in reversed(range(first_row)) if _FIELDS.match(lines[at])), None)) is None:
        return None
    rows = list(islice(filter(_is_row, lines[first_row:]), _JUDGED_ROWS))
    stated = next((found[2] or chr(int(found[1], 16)) for found in map(_SEPARATOR.fullmatch, opening) if found), None)
    delimiter = delimiter or stated or ("\t" if "\t" in (rows[0] if rows else lines[at]) else " ")
    names = _names(lines[at], delimiter)
    cells = [re.findall(r'"[^"]*"|\S+', row) if delimiter == " " else row.split(delimiter) for row in rows]
    if len(names) < 2 or (rows and (len(names) not in map(len, cells) or cells[0] == names or recognise(cells[0]))):
        return None
    plain = ["" if _DIRECTIVE.match(line) else line for line in lines]
    plain[at] = delimiter.join(names)
    said = {words[0]: words[1:] for words in (line.split(delimiter) for line in opening)}
    unset = "".join(said.get("#unset_field", ["-"]))
    typed = [column for column, kind in enumerate(said.get("#types", [])) if kind in ("time", "addr")]
    return Directives(names, delimiter, "\n".join(plain), dict.fromkeys(typed, unset))


def _is_row(line: str) -> bool:
    return bool(line.strip()) and not line.startswith("#")


def _names(line: str, delimiter: str) -> list[str]:
    """Some logs part the names with spaces, and the values with tabs."""
    listed = _FIELDS.sub("", line.strip())
    return [name.strip() for name in listed.split(delimiter if delimiter in listed and delimiter != " " else None)]
