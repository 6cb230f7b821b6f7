"""Telling an input's format by its content."""

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats import columnar
from tmotif_cli.formats.raw import Hints, RawTable
from tmotif_cli.formats.sources import Source
from tmotif_cli.runtime.temporary import Workspace

_REFUSED = {
    b"PK\x03\x04": "an Excel workbook or a zip archive; save the sheet as CSV with the id columns "
    "formatted as text, or unzip it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV with the id columns formatted as text",
    b"SQLite format 3": "an SQLite database; export the table with: sqlite3 -header -csv FILE 'SELECT ...'",
    b"FEA1": "an old Feather file; save it again as Feather version 2 or as Parquet",
    b"%PDF-": "a PDF document; export the records as CSV",
}


def open_table(source: Source, workspace: Workspace, hints: Hints) -> RawTable:
    if source.table is not None:
        return columnar.BatchTable(source, "table", source.table.schema, source.table.to_batches)
    with source.failures():
        head = source.head(512)
        if head.startswith(b"PAR1"):
            return columnar.ParquetTable(source, source.seekable(workspace))
        if head.startswith(b"ARROW1\0\0"):
            return columnar.ipc_file(source, source.seekable(workspace))
        if head.startswith(b"\xff\xff\xff\xff"):
            return columnar.ipc_stream(source)
        for magic, kind in _REFUSED.items():
            if head.startswith(magic):
                raise TmotifError(f"{source.name} is {kind}")
        if head[257:262] == b"ustar":
            raise TmotifError(f"{source.name} is a tar archive; unpack it and give the directory")

        # Imported late, to keep the text readers out of a Parquet run's start-up time.
        from tmotif_cli.formats.delimited import DelimitedTable
        from tmotif_cli.formats.jsonl import JsonTable, is_json
        from tmotif_cli.formats.text import TextFile

        text = TextFile(source, hints.encoding)
        return JsonTable(text) if is_json(head) else DelimitedTable(text, text.head(), hints.recognise, hints.delimiter)
