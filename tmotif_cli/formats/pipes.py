"""Standard input and other pipes, made to be read more than once."""

import io
import os
from typing import Any

from tmotif_cli.runtime.temporary import Workspace


class Pipe:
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
        self._workspace.write(self.path, [data])
        self._copied += len(data)
        return data


class PipeReader(io.RawIOBase):
    def __init__(self, pipe: Pipe) -> None:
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
