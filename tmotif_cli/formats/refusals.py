"""Files that hold records in a form that is not read, each with the way to convert it."""

import re
import shlex

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.sources import HEAD_BYTES, Source

_CSV_OF_POSTGRES = "psql calls --csv -c 'SELECT * FROM its_table' > calls.csv"
_CSV_OF_SQLITE = "sqlite3 -header -csv calls.db 'SELECT * FROM its_table' > calls.csv"
_XML_TO_LINES = (
    "import sys, json, xml.etree.ElementTree as E; "
    "[print(json.dumps(r.attrib | {c.tag: c.text for c in r})) for r in E.parse(sys.argv[1]).getroot()]"
)

_BY_FIRST_BYTES = {
    rb"PARE[^\n]{0,8}[\x00-\x08]": "an encrypted Parquet file; decrypt it with the program that wrote it",
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as .xlsx, with no password",
    rb"SQLite format 3": "an SQLite database; export the table with: sqlite3 -header -csv FILE 'SELECT ...'",
    rb"PGDMP[\x00-\x08]": "an SQL dump of PostgreSQL; load it and export the table: "
    f"createdb calls; pg_restore --no-owner -d calls FILE; {_CSV_OF_POSTGRES}",
    rb"FEA1": "an old Feather file; save it again as Feather version 2 or as Parquet",
    rb"%PDF-": "a PDF document; export the records as CSV",
    rb"(?s).{257}ustar": "a tar archive; unpack it and give the directory",
}

_SEARCHED_BYTES = 1 << 16
_TAG = r"""<[A-Za-z_][\w:.-]*(?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*\s*/?>"""
_SQL_START = (
    r"(?i)--|/\*|\\(restrict|connect) |(insert|replace|create|drop|set|use|begin|start|pragma|lock|copy|delete)[\s;]"
)
_SQL_BANNER = r"(?m)^-- (PostgreSQL database (cluster )?dump|MySQL dump|MariaDB dump|phpMyAdmin SQL Dump)"
_SQL_ROWS = (
    r"(?im)^[ \t]*(?:(?:(?:insert(?: ignore| or \w+)?|replace)\s+into\s+|insert\s+(?=\[))"
    r"[^\s(]+\s*(?:\([^()]*\)\s*)?values\s*\(|copy [^\n]* from stdin;)"
)


def refuse_others(source: Source) -> None:
    head = source.head(HEAD_BYTES)
    kind = next((kind for start, kind in _BY_FIRST_BYTES.items() if re.match(start, head)), None)
    if not kind and _as_text(head).startswith("<"):
        kind = _markup(_as_text(source.head(_SEARCHED_BYTES)))
    elif not kind and re.match(_SQL_START, _as_text(head)):
        kind = _sql(_as_text(source.head(_SEARCHED_BYTES)))
    if kind:
        is_file = source.path and not source.filesystem and not source.compression()
        raise TmotifError(f"{source.name} is {kind.replace('FILE', shlex.quote(source.name)) if is_file else kind}")


def _as_text(start: bytes) -> str:
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").decode("latin-1")


def _markup(text: str) -> str | None:
    """Ids and names may be in angle brackets too, and a server may put a line of HTML above a table."""
    if not re.match(r"(?i)<\?xml\s|<!doctype\s|<html[\s>]", text):
        lines = [line for line in map(str.strip, text.splitlines()) if line]
        tagged = 2 * sum(line.startswith("<") or line.endswith(">") for line in lines) > len(lines)
        closed = re.search(r"""</[\w:.-]+>\s*(<|$)|["'\s]/>\s*(<|$)""", text)
        if not (tagged and closed and re.match(rf"<!--|{_TAG}\s*(<|$)", text)):
            return None
    if re.search(r"(?i)<(html|table)[\s>]", text):
        return "an HTML page or an XML spreadsheet; open it in a spreadsheet, and save the table as CSV"
    return (
        "XML; if each element under its root is a record, convert it with: "
        f"python3 -c '{_XML_TO_LINES}' FILE > calls.jsonl"
    )


def _sql(text: str) -> str | None:
    """A query's output may have comments and statements above its table, but none that hold rows."""
    if not re.search(_SQL_BANNER, text) and not re.search(_SQL_ROWS, text) and not text.startswith("PRAGMA foreign_k"):
        return None
    if re.search(r"(?im)^-- PostgreSQL|^copy .* from stdin;", text):
        steps = f"createdb calls; psql calls -f FILE; {_CSV_OF_POSTGRES}"
    elif re.search(r"(?m)^-- (MySQL|MariaDB|phpMyAdmin)|^/\*M?!|ENGINE=", text):
        steps = "mysqladmin create calls; mysql calls < FILE; mysql calls -B -e 'SELECT * FROM its_table' > calls.tsv"
    elif re.search(r"(?i)create\s+table", text):
        steps = f"sqlite3 calls.db < FILE; {_CSV_OF_SQLITE}"
    else:
        steps = f"sqlite3 calls.db 'CREATE TABLE its_table (its, columns)'; sqlite3 calls.db < FILE; {_CSV_OF_SQLITE}"
    return f"an SQL dump; load it and export the table: {steps}"
