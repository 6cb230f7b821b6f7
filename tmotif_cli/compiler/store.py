"""Where compiled kernels are kept between runs. Having no such place only costs time."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from tmotif_cli.compiler import trust

_DIGEST_BYTES = hashlib.sha256().digest_size
_AS_DIRECTORY = os.O_DIRECTORY | getattr(os, "O_PATH", os.O_RDONLY)
_OWN_SOURCE = Path(__file__)
_SOURCE = _OWN_SOURCE.parent.parent
_KERNELS = _SOURCE / "kernels"
_COMPILER = ("intrinsics.py", "lowering.py")
"""With a signature's unpacking and the machine, these decide what a kernel compiles to."""
_IMPORT = re.compile(r"^from tmotif_cli\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def name_for(kernel: Callable[..., int], *identity: str) -> str:
    digest = hashlib.sha256(_sources(Path(kernel.__code__.co_filename)) + "\0".join(identity).encode())
    return f"{kernel.__name__}-{digest.hexdigest()[:24]}.o"


def read(name: str) -> bytes | None:
    for place in places():
        with suppress(OSError):
            stored = place.read(name)
            digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if hashlib.sha256(code).digest() == digest:
                return code
    return None


def write(name: str, code: bytes) -> None:
    if directory := writable():
        with suppress(OSError):
            write_in(directory, name, code)


def write_in(directory: Path, name: str, code: bytes) -> None:
    partial = directory / f"{name}.{os.urandom(6).hex()}"
    try:
        # Whatever the umask, only the owner may write it.
        with open(partial, "xb", opener=lambda path, flags: os.open(path, flags, 0o644)) as file:
            file.write(hashlib.sha256(code).digest() + code)
        partial.replace(directory / name)
    finally:
        partial.unlink(missing_ok=True)


@cache
def writable() -> Path | None:
    return next((directory for directory in directories(create=True) if os.access(directory, os.W_OK)), None)


def directories(create: bool = False) -> Iterator[Path]:
    """Those that exist and can be trusted."""
    for place in places():
        with suppress(OSError):
            if create:
                place.path.mkdir(place.mode, parents=True, exist_ok=True)
            os.close(place.open())
            yield place.path


class Place(NamedTuple):
    path: Path
    mode: int
    """For making it."""
    trusts: Callable[[os.stat_result], bool]
    """The directory and each file must pass, since what they hold gets executed."""
    flags: int = 0

    def open(self) -> int:
        return self._checked(os.open(self.path, _AS_DIRECTORY | self.flags))

    def read(self, name: str) -> bytes:
        directory = self.open()
        try:
            with open(self._checked(os.open(name, os.O_RDONLY | os.O_NONBLOCK, dir_fd=directory)), "rb") as file:
                return file.read()
        finally:
            os.close(directory)

    def _checked(self, descriptor: int) -> int:
        """What was opened is judged, since a path could lead elsewhere a moment later."""
        if not self.trusts(os.fstat(descriptor)):
            os.close(descriptor)
            raise PermissionError("another user could have written it")
        return descriptor


def places() -> Iterator[Place]:
    if chosen := os.environ.get("TMOTIF_CACHE_DIR"):
        yield Place(Path(chosen), 0o777, lambda _: True)
        return
    source = _OWN_SOURCE.stat()
    yield Place(_KERNELS / "__pycache__", 0o755, lambda status: trust.is_as_safe_as(source, status))
    personal = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "tmotif")
    if personal.is_absolute():
        yield Place(personal, 0o755, lambda status: trust.is_kept_by({os.getuid(), 0, source.st_uid}, status))
    # Anyone can make a directory or a link here.
    shared = Path(os.environ.get("TMPDIR") or "/tmp", f"tmotif-kernels-{os.getuid()}")
    yield Place(shared, 0o700, lambda status: trust.is_kept_by({os.getuid()}, status), os.O_NOFOLLOW)


@cache
def _sources(module: Path) -> bytes:
    """A digest of a module of kernels, of those that it takes helpers or constants from, and of the compiler."""
    source = module.read_bytes()
    parts = [_sources(path) for path in _imported(source.decode())]
    parts += [Path(__file__).with_name(name).read_bytes() for name in _COMPILER]
    return hashlib.sha256(b"".join([source, *parts])).digest()


def _imported(source: str) -> Iterator[Path]:
    for origin, names in _IMPORT.findall(source):
        if not origin.startswith("compiler"):
            stem = _SOURCE.joinpath(*origin.split("."))
            candidates = [stem.with_suffix(".py"), *(stem / f"{name}.py" for name in re.findall(r"\w+", names))]
            yield from filter(Path.is_file, candidates)
