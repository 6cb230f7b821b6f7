"""Where results go. Files are checked before the work starts, and appear whole after it or not at all."""

import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import BinaryIO

import pyarrow as pa

from tmotif_cli.errors import TmotifError, UsageError
from tmotif_cli.formats.compression import by_suffix, compressed
from tmotif_cli.formats.finding import is_hidden
from tmotif_cli.runtime import temporary
from tmotif_cli.runtime.arrays import empty

TABLE_FORMATS = {"csv": "csv", "tsv": "tsv", "parquet": "parquet", "json": "json", "jsonl": "jsonl"}
_OTHER_EXTENSIONS = {"txt": "csv", "ndjson": "jsonl", "pq": "parquet"}
_MOST_LINKS = 40


@dataclass(frozen=True)
class Output:
    name: str
    format: str
    path: str | int | None
    """Where the bytes go for now: a file, an open descriptor, or None for standard output."""
    compression: str | None = None

    def _open(self) -> AbstractContextManager[BinaryIO]:
        if self.path is None:
            return nullcontext(sys.stdout.buffer)
        if isinstance(self.path, int):
            return open(self.path, "wb", closefd=False)
        return open(self.path, "ab")

    @contextmanager
    def _stream(self) -> Iterator[BinaryIO]:
        try:
            with self._open() as file:
                with compressed(file, self.compression) as stream:
                    yield stream
                file.flush()
                if self.path and stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                    os.fsync(file.fileno())
        except BrokenPipeError:
            raise
        except OSError as error:
            raise TmotifError(f"cannot write {self.name}: {temporary.reason(error)}") from error

    def write(self, batches: Iterable[pa.RecordBatch]) -> None:
        from tmotif_cli.output import writers

        with self._stream() as stream:
            writers.write(stream, self.format, iter(batches))

    def write_table(self, table: pa.Table) -> None:
        self.write(table.combine_chunks().to_batches() or [empty(table.schema)])

    def write_bytes(self, data: bytes) -> None:
        with self._stream() as stream:
            stream.write(data)


def _descriptor(name: str, status: os.stat_result) -> int | None:
    """The open descriptor that a name such as /dev/stdout stands for.

    Opened anew, the file would get a position of its own, and the shell would then write over our output.
    """
    for _ in range(_MOST_LINKS):
        directory, last = os.path.split(name)
        directory = os.path.realpath(directory)
        if re.fullmatch(r"/(dev|proc/.+)/fd", directory):
            with suppress(OSError):
                return int(last) if os.path.samestat(status, os.fstat(int(last))) else None
        if not os.path.islink(name):
            break
        name = os.path.join(directory, os.readlink(name))
    return None


class Outputs:
    """The outputs of one command. They replace earlier files together, and only if the command succeeds."""

    def __init__(self, inputs: Sequence[str]) -> None:
        self._inputs = inputs
        self._moves: list[tuple[str, str]] = []
        self._uses_stdout = False

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                temporary.publish(self._moves)
        finally:
            for path, _final in self._moves:
                temporary.remove(path)

    def table(self, name: str | None, format: str | None = None) -> Output:
        """A table in `format`, or else in the format that its name tells."""
        if name is None or name == "-":
            output = self.file("-", format or ("table" if os.isatty(1) else "csv"))
            if format == "parquet" and os.isatty(1):
                raise UsageError("Parquet cannot be shown on a terminal; give -o FILE, or redirect it")
            return output
        extensions = os.path.basename(name).lower().split(".")[1:]
        compression = by_suffix(extensions[-1]) if extensions else None
        if compression:
            extensions.pop()
        format = format or (TABLE_FORMATS | _OTHER_EXTENSIONS).get(extensions[-1] if extensions else "csv")
        if format is None:
            raise UsageError(f"cannot tell a format from the name {name}; end it in .{', .'.join(TABLE_FORMATS)}")
        return self.file(name, format, compression)

    def file(self, name: str, format: str, compression: str | None = None) -> Output:
        if name == "-":
            if self._uses_stdout:
                raise UsageError("only one output can go to standard output; give -o FILE")
            if sys.stdout is None:
                raise TmotifError("standard output is closed; give -o FILE")
            self._uses_stdout = True
            self._refuse_input("standard output", os.fstat(1))
            return Output("standard output", format, None)
        try:
            return Output(name, format, self._reserve(name), compression)
        except OSError as error:
            advice = "; create its directory first" if isinstance(error, FileNotFoundError) else ""
            raise TmotifError(f"cannot write {name}: {temporary.reason(error)}{advice}") from error

    def _reserve(self, name: str) -> str | int:
        final = os.path.realpath(name)
        status = os.stat(name) if os.path.exists(name) else None
        if name.endswith(os.sep) or (status and stat.S_ISDIR(status.st_mode)):
            raise TmotifError(f"cannot write {name}: it is a directory; name a file in it")
        if status:
            self._refuse_input(name, status)
            if (descriptor := _descriptor(name, status)) is not None:
                return descriptor
            if not stat.S_ISREG(status.st_mode) or name.startswith("/proc/"):
                return name
            if not os.access(name, os.W_OK):
                raise TmotifError(f"cannot write {name}: it is read-only")
        if any(final == other for _, other in self._moves):
            raise UsageError(f"{name} is given for two outputs")
        for directory in filter(os.path.isdir, self._inputs):
            parts = os.path.relpath(final, os.path.realpath(directory)).split(os.sep)
            if not any(map(is_hidden, parts)):
                raise UsageError(f"{name} is inside the input {directory}, so it is an input too; write elsewhere")
        path = temporary.create(os.path.dirname(final), f".{os.path.basename(final)[:50]}.")
        self._moves.append((path, final))
        if status:
            os.chmod(path, stat.S_IMODE(status.st_mode))
        return path

    def _refuse_input(self, name: str, status: os.stat_result) -> None:
        for given in self._inputs if stat.S_ISREG(status.st_mode) else ():
            try:
                same = os.path.samestat(status, os.fstat(0) if given == "-" else os.stat(given))
            except OSError:
                continue
            if same:
                raise UsageError(f"{name} is also an input, which is never changed; write elsewhere")
