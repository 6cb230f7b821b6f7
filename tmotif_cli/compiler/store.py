"""Where compiled kernels are kept between runs. Having no such place only costs time."""

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_DIGEST_BYTES = hashlib.sha256().digest_size
_SOURCE = Path(__file__).parent.parent
_KERNELS = _SOURCE / "kernels"
_COMPILER = ("intrinsics.py", "lowering.py")
"""With a signature's unpacking and the machine, these decide what a kernel compiles to."""
_IMPORT = re.compile(r"^from tmotif_cli\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def name_for(kernel: Callable[..., int], *identity: str) -> str:
    digest = hashlib.sha256(_sources(Path(kernel.__code__.co_filename)) + "\0".join(identity).encode())
    return f"{kernel.__name__}-{digest.hexdigest()[:24]}.o"


def read(name: str) -> bytes | None:
    for directory in directories():
        with suppress(OSError):
            stored = (directory / name).read_bytes()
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
        partial.write_bytes(hashlib.sha256(code).digest() + code)
        partial.replace(directory / name)
    finally:
        partial.unlink(missing_ok=True)


@cache
def writable() -> Path | None:
    for directory in directories(create=True):
        with suppress(OSError):
            directory.mkdir(parents=True, exist_ok=True)
            if os.access(directory, os.W_OK):
                return directory
    return None


def directories(create: bool = False) -> Iterator[Path]:
    if chosen := os.environ.get("TMOTIF_CACHE_DIR"):
        yield Path(chosen)
        return
    yield _KERNELS / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "tmotif")
    # Anyone can make a directory here, and what it holds gets executed: use it only if it is ours alone.
    shared = Path(os.environ.get("TMPDIR") or "/tmp", f"tmotif-kernels-{os.getuid()}")
    with suppress(OSError):
        if create:
            shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
        if status.st_uid == os.getuid() and status.st_mode & 0o077 == 0:
            yield shared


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
