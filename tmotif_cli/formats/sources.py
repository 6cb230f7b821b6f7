"""An input, which can be opened as bytes as often as needed, decompressed."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, BinaryIO

import pyarrow as pa

from tmotif_cli.errors import TmotifError, without_secrets
from tmotif_cli.formats import compression
from tmotif_cli.formats.limits import Unpacking
from tmotif_cli.formats.pipes import Pipe, PipeReader
from tmotif_cli.formats.snapshots import Snapshot, changed
from tmotif_cli.runtime import memory
from tmotif_cli.runtime.temporary import Workspace, reason

HEAD_BYTES = 512
ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
ARROW_STREAM_START = b"\xff\xff\xff\xff"
STANDARD_INPUT = "standard input"

_UNFINISHED = "; the file is still being written, so run again, or give a copy that is whole"
_DENIED = re.compile(r"(?i)\b40[13]\b|access.?denied|forbidden|unauthori[sz]ed|permission|credential|signature|expired")
_UNREACHABLE = re.compile(r"(?i)AWS Error|curl|google::cloud|azure|hdfs|network|connect|time[d ]*out|HTTP")


@dataclass
class Source:
    """One file, member of an archive, pipe or in-memory table."""

    name: str
    path: str = ""
    size: int | None = None
    filesystem: Any = None
    snapshot: Snapshot | None = None
    pipe: Pipe | None = None
    table: pa.Table | None = None
    partition: dict[str, str] = field(default_factory=dict)
    """Columns given by Hive-style directory names."""
    legacy: bool = False
    """Whether its text turned out not to be UTF-8."""
    bounded: bool = False
    """Whether only its start is read, so that the rest need not be within the limits."""
    may_be_dead: bool = False
    """Whether it belongs to a table with a history, and is not known to be live there."""
    archive: "Source | None" = None
    member: Any = None
    """Its entry in the archive's list."""
    _copy: str | None = None
    _limits_checked: bool = False

    def __post_init__(self) -> None:
        self.name = without_secrets(self.name)

    def _raw(self) -> BinaryIO:
        if self.snapshot:
            return self.snapshot.reader()
        if self.pipe:
            return io.BufferedReader(PipeReader(self.pipe))
        if self.archive:
            from tmotif_cli.formats.archives import MemberReader

            return io.BufferedReader(MemberReader(self.archive._file(), self.member))
        return self.filesystem.open_input_file(self.path) if self.filesystem else open(self.path, "rb")

    @cached_property
    def _stored_head(self) -> bytes:
        with self._raw() as raw:
            head = raw.read(HEAD_BYTES)
        if self.snapshot:
            self.snapshot.has_lines = not compression.by_content(head) and not head.startswith(ARROW_STREAM_START)
        return head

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
        if self._copy is None and (not self.path or self.compression()):
            path = workspace.path("unpacked")
            with self.open() as (stream, _):
                workspace.write(path, iter(lambda: stream.read(1 << 20), b""))
            self._copy = path
        return self._file()

    def mapped(self) -> pa.NativeFile | None:
        """A plain local file as memory, of which only what is looked at is read."""
        if not self.path or self.filesystem or self.compression():
            return None
        try:
            return pa.memory_map(self._local_path())
        except OSError:
            return None

    def _file(self) -> pa.NativeFile:
        if self.filesystem and not self._copy:
            return self.filesystem.open_input_file(self.path)
        return pa.OSFile(os.fsencode(self._copy) if self._copy else self._local_path())

    def _local_path(self) -> bytes:
        return self.snapshot.path_for_arrow() if self.snapshot else os.fsencode(self.path)

    @contextmanager
    def failures(self) -> Iterator[None]:
        """Turn whatever goes wrong in a file into an error that names it."""
        import lzma
        import zlib

        try:
            yield
        except TmotifError as error:
            self._check_unchanged()
            if self.snapshot and self.snapshot.grew and _UNFINISHED not in str(error):
                raise TmotifError(f"{getattr(error, 'cause', error)}{_UNFINISHED}") from error
            raise
        except (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
            if memory.exhausted(error):
                raise MemoryError(memory.shortage(error)) from error
            self._check_unchanged()
            advice = self._advice(error)
            raise TmotifError(f"cannot read {self.name}: {reason(error)}{advice}") from error
        self._check_unchanged()

    def _advice(self, error: Exception) -> str:
        stored = self.archive or self
        if stored.filesystem and (advice := storage_advice(error)):
            return advice
        if stored.snapshot and stored.snapshot.grew:
            return _UNFINISHED
        if re.search("(?i)invalid utf8|'utf-8' codec", str(error)):
            return "; it has text that is not UTF-8, or is corrupt, so export it again as UTF-8"
        is_of_the_system = isinstance(error, OSError) and error.errno
        return "" if is_of_the_system else "; the file is truncated or corrupt, so copy or export it again"

    def _check_unchanged(self) -> None:
        if snapshot := (self.archive or self).snapshot:
            snapshot.check()

    def check_stored_size(self) -> None:
        """For a file in remote storage, which cannot be held open. It takes a request."""
        if self.filesystem:
            with self.failures():
                if self.filesystem.get_file_info(self.path).size != self.size:
                    raise changed(self.name, "was replaced or removed")


def storage_advice(error: Exception) -> str:
    """What to add to the message of a failure that is the remote storage's, and not the file's."""
    if "parse URI" in str(error):
        return "; write any / or other special character in a key or a secret as %2F and the like"
    if _DENIED.search(str(error)):
        return "; the storage refused access, so check the credentials and what they may read"
    return "; the storage failed or was not reached, so check its address and try again" * bool(
        _UNREACHABLE.search(str(error))
    )
