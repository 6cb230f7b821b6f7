"""Asking a Parquet footer about its chunks without the risk of ending the process.

Where a chunk's description is damaged, pyarrow's accessors let a C++ exception escape, which aborts. Its reader catches
the same exception. So the reader is first taken as far as the chunk's first byte, in a file that has none to give.
A chunk's statistics can abort too and have no such check, so they must never be asked for.
"""

import io
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import pyarrow as pa
import pyarrow.parquet as pq


class _Reached(Exception):
    pass


class _NoBytes(io.RawIOBase):
    def __init__(self, size: int) -> None:
        self._size = size

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._size

    def tell(self) -> int:
        return self._size

    def read(self, size: int = -1) -> NoReturn:
        raise _Reached


class Chunks:
    def __init__(self, metadata: pq.FileMetaData, file_size: int) -> None:
        self._metadata = metadata
        self._probe = pq.ParquetFile(
            pa.PythonFile(_NoBytes(file_size), "r"), metadata=metadata, pre_buffer=False, buffer_size=1 << 10
        )

    def of(self, group: int, leaves: Sequence[int]) -> list[pq.ColumnChunkMetaData]:
        """Raises as reading would, if one of them is damaged."""
        described = self._metadata.row_group(group)
        if described.num_columns != self._metadata.num_columns:
            raise pa.ArrowInvalid("a row group does not have as many columns as the footer says")
        with suppress(_Reached):
            next(self._probe.reader.iter_batches(1, [group], sorted(set(leaves)), False), None)
        return [described.column(leaf) for leaf in leaves]
