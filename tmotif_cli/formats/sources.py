"""Finding the inputs, and opening each as bytes as often as needed, decompressed."""

import io
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO
from urllib.parse import unquote

import pyarrow as pa

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.runtime.temporary import Workspace, reason

_MAGIC = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x50\x2a\x4d\x18": "zstd",
}


class _Pipe:
    """An input that can be read only once, copied to disk as it is read so that it can be read again."""

    def __init__(self, descriptor: int, workspace: Workspace) -> None:
        self._descriptor, self._workspace = descriptor, workspace
        self._copied = 0
        self.path = workspace.path("pipe")

    def read(self, position: int, size: int) -> bytes:
        if position < self._copied:
            with open(self.path, "rb") as copy:
                return os.pread(copy.fileno(), size, position)
        data = os.read(self._descriptor, size)
        try:
            with open(self.path, "ab") as copy:
                self._copied += copy.write(data)
        except OSError as error:
            raise self._workspace.failure(error) from error
        return data


class _PipeReader(io.RawIOBase):
    def __init__(self, pipe: _Pipe) -> None:
        self._pipe, self._position = pipe, 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._pipe.read(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


@dataclass
class Source:
    """One file, pipe or in-memory table."""

    name: str
    path: str = ""
    size: int | None = None
    filesystem: Any = None
    pipe: _Pipe | None = None
    table: pa.Table | None = None
    partition: dict[str, str] = field(default_factory=dict)
    """Columns given by Hive-style directory names."""
    legacy: bool = False
    """Whether its text turned out not to be UTF-8."""
    _copy: str | None = None

    def _raw(self) -> BinaryIO:
        if self.pipe:
            return io.BufferedReader(_PipeReader(self.pipe))
        return self.filesystem.open_input_file(self.path) if self.filesystem else open(self.path, "rb")

    def compression(self) -> str | None:
        with self._raw() as raw:
            start = raw.read(10)
        if start[:3] == b"BZh" and start[4:] in (b"1AY&SY", b"\x17rE8P\x90"):
            return "bzip2"
        return next((name for magic, name in _MAGIC.items() if start.startswith(magic)), None)

    @contextmanager
    def open(self) -> Iterator[tuple[BinaryIO, BinaryIO]]:
        """The decompressed bytes, and the stored ones, whose position tells the progress."""
        compression = self.compression()
        with self._raw() as raw:
            yield _decompressed(raw, compression), raw

    def head(self, size: int) -> bytes:
        with self.open() as (stream, _):
            return stream.read(size)

    def seekable(self, workspace: Workspace) -> pa.NativeFile:
        if self._copy is None and (self.pipe or self.compression()):
            self._copy = workspace.path("unpacked")
            with self.open() as (stream, _), open(self._copy, "wb") as copy:
                shutil.copyfileobj(stream, copy, 1 << 20)
        if self.filesystem and not self._copy:
            return self.filesystem.open_input_file(self.path)
        return pa.OSFile(os.fsencode(self._copy or self.path))

    @contextmanager
    def failures(self) -> Iterator[None]:
        """Turn whatever goes wrong in a file into an error that names it."""
        import lzma
        import zlib

        try:
            yield
        except (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
            if isinstance(error, MemoryError):
                raise
            system = isinstance(error, OSError) and error.errno
            advice = "" if system else "; the file is truncated or corrupt, so copy or export it again"
            raise TmotifError(f"cannot read {self.name}: {reason(error)}{advice}") from error


def _decompressed(raw: BinaryIO, compression: str | None) -> Any:
    if compression == "gzip":
        import gzip

        return gzip.GzipFile(fileobj=raw, mode="rb")
    if compression == "bzip2":
        import bz2

        return bz2.BZ2File(raw)
    if compression == "xz":
        import lzma

        return lzma.LZMAFile(raw)
    return pa.CompressedInputStream(raw, "zstd") if compression else raw


def find_sources(inputs: Sequence[Any], workspace: Workspace) -> list[Source]:
    """Files as given, and a directory's files by path."""
    if sum(isinstance(item, str) and item == "-" for item in inputs) > 1:
        raise UsageError("standard input (-) can be given only once")
    sources: list[Source] = []
    for item in inputs:
        if isinstance(item, Source):
            sources.append(replace(item))
            continue
        if not isinstance(item, str | os.PathLike):
            sources.append(Source("the table", table=_as_table(item)))
            continue
        name = os.fsdecode(item)
        try:
            found = list(_remote(name) if "://" in name else _local(name, workspace))
        except (OSError, pa.ArrowException) as error:
            raise TmotifError(f"cannot read {name}: {reason(error)}") from error
        if not found:
            raise TmotifError(f"{name} holds no files; names that start with . or _ are ignored")
        sources += found
    return sources


def _as_table(item: Any) -> pa.Table:
    if not hasattr(item, "__arrow_c_stream__"):
        raise UsageError(f"expected a path or an Arrow-compatible table, not {type(item).__name__}")
    try:
        return pa.table(item)
    except pa.ArrowException as error:
        raise TmotifError(f"cannot read the table: {reason(error)}; give each column one type") from error


def _local(name: str, workspace: Workspace) -> Iterator[Source]:
    if name == "-":
        if sys.stdin is None or os.isatty(0):
            raise UsageError("standard input is not a pipe or a file; pipe the data in, or name a file")
        yield Source("standard input", pipe=_Pipe(0, workspace))
        return
    status = os.stat(name)
    if stat.S_ISREG(status.st_mode):
        yield Source(name, os.path.abspath(name), status.st_size)
    elif stat.S_ISDIR(status.st_mode):
        for parts in sorted(_walk(name)):
            path = os.path.join(name, *parts)
            yield Source(path, os.path.abspath(path), os.path.getsize(path), partition=_partition(parts))
    else:
        yield Source(name, pipe=_Pipe(os.open(name, os.O_RDONLY), workspace))


def _walk(directory: str) -> Iterator[tuple[str, ...]]:
    for entry in os.scandir(directory):
        if is_hidden(entry.name):
            continue
        if entry.is_dir():
            yield from ((entry.name, *parts) for parts in _walk(entry.path))
        else:
            yield (entry.name,)


def _remote(uri: str) -> Iterator[Source]:
    from pyarrow import fs

    filesystem, root = fs.FileSystem.from_uri(uri)
    info = filesystem.get_file_info(root)
    if info.type == fs.FileType.NotFound:
        raise OSError("no such file or directory")
    if info.is_file:
        yield Source(uri, root, info.size, filesystem)
        return
    files = [info for info in filesystem.get_file_info(fs.FileSelector(root, recursive=True)) if info.is_file]
    for info in sorted(files, key=lambda info: info.path.split("/")):
        parts = info.path[len(root) :].strip("/").split("/")
        if not any(map(is_hidden, parts)):
            yield Source(info.path, info.path, info.size, filesystem, partition=_partition(parts))


def is_hidden(name: str) -> bool:
    return name.startswith((".", "_")) and "=" not in name


def _partition(parts: Sequence[str]) -> dict[str, str]:
    pairs = (unquote(part).split("=", 1) for part in parts[:-1] if "=" in part)
    return {key: "" if value == "__HIVE_DEFAULT_PARTITION__" else value for key, value in pairs}
