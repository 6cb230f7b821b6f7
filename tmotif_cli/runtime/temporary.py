"""Temporary files, known in one place so that a signal handler can remove them all."""

import os
import shutil
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import chain, count

from tmotif_cli.errors import TmotifError, without_secrets

_lock = threading.RLock()
_paths: set[str] = set()


def create(directory: str, prefix: str, *, is_directory: bool = False) -> str:
    path = os.path.join(directory, f"{prefix}{os.urandom(6).hex()}.tmp")
    with _lock:
        if is_directory:
            os.mkdir(path, 0o700)
        else:
            os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666))
        _paths.add(path)
    return path


def publish(moves: list[tuple[str, str]]) -> None:
    """Give temporary files their final names. A signal takes effect before all of them or after."""
    with _lock:
        for path, final in moves:
            os.replace(path, final)
            _paths.discard(path)


def remove(path: str) -> None:
    with _lock:
        if path in _paths:
            _paths.remove(path)
            if os.path.isdir(path):
                # Moved first, so that a thread still at work cannot add files to it.
                with suppress(OSError):
                    os.rename(path, path + "~")
                    path += "~"
                shutil.rmtree(path, ignore_errors=True)
            else:
                with suppress(OSError):
                    os.unlink(path)


def remove_all_for_good() -> None:
    """Remove every temporary file, and block any thread that would make another. The process must exit."""
    _lock.acquire()
    for path in list(_paths):
        remove(path)


class Workspace:
    """A private directory for one run, made when it is first needed."""

    def __init__(self, parent: str | None) -> None:
        self.parent = parent or os.environ.get("TMPDIR") or "/tmp"
        self._directory: str | None = None
        self._numbers = count()
        self.on_close: list[Callable[[], None]] = []
        """What closes each input that is held open."""

    def path(self, name: str) -> str:
        with _lock:
            try:
                self._directory = self._directory or create(self.parent, "tmotif-", is_directory=True)
            except OSError as error:
                raise self.failure(error) from error
            return os.path.join(self._directory, f"{next(self._numbers)}-{name}")

    def write(self, path: str, parts: Iterable[bytes]) -> None:
        """Add to a file. A failure to make the `parts` is not blamed on the disk."""
        for part in chain([b""], parts):
            try:
                with open(path, "ab") as file:
                    file.write(part)
            except OSError as error:
                raise self.failure(error) from error

    def failure(self, error: Exception) -> TmotifError:
        return TmotifError(
            f"cannot write temporary files in {self.parent}: {reason(error)}; "
            "free some space there, or give another --temp-dir"
        )

    def close(self) -> None:
        while self.on_close:
            self.on_close.pop()()
        if self._directory:
            remove(self._directory)


def reason(error: Exception) -> str:
    """The cause of a failure, in one line."""
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    lines = without_secrets(str(error)).strip().splitlines()
    return lines[0][:200].rstrip(".") if lines else type(error).__name__
