"""Finding the inputs, and opening each as bytes as often as needed, decompressed."""

import io
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, BinaryIO
from urllib.parse import unquote

import pyarrow as pa

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.formats import compression
from tmotif_cli.formats.limits import Unpacking
from tmotif_cli.formats.pipes import Pipe, PipeReader
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.temporary import Workspace, reason

HEAD_BYTES = 512
ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")

_MACOS_FOLDER_ICON = "Icon\r"


@dataclass
class Source:
    """One file, member of an archive, pipe or in-memory table."""

    name: str
    path: str = ""
    size: int | None = None
    filesystem: Any = None
    pipe: Pipe | None = None
    table: pa.Table | None = None
    partition: dict[str, str] = field(default_factory=dict)
    """Columns given by Hive-style directory names."""
    legacy: bool = False
    """Whether its text turned out not to be UTF-8."""
    bounded: bool = False
    """Whether only its start is read, so that the rest need not be within the limits."""
    archive: "Source | None" = None
    member: Any = None
    """Its entry in the archive's list."""
    _copy: str | None = None
    _limits_checked: bool = False

    def _raw(self) -> BinaryIO:
        if self.pipe:
            return io.BufferedReader(PipeReader(self.pipe))
        if self.archive:
            from tmotif_cli.formats.archives import MemberReader

            return io.BufferedReader(MemberReader(self.archive._file(), self.member))
        return self.filesystem.open_input_file(self.path) if self.filesystem else open(self.path, "rb")

    @cached_property
    def _stored_head(self) -> bytes:
        with self._raw() as raw:
            return raw.read(HEAD_BYTES)

    def compression(self) -> str | None:
        return compression.by_content(self._stored_head) or ("zip" if self.archive else None)

    @contextmanager
    def open(self) -> Iterator[tuple[BinaryIO, BinaryIO]]:
        """The decompressed bytes, and the stored ones, whose position tells the progress."""
        kind = compression.by_content(self._stored_head)
        with self._raw() as raw:
            if kind or self.archive:
                stream = compression.decompressed(raw, kind)
                yield io.BufferedReader(Unpacking(self.name, stream, raw, self._check_limits)), raw
            else:
                yield raw, raw

    def _check_limits(self) -> None:
        if not self._limits_checked and not self.bounded:
            self._limits_checked = True
            with self.open() as (stream, _):
                while stream.read(1 << 20):
                    pass

    @cached_property
    def _head(self) -> bytes:
        return self._read(HEAD_BYTES) if compression.by_content(self._stored_head) else self._stored_head

    def head(self, size: int) -> bytes:
        return self._head[:size] if size <= HEAD_BYTES else self._read(size)

    def _read(self, size: int) -> bytes:
        with self.open() as (stream, _):
            return stream.read(size)

    def seekable(self, workspace: Workspace) -> pa.NativeFile:
        if self._copy is None and (self.pipe or self.compression()):
            path = workspace.path("unpacked")
            with self.open() as (stream, _), open(path, "wb") as copy:
                shutil.copyfileobj(stream, copy, 1 << 20)
            self._copy = path
        return self._file()

    def mapped(self) -> pa.NativeFile | None:
        """A plain local file as memory, of which only what is looked at is read."""
        if not self.path or self.filesystem or self.compression():
            return None
        try:
            return pa.memory_map(os.fsencode(self.path))
        except OSError:
            return None

    def _file(self) -> pa.NativeFile:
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
        except TmotifError:
            self._check_size()
            raise
        except (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
            if memory.exhausted(error):
                raise MemoryError(memory.shortage(error)) from error
            self._check_size()
            system = isinstance(error, OSError) and error.errno
            advice = "" if system else "; the file is truncated or corrupt, so copy or export it again"
            raise TmotifError(f"cannot read {self.name}: {reason(error)}{advice}") from error
        self._check_size()

    def _check_size(self) -> None:
        if self._has_shrunk():
            raise TmotifError(f"{self.name} shrank while it was read; run again on a copy that nothing writes to")

    def _has_shrunk(self) -> bool:
        if self.archive:
            return self.archive._has_shrunk()
        if self.pipe:
            return self.pipe.has_shrunk()
        if not self.size or (self.filesystem and self.filesystem.type_name != "local"):
            return False
        try:
            return os.stat(self.path).st_size < self.size
        except OSError:
            return False


def find_sources(inputs: Sequence[Any], workspace: Workspace) -> list[Source]:
    """Files as given, and the files of a directory or a zip archive by path."""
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
        found = [member for source in found for member in _unzipped(source, workspace)]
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
        if memory.exhausted(error):
            raise MemoryError(memory.shortage(error)) from error
        raise TmotifError(f"cannot read the table: {reason(error)}; give each column one type") from error


def _local(name: str, workspace: Workspace) -> Iterator[Source]:
    if name == "-":
        if sys.stdin is None or os.isatty(0):
            raise UsageError("standard input is not a pipe or a file; pipe the data in, or name a file")
        yield Source("standard input", pipe=Pipe(0, workspace))
        return
    status = os.stat(name)
    if stat.S_ISREG(status.st_mode):
        yield Source(name, os.path.abspath(name), status.st_size)
    elif stat.S_ISDIR(status.st_mode):
        for parts in sorted(_walk(name)):
            path = os.path.join(name, *parts)
            yield Source(path, os.path.abspath(path), os.path.getsize(path), partition=_partition(parts))
    else:
        yield Source(name, pipe=Pipe(os.open(name, os.O_RDONLY), workspace))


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


def _unzipped(source: Source, workspace: Workspace) -> list[Source]:
    """The files in a zip archive. Any other input stands for itself."""
    with source.failures():
        if not source.head(4).startswith(ZIP_STARTS):
            return [source]
        from tmotif_cli.formats import archives

        with source.seekable(workspace) as file:
            members = archives.list_members(source.name, file)
    if archives.is_document(members):
        return [source]
    found = []
    for path in sorted(members, key=lambda path: path.split("/")):
        parts = [part for part in path.split("/") if part not in ("", ".", "..")]
        if not any(map(is_hidden, parts)):
            name, member = "/".join([source.name, *parts]), members[path]
            partition = source.partition | _partition(parts)
            found.append(Source(name, size=member.file_size, partition=partition, archive=source, member=member))
    return found


def is_hidden(name: str) -> bool:
    if name.startswith("._") or name == _MACOS_FOLDER_ICON:
        return True
    return name.startswith((".", "_")) and "=" not in name


def _partition(parts: Sequence[str]) -> dict[str, str]:
    pairs = (unquote(part).split("=", 1) for part in parts[:-1] if "=" in part)
    return {key: "" if value == "__HIVE_DEFAULT_PARTITION__" else value for key, value in pairs}
