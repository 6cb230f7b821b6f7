"""Telling an input's format by its content."""

import re
from collections.abc import Callable
from importlib import import_module

from tmotif_cli.formats.raw import Hints, RawTable
from tmotif_cli.formats.refusals import refuse_others
from tmotif_cli.formats.sources import ARROW_STREAM_START, HEAD_BYTES, ZIP_STARTS, Source
from tmotif_cli.runtime.temporary import Workspace


def _is_json(head: bytes) -> bool:
    start = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return bool(re.match(rb'(\s*(#|//).*\n)*\s*(\{\s*"|\[\s*(\{|\]))', start))


FORMATS: dict[str, Callable[[bytes], bool]] = {
    "parquet": lambda head: head.startswith(b"PAR1"),
    "arrow": lambda head: head.startswith((b"ARROW1\0\0", ARROW_STREAM_START)),
    "workbook": lambda head: head.startswith(ZIP_STARTS),
    "jsonl": _is_json,
    "delimited": lambda head: True,
}
"""Each format's module, which has an `open_table`, and the test of the first bytes. The first to pass is taken."""


def open_table(source: Source, workspace: Workspace, hints: Hints) -> RawTable:
    source.bounded = hints.bounded
    with source.failures():
        # Imported only now, so that a run does not wait for the readers of other formats.
        module = import_module(f"tmotif_cli.formats.{_format(source)}")
        return module.open_table(source, workspace, hints)


def _format(source: Source) -> str:
    if source.table is not None:
        return "arrow"
    refuse_others(source)
    head = source.head(HEAD_BYTES)
    return next(name for name, fits in FORMATS.items() if fits(head))
