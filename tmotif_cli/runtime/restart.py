"""Starting over. Input is read on guesses that make it fast, such as that it is UTF-8 and in time order."""

import gc
from collections.abc import Callable
from typing import NoReturn, TypeVar

Result = TypeVar("Result")


class _WrongGuess(Exception):
    pass


def start_over() -> NoReturn:
    """Abandon the attempt. The caller has already put its guess right."""
    raise _WrongGuess


def until_done(attempt: Callable[[], Result]) -> Result:
    while True:
        try:
            return attempt()
        except _WrongGuess:
            pass
        gc.collect(1)  # The abandoned attempt's batches may lie in reference cycles.
