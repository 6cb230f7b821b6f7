"""A local file as it was when it was opened, however often it is read and whatever is done to it meanwhile.

The file is held open, so that one which is rotated, renamed over or removed stays readable. One that grows is read to
its first size. Any other change is an error, since what was read before and after it would be of two files.
"""

import io
import os
import time
import zlib
from functools import cached_property
from typing import Any

from tmotif_cli.errors import TmotifError
from tmotif_cli.formats.limits import MAX_LINE_BYTES

_SAMPLES, _SAMPLE_BYTES = 8, 4096
_PADDED_NEWLINES = {b"\xff\xfe\0\0": 3, b"\xff\xfe": 1}
"""After these byte-order marks, so many zero bytes follow the byte of a newline."""
_SETTLING_SECONDS = 0.05


class Snapshot:
    def __init__(self, name: str, path: str, descriptor: int) -> None:
        """It takes over the descriptor, and starts at its position. Without a `path`, it must stay held."""
        self._name, self._path = name, path
        self._held: int | None = descriptor
        self._start, self._status = os.lseek(descriptor, 0, os.SEEK_CUR), os.fstat(descriptor)
        self.size = max(0, self._status.st_size - self._start)
        self._sample = self._sample_of(descriptor)
        self.has_lines = False
        """Whether it is plain text, so that a last line without an end may be one that is being written."""
        self.grew = self.gave_open_line = False
        self._must_stay = False

    def __reduce__(self) -> Any:
        """A worker finds the file by its path, perhaps on another machine. The command checks it afterwards."""
        return type(None), ()

    def release(self) -> None:
        """From here on the file is found by its path."""
        if self._held is not None:
            held, self._held = self._held, None
            os.close(held)

    def reader(self) -> io.BufferedReader:
        return io.BufferedReader(_Reader(self, self._open()))

    def path_for_arrow(self) -> bytes:
        """For the formats that are read from their end, and so must not grow either."""
        self._must_stay = True
        self.check()
        if self._held is not None and not self._is_at_its_path():
            return b"/dev/fd/%d" % self._held
        self._require_its_path()
        return os.fsencode(self._path)

    def require_unchanged_at_its_path(self) -> None:
        self._must_stay = True
        self.check()
        self._require_its_path()

    def _require_its_path(self) -> None:
        if not self._is_at_its_path():
            raise self._changed("was replaced or removed")

    def check(self) -> None:
        """Note that the file grew, or raise if it changed otherwise."""
        now, then = self._status_now(), self._status
        if now is None or (now.st_size, now.st_mtime_ns) == (then.st_size, then.st_mtime_ns) or not self.size:
            return
        if now.st_size == then.st_size:
            time.sleep(_SETTLING_SECONDS)  # A write sets the time before it sets the size.
            now = self._status_now() or now
        if now.st_size < then.st_size:
            raise self._changed("shrank")
        with _Reader(self, self._open()) as reader:
            is_intact = self._sample_of(reader.descriptor) == self._sample
        if not is_intact:
            raise self._changed("was overwritten")
        if now.st_size == then.st_size and self.size > _SAMPLES * _SAMPLE_BYTES:
            raise self._changed("was overwritten in part, or touched,")
        self.grew = now.st_size > then.st_size
        if self.grew and self._must_stay:
            raise self._changed("grew")

    def read_into(self, descriptor: int, position: int, buffer: memoryview) -> int:
        stop = position + len(buffer)
        if self.size:  # A file of the system, as in /proc, tells no size.
            stop = min(stop, self.size)
        if self.has_lines and stop > (whole_lines := self._whole_lines):
            self.check()
            stop = whole_lines if self.grew else stop
            self.gave_open_line |= bool(self.size) and not self.grew
        return os.preadv(descriptor, [buffer[: max(0, stop - position)]], self._start + position)

    @cached_property
    def _whole_lines(self) -> int:
        """How many bytes there are up to the end of the last line that has one."""
        with _Reader(self, self._open()) as reader:
            mark = os.pread(reader.descriptor, 4, self._start)
            for length in (_SAMPLE_BYTES, MAX_LINE_BYTES):
                first = max(0, self.size - length)
                tail = os.pread(reader.descriptor, self.size - first, self._start + first)
                if (at := max(tail.rfind(b"\n"), tail.rfind(b"\r"))) >= 0:
                    padding = next((zeros for bom, zeros in _PADDED_NEWLINES.items() if mark.startswith(bom)), 0)
                    return min(self.size, first + at + 1 + padding)
        return self.size

    def _open(self) -> int:
        if self._held is not None:
            return os.dup(self._held)
        self._require_its_path()
        return os.open(self._path, os.O_RDONLY)

    def _sample_of(self, descriptor: int) -> int:
        """A checksum of stretches from the first byte to the last. They cover all of a small file."""
        if self.size <= _SAMPLES * _SAMPLE_BYTES:
            return zlib.crc32(os.pread(descriptor, self.size, self._start))
        places = ((self.size - _SAMPLE_BYTES) * at // (_SAMPLES - 1) for at in range(_SAMPLES))
        return zlib.crc32(b"".join(os.pread(descriptor, _SAMPLE_BYTES, self._start + place) for place in places))

    def _status_now(self) -> os.stat_result | None:
        return self._status_at_its_path() if self._held is None else os.fstat(self._held)

    def _status_at_its_path(self) -> os.stat_result | None:
        try:
            status = os.stat(self._path)
        except OSError:
            return None
        return status if os.path.samestat(status, self._status) else None

    def _is_at_its_path(self) -> bool:
        return self._status_at_its_path() is not None

    def _changed(self, how: str) -> TmotifError:
        return changed(self._name, how)


def changed(name: str, how: str) -> TmotifError:
    return TmotifError(f"{name} {how} while it was read; run again on a copy that nothing writes to")


class _Reader(io.RawIOBase):
    """Each has a position of its own."""

    def __init__(self, snapshot: Snapshot, descriptor: int) -> None:
        self._snapshot, self.descriptor, self._position = snapshot, descriptor, 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        size = self._snapshot.read_into(self.descriptor, self._position, memoryview(buffer))
        self._position += size
        return size

    def close(self) -> None:
        if not self.closed:
            os.close(self.descriptor)
        super().close()
