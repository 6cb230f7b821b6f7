"""Limits that hold in every format, so that a small file cannot cost hours or gigabytes."""

import io
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from tmotif_cli.errors import TmotifError

MAX_COLUMNS, MAX_LINE_BYTES = 10_000, 1 << 20
FREE_BYTES, MAX_RATIO = 256 << 20, 200
FREE_BLANKS, MAX_BLANK_RATIO = 32 << 20, 100

_REMEDY = "if it really is a table, unpack it first"


def check_columns(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise TmotifError(f"{name} has {columns:,} columns, over the limit of {MAX_COLUMNS:,}; export fewer")


def check_unpacked(name: str, unpacked: int, stored: int) -> None:
    if unpacked > FREE_BYTES + MAX_RATIO * stored:
        raise TmotifError(f"{name} unpacks to more than the limit of {MAX_RATIO} times its size; {_REMEDY}")


class Unpacking(io.RawIOBase):
    """Unpacked bytes, for as long as they are within the limits.

    Parsing is far slower than unpacking, so `look_ahead` is called as soon as a limit seems likely to be passed.
    """

    def __init__(self, name: str, stream: Any, stored: BinaryIO, look_ahead: Callable[[], None] | None = None) -> None:
        self._name, self._stream, self._stored, self._look_ahead = name, stream, stored, look_ahead
        self._unpacked = self._blanks = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self._stream.readinto(memoryview(buffer)[: FREE_BLANKS // 8])
        self._unpacked += size
        self._blanks += int(np.count_nonzero(np.frombuffer(buffer, np.uint8, size) <= ord(" ")))
        check_unpacked(self._name, self._unpacked, self._stored.tell())
        if self._blanks > FREE_BLANKS + MAX_BLANK_RATIO * (self._unpacked - self._blanks):
            raise TmotifError(f"{self._name} unpacks to blank lines or padding, past the limit of 99 %; {_REMEDY}")
        if self._look_ahead and self._unpacked > MAX_RATIO // 2 * self._stored.tell():
            self._look_ahead()
        return size
