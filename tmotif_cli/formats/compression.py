"""Every kind of compression: how it is told, read and written."""

import io
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, BinaryIO, NamedTuple

import pyarrow as pa

_STORED_AT_ONCE = 1 << 16
_LARGEST_ZSTD_WINDOW = 31


class _Joined(io.RawIOBase):
    """Streams one after another, as `cat` leaves them.

    Python's own readers stop in silence at padding between two streams, and at a second one that is damaged.
    """

    def __init__(self, stored: BinaryIO, decompressor: Callable[[], Any], damage: Any) -> None:
        self._stored, self._new, self._damage = stored, decompressor, damage
        self._current = decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not data:
            packed = self._next_stream() if self._current.eof else self._more()
            if packed is None:
                return 0
            try:
                data = self._current.decompress(packed, len(buffer))
            except self._damage as error:
                raise OSError(str(error)) from error
        buffer[: len(data)] = data
        return len(data)

    def _more(self) -> bytes:
        if not self._current.needs_input:
            return b""
        if packed := self._stored.read(_STORED_AT_ONCE):
            return packed
        raise EOFError("the compressed data ends too soon")

    def _next_stream(self) -> bytes | None:
        packed = self._current.unused_data
        while not (packed := packed.lstrip(b"\0")):
            if not (packed := self._stored.read(_STORED_AT_ONCE)):
                return None
        self._current = self._new()
        return packed


def _read_gzip(stored: BinaryIO) -> Any:
    try:
        from isal.igzip_lib import DECOMP_GZIP, IgzipDecompressor, IsalError
    except ImportError:  # It exists only for x86 and ARM.
        import gzip

        return gzip.GzipFile(fileobj=stored, mode="rb")
    return _Joined(stored, lambda: IgzipDecompressor(DECOMP_GZIP), IsalError)


def _write_gzip(file: BinaryIO) -> Any:
    import gzip

    # Not isal, whose bytes depend on the processor.
    return gzip.GzipFile("", "wb", 6, file, mtime=0)


def _read_bzip2(stored: BinaryIO) -> Any:
    import bz2

    return _Joined(stored, bz2.BZ2Decompressor, OSError)


def _write_bzip2(file: BinaryIO) -> Any:
    import bz2

    return bz2.BZ2File(file, "wb")


def _read_xz(stored: BinaryIO) -> Any:
    import lzma

    return _Joined(stored, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), lzma.LZMAError)


def _write_xz(file: BinaryIO) -> Any:
    import lzma

    return lzma.LZMAFile(file, "wb")


def _read_zstd(stored: BinaryIO) -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    options: Any = {zstd.DecompressionParameter.window_log_max: _LARGEST_ZSTD_WINDOW}
    return _Joined(stored, lambda: zstd.ZstdDecompressor(options=options), zstd.ZstdError)


def _write_zstd(file: BinaryIO) -> Any:
    # Arrow closes the file that it is given.
    return pa.CompressedOutputStream(open(file.fileno(), "wb", closefd=False), "zstd")


class Compression(NamedTuple):
    suffix: str
    starts: tuple[bytes, ...]
    reader: Callable[[BinaryIO], Any]
    writer: Callable[[BinaryIO], Any]


_BZIP2_STARTS = tuple(b"BZh%d%s" % (level, mark) for level in range(1, 10) for mark in (b"1AY&SY", b"\x17rE8P\x90"))
_ZSTD_SKIPPED_FRAMES = tuple(b"%c\x2a\x4d\x18" % kind for kind in range(0x50, 0x60))

COMPRESSIONS = {
    "gzip": Compression("gz", (b"\x1f\x8b",), _read_gzip, _write_gzip),
    "bzip2": Compression("bz2", _BZIP2_STARTS, _read_bzip2, _write_bzip2),
    "xz": Compression("xz", (b"\xfd7zXZ\x00",), _read_xz, _write_xz),
    "zstd": Compression("zst", (b"\x28\xb5\x2f\xfd", *_ZSTD_SKIPPED_FRAMES), _read_zstd, _write_zstd),
}


def by_content(start: bytes) -> str | None:
    return next((name for name, kind in COMPRESSIONS.items() if start.startswith(kind.starts)), None)


def by_suffix(suffix: str) -> str | None:
    return next((name for name, kind in COMPRESSIONS.items() if suffix == kind.suffix), None)


def decompressed(stored: BinaryIO, compression: str | None) -> Any:
    return COMPRESSIONS[compression].reader(stored) if compression else stored


def compressed(file: BinaryIO, compression: str | None) -> Any:
    """A stream to use in `with`, which leaves the file open. The same data always gives the same bytes."""
    return COMPRESSIONS[compression].writer(file) if compression else nullcontext(file)
